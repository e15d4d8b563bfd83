"""What a belief of several restrictions says about each target (docs/method.md)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .estimates import Estimates

NO_CORRELATION = 1e-8  # a smaller ρ is the rounding of 0
_RHO_PLACES = 10  # so that estimates that are alike share a rule, whatever the rows' order
_REDUNDANT = 1e-7  # what is left of a restriction's error when the others imply it


@dataclass(frozen=True)
class Belief:
    """For each target, x = (statistics @ values - offsets) / σ̂ goes with its estimate."""

    errors: Array  # the targets' standard errors, over σ
    directions: Array  # [target, source], of unit length: their products are the correlations
    rho: Array
    statistics: Array
    offsets: Array
    restrictions: int  # that are independent
    f_statistic: float | None  # for one experiment


def of(estimates: Estimates) -> Belief:
    directions, errors = unit_rows(estimates.targets @ estimates.errors)
    if not errors.all():
        label = estimates.description.labels[int(errors.argmin())]
        raise ValueError(f"the covariance gives {label!r} no variance, so it can have no interval")
    rows, lengths = unit_rows(estimates.restrictions @ estimates.errors)
    left, singular, basis = np.linalg.svd(rows, full_matrices=False)
    kept = singular > _REDUNDANT
    if not kept.any():
        raise ValueError("the covariance gives prior no variance, so the belief adds nothing")
    # From the restrictions to combinations whose errors are independent, with variance σ².
    whiten = (left[:, kept] / singular[kept]).T / np.where(lengths > 0, lengths, np.inf)
    shares, rho = unit_rows(directions @ basis[kept].T)
    shares[rho <= NO_CORRELATION] = rho[rho <= NO_CORRELATION] = 0
    f_statistic = None
    if estimates.values.ndim == 1 and np.ndim(estimates.sigma) == 0:
        departures = estimates.restrictions @ estimates.values - estimates.believed
        f_statistic = float(np.mean((whiten @ departures / estimates.sigma) ** 2))
    return Belief(
        errors=errors,
        directions=directions,
        rho=np.minimum(rho.round(_RHO_PLACES), 1),
        statistics=shares @ whiten @ estimates.restrictions,
        offsets=shares @ whiten @ estimates.believed,
        restrictions=int(kept.sum()),
        f_statistic=f_statistic,
    )


def unit_rows(rows: Array) -> tuple[Array, Array]:
    """The rows over their lengths, and the lengths. A row of zeros stays so."""
    lengths = np.hypot.reduce(rows, axis=1, initial=0)
    return rows / np.where(lengths > 0, lengths, 1)[:, None], lengths
