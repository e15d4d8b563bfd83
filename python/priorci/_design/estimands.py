"""What is asked of an experiment, with every name resolved to a position.

It holds for any layout with the same factors and levels, so a plan can ask it again of the runs
that were really made.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core, _labels
from .._checks import Array, Indices, Simultaneous, column_names, optional_names
from .._phrases import listing
from .._spelling import are_in_known_order, fold, level_position, shown, split_record
from .keywords import Keywords
from .layout import Layout, cell_labels
from .subjects import check_count
from .terms import partition

# The sum of a contrast's weights, over the sum of their sizes.
_EXACT_SUM = 1e-8  # up to this it is the arithmetic's rounding, and harmless
_TYPED_SUM = 1e-5  # up to this it comes from typing five decimals or more, and is shared out

Effect = tuple[int, ...]  # the positions of its factors


class Rows(NamedTuple):
    """What is asked at each combination of the other factors, in terms of the things compared."""

    positions: Indices  # [row, term]: among the things compared
    weights: Array  # [row, term]
    label: Callable[[int], tuple[Any, ...]]  # the start of a row's label


@dataclass(frozen=True, kw_only=True)
class Estimands:
    """The targets, the belief and the confidence, with factors and levels as positions."""

    subject: str  # a key of SUBJECTS
    effects: tuple[Effect, ...]  # believed to be zero
    confidence: float
    simultaneous: Simultaneous
    averaged: tuple[int, ...] = ()  # factors
    compared: tuple[int, ...] = ()
    control: int | None = None  # among the combinations of the compared factors
    contrasts: tuple[tuple[str, tuple[float, ...]], ...] = ()  # names, and weights on those

    @classmethod
    def asked(cls, layout: Layout, keywords: Keywords) -> Estimands:
        """Return the estimands that the public keywords ask of that layout, or refuse them."""
        of, versus, contrasts = keywords.of, keywords.versus, keywords.contrasts
        if keywords.is_comparison and of is None:
            raise ValueError("of must name the factor whose levels are compared")
        factors, average = layout.factors, keywords.average
        compared = () if of is None else _factor_positions(of, factors, "of")
        averaged: tuple[int, ...] = ()
        if optional_names(average, "average"):
            averaged = tuple(sorted(_factor_positions(average, factors, "average")))
        if both := set(compared) & set(averaged):
            raise ValueError(
                f"the factor {factors[min(both)]!r} cannot be both compared and averaged over: "
                "leave it out of `average`"
            )
        if versus is not None and contrasts is not None:
            raise ValueError(
                "give versus for comparisons with a control, or contrasts, but not both"
            )
        names = [factors[k] for k in compared]
        levels = [layout.levels[k] for k in compared]
        subject = "comparisons" if contrasts is None else "named contrasts"
        return cls(
            subject=subject if compared else "cell means",
            effects=tuple(_believed_effects(keywords.prior, layout)),
            confidence=_checks.confidence(keywords.confidence),
            simultaneous=_checks.simultaneous(keywords.simultaneous, bool(compared)),
            averaged=averaged,
            compared=compared,
            control=None if versus is None else combination_of(versus, names, levels, "versus"),
            contrasts=()
            if contrasts is None
            else _contrasts(contrasts, names, levels, layout.ordered),
        )

    def asks_for_cube(self, layout: Layout) -> bool:
        """Return whether this is for all the cells of two-level factors, and one effect."""
        return (
            not (self.compared or self.averaged or layout.covariates or layout.pooled)
            and self.simultaneous is True
            and len(self.effects) == 1
            and set(layout.sizes) == {2}
            and len(layout.counts) <= _core.MOST_CELLS
        )

    def is_cube(self, layout: Layout) -> bool:
        """Return whether the paper's one rule can serve, which needs independent means too."""
        is_whole = bool(layout.counts.all())
        return self.asks_for_cube(layout) and is_whole and layout.has_complete_blocks()

    def rows(self, layout: Layout) -> Rows:
        """Return what is asked at each combination of the other factors.

        That is one mean, the named contrasts, each level less the control, or else all pairs.
        """
        if not self.compared:
            return Rows(np.zeros((1, 1), np.intp), np.ones((1, 1)), lambda row: ())
        levels = [layout.levels[k] for k in self.compared]
        compared = levels[0] if len(levels) == 1 else cell_labels(levels)
        if self.contrasts:
            weights = np.array([_summing_to_zero(typed) for _, typed in self.contrasts])
            positions = np.broadcast_to(np.arange(len(compared)), weights.shape)
            return Rows(positions, weights, lambda row: (self.contrasts[row][0],))
        if self.control is None:
            second, first = np.triu_indices(len(compared), 1)
        else:
            first = np.delete(np.arange(len(compared)), self.control)
            second = np.full(len(first), self.control)
        pairs = np.column_stack([first, second])
        signs = np.broadcast_to([1.0, -1.0], pairs.shape)
        return Rows(pairs, signs, lambda row: tuple(compared[k] for k in pairs[row]))

    def weights_by_level(
        self, layout: Layout
    ) -> tuple[tuple[str, tuple[tuple[str, float], ...]], ...]:
        """Return each named contrast with its levels and their weights, as they were typed."""
        if not self.contrasts:
            return ()
        levels = _level_names([layout.levels[k] for k in self.compared])
        return tuple(
            (name, tuple(zip(levels, typed, strict=True))) for name, typed in self.contrasts
        )

    def mended_weights(self) -> list[str]:
        """Return a sentence for each contrast whose weights were moved to make them sum to 0."""
        moves = {
            name: np.abs(_summing_to_zero(typed) - typed).max() for name, typed in self.contrasts
        }
        return [
            f"To sum to 0, the weights of {name} were each moved by {move:.1g}."
            for name, move in moves.items()
            if move
        ]


