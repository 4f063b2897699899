library(dacfast)

level <- list(
  parameters = list(q = list(value = 1000, lower = 0), r = list(value = 1000, lower = 0)),
  initial = list(covariance = 1e7),
  transition = list(matrix = 1, covariance = "q"),
  observation = list(covariance = "r")
)

# R's own structural model is an independent answer.
fit <- dac_fit(Nile, level)
known <- StructTS(Nile, "level")
stopifnot(
  fit$converged,
  abs(coef(fit) / known$coef - 1) < 0.01,
  abs(fit$mean - c(tsSmooth(known))) < 0.5,
  identical(tsp(fit$mean), tsp(Nile)),
  isTRUE(all.equal(AIC(fit), 4 - 2 * fit$log_likelihood)),
  isTRUE(all.equal(sqrt(diag(vcov(fit))), fit$estimates[, "se"]))
)
ahead <- predict(fit, n.ahead = 2)$readings
stopifnot(time(ahead$mean) == 1971:1972, abs(sqrt(ahead$variance) - c(predict(known, 2)$se)) < 0.5)
pdf(NULL)
plot(fit)
stopifnot(grepl("estimate", capture.output(print(fit))[2]))

# A data frame keeps its dates, a skipped day is a step, and matrices may be sparse.
frame <- data.frame(date = as.Date("2024-02-26") + c(0, 1, 3), a = c(1, 2, NA), b = c(0, 1, 3))
drift <- matrix(c(0.9, 0, 0.1, 0.9), 2)
pair <- function(matrix) {
  list(
    initial = list(covariance = c(4, 1)),
    transition = list(matrix = matrix, covariance = 0.1),
    observation = list(covariance = 1)
  )
}
caught <- tryCatch(dac_filter(frame, pair(drift)), dacfast_warning = conditionMessage)
stopifnot(grepl("skip 1 step", caught))
dense <- suppressWarnings(dac_filter(frame, pair(drift)))
stopifnot(identical(dense$mean$date, frame$date), identical(names(dense$mean), names(frame)))
stopifnot(suppressWarnings(predict(dense))$mean$date == as.Date("2024-03-01"))
if (requireNamespace("Matrix", quietly = TRUE)) {
  sparse <- suppressWarnings(dac_filter(frame, pair(Matrix::Matrix(drift, sparse = TRUE))))
  stopifnot(identical(sparse$mean, dense$mean))
}

stepper <- dac_start(pair(drift))
for (row in list(c(1, 0), c(2, 1), c(NA, NA), c(NA, 3))) stepper$step(row)
stopifnot(stepper$mean() == unlist(dense$mean[3, -1]), stepper$log_likelihood() == dense$log_likelihood)
stopifnot(dim(dac_smooth(dac_simulate(pair(drift), 5)$readings, pair(drift), draws = 3)$draws) == c(3, 5, 2))

# Names and times decide, not places.
named <- c(pair(drift), list(state = list(names = c("a", "b"))))
stopifnot(identical(dac_start(named)$step(c(b = 5, a = 1)), dac_start(named)$step(c(1, 5))))
unnamed <- function(second) {
  stepper <- dac_start(pair(drift))
  stepper$step(c(a = 1, b = -1))
  stepper$step(second)
}
stopifnot(identical(unnamed(c(b = -1, a = 1)), unnamed(c(1, -1))))
turned <- utils::modifyList(named, list(initial = list(covariance = c(b = 1, a = 4))))
stopifnot(identical(dac_start(turned)$step(c(1, 5)), dac_start(named)$step(c(1, 5))))
driven <- function(input) {
  model <- utils::modifyList(level, list(inputs = list(u = input), observation = list(offset = "u")))
  dac_filter(Nile, model, set = coef(fit))$log_likelihood
}
stopifnot(driven(ts(1:105 %% 7, start = 1866)) == driven(6:105 %% 7), confint(fit) > 0, nobs(fit) == 100)

stopifnot(grepl("did you mean 'particles'", tryCatch(dac_filter(Nile, level, particle = 9), error = conditionMessage)))
forked <- parallel::mclapply(1:2, function(k) tryCatch(dac_filter(Nile, level), error = conditionMessage), mc.cores = 2)
stopifnot(grepl("forked", unlist(forked)))
