# R's usual series, times and types.
library(dacfast)

model <- list(
  initial = list(covariance = 1),
  transition = list(matrix = 0.8, covariance = 1),
  observation = list(covariance = 1)
)
values <- c(1, 3, 2, 5)
steps <- c(0, 1, 2, 5)
days <- as.Date("2024-03-29") + steps
right <- dac_filter(c(1, 3, 2, NA, NA, 5), model)
agrees <- function(y) isTRUE(all.equal(suppressWarnings(dac_filter(y, model))$log_likelihood, right$log_likelihood))
next_time <- function(y) suppressWarnings(dac_forecast(y, model, 1))$mean
message_of <- function(call) tryCatch(call, error = conditionMessage, warning = conditionMessage)

instants <- as.POSIXct("2024-01-01 12:00", "UTC") + 0.1 * steps
noons <- as.POSIXct(paste(days, "12:00"), "Europe/Berlin")
stopifnot(
  agrees(data.frame(instants, values)),
  agrees(data.frame(noons, values)),
  abs(as.numeric(next_time(data.frame(instants, values))[[1]]) - as.numeric(instants[1]) - 0.6) < 1e-5,
  next_time(data.frame(noons, values))[[1]] == as.POSIXct("2024-04-04 12:00", "Europe/Berlin"),
  ncol(suppressWarnings(dac_filter(data.frame("T" = 1:4, values, row.names = format(days)), model))$mean) == 2,
  grepl("'T' is taken as the time", message_of(dac_filter(data.frame("T" = 1:4, values), model)))
)

if (requireNamespace("xts", quietly = TRUE)) {
  months <- zoo::zoo(values, zoo::as.yearmon(2024 + steps / 12))
  result <- suppressWarnings(dac_filter(xts::xts(values, days), model))
  stopifnot(
    agrees(zoo::zoo(values, days)), agrees(xts::xts(values, noons)), agrees(months), agrees(zoo::zoo(values, steps)),
    zoo::index(result$mean) == days, result$mean[4] == right$mean[6], nobs(result) == 4,
    zoo::index(next_time(months)) == zoo::as.yearmon("2024-07")
  )
  pdf(NULL)
  plot(result)
}

if (requireNamespace("bit64", quietly = TRUE)) {
  wide <- bit64::as.integer64
  stopifnot(
    agrees(data.frame(time = wide(steps), y = wide(values))),
    agrees(wide(c(1, 3, 2, NA, NA, 5))),
    dac_start(model, dim = 1)$step(wide(1)) == right$mean[1],
    dac_filter(1, modifyList(model, list(initial = list(covariance = wide(1)))))$mean == right$mean[1]
  )
}

# A column that is an input is no observation, and goes on under any of R's names for new data.
driven <- modifyList(model, list(inputs = list(u = list(column = "u")), observation = list(offset = "u")))
result <- dac_filter(cbind(y = c(values, NA), u = 1:5), driven)
offsets <- function(ahead) c(ahead$readings$mean - ahead$mean)
stopifnot(
  nobs(result) == 4,
  nobs(dac_filter(cbind(a = values, b = values), model, columns = "a")) == 4,
  all.equal(offsets(predict(result, newdata = data.frame(u = c(10, 20)))), c(10, 20)),
  all.equal(offsets(predict(result, 1, newxreg = cbind(u = 7))), 7),
  all.equal(offsets(predict(result, 2, inputs = list(u = 1:7))), c(6, 7)),
  grepl("needs the input u", message_of(predict(result))),
  grepl("unknown input by step 'w'", message_of(predict(result, newdata = list(w = 1))))
)

dated <- dac_filter(data.frame(date = days[1] + 0:3, y = values, u = 1:4), driven)
later <- predict(dated, newdata = data.frame(date = days[1] + 5:4, u = c(20, 10)))
timed <- dac_filter(ts(values), modifyList(driven, list(inputs = list(u = ts(1:4)))))
stopifnot(
  all.equal(later$readings$mean$y - later$mean$y, c(10, 20)),
  all.equal(offsets(predict(timed, 1, inputs = list(u = ts(9, start = 5)))), 9),
  grepl("rows for the 1 steps", message_of(predict(timed, 1, inputs = list(u = ts(9, start = 6)))))
)

# Another level gives the library's own interval as it nears 95%, on each kind of scale.
fit <- dac_fit(LakeHuron, list(
  parameters = list(
    level = 579, rho = list(value = 0.5, lower = -1, upper = 1), q = list(value = 1, lower = 0),
    minus = list(value = -0.1, upper = 0, fixed = TRUE)
  ),
  initial = list(covariance = "stationary"),
  transition = list(matrix = "rho", covariance = "q"),
  observation = list(offset = "level", covariance = "-minus")
))
stopifnot(
  abs(confint(fit, level = 0.95 - 1e-9) / confint(fit) - 1) < 1e-6,
  confint(fit, level = 0.5)[, 1] > confint(fit)[, 1],
  identical(predict(fit, set = coef(fit)["q"])$readings, predict(fit)$readings),
  colnames(confint(fit, "q", 0.8)) == c("10 %", "90 %")
)

stopifnot(
  grepl("needs a name", message_of(dac_filter(values, model, 500))),
  grepl("only numbers", message_of(dac_filter(days, model))),
  grepl("two dimensions", message_of(dac_filter(array(1, c(2, 2, 2)), model))),
  grepl("must be numbers", message_of(dac_start(model, dim = 1)$step(factor("a"))))
)
