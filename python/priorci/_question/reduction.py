"""A belief, as one correlation ρ and one statistic x for each target.

See docs/method.md, "Several restrictions".
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .question import Question

NO_CORRELATION = 1e-8  # a smaller ρ is the rounding of 0
_RHO_PLACES = 10  # so that estimates that are alike share a rule, whatever the rows' order
_REDUNDANT = 1e-7  # what is left of a restriction's error when the others imply it


@dataclass(frozen=True, eq=False)
class Reduction:
    """With departures = restrictions @ estimates − believed, x = combinations @ departures / σ̂."""

    errors: Array  # the targets' standard errors, over σ
    directions: Array  # [target, source], of unit length: their products are the correlations
    exact_rho: Array
    combinations: Array  # [target, restriction]
    whitening: Array  # from the departures to independent ones, each with variance σ²

    @property
    def rho(self) -> Array:
        return np.minimum(self.exact_rho.round(_RHO_PLACES), 1)

    def f_statistic(self, departures: Any, sigma: float) -> float:
        independent = self.whitening @ departures / sigma
        return float(independent @ independent) / len(independent)


def reduce(question: Question, errors: Array) -> Reduction:
    count = len(question.targets)
    directions, sizes = unit_rows(errors[:count])
    if not sizes.all():
        label = question.description.labels[int(sizes.argmin())]
        raise ValueError(f"the covariance gives {label!r} no variance, so it can have no interval")
    rows, lengths = unit_rows(errors[count:])
    if not lengths.any():
        raise ValueError("the covariance gives prior no variance, so the belief adds nothing")
    left, singular, basis = np.linalg.svd(rows, full_matrices=False)
    kept = singular > _REDUNDANT
    whitening = (left[:, kept] / singular[kept]).T / np.where(lengths > 0, lengths, np.inf)
    shares, rho = unit_rows(directions @ basis[kept].T)
    shares[rho <= NO_CORRELATION] = rho[rho <= NO_CORRELATION] = 0
    return Reduction(sizes, directions, rho, shares @ whitening, whitening)


def unit_rows(rows: Array) -> tuple[Array, Array]:
    """The rows over their lengths, and the lengths. A row of zeros stays so."""
    lengths = np.hypot.reduce(rows, axis=1, initial=0)
    return rows / np.where(lengths > 0, lengths, 1)[:, None], lengths
