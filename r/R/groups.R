# Independent estimates that are believed to be of one effect. The statistics are the core's.

width_in_errors <- 2 * stats::qnorm(0.975) # of a 95% interval
# Asymmetry is the difference of an interval's two arms, over its width, beyond what rounding allows.
far_from_symmetric <- 0.1
nearly_symmetric <- 0.01
summary_label <- paste0(
  "^(overall|all|total|pooled|combined|summary|subtotal|(fixed|random|common)[ -]effects?|[fr]e)",
  "( (patients|participants|subjects|studies|trials|users|effect|estimate|model))?( ?\\(.*\\))?$"
)

from_groups <- function(data, estimate, se = NULL, limits = NULL, ratio = FALSE, label = NULL, by = NULL,
                        level = 0.95, max_loss = 0.1, simultaneous = FALSE) {
  check_arguments(level, max_loss, NULL, NULL)
  check_flags(ratio = ratio, simultaneous = simultaneous)
  if (length(estimate) != 1 || !paste(length(se), length(limits)) %in% c("1 0", "0 2")) {
    refuse("name the estimates' column, and either se or the two columns of 95% limits")
  }
  data <- columns_of(data, c(estimate, se, limits, label, by))
  numbers <- data[c(estimate, se, limits)]
  if (length(text <- names(Filter(Negate(is.numeric), numbers)))) refuse("the column ", listing(text), " must hold numbers")
  keys <- lapply(data[by], function(key) match(key, unique(key)))
  sets <- Reduce(function(a, b) match(both <- (a - 1) * max(b) + b, unique(both)), keys, rep(1L, nrow(data)))

  faults <- faults_of_groups(numbers, ratio)
  faults[["has no value of by"]] <- !stats::complete.cases(data[c(by, estimate)]) & !is.na(numbers[[1]])
  for (name in label) {
    faults[["looks like a summary of the other rows, and so is not independent of them: remove it"]] <-
      is_summary(data[[name]], numbers[[1]], sets)
  }
  is_faulty <- logical(nrow(data))
  for (fault in names(faults)) {
    rows <- which(faults[[fault]])
    if (length(rows) && is.null(by)) refuse("row ", rows[1], " ", fault)
    is_faulty[rows] <- TRUE
  }
  numbers[is_faulty, ] <- NA
  on_working_scale <- if (ratio) log else identity
  errors <- if (is.null(se)) (on_working_scale(numbers[[3]]) - on_working_scale(numbers[[2]])) / width_in_errors else numbers[[2]]
  found <- of_one_effect(on_working_scale(numbers[[1]]), errors, NULL, sets, level, max_loss, simultaneous)
  found$status[is.na(found$rho)] <- "missing estimate"
  found$status[is_faulty] <- "unusable row"
  if (anyNA(found$rho)) {
    warning(sum(is.na(found$rho)), " of the rows got no interval: the column status says why", call. = FALSE)
  }
  names <- if (is.null(label)) data.frame(data[by], row = seq_len(nrow(data)), check.names = FALSE) else data[c(by, label)]
  as_groups(names, found, sets, by, if (ratio) "Ratio" else "Estimate", estimate, level, simultaneous)
}

check_flags <- function(...) {
  wrong <- names(Filter(function(flag) !isTRUE(flag) && !isFALSE(flag), list(...)))
  if (length(wrong)) refuse(wrong[1], " must be TRUE or FALSE")
}

# Returns the data as a plain data frame, once it is shown to have rows and those columns.
columns_of <- function(data, names) {
  data <- as.data.frame(data, check.names = FALSE)
  if (length(lacking <- setdiff(names, names(data)))) {
    refuse("there is no column ", listing(lacking), "; the columns are ", listing(names(data)))
  }
  if (!nrow(data)) refuse("the data have no rows")
  data
}

# Returns which rows have each fault, in a list that is named by the faults.
faults_of_groups <- function(numbers, ratio) {
  estimate <- numbers[[1]]
  faults <- list(
    "has an estimate, but no finite error or limits" = !is.na(estimate) & !is.finite(Reduce(`+`, numbers)),
    "has a ratio or a limit that is not positive" = ratio & (estimate <= 0 | (length(numbers) == 3 & numbers[[2]] <= 0))
  )
  if (length(numbers) == 2) {
    return(c(faults, list("has a standard error that is not positive" = numbers[[2]] <= 0)))
  }
  is_outside <- estimate < numbers[[2]] | estimate > numbers[[3]] | numbers[[2]] >= numbers[[3]]
  faults[["has limits that are equal, or that do not hold its estimate"]] <- is_outside
  seen <- unlist(utils::head(numbers, 200))
  places <- Position(function(k) all(abs(seen - round(seen, k)) < 1e-12, na.rm = TRUE), 0:12, nomatch = 13) - 1
  rounding <- 0.51 * 10^-places
  asymmetry <- function(v, e) (abs(v[[2]] + v[[3]] - 2 * v[[1]]) - 2 * e[[1]] - e[[2]] - e[[3]]) / (v[[3]] - v[[2]])
  both <- list(asymmetry(numbers, rep(list(rounding), 3)), asymmetry(suppressWarnings(lapply(numbers, log)), lapply(numbers, function(v) rounding / v)))
  own <- replace(both[[1 + ratio]], is_outside, NA)
  fits_other <- both[[2 - ratio]] < nearly_symmetric & !is.na(both[[2 - ratio]])
  fault <- paste0("has limits that are symmetric on the other scale: give ratio = ", !ratio)
  if (all(fits_other[!is.na(own)]) && length(rows <- which(own > 2 * nearly_symmetric)) > 1) refuse("row ", rows[1], " ", fault)
  faults[[fault]] <- own > far_from_symmetric & fits_other
  if (length(rows <- which(own > far_from_symmetric & !fits_other))) {
    warning("the limits of row ", rows[1], " are far from symmetric, so its standard error is rough: check them", call. = FALSE)
  }
  faults
}

