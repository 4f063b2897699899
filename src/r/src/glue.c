/* Calls libdacfast from R. The library is opened at first use, since the one to open depends on the CPU. */
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <dlfcn.h>
#include <stdint.h>
#include <time.h>
#include <unistd.h>

/* Progress is shown once a run has taken this many seconds. */
#define QUIET_SECONDS 2

typedef int32_t (*progress_function)(void *, const char *, int32_t, int32_t);

static void *library;
static pid_t process;

static void *find(const char *name) {
    if (getpid() != process)
        error("dacfast cannot run in a process that was forked after it had been used; "
              "use parallel::makeCluster, or fork before the first call");
    return dlsym(library, name);
}

/* Declares `call` as one of the library's functions. */
#define FUNCTION(result, name, ...) \
    result (*call)(__VA_ARGS__);    \
    *(void **)&call = find("dacfast_" name)

static void *job_of(SEXP job) {
    if (!R_ExternalPtrAddr(job))
        error("this filter has been closed, or comes from another R session");
    return R_ExternalPtrAddr(job);
}

static const char *text_of(SEXP text) { return isNull(text) ? NULL : translateCharUTF8(STRING_ELT(text, 0)); }

static SEXP utf8(const char *text) { return ScalarString(mkCharCE(text ? text : "", CE_UTF8)); }

static void release(SEXP job) {
    if (R_ExternalPtrAddr(job) && getpid() == process) {
        FUNCTION(void, "free", void *);
        call(R_ExternalPtrAddr(job));
    }
    R_ClearExternalPtr(job);
}

static SEXP open_library(SEXP path) {
    library = dlopen(text_of(path), RTLD_NOW | RTLD_LOCAL);
    if (!library)
        error("%s", dlerror());
    process = getpid();
    return R_NilValue;
}

static void refuse(void) {
    FUNCTION(const char *, "error", void *);
    error("%s", call(NULL));
}

static SEXP new_job(void) {
    FUNCTION(void *, "new", void);
    void *own = call();
    if (!own)
        refuse();
    SEXP job = PROTECT(R_MakeExternalPtr(own, R_NilValue, R_NilValue));
    R_RegisterCFinalizerEx(job, release, TRUE);
    UNPROTECT(1);
    return job;
}

static SEXP free_job(SEXP job) {
    release(job);
    return R_NilValue;
}

static SEXP last_error(SEXP job) {
    FUNCTION(const char *, "error", void *);
    return utf8(call(job_of(job)));
}

static SEXP get_text(SEXP job, SEXP name) {
    FUNCTION(const char *, "text", void *, const char *);
    return utf8(call(job_of(job), text_of(name)));
}

static SEXP set_text(SEXP job, SEXP key, SEXP value) {
    FUNCTION(int32_t, "set", void *, const char *, const char *);
    return ScalarInteger(call(job_of(job), text_of(key), text_of(value)));
}

/* R stores a matrix by columns, so it hands over the transpose. */
static SEXP set_array(SEXP job, SEXP name, SEXP turned, SEXP rows, SEXP columns) {
    FUNCTION(int32_t, "set_array", void *, const char *, int32_t, int32_t, double *, const char *, const char *);
    return ScalarInteger(
        call(job_of(job), text_of(name), ncols(turned), nrows(turned), REAL(turned), text_of(rows), text_of(columns)));
}

static SEXP set_sparse(SEXP job, SEXP name, SEXP shape, SEXP i, SEXP j, SEXP x) {
    FUNCTION(int32_t, "set_sparse", void *, const char *, int32_t, int32_t, int32_t, int *, int *, double *);
    return ScalarInteger(call(job_of(job), text_of(name), INTEGER(shape)[0], INTEGER(shape)[1], length(x), INTEGER(i),
                              INTEGER(j), REAL(x)));
}

struct watch {
    int shows, has_shown;
    time_t next_line;
};

static void check_interrupt(void *unused) {
    (void)unused;
    R_CheckUserInterrupt();
}

/* An interrupt would jump over the library's frames, so it is caught here and the run is asked to stop. */
static int32_t report(void *context, const char *stage, int32_t done, int32_t total) {
    struct watch *watch = context;
    if (watch->shows && time(NULL) > watch->next_line) {
        if (total)
            REprintf("\rdacfast: %d/%d %-30s", done, total, stage);
        else
            REprintf("\rdacfast: %d %-30s", done, stage);
        watch->next_line = time(NULL);
        watch->has_shown = 1;
    }
    return !R_ToplevelExec(check_interrupt, NULL);
}

static void set_progress(SEXP job, progress_function function, void *context) {
    FUNCTION(int32_t, "set_progress", void *, progress_function, void *);
    call(job_of(job), function, context);
}

static SEXP run(SEXP job, SEXP command, SEXP progress) {
    FUNCTION(int32_t, "run", void *, const char *);
    struct watch watch = {asLogical(progress) == TRUE, 0, time(NULL) + QUIET_SECONDS};
    set_progress(job, report, &watch);
    int32_t status = call(job_of(job), text_of(command));
    set_progress(job, NULL, NULL);
    if (watch.has_shown)
        REprintf("\n");
    return ScalarInteger(status);
}

static SEXP take_step(SEXP job, SEXP readings) {
    FUNCTION(int32_t, "step", void *, int32_t, double *);
    return ScalarInteger(call(job_of(job), length(readings), REAL(readings)));
}

static SEXP save_to(SEXP job, SEXP path) {
    FUNCTION(int32_t, "save", void *, const char *);
    return ScalarInteger(call(job_of(job), text_of(path)));
}

static SEXP restore_from(SEXP job, SEXP path) {
    FUNCTION(int32_t, "restore", void *, const char *);
    return ScalarInteger(call(job_of(job), text_of(path)));
}

static void get_shape(SEXP job, SEXP name, int32_t shape[2]) {
    FUNCTION(int32_t, "shape", void *, const char *, int32_t *);
    if (call(job_of(job), text_of(name), shape))
        error("there is no result named %s", text_of(name));
}

/* Returns the transpose. */
static SEXP get_array(SEXP job, SEXP name) {
    FUNCTION(int32_t, "get", void *, const char *, int64_t, double *);
    int32_t shape[2];
    get_shape(job, name, shape);
    SEXP turned = PROTECT(allocMatrix(REALSXP, shape[1], shape[0]));
    call(job_of(job), text_of(name), XLENGTH(turned), REAL(turned));
    UNPROTECT(1);
    return turned;
}

#define ENTRY(name, arguments) {#name, (DL_FUNC)&name, arguments}

void R_init_dacfast(DllInfo *info) {
    static const R_CallMethodDef entries[] = {
        ENTRY(open_library, 1), ENTRY(new_job, 0),      ENTRY(free_job, 1),  ENTRY(last_error, 1), ENTRY(get_text, 2),
        ENTRY(set_text, 3),     ENTRY(set_array, 5),    ENTRY(set_sparse, 6), ENTRY(run, 3),       ENTRY(take_step, 2),
        ENTRY(save_to, 2),      ENTRY(restore_from, 2), ENTRY(get_array, 2), {NULL, NULL, 0}};
    R_registerRoutines(info, NULL, entries, NULL, NULL);
    R_useDynamicSymbols(info, FALSE);
}
