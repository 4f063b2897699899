/* A ring of coupled double wells: dx(i)/dt = x(i) - x(i)^3 + coupling (x(i-1) - 2 x(i) + x(i+1)), in Euler steps. */
#include "dacfast.h"

static const double interval = 0.1, coupling = 0.5;

int32_t dacfast_interface_version(void) { return DACFAST_INTERFACE_VERSION; }

int32_t dacfast_dimension(int32_t wanted) { return wanted == 0 ? 16 : wanted >= 3 ? wanted : 0; }

int32_t dacfast_advance(int32_t step, int32_t dimension, int32_t count, const double *previous, double *next) {
    (void)step;
    for (int64_t i = 0; i < dimension; i++) {
        const double *here = previous + i * count;
        const double *before = previous + (i + dimension - 1) % dimension * count;
        const double *after = previous + (i + 1) % dimension * count;
        for (int32_t n = 0; n < count; n++) {
            double x = here[n];
            next[i * count + n] = x + interval * (x - x * x * x + coupling * (before[n] - 2 * x + after[n]));
        }
    }
    return 0;
}

int32_t dacfast_describe(int32_t dimension, double *initial_mean, double *initial_variance, double *noise_variance,
                         double *reading_variance) {
    for (int32_t i = 0; i < dimension; i++) {
        initial_mean[i] = 0;
        initial_variance[i] = 0.5;
        noise_variance[i] = 0.05;
        reading_variance[i] = 0.25;
    }
    return 0;
}
