/* A stochastic epidemic in daily steps: the susceptible, the infected, and the log of the day's new cases. */
#include "dacfast.h"

int32_t dacfast_interface_version(void) { return DACFAST_INTERFACE_VERSION; }

int32_t dacfast_dimension(int32_t wanted) {
    (void)wanted;
    return 3;
}

const char *dacfast_arguments(void) { return "beta, gamma, population"; }

int32_t dacfast_simulate(int32_t step, int32_t dimension, int32_t count, const double *values, const double *previous,
                         double *next, uint64_t *streams, int32_t *impossible) {
    const double beta = values[0], gamma = values[1], population = values[2];
    (void)step;
    (void)dimension;
    for (int32_t n = 0; n < count; n++) {
        double susceptible = round(previous[n]);
        double infected = round(previous[count + n]);

        /* An ensemble filter's update can leave a count below zero. */
        if (susceptible < 0 || infected < 0) {
            impossible[n] = 1;
            continue;
        }

        double cases = dacfast_binomial(&streams[n], susceptible, 1 - exp(-beta * infected / population));
        double recoveries = dacfast_binomial(&streams[n], infected, 1 - exp(-gamma));
        next[n] = susceptible - cases;
        next[count + n] = infected + cases - recoveries;
        next[2 * count + n] = log(cases + 0.1); /* A few reports are false. */
    }
    return 0;
}
