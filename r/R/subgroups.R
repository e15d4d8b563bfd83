# A treatment's effect in a trial's subgroups, from any function that fits a model.

most_numbers <- 12 # A variable with more is a measurement, unless they count up from 0 or 1.
unbounded <- 100 # The logarithm of a ratio that has a larger error has no finite estimate.

subgroups <- function(formula, data, variables, fit = NULL, ..., versus = NULL, level = 0.95, max_loss = 0.1,
                      simultaneous = FALSE, exponentiate = NULL) {
  check_arguments(level, max_loss, NULL, exponentiate)
  check_flags(simultaneous = simultaneous)
  if (!inherits(formula, "formula") || length(formula) != 3 || !length(terms <- term_labels(formula))) {
    refuse("formula must be the response ~ the treatment + any covariates, such as y ~ arm + age")
  }
  treatment <- all.vars(str2lang(terms[1]))[1]
  if (length(others <- Filter(function(term) treatment %in% all.vars(str2lang(term)), terms[-1]))) {
    refuse("the treatment must be the first term, and in no other, but it is in ", listing(others))
  }
  data <- columns_of(data, c(treatment, variables))
  if (!length(variables) || treatment %in% variables) refuse("variables must name columns other than the treatment")
  data <- data[stats::complete.cases(data[intersect(all.vars(formula), names(data))]), , drop = FALSE]
  data[[treatment]] <- arms <- arms_of(data[[treatment]], versus)
  events <- events_of(eval(formula[[2]], data, environment(formula)))
  has_own_variances <- is.null(fit)
  fit <- if (has_own_variances) stats::lm else match.fun(fit)
  fitted <- function(rows) fit_of_subgroup(formula, data[rows, , drop = FALSE], treatment, fit, ...)

  whole <- fitted(seq_len(nrow(data)))
  effect <- effect_of(whole, exponentiate)
  effects_in <- function(rows, model = tryCatch(suppressWarnings(fitted(rows)), error = identity)) {
    effects_of(model, treatment, arms[rows], events[rows], grepl("atio$", effect), has_own_variances)
  }
  overall <- effects_in(seq_len(nrow(data)), whole)
  if (anyNA(overall$estimate)) refuse("the fit to all the patients has no finite estimate of the treatment's effect")
  found <- do.call(rbind, lapply(variables, function(variable) {
    groups <- split(seq_len(nrow(data)), levels_of(data[[variable]], variable))
    parts <- lapply(groups, effects_in)
    data.frame(variable, level = rep(names(groups), each = nrow(overall)), do.call(rbind, parts))
  }))
  found <- found[order(match(found$first, levels(arms))), ]
  sets <- match(key <- paste(found$first, found$variable), unique(key))
  result <- of_one_effect(found$estimate, found$std.error, found$df, sets, level, max_loss, simultaneous)
  whole_of <- overall[match(found$first, overall$first), ]
  half <- stats::qt((1 + level) / 2, whole_of$df) * whole_of$std.error
  result[c("overall", "overall.low", "overall.high")] <- lapply(-1:1, function(side) whole_of$estimate + side * half)[c(2, 1, 3)]
  result$status[is.na(result$rho)] <- ifelse(found$n.first * found$n.second == 0, "missing cell", "no finite estimate")[is.na(result$rho)]
  if (length(lost <- which(is.na(result$rho)))) {
    warning("there is no interval for ", listing(paste0(found$variable, "=", found$level)[lost]), ": the column status says why", call. = FALSE)
  }
  counts <- grep("^(n|events)\\.", names(found), value = TRUE)
  measure <- paste0(effect, if (nrow(overall) == 1) paste0(", ", overall$first, " vs ", overall$second))
  result <- cbind(found[c("first", "second", counts, "df")], result)
  as_groups(found[c("variable", "level")], result, sets, "variable", effect, measure, level, simultaneous, overall)
}

# Returns the arms as a factor whose first level is the control, in treatment coding.
arms_of <- function(values, versus) {
  arms <- factor(values, ordered = FALSE)
  if (nlevels(arms) < 2 || nlevels(arms) > most_numbers) refuse("the treatment must have from 2 to ", most_numbers, " arms")
  if (is.null(versus)) {
    usual <- grep("^(placebo|control)$", levels(arms), ignore.case = TRUE, value = TRUE)
    versus <- c(if (!is.factor(values)) usual, levels(arms))[1]
  }
  if (length(versus) != 1 || !as.character(versus) %in% levels(arms)) refuse("versus must be one of the arms, ", listing(levels(arms)))
  stats::relevel(arms, as.character(versus))
}

# Returns each patient's event as 0 or 1, or NULL if the response is a measurement.
events_of <- function(response) {
  if (inherits(response, "Surv")) response <- response[, ncol(response)]
  if (is.factor(response) && nlevels(response) == 2) response <- as.integer(response) - 1
  if (is.null(dim(response)) && all(response %in% 0:1)) as.numeric(response)
}

