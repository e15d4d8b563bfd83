"""The compact letter display: two means share a letter just if they are not found to differ."""

from __future__ import annotations

import string
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .tables import ResultTable

_ALL_PAIRS = (
    "letters need one experiment's comparisons of all pairs: use compare, with no `versus` or "
    "`contrasts`"
)


def letters_of(result: ResultTable) -> dict[tuple[Any, ...], str]:
    """Return each mean's letters, by its levels. They start again, from the least mean, in each
    combination of the other factors.
    """
    about = result.about
    if about.subject != "comparisons" or result["low"].ndim > 1:
        raise ValueError(_ALL_PAIRS)
    differs = result["p_value"] < 1 - result.rules.confidence
    with np.errstate(divide="ignore"):
        differences = np.nan_to_num(
            np.log(result["estimate"]) if result.is_ratio else result["estimate"],
            posinf=1e3,
            neginf=-1e3,
        )
    families: dict[tuple[Any, ...], list[int]] = {}
    for k, label in enumerate(about.labels):
        families.setdefault(label[2:], []).append(k)
    letters = {}
    for others, members in families.items():
        pairs = [about.labels[k][:2] for k in members]
        levels = {
            level: k
            for k, level in enumerate(dict.fromkeys(x for pair in pairs for x in pair[::-1]))
        }
        if 2 * len(pairs) < len(levels) * (len(levels) - 1):
            raise ValueError(_ALL_PAIRS)
        first, second = np.array([[levels[x] for x in pair] for pair in pairs]).T
        is_alike = np.ones((len(levels),) * 2, bool)
        is_alike[first, second] = is_alike[second, first] = ~differs[members]
        heights = np.bincount(first, differences[members], len(levels)) - np.bincount(
            second, differences[members], len(levels)
        )
        order = np.argsort(heights, kind="stable")
        texts = _lettered(is_alike[np.ix_(order, order)])
        for level, place in zip(levels, np.argsort(order).tolist(), strict=True):
            by_factor = dict(
                zip(about.compared, level if len(about.compared) > 1 else [level], strict=True)
            )
            by_factor |= zip(about.other_factors, others, strict=True)
            letters[tuple(by_factor[name] for name in about.factors if name in by_factor)] = texts[
                place
            ]
    return letters


def _lettered(is_alike: NDArray[np.bool_]) -> list[str]:
    """Return letters for means in rising order. Each pair that has none yet starts a new letter,
    which then takes every mean that it can.
    """
    is_open, groups = is_alike.copy(), []
    for i in range(len(is_alike)):
        while is_open[i].any():
            members = np.zeros(len(is_alike), bool)
            fits = is_alike[i].copy()
            for j in (i, *np.flatnonzero(is_open[i]), *range(len(is_alike))):
                if fits[j]:
                    members[j] = True
                    fits &= is_alike[j]
            is_open[np.ix_(members, members)] = False
            groups.append(members)
    alphabet = string.ascii_letters
    if len(groups) <= len(alphabet):
        return ["".join(alphabet[k] for k in np.flatnonzero(row)) for row in np.transpose(groups)]
    return [",".join(str(k + 1) for k in np.flatnonzero(row)) for row in np.transpose(groups)]
