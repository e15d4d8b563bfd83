"""Rules for every ρ between two optimised ones (docs/method.md, "A different ρ in every row").

At the share t of the way from one ρ to the other, b and s are interpolated linearly. That loses a
little coverage, most in the middle, about in proportion to t (1 − t). So s is widened in the same
proportion, and the result is checked at a few values of t for both the coverage and the cap.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.problem import Problem, native_of
from .._rules.rule_data import RuleData

_CHECKED = (0.25, 0.5, 0.75)  # values of t
_SAFETY = 2  # the sag that is allowed for, over the largest measured, as it is not quite a parabola
_TOLERANCE = 4e-9  # of the curves of coverage and volume
_ALLOWANCE = 4e-8  # the coverage may dip by this: with the curves' error, within the promised 1e-7
_TRIAL = 1e-3  # a widening, over d, so small that its effect is linear, yet far above the tolerance
_PER_PANEL = 40  # values of γ at which the curves are compared, twice as many as define them


class Stretch(NamedTuple):
    high: float  # ρ; it starts where the last ends
    cubics: Array  # [piece, b0 b1 s0 s1 s2, power], as csrc/simd/own_rules.hpp has them


def between(first: RuleData, last: RuleData, max_loss: float) -> Stretch | None:
    """None if no widening keeps both the coverage and the cap all the way."""
    low, high = (float(end.problem.loadings[0]) for end in (first, last))
    (b0, s0), (b1, s1) = _cubics(first), _cubics(last)
    shape, ends, knots = _widening(first), [first.native, last.native], first.native.breaks
    df, confidence = first.problem.df, first.problem.confidence
    problems = {
        t: Problem.contrast(low + t * (high - low), df=df, confidence=confidence) for t in _CHECKED
    }

    def rule_at(t: float, widening: float) -> RuleData:
        b, s = b0 + t * (b1 - b0), s0 + t * (s1 - s0 + (1 - t) * widening * shape)
        return RuleData(
            problems[t],
            _core.Rule(native_of(problems[t]), knots, b.ravel().tolist(), s.ravel().tolist()),
        )

    curves = [_excess(rule) for rule in (*ends, *(rule_at(t, 0).native for t in _CHECKED))]
    gamma = _grid(curves)
    excess = np.array([curve.values(gamma) for curve in curves])
    lacking, widening = _lack(excess + _ALLOWANCE), 0.0
    if (is_short := lacking > 0).any():
        # In the middle t (1 − t) is 1/4, and that rule's curve is the fourth.
        gain = _excess(rule_at(0.5, _TRIAL).native).values(gamma) - excess[3]
        widening = float((lacking[is_short] * _TRIAL / 4 / gain[is_short].clip(1e-300)).max())
        if widening > max_loss:  # the widening alone would use up half of the cap
            return None

    rules = [rule_at(t, widening) for t in _CHECKED]
    curves = [_saving(rule) for rule in (*ends, *(inner.native for inner in rules))]
    gamma, spare = _grid(curves), np.sqrt(1 + max_loss) - 1
    lacking = _lack(np.array([curve.values(gamma) for curve in curves]) + spare)
    is_kept = (lacking <= 0).all() and all(
        rule.min_coverage().value >= confidence - _ALLOWANCE
        and rule.worst_ratio().value <= 1 + max_loss
        for rule in rules
    )
    cubics = np.stack([b0, b1 - b0, s0, s1 - s0, widening * shape], axis=1)
    return Stretch(high, cubics) if is_kept else None


def standard(high: float, pieces: int, critical_value: float) -> Stretch:
    cubics = np.zeros((pieces, 5, 4))
    cubics[:, 2, 0] = critical_value
    return Stretch(high, cubics)


def _lack(margins: Array) -> Array:
    """By how much a margin sags more than it has room to, at each γ.

    The rows are the margin at the two ends, A and B, and then at each of `_CHECKED`. If it sags
    below the straight line by c t (1 − t), then
    (1 − t) A + t B − t (1 − t) c  is never negative if and only if  c ≤ (√A + √B)².
    """
    (first, last), t = margins[:2], np.array(_CHECKED)[:, None]
    sag = (((1 - t) * first + t * last - margins[2:]) / (t * (1 - t))).max(axis=0)
    result: Array = _SAFETY * sag - np.sqrt(margins[:2].clip(0)).sum(axis=0) ** 2
    return result


def _excess(rule: _core.Rule) -> _core.Curve:
    return _core.excess_curve(rule, _TOLERANCE, False, [])


def _saving(rule: _core.Rule) -> _core.Curve:
    return _core.saving_curve(rule, _TOLERANCE, False, [])


def _grid(curves: Sequence[_core.Curve]) -> Array:
    edges = np.unique(np.concatenate([curve.edges for curve in curves]))
    even = np.linspace(edges[:-1], edges[1:], _PER_PANEL, endpoint=False)
    return np.concatenate([even.ravel(), *(curve.minima()[0] for curve in curves)])


def _cubics(rule: RuleData) -> tuple[Array, Array]:
    native = rule.native
    return np.reshape(native.b_coefficients, (-1, 4)), np.reshape(native.s_coefficients, (-1, 4))


def _widening(rule: RuleData) -> Array:
    """d on every piece but the last, where it falls to 0 at r."""
    d, knots = rule.problem.critical_value, rule.native.breaks
    shape = np.zeros((len(knots) - 1, 4))
    shape[:, 0], shape[-1, 1] = d, -d / (knots[-1] - knots[-2])
    return shape
