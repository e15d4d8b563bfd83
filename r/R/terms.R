# A belief that is written as a formula. Each of its terms means that the means show no such effect,
# however the model codes its factors. Other factors are averaged over.

term_labels <- function(formula) attr(stats::terms(formula), "term.labels")

# Returns a formula's variables, by the names that a model frame gives them.
variables_of <- function(formula) {
  variables <- as.list(attr(stats::terms(formula), "variables"))[-1]
  stats::setNames(variables, vapply(variables, function(v) deparse1(v, backtick = !is.symbol(v)), ""))
}

# Returns the names of each term's variables.
variables_by_term <- function(formula) {
  factors <- attr(stats::terms(formula), "factors")
  labels <- stats::setNames(nm = term_labels(formula))
  lapply(labels, function(label) names(variables_of(formula))[factors[, label] > 0])
}

# Returns the restrictions that say that those terms are 0. Each row has a weight for each
# coefficient, and then an offset.
restrictions_of_terms <- function(model, formula) {
  if (length(formula) != 2 || !length(term_labels(formula))) {
    refuse("a formula for prior has terms on its right side alone, as ~ a:b has")
  }
  variables <- variables_of(formula)
  rows <- lapply(variables_by_term(formula), function(names) {
    found <- if (!is.null(model$grid)) effect_in_grid(model$grid, variables[names])
    if (is.null(found)) found <- cbind(effect_in_model(model, variables[names]), 0)
    found <- found[rowSums(abs(found[, -ncol(found), drop = FALSE])) > 1e-10, , drop = FALSE]
    if (!nrow(found)) refuse(already_left_out(listing(paste(names, collapse = ":"))))
    found
  })
  do.call(rbind, rows)
}

# Returns the contrasts of some means that are all 0 just when they have no such effect. `codes` has
# each mean's level of each of the effect's variables, from 1. Each level is less the first.
effect_contrasts <- function(codes) {
  sizes <- vapply(codes, max, 0)
  cells <- as.matrix(expand.grid(lapply(sizes, function(size) seq_len(size)[-1])))
  shares <- 1 / stats::ave(codes[[1]], do.call(paste, unname(codes)), FUN = length)
  t(apply(cells, 1, function(cell) {
    shares * Reduce(`*`, Map(function(code, level) (code == level) - (code == 1), codes, cell))
  }))
}

# Returns the effect among the means that the grid has, or that it is contrasts of. The result is NULL
# if they do not show all of it.
effect_in_grid <- function(grid, variables) {
  names <- vapply(variables, function(variable) all.vars(variable)[1], "")
  means <- grid@grid
  made <- diag(nrow(means))
  if (!all(names %in% names(means))) {
    means <- grid@misc$orig.grid
    made <- grid@misc$con.coef
  }
  is_of_slopes <- length(grid@roles$trend) > 0
  if (is_of_slopes || !all(names %in% names(means)) || !identical(dim(made), c(nrow(grid@grid), nrow(means)))) {
    return(NULL)
  }
  codes <- lapply(means[names], function(levels) as.integer(factor(levels)))
  is_whole <- nrow(unique(means[names])) == prod(vapply(codes, max, 0))
  if (!is_whole || min(vapply(codes, max, 0)) < 2) {
    return(NULL)
  }
  contrasts <- effect_contrasts(codes)
  combinations <- t(qr.coef(qr(t(made)), t(contrasts)))
  combinations[is.na(combinations)] <- 0
  if (max(abs(combinations %*% made - contrasts)) < 1e-8) combinations %*% cbind(grid@linfct, offsets_of(grid))
}

# Returns the effect as weights on the coefficients, from the model's design at each combination of
# levels. A numeric variable of the effect goes from 0 to 1, and any other is at its mean.
effect_in_model <- function(model, variables) {
  if (is.null(model$terms)) refuse("this fit has no formula, so name its coefficients in prior")
  terms <- stats::delete.response(model$terms)
  believed <- vapply(names(variables), function(name) name_in_model(name, variables[[name]], terms), "")
  related <- Filter(function(names) all(believed %in% names), variables_by_term(terms))
  averaged <- setdiff(unlist(related), believed)
  columns <- lapply(stats::setNames(nm = names(variables_of(terms))), function(name) {
    values <- values_of(model, name, terms, name %in% believed)
    if (name %in% c(believed, averaged)) values else rows_of(values, 1)
  })
  codes <- expand.grid(lapply(columns, function(values) seq_len(NROW(values))))
  frame <- structure(Map(rows_of, columns, codes), class = "data.frame", row.names = seq_len(nrow(codes)))
  attr(frame, "terms") <- terms
  names <- names(model$coefficients)
  # An emmGrid does not say how its factors were coded. That matters only if others are averaged over.
  factors <- names(Filter(is.factor, columns))
  guesses <- lapply(c("contr.treatment", "contr.sum", "contr.poly"), function(coding) {
    stats::setNames(rep(list(coding), length(factors)), factors)
  })
  codings <- if (!is.null(model$frame)) list(model$contrasts[intersect(names(model$contrasts), factors)])
  if (is.null(model$frame) && !length(averaged)) codings <- c(list(NULL), guesses)
  for (coding in codings) {
    weights <- effect_contrasts(codes[believed]) %*% stats::model.matrix(terms, frame, coding)
    weights <- weights[, colSums(abs(weights)) > 1e-10, drop = FALSE]
    if (all(colnames(weights) %in% names)) {
      return(weights %*% outer(as.character(colnames(weights)), names, `==`))
    }
  }
  refuse(
    "the effect ", listing(paste(names(variables), collapse = ":")), " cannot be found among the ",
    "coefficients ", listing(names), ": give an emmGrid of the means for those factors, or name the ",
    "contrasts in prior"
  )
}

# Returns the model's name for a variable of the belief, which may be "factor(trt)" for trt.
name_in_model <- function(name, variable, terms) {
  in_model <- variables_of(terms)
  if (name %in% names(in_model)) {
    return(name)
  }
  alike <- names(Filter(function(other) identical(all.vars(other), all.vars(variable)), in_model))
  if (length(alike) != 1) {
    refuse("prior names ", listing(name), ", but the model's terms are ", listing(term_labels(terms)))
  }
  alike
}

# Returns the values that one variable takes in that design: a factor's levels, or rows of numbers.
values_of <- function(model, name, terms, is_believed) {
  observed <- model$frame[[name]]
  levels <- model$levels[[name]]
  if (is.null(levels) && !is.null(observed) && !is.numeric(observed)) levels <- levels(factor(observed))
  if (is.logical(observed) || isTRUE(attr(terms, "dataClasses")[name] == "logical")) {
    return(c(FALSE, TRUE))
  }
  if (!is.null(levels)) {
    return(factor(levels, levels, ordered = is.ordered(observed)))
  }
  if (!is.matrix(observed)) {
    return(if (is_believed) c(0, 1) else mean(if (is.null(observed)) 0 else observed))
  }
  values <- if (is_believed) rbind(0, diag(ncol(observed))) else t(colMeans(observed))
  `colnames<-`(values, colnames(observed))
}

rows_of <- function(values, rows) if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
