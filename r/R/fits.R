# What the analysis needs of a fit. A model is a list of:
#   coefficients   named, with NA for any that is aliased
#   covariance     of those that are not NA
#   df_of          a function from one contrast's weights on those to its df
#   terms, levels  the formula's terms and its factors' levels, if they are known
#   frame          the model frame if it is known, and then `contrasts` has the factors' coding
#   grid           the emmGrid, if the model is that of one
#   null_basis     directions in which the coefficients cannot be estimated, if they are known
#   is_mixed       whether the covariance rests on estimated variance components
#   approximation  why the result is not exact, or NULL if it is

large_sample <- "They are large-sample intervals, as the fit's own are."
mixed_model <- "They are approximate, as the model's variances are estimated."
mixed_classes <- c("merMod", "lme", "gls", "glmmTMB")

# Returns the model of anything that has coef() and vcov(), or of a named vector of estimates.
model_of_fit <- function(fit, needs_df) {
  if (inherits(fit, "emm_list")) {
    refuse("this is a list of emmGrids: give one of them, such as its $contrasts")
  }
  refuse_unusable(fit)
  model <- list(coefficients = coefficients_of(fit), is_mixed = inherits(fit, mixed_classes))
  model <- c(model, design_of(fit))
  model$null_basis <- null_basis_of(model)
  covariance <- tryCatch(covariance_of(fit), error = function(error) NULL)
  if (!is.null(covariance)) model <- with_covariance(model, covariance)
  model$approximation <- if (model$is_mixed) mixed_model else if (!is_least_squares(fit)) large_sample
  if (!needs_df) {
    return(model)
  }
  df <- df_of_fit(fit)
  if (!is.null(df)) {
    model$df_of <- function(weights) df
    return(model)
  }
  with_emmeans_df(model, fit)
}

coefficients_of <- function(fit) {
  coefficients <- tryCatch(
    if (is.numeric(fit)) {
      fit
    } else if (inherits(fit, "glmmTMB")) {
      nlme::fixef(fit)$cond
    } else if (inherits(fit, c("merMod", "lme"))) {
      nlme::fixef(fit, add.dropped = TRUE)
    } else {
      stats::coef(fit)
    },
    error = function(error) NULL
  )
  if (!is.numeric(coefficients) || length(dim(coefficients)) > 1 || !has_names(names(coefficients))) {
    refuse(
      "fit must have coef() and vcov(), with a name of its own for each coefficient. For any other ",
      "model, give an emmGrid, or a named vector of estimates with vcov and df"
    )
  }
  stats::setNames(as.double(coefficients), names(coefficients))
}

has_names <- function(names) {
  length(names) > 0 && !anyNA(names) && all(nzchar(names)) && !anyDuplicated(names)
}

is_least_squares <- function(fit) {
  if (identical(class(fit), c("glm", "lm"))) {
    return(fit$family$family == "gaussian" && fit$family$link == "identity")
  }
  all(class(fit) %in% c("aov", "lm"))
}

covariance_of <- function(fit) {
  covariance <- suppressMessages(stats::vcov(fit))
  as.matrix(if (inherits(fit, "glmmTMB")) covariance$cond else covariance)
}

# Returns what the fit tells of its design: its terms, levels, frame and contrasts.
design_of <- function(fit) {
  known <- function(value) tryCatch(suppressWarnings(value), error = function(error) NULL)
  terms <- known(stats::terms(fit))
  is_nlme <- inherits(fit, c("gls", "lme"))
  frame <- known(if (is_nlme) stats::model.frame(terms, nlme::getData(fit)) else stats::model.frame(fit))
  contrasts <- known(if (is.list(fit)) fit[["contrasts"]])
  if (is.null(contrasts)) contrasts <- known(attr(stats::model.matrix(fit), "contrasts"))
  levels <- known(if (is.list(fit)) fit[["xlevels"]])
  if (is_nlme) levels <- Filter(length, lapply(contrasts, rownames))
  list(terms = terms, levels = levels, frame = if (is.data.frame(frame)) frame, contrasts = contrasts)
}

