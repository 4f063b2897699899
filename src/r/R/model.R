# Hands models, data and settings to a job.

exact_text <- function(x) {
  sub("Inf", "inf", sprintf("%.17g", as.numeric(x)), fixed = TRUE)
}

quote_text <- function(x) {
  paste0('"', gsub("\n", "\\n", gsub('(["\\\\])', "\\\\\\1", x), fixed = TRUE), '"')
}

set_text <- function(job, key, value) {
  check(job, .Call(c_set_text, job, key, value))
}

set_matrix <- function(job, name, value) {
  if (!inherits(value, "sparseMatrix")) {
    return(set_table(job, name, if (inherits(value, "Matrix")) as.matrix(value) else value))
  }
  entries <- methods::as(methods::as(methods::as(value, "dMatrix"), "generalMatrix"), "TsparseMatrix")
  check(job, .Call(c_set_sparse, job, name, dim(entries), entries@i, entries@j, entries@x))
}

is_table <- function(place, value) {
  if (!is.numeric(value)) {
    return(is.data.frame(value) || inherits(value, "Matrix"))
  }
  is_named <- length(value) > 1 && !is.null(names(value)) && !startsWith(place, "parameters")
  is.matrix(value) || startsWith(place, "inputs.") || is_named
}

# A table goes to the job, and its place in the model stands for it. Edges hold names, so they go as text.
table_toml <- function(job, place, value) {
  if (endsWith(place, ".graph") || endsWith(place, ".sites")) {
    text <- utils::capture.output(utils::write.csv(value, row.names = FALSE))
    set_text(job, paste0("file:", place), paste0(text, "\n", collapse = ""))
  } else if (is.null(dim(value)) && grepl("\\.(covariance|precision|matrix)$", place)) {
    set_table(job, place, `dimnames<-`(diag(value), list(names(value), names(value))))
  } else {
    set_matrix(job, place, value)
  }
  quote_text(place)
}

list_toml <- function(job, place, value) {
  if (is.null(names(value))) {
    return(paste0("[", paste(vapply(value, as_toml, "", job = job, place = place), collapse = ", "), "]"))
  }
  items <- vapply(names(value), function(key) as_toml(job, paste0(place, ".", key), value[[key]]), "")
  paste("{", paste(quote_text(names(value)), "=", items, collapse = ", "), "}")
}

as_toml <- function(job, place, value) {
  if (is.function(value)) stop(place, " cannot be a function; write it as a formula in quotes", call. = FALSE)
  value <- plain(value)
  if (is_table(place, value)) {
    return(table_toml(job, place, value))
  }
  if (is.matrix(value)) value <- lapply(seq_len(nrow(value)), function(i) as.list(unname(value[i, ])))
  if (is.list(value) || place == "parameters") {
    return(list_toml(job, place, as.list(value)))
  }
  items <- if (is.character(value)) quote_text(value) else if (is.logical(value)) tolower(value) else exact_text(value)
  if (length(items) == 1) items else paste0("[", paste(items, collapse = ", "), "]")
}

# An input that is a ts starts where data that is one does, and is missing until its own start. Only a forecast
# needs it past the data.
beside <- function(input, data, looks_ahead) {
  if (!stats::is.ts(input) || !stats::is.ts(data)) {
    return(input)
  }
  if (stats::frequency(input) != stats::frequency(data)) stop("an input has not the data's frequency", call. = FALSE)
  end <- max(stats::tsp(data)[2], if (looks_ahead) stats::tsp(input)[2])
  stats::window(input, start = stats::tsp(data)[1], end = end, extend = TRUE)
}

set_model <- function(job, model, data, looks_ahead) {
  if (!is.list(model)) {
    if (!is.character(model) || length(model) != 1) stop("a model is a list, a name or a path", call. = FALSE)
    return(set_text(job, "model", path.expand(model)))
  }
  if (length(model$inputs) > 0) model$inputs <- lapply(model$inputs, beside, data, looks_ahead)
  sections <- vapply(names(model), function(key) as_toml(job, key, model[[key]]), "")
  set_text(job, "toml", paste0(quote_text(names(model)), " = ", sections, "\n", collapse = ""))
}

set_options <- function(job, options) {
  for (key in names(Filter(Negate(is.null), options))) {
    value <- unlist(lapply(options[[key]], plain))
    if (key == "set" && !is.numeric(value)) stop("set takes named numbers, as in c(rho = 0.9)", call. = FALSE)
    text <- if (key == "set") paste0(names(value), "=", exact_text(value)) else value
    if (is.numeric(text)) text <- sprintf("%.15g", text)
    set_text(job, gsub("_", "-", key, fixed = TRUE), paste(text, collapse = ","))
  }
}