def _summing_to_zero(typed: Sequence[float]) -> Array:
    """Return the weights, with any small sum taken in equal parts from those that are not 0."""
    weights = np.array(typed)
    if abs(weights.sum()) > _EXACT_SUM * np.abs(weights).sum():
        weights[weights != 0] -= weights.sum() / np.count_nonzero(weights)
    return weights


def _level_names(levels: Sequence[Sequence[Any]]) -> list[str]:
    """Return the name of each combination of levels, such as "low/yes"."""
    return ["/".join(map(shown, label)) for label in cell_labels(levels)]


def combination_of(given: Any, names: list[str], levels: Sequence[Sequence[Any]], what: str) -> int:
    """Return the position, in standard order, of the combination of levels that the user gave.

    It may be one level, a list or a mapping by factor. For several factors, text is read as a
    record of CSV. `what` names the argument in a refusal.
    """
    if hasattr(given, "items") and all(
        _position(str(key), names) is not None for key, _ in given.items()
    ):
        given = dict(given.items())  # a series that is labelled by the factors
    if isinstance(given, Mapping):
        by_factor = {_factor_position(k, names, what): v for k, v in given.items()}
        parts = [by_factor[k] for k in sorted(by_factor)]
    elif len(names) > 1 and isinstance(given, str):
        parts = split_record(given)
    else:
        parts = list(given) if _checks.is_list(given) else [given]
    if len(parts) != len(names):
        raise ValueError(
            f"{what} must have one level for each of {listing(names)}, such as "
            f"{','.join(shown(each[0]) for each in levels)}, not {_checks.brief(given)}"
        )
    combination = 0
    for part, name, known in reversed(list(zip(parts, names, levels, strict=True))):
        if (position := level_position(part, known)) is None:
            raise ValueError(
                f"{what} must be a level of {name!r}, not {_checks.brief(part)}; the levels are "
                f"{listing(list(map(shown, known)))}"
            )
        combination = combination * len(known) + position
    return combination


def _contrasts(
    given: Any, names: list[str], levels: Sequence[Sequence[Any]], ordered: Sequence[str]
) -> tuple[tuple[str, tuple[float, ...]], ...]:
    """Return each named contrast with a weight for every combination of the compared levels.

    Weights with no labels go by the levels' order. They are refused if the user did not choose
    that order, and the levels do not show it.
    """
    if not isinstance(given, Mapping) or not given:
        raise TypeError(
            'contrasts must map each name to its weights, as {"trend": [-1, 0, 1]} does, not '
            + _checks.brief(given)
        )
    check_count(len(given), "named contrasts")
    order = _level_names(levels)
    by_position = []
    count = math.prod(map(len, levels))
    by_name = {}
    for name, item in given.items():
        what = f"the contrast {str(name)!r}"
        weights, _, keys = _labels.read(item, what)
        # A default index is no label, unless its numbers are levels.
        if keys is None or (
            not isinstance(item, Mapping)
            and _labels.is_default(keys)
            and not _are_levels(keys, levels)
        ):
            by_position.append(str(name))
        else:
            places = [combination_of(key, names, levels, f"each key of {what}") for key in keys]
            if len(set(places)) < len(places) or weights.ndim != 1:
                raise ValueError(f"{what} must have one weight for each level that it names")
            weights = np.bincount(places, weights, count).astype(float)
        if weights.shape != (count,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{what} must have a finite weight for each of the {count} levels of "
                f"{':'.join(names)}, in the order {listing(order)}, but has {weights.size}"
            )
        if not weights.any():
            raise ValueError(f"{what} is all zeros: give some levels a weight")
        if abs(weights.sum()) > _TYPED_SUM * np.abs(weights).sum():
            raise ValueError(
                f"the weights of {what} must sum to 0, but sum to {weights.sum():.3g}: correct "
                "them, and give a third as 1/3 or scale them to whole numbers"
            )
        by_name[str(name)] = tuple(weights.tolist())
    for name, known in zip(names, levels, strict=True):
        if by_position and name not in ordered and not are_in_known_order(known):
            raise ValueError(
                f"the contrast {by_position[0]!r} gives its weights in order, but the levels of "
                f"{name!r}, {listing(list(map(shown, known)))}, have no known order: declare it "
                f"with `levels={{{name!r}: ...}}`, or in Python map levels to weights"
            )
    return tuple(by_name.items())


