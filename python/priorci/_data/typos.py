"""Rare levels that are typing errors.

Spelling alone misses most repeated errors, and accuses levels that are merely alike. The design
tells more. If a rare level has just the runs that another lacks, it is probably that other level.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._checks import Indices
from .._spelling import shown

if TYPE_CHECKING:
    from .columns import Levels

_RARE = 0.5  # a typo is at most this common, beside the level that was meant
_FEW = 12  # It also has at most so many rows,
_TINY = 0.05  # or at most this share of the usual number.
_SLIP = 0.25  # If nothing but the spelling shows it, it is no commoner than this.
_SHORTEST_WORD = 4  # shorter labels that differ by one letter are codes, such as NK and PK
_ALIKE = 0.6  # difflib's own default
_VERY_ALIKE = 0.8  # one letter in five differs
_REGULAR = 1 / 8  # in a regular design, half the levels are within this share of the usual count


class Doubt(NamedTuple):
    """A level that is taken for a mistake, and the words for what is wrong with it."""

    level: int
    fault: str
    is_misspelled: bool  # It is like another level, and is not merely rare.


def of_factor(
    factor: Levels, others: Indices, allows_empty: bool, may_be_rare: bool
) -> Iterator[Doubt]:
    """Yield the rare levels that look like mistakes, in a factor of three or more, rarest first.

    `others` has each run's combination of the other factors. Subgroups and segments `may_be_rare`,
    and follow no design, so only their spelling is evidence.
    """
    counts = np.array(factor.counts)
    usual = np.median(counts)
    is_rare = (counts <= _RARE * usual) & (counts <= max(_FEW, _TINY * usual)) | (counts == 1)
    if not is_rare.any():
        return
    words = list(map(shown, factor.labels))
    if may_be_rare:
        for level in np.argsort(counts, kind="stable")[: is_rare.sum()].tolist():
            if twin := _similar_level(level, words, counts, False):
                yield Doubt(level, _typo_message(twin, False), True)
        return
    table = _table(factor.codes(), len(words), others)
    # Where most levels lack a combination, it is the other factors that are at fault.
    has_gap = ((table == 0) & (2 * (table > 0).sum(axis=0) >= len(words))).any(axis=1)
    usual_cell = np.median(table[table > 0])
    for level in np.argsort(counts, kind="stable")[: is_rare.sum()].tolist():
        count = counts[level]
        # A control is rare, and has gaps, by design. But its cell is as full as any.
        is_thin = table[level].max() <= _RARE * usual_cell
        is_patchy = has_gap[level] and (is_thin or not allows_empty)
        twin = _similar_level(level, words, counts, is_patchy)
        completed = _level_completed_by(level, table, words)
        if twin or completed:
            fault = "occurs only once, and " if count == 1 else ""
            yield Doubt(level, fault + _typo_message(completed or twin, bool(completed)), True)
        elif count == 1 and (usual_cell > 1 or not allows_empty):
            yield Doubt(level, "occurs only once: correct it, or remove the row", False)
        elif is_patchy and not allows_empty:
            fault = "is rare, and not in every combination: correct it, or remove its rows"
            yield Doubt(level, fault, False)


def _typo_message(meant: str | None, by_design: bool) -> str:
    reason = ", which lacks just those runs" if by_design else ""
    return f"looks like a typing slip for {meant!r}{reason}: correct it"


def _table(codes: Indices, levels: int, contexts: Indices) -> Indices:
    """Return the number of runs as [level, context]."""
    width = int(contexts.max()) + 1
    return np.bincount(codes * width + contexts, minlength=levels * width).reshape(levels, width)


def _similar_level(level: int, words: list[str], counts: Indices, has_gap: bool) -> str | None:
    """Return a far commoner level that is spelled nearly as this one is, or None."""
    word = words[level]
    share = _RARE if has_gap else _SLIP
    commoner = [words[other] for other in np.flatnonzero(counts[level] <= share * counts)]
    twins = [other for other in commoner if _is_typo(word, other)]
    if has_gap:
        twins += difflib.get_close_matches(word, filter(_digits_match(word), commoner), 1, _ALIKE)
    return twins[0] if twins else None


def _level_completed_by(level: int, table: Indices, words: list[str]) -> str | None:
    """Return a level that would be like the others if it had this one's runs too, or None."""
    totals = table.sum(axis=1)
    where = table[level] > 0
    candidates = []
    fewest = np.argsort(totals, kind="stable")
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
        if is_regular and fits and is_rarer and likeness >= _ALIKE:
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
    """Return the lengths of two labels' shared start and end, and what lies between."""
    start = _shared(word.casefold(), other.casefold())
    end = _shared(word[start:].casefold()[::-1], other[start:].casefold()[::-1])
    return start, end, word[start : len(word) - end], other[start : len(other) - end]


def _shared(word: str, other: str) -> int:
    """Return how many letters two labels share at the start."""
    differences = (at for at, (a, b) in enumerate(zip(word, other, strict=False)) if a != b)
    return next(differences, min(len(word), len(other)))