# Returns a variable as a factor, or refuse one that cannot make subgroups.
levels_of <- function(values, name) {
  if (is.character(values)) values[!nzchar(trimws(values))] <- NA
  seen <- sort(unique(values))
  if (length(seen) < 2) refuse('the variable "', name, '" has only one level, so it makes no subgroups: leave it out')
  if (is.numeric(values)) {
    counts <- tabulate(match(values, seen))
    counts_up <- seen[1] %in% 0:1 && all(diff(seen) == 1) && min(counts) > 1
    if (!counts_up && (length(seen) > most_numbers || stats::median(counts) < 2)) {
      refuse(
        'the variable "', name, '" looks continuous: cut it into a few groups, at points chosen in advance. ',
        "If its numbers are names, make it a factor"
      )
    }
  }
  as.factor(values)
}

# Returns the fit to one subgroup, without the terms that are constant there.
fit_of_subgroup <- function(formula, data, treatment, fit, ...) {
  data <- droplevels(data)
  stats::contrasts(data[[treatment]]) <- stats::contr.treatment(levels(data[[treatment]]))
  is_constant <- function(term) {
    columns <- data[intersect(all.vars(str2lang(term)), names(data))]
    length(columns) && all(lengths(lapply(columns, unique)) == 1)
  }
  terms <- term_labels(formula)
  name <- deparse1(as.name(treatment), backtick = TRUE)
  change <- paste(c(". ~ .", Filter(is_constant, terms[-1]), if (terms[1] != name) paste(terms[1], "+", name)), collapse = " - ")
  # Many fits evaluate their call again, so it must hold the data themselves.
  do.call(fit, list(if (change == ". ~ .") formula else stats::update(formula, change), data = data, ...))
}

# Returns what the treatment's coefficient is called, once it is exponentiated if it is a ratio.
effect_of <- function(fit, exponentiate) {
  family <- tryCatch(stats::family(fit), error = function(error) NULL)
  link <- if (inherits(fit, c("polr", "clm"))) sub("logistic", "logit", c(fit$link, fit$method)[1]) else c(family$link, "identity")[1]
  effect <- if (inherits(fit, "coxph")) {
    "Hazard ratio"
  } else if (link == "log") {
    if (grepl("binomial$", family$family)) "Risk ratio" else "Ratio"
  } else if (link == "logit") {
    "Odds ratio"
  }
  if (isFALSE(exponentiate) || (is.null(effect) && is.null(exponentiate))) "Difference" else c(effect, "Ratio")[1]
}

# Returns a row for each arm against the control, with NA where the fit gives no finite estimate.
effects_of <- function(fit, treatment, arms, events, is_ratio, has_own_variances) {
  patients <- c(table(arms))
  rows <- data.frame(first = levels(arms)[-1], second = levels(arms)[1], n.first = patients[-1], n.second = patients[[1]], row.names = NULL)
  if (!is.null(events)) {
    totals <- vapply(split(events, arms), sum, 0)
    rows[c("events.first", "events.second")] <- list(unname(totals[-1]), totals[[1]])
  }
  rows[c("estimate", "std.error", "df")] <- list(NA_real_, NA_real_, Inf)
  model <- if (patients[[1]] && !inherits(fit, "error")) tryCatch(model_of_fit(fit, TRUE), error = function(error) NULL)
  known <- model$coefficients[!is.na(model$coefficients)]
  for (k in seq_len(if (is.null(model$covariance)) 0 else nrow(rows))) {
    weights <- as.numeric(names(known) == paste0(deparse1(as.name(treatment), backtick = TRUE), rows$first[k]))
    error <- sqrt(sum(model$covariance[weights == 1, weights == 1]))
    if (is.finite(error) && error > 0 && !(is_ratio && error > unbounded)) {
      rows[k, c("estimate", "std.error", "df")] <- list(sum(weights * known), error, max(model$df_of(weights), 1))
      if (has_own_variances) rows[k, c("std.error", "df")] <- with_own_variances(fit, treatment, weights, rows[k, c("std.error", "df")])
    }
  }
  rows
}

# Returns the HC2 error of one contrast of a least-squares fit, and its df, as in Welch's test. An arm
# that has no residuals keeps the `pooled` ones.
with_own_variances <- function(fit, treatment, weights, pooled) {
  used <- seq_len(fit$rank)
  frame <- qr.Q(fit$qr)[, used, drop = FALSE]
  on_rows <- frame %*% backsolve(qr.R(fit$qr)[used, used], weights, transpose = TRUE)
  left <- 1 - rowSums(frame^2)
  parts <- rowsum(cbind(on_rows^2 * stats::weighted.residuals(fit)^2 / pmax(left, 1e-9), left), fit$model[[treatment]])
  if (min(parts[, 2]) < 0.5 || !sum(parts[, 1])) {
    return(pooled)
  }
  list(sqrt(sum(parts[, 1])), max(sum(parts[, 1])^2 / sum(parts[, 1]^2 / parts[, 2]), 1))
}
