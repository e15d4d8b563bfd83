# What the analysis needs of an emmGrid, which is a set of contrasts of some model's coefficients.

# A contrast with a larger share of its length in what the design hides cannot be estimated.
visible_share <- 1e-6
single_step <- c("mvt", "tukey", "dunnettx", "sidak", "bonferroni")

# Returns the model that the grid was made from: see fits.R.
model_of_grid <- function(grid, needs_df) {
  names <- colnames(grid@linfct)
  if (is.null(names)) names <- character(length(grid@bhat))
  names <- make.unique(ifelse(nzchar(names), names, paste("coefficient", seq_along(names))))
  maker <- maker_of(grid)
  has_strata <- any(grepl("Error(", deparse(grid@model.info$call), fixed = TRUE))
  is_mixed <- has_strata || maker %in% c("lmer", "lme", "gls", grouped_makers) ||
    !is.null(attr(grid@dffun, "mesg"))
  needs_df <- needs_df && is.null(grid@misc[["df"]])
  is_checked <- maker %in% c("lm", "aov", "glm", "coxph", if (needs_df) grouped_makers)
  fit <- if (is_checked && !has_strata) fit_of_grid(grid)
  if (!is.null(fit)) refuse_unusable(fit)
  model <- list(
    coefficients = stats::setNames(as.double(grid@bhat), names),
    covariance = as.matrix(grid@V),
    df_of = df_function(grid),
    terms = grid@model.info$terms,
    levels = grid@model.info$xlev,
    grid = grid,
    null_basis = if (!anyNA(grid@nbasis)) grid@nbasis,
    is_mixed = is_mixed
  )
  is_own <- !is.null(fit) && !is_regridded(grid)
  if (is_own) model[c("frame", "contrasts")] <- design_of(fit)[c("frame", "contrasts")]
  used <- names[!is.na(grid@bhat)]
  own <- if (is_own && all(used %in% rownames(covariance_of(fit)))) covariance_of(fit)[used, used]
  is_classical <- isTRUE(all.equal(c(own), c(model$covariance)))
  is_exact <- is_classical && is_least_squares(fit)
  model$approximation <- if (is_mixed) mixed_model else if (!is_exact) large_sample
  if (needs_df) {
    given <- if (!is.null(own) && !is_classical) `dimnames<-`(model$covariance, dimnames(own))
    df <- df_of_grid(grid, fit, given)
    if (!is.null(df)) model$df_of <- function(weights) min(df, df_function(grid)(weights))
  }
  model
}

# Returns the df that emmeans overlooks, as for a dispersion or for few groups, or NULL if it has none.
# `given` is the grid's covariance, if that is not the fit's own.
df_of_grid <- function(grid, fit, given) {
  if (!is.null(fit)) {
    return(min(df_of_fit(fit), if (!is.null(given)) df_of_covariance(fit, given), Inf))
  }
  is_quasi <- any(grepl("quasi", deparse(grid@model.info$call)))
  if (maker_of(grid) %in% grouped_makers || is_quasi || any(grepl("user-supplied", grid@misc$initMesg))) {
    refuse("this emmGrid's fit cannot be made again, so its degrees of freedom are unknown: give df")
  }
}

grouped_makers <- c("glmer", "glmer.nb", "glmmTMB")

maker_of <- function(grid) {
  call <- grid@model.info$call
  if (is.call(call)) sub(".*::", "", deparse(call[[1]])[1]) else ""
}

is_regridded <- function(grid) is.character(grid@model.info$model.matrix) && any(grepl("regrid", grid@model.info$model.matrix))

# Returns the fit that the grid was made from, or NULL if its data are gone or have changed. A grid
# keeps only the call, so the model is fitted again.
fit_of_grid <- function(grid) {
  fit <- tryCatch(
    suppressMessages(suppressWarnings(eval(grid@model.info$call, environment(grid@model.info$terms)))),
    error = function(error) NULL
  )
  ours <- if (!is.null(fit)) tryCatch(coefficients_of(fit), error = function(error) NULL)
  theirs <- stats::setNames(grid@bhat, colnames(grid@linfct))
  shared <- intersect(names(ours), names(theirs))
  is_same <- length(shared) && isTRUE(all.equal(ours[shared], theirs[shared], tolerance = 1e-5))
  if (!is.null(ours) && (is_same || is_regridded(grid))) fit
}

# Refuses a grid whose own summary is not what its weights and coefficients give, as when it has hooks
# that priorci cannot follow. `transform` is to the scale that the grid asks for, or is NULL.
refuse_other_summary <- function(grid, targets, model, transform) {
  kept <- !is.na(model$coefficients)
  weights <- targets$weights[, kept, drop = FALSE]
  estimates <- drop(weights %*% model$coefficients[kept]) + targets$offsets
  errors <- sqrt(rowSums(weights %*% as.matrix(grid@V) * weights))
  agree <- function(ours, column, ...) {
    summary <- suppressMessages(summary(grid, infer = FALSE, by = NULL, ...))
    theirs <- summary[[if (is.null(column)) attr(summary, "estName") else column]]
    isTRUE(all.equal(unname(ours[targets$is_estimable]), theirs[targets$is_estimable], tolerance = 1e-6))
  }
  shown <- if (is.null(transform)) estimates else transform(estimates)
  if (!agree(shown, NULL) || !agree(errors, "SE", type = "link")) {
    refuse(
      "this emmGrid's own summary is not a linear function of the model's coefficients, or a ",
      "transformation of one, so priorci cannot follow it: give regrid() of it"
    )
  }
}

