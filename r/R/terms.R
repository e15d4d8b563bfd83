# A belief that is written as a formula of the model's terms.

term_labels <- function(formula) attr(stats::terms(formula), "term.labels")

# Returns the variables of each term, sorted, so that a:b and b:a are the same.
variables_by_term <- function(formula) {
  factors <- attr(stats::terms(formula), "factors")
  labels <- stats::setNames(nm = term_labels(formula))
  lapply(labels, function(label) sort(rownames(factors)[factors[, label] > 0]))
}

# Returns a row of weights for each coefficient of those terms.
weights_of_terms <- function(model, formula) {
  if (length(formula) != 2 || !length(term_labels(formula))) {
    refuse("a formula for prior has terms on its right side alone, as ~ a:b has")
  }
  if (is.null(model$terms)) refuse("this fit has no formula, so name its coefficients in prior")
  in_model <- variables_by_term(model$terms)
  believed <- variables_by_term(formula)
  unknown <- setdiff(unlist(believed), unlist(in_model))
  if (length(unknown)) {
    refuse("prior names ", listing(unknown), ", but the model's terms are ", listing(names(in_model)))
  }
  positions <- match(believed, in_model)
  if (anyNA(positions)) refuse(already_left_out(listing(names(believed)[is.na(positions)])))
  warn_of_higher_terms(believed, in_model[-positions])

  names <- names(model$coefficients)
  assign <- if (is.null(model$assign)) assignment_by_name(names, in_model) else model$assign
  if (!all(positions %in% assign)) {
    refuse(
      "the coefficients of ", listing(names(believed)[!positions %in% assign]), " cannot be found ",
      "among ", listing(names), ": name them in prior, or give an emmGrid of them"
    )
  }
  contrast_matrix(names[assign %in% positions], names, "prior")
}

# Returns each coefficient's position among the terms. R names a coefficient by its variables, each
# followed by a level and joined by colons. Where two terms fit, the one with longer names is meant.
assignment_by_name <- function(names, variables) {
  lengths <- vapply(variables, function(each) sum(nchar(each)), 0)
  vapply(names, function(name) {
    is_start <- function(variable) grepl(paste0(":", variable), paste0(":", name), fixed = TRUE)
    fitting <- which(vapply(variables, function(each) all(vapply(each, is_start, NA)), NA))
    if (length(fitting)) fitting[which.max(lengths[fitting])] else 0L
  }, 0L)
}

warn_of_higher_terms <- function(believed, others) {
  for (label in names(believed)) {
    higher <- Filter(function(variables) all(believed[[label]] %in% variables), others)
    if (length(higher)) {
      warning(
        "the model also has ", listing(names(higher)), ", so what the coefficients of ", label,
        " mean depends on how the factors are coded. By default they are for the first levels alone",
        call. = FALSE
      )
    }
  }
}