# Returns which rows are named as a summary is, and lie among the others of their set.
is_summary <- function(labels, estimates, sets) {
  distinct <- unique(labels)
  is_named <- labels %in% distinct[grepl(summary_label, trimws(distinct), ignore.case = TRUE)]
  if (!any(is_named)) {
    return(is_named)
  }
  others <- function(extreme, none) stats::ave(replace(estimates, is_named | is.na(estimates), none), sets, FUN = extreme)
  is_named & estimates >= others(min, Inf) & estimates <= others(max, -Inf)
}

# Returns the intervals on the working scale, with each set's test and its overall effect.
of_one_effect <- function(estimate, error, dfs, sets, level, max_loss, simultaneous) {
  core <- .Call(
    C_groups, as.double(estimate), as.double(error), as.double(if (any(is.finite(dfs))) dfs),
    as.integer(sets) - 1L, level, as.double(max_loss), simultaneous
  )
  first <- match(seq_len(max(sets)), sets)
  df <- replace(core[first, 11] - 1, core[first, 11] < 2, NA)
  share <- core[first, 13] / (df * (df + 2)) # This is Welch's, and is 0 if the errors are known.
  test <- stats::pf(core[first, 12] / df / (1 + 2 * (df - 1) * share), df, 1 / (3 * share), lower.tail = FALSE)
  half <- stats::qnorm((1 + level) / 2) * core[, 10]
  list2DF(list(
    estimate = estimate, std.error = error, conf.low = core[, 1], conf.high = core[, 2], p.value = core[, 3],
    standard.low = core[, 4], standard.high = core[, 5], standard.p.value = core[, 6], rho = core[, 7],
    interaction.p.value = test[sets], overall = core[, 9], overall.low = core[, 9] - half, overall.high = core[, 9] + half,
    status = c("ok", "standard")[1 + (core[, 7] == 0)]
  ))
}

# Returns the result. `by` names the columns that head its sets, and `arms` the columns of a trial's counts.
as_groups <- function(names, found, sets, by, effect, measure, level, simultaneous, arms = NULL) {
  is_ratio <- grepl("atio$", effect)
  ends <- c("estimate", "conf.low", "conf.high", "standard.low", "standard.high", "overall", "overall.low", "overall.high")
  if (is_ratio) found[ends] <- lapply(found[ends], exp)
  names(names) <- utils::tail(make.unique(c(names(found), names(names))), length(names))
  structure(
    list2DF(c(names, found)),
    class = c("priorci_groups", "priorci", "data.frame"),
    level = level, labels = names(names), by = names(names)[seq_along(by)], sets = sets, simultaneous = simultaneous,
    effect = effect, measure = measure, arms = arms, is_transformed = is_ratio, null = as.numeric(is_ratio)
  )
}

print.priorci_groups <- function(x, digits = 3, ...) {
  if (!is_whole(x) || nrow(x) > most_plotted) {
    return(print(as.data.frame(as.list(x), check.names = FALSE), digits = digits, ...))
  }
  lines <- forest_lines(x)
  cat(
    if (attr(x, "simultaneous")) "Simultaneous " else "Individual ", 100 * attr(x, "level"), "% confidence intervals: ",
    attr(x, "measure"), "\nPrior belief: the effect is the same in every group of a set\n\n",
    sep = ""
  )
  cells <- apply(rbind(gsub("\n", " ", colnames(lines$cells)), lines$cells), 2, format, justify = "right")
  names <- format(c("", paste0(ifelse(lines$is_indented, "  ", ""), lines$name)))
  writeLines(trimws(paste(names, apply(cells, 1, paste, collapse = "  ")), "right"))
  ratios <- with(on_working_scale(x), (conf.high - conf.low) / (standard.high - standard.low))
  change <- exp(mean(log(ratios), na.rm = TRUE)) - 1
  writeLines(c(
    "",
    sprintf("On these data the new intervals are %.1f%% %s than the standard ones.", 100 * abs(change), if (change < 0) "narrower" else "wider"),
    "Report the new result even if it is wider: picking afterwards voids coverage. It is no one-sided test."
  ))
  invisible(x)
}

# Returns whether a result still has all its rows and columns.
is_whole <- function(x) length(attr(x, "sets")) == nrow(x) && all(c("status", "conf.low", attr(x, "labels")) %in% names(x))

on_working_scale <- function(x) {
  ends <- as.list(x)[c("conf.low", "conf.high", "standard.low", "standard.high")]
  if (attr(x, "is_transformed")) lapply(ends, log) else ends
}