def _are_levels(keys: Any, levels: Sequence[Sequence[Any]]) -> bool:
    return len(levels) == 1 and all(level_position(key, levels[0]) is not None for key in keys)


def names_every_factor(term: str, factors: Sequence[str]) -> bool:
    """Return whether the text is one term, which has all those factors and nothing else."""
    terms = _terms_in(term, factors) or []
    return len(terms) == 1 and len({_position(name, factors) for name in terms[0]}) == len(factors)


def _factor_position(name: Any, factors: Sequence[str], argument: str) -> int:
    if (position := _position(str(name), factors)) is None:
        raise ValueError(
            f"{argument} must be one of the factors {', '.join(factors)}, not {_checks.brief(name)}"
            + ('. Join several by ":"' if "," in str(name) and argument == "of" else "")
        )
    return position


def _factor_positions(value: Any, factors: Sequence[str], argument: str) -> tuple[int, ...]:
    """Return the positions of the factors in one name, a list, or names joined by ":".

    A factor's exact name is preferred, even if it holds a colon.
    """
    names = [str(value)]
    if _position(names[0], factors) is None:
        names = [
            part
            for name in column_names(value, argument)
            for term in _terms_in(name, factors) or [[name]]
            for part in term
        ]
    positions = tuple(_factor_position(name, factors, argument) for name in names)
    if len(set(positions)) < len(positions):
        raise ValueError(f"{argument} names a factor twice: {_checks.brief(value)}")
    return positions


def all_effects(factors: int) -> list[Effect]:
    """Return every effect of so many factors, from the lowest order up."""
    return [
        effect
        for order in range(factors)
        for effect in itertools.combinations(range(factors), order + 1)
    ]


def _believed_effects(prior: Any, layout: Layout) -> list[Effect]:
    """Return the effects believed to be zero, by default the highest not pooled."""
    factors = layout.factors
    pooled = set(layout.pooled)
    left = [
        effect for effect in all_effects(len(factors)) if len(effect) > 1 and effect not in pooled
    ]
    if prior is None:
        effects = [effect for effect in left if len(effect) == len(left[-1])]
    elif (
        isinstance(prior, str)
        and fold(prior) == "interactions"
        and _position(prior, factors) is None
    ):
        effects = left
    else:
        effects = named_effects(prior, factors, "prior")
    if not effects:
        raise ValueError(
            "`pool` takes every interaction to be zero for certain, which leaves no belief: "
            "pool fewer, or name a main effect as the belief with `prior`"
        )
    if both := [":".join(factors[k] for k in effect) for effect in effects if effect in pooled]:
        raise ValueError(
            f"the effect {both[0]} is pooled, and so taken to be zero for certain. It cannot also "
            "be the belief: leave it out of `prior`, or `pool` less"
        )
    return effects


def named_effects(given: Any, factors: Sequence[str], argument: str) -> list[Effect]:
    """Return the effects that an argument names, from the lowest order up.

    A flat list of factors' names is one effect.
    """
    parts = [given] if isinstance(given, str) else column_names(given, argument, is_nested=True)
    if all(isinstance(part, str) and _position(part, factors) is not None for part in parts):
        parts = [parts]
    effects: set[Effect] = set()
    for part in parts:
        if isinstance(part, str) and fold(part) == "interactions":
            effects.update(all_effects(len(factors))[len(factors) :])
            continue
        for names in (_terms_in(part, factors) or [[]]) if isinstance(part, str) else [part]:
            positions = {_position(str(name), factors) for name in names}
            if not names or None in positions or len(positions) < len(names):
                one_more = f" or {factors[0]!r}" if argument == "prior" else ""
                instead = "'interactions'" if argument == "prior" else "a whole number"
                raise ValueError(
                    f"{argument} must name an effect of the factors {', '.join(factors)}, such as "
                    f"{':'.join(factors[:2])!r}{one_more}, or several joined by +, or be "
                    f"{instead}, not {_checks.brief(given)}"
                )
            effects.add(tuple(sorted(at for at in positions if at is not None)))
    return sorted(effects, key=lambda effect: (len(effect), effect))


def _terms_in(text: str, factors: Sequence[str]) -> list[list[str]] | None:
    """Return the terms of text such as "a:b + c", or None unless it names only factors."""

    def is_factor(name: str) -> bool:
        return _position(name, factors) is not None

    return partition(text, is_factor) or partition(text.replace("*", ":"), is_factor)


def _position(name: str, factors: Sequence[str]) -> int | None:
    """Return the position of the factor with that name, exactly or else loosely, or None."""

    def loosely(text: str) -> str:
        return fold(text).replace(" ", "").replace("*", ":")

    for spell in (str.strip, loosely):
        matches = [at for at, factor in enumerate(factors) if spell(factor) == spell(name)]
        if len(matches) == 1:
            return matches[0]
    return None
