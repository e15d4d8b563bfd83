# What the analysis needs of a fit. A model is a list of:
#   coefficients   named, with NA for any that is aliased
#   covariance     of those that are not NA
#   df_of          a function from one contrast's weights on those to its df
#   terms, assign  the formula's terms, and each coefficient's position among them, if they are known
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
  model <- list(coefficients = coefficients_of(fit), is_mixed = inherits(fit, mixed_classes))
  model$terms <- tryCatch(stats::terms(fit), error = function(error) NULL)
  model$assign <- assignment_of(fit, names(model$coefficients))
  covariance <- tryCatch(as.matrix(stats::vcov(fit)), error = function(error) NULL)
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
    } else if (inherits(fit, c("merMod", "lme"))) {
      nlme::fixef(fit)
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

# Returns each coefficient's position among the formula's terms, or NULL if the fit does not say.
assignment_of <- function(fit, names) {
  design <- tryCatch(stats::model.matrix(fit), error = function(error) NULL)
  if (all(names %in% colnames(design))) attr(design, "assign")[match(names, colnames(design))]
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

# Returns the one df that the fit's own intervals have, or NULL if that is not known.
df_of_fit <- function(fit) {
  kind <- class(fit)[1]
  if (kind %in% c("lm", "aov")) {
    return(checked_residual_df(fit))
  }
  if (kind %in% c("glm", "negbin")) {
    return(if (fit$family$family %in% c("gaussian", "Gamma")) checked_residual_df(fit) else Inf)
  }
  if (inherits(fit, c("coxph", "survreg", "glmerMod"))) {
    return(Inf)
  }
  if (!inherits(fit, mixed_classes)) df_in_confint(fit)
}

checked_residual_df <- function(fit) {
  df <- stats::df.residual(fit)
  if (df < 1) refuse("the fit has no residual df, so its errors are unknown: give vcov and df")
  df
}

# Returns the df of the fit's own confint method, if it has one and that gives Wald's intervals.
df_in_confint <- function(fit) {
  has_method <- vapply(class(fit), function(kind) !is.null(utils::getS3method("confint", kind, TRUE)), NA)
  if (is.numeric(fit) || !any(has_method)) {
    return(NULL)
  }
  tryCatch(
    {
      ends <- suppressMessages(stats::confint(fit, level = 0.95))
      errors <- sqrt(diag(as.matrix(stats::vcov(fit))))[rownames(ends)]
      critical_values <- stats::na.omit((ends[, 2] - ends[, 1]) / 2 / errors)
      fits <- function(df) isTRUE(all(abs(critical_values - stats::qt(0.975, df)) < 1e-8))
      if (length(critical_values)) Find(fits, c(Inf, stats::df.residual(fit)))
    },
    error = function(error) NULL
  )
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

# Returns the targets of a fit. Each must give no weight to an aliased coefficient.
targets_of_fit <- function(model, target) {
  if (is.null(model$covariance)) refuse("this fit has no vcov() method, so give vcov")
  weights <- contrast_matrix(target, names(model$coefficients), "target")
  aliased <- colnames(weights)[is.na(model$coefficients) & colSums(weights != 0) > 0]
  if (length(aliased)) {
    refuse("target needs ", listing(aliased), ", which the fit could not estimate, as it is aliased")
  }
  list(
    weights = weights, offsets = numeric(nrow(weights)), is_estimable = rep(TRUE, nrow(weights)),
    labels = data.frame(term = rownames(weights))
  )
}
