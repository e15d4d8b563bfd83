"""What is asked of an experiment, with every name resolved to a position.

It holds for any layout with the same factors and levels, so a plan can ask it again of the runs
that were really made.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._design.runs.layout import Layout, cell_labels
from .._text import column_names, level_names
from .._text.column_names import Effect
from .._text.spelling import listing
from .question import Simultaneous

_SUM_OF_WEIGHTS = 1e-8  # over the sum of their sizes: more than this is not rounding


@dataclass(frozen=True, kw_only=True)
class Asking:
    subject: str  # a key of kinds.KINDS
    effects: tuple[Effect, ...]  # believed to be zero
    confidence: float
    simultaneous: Simultaneous
    allows_gaps: bool
    averaged: tuple[int, ...] = ()  # factors
    compared: tuple[int, ...] = ()
    control: int | None = None  # among the combinations of the compared factors
    contrasts: tuple[tuple[str, tuple[float, ...]], ...] = ()  # names, and weights on those

    def combinations(self, layout: Layout) -> Sequence[Any]:
        """The things compared: one factor's levels, or tuples of several factors'."""
        levels = [layout.levels[k] for k in self.compared]
        return levels[0] if len(levels) == 1 else cell_labels(levels)


def resolve(
    layout: Layout,
    *,
    confidence: float,
    simultaneous: Simultaneous,
    allows_gaps: bool,
    prior: Any,
    average: Any,
    of: Any = None,
    versus: Any = None,
    contrasts: Any = None,
) -> Asking:
    factors = layout.factors
    compared = () if of is None else column_names.factor_positions(of, factors, "of")
    averaged: tuple[int, ...] = ()
    if column_names.optional_names(average, "average"):
        averaged = tuple(sorted(column_names.factor_positions(average, factors, "average")))
    if both := set(compared) & set(averaged):
        raise ValueError(
            f"the factor {factors[min(both)]!r} cannot be both compared and averaged over: leave "
            "it out of average (--average)"
        )
    if versus is not None and contrasts is not None:
        raise ValueError("give versus for comparisons with a control, or contrasts, but not both")
    names, levels = [factors[k] for k in compared], [layout.levels[k] for k in compared]
    subject = "comparisons" if contrasts is None else "named contrasts"
    return Asking(
        subject=subject if compared else "cell means",
        effects=tuple(column_names.effects(prior, factors)),
        confidence=confidence,
        simultaneous=simultaneous,
        allows_gaps=allows_gaps,
        averaged=averaged,
        compared=compared,
        control=None if versus is None else _combination(versus, names, levels, "versus"),
        contrasts=() if contrasts is None else _contrasts(contrasts, names, levels),
    )


def _combination(given: Any, names: list[str], levels: Sequence[Sequence[Any]], what: str) -> int:
    """Its position in standard order. For several factors, text is read as a record of CSV."""
    if isinstance(given, Mapping):
        by_factor = {column_names.factor_position(k, names, what): v for k, v in given.items()}
        parts = [by_factor[k] for k in sorted(by_factor)]
    elif len(names) > 1 and isinstance(given, str):
        parts = level_names.split_record(given)
    else:
        parts = list(given) if _checks.is_list(given) else [given]
    if len(parts) != len(names):
        raise ValueError(
            f"{what} must have one level for each of {listing(names)}, such as "
            f"{','.join(level_names.shown(each[0]) for each in levels)}, not {_checks.brief(given)}"
        )
    found = 0
    for part, name, known in reversed(list(zip(parts, names, levels, strict=True))):
        if (position := level_names.position(part, known)) is None:
            raise ValueError(
                f"{what} must be a level of {name!r}, not {_checks.brief(part)}; the levels are "
                f"{listing(list(map(level_names.shown, known)))}"
            )
        found = found * len(known) + position
    return found


def _contrasts(
    given: Any, names: list[str], levels: Sequence[Sequence[Any]]
) -> tuple[tuple[str, tuple[float, ...]], ...]:
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            'contrasts must map each name to its weights, as {"trend": [-1, 0, 1]} does, not '
            + _checks.brief(given)
        )
    count, found = math.prod(map(len, levels)), {}
    for name, item in given.items():
        what = f"the contrast {str(name)!r}"
        weights, _, keys = _labels.read(item, what)
        if keys is not None and (isinstance(item, Mapping) or not _labels.is_default(keys)):
            places = [_combination(key, names, levels, f"each key of {what}") for key in keys]
            if len(set(places)) < len(places) or weights.ndim != 1:
                raise ValueError(f"{what} must have one weight for each level that it names")
            weights = np.bincount(places, weights, count).astype(float)
        if weights.shape != (count,) or not np.isfinite(weights).all():
            order = ["/".join(map(level_names.shown, label)) for label in cell_labels(levels)]
            raise ValueError(
                f"{what} must have a finite weight for each of the {count} levels of "
                f"{':'.join(names)}, in the order {listing(order)}, but has {weights.size}"
            )
        if not weights.any():
            raise ValueError(f"{what} is all zeros: give some levels a weight")
        if abs(weights.sum()) > _SUM_OF_WEIGHTS * np.abs(weights).sum():
            raise ValueError(
                f"the weights of {what} must sum to 0, but sum to {weights.sum():.3g}: correct "
                "them, and give a third as 1/3 or scale them to whole numbers"
            )
        found[str(name)] = tuple(weights.tolist())
    return tuple(found.items())
