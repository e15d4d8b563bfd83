# Targets and beliefs, as the user writes them, turned into matrices of weights. Names are the only
# way in which a weight is ever matched to a coefficient.

# Returns a matrix with a labelled row for each contrast, and a column for each of those names.
contrast_matrix <- function(given, names, argument) {
  if (is.data.frame(given)) given <- as.matrix(given)
  if (is.matrix(given)) {
    contrasts <- lapply(seq_len(nrow(given)), function(i) stats::setNames(given[i, ], colnames(given)))
    given <- stats::setNames(contrasts, rownames(given))
  }
  if (is.character(given)) given <- as.list(given)
  if (!is.list(given)) given <- list(given)
  if (!length(given)) refuse(argument, " is empty")
  weights <- do.call(rbind, lapply(given, contrast_row, names, argument))
  labels <- apply(weights, 1, contrast_label)
  is_named <- if (is.null(names(given))) FALSE else nzchar(names(given))
  labels[is_named] <- names(given)[is_named]
  rownames(weights) <- labels
  weights
}

# Returns one contrast's weight for each of those names, from one name or a named vector.
contrast_row <- function(given, names, argument) {
  if (is.character(given) && length(given) == 1) given <- stats::setNames(1, given)
  if (!is.numeric(given) || !has_names(names(given))) {
    refuse(
      "each contrast in ", argument, " must be a coefficient's name, or weights that each have one, ",
      "as in c(a = 1, b = -1). The coefficients are ", listing(names)
    )
  }
  unknown <- setdiff(names(given), names)
  if (length(unknown)) {
    refuse(argument, " names ", listing(unknown), ", but the coefficients are ", listing(names))
  }
  if (!all(is.finite(given)) || all(given == 0)) {
    refuse("the weights of each contrast in ", argument, " must be finite, and not all 0")
  }
  replace(stats::setNames(numeric(length(names)), names), names(given), given)
}

# Returns a label such as "a - 2*b".
contrast_label <- function(weights) {
  weights <- weights[weights != 0]
  weights <- weights[order(weights < 0)]
  sizes <- ifelse(abs(weights) == 1, "", paste0(signif(abs(weights), 4), "*"))
  terms <- paste0(ifelse(weights < 0, "- ", "+ "), sizes, names(weights), collapse = " ")
  sub("^\\+ ", "", terms)
}

# Returns the belief that weights %*% coefficients + offsets = values, with a phrase for it.
belief_of <- function(model, prior, value) {
  offsets <- 0
  if (inherits(prior, "formula")) {
    rows <- restrictions_of_terms(model, prior)
    weights <- `colnames<-`(rows[, -ncol(rows), drop = FALSE], names(model$coefficients))
    rownames(weights) <- apply(weights, 1, contrast_label)
    offsets <- rows[, ncol(rows)]
    subject <- paste("the effect", paste(term_labels(prior), collapse = " + "))
  } else if (inherits(prior, "emmGrid")) {
    if (!isTRUE(all.equal(unname(prior@bhat), unname(model$coefficients)))) {
      refuse("prior is an emmGrid, so it must come from the same fit as the targets")
    }
    rows <- shown_rows(prior)
    weights <- prior@linfct[rows, , drop = FALSE]
    offsets <- offsets_of(prior)[rows]
    subject <- paste("the", length(rows), "contrasts in prior")
    if (length(rows) == 1) subject <- "the contrast in prior"
  } else {
    weights <- contrast_matrix(prior, names(model$coefficients), "prior")
    subject <- paste(rownames(weights), collapse = ", ")
  }
  values <- believed_values(value, weights)
  belief <- estimable_part(model, cbind(weights, offsets, values))
  belief$words <- paste(subject, "=", paste(if (length(unique(values)) > 1) values else values[1], collapse = ", "))
  belief
}

# Returns what each restriction is believed to equal. Values that have names are matched by them.
believed_values <- function(value, weights) {
  if (!is.numeric(value) || !all(is.finite(value)) || !length(value) %in% c(1, nrow(weights))) {
    refuse("value must be one finite number, or one for each of the ", nrow(weights), " rows of prior")
  }
  if (nrow(weights) == 1 || is.null(names(value))) {
    return(rep_len(value, nrow(weights)))
  }
  if (!has_names(names(value)) || !setequal(names(value), rownames(weights))) {
    refuse("the names of value must be those of the rows of prior: ", listing(rownames(weights)))
  }
  unname(value[rownames(weights)])
}

# Returns the combinations of the restrictions that can be estimated, since any part of a belief is a
# belief. Each row of `rows` has a restriction's weights, and then its offset and its value.
estimable_part <- function(model, rows) {
  count <- length(model$coefficients)
  weights_in <- function(rows) rows[, seq_len(count), drop = FALSE]
  rows <- rows[rowSums(abs(weights_in(rows))) > 1e-12, , drop = FALSE]
  if (!nrow(rows)) refuse(already_left_out("what prior names"))
  hidden <- hidden_parts(model, weights_in(rows))
  if (any(abs(hidden) > visible_share)) {
    rank <- qr(weights_in(rows))$rank
    parts <- svd(hidden, nu = nrow(rows))
    rows <- crossprod(parts$u[, -seq_len(sum(parts$d > visible_share)), drop = FALSE], rows)
    rows <- rows[rowSums(abs(weights_in(rows))) > visible_share, , drop = FALSE]
    if (!nrow(rows)) refuse("no part of the belief can be estimated, as its coefficients are aliased")
    message(
      "Only ", qr(weights_in(rows))$rank, " of the belief's ", rank, " restrictions can be estimated, ",
      "and that part is used."
    )
  }
  list(
    weights = weights_in(rows)[, !is.na(model$coefficients), drop = FALSE],
    offsets = rows[, count + 1], values = rows[, count + 2]
  )
}

already_left_out <- function(what) {
  paste0(
    "the model already leaves out ", what, ", and so takes the belief as certain. Fit it with that ",
    "term, as in y ~ a * b, so that the data can contradict the belief"
  )
}
