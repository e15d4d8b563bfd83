# The analysis: from a fit and a question to a data frame of intervals. The statistics are the core's.

normal_95 <- 1.645 # The lower limit of rho is one-sided, at 95%.

priorci <- function(fit, target, prior, value = 0, level = 0.95, max_loss = 0.1, df = NULL,
                    vcov = NULL, exponentiate = NULL) {
  if (missing(prior)) {
    refuse("give the belief as prior, such as prior = ~ a:b for no interaction of a and b")
  }
  is_grid <- inherits(fit, "emmGrid")
  if (is_grid && missing(level) && !is.null(fit@misc$level)) level <- fit@misc$level
  check_arguments(level, max_loss, df, exponentiate)
  model <- if (is_grid) model_of_grid(fit, is.null(df)) else model_of_fit(fit, is.null(df))
  if (!is.null(vcov)) {
    own <- if (is_grid) fit_of_grid(fit) else fit
    if (is.function(vcov) && is.null(own)) refuse("this emmGrid's fit cannot be made again, so give vcov as a matrix")
    covariance <- if (is.function(vcov)) vcov(own) else vcov
    model <- with_covariance(model, covariance)
    if (is.null(df)) df <- df_of_covariance(own, covariance)
  }

  if (is_grid) {
    targets <- targets_of_grid(fit, model, if (!missing(target)) target)
    refuse_other_summary(fit, targets, model, response_scale(fit, targets$rows))
  } else if (missing(target)) {
    refuse("give target: a coefficient's name, or a named vector of weights")
  } else {
    targets <- targets_of_fit(model, target)
  }
  belief <- belief_of(model, prior, value)
  weights <- targets$weights[targets$is_estimable, !is.na(model$coefficients), drop = FALSE]
  if (!is.null(df)) model$df_of <- function(weights) df
  families <- if (!is.null(targets$by)) rows_by(targets$labels[targets$is_estimable, , drop = FALSE], targets$by)
  # The core tests 0, so each null is taken from its target here, and put back with the scale.
  offsets <- (targets$offsets - targets$nulls)[targets$is_estimable]
  found <- intervals(model, weights, offsets, belief, families, level, max_loss)
  found <- found[match(seq_along(targets$is_estimable), which(targets$is_estimable)), ]

  found <- on_scale(found, function(values) values + targets$nulls)
  transform <- if (isTRUE(exponentiate)) exponential_of(fit, model)
  if (is_grid && is.null(exponentiate)) transform <- response_scale(fit, targets$rows)
  if (is_grid && !is.null(transform) && isTRUE(fit@misc$log.contrast)) {
    targets$labels <- as_ratios(targets$labels, fit)
  }
  structure(
    data.frame(targets$labels, on_scale(found, transform), row.names = NULL, check.names = FALSE),
    class = c("priorci", "data.frame"),
    level = level, max_loss = max_loss,
    belief = belief$words,
    labels = names(targets$labels),
    by = targets$by, pairs = if (is_grid) pairs_of_grid(fit, targets$rows),
    approximation = model$approximation,
    is_transformed = !is.null(transform),
    null = unique(if (is.null(transform)) targets$nulls else transform(targets$nulls))
  )
}

