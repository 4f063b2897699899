# One job of the C library, with R's errors, warnings and interrupts.

state <- new.env()

new_job <- function() {
  if (is.null(state$path)) {
    folder <- system.file("libraries", package = "dacfast")
    ask <- paste(".", shQuote(file.path(folder, "cpu-level.sh")), "&& echo $level")
    levels <- c("x86-64-v4", "x86-64-v3", "x86-64-v2", "baseline")
    usable <- file.path(folder, levels[match(system(ask, intern = TRUE), levels):length(levels)], "libdacfast.so")
    path <- usable[file.exists(usable)][1]
    if (is.na(path)) stop("this dacfast has no library for this CPU; install it from source here", call. = FALSE)
    .Call(c_open_library, path)
    state$path <- path
  }
  .Call(c_new_job)
}

check <- function(job, status) {
  stopped <- 4
  if (status == stopped) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    stop("interrupted", call. = FALSE)
  }
  if (status != 0) stop(errorCondition(.Call(c_last_error, job), class = "dacfast_error"))
}

lines_of <- function(job, name) {
  strsplit(.Call(c_get_text, job, name), "\n", fixed = TRUE)[[1]]
}

array_of <- function(job, name) {
  t(.Call(c_get_array, job, name))
}

warn_of <- function(messages) {
  for (message in messages) warning(warningCondition(message, class = "dacfast_warning"))
}

start_job <- function(job, command, data, model, options) {
  is_named <- length(names(options)) == length(options) && all(nzchar(names(options)))
  if (!is_named) stop("every setting needs a name, as in particles = 500", call. = FALSE)
  set_model(job, model, data, looks_ahead = command == "forecast")
  set_options(job, options[names(options) != "progress"])
  if (!is.null(data)) set_table(job, "data", data)
  check(job, .Call(c_run, job, command, !isFALSE(options[["progress"]])))
  warn_of(lines_of(job, "warnings"))
}

# Runs a command, and reads its results before the job is freed.
with_job <- function(command, data, model, options, read, later = NULL) {
  job <- new_job()
  on.exit(.Call(c_free_job, job))
  if (length(later) > 0 && is.null(names(later))) stop("the inputs of the steps ahead need names", call. = FALSE)
  for (name in names(later)) set_table(job, paste0("ahead:", name), beside(later[[name]], data, TRUE))
  start_job(job, command, data, model, options)
  read(job)
}
