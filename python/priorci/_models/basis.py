"""A model's design: its coefficients and their covariance, but no values.

A covariance travels as its *root*: a matrix [estimate, source] that gives each estimate's error in
terms of independent standard normal sources, over σ.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._design.links import Link
from .question import Adjustment, Question

_OUTSIDE = 1e-8  # a contrast's part outside the design's row space that is more than rounding

_ROUNDING = 1e-8  # in an eigenvalue of the correlations
# A contrast has no error but for rounding if that is under this share of Σ|weight| × se.
_NO_ERROR = 1e-7


class Stratum(NamedTuple):
    """A part of some contrasts' covariance that is estimated by itself."""

    root: Array  # [source, contrast]
    df: float


@dataclass(frozen=True)
class Coefficients:
    """How many coefficients a model has, and their names if it has any."""

    size: int
    names: list[Any] | None
    terms: dict[str, list[int]] = field(default_factory=dict)  # a formula's, with their columns


@dataclass(frozen=True, kw_only=True)
class Basis:
    """All that a question needs of a model, whatever its kind.

    The estimates themselves, with any score statistic, travel beside it as `Observed`. So no rule
    can depend on them.
    """

    coefficients: Coefficients
    df: float
    # From contrasts' weights to their covariance's root. None if each experiment brings its own.
    root_of: Callable[[Array], Array] | None
    # Where variances were estimated, this gives each of a question's targets its own df and ρ.
    adjustment_of: Callable[[Question], Adjustment] | None = None
    addition: Array | None = None  # to the covariance, for the noise in estimated variances
    link: Link | None = None  # of proportions or counts, whose intervals are from the score test
    space: RowSpace | None = None  # what can be estimated, if that is not everything
    approximation: str | None = None  # what makes its intervals large-sample ones
    clusters: int | None = None  # from which the covariance was estimated

    @classmethod
    def of_cells(
        cls,
        root: Array,
        df: float,
        adjustment_of: Callable[[Question], Adjustment] | None = None,
        link: Link | None = None,
    ) -> Basis:
        """Return the basis of cell means whose covariance has that root, as [cell, source]."""
        return cls(
            coefficients=Coefficients(len(root), None),
            df=df,
            root_of=lambda weights: weights @ root,
            adjustment_of=adjustment_of,
            link=link,
        )

    def ask(self, question: Question) -> Question:
        """Return the same contrasts, with this model's errors, df and ρ."""
        adjustment = self.adjustment_of(question) if self.adjustment_of else None
        return dataclasses.replace(
            question,
            root=self.root_of(question.rows) if self.root_of else None,
            df=float(adjustment.dfs.min()) if adjustment else self.df,
            adjustment=adjustment,
            is_scored=self.link is not None,
        )


class RowSpace:
    """The contrasts that a design can estimate."""

    def __init__(self, design: Array) -> None:
        # Columns are scaled first, so that the rank does not depend on their units.
        sizes = np.abs(design).max(axis=0)
        self.sizes = np.where(sizes > 0, sizes, 1)
        left, singular, right = np.linalg.svd(design / self.sizes, full_matrices=False)
        rank = int((singular > singular[0] * max(design.shape) * np.finfo(float).eps).sum())
        self.left = left[:, :rank]
        self.singular = singular[:rank]
        self.right = right[:rank]

    def holds(self, weights: Array) -> bool:
        """Return whether the design can estimate all of those contrasts."""
        return not self.hidden(weights).any()

    def hidden(self, weights: Array) -> Array:
        """Return the part of each contrast that the design cannot estimate, without rounding."""
        scaled = weights / self.sizes
        outside = scaled - scaled @ self.right.T @ self.right
        is_seen = np.abs(outside).max(axis=1) > _OUTSIDE * np.abs(scaled).max(axis=1)
        return np.asarray(outside * is_seen[:, None])

    def root_of(self, weights: Array) -> Array:
        """Return the root of those contrasts' least-squares covariance, over σ²."""
        root: Array = weights / self.sizes @ self.right.T / self.singular
        return root


def independent_root(se: Array, weights: Array) -> Array:
    """Return the root of the contrasts' covariance, for independent estimates with those errors."""
    used = weights.any(axis=0)
    if not np.isfinite(se[used]).all() or (se < 0).any():
        raise ValueError(f"se must be finite and not negative, not {_checks.brief(se.tolist())}")
    return weights[:, used] * se[used]


def correlated_root(covariance: Array, name: str, weights: Array) -> Array:
    """Return the root of the contrasts' covariance, from that of the coefficients.

    Only the part that the contrasts use need be a valid covariance, as clustering in two ways can
    spoil the rest. `name` is what a refusal calls the matrix.
    """
    used = np.flatnonzero(weights.any(axis=0))
    part = covariance[np.ix_(used, used)]
    weights = weights[:, used]
    if not np.isfinite(part).all():
        raise ValueError(f"{name} must be finite, but holds a NaN or an infinity")
    sizes = np.sqrt(np.abs(np.diag(part)))
    if (np.abs(part - part.T) > _core.ASYMMETRY * np.outer(sizes, sizes)).any():
        raise ValueError(f"{name} must be symmetric")
    part = (part + part.T) / 2
    root = covariance_root(part)
    root = covariance_root(weights @ part @ weights.T) if root is None else weights @ root
    if root is not None:
        is_noise = np.hypot.reduce(root, axis=1, initial=0) < _NO_ERROR * (np.abs(weights) @ sizes)
        return np.where(is_noise[:, None], 0, root)
    raise ValueError(
        f"{name} must be positive semi-definite, but it gives some combination of target and prior "
        "a negative variance"
    )


def spectral_root(covariance: Array) -> Array:
    """Return a matrix whose product with its own transpose is the covariance.

    It checks nothing, and so is for a covariance that a fit gave. A user's needs `covariance_root`.
    """
    values, vectors = np.linalg.eigh(covariance)
    result: Array = vectors * np.sqrt(values.clip(0))
    return result


def covariance_root(covariance: Array) -> Array | None:
    """Return a root of the covariance, or None if it has none."""
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    units = np.where(sizes > 0, sizes, 1)
    values, vectors = np.linalg.eigh(covariance / units / units[:, None])
    if values[0] < -_ROUNDING or covariance[sizes == 0].any():
        return None
    kept = values > len(values) * np.finfo(float).eps * values[-1]
    result: Array = sizes[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return result
