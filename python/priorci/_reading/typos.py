"""Levels that may be mistakes: a typing error, or a row of totals.

Spelling alone misses most repeated errors, and accuses levels that are merely alike. The design
tells more. If a rare level has just the runs that another lacks, it is probably that other level.
"""

from __future__ import annotations

import difflib
import re
import string
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._design.layout import MOST_LEVELS
from .._input.summary_rows import SUMMARY_WORD, rounding
from .._spelling import shown

if TYPE_CHECKING:
    from .columns import Levels

_RARE = 0.5  # a typo is at most this common, beside the level that was meant
_SHORTEST_WORD = 4  # shorter labels that differ by one letter are codes, such as NK and PK
_ALIKE = 0.6  # difflib's own default
_VERY_ALIKE = 0.8  # one letter in five differs
_ALSO_A_SETTING = re.compile(
    r"av.*|median|min.*|max.*|m[eé]dia|s\.?[de].*|std|var.*|count", re.IGNORECASE
)
_REGULAR = 1 / 8  # in a regular design, half the levels are within this share of the usual count
_MOST_SUSPECTS = 50  # with more rare blocks than this, rarity is no sign of a typo
_LARGEST_TABLE = 20_000_000  # of blocks by cells
_FEW_SHORT = 4  # units with fewer runs than is usual: two typos leave so many
_MOST_ODD = 5  # with more shapes that occur once, the labels have no usual shape
_SHAPES = str.maketrans(string.digits + string.ascii_letters, "9" * 10 + "a" * 26 + "A" * 26)


class Doubt(NamedTuple):
    """A level that may be a mistake, and the words for what is wrong with it."""

    level: int
    fault: str
    is_sure: bool  # enough to refuse the data


def of_factor(
    factor: Levels, responses: Array | None, others: Indices, allows_empty: bool
) -> Iterator[Doubt]:
    """Yield the doubts about a factor of three or more levels, rarest level first.

    `others` has each run's combination of the other factors.
    """
    codes = factor.codes()
    counts = np.array(factor.counts)
    words = list(map(shown, factor.labels))
    table = _table(codes, len(words), others)
    # Where most levels lack a combination, it is the other factors that are at fault.
    has_gap = ((table == 0) & (2 * (table > 0).sum(axis=0) >= len(words))).any(axis=1)
    usual_cell = np.median(table[table > 0])
    for level in np.argsort(counts, kind="stable").tolist():
        word = words[level]
        count = counts[level]
        is_rare = count <= _RARE * np.median(counts)
        is_thin = table[level].max() <= _RARE * usual_cell
        # A control is rare, and has gaps, by design. But its cell is as full as any.
        is_patchy = has_gap[level] and (is_thin or not allows_empty)
        twin = _similar_level(level, words, counts, has_gap[level])
        completed = _level_completed_by(level, table, words)
        is_setting = bool(_ALSO_A_SETTING.fullmatch(word))
        is_stray = is_rare and not is_setting and (has_gap[level] or table[level].max() == 1)
        is_suspect = SUMMARY_WORD.fullmatch(word) and (is_rare or not is_setting)
        if is_suspect and (
            is_stray or _sums_up(codes == level, _is_plain(words)[codes], responses, others)
        ):
            fault = "looks like a summary of the other rows: remove such rows, or rename the level"
            yield Doubt(level, fault, True)
        elif twin or completed:
            is_sure = is_patchy or (count == 1 and not allows_empty) or twin == completed
            fault = "occurs only once, and " if count == 1 else ""
            yield Doubt(
                level, fault + _typo_message(completed or twin, bool(completed)), bool(is_sure)
            )
        elif count == 1 and (usual_cell > 1 or not allows_empty):
            yield Doubt(level, "occurs only once: correct it, or remove the row", True)
        elif is_patchy and is_rare:
            fault = "is rare, and not in every combination: correct it, or remove its rows"
            yield Doubt(level, fault, not allows_empty)


