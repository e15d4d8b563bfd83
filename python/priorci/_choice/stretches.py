"""Rules for every ρ between two optimised ones (docs/method.md, "A different ρ in every row").

At the share t of the way from one ρ to the other, b and s are interpolated linearly, and s is
widened in proportion to t (1 − t). Interpolation's error has that same shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.problem import Problem
from .._rules.rule import Rule

_CHECKED = (0.25, 0.5, 0.75)  # values of t
_SAFETY = 2  # times the largest sag that is measured, for what a parabola does not describe
_TOLERANCE = 4e-9  # of the curves
_ALLOWANCE = 4e-8  # of coverage: with the curves' error it is within the guarantee of 1e-7
_TRIAL = 1e-3  # a widening, over d, whose effect is linear and yet far above the tolerance
_PER_PANEL = 40  # values of γ, twice as many as define a curve there


class Stretch(NamedTuple):
    high: float  # ρ; it starts where the last ends
    cubics: Array  # [piece, b0 b1 s0 s1 s2, power], as csrc/simd/own_rules.hpp has them


def between(first: Rule, last: Rule, max_loss: float) -> Stretch | None:
    """None if no widening keeps both the coverage and the cap all the way."""
    low, high = (float(own.problem.loadings[0]) for own in (first, last))
    (b0, s0), (b1, s1) = _cubics(first), _cubics(last)
    shape, ends = _widening(first), [first._native, last._native]
    df, confidence = first.problem.df, first.problem.confidence
    problems = [
        Problem.contrast(low + t * (high - low), df=df, confidence=confidence) for t in _CHECKED
    ]

    def inner(widening: float) -> list[Rule]:
        rules = []
        for t, problem in zip(_CHECKED, problems, strict=True):
            b, s = b0 + t * (b1 - b0), s0 + t * (s1 - s0 + (1 - t) * widening * shape)
            rules.append(
                Rule._wrap(problem, _core.Rule(problem._native, first.knots, b.ravel(), s.ravel()))
            )
        return rules

    plain = [rule._native for rule in inner(0)]
    curves = [_excess(rule) for rule in (*ends, *plain)]
    gamma = _grid(curves)
    lacking = _lack(np.array([curve.values(gamma) for curve in curves]) + _ALLOWANCE)
    widening = 0.0
    if (is_short := lacking > 0).any():
        gain = _excess(inner(_TRIAL)[1]._native).values(gamma) - curves[3].values(gamma)
        widening = float((lacking[is_short] * _TRIAL / 4 / gain[is_short].clip(1e-300)).max())
        if widening > max_loss:  # the cost would be half as much
            return None

    rules = inner(widening)
    curves = [_saving(rule) for rule in (*ends, *(own._native for own in rules))]
    gamma, spare = _grid(curves), np.sqrt(1 + max_loss) - 1
    lacking = _lack(np.array([curve.values(gamma) for curve in curves]) + spare)
    is_kept = (lacking <= 0).all() and all(
        rule.min_coverage().value >= confidence - _ALLOWANCE
        and rule.max_sample_size_ratio().value <= 1 + max_loss
        for rule in rules
    )
    cubics = np.stack([b0, b1 - b0, s0, s1 - s0, widening * shape], axis=1)
    return Stretch(high, cubics) if is_kept else None


def standard(last: Rule) -> Stretch:
    cubics = np.zeros((len(last.knots) - 1, 5, 4))
    cubics[:, 2, 0] = last.problem.critical_value
    return Stretch(float(last.problem.loadings[0]), cubics)


def _lack(margins: Array) -> Array:
    """From a margin at the two ends and then at `_CHECKED`, the sag that it has no room for.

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


def _cubics(rule: Rule) -> tuple[Array, Array]:
    own = rule._native
    return np.reshape(own.b_coefficients, (-1, 4)), np.reshape(own.s_coefficients, (-1, 4))


def _widening(rule: Rule) -> Array:
    """d on every piece but the last, where it falls to 0 at r."""
    d, knots = rule.problem.critical_value, rule.knots
    shape = np.zeros((len(knots) - 1, 4))
    shape[:, 0], shape[-1, 1] = d, -d / (knots[-1] - knots[-2])
    return shape
