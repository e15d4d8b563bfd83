"""One step of sequential quadratic programming under a constraint at every γ."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .model import SLACK, Model, Point
from .quadratic import Solver

# Where to constrain around each minimum of the coverage, in units of the grid's spacing there.
_CLUSTER = np.array([-0.3, -0.08, 0, 0.08, 0.3])
_PER_PANEL = 10


@dataclass(frozen=True)
class Multipliers:
    gamma: Array
    weight: Array
    binding: tuple[Array, ...] = ()  # the γ that bound, or dipped, in each of the last few steps


@dataclass(frozen=True)
class Step:
    change: Array
    multipliers: Multipliers
    slope: float  # of the criterion along the change
    curvature: float  # of the model along the change
    price: float  # of a unit of distance from the constraints, in the criterion
    gamma: Array  # where the constraints were imposed


def first_multipliers(model: Model, point: Point, lam: float) -> Multipliers:
    """The criterion's own weights on γ, scaled so that widening every interval is neutral."""
    gamma = point.curve.nodes()
    weight = (lam + np.exp(-(gamma**2) / 2) / 2.5) * np.gradient(gamma)
    benefit = weight @ model.constraints(point, gamma)[1][:, model.is_width].sum(axis=1)
    cost = model.criterion_derivatives(point, lam)[0][model.is_width].sum()
    return Multipliers(gamma, weight * (cost / max(benefit, 1e-300)))


def find_step(
    model: Model,
    point: Point,
    lam: float,
    multipliers: Multipliers,
    damping: float,
    solver: Solver,
    expected_gain: float,
) -> Step:
    gradient, moments = model.criterion_derivatives(point, lam)
    bend = np.einsum("g,gm->m", multipliers.weight, point.curve(multipliers.gamma)[:, 1:])
    whiten = _whitening(model.hessian(moments - bend), damping * np.abs(gradient).max())
    white_gradient = gradient @ whiten
    unit = float(np.linalg.norm(white_gradient))

    gamma = _working_set(point, multipliers)
    values, gradients = model.constraints(point, gamma)
    rows = np.einsum("gi,ij->gj", gradients, whiten)
    norms = np.linalg.norm(rows, axis=1) + 1e-300
    rows, slack = rows / norms[:, None], values / norms / unit

    # Rows that a step of the expected length cannot reach are left out, unless it then breaks them.
    reach = min(1.0, 0.1 * expected_gain**0.5 / unit)
    accuracy = max(1e-4 * expected_gain, 1e-8)
    kept = slack < reach
    while True:
        y, found = solver(white_gradient / unit, rows[kept], slack[kept], accuracy / unit**2)
        broken = ~kept & (rows @ y + slack < 0)
        if not broken.any():
            break
        kept |= broken | (slack < np.linalg.norm(y))

    change = whiten @ y * unit
    weight = found * unit / norms[kept]
    is_binding = found > np.maximum(10 * np.abs(rows[kept] @ y + slack[kept]), 1e-6 * found.sum())
    strongest = np.argsort(-found * is_binding, kind="stable")[: min(len(y), is_binding.sum())]
    binding = np.concatenate([gamma[kept][strongest], point.minima[point.lows < -2 * SLACK]])
    return Step(
        change=change,
        multipliers=Multipliers(gamma[kept], weight, (*multipliers.binding[-3:], binding)),
        slope=float(gradient @ change),
        curvature=float(y @ y) * unit**2,
        price=float(weight @ np.linalg.norm(gradients[kept], axis=1)),
        gamma=gamma,
    )


def _whitening(hessian: Array, damping: float) -> Array:
    """The change of variables that makes the Hessian, with its eigenvalues made positive, I."""
    # The singular values are the eigenvalues' sizes. With older OpenBLAS, eigh's last bits depend
    # on the thread count, and svd's do not.
    vectors, values, _ = np.linalg.svd(hessian)
    values = np.maximum(values, 1e-8 * values[0]) + damping
    result: Array = vectors / np.sqrt(values)
    return result


def _working_set(point: Point, multipliers: Multipliers) -> Array:
    """A grid that follows the curve's panels, made fine around its minima.

    Recently binding points stay, or the search would cycle between two sets that each miss a dip.
    """
    edges = point.curve.edges
    grid = np.interp(
        np.arange((len(edges) - 1) * _PER_PANEL) / _PER_PANEL, range(len(edges)), edges
    )
    # A dip that the line search counts must be one that the step mends, however shallow.
    minima = point.minima[(np.abs(point.lows) > point.tolerance / 2) | (point.lows < -SLACK)]
    spacing = np.diff(edges)[np.searchsorted(edges[1:-1], minima)] / _PER_PANEL
    clusters = np.abs(minima[:, None] + spacing[:, None] * _CLUSTER).ravel()
    return np.unique(np.round(np.concatenate([grid, clusters, *multipliers.binding]), 4))