# Refuses a grid that asks for a one-sided test, a test of equivalence or an adjustment across groups.
refuse_other_tests <- function(misc) {
  asked <- c(
    side = !is.null(misc$side) && !(misc$side %in% c(0, 2, "!=", "=") || grepl("^(t|b)", misc$side)),
    delta = any(misc$delta != 0),
    cross.adjust = !is.null(misc$cross.adjust) && misc$cross.adjust != "none"
  )
  if (any(asked)) {
    refuse(
      "this emmGrid has the option ", listing(names(which(asked))), ", but these intervals and their ",
      "p-values are two-sided, and are not adjusted across groups: make it without that"
    )
  }
}

# Returns the function from a contrast's weights to the df that emmeans gives it.
df_function <- function(grid) {
  function(weights) {
    df <- if (is.null(grid@misc[["df"]])) grid@dffun(weights, grid@dfargs) else grid@misc[["df"]][1]
    if (is.na(df)) Inf else as.double(df)
  }
}

# Returns the grid's rows as targets, or refuses a grid that asks for a family that is not single-step.
targets_of_grid <- function(grid, model, target) {
  if (!is.null(target)) {
    refuse(
      "an emmGrid's own rows are the targets, so leave target out, and name the belief as prior = ",
      "... To choose other targets, use emmeans' contrast()"
    )
  }
  refuse_other_tests(grid@misc)
  rows <- shown_rows(grid)
  labels <- grid@grid[rows, intersect(names(grid@grid), names(grid@levels)), drop = FALSE]
  by <- intersect(grid@misc$by.vars, names(labels))
  largest_group <- if (length(by)) max(table(labels[by])) else length(rows)
  adjust <- grid@misc$adjust
  is_simultaneous <- largest_group > 1 && !is.null(adjust) && adjust != "none"
  if (is_simultaneous && is.na(pmatch(tolower(adjust), single_step))) {
    refuse(
      'this emmGrid asks for the adjustment "', adjust, '", but only single-step families have intervals ',
      'here: make it with adjust = "mvt", or for individual intervals "none"'
    )
  }
  weights <- grid@linfct[rows, , drop = FALSE]
  is_estimable <- are_estimable(model, weights)
  if (!any(is_estimable)) refuse("no row of this emmGrid can be estimated")
  list(
    weights = weights, offsets = offsets_of(grid)[rows], is_estimable = is_estimable, labels = labels,
    by = if (is_simultaneous) as.character(by),
    rows = rows, nulls = rep_len(if (is.null(grid@misc$null)) 0 else grid@misc$null, length(rows))
  )
}

are_estimable <- function(model, weights) {
  rowSums(hidden_parts(model, weights)^2) <= visible_share^2 * rowSums(weights^2)
}

# Returns the rows that emmeans shows, which for nested factors are not all of them.
shown_rows <- function(grid) {
  is_shown <- grid@misc$display
  if (length(is_shown) == nrow(grid@grid)) which(is_shown) else seq_len(nrow(grid@grid))
}

offsets_of <- function(grid) {
  if (is.null(grid@grid$.offset.)) numeric(nrow(grid@grid)) else grid@grid$.offset.
}

# Returns each contrast's weights on the directions that the design cannot estimate.
hidden_parts <- function(model, weights) {
  if (is.null(model$null_basis)) {
    return(weights[, is.na(model$coefficients), drop = FALSE])
  }
  weights %*% model$null_basis
}

# Returns the function that takes a value for each of those rows to the scale of the response, if the
# grid asks for that. emmeans does the transforming, on a grid whose estimates are those values.
response_scale <- function(grid, rows) {
  type <- grid@misc$predict.type
  if (is.null(type)) type <- emmeans::get_emm_option("summary")$predict.type
  if (is.null(grid@misc$tran) || is.null(type) || !any(startsWith(c("response", "mu", "unlink"), type))) {
    return(NULL)
  }
  count <- length(rows)
  grid@grid <- grid@grid[rows, names(grid@grid) != ".offset.", drop = FALSE]
  grid@linfct <- diag(count)
  grid@V <- diag(count)
  grid@nbasis <- matrix(NA_real_)
  grid@misc$display <- NULL
  function(values) {
    grid@bhat <- replace(values, is.na(values), 0)
    summary <- suppressMessages(summary(grid, infer = FALSE, by = NULL, type = type, df = Inf))
    replace(summary[[attr(summary, "estName")]], is.na(values), NA)
  }
}

# Returns the function that undoes the logarithm of a fit's or a grid's response, whatever its base.
exponential_of <- function(fit, model) {
  if (inherits(fit, "emmGrid")) {
    name <- c(fit@misc[["tran"]], fit@misc$orig.tran, "log")[[1]]
    response <- if (is.character(name) && is.null(fit@misc$tran.mult)) call(name, 1) else call("other")
  } else {
    response <- if (length(model$terms) == 3) model$terms[[2]]
  }
  name <- if (is.call(response)) deparse1(response[[1]]) else "log"
  if (name %in% c("other", "sqrt", "inverse", "probit", "identity", "asin.sqrt")) {
    refuse("these estimates are not logarithms, so leave exponentiate out")
  }
  base <- switch(name, log10 = 10, log2 = 2, log = if (length(response) == 3) eval(response[[3]], environment(model$terms)))
  if (is.null(base)) exp else function(values) base^values
}

# Returns the labels with each difference, such as "A - B", written as the ratio that it now is.
as_ratios <- function(labels, grid) {
  for (name in setdiff(names(labels), grid@misc$by.vars)) {
    labels[[name]] <- gsub(" - ", " / ", labels[[name]], fixed = TRUE)
  }
  labels
}
