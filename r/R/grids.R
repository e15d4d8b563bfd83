# What the analysis needs of an emmGrid, which is a set of contrasts of some model's coefficients.

# A contrast with a larger share of its length in what the design hides cannot be estimated.
visible_share <- 1e-6

# Returns the model that the grid was made from: see fits.R.
model_of_grid <- function(grid) {
  names <- colnames(grid@linfct)
  if (!has_names(names)) names <- paste("coefficient", seq_along(grid@bhat))
  call <- grid@model.info$call
  maker <- if (is.call(call)) sub(".*::", "", deparse(call[[1]])[1]) else ""
  has_strata <- any(grepl("Error(", deparse(call), fixed = TRUE))
  is_mixed <- has_strata || maker %in% c("lmer", "glmer", "lme", "gls", "glmmTMB") ||
    !is.null(attr(grid@dffun, "mesg"))
  # emmeans keeps a covariance that was given to it, and notes that in this message.
  is_exact <- maker %in% c("lm", "aov") && !any(grepl("user-supplied", grid@misc$initMesg)) &&
    is.null(grid@dfargs$orig.dfargs) && is.null(grid@dfargs$df.dfargs)
  list(
    coefficients = stats::setNames(as.double(grid@bhat), names),
    covariance = as.matrix(grid@V),
    df_of = df_function(grid),
    terms = grid@model.info$terms,
    null_basis = if (!anyNA(grid@nbasis)) grid@nbasis,
    is_mixed = is_mixed,
    approximation = if (is_mixed) mixed_model else if (!is_exact) large_sample
  )
}

# Returns the function from a contrast's weights to the df that emmeans gives it.
df_function <- function(grid) {
  function(weights) {
    df <- if (is.null(grid@misc[["df"]])) grid@dffun(weights, grid@dfargs) else grid@misc[["df"]][1]
    if (is.na(df)) Inf else as.double(df)
  }
}

# Returns the grid's rows as targets, or refuses a grid that asks for more than individual intervals.
targets_of_grid <- function(grid, model, target) {
  if (!is.null(target)) {
    refuse(
      "an emmGrid's own rows are the targets, so leave target out, and name the belief as prior = ",
      "... To choose other targets, use emmeans' contrast()"
    )
  }
  rows <- shown_rows(grid)
  labels <- grid@grid[rows, intersect(names(grid@grid), names(grid@levels)), drop = FALSE]
  by <- intersect(grid@misc$by.vars, names(labels))
  largest_group <- if (length(by)) max(table(labels[by])) else length(rows)
  adjust <- grid@misc$adjust
  if (largest_group > 1 && !is.null(adjust) && adjust != "none") {
    refuse(
      'this emmGrid asks for the adjustment "', adjust, '" over ', largest_group, " rows, but these ",
      'intervals are individual. Make it with adjust = "none", or for simultaneous intervals use the ',
      "Python package priorci"
    )
  }
  weights <- grid@linfct[rows, , drop = FALSE]
  is_estimable <- rowSums(hidden_parts(model, weights)^2) <= visible_share^2 * rowSums(weights^2)
  if (!any(is_estimable)) refuse("no row of this emmGrid can be estimated")
  list(
    weights = weights, offsets = offsets_of(grid)[rows], is_estimable = is_estimable, labels = labels,
    rows = rows
  )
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
  if (is.null(grid@misc$tran) || is.null(type) || !startsWith("response", type)) {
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
    replace(as.double(stats::predict(grid, type = "response")), is.na(values), NA)
  }
}

# Returns the labels with each difference, such as "A - B", written as the ratio that it now is.
as_ratios <- function(labels, grid) {
  for (name in setdiff(names(labels), grid@misc$by.vars)) {
    labels[[name]] <- gsub(" - ", " / ", labels[[name]], fixed = TRUE)
  }
  labels
}
