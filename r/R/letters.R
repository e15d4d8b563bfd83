# Compact letters, for a result that has all the pairs of some means.

# Returns each mean of the grid that the pairs came from, with the rows of its pairs, or NULL.
pairs_of_grid <- function(grid, rows) {
  weights <- grid@misc$con.coef
  means <- grid@misc$orig.grid
  if (is.null(weights) || nrow(weights) != nrow(grid@grid) || NROW(means) != ncol(weights)) {
    return(NULL)
  }
  weights <- weights[rows, , drop = FALSE]
  if (all(rowSums(weights != 0) == 2 & rowSums(weights) == 0)) {
    list(means = means, first = max.col(weights), second = max.col(-weights), by = grid@misc$by.vars)
  }
}

cld.priorci <- function(object, Letters = c(letters, LETTERS), ...) {
  pairs <- attr(object, "pairs")
  has_all <- function(rows) length(rows) == choose(length(unique(c(pairs$first[rows], pairs$second[rows]))), 2)
  groups <- if (length(pairs$first) == nrow(object)) rows_by(pairs$means[pairs$first, , drop = FALSE], pairs$by)
  if (is.null(groups) || !all(vapply(groups, has_all, NA)) || anyNA(object$p.value)) {
    refuse("letters need every pair of means, each estimable: give priorci() the pairs() of an emmGrid")
  }
  null <- attr(object, "null")[1]
  do.call(rbind, lapply(groups, function(rows) {
    first <- pairs$first[rows]
    second <- pairs$second[rows]
    # The means are put in order by how many of the others each exceeds.
    higher <- ifelse(object$estimate[rows] > null, first, second)
    members <- sort(unique(c(first, second)))
    members <- members[order(tabulate(higher, max(members))[members])]
    differs <- object$p.value[rows] < 1 - attr(object, "level")
    sets <- alike_sets(length(members), match(first[differs], members), match(second[differs], members))
    if (ncol(sets) > length(Letters)) refuse("these means need ", ncol(sets), " Letters")
    group <- apply(sets, 1, function(is_in) paste(Letters[which(is_in)], collapse = ""))
    data.frame(pairs$means[members, , drop = FALSE], .group = group, row.names = NULL, check.names = FALSE)
  }))
}

# Returns the largest sets in which no two means differ, as the columns of a logical matrix. This is
# Piepho's (2004) method: a set that holds a differing pair is split, and a set within another goes.
alike_sets <- function(count, first, second) {
  sets <- matrix(TRUE, count, 1)
  for (k in seq_along(first)) {
    has_both <- sets[first[k], ] & sets[second[k], ]
    other <- sets[, has_both, drop = FALSE]
    other[second[k], ] <- FALSE
    sets[first[k], has_both] <- FALSE
    sets <- unique(cbind(sets, other), MARGIN = 2)
    sets <- sets[, rowSums(crossprod(sets) == colSums(sets)) == 1, drop = FALSE]
  }
  sets[, do.call(order, as.data.frame(t(!sets))), drop = FALSE]
}
