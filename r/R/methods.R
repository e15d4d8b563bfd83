# The methods of a result. A rule is made for one level, so none of them can give another.

check_level <- function(x, level) {
  if (!isTRUE(all.equal(level, attr(x, "level")))) {
    refuse(
      "these intervals were made for the level ", attr(x, "level"), ", and cannot be rescaled: call ",
      "priorci() with the level that you chose in advance"
    )
  }
}

# Returns a label for each row, such as "A - B, L".
row_labels <- function(x) do.call(paste, c(unname(as.list(x)[attr(x, "labels")]), sep = ", "))

print.priorci <- function(x, digits = 3, level = attr(x, "level"), ...) {
  shown <- c("estimate", "conf.low", "conf.high", "p.value", "standard.low", "standard.high")
  price <- c("width.if.right", "width.at.worst", "power.if.right", "power.at.worst")
  if (is.null(attr(x, "level")) || !nrow(x) || !all(c(shown, price) %in% names(x))) {
    return(NextMethod()) # This is only a part of a result.
  }
  check_level(x, level)
  approximation <- attr(x, "approximation")
  cat(
    if (is.null(attr(x, "by"))) "Individual " else "Simultaneous ",
    if (!is.null(approximation)) "approximate ", 100 * level, "% confidence intervals",
    if (length(attr(x, "by"))) c(", within each ", paste(attr(x, "by"), collapse = " and ")), "\n",
    "Prior belief: ", attr(x, "belief"), "\n\n",
    sep = ""
  )
  has_own_dfs <- length(unique(signif(stats::na.omit(x$df), digits))) > 1
  numbers <- format(as.matrix(as.data.frame(x)[setdiff(shown, "p.value")]), digits = digits)
  table <- data.frame(
    as.list(x)[attr(x, "labels")],
    estimate = numbers[, 1],
    "new interval" = paste(numbers[, 2], "to", numbers[, 3]),
    "standard interval" = paste(numbers[, 4], "to", numbers[, 5]),
    "new p" = vapply(x$p.value, format, "", digits = 2),
    check.names = FALSE
  )
  if (has_own_dfs) table$df <- x$df
  print(table, digits = digits, row.names = FALSE, ...)
  df <- signif(x$df[!is.na(x$df)][1], 4)
  gain <- 1 - exp(mean(log(x$width.if.right), na.rm = TRUE))
  cost <- max(x$width.at.worst, 1, na.rm = TRUE) - 1
  writeLines(c(
    "",
    if (!has_own_dfs && is.finite(df)) paste("The errors have", df, "df."),
    approximation,
    if (anyNA(x$estimate)) "A row of NA cannot be estimated.",
    sprintf("On average %.1f%% narrower if the belief is right, and %.1f%% wider at worst.", 100 * gain + 0, 100 * cost),
    sprintf(
      "80%% power becomes %.1f%% if it is right, and %.1f%% at worst.",
      100 * mean(x$power.if.right, na.rm = TRUE), 100 * min(x$power.at.worst, na.rm = TRUE)
    ),
    sprintf(
      "Whatever the data, a new interval is never over %g%% wider%s.",
      ceiling(1000 * (sqrt(1 + attr(x, "max_loss")) - 1)) / 10,
      if (isTRUE(attr(x, "is_transformed"))) " on the scale of the link" else ""
    ),
    "The intervals are two-sided, and give no one-sided test.",
    "Report the new result even if it is wider: picking afterwards voids coverage."
  ))
  invisible(x)
}

