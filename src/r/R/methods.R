# Methods of the results.

numbers_of <- function(table) {
  as.matrix(if (label_column(table) > 0) table[-1] else table)
}

print.dac_result <- function(x, ...) {
  shape <- dim(numbers_of(x$mean))
  cat(sprintf(
    "dacfast %s by %s: %d steps of %d components, log-likelihood %.4f\n",
    x$command, x$filter, shape[1], shape[2], x$log_likelihood
  ))
  invisible(x)
}

print.dac_fit <- function(x, ...) {
  NextMethod()
  if (!x$converged) cat("The fit has not converged.\n")
  print(signif(x$estimates[, colSums(!is.na(x$estimates)) > 0, drop = FALSE], 4))
  invisible(x)
}

summary.dac_result <- function(object, ...) {
  print(object)
}

print.dac_stepper <- function(x, ...) {
  cat(sprintf("dacfast filter of %d components after %d steps\n", length(x$mean()), as.integer(x$steps())))
  invisible(x)
}

plot.dac_result <- function(x, columns = NULL, ...) {
  law <- if (is.null(x$readings)) x else x$readings
  means <- numbers_of(law$mean)
  reaches <- 2 * sqrt(numbers_of(law$variance))
  if (is.null(columns)) columns <- utils::head(colnames(means), 4)
  times <- if (label_column(law$mean) > 0) law$mean[[1]] else if (stats::is.ts(means)) c(stats::time(means))
  if (is.null(times) || is.character(times) || is.factor(times)) times <- seq_len(nrow(means))
  usual <- graphics::par(mfrow = c(length(columns), 1), mar = c(2.5, 4, 0.5, 1))
  on.exit(graphics::par(usual))
  for (column in columns) {
    middle <- c(means[, column])
    band <- c(middle - c(reaches[, column]), rev(middle + c(reaches[, column])))
    graphics::plot(times, middle, type = "n", ylim = range(band, finite = TRUE), xlab = "", ylab = column, ...)
    graphics::polygon(c(times, rev(times)), band, col = "grey85", border = NA)
    graphics::lines(times, middle)
  }
  invisible(x)
}

logLik.dac_result <- function(object, ...) {
  seen <- sum(!is.na(numbers_of(object$data)))
  structure(object$log_likelihood, df = NROW(object$estimates), nobs = seen, class = "logLik")
}

coef.dac_fit <- function(object, ...) {
  stats::setNames(object$estimates[, "estimate"], rownames(object$estimates))
}

vcov.dac_fit <- function(object, ...) {
  object$correlations * tcrossprod(object$estimates[, "se"])
}

confint.dac_fit <- function(object, parm = rownames(object$estimates), level = 0.95, ...) {
  if (level != 0.95) stop("a fit has only 95% intervals", call. = FALSE)
  `colnames<-`(object$estimates[parm, c("lower", "upper"), drop = FALSE], c("2.5 %", "97.5 %"))
}

nobs.dac_result <- function(object, ...) {
  attr(logLik(object), "nobs")
}

predict.dac_result <- function(object, n.ahead = 1, ...) { # nolint: object_name_linter. R's own name for it.
  options <- utils::modifyList(object$options, list(...))
  do.call(dac_forecast, c(list(object$data, object$model, n.ahead), options))
}
