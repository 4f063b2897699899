/*
 * The plug-in interface of DacFast, version 2. MIT licence. Plug-ins built for version 1 still load.
 *
 * A plug-in is a shared library that supplies the dynamics, in one of two ways:
 *     x[t] = dacfast_advance(x[t - 1]) + Gaussian noise
 *     x[t] = dacfast_simulate(x[t - 1], named values, random numbers) + Gaussian noise, which may be zero
 * All arguments are plain numbers and arrays, so Fortran can export these functions with bind(C).
 * Compile Fortran with -frecursive (gfortran) or -recursive (Intel): otherwise large local arrays are static, and
 * the threads that call the plug-in share them.
 */
#ifndef DACFAST_H
#define DACFAST_H

#include <math.h>
#include <stdint.h>

#define DACFAST_INTERFACE_VERSION 2

#ifdef __cplusplus
extern "C" {
#endif

/* Returns DACFAST_INTERFACE_VERSION. */
int32_t dacfast_interface_version(void);

/*
 * Returns the dimension of the state, or 0 to refuse. `wanted` is the dimension that the data, --dim or the model
 * file asks for, or 0 if none does.
 */
int32_t dacfast_dimension(int32_t wanted);

/*
 * Advances `count` particles. Component i of particle n is at [i * count + n] in both arrays, which do not overlap;
 * in Fortran they are (count, dimension). `step` counts from 1 at the first transition.
 *
 * Several threads call this at once, so it must not change shared state. It must draw no random numbers, and a
 * particle's result must not depend on the others in its batch. Returns 0, or a code that ends the run.
 */
int32_t dacfast_advance(int32_t step, int32_t dimension, int32_t count, const double *previous, double *next);

/*
 * Needed only when a library with dacfast_advance is itself given to --model; a model file says these things otherwise.
 * Fills four arrays of `dimension` numbers, which arrive holding 0, 1, 1 and 1. Every component is then read through
 * independent Gaussian noise. Returns 0, or a code that ends the run.
 */
int32_t dacfast_describe(int32_t dimension, double *initial_mean, double *initial_variance, double *noise_variance,
                         double *reading_variance);

/*
 * Stands in place of dacfast_advance, under the same rules, for dynamics that take values or draw their own noise.
 *
 * `values` holds what dacfast_arguments asks for, at the step being drawn. Particle n may use no random numbers but
 * those that it makes from streams[n], which it may change; the functions below do that. `impossible` arrives as
 * zeros. Set impossible[n] to 1 for a particle that cannot go on, and its next state is ignored.
 */
int32_t dacfast_simulate(int32_t step, int32_t dimension, int32_t count, const double *values, const double *previous,
                         double *next, uint64_t *streams, int32_t *impossible);

/*
 * Optional. The model file's parameters and inputs that dacfast_simulate takes, such as "beta, gamma, population[]".
 * Each is one number in `values` or, with [], one for each component. The name t is the step being drawn, from 2.
 */
const char *dacfast_arguments(void);

/* Optional. Returns 1 if dacfast_simulate takes any real numbers as a state, which lets dac-local run it. */
int32_t dacfast_is_continuous(void);

/* A uniform number above 0 and below 1, by SplitMix64. */
static inline double dacfast_uniform(uint64_t *stream) {
    uint64_t bits = *stream += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94D049BB133111EB);
    return ((double)((bits ^ (bits >> 31)) >> 12) + 0.5) / 4503599627370496.0;
}

/* A standard normal number. This and the next two need -lm. */
static inline double dacfast_normal(uint64_t *stream) {
    double radius = sqrt(-2 * log(dacfast_uniform(stream)));
    return radius * cos(6.283185307179586 * dacfast_uniform(stream));
}

/* A gamma number of unit rate, by Marsaglia and Tsang's rejection. The shape must be above 0. */
static inline double dacfast_gamma(uint64_t *stream, double shape) {
    double shrink = shape < 1 ? pow(dacfast_uniform(stream), 1 / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
    while (d > 0) {
        double x = dacfast_normal(stream);
        double root = 1 + x / sqrt(9 * d);
        double cube = root * root * root;
        if (cube > 0 && log(dacfast_uniform(stream)) < 0.5 * x * x + d * (1 - cube + log(cube)))
            return shrink * d * cube;
    }
    return NAN;
}

/* The successes in a number of trials, which is rounded down. The median trial settles half of them at once. */
static inline double dacfast_binomial(uint64_t *stream, double trials, double chance) {
    double successes = 0;
    trials = floor(trials);
    while (trials > 16) {
        double middle = floor((trials + 1) / 2);
        double below = dacfast_gamma(stream, middle);
        double median = below / (below + dacfast_gamma(stream, trials + 1 - middle));
        if (median < chance) {
            successes += middle;
            trials -= middle;
            chance = (chance - median) / (1 - median);
        } else {
            trials = middle - 1;
            chance /= median;
        }
    }
    for (int k = 0; k < trials; k++)
        successes += dacfast_uniform(stream) < chance;
    return successes;
}

#ifdef __cplusplus
}
#endif

#endif
