/*
 * The C interface of DacFast, in libdacfast.so. MIT licence. For plug-ins, see dacfast.h.
 *
 * A job holds settings, arrays and the results of its last call. One thread at a time may use it. No function prints,
 * ends the process or takes over an interrupt. Texts are UTF-8, and a list of them has one on each line. Arrays are
 * stored row after row, with NaN for a missing value. Calls, and the callbacks within them, run without floating-point
 * traps, and leave the caller's modes and flags as they were. In a child that was forked after the first call, every
 * function fails.
 */
#ifndef LIBDACFAST_H
#define LIBDACFAST_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What the functions return. After anything but DACFAST_OK, dacfast_error says why. */
enum { DACFAST_OK = 0, DACFAST_BAD_INPUT = 2, DACFAST_FAILED = 3, DACFAST_STOPPED = 4 };

typedef struct dacfast_job dacfast_job;

/* Writes the mean of the next state as dacfast_advance does in dacfast.h, under the same rules. Returns 0 or a code. */
typedef int32_t (*dacfast_dynamics)(void *context, int32_t step, int32_t dimension, int32_t count,
                                    const double *previous, double *next);

/* Called between steps by the thread that runs the job. A total of 0 is unknown. Returns 0, or 1 to stop the run. */
typedef int32_t (*dacfast_progress)(void *context, const char *stage, int32_t done, int32_t total);

/* NULL if the library cannot run in this process, and dacfast_error(NULL) then says why. */
dacfast_job *dacfast_new(void);

/* Also ends the job's threads. */
void dacfast_free(dacfast_job *job);

/* The last error. Like the result of dacfast_text, it lasts until either is called again. */
const char *dacfast_error(dacfast_job *job);

/*
 * Sets "model" to a built-in name or a path, or "toml" to the text of a model file. The other keys are the command
 * line's flags without their dashes: filter (default auto), particles, seed, threads, dim, set, quantiles, ahead,
 * draws, free, steps, columns, no-gaps, calendar, and the tuning options. The key "file:NAME" gives the text of a
 * file that "toml" calls NAME, such as a list of edges. "times-ahead" lists a forecast's times on a calendar of the
 * caller's own.
 */
int32_t dacfast_set(dacfast_job *job, const char *key, const char *value);

/*
 * Copies an array. "data" has a row for each step; any other name may stand for a file in the "toml" text.
 * "ahead:NAME" has the values of the input NAME at a forecast's steps.
 * The labels may be NULL. Those of the rows start with one more line, which says what they are, such as "time".
 */
int32_t dacfast_set_array(dacfast_job *job, const char *name, int32_t rows, int32_t columns, const double *values,
                          const char *row_labels, const char *column_labels);

/* The same for a sparse matrix, from entries whose places count from 0. */
int32_t dacfast_set_sparse(dacfast_job *job, const char *name, int32_t rows, int32_t columns, int32_t count,
                           const int32_t *entry_rows, const int32_t *entry_columns, const double *values);

/* Gives the function that `plugin = "callback"` stands for under [transition]. */
int32_t dacfast_set_dynamics(dacfast_job *job, dacfast_dynamics function, void *context);

int32_t dacfast_set_progress(dacfast_job *job, dacfast_progress function, void *context);

/* Runs "filter", "smooth", "forecast" or "fit" on the data; or "simulate"; or "start", which makes a filter to step. */
int32_t dacfast_run(dacfast_job *job, const char *command);

/* Takes one step's readings. Readings that are refused leave the filter as it was. */
int32_t dacfast_step(dacfast_job *job, int32_t count, const double *readings);

/* Saves a started filter to a file, and restores one that was started with the same model and settings. */
int32_t dacfast_save(dacfast_job *job, const char *path);
int32_t dacfast_restore(dacfast_job *job, const char *path);

/* Writes a result's rows and columns. The text "arrays" lists the results that there are. */
int32_t dacfast_shape(dacfast_job *job, const char *name, int32_t shape[2]);

/* Copies a result, which must have exactly `count` numbers. */
int32_t dacfast_get(dacfast_job *job, const char *name, int64_t count, double *values);

/* "warnings", "filter", "names", "reading-names", "times", "parameters" or "summary" (JSON); NULL if there is none. */
const char *dacfast_text(dacfast_job *job, const char *name);

#ifdef __cplusplus
}
#endif

#endif
