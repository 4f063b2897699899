# The commands. Their other arguments are the command line's flags, with _ for -.

dac_filter <- function(y, model, ...) {
  with_job("filter", y, model, list(...), function(job) states_of(job, "filter", y, model, list(...)))
}

dac_smooth <- function(y, model, draws = 0, ...) {
  with_job("smooth", y, model, list(draws = draws, ...), function(job) {
    result <- states_of(job, "smooth", y, model, list(...))
    if (draws > 0) {
      values <- array_of(job, "draws")[, -1, drop = FALSE]
      paths <- array(values, c(draws, nrow(values) / draws, ncol(values)), list(NULL, NULL, lines_of(job, "names")))
      result$draws <- paths[, array_of(job, "rows") >= 0, , drop = FALSE]
    }
    result
  })
}

dac_forecast <- function(y, model, ahead, ..., inputs = NULL) {
  with_job("forecast", y, model, list(ahead = ahead, ...), later = by_input(inputs), function(job) {
    result <- states_of(job, "forecast", y, model, list(...))
    columns <- lines_of(job, "reading-names")
    times <- lines_of(job, "times")
    result$readings <- law_of(job, "readings-", function(name) like_future(array_of(job, name), columns, y, times))
    result
  })
}

dac_fit <- function(y, model, free = NULL, ...) {
  with_job("fit", y, model, list(free = free, ...), function(job) {
    result <- states_of(job, "fit", y, model, list(...))
    parameters <- lines_of(job, "parameters")
    result$estimates <- array_of(job, "estimates")
    dimnames(result$estimates) <- list(parameters, c("estimate", "se", "lower", "upper", "mc_error"))
    result$correlations <- array_of(job, "correlations")
    dimnames(result$correlations) <- list(parameters, parameters)
    result$bounds <- `dimnames<-`(array_of(job, "bounds"), list(parameters, c("lower", "upper")))
    result$converged <- array_of(job, "converged")[1] == 1
    class(result) <- c("dac_fit", class(result))
    given <- unlist(result$options[["set"]])
    result$options$set <- c(given[setdiff(names(given), parameters)], coef(result))
    result
  })
}

dac_simulate <- function(model, steps = NULL, ...) {
  with_job("simulate", NULL, model, list(steps = steps, ...), function(job) {
    named <- function(name, columns) `colnames<-`(array_of(job, name), lines_of(job, columns))
    list(readings = named("readings", "reading-names"), states = named("states", "names"))
  })
}

dac_start <- function(model, ...) {
  job <- new_job()
  start_job(job, "start", NULL, model, list(...))
  row_of <- function(name) stats::setNames(drop(array_of(job, name)), lines_of(job, "names"))
  wanted <- NULL
  step <- function(readings) {
    earlier <- lines_of(job, "warnings")
    if (inherits(readings, "zoo")) readings <- zoo::coredata(readings)
    if (is.matrix(readings) && nrow(readings) == 1) readings <- stats::setNames(c(readings), colnames(readings))
    readings <- unlist(if (is.list(readings)) lapply(readings, plain) else plain(readings))
    if (!is.numeric(readings) && !is.logical(readings)) stop("the readings must be numbers", call. = FALSE)
    if (!is.null(names(readings))) {
      if (is.null(wanted)) wanted <<- order_of(names(readings), lines_of(job, "reading-names"))
      readings <- in_order(readings, wanted)
    }
    check(job, .Call(c_take_step, job, as.double(readings)))
    warn_of(setdiff(lines_of(job, "warnings"), earlier))
    invisible(row_of("mean"))
  }
  structure(class = "dac_stepper", list(
    step = step,
    mean = function() row_of("mean"),
    variance = function() row_of("variance"),
    log_likelihood = function() array_of(job, "log-likelihood")[1],
    steps = function() array_of(job, "steps")[1],
    save = function(path) check(job, .Call(c_save_to, job, path.expand(path))),
    restore = function(path) check(job, .Call(c_restore_from, job, path.expand(path)))
  ))
}

# A model that has none of the readings' names takes them from the first step that gives any.
order_of <- function(given, own) {
  if (any(given %in% own) || length(given) != length(own)) own else given
}

in_order <- function(values, wanted) {
  odd <- union(setdiff(names(values), wanted), setdiff(wanted, names(values)))
  if (length(odd) > 0) stop("the readings and the model do not share the names ", toString(odd), call. = FALSE)
  values[wanted]
}

law_of <- function(job, prefix, read) {
  start <- paste0(prefix, "quantile-")
  tables <- lines_of(job, "arrays")
  tables <- tables[startsWith(tables, start)]
  list(
    mean = read(paste0(prefix, "mean")),
    variance = read(paste0(prefix, "variance")),
    quantiles = stats::setNames(lapply(tables, read), substring(tables, nchar(start) + 1))
  )
}

states_of <- function(job, command, y, model, options) {
  columns <- lines_of(job, "names")
  read <- function(name) {
    values <- array_of(job, name)
    if (command == "forecast") {
      return(like_future(values, columns, y, lines_of(job, "times")))
    }
    like_data(values[array_of(job, "rows") >= 0, , drop = FALSE], columns, y)
  }
  facts <- list(
    command = command, filter = lines_of(job, "filter"), log_likelihood = array_of(job, "log-likelihood")[1],
    coverage = array_of(job, "coverage")[1], observations = array_of(job, "observations")[1],
    data = y, model = model, options = options
  )
  structure(c(law_of(job, "", read), facts), class = "dac_result")
}
