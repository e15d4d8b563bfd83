"""Levels that are mistakes: a slip in typing one, or a row of totals."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .levels import Levels
from .summary_rows import SUMMARY_WORD, rounding
from .table import Indices

_RARE = 0.5  # a slip is at most this common, beside the level that was meant
_SHORTEST_WORD = 4  # shorter labels that differ by one letter are codes, such as NK and PK
_ALIKE = 0.6  # difflib's own default
_ALSO_A_SETTING = re.compile(
    r"av.*|median|min.*|max.*|m[eé]dia|s\.?[de].*|std|var.*|count", re.IGNORECASE
)


class Odd(NamedTuple):
    level: int
    fault: str


def find(factor: Levels, runs: Array, others: Indices) -> Odd | None:
    """For a factor with over two levels. `others` is each run's cell of the other factors."""
    codes, counts = factor.codes(), np.array(factor.counts)
    words = [str(label) for label in factor.labels]
    combinations = int(others.max()) + 1
    table = np.bincount(codes * combinations + others, minlength=len(words) * combinations)
    table = table.reshape(len(words), -1)
    # Where most levels lack a combination, it is the other factors that are at fault.
    has_gap = ((table == 0) & (2 * (table > 0).sum(axis=0) >= len(words))).any(axis=1)
    for level in np.argsort(counts, kind="stable"):
        word, own = words[level], counts[level]
        commoner = [
            other for other, count in zip(words, counts, strict=True) if own <= _RARE * count
        ]
        twins = [other for other in commoner if _is_slip(word, other)]
        twins += [other for other in words if other != word and _bare(other) == _bare(word)]
        if has_gap[level]:
            twins += difflib.get_close_matches(
                word, filter(_digits_match(word), commoner), 1, _ALIKE
            )
        is_rare = own <= _RARE * np.median(counts)
        is_setting = bool(_ALSO_A_SETTING.fullmatch(word))
        is_stray = is_rare and not is_setting and (has_gap[level] or table[level].max() == 1)
        is_suspect = SUMMARY_WORD.fullmatch(word) and (is_rare or not is_setting)
        if is_suspect and (
            is_stray or _sums_up(codes == level, _is_plain(words)[codes], runs, others)
        ):
            fault = "looks like a summary of the other rows: remove such rows, or rename the level"
        elif twins:
            fault = f"looks like a slip for {twins[0]!r}: correct it, or give it a distinct name"
        elif own == 1:
            fault = "occurs only once: correct it, or remove the row"
        elif has_gap[level] and is_rare:
            fault = "is rare, and not in every combination: correct it, or remove its rows"
        else:
            continue
        return Odd(int(level), fault)
    return None


def _bare(word: str) -> str:
    """Without the spaces and stops that follow a letter."""
    return re.sub(r"(?<=[^\W\d])[ ._]+", "", word).casefold()


def _digits_match(word: str) -> Callable[[str], bool]:
    return lambda other: re.findall(r"\d+", other) == re.findall(r"\d+", word)


def _is_slip(word: str, other: str) -> bool:
    """One letter is wrong, missing or extra, or two are swapped, and not as in typeA and typeB."""
    start = _shared(word.casefold(), other.casefold())
    rests = word[start:].casefold(), other[start:].casefold()
    end = _shared(*(rest[::-1] for rest in rests))
    ours, theirs = (text[start : len(text) - end] for text in (word, other))
    is_one_edit = max(len(ours), len(theirs)) == 1 or (len(ours) == 2 and ours == theirs[::-1])
    inside = re.split(r"[\W_\d]", other[:start])[-1] + re.split(r"[\W_\d]", other[start:])[0]
    is_suffix = end == 0 and (len(ours) == len(theirs) == 1 or (ours + theirs).isupper())
    return (
        is_one_edit
        and (ours + theirs).isalpha()
        and len(inside) >= _SHORTEST_WORD
        and not is_suffix
    )


def _shared(word: str, other: str) -> int:
    """How many letters they start with in common."""
    differences = (at for at, (a, b) in enumerate(zip(word, other, strict=False)) if a != b)
    return next(differences, min(len(word), len(other)))


def _is_plain(words: Sequence[str]) -> Any:
    return np.array([not SUMMARY_WORD.fullmatch(word) for word in words])


def _sums_up(suspect: Any, plain: Any, runs: Array, others: Indices) -> bool:
    """Whether, at most combinations of the other factors, they total or average the plain runs."""
    agreements = []
    for combination in np.unique(others[suspect]):
        own, rest = (runs[which & (others == combination)] for which in (suspect, plain))
        error = sum(map(rounding, own[:100])) * max(len(own) / 100, 1)
        means = [rest.sum(), rest.mean() * len(own)] if len(rest) else []
        agreements.append(any(abs(own.sum() - value) <= error for value in means))
    return 2 * sum(agreements) > len(agreements)
