# Methods of the results.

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
  table <- plain(law$mean)
  times <- if (label_column(table) > 0) table[[1]] else if (stats::is.ts(means)) c(stats::time(means))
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
  # A result that an earlier release saved has no count of its own.
  seen <- if (is.null(object$observations)) sum(!is.na(numbers_of(object$data))) else object$observations
  structure(object$log_likelihood, df = NROW(object$estimates), nobs = seen, class = "logLik")
}

coef.dac_fit <- function(object, ...) {
  stats::setNames(object$estimates[, "estimate"], rownames(object$estimates))
}

vcov.dac_fit <- function(object, ...) {
  object$correlations * tcrossprod(object$estimates[, "se"])
}

nobs.dac_result <- function(object, ...) {
  attr(logLik(object), "nobs")
}

# Wald's interval on the fit's own scale: the logarithm for one bound, and the log-odds for two.
wald_interval <- function(estimate, se, lower, upper, scores) {
  above <- estimate - lower
  below <- upper - estimate
  steps <- scores * se * if (is.finite(above) || is.finite(below)) 1 / above + 1 / below else 1
  if (is.finite(above) && is.finite(below)) {
    return(lower + (upper - lower) * stats::plogis(log(above / below) + steps))
  }
  if (is.finite(above)) {
    return(lower + above * exp(steps))
  }
  if (is.finite(below)) upper - below * exp(-steps) else estimate + steps
}

confint.dac_fit <- function(object, parm = rownames(object$estimates), level = 0.95, ...) {
  if (length(level) != 1 || !isTRUE(level > 0 && level < 1)) stop("level must lie between 0 and 1", call. = FALSE)
  unknown <- if (is.character(parm)) setdiff(parm, rownames(object$estimates))
  if (length(unknown) > 0) stop("the fit has no parameter ", toString(unknown), call. = FALSE)
  chances <- (1 + c(-level, level)) / 2
  ends <- object$estimates[parm, c("lower", "upper"), drop = FALSE]
  if (level != 0.95) {
    if (is.null(object$bounds)) stop("this fit was saved with only its 95% intervals; fit it again", call. = FALSE)
    for (name in rownames(ends)) {
      own <- c(object$estimates[name, c("estimate", "se")], object$bounds[name, ])
      ends[name, ] <- do.call(wald_interval, c(as.list(own), list(scores = stats::qnorm(chances))))
    }
  }
  `colnames<-`(ends, paste(format(100 * chances, trim = TRUE, scientific = FALSE, digits = 3), "%"))
}

# nolint start: object_name_linter. These are the names that R's own models use.
predict.dac_result <- function(object, n.ahead = NULL, newdata = NULL, newxreg = newdata, inputs = newxreg, ...) {
  inputs <- by_input(inputs)
  if (is.null(n.ahead)) n.ahead <- if (length(inputs) > 0) NROW(inputs[[1]]) else 1
  options <- utils::modifyList(object$options, list(...))
  earlier <- unlist(object$options[["set"]])
  options$set <- c(earlier[!names(earlier) %in% names(options$set)], unlist(options$set))
  do.call(dac_forecast, c(list(object$data, object$model, n.ahead), options, list(inputs = inputs)))
}
# nolint end
