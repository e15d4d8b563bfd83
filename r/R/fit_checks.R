# Whether a fit can be used, and on how many degrees of freedom.

enough_groups <- 30 # From here, a normal reference loses only about one point of 95%.
diverging <- 0.1 # In the linear predictor. A separated fit's next step is about 1.

refuse_unusable <- function(fit) {
  if (inherits(fit, c("coxph.penal", "survreg.penal"))) {
    refuse(
      "the fit is penalised, so its estimates are biased, and no interval from them keeps its ",
      "coverage: fit the model again with no penalty"
    )
  }
  if (!has_converged(fit)) {
    refuse(
      "the fit did not converge: allow it more iterations, or simplify the model. If some group has ",
      "only successes or only failures, no finite estimate exists"
    )
  }
}

has_converged <- function(fit) {
  if (inherits(fit, "merMod")) {
    return(fit@optinfo$conv$opt == 0)
  }
  if (inherits(fit, "glmmTMB")) {
    return(fit$fit$convergence == 0 && isTRUE(fit$sdr$pdHess))
  }
  if (!class(fit)[1] %in% c("glm", "negbin")) {
    return(TRUE)
  }
  if (!fit$converged || !fit$family$link %in% c("logit", "probit", "cloglog", "log")) {
    return(fit$converged)
  }
  used <- fit$weights > 0
  root <- sqrt(fit$weights[used])
  max(abs(qr.fitted(fit$qr, root * fit$residuals[used]) / root)) < diverging
}

# Returns the one df that the fit's intervals should have, or NULL if that is not known.
df_of_fit <- function(fit) {
  kind <- class(fit)[1]
  if (kind %in% c("lm", "aov")) {
    return(checked_residual_df(fit))
  }
  if (kind %in% c("glm", "negbin")) {
    is_fixed <- kind == "negbin" || fit$family$family %in% c("binomial", "poisson")
    return(if (is_fixed) Inf else checked_residual_df(fit))
  }
  if (inherits(fit, c("glmerMod", "glmmTMB"))) {
    groups <- if (isS4(fit)) fit@flist else fit$modelInfo$reTrms$cond$flist
    few <- Filter(function(group) nlevels(factor(group)) < enough_groups, as.list(groups))
    return(min(vapply(few, df_between, 0, stats::model.matrix(fit)), Inf))
  }
  if (inherits(fit, "coxph") && !is.null(fit$naive.var)) {
    frame <- tryCatch(stats::model.frame(fit), error = function(error) NULL)
    if (!is.null(frame[["(cluster)"]])) {
      return(max(nlevels(factor(frame[["(cluster)"]])) - 1, 1))
    }
  }
  if (inherits(fit, c("coxph", "survreg", "polr", "clm"))) {
    return(Inf)
  }
  if (!inherits(fit, mixed_classes)) df_in_confint(fit)
}

# Returns the number of groups, less the terms that are constant within each of them.
df_between <- function(group, design) {
  design <- as.matrix(design)
  within <- design - design[match(group, group), , drop = FALSE]
  df <- nlevels(factor(group)) - qr(design)$rank + qr(within)$rank
  if (df < 1) refuse("the fit's groups leave no degrees of freedom between them: give df")
  df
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

# Returns the df of a covariance that the user gave, or NULL if they are the fit's own. A bare matrix
# does not say whether it is clustered, so unless it is plainly not, the df are asked for.
df_of_covariance <- function(fit, covariance) {
  clusters <- attr(covariance, "cluster")
  if (!is.null(clusters)) {
    return(max(nlevels(factor(clusters)) - 1, 1))
  }
  is_multiple <- function(make) {
    own <- tryCatch(as.matrix(make()), error = function(error) NULL)
    names <- intersect(rownames(covariance), rownames(own)[!is.na(diag(own))])
    scaled <- function(matrix) as.matrix(matrix)[names, names] / matrix[names[1], names[1]]
    length(names) > 1 && isTRUE(all.equal(c(scaled(covariance)), c(scaled(own)), tolerance = 1e-6))
  }
  is_robust <- function(type) is_multiple(function() sandwich::vcovHC(fit, type))
  if (!is_multiple(function() covariance_of(fit)) && is.null(Find(is_robust, paste0("HC", c(0, 2:5, "4m"))))) {
    refuse(
      "this covariance is not the fit's own, so its degrees of freedom are unknown: give df. For ",
      "clustered errors they are the clusters less 1, and otherwise the fit's residual df"
    )
  }
}
