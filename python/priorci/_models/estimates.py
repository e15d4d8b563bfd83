"""The one record that every design and every fit is reduced to."""

from __future__ import annotations

from dataclasses import dataclass

from .._checks import Array
from .._description import Description


@dataclass(frozen=True, kw_only=True)
class Question:
    """Normal estimates, the contrasts of them that are wanted, and what is believed of them."""

    values: Array  # on the last axis; any others are a batch
    sigma: Array | float
    df: float
    targets: Array  # [interval, value]
    restrictions: Array  # [restriction, value]
    believed: Array  # the belief is that restrictions @ (the true values) = believed
    description: Description


@dataclass(frozen=True, kw_only=True)
class Estimates(Question):
    errors: Array  # [value, source]: the covariance is σ² errors errorsᵀ
    # If the values are independent means of a two-level design's cells, and the belief is one
    # effect: the positions of its factors.
    cube_effect: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class RowEstimates(Question):
    """A batch in which each row has its own covariance."""

    spread: Array  # over σ: each row's standard errors, or its covariance matrix
    is_matrix: bool
