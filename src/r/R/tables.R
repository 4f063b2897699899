# Reads R's tables and series as numbers with labels.

# The same values in base R's own types. An integer64 is stored in a double that is not its value.
plain <- function(x) {
  if (inherits(x, "integer64")) {
    loadNamespace("bit64")
    return(`mostattributes<-`(as.double(x), attributes(unclass(x))))
  }
  if (is.data.frame(x)) {
    x <- as.data.frame(x)
    x[] <- lapply(x, function(column) if (inherits(column, "POSIXlt")) as.POSIXct(column) else plain(column))
  }
  if (inherits(x, "zoo")) {
    loadNamespace(if (inherits(x, "xts")) "xts" else "zoo")
    values <- as.matrix(plain(zoo::coredata(x)))
    x <- data.frame(time = zoo::index(x), values, row.names = NULL, check.names = FALSE)
    names(x)[-1] <- if (is.null(colnames(values))) "" else colnames(values)
  }
  x
}

# The column of a data frame that labels its rows, or 0. Row names that are text come before a column of numbers.
label_column <- function(table) {
  if (!is.data.frame(table) || ncol(table) < 2) {
    return(0)
  }
  is_text <- !is.numeric(table[[1]]) && !is.logical(table[[1]])
  is_reading <- names(table)[1] == "T" && is.character(attr(table, "row.names"))
  as.integer(is_text || (tolower(names(table)[1]) %in% c("time", "t", "date", "year") && !is_reading))
}

# Times in ISO 8601. Clock times keep their offset from UTC, so that a day is a day when the clocks change.
time_labels <- function(times) {
  if (anyNA(times)) stop("a time is missing", call. = FALSE)
  if (inherits(times, c("yearmon", "yearqtr"))) times <- zoo::as.Date(times)
  if (!inherits(times, "POSIXt")) {
    return(as.character(times))
  }
  # R cuts fractions of a second short, where they should be rounded.
  micros <- round(as.numeric(times) * 1e6)
  whole <- as.POSIXct(micros %/% 1e6, origin = "1970-01-01", tz = c(attr(times, "tzone"), "")[1])
  fractions <- if (any(micros %% 1e6 != 0)) sprintf(".%06.0f", micros %% 1e6) else ""
  if (all(format(whole, "%H%M%S") == "000000" & fractions == "")) {
    return(format(whole, "%Y-%m-%d"))
  }
  paste0(format(whole, "%Y-%m-%dT%H:%M:%S"), fractions, sub("(..)$", ":\\1", format(whole, "%z")))
}

# What labels a table's rows, and then those labels; or NULL.
row_labels <- function(table, is_data) {
  if (label_column(table) > 0) {
    return(c(if (inherits(table[[1]], "POSIXt")) "time" else names(table)[1], time_labels(table[[1]])))
  }
  labels <- if (is.null(dim(table))) names(table) else rownames(table)
  if (is.null(labels) || (is.data.frame(table) && is.integer(attr(table, "row.names")))) {
    return(NULL)
  }
  c(if (is_data) "time" else "name", labels)
}

numbers_of <- function(table) {
  table <- plain(table)
  if (label_column(table) == 0) {
    return(as.matrix(table))
  }
  `colnames<-`(as.matrix(table[-1]), if (any(nzchar(names(table)[-1]))) names(table)[-1])
}

set_table <- function(job, name, table) {
  if (length(dim(table)) > 2) stop(name, " must have one or two dimensions", call. = FALSE)
  rows <- row_labels(plain(table), name == "data")
  values <- numbers_of(table)
  if (inherits(table, c("Date", "POSIXt")) || (!is.numeric(values) && !is.logical(values))) {
    stop(name, " must hold only numbers, apart from a first column of times or names", call. = FALSE)
  }
  turned <- matrix(as.double(t(values)), ncol(values))
  as_lines <- function(labels) if (length(labels) > 0) paste(gsub("\n", " ", labels), collapse = "\n")
  check(job, .Call(c_set_array, job, name, turned, as_lines(rows), as_lines(colnames(values))))
}

# A table of several inputs as a list of them, each with the table's times.
by_input <- function(inputs) {
  if (is.matrix(inputs) && !inherits(inputs, "zoo")) {
    return(lapply(stats::setNames(nm = colnames(inputs)), function(name) inputs[, name]))
  }
  inputs <- plain(inputs)
  if (label_column(inputs) == 0) inputs else lapply(stats::setNames(nm = names(inputs)[-1]), with_times, inputs)
}

with_times <- function(name, table) table[c(names(table)[1], name)]

# A result in the form that the data had.
like_data <- function(values, columns, y) {
  colnames(values) <- columns
  if (stats::is.ts(y)) {
    return(stats::ts(values, start = stats::start(y), frequency = stats::frequency(y)))
  }
  if (inherits(y, "zoo")) {
    return(like_zoo(values, zoo::index(y), y))
  }
  if (is.data.frame(y)) {
    return(data.frame(plain(y)[seq_len(label_column(y))], values, check.names = FALSE))
  }
  `rownames<-`(values, if (is.null(dim(y))) names(y) else rownames(y))
}

like_zoo <- function(values, times, y) {
  if (inherits(y, "xts")) xts::xts(values, times) else zoo::zoo(values, times)
}

# The same for the steps after the data, whose times the library has labelled.
like_future <- function(values, columns, y, labels) {
  colnames(values) <- columns
  if (stats::is.ts(y)) {
    return(stats::ts(values, start = stats::tsp(y)[2] + stats::deltat(y), frequency = stats::frequency(y)))
  }
  table <- plain(y)
  if (label_column(table) == 0) {
    rownames(values) <- labels
    return(if (is.data.frame(y)) as.data.frame(values) else values)
  }
  times <- tryCatch(like_times(labels, table[[1]]), error = function(e) labels, warning = function(w) labels)
  if (inherits(y, "zoo") && !is.character(times)) {
    return(like_zoo(values, times, y))
  }
  data.frame(stats::setNames(list(times), names(table)[1]), values, check.names = FALSE)
}

like_times <- function(labels, earlier) {
  if (any(grepl(" + ", labels, fixed = TRUE))) {
    return(labels)
  }
  switch(class(earlier)[1],
    POSIXct = clock_times(labels, c(attr(earlier, "tzone"), "")[1]),
    yearmon = zoo::as.yearmon(as.Date(labels)),
    yearqtr = zoo::as.yearqtr(as.Date(labels)),
    if (inherits(earlier, "Date")) as.Date(labels) else if (is.numeric(earlier)) as.numeric(labels) else labels
  )
}

clock_times <- function(labels, zone) {
  if (!grepl("T", labels[1], fixed = TRUE)) {
    return(as.POSIXct(labels, tz = zone))
  }
  offsets <- sub(":(..)$", "\\1", sub("Z$", "+00:00", labels))
  `attr<-`(as.POSIXct(offsets, format = "%Y-%m-%dT%H:%M:%OS%z", tz = "UTC"), "tzone", zone)
}