confint.priorci <- function(object, parm, level = attr(object, "level"), ...) {
  check_level(object, level)
  ends <- cbind(conf.low = object$conf.low, conf.high = object$conf.high)
  rownames(ends) <- row_labels(object)
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

tidy.priorci <- function(x, conf.int = TRUE, conf.level = attr(x, "level"), exponentiate = NULL, ...) {
  check_level(x, conf.level)
  if (!is.null(exponentiate) && !identical(exponentiate, attr(x, "is_transformed"))) {
    refuse("the scale of these intervals is fixed: give exponentiate to priorci() itself")
  }
  data.frame(as.list(x), check.names = FALSE)
}

# Results may differ in their level and their belief, which a result has only one of.
rbind.priorci <- function(..., deparse.level = 1) {
  plain <- lapply(list(...), function(x) if (inherits(x, "priorci")) tidy.priorci(x) else x)
  do.call(rbind.data.frame, plain)
}

plot.priorci <- function(x, level = attr(x, "level"), xlab = "estimate", ...) {
  check_level(x, level)
  labels <- row_labels(x)
  y <- rev(seq_along(labels))
  null <- attr(x, "null")
  ends <- c(x$conf.low, x$conf.high, x$standard.low, x$standard.high)
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(labels, "inches")) + 0.4
  previous <- graphics::par(mai = margins)
  on.exit(graphics::par(previous))

  is_ratio <- isTRUE(attr(x, "is_transformed")) && isTRUE(null == 1) && all(ends >= 0, na.rm = TRUE)
  drawn <- c(ends, x$estimate, null)
  drawn <- drawn[is.finite(drawn) & (drawn > 0 | !is_ratio)]
  if (!is_ratio && !isTRUE(null == 0)) drawn <- setdiff(drawn, null)
  defaults <- list(
    x = range(drawn), y = c(0.5, length(y) + 0.5), type = "n", xlab = xlab, ylab = "",
    yaxt = "n", bty = "l", log = if (is_ratio) "x" else ""
  )
  do.call(graphics::plot, utils::modifyList(defaults, list(...)))
  graphics::axis(2, y, labels, las = 1, tick = FALSE)
  if (is_ratio || isTRUE(null == 0)) graphics::abline(v = null, lty = 2, col = "grey50")
  draw_intervals(x$conf.low, x$conf.high, y + 0.12, lwd = 2.5)
  graphics::points(x$estimate, y + 0.12, pch = 19)
  draw_intervals(x$standard.low, x$standard.high, y - 0.12, col = "grey50")
  graphics::points(x$estimate, y - 0.12, pch = 22, col = "grey50", bg = "white")
  graphics::legend(
    "bottom", paste0(c("new ", "standard "), 100 * level, "%"),
    lwd = c(2.5, 1), pch = c(19, 22), col = c("black", "grey50"), pt.bg = "white", horiz = TRUE,
    bty = "n", inset = c(0, 1), xpd = TRUE
  )
  invisible(x)
}

autoplot.priorci <- function(object, ...) {
  kinds <- c("new", "standard")
  labels <- row_labels(object)
  rows <- data.frame(
    label = factor(rep(labels, 2), rev(unique(labels))), estimate = rep(object$estimate, 2),
    low = c(object$conf.low, object$standard.low), high = c(object$conf.high, object$standard.high),
    interval = factor(rep(kinds, each = nrow(object)), rev(kinds)) # The last level is drawn on top.
  )
  null <- attr(object, "null")[1]
  is_ratio <- isTRUE(attr(object, "is_transformed")) && isTRUE(null == 1) && all(rows$low > 0, na.rm = TRUE)
  columns <- c(x = "estimate", y = "label", xmin = "low", xmax = "high", colour = "interval", shape = "interval")
  legend <- paste0(100 * attr(object, "level"), "% interval")
  ggplot2::ggplot(rows, do.call(ggplot2::aes, lapply(columns, as.name))) +
    (if (is_ratio || isTRUE(null == 0)) ggplot2::geom_vline(xintercept = null, linetype = 2, colour = "grey50")) +
    ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.5), na.rm = TRUE) +
    ggplot2::scale_colour_manual(legend, values = c(new = "black", standard = "grey55"), breaks = kinds) +
    ggplot2::scale_shape_manual(legend, values = c(new = 19, standard = 15), breaks = kinds) +
    (if (is_ratio) ggplot2::scale_x_log10()) +
    ggplot2::labs(y = NULL)
}

# Draws a line for each interval. An end that runs off the plot gets an arrow at its edge.
draw_intervals <- function(low, high, y, ...) {
  edges <- graphics::grconvertX(0:1, "npc")
  left <- pmax(low, edges[1])
  right <- pmin(high, edges[2])
  heads <- (low < left) + 2 * (high > right)
  for (row in which(left < right)) {
    graphics::arrows(left[row], y[row], right[row], code = heads[row], length = 0.08, ...)
  }
}
