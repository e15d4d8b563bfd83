"""One step of sequential quadratic programming, under constraints at every γ."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .constraints import Margin
from .model import Model, Point
from .quadratic import Solution, Solver

# Where the constraints are imposed.
_PER_PANEL = 10  # about half the curve's own points: enough to hold its shape between the minima
# Around each minimum, in units of the grid's spacing there. A step moves the minimum, and the wider
# points catch a large move, the closer ones a small.
_CLUSTER = np.array([-0.3, -0.08, 0, 0.08, 0.3])
_SAME_GAMMA = 4  # decimals; closer points would give the solver rows that are all but equal
_REMEMBERED_STEPS = 4  # for which a point that bound stays: the longest cycle that was seen

# The quadratic programme.
_FLATTEST = 1e-8  # an eigenvalue over the largest; flatter ones are the quadrature's noise
_LIKELY_LENGTH = 0.4  # of a step, over the root of its expected gain; a short guess is corrected
_SHARE_OF_GAIN = 1e-4  # the error allowed in solving it ...
_FINEST_ACCURACY = 1e-8  # ... down to a hundredth of the gain at which the search ends
_DOMINANT = 10  # an interior method leaves a binding row a multiplier this many times its slack ...
_NEGLIGIBLE = 1e-6  # ... and a slack row under this share of all the multipliers


@dataclass(frozen=True)
class Multipliers:
    """For one constraint."""

    gamma: Array
    weight: Array
    binding: tuple[Array, ...] = ()  # the γ that bound, or dipped, in each of the last few steps


@dataclass(frozen=True)
class Step:
    change: Array
    multipliers: tuple[Multipliers, ...]
    slope: float  # of the criterion along the change
    curvature: float  # of the model along the change
    price: float  # of a unit of distance from the constraints, in the criterion
    gamma: list[Array]  # where each constraint was imposed
    failure: str | None  # SciPy's message, if it did not solve the programme


def first_multipliers(model: Model, point: Point, lam: float) -> tuple[Multipliers, ...]:
    """The criterion's own weights on γ, scaled so that widening every interval is neutral."""
    gamma = point.coverage.curve.nodes()
    weight = (lam + np.exp(-(gamma**2) / 2) / np.sqrt(2 * np.pi)) * np.gradient(gamma)
    benefit = weight @ model.gradients(point.coverage, gamma)[:, model.is_width].sum(axis=1)
    cost = model.criterion_derivatives(point, lam)[0][model.is_width].sum()
    unbound = [Multipliers(np.empty(0), np.empty(0)) for _ in point.margins[1:]]
    return Multipliers(gamma, weight * (cost / max(benefit, 1e-300))), *unbound


def find_step(
    model: Model,
    point: Point,
    lam: float,
    multipliers: tuple[Multipliers, ...],
    damping: float,
    solver: Solver,
    expected_gain: float,
) -> Step:
    pairs = list(zip(point.margins, multipliers, strict=True))
    gradient, moments = model.criterion_derivatives(point, lam)
    for margin, own in pairs:
        moments -= margin.curve.summed_extras(own.gamma, own.weight)
    whiten = _whitening(model.hessian(moments), damping * np.abs(gradient).max())
    white_gradient = gradient @ whiten
    unit = float(np.linalg.norm(white_gradient))

    gamma = [_working_set(margin, own) for margin, own in pairs]
    sites = list(zip(point.margins, gamma, strict=True))
    values = np.concatenate([margin.at(own) for margin, own in sites])
    gradients = np.concatenate([model.gradients(margin, own) for margin, own in sites])
    rows = np.einsum("gi,ij->gj", gradients, whiten)  # unlike BLAS, the same on any threads
    norms = _lengths(rows) + 1e-300
    rows, slack = rows / norms[:, None], values / norms / unit
    reach = min(1.0, _LIKELY_LENGTH * expected_gain**0.5 / unit)
    accuracy = max(_SHARE_OF_GAIN * expected_gain, _FINEST_ACCURACY) / unit**2
    y, found, failure = _solve_within(reach, solver, white_gradient / unit, rows, slack, accuracy)

    change, weight = whiten @ y * unit, found * unit / norms
    is_binding = found > np.maximum(_DOMINANT * np.abs(rows @ y + slack), _NEGLIGIBLE * found.sum())
    is_binding[np.argsort(-found * is_binding, kind="stable")[len(y) :]] = False
    ends = itertools.pairwise(itertools.accumulate(map(len, gamma), initial=0))
    updated = (
        _updated(old, margin, own, weight[start:stop], is_binding[start:stop])
        for (margin, old), own, (start, stop) in zip(pairs, gamma, ends, strict=True)
    )
    return Step(
        change=change,
        multipliers=tuple(updated),
        slope=float(gradient @ change),
        curvature=float(y @ y) * unit**2,
        price=float(weight @ _lengths(gradients)),
        gamma=gamma,
        failure=failure,
    )


def _lengths(rows: Array) -> Array:
    result: Array = np.sqrt(np.einsum("gi,gi->g", rows, rows))
    return result


def _solve_within(
    reach: float, solver: Solver, gradient: Array, rows: Array, slack: Array, accuracy: float
) -> Solution:
    """Rows that a step of that length cannot reach are left out, unless it then breaks them."""
    kept = slack < reach
    while True:
        y, found, failure = solver(gradient, rows[kept], slack[kept], accuracy)
        broken = ~kept & (rows @ y + slack < 0)
        if not broken.any():
            multipliers = np.zeros(len(slack))
            multipliers[kept] = found
            return Solution(y, multipliers, failure)
        kept |= broken | (slack < np.linalg.norm(y))


def _updated(
    old: Multipliers, margin: Margin, gamma: Array, weight: Array, is_binding: NDArray[np.bool_]
) -> Multipliers:
    dips = margin.minima[margin.lows < -min(margin.constraint.slack, margin.constraint.allowance)]
    binding = np.concatenate([gamma[is_binding], dips])
    return Multipliers(gamma, weight, (*old.binding, binding)[-_REMEMBERED_STEPS:])


def _whitening(hessian: Array, damping: float) -> Array:
    """The change of variables that makes the Hessian, with its eigenvalues made positive, I."""
    # The singular values are the eigenvalues' sizes. With older OpenBLAS, eigh's last bits depend
    # on the thread count, and svd's do not.
    vectors, values, _ = np.linalg.svd(hessian)
    values = np.maximum(values, _FLATTEST * values[0]) + damping
    result: Array = vectors / np.sqrt(values)
    return result


def _working_set(margin: Margin, multipliers: Multipliers) -> Array:
    """A grid that follows the curve's panels, made fine around its minima.

    Recently binding points stay, or the search would cycle between two sets that each miss a dip.
    """
    edges = margin.curve.edges
    spacing = (edges[1:] - edges[:-1]) / _PER_PANEL
    grid = edges[:-1, None] + spacing[:, None] * np.arange(_PER_PANEL)
    # Ripples within the tolerance are noise. But a dip that the line search counts must be one that
    # the step mends, however shallow.
    is_real = np.abs(margin.lows - margin.constraint.slack) > margin.tolerance / 2
    minima = margin.minima[is_real | (margin.lows < 0)]
    clusters = minima[:, None] + spacing[np.searchsorted(edges[1:-1], minima), None] * _CLUSTER
    chosen = np.concatenate([grid.ravel(), np.abs(clusters).ravel(), *multipliers.binding])
    return np.unique(chosen.round(_SAME_GAMMA))