# Returns the new and the standard intervals, with the price. `families` has the rows of each, or is NULL.
intervals <- function(model, weights, offsets, belief, families, level, max_loss) {
  dfs <- apply(weights, 1, model$df_of)
  # An offset is a weight on one more coefficient, which is 1 and has no variance.
  estimates <- c(model$coefficients[!is.na(model$coefficients)], 1)
  covariance <- rbind(cbind(model$covariance, 0), 0)
  weights <- cbind(weights, offsets)
  restrictions <- cbind(belief$weights, belief$offsets)
  # A coefficient that no contrast uses must not spoil the rest if its variance is unknown.
  is_used <- colSums(rbind(weights, restrictions) != 0) > 0
  estimates <- estimates[is_used]
  covariance <- covariance[is_used, is_used, drop = FALSE]
  weights <- weights[, is_used, drop = FALSE]
  restrictions <- restrictions[, is_used, drop = FALSE]
  if (!all(is.finite(estimates))) refuse("the coefficients that the contrasts use must be finite")

  reduced <- .Call(C_reduction, covariance, t(weights), t(restrictions), as.double(belief$values), as.double(max_loss))
  error <- reduced[1, ]
  estimate <- drop(weights %*% estimates)
  statistics <- t(reduced[-(1:3), , drop = FALSE])
  x <- drop(statistics %*% estimates) - reduced[3, ]
  df_of_used <- function(used) model$df_of(utils::head(replace(numeric(length(is_used)), is_used, used), -1))
  margins <- vapply(seq_along(x), function(k) {
    margin_of_rho(weights[k, ], reduced[2, k] * error[k] * statistics[k, ], reduced[2, k], df_of_used)
  }, 0)
  rho <- reduced[2, ] / sqrt(reduced[2, ]^2 + (1 - reduced[2, ]^2) * exp(margins))

  if (is.null(families)) families <- as.list(seq_along(x))
  core <- matrix(0, length(x), 9)
  for (rows in families) {
    dfs[rows] <- min(dfs[rows]) # A family takes its least df.
    core[rows, ] <- .Call(
      C_family, (estimate / error)[rows], x[rows], rho[rows], directions_of(weights[rows, , drop = FALSE], covariance),
      as.double(dfs[rows[1]]), any(margins[rows] > 0), level, as.double(max_loss)
    )
  }
  data.frame(
    estimate = estimate, std.error = error, df = dfs,
    conf.low = estimate - error * (core[, 1] + core[, 2]), conf.high = estimate - error * (core[, 1] - core[, 2]),
    p.value = core[, 3],
    standard.low = estimate - error * core[, 4], standard.high = estimate + error * core[, 4],
    standard.p.value = core[, 5],
    rho = rho, width.if.right = core[, 6], width.at.worst = core[, 7],
    power.if.right = core[, 8], power.at.worst = core[, 9],
    row.names = NULL
  )
}

# Returns how far to lower the log odds of rho squared, which is 0 unless the part of the target that
# the belief removes, and the part that it leaves, have different df.
margin_of_rho <- function(target, removed, rho, df_of) {
  if (rho == 0 || rho > 1 - 1e-9) {
    return(0)
  }
  dfs <- c(df_of(removed), df_of(target - removed))
  if (isTRUE(all.equal(dfs[1], dfs[2], tolerance = 1e-4))) 0 else normal_95 * sqrt(sum(2 / dfs))
}

# Returns a column of unit length for each contrast, whose inner products are their correlations.
directions_of <- function(weights, covariance) {
  parts <- eigen(stats::cov2cor(weights %*% covariance %*% t(weights)), symmetric = TRUE)
  is_kept <- parts$values > 1e-10
  t(parts$vectors[, is_kept, drop = FALSE]) * sqrt(parts$values[is_kept])
}

# Returns the rows of each combination of those columns, or all the rows together if there are none.
rows_by <- function(labels, by) {
  rows <- seq_len(nrow(labels))
  if (length(by)) unname(split(rows, labels[by], drop = TRUE)) else list(rows)
}

# Returns the intervals with a monotone function applied to their estimates and ends.
on_scale <- function(found, transform) {
  if (is.null(transform)) {
    return(found)
  }
  found$estimate <- transform(found$estimate)
  for (ends in list(c("conf.low", "conf.high"), c("standard.low", "standard.high"))) {
    first <- transform(found[[ends[1]]])
    second <- transform(found[[ends[2]]])
    found[ends] <- list(pmin(first, second), pmax(first, second))
  }
  found
}

check_arguments <- function(level, max_loss, df, exponentiate) {
  is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)
  if (!is_number(level) || level < 0.5 || level > 0.9999) {
    refuse("level must be one probability from 0.5 to 0.9999, such as 0.95")
  }
  if (!is_number(max_loss)) refuse("max_loss must be one number, such as 0.1")
  if (!is.null(df) && !(is_number(df) && df >= 1)) {
    refuse("df must be one number of at least 1, or Inf for a large-sample result")
  }
  if (!is.null(exponentiate) && !isTRUE(exponentiate) && !isFALSE(exponentiate)) {
    refuse("exponentiate must be TRUE or FALSE")
  }
}

refuse <- function(...) stop(..., call. = FALSE)

# Returns the first few names in quotes, and a count of the rest.
listing <- function(names, most = 12) {
  more <- if (length(names) > most) paste(" and", length(names) - most, "more")
  paste0(paste0('"', utils::head(names, most), '"', collapse = ", "), more)
}
