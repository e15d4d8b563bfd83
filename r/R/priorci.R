# The analysis: from a fit and a question to a data frame of intervals. The statistics are the core's.

# Under so many df, a mixed model's estimated correlation with the belief costs some coverage.
few_df <- 30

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
  dfs <- if (is.null(df)) apply(weights, 1, model$df_of) else rep(df, nrow(weights))
  warn_of_few_df(model, dfs)
  # The core tests 0, so each null is taken from its target here, and put back with the scale.
  offsets <- (targets$offsets - targets$nulls)[targets$is_estimable]
  found <- intervals(model, weights, offsets, belief, dfs, level, max_loss)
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
    approximation = model$approximation,
    is_transformed = !is.null(transform),
    null = unique(if (is.null(transform)) targets$nulls else transform(targets$nulls))
  )
}

# Returns the new and the standard intervals, with the price. Rows that differ in df each get a plan.
intervals <- function(model, weights, offsets, belief, dfs, level, max_loss) {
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

  by_one_plan <- function(rows) {
    .Call(
      C_intervals, estimates, covariance, t(weights[rows, , drop = FALSE]), t(restrictions),
      as.double(belief$values), as.double(dfs[rows[1]]), level, as.double(max_loss)
    )
  }
  rows <- seq_along(dfs)
  plans <- if (length(unique(dfs)) == 1) list(rows) else as.list(rows)
  core <- do.call(rbind, lapply(plans, by_one_plan))

  estimate <- drop(weights %*% estimates)
  error <- sqrt(rowSums(weights %*% covariance * weights))
  half_width <- error * stats::qt((1 + level) / 2, dfs)
  data.frame(
    estimate = estimate, std.error = error, df = dfs,
    conf.low = core[, 1], conf.high = core[, 2], p.value = core[, 3],
    standard.low = estimate - half_width, standard.high = estimate + half_width,
    standard.p.value = 2 * stats::pt(-abs(estimate / error), dfs),
    rho = core[, 4], width.if.right = sqrt(core[, 5]), width.at.worst = sqrt(core[, 6]),
    row.names = NULL
  )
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

warn_of_few_df <- function(model, dfs) {
  if (model$is_mixed && min(dfs) < few_df) {
    warning(
      "an interval of this mixed model has only ", signif(min(dfs), 3), " df. Under ", few_df,
      ", the new interval can cover up to 1.3 points less than the standard one: see ?priorci. ",
      "The Python package allows for that, with its argument random",
      call. = FALSE
    )
  }
}

refuse <- function(...) stop(..., call. = FALSE)

# Returns the first few names in quotes, and a count of the rest.
listing <- function(names, most = 12) {
  more <- if (length(names) > most) paste(" and", length(names) - most, "more")
  paste0(paste0('"', utils::head(names, most), '"', collapse = ", "), more)
}
