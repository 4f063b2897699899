/* Follows a drifting pair of values, one reading at a time, as a running simulation would. */
#include <stdio.h>

#include "libdacfast.h"

int main(void) {
    const double drift[] = {0.9, 0.1, 0, 0.9};
    const double readings[3][2] = {{1, 2}, {1.5, 1.7}, {1.1, 1.4}};
    double mean[2];

    dacfast_job *job = dacfast_new();
    int failed = dacfast_set_array(job, "drift", 2, 2, drift, NULL, NULL)
        || dacfast_set(job, "toml",
                       "initial.covariance = 4\n"
                       "transition = { matrix = 'drift', covariance = 0.1 }\n"
                       "observation.covariance = 1\n")
        || dacfast_run(job, "start");
    for (int step = 0; step < 3 && !failed; step++) {
        failed = dacfast_step(job, 2, readings[step]) || dacfast_get(job, "mean", 2, mean);
        if (!failed)
            printf("%.4f %.4f\n", mean[0], mean[1]);
    }

    if (failed)
        fprintf(stderr, "%s\n", dacfast_error(job));
    dacfast_free(job);
    return failed;
}