# Returns the directions in which aliased coefficients leave the fit unchanged, or NULL if none are.
null_basis_of <- function(model) {
  names <- names(model$coefficients)
  if (!anyNA(model$coefficients) || is.null(model$frame)) {
    return(NULL)
  }
  design <- stats::model.matrix(model$terms, model$frame, model$contrasts)
  if (!all(names %in% colnames(design))) {
    return(NULL)
  }
  # Cox's model has no intercept, but a constant is absorbed all the same.
  design <- scale(design[, names], "(Intercept)" %in% setdiff(colnames(design), names), FALSE)
  is_aliased <- is.na(model$coefficients)
  basis <- diag(length(names))[, is_aliased, drop = FALSE]
  basis[!is_aliased, ] <- -qr.coef(qr(design[, !is_aliased]), design[, is_aliased])
  qr.Q(qr(replace(basis, is.na(basis), 0)))
}

# Returns the model with that covariance, matched by name. It may have more rows than are needed.
with_covariance <- function(model, covariance) {
  names <- names(model$coefficients)[!is.na(model$coefficients)]
  covariance <- as.matrix(covariance)
  if (!is.numeric(covariance) || !has_names(rownames(covariance)) || !has_names(colnames(covariance))) {
    refuse("vcov must be a numeric matrix, with the coefficients' names on its rows and its columns")
  }
  lacking <- setdiff(names, intersect(rownames(covariance), colnames(covariance)))
  if (length(lacking)) refuse("vcov lacks a row or a column for ", listing(lacking))
  model$covariance <- 1 * covariance[names, names, drop = FALSE]
  if (is.null(model$approximation)) model$approximation <- large_sample
  model
}

# Returns the model with emmeans' df and covariance, which for lmer are Kenward and Roger's.
with_emmeans_df <- function(model, fit) {
  grid <- NULL
  if (!is.numeric(fit) && requireNamespace("emmeans", quietly = TRUE)) {
    previous <- options(show.error.messages = FALSE) # emmeans prints the errors that it catches.
    on.exit(options(previous))
    grid <- tryCatch(emmeans::ref_grid(fit), error = function(error) NULL)
  }
  if (is.null(grid) && inherits(fit, "gls")) {
    message("emmeans gives this fit no df, so they are its residual df, as in nlme's intervals().")
    model$df_of <- function(weights) fit$dims$N - fit$dims$p
    return(model)
  }
  ours <- unname(model$coefficients[!is.na(model$coefficients)])
  if (is.null(grid) || !isTRUE(all.equal(ours, unname(grid@bhat[!is.na(grid@bhat)])))) {
    refuse(
      "the degrees of freedom of this fit cannot be found: give df, which is Inf for a large-sample ",
      "result", if (model$is_mixed) ". With the package emmeans, a mixed model usually has its own"
    )
  }
  model$covariance <- as.matrix(grid@V)
  model$df_of <- df_function(grid)
  model
}

# Returns the targets of a fit, or refuses one that the design cannot estimate.
targets_of_fit <- function(model, target) {
  if (is.null(model$covariance)) refuse("this fit has no vcov() method, so give vcov")
  weights <- contrast_matrix(target, names(model$coefficients), "target")
  is_hidden <- !are_estimable(model, weights)
  if (any(is_hidden)) {
    refuse(
      "the target ", listing(rownames(weights)[is_hidden]), " cannot be estimated: the coefficients ",
      listing(names(which(is.na(model$coefficients)))), " are aliased, and it depends on how they are ",
      "told apart"
    )
  }
  list(
    weights = weights, offsets = numeric(nrow(weights)), is_estimable = rep(TRUE, nrow(weights)),
    labels = data.frame(term = rownames(weights)), nulls = numeric(nrow(weights))
  )
}
