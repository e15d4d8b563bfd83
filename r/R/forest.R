# The forest plot, in the same layout as the Python package's.

most_plotted <- 500 # rows
name_letters <- 36 # in a line
reach <- 1.5 # An end is cut off so many usual half-widths beyond the outermost estimate.

# Returns a line for each heading, group and overall effect: its name, its cells of text, and its figures.
forest_lines <- function(x) {
  arms <- attr(x, "arms")
  by <- attr(x, "by")
  sets <- attr(x, "sets")
  words <- function(row, names) paste(vapply(as.list(x)[names], function(column) as.character(column[row]), ""), collapse = ", ")
  p_text <- function(p) ifelse(is.na(p), "", ifelse(p < 0.001, "<0.001", sprintf(ifelse(p < 0.1, "%.3f", "%.2f"), p)))
  counts <- function(of, row) {
    if (!is.null(arms)) {
      vapply(c("first", "second"), function(arm) paste(c(of[[paste0("events.", arm)]][row], of[[paste0("n.", arm)]][row]), collapse = "/"), "")
    }
  }
  lines <- list()
  add <- function(name, kind, row, figures = rep(NA, 3), counts = rep("", 2 * !is.null(arms)), p = "", is_indented = FALSE) {
    lines[[length(lines) + 1]] <<- list(name = name, kind = kind, row = row, figures = figures, counts = counts, p = p, is_indented = is_indented)
  }
  for (rows in split(seq_along(sets), sets)) {
    top <- rows[1]
    overall <- c(x$overall[top], x$overall.low[top], x$overall.high[top])
    p <- p_text(x$interaction.p.value[top])
    if (!is.null(arms) && match(x$first[top], x$first) == top) {
      name <- paste0(if (nrow(arms) > 1) paste0(x$first[top], " vs ", x$second[top], ", "), "All patients")
      add(name, "overall", top, overall, counts(arms, match(x$first[top], arms$first)))
    }
    if (length(by)) add(words(top, by), "heading", top, p = p)
    for (row in rows) {
      figures <- c(x$estimate[row], x$conf.low[row], x$conf.high[row])
      add(words(row, setdiff(attr(x, "labels"), by)), "group", row, figures, counts(x, row), is_indented = length(by) > 0)
    }
    if (is.null(arms) && nzchar(p)) add("Overall", "overall", top, overall, NULL, if (length(by)) "" else p, length(by) > 0)
  }
  field <- function(name) sapply(lines, `[[`, name)
  figures <- t(field("figures"))
  half <- stats::median(figures[, 3] - figures[, 2], na.rm = TRUE) / 2
  places <- if (attr(x, "is_transformed") && half > 0.05) 2 else max(0, 1 - floor(log10(half)))
  text <- do.call(sprintf, c("%s (%s to %s)", lapply(1:3, function(k) formatC(figures[, k], places, format = "f"))))
  status <- x$status[field("row")]
  text[is.na(figures[, 2])] <- ifelse(status %in% c("missing estimate", "unusable row"), status, "not estimable")[is.na(figures[, 2])]
  text[field("kind") == "heading"] <- ""
  cells <- cbind(if (!is.null(arms)) t(field("counts")), text, field("p"))
  arm_names <- if (NROW(arms) > 1) c("first arm", "second arm") else c(arms$first, arms$second)
  colnames(cells) <- c(
    if (!is.null(arms)) paste0(arm_names, if (is.null(arms$events.first)) "\nn" else "\nevents/n"),
    paste0(attr(x, "effect"), "\n(", 100 * attr(x, "level"), "% CI)"), "P for\ninteraction"
  )
  list(name = field("name"), kind = field("kind"), row = field("row"), is_indented = field("is_indented"), figures = figures, cells = cells)
}

