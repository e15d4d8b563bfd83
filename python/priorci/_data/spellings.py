"""Whether spellings such as Co and CO are one level or two. Only the design can tell."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._checks import Indices
from .._design.layout import combined
from .._phrases import listing
from .._spelling import identity, shown
from .columns import Column, Levels, how_to_declare

_FULL = 0.7  # A level that has lost some runs still has this share of the usual number.
_STRAY = 0.02  # A spelling with no more than this share of another's rows is a slip for it.


def loosely(label: Any) -> Any:
    """Return a key that ignores case, a number's form, and spaces or stops after a letter."""
    key = identity(label)
    return re.sub(r"(?<=[^\W\d])[ ._]+", "", key) if isinstance(key, str) else key


def settled_levels(
    column: Column, spelled: Levels, others: Indices, groups: Indices | None, allows_empty: bool
) -> Levels:
    """Return a factor's levels, with spellings merged only where the design shows a slip.

    `others` has each row's combination of the other factors, and `groups` its block or its
    experiment, if there are any. Spellings that could be either are refused.
    """
    keys = list(map(loosely, spelled.labels))
    alike: dict[Any, list[int]] = {}
    for level in np.argsort(-np.array(spelled.counts), kind="stable").tolist():
        alike.setdefault(keys[level], []).append(level)
    if len(alike) == len(keys):
        return spelled
    codes = spelled.codes()
    finer = others if groups is None else combined([others, groups])[0]
    for key, members in alike.items():
        if len(members) == 1:
            continue
        rest = [levels for other, levels in alike.items() if other != key]
        verdict = _are_one_level(members, rest, codes, others, finer, allows_empty)
        if verdict is None:
            names = listing([shown(spelled.labels[level]) for level in members])
            raise ValueError(
                f"the spellings {names} of {column.name!r} may be one level or several, and the "
                f"numbers of runs do not show which. If they are one, spell them alike, as at "
                f"{column.place_of(spelled, members[-1])}. If they differ, "
                + how_to_declare(column.name)
            )
        if not verdict:
            for level in members:
                keys[level] = (key, level)
    return column.joined(spelled, keys)


def _are_one_level(
    members: list[int],
    rest: list[list[int]],
    codes: Indices,
    others: Indices,
    finer: Indices,
    allows_empty: bool,
) -> bool | None:
    """Return whether those spellings, the commonest first, are one level, or None if in doubt.

    `rest` has the spellings of each other level.
    """

    def runs(levels: list[int], contexts: Indices) -> Indices:
        return np.bincount(contexts[np.isin(codes, levels)], minlength=contexts.max() + 1)

    own = np.array([runs([level], others) for level in members])
    counts = own.sum(axis=1)
    is_stray = (counts[1:] <= _STRAY * counts[0]) | ((counts[1:] == 1) & (counts[0] > 2))
    if not rest:  # Merging would leave no factor, as for AA, Aa and aa.
        return None if is_stray.any() else False
    theirs = np.array([runs(levels, others) for levels in rest])
    if counts.min() >= _FULL * np.median(theirs.sum(axis=1)):
        return False
    has_gap = ((own[1:] == 0) & (own[0] > 0)).any(axis=1)
    if (is_stray | (has_gap & (not allows_empty))).all():
        return True
    # What is left must complete the design, where the spellings are not balanced as levels are.
    beside = runs([level for levels in rest for level in levels], finer) > 0
    fine = np.array([runs([level], finer)[beside] for level in members])
    is_balanced = bool((fine == fine[0]).all())
    never_meet = bool(beside.any()) and 4 * (fine > 0).all(axis=0).sum() <= (fine[1:] > 0).sum()
    shortfall = np.abs(theirs - own.sum(axis=0)).sum(axis=1).min()
    is_completed = 2 * shortfall <= counts[1:].sum() and shortfall <= len(own[0])
    return True if not is_balanced and (is_completed or never_meet) else None
