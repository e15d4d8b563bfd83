"""A batch whose experiments do not all have the same rules, as their variances or df differ."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._checks import Array, Indices
from .._models.question import Question
from .._report.price import WidthPrice
from .._storage.formats import Record
from .arrays import Arrays
from .rule import Rule
from .rule_set import RuleSet

Part = tuple[Indices, RuleSet, Arrays]  # some rows of the flattened batch, and their intervals


class MixedArrays(Arrays):
    """The parts' arrays, each gathered when it is first read."""

    __slots__ = ("batch", "parts")

    def __init__(self, parts: Sequence[Part], batch: tuple[int, ...]) -> None:
        """Take the parts. Those of subgroups are flat, and have one σ each."""

        def compute(name: str) -> Array:
            if name == "df":
                return _gathered(parts, batch, _dfs)
            if name in ("se", "rho", "statistic"):
                return _gathered(parts, batch, lambda _, rules, arrays: rules.reduced(arrays, name))
            if name == "sigma":
                return _gathered(
                    parts, batch, lambda rows, _, arrays: np.broadcast_to(arrays[name], len(rows))
                )
            return _gathered(parts, batch, lambda _, rules, arrays: arrays[name])

        super().__init__(compute)
        self.parts, self.batch = parts, batch


def _dfs(_: Indices, rules: RuleSet, arrays: Arrays) -> Array:
    return np.broadcast_to(rules.interval_dfs(arrays), arrays["low"].shape)


def _gathered(
    parts: Sequence[Part],
    batch: tuple[int, ...],
    values_of: Callable[[Indices, RuleSet, Arrays], Array],
) -> Array:
    """Return each part's values in its own rows. A row that is in no part gets NaNs."""
    pieces = [values_of(*part) for part in parts]
    whole = np.full((math.prod(batch), *pieces[0].shape[1:]), np.nan)
    for (rows, _, _), piece in zip(parts, pieces, strict=True):
        whole[rows] = piece
    return whole.reshape(batch + whole.shape[1:])


def mixed(parts: Sequence[Part], batch: tuple[int, ...]) -> tuple[MixedRules, MixedArrays]:
    """Return the rules and the arrays of the batch that those parts make up."""
    members = tuple(rules for _, rules, _ in parts)
    first = members[0]
    rules = MixedRules(
        members=members,
        critical_values=first.critical_values,
        confidence=first.confidence,
        df=min(min(each.dfs) for each in members),
        simultaneous=first.simultaneous,
        max_loss=max((each.max_loss for each in members if each.max_loss), default=None),
    )
    return rules, MixedArrays(parts, batch)


def _mixed(arrays: Arrays) -> MixedArrays:
    assert isinstance(arrays, MixedArrays)
    return arrays


@dataclass(frozen=True, kw_only=True, eq=False)
class MixedRules(RuleSet):
    """The rules of such a batch. They belong to a result, and never to a plan."""

    members: tuple[RuleSet, ...]

    @property
    def rules(self) -> tuple[Rule, ...]:
        return ()

    @property
    def rule(self) -> None:
        return None

    @property
    def has_one_rule(self) -> bool:
        return False

    @property
    def are_fixed(self) -> bool:
        return False

    @property
    def sure_cap(self) -> float | None:
        is_sure = all(each.sure_cap or each.is_standard() for each in self.members)
        return self.max_loss if is_sure and not self.is_standard() else None

    def width_price(self) -> WidthPrice:
        worst = (1 + m.max_loss if m.max_loss else m.mean_width_price().worst for m in self.members)
        return WidthPrice(1.0 if self.is_standard() else math.nan, max(worst), math.nan)

    def method(self) -> str:
        return "standard" if self.is_standard() else "own rules"

    def is_standard(self) -> bool:
        return all(each.is_standard() for each in self.members)

    def standard(self) -> MixedRules:
        members = tuple(each.standard() for each in self.members)
        return dataclasses.replace(self, members=members, max_loss=None)

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        parts = _mixed(arrays).parts
        standard = [(rows, each.standard(), each.standard_arrays(own)) for rows, each, own in parts]
        return MixedArrays(standard, _mixed(arrays).batch)

    def reduced(self, arrays: Arrays, name: str) -> Array:
        return arrays[name]

    def interval_dfs(self, arrays: Arrays) -> Array:
        return arrays["df"]

    def statistic(self, arrays: Arrays) -> Array:
        return arrays["statistic"]

    def why_no_p_value(self, question: Question | None) -> str | None:
        return next(filter(None, (each.why_no_p_value(question) for each in self.members)), None)

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return the p-values. Axes of `null` that the batch lacks are taken one at a time."""
        whole = _mixed(arrays)
        shape = np.broadcast_shapes(null.shape, arrays["low"].shape)
        more = shape[: len(shape) - arrays["low"].ndim]
        last = shape[len(more) + len(whole.batch) :]
        nulls = np.broadcast_to(null, shape).reshape(math.prod(more), math.prod(whole.batch), *last)
        p = np.full(nulls.shape, np.nan)
        for rows, each, own in whole.parts:
            p[:, rows] = each.p_values(
                own, null.ravel() if null.size == 1 else nulls[:, rows], question
            )
        return p.reshape(shape)

    def pickled(self, arrays: Arrays) -> Record:
        whole = _mixed(arrays)
        parts = [(rows, each.pickled(own)) for rows, each, own in whole.parts]
        return {"kind": "mixed", "parts": parts, "batch": whole.batch}

    def _not_of_a_plan(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("these rules are those of a result, and no plan has them")

    apply = export = for_question = record = _not_of_a_plan