plot.priorci_groups <- function(x, xlab = attr(x, "measure"), cex = 0.8, ...) {
  if (!is_whole(x) || nrow(x) > most_plotted) refuse("a forest plot needs a whole result, of at most ", most_plotted, " rows")
  lines <- forest_lines(x)
  names <- vapply(lines$name, function(name) paste(strwrap(name, name_letters), collapse = "\n"), "")
  heights <- 0.3 + lengths(strsplit(names, "\n")) + 0.3 * (lines$kind != "group" & !lines$is_indented)
  y <- cumsum(heights) - (0.3 + lengths(strsplit(names, "\n"))) / 2
  names <- paste0(ifelse(lines$is_indented, "   ", ""), ifelse(lines$is_indented, gsub("\n", "\n   ", names), names))
  is_bold <- lines$kind != "group" & !lines$is_indented
  columns <- cbind(Subgroup = names, lines$cells)

  # The type shrinks until the columns and the rows fit the device.
  previous <- graphics::par("mai", "xpd", "yaxs", "xaxs")
  on.exit(graphics::par(previous))
  inches <- graphics::par("fin")
  widths <- apply(rbind(colnames(columns), columns), 2, function(texts) max(graphics::strwidth(texts, "inches", font = 2))) + 0.15
  line <- graphics::par("cin")[2] * graphics::par("cex")
  cex <- min(cex, 0.7 * inches[1] / sum(widths), inches[2] / (line * (0.85 * sum(heights) + 6)))
  widths <- widths * cex
  left <- seq_len(ncol(columns) - 2)
  spare <- max(inches[2] - cex * line * (1.3 * sum(heights) + 6), 0)
  graphics::par(mai = c(3.5 * cex * line + spare, sum(widths[left]) + 0.2, 2.5 * cex * line, sum(widths[-left]) + 0.1), xpd = NA, xaxs = "i", yaxs = "i")
  is_ratio <- attr(x, "is_transformed")
  precision <- 1 / with(on_working_scale(x), standard.high - standard.low)
  limits <- forest_limits(if (is_ratio) log(lines$figures) else lines$figures)
  limits <- if (is_ratio) exp(limits) else limits
  graphics::plot(NA, xlim = limits, ylim = c(sum(heights), 0), log = if (is_ratio) "x" else "", axes = FALSE, ann = FALSE, ...)
  graphics::segments(limits[1], sum(heights), limits[2])
  graphics::axis(1, cex.axis = cex, mgp = c(2, 0.5, 0) * cex, tcl = -0.3, labels = format(graphics::axTicks(1), drop0trailing = TRUE, trim = TRUE), at = graphics::axTicks(1), xpd = FALSE)
  graphics::mtext(xlab, 1, 1.9 * cex, cex = cex * graphics::par("cex"))

  edges <- graphics::grconvertX(0:1, "npc", "inches")
  ends <- c(edges[1] - 0.1 - sum(widths[left]) + c(0, cumsum(widths[left])[-1]), edges[2] + cumsum(widths[-left]))
  ends <- graphics::grconvertX(ends, "inches")
  for (k in seq_along(ends)) {
    graphics::text(ends[k], -0.3, colnames(columns)[k], adj = c(k > 1, 0), font = 2, cex = cex)
    graphics::text(ends[k], y, columns[, k], adj = c(k > 1, 0.5), font = 1 + (is_bold & (k == 1 | lines$kind == "overall")), cex = cex)
  }
  graphics::segments(ends[1], 0, ends[length(ends)])
  graphics::segments(attr(x, "null"), 0, y1 = sum(heights), col = "grey35")
  is_group <- lines$kind == "group"
  sections <- (if (is.null(attr(x, "arms"))) attr(x, "sets") else x$first)[lines$row]
  for (k in which(lines$kind == "overall")) {
    span <- range(y[sections == sections[k] & lines$kind != "heading"])
    graphics::segments(lines$figures[k, 1], span[1] - 0.5, y1 = span[2] + 0.5, lty = 2, col = "grey35")
    graphics::polygon(pmin(pmax(lines$figures[k, c(2, 1, 3, 1)], limits[1]), limits[2]), y[k] + c(0, -0.35, 0, 0.35), col = "black")
  }
  draw_intervals(lines$figures[is_group, 2], lines$figures[is_group, 3], y[is_group])
  shown <- which(is_group & lines$figures[, 1] >= limits[1] & lines$figures[, 1] <= limits[2])
  sizes <- pmax(0.5, 2 * precision[lines$row[shown]] / max(precision, na.rm = TRUE))
  graphics::points(lines$figures[shown, 1], y[shown], pch = 15, cex = cex * sizes)
  invisible(x)
}

# Returns the axis's ends on the working scale. They hold the null, but not a few wild ends.
forest_limits <- function(figures) {
  halves <- (figures[, 3] - figures[, 2]) / 2
  usual <- stats::median(halves, na.rm = TRUE)
  estimates <- range(figures[which(halves < 10 * usual), 1], 0)
  ends <- range(figures[, 2:3], 0, na.rm = TRUE)
  limits <- c(max(ends[1], estimates[1] - reach * usual), min(ends[2], estimates[2] + reach * usual))
  limits + c(-0.06, 0.06) * diff(limits)
}