def of_block(block: Levels, cells: Indices) -> Iterator[Doubt]:
    """Yield the doubts about a column of blocks. `cells` has each run's cell."""
    counts = np.array(block.counts)
    words = list(map(shown, block.labels))
    rare = np.flatnonzero(counts <= _RARE * np.median(counts)).tolist()
    if len(rare) > _MOST_SUSPECTS or len(words) * (cells.max() + 1) > _LARGEST_TABLE or not rare:
        return
    table = _table(block.codes(), len(words), cells)
    for level in rare:
        completed = _level_completed_by(level, table, words)
        if meant := completed or _similar_level(level, words, counts, False):
            yield Doubt(level, _typo_message(meant, bool(completed)), False)


def of_unit(unit: Levels, cells: Indices) -> Iterator[Doubt]:
    """Yield the doubts about a column of random units, as for blocks if few have lost runs.

    Where many have, two of them will complete each other by chance. Then only a label of an odd
    shape is doubted, as 1O7 is among numbers.
    """
    counts = np.array(unit.counts)
    if np.count_nonzero(counts < np.median(counts)) <= _FEW_SHORT:
        yield from of_block(unit, cells)
        return
    words = list(map(str, unit.labels))
    codes = unit.codes()
    shapes = "\0".join(words).translate(_SHAPES).split("\0")
    odd = [shape for shape, count in Counter(shapes).items() if count == 1]
    for level in map(shapes.index, odd if len(odd) <= _MOST_ODD else []):
        if counts[level] > _RARE * np.median(counts):
            continue
        partners = np.flatnonzero(counts + counts[level] <= counts.max())
        for other in partners[counts[partners] >= counts[level]].tolist():
            if (
                _is_one_edit(words[level], words[other])
                and not np.isin(cells[codes == level], cells[codes == other]).any()
            ):
                yield Doubt(level, _typo_message(words[other], False), False)
                break


def _typo_message(meant: str | None, by_design: bool) -> str:
    reason = ", which lacks just those runs" if by_design else ""
    return f"looks like a typing slip for {meant!r}{reason}: correct it"


def _table(codes: Indices, levels: int, contexts: Indices) -> Indices:
    """Return the number of runs as [level, context]."""
    width = int(contexts.max()) + 1
    return np.bincount(codes * width + contexts, minlength=levels * width).reshape(levels, width)


def _similar_level(level: int, words: list[str], counts: Indices, has_gap: bool) -> str | None:
    """Return a commoner level that is spelled nearly as this one is, or None."""
    word = words[level]
    commoner = [words[other] for other in np.flatnonzero(counts[level] <= _RARE * counts)]
    twins = [other for other in commoner if _is_typo(word, other) or _bare(other) == _bare(word)]
    if len(words) <= MOST_LEVELS:  # a stray space or stop is suspect however common it is
        others = (other for other in words if other.casefold() != word.casefold())
        twins += [other for other in others if _bare(other) == _bare(word)]
    if has_gap:
        twins += difflib.get_close_matches(word, filter(_digits_match(word), commoner), 1, _ALIKE)
    return twins[0] if twins else None


