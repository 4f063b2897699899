/*
 * The plug-in interface of DacFast, version 1. MIT licence.
 *
 * A plug-in is a shared library that supplies the mean of the next state:
 *     x[t] = dacfast_advance(x[t - 1]) + Gaussian noise.
 * All arguments are plain numbers and arrays, so Fortran can export these functions with bind(C).
 * Compile Fortran with -frecursive (gfortran) or -recursive (Intel): otherwise large local arrays are static, and
 * the threads that call the plug-in share them.
 */
#ifndef DACFAST_H
#define DACFAST_H

#include <stdint.h>

#define DACFAST_INTERFACE_VERSION 1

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
 * Needed only when the library itself is given to --model; a model file says these things otherwise.
 * Fills four arrays of `dimension` numbers, which arrive holding 0, 1, 1 and 1. Every component is then read through
 * independent Gaussian noise. Returns 0, or a code that ends the run.
 */
int32_t dacfast_describe(int32_t dimension, double *initial_mean, double *initial_variance, double *noise_variance,
                         double *reading_variance);

#ifdef __cplusplus
}
#endif

#endif
