\name{dacfast}
\alias{dacfast}
\alias{dac_filter}
\alias{dac_smooth}
\alias{dac_forecast}
\alias{dac_fit}
\alias{dac_simulate}
\alias{dac_start}
\title{Filter, Smooth, Forecast and Fit a State-Space Model}
\description{The commands of DacFast, on data in memory.}
\usage{
dac_filter(y, model, ...)
dac_smooth(y, model, draws = 0, ...)
dac_forecast(y, model, ahead, ..., inputs = NULL)
dac_fit(y, model, free = NULL, ...)
dac_simulate(model, steps = NULL, ...)
dac_start(model, ...)
}
\arguments{
  \item{y}{A vector, matrix, \code{ts}, \code{zoo}, \code{xts} or data frame with a row for each step. A data frame's first column may hold the times.}
  \item{model}{A built-in name, the path of a model file, or a list with that file's keys.}
  \item{draws}{The whole paths to draw.}
  \item{ahead}{The steps past the data.}
  \item{inputs}{A named list or a data frame of the inputs' values at those steps. \code{predict} takes it as \code{newdata}.}
  \item{free}{The parameters to estimate. The default is all that are not fixed.}
  \item{steps}{The steps to simulate.}
  \item{...}{The command line's flags, such as \code{filter}, \code{particles}, \code{seed}, \code{quantiles} and
    \code{set = c(rho = 0.9)}; and \code{progress = FALSE}.}
}
\value{
  A list with \code{mean}, \code{variance} and \code{quantiles} in the form of the data, and methods for \code{print},
  \code{plot}, \code{logLik} and \code{predict}. A forecast has the same three under \code{readings}. A fit has
  \code{estimates}, and methods for \code{coef}, \code{confint} and \code{vcov}. \code{dac_simulate} gives \code{readings} and
  \code{states}. \code{dac_start} gives a filter as a list of functions: \code{step}, \code{mean}, \code{variance},
  \code{log_likelihood}, \code{steps}, \code{save} and \code{restore}.
}
\examples{
level <- list(
  parameters = list(q = list(value = 1000, lower = 0), r = list(value = 1000, lower = 0)),
  initial = list(covariance = 1e7),
  transition = list(matrix = 1, covariance = "q"),
  observation = list(covariance = "r")
)
fit <- dac_fit(Nile, level)
predict(fit, n.ahead = 3)$readings$mean
}