def _level_completed_by(level: int, table: Indices, words: list[str]) -> str | None:
    """Return a level that would be like the others if it had this one's runs too, or None."""
    totals = table.sum(axis=1)
    where = table[level] > 0
    candidates = []
    fewest = np.argsort(totals, kind="stable")[:_MOST_SUSPECTS]
    for other in fewest[(fewest != level) & (totals[fewest] >= totals[level])].tolist():
        rest = np.delete(np.arange(len(table)), [level, other])
        if not rest.size or totals[level] + totals[other] > totals[rest].max():
            continue
        usual = np.sort(totals[rest])[len(rest) // 2]
        is_regular = 2 * (np.abs(totals[rest] - usual) <= _REGULAR * usual).sum() >= len(rest)
        joined = (table[level] + table[other])[where]
        expected = np.array([_commonest(column) for column in table[np.ix_(rest, where)].T])
        fits = (joined <= expected).all() and 2 * (joined == expected).sum() >= len(joined)
        likeness = difflib.SequenceMatcher(None, words[level], words[other]).ratio()
        # Two levels with half the runs each may well be meant, beside a control with all of them.
        is_rarer = totals[level] < totals[other] or _is_mistyped(words[level], words[other])
        if is_regular and fits and is_rarer and totals[level] <= _RARE * usual:
            candidates.append((likeness, words[other]))
    return max(candidates)[1] if candidates else None


def _commonest(counts: Indices) -> int:
    """Return the commonest count other than 0.

    A tie goes to the larger, as runs are more often lost than added.
    """
    votes = np.bincount(counts)[:0:-1]
    return len(votes) - int(votes.argmax()) if votes.size else 0


def _is_mistyped(word: str, other: str) -> bool:
    """Return whether two labels are alike in their letters, and differ in more than a number."""
    is_alike = difflib.SequenceMatcher(None, word, other).ratio() >= _VERY_ALIKE
    return is_alike and _digits_match(word)(other) and min(len(word), len(other)) >= _SHORTEST_WORD


def _bare(word: str) -> str:
    """Return the label in lower case, without the spaces and stops that follow a letter."""
    return re.sub(r"(?<=[^\W\d])[ ._]+", "", word).casefold()


def _digits_match(word: str) -> Callable[[str], bool]:
    """Return a test of whether another label has the same numbers in it as this one."""
    return lambda other: re.findall(r"\d+", other) == re.findall(r"\d+", word)


def _is_typo(word: str, other: str) -> bool:
    """Return whether one letter of a word is wrong, missing or extra, or two are swapped.

    A final letter that only distinguishes two labels, as in typeA and typeB, does not count.
    """
    start, end, ours, theirs = _difference(word, other)
    inside = re.split(r"[\W_\d]", other[:start])[-1] + re.split(r"[\W_\d]", other[start:])[0]
    is_suffix = end == 0 and (len(ours) == len(theirs) == 1 or (ours + theirs).isupper())
    return (
        _is_one_edit(word, other)
        and (ours + theirs).isalpha()
        and len(inside) >= _SHORTEST_WORD
        and not is_suffix
    )


def _is_one_edit(word: str, other: str) -> bool:
    ours, theirs = _difference(word, other)[2:]
    return max(len(ours), len(theirs)) == 1 or (len(ours) == 2 and ours == theirs[::-1])


def _difference(word: str, other: str) -> tuple[int, int, str, str]:
    """Return how many letters two labels share at the start and at the end, and what each has
    between.
    """
    start = _shared(word.casefold(), other.casefold())
    end = _shared(word[start:].casefold()[::-1], other[start:].casefold()[::-1])
    return start, end, word[start : len(word) - end], other[start : len(other) - end]


def _shared(word: str, other: str) -> int:
    """Return how many letters two labels share at the start."""
    differences = (at for at, (a, b) in enumerate(zip(word, other, strict=False)) if a != b)
    return next(differences, min(len(word), len(other)))


def _is_plain(words: Sequence[str]) -> Any:
    return np.array([not SUMMARY_WORD.fullmatch(word) for word in words])


def _sums_up(suspect: Any, plain: Any, runs: Array | None, others: Indices) -> bool:
    """Return whether the suspect rows are totals or means of the plain ones, in most combinations.

    `suspect` and `plain` mark the rows, `runs` has their responses, and `others` their combinations
    of the other factors.
    """
    if runs is None:
        return False
    agreements = []
    for combination in np.unique(others[suspect]):
        summaries, rest = (runs[which & (others == combination)] for which in (suspect, plain))
        error = sum(map(rounding, summaries[:100])) * max(len(summaries) / 100, 1)
        means = [rest.sum(), rest.mean() * len(summaries)] if len(rest) else []
        agreements.append(any(abs(summaries.sum() - value) <= error for value in means))
    return 2 * sum(agreements) > len(agreements)
