/*
 * The functions of libdacfast.h. Each guards the host around a call of its twin in Exported.cs.
 *
 * This part is C because the .NET runtime starts inside the first call, before any C# runs. It would compute under the
 * host's floating-point traps, leave SIGPIPE ignored, and abort if it could not reserve its address space.
 */
#define _GNU_SOURCE
#include "libdacfast.h"
#include <fenv.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* The runtime reserves its heap in regions of this size, and needs this much address space in all. */
#define REGION ((size_t)4 << 20)
#define LEAST_ROOM ((size_t)640 << 20)

#define HEAP_SETTING "DOTNET_GCRegionRange"

extern __typeof__(dacfast_new) managed_new;
extern __typeof__(dacfast_free) managed_free;
extern __typeof__(dacfast_error) managed_error;
extern __typeof__(dacfast_text) managed_text;

static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;

/* The process in which the runtime started, or 0. */
static _Atomic pid_t process;

/* Why this thread's last dacfast_new gave no job. */
static _Thread_local const char *refusal = "there is no job";

static int is_forked(void) { return process != 0 && process != getpid(); }

/* Runs a statement without traps, rounding to nearest, and then gives the host its own modes and flags back. */
#define IN_OWN_ARITHMETIC(statement) \
    do {                             \
        fenv_t host;                 \
        fegetenv(&host);             \
        fesetenv(FE_DFL_ENV);        \
        statement;                   \
        fesetenv(&host);             \
    } while (0)

/* The most address space that can be reserved in one piece under a limit, found by bisection. */
static size_t room_under(size_t limit) {
    size_t fits = 0;
    while (limit - fits > REGION) {
        size_t size = fits + (limit - fits) / 2;
        void *place = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (place == MAP_FAILED) {
            limit = size;
        } else {
            munmap(place, size);
            fits = size;
        }
    }
    return fits;
}

/* Starts the runtime. Under `ulimit -v` its heap gets half of what the host has left, not half of the limit. */
static void start(void) {
    struct rlimit limit;
    int sizes_heap = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY && !getenv(HEAP_SETTING);
    if (sizes_heap) {
        size_t room = room_under(limit.rlim_cur);
        if (room < LEAST_ROOM) {
            refusal = "the library needs 0.7 GB of address space, and the process has less left; raise ulimit -v";
            return;
        }
        char size[32];
        snprintf(size, sizeof size, "%zx", room / 2 / REGION * REGION);
        setenv(HEAP_SETTING, size, 1);
    }

    struct sigaction broken_pipe;
    sigaction(SIGPIPE, NULL, &broken_pipe);
    managed_free(NULL);
    sigaction(SIGPIPE, &broken_pipe, NULL);
    if (sizes_heap)
        unsetenv(HEAP_SETTING);
    process = getpid();
}

static dacfast_job *new_job(void) {
    pthread_mutex_lock(&starting);
    if (process == 0)
        start();
    pthread_mutex_unlock(&starting);
    if (process == 0)
        return NULL;
    refusal = "there is no memory for a job";
    return managed_new();
}

dacfast_job *dacfast_new(void) {
    dacfast_job *job = NULL;
    if (!is_forked())
        IN_OWN_ARITHMETIC(job = new_job());
    return job;
}

void dacfast_free(dacfast_job *job) {
    if (job && !is_forked())
        IN_OWN_ARITHMETIC(managed_free(job));
}

const char *dacfast_error(dacfast_job *job) {
    if (is_forked())
        return "the library cannot run in a process that was forked after it had been used; fork before the first call";
    const char *text = refusal;
    if (job)
        IN_OWN_ARITHMETIC(text = managed_error(job));
    return text;
}

const char *dacfast_text(dacfast_job *job, const char *name) {
    const char *text = NULL;
    if (job && !is_forked())
        IN_OWN_ARITHMETIC(text = managed_text(job, name));
    return text;
}

/* The body of a function that returns a status. */
#define PASS_ON(name, ...)                                        \
    extern __typeof__(dacfast_##name) managed_##name;             \
    if (is_forked() || !job)                                      \
        return is_forked() ? DACFAST_FAILED : DACFAST_BAD_INPUT;  \
    int32_t status;                                               \
    IN_OWN_ARITHMETIC(status = managed_##name(job, __VA_ARGS__)); \
    return status

int32_t dacfast_set(dacfast_job *job, const char *key, const char *value) { PASS_ON(set, key, value); }

int32_t dacfast_set_array(dacfast_job *job, const char *name, int32_t rows, int32_t columns, const double *values,
                          const char *row_labels, const char *column_labels) {
    PASS_ON(set_array, name, rows, columns, values, row_labels, column_labels);
}

int32_t dacfast_set_sparse(dacfast_job *job, const char *name, int32_t rows, int32_t columns, int32_t count,
                           const int32_t *entry_rows, const int32_t *entry_columns, const double *values) {
    PASS_ON(set_sparse, name, rows, columns, count, entry_rows, entry_columns, values);
}

int32_t dacfast_set_dynamics(dacfast_job *job, dacfast_dynamics function, void *context) {
    PASS_ON(set_dynamics, function, context);
}

int32_t dacfast_set_progress(dacfast_job *job, dacfast_progress function, void *context) {
    PASS_ON(set_progress, function, context);
}

int32_t dacfast_run(dacfast_job *job, const char *command) { PASS_ON(run, command); }

int32_t dacfast_step(dacfast_job *job, int32_t count, const double *readings) { PASS_ON(step, count, readings); }

int32_t dacfast_save(dacfast_job *job, const char *path) { PASS_ON(save, path); }

int32_t dacfast_restore(dacfast_job *job, const char *path) { PASS_ON(restore, path); }

int32_t dacfast_shape(dacfast_job *job, const char *name, int32_t shape[2]) { PASS_ON(shape, name, shape); }

int32_t dacfast_get(dacfast_job *job, const char *name, int64_t count, double *values) {
    PASS_ON(get, name, count, values);
}
