"""Levels that are not levels, but the totals of a table's other rows."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._files.summary_rows import ALSO_A_SETTING, SUMMARY_WORD, rounding
from .._spelling import shown
from .columns import Levels

# These can be real levels, as "both" is beside two drugs. So the counts must show a total.
_COLLECTIVE = re.compile(
    r"(all|both|combined|pooled|everyone|entire|whole|alle|tous|todos)\b.*|.*\b(combined|pooled)",
    re.IGNORECASE,
)
_RARE = 0.5  # A level with no more than this share of the usual number of rows.
_MOST_ROUNDED = 100  # So many values show to how many digits a column was written.


class Amounts(NamedTuple):
    """What adds up in a total, with an entry for each row."""

    stated: Array  # The response as it was written.
    sizes: Array | None  # The runs, trials or exposure, unless each row is one run.
    are_means: bool  # The response is the mean of its row's runs, and is not their sum.

    def of_rows(self, rows: Indices | None) -> Amounts:
        """Return the amounts of those rows, or of all for None."""
        if rows is None:
            return self
        sizes = None if self.sizes is None else self.sizes[rows]
        return Amounts(self.stated[rows], sizes, self.are_means)


def total_level(levels: Levels, others: Indices, amounts: Amounts | None) -> int | None:
    """Return the position of a level whose rows summarise those of the others, or None.

    `others` has each row's combination of the other factors. A word such as Total needs only a
    little evidence, as few real levels have that name.
    """
    if len(levels.labels) < 3 or not levels.words:
        return None
    words = [shown(label) if isinstance(label, str) else "" for label in levels.labels]
    is_named = np.array([bool(SUMMARY_WORD.fullmatch(word)) for word in words])
    is_collective = np.array([bool(_COLLECTIVE.fullmatch(word)) for word in words])
    if not (is_named | is_collective).any():
        return None
    codes = levels.codes()
    width = int(others.max()) + 1
    usual = np.median(levels.counts)
    for level in np.flatnonzero(is_named | is_collective).tolist():
        is_own = codes == level
        rows = np.bincount(others[is_own], minlength=width)
        is_rare = levels.counts[level] <= _RARE * usual
        is_setting = bool(ALSO_A_SETTING.fullmatch(words[level]))
        is_stray = rows.max() == 1 or bool((rows[others] == 0).any())
        if is_named[level] and is_rare and is_stray and not is_setting:
            return level
        if amounts is None or (is_setting and not is_rare):
            continue
        is_rest = ~is_own & ~is_named[codes]
        if _sums_up(amounts, others, is_own, is_rest, bool(is_named[level])):
            return level
    return None


def _sums_up(
    amounts: Amounts, others: Indices, is_own: np.ndarray, is_rest: np.ndarray, is_named: bool
) -> bool:
    """Return whether the marked rows are totals or means of the rest, in most combinations."""
    sizes = np.ones(len(others)) if amounts.sizes is None else amounts.sizes
    sums = amounts.stated * sizes if amounts.are_means else amounts.stated
    (own_size, rest_size), (own_sum, rest_sum), (own_rows, _) = (
        [np.bincount(others[which], x[which], others.max() + 1) for which in (is_own, is_rest)]
        for x in (sizes, sums, np.ones(len(others)))
    )
    is_seen = (own_size > 0) & (rest_size > 0)
    error = max(map(rounding, amounts.stated[is_own][:_MOST_ROUNDED]))
    with np.errstate(invalid="ignore", divide="ignore"):
        has_mean = np.abs(own_sum / own_size - rest_sum / rest_size) <= 2 * error
    has_size = np.isclose(own_size, rest_size, rtol=1e-9)
    has_sum = (np.abs(own_sum - rest_sum) <= error * own_rows) & (rest_sum != 0)
    if not is_named:
        is_shown = has_size & has_mean | has_sum & (has_size | (amounts.sizes is None))
        return bool(is_seen.any() and is_shown[is_seen].all())
    is_shown = has_size & (amounts.sizes is not None) | has_sum | has_mean
    return bool(2 * np.count_nonzero(is_shown & is_seen) > np.count_nonzero(is_seen))
