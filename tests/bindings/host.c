/* A host that filters on two threads, and prints what it got and what became of its own settings. */
#define _GNU_SOURCE
#include "libdacfast.h"
#include <fenv.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **words) {
    int traps = count > 1 && atoi(words[1]) ? FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW : 0;
    size_t own = count > 2 ? (size_t)atol(words[2]) << 20 : 1;
    static double readings[3 * 300];
    double answer = 0;
    if (mmap(0, own, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) == MAP_FAILED)
        return 9;
    feenableexcept(traps);
    fesetround(traps ? FE_UPWARD : FE_TONEAREST);

    dacfast_job *job = dacfast_new();
    if (!job || dacfast_set(job, "model", "wells") || dacfast_set(job, "threads", "2") ||
        dacfast_set(job, "particles", count > 3 ? words[3] : "1000") ||
        dacfast_set_array(job, "data", 3, 300, readings, 0, 0) || dacfast_run(job, "filter") ||
        dacfast_get(job, "log-likelihood", 1, &answer)) {
        puts(dacfast_error(job));
        return 0;
    }

    int is_kept = fegetexcept() == traps && fegetround() == (traps ? FE_UPWARD : FE_TONEAREST) &&
                  !fetestexcept(FE_ALL_EXCEPT) && signal(SIGPIPE, SIG_DFL) == SIG_DFL &&
                  !getenv("DOTNET_GCRegionRange");
    if (fork() == 0)
        _exit(dacfast_run(job, "filter") == DACFAST_FAILED && !dacfast_new() ? 0 : 1);
    int child;
    wait(&child);
    printf("%a %s %s\n", answer, is_kept ? "kept" : "changed", child == 0 ? "refused" : "ran");
    dacfast_free(job);
}
