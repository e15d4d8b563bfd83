"""Kenward and Roger's errors and df, and the lower confidence limit for ρ that chooses each rule.

The symbols are those of docs/method/random_terms.md. V is the responses' covariance, and Gₖ is
its derivative in the kth variance component.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .basis import Basis, spectral_root
from .experiment import Experiment
from .question import NO_CORRELATION, Adjustment, Question, Sources
from .scaling import Copies

# ρ is overestimated just when the standard error is underestimated. Its one-sided 95% lower limit
# keeps the coverage within half a point of the standard interval's.
_NORMAL_95 = 1.645
_LEAST_SHARE_LEFT = 1e-12  # If the belief leaves less of a target's variance than this, ρ is 1.
_ROUNDING = 1e-12  # A smaller share of the information is only rounding.
CONFOUNDED = 1e-9  # The same, for the information on one variance.
_INVOLVED = (
    0.1  # A variance with this share of the largest weight in an unknown direction is named.
)
_LEAST_SOURCE_DF = 0.1  # A source with fewer has almost no part in any variance.
_DF_PLACES = 8  # Rounding makes a balanced design's df whole numbers, whatever the rows' order.


class Precision(NamedTuple):
    """How precise the cell means and the estimated variances are, in units of σ².

    With a variance for each level, the parameters are the components' logarithms. Otherwise they
    are the random terms' variances and, last, a factor on the whole of V. That gives the same
    results as σ² would, and its derivatives need no work.
    """

    covariance: Array  # Φ, as [cell, cell].
    information: Array  # ½ tr(P Gₖ P Gₗ), as [parameter, parameter].
    # From contrasts, as [row, cell], to the derivatives of their variances, as [component, row].
    slopes_of: Callable[[Array], Array]
    # From W, the covariance of the estimated components, to Φ* − Φ.
    correction: Callable[[Array], Array]
    levels: int = 0  # that each have a variance

    def repeated(self, copies: float, information: Array) -> Precision:
        """Return the precision of that many copies of the design, which have that information."""
        return Precision(
            self.covariance / copies,
            information,
            lambda rows: self.slopes_of(rows) / copies,
            lambda w: self.correction(w) / copies,
            self.levels,
        )

    def is_informative(self, covariate_df: int) -> bool:
        """Return whether every variance can be estimated, as it may not be at too small a size."""
        if self.levels:
            return not unknown_variances(self.information, self.levels).any()
        left = self._information_left(covariate_df)
        if left[:, -1].min() <= _ROUNDING * left[-1, -1]:
            return False
        scale = np.abs(np.diag(left)).clip(1e-300) ** -0.5
        return bool(np.linalg.eigvalsh(left * scale * scale[:, None])[0] > _ROUNDING)

    def _information_left(self, covariate_df: int) -> Array:
        """Return the information less that many df, each of which is worth ½."""
        if self.levels:  # They come from all the components alike.
            return np.asarray(self.information * (1 - covariate_df / (2 * self.information.sum())))
        left = self.information.copy()
        left[-1, -1] -= covariate_df / 2
        return left

    def basis(self, covariate_df: int) -> Basis:
        """Return the basis with Kenward and Roger's errors and df.

        `covariate_df` counts the covariates that a plan has still to measure.
        """
        if covariate_df and not self.levels and not self.is_informative(covariate_df):
            raise ValueError(
                "the covariates take all the degrees of freedom within the random terms' units: "
                "add runs, or leave a covariate out"
            )
        information = self._information_left(covariate_df)
        scale = np.outer(*[np.diag(information) ** -0.5] * 2)
        w = np.asarray(np.linalg.inv(information * scale) * scale, float)
        w = np.pad(w, (0, 1)) if self.levels else w  # No factor on V is estimated with levels.
        addition = self.correction(w[:-1, :-1])
        adjusted = self.covariance + addition
        adjustment_of = functools.partial(_adjustment, self, adjusted, w)
        basis = Basis.of_cells(spectral_root(adjusted), math.inf, adjustment_of)
        return dataclasses.replace(basis, addition=addition)


def _adjustment(precision: Precision, adjusted: Array, w: Array, question: Question) -> Adjustment:
    """Return each target's df and ρ.

    `adjusted` is Φ*, and `w` is W, whose last row is for the factor on the whole of V.
    """
    targets, restrictions, slopes_of = question.targets, question.restrictions, precision.slopes_of
    unadjusted = question.reduced_with(spectral_root(precision.covariance))
    variances = unadjusted.standard_errors**2  # v
    slopes = slopes_of(targets)  # g
    dfs = 2 * variances**2 / quadratic_forms(np.vstack([slopes, variances]).T, w)

    # u is the part of each target's estimate that the belief would remove, with variance v₁.
    removed_errors = unadjusted.rho * unadjusted.standard_errors
    removed = removed_errors[:, None] * unadjusted.combinations @ restrictions
    rho = _lower_limit_of_rho(
        unadjusted.rho, variances, slopes, slopes_of(targets - removed), w[:-1, :-1]
    )

    # The belief's statistic x is u over its adjusted standard error.
    errors = np.sqrt(quadratic_forms(unadjusted.combinations @ restrictions, adjusted))
    combinations = unadjusted.combinations / np.where(errors > 0, errors, 1)[:, None]

    def sources() -> Sources:
        weights = targets, (targets + removed) / 2, removed
        if precision.levels:
            a, mean, u = (slopes_of(rows) for rows in weights)
            return _mean_squares(w[:-1, :-1], np.ones(len(a)), a, mean, u)
        a, mean, u = (
            np.vstack([slopes_of(rows), quadratic_forms(rows, precision.covariance)])
            for rows in weights
        )
        return _mean_squares(w, np.eye(len(w))[-1], a, mean, u)

    dfs = dfs.round(_DF_PLACES)
    return Adjustment(
        dfs, rho, unadjusted.rho, combinations, bool(precision.levels), sources=sources
    )


def _mean_squares(w: Array, scaling: Array, a: Array, mean: Array, u: Array) -> Sources:
    """Return the estimated variances as independent mean squares, as a balanced design has them.

    `w` is the parameters' covariance, and `scaling` the change in them that scales all of V. The
    others have the derivatives of the variances of each target, of u and of their mean, as
    [parameter, target]. Cholesky's factor, from the most precise parameter on, parts the sources.
    """
    order = np.lexsort((np.diag(w), -scaling))
    factor = np.linalg.cholesky(w[np.ix_(order, order)])
    sizes = np.linalg.solve(factor, scaling[order])
    slopes = np.stack([a, 2 * mean - (a + u) / 2, u], axis=-1)[order]
    products = np.einsum("pk,ptc->tkc", factor * sizes, slopes)
    dfs = np.broadcast_to((2 * sizes**2).clip(_LEAST_SOURCE_DF), products.shape[:2])
    return Sources(products, dfs, np.ones(len(sizes)), np.full(len(products), np.inf))


def _lower_limit_of_rho(
    rho: Array, variances: Array, slopes: Array, slopes_left: Array, w: Array
) -> Array:
    """Return the lower 95% confidence limit for each ρ, by the delta method on log(v₁/v₀).

    v₁ is the variance that the belief removes, and v₀ what it leaves. `slopes` and `slopes_left`
    are the derivatives of v and of v₀, as [component, target].
    """
    limits = rho.copy()
    is_uncertain = (rho > 0) & (1 - rho**2 > _LEAST_SHARE_LEFT)
    removed = (rho**2 * variances)[is_uncertain]
    left = variances[is_uncertain] - removed
    slopes_left = slopes_left[:, is_uncertain]
    slopes_removed = slopes[:, is_uncertain] - slopes_left
    standard_errors = np.sqrt(quadratic_forms((slopes_removed / removed - slopes_left / left).T, w))
    odds = removed / left * np.exp(-_NORMAL_95 * standard_errors)
    limits[is_uncertain] = np.sqrt(odds / (1 + odds))
    limits[limits <= NO_CORRELATION] = 0
    return limits


class CopiesWithPrecision(Copies):
    """The question at any number of copies of one replicate, with Kenward and Roger's errors.

    With n copies the covariances fall as 1/n, and the information is linear in n.
    """

    def __init__(
        self,
        experiment: Experiment,
        question: Question,
        precision_of: Callable[[Experiment], Precision],
    ) -> None:
        super().__init__(experiment, question, is_adjusted=True)
        self._single = precision_of(self.single)
        self._growth = precision_of(self.double).information - self._single.information

    def adjusted(self, question: Question, copies: float) -> Question | None:
        information = self._single.information + (copies - 1) * self._growth
        precision = self._single.repeated(copies, information)
        if question.df < 1 or not precision.is_informative(self.covariates):
            return None
        return precision.basis(self.covariates).ask(question)


def unknown_variances(information: Array, levels: int) -> NDArray[np.bool_]:
    """Return which components cannot be estimated from that information.

    The first so many are the `levels`. A random term's information is small just when its variance
    is, so only its being confounded counts.
    """
    diagonal = np.diag(information)
    is_uninformed = diagonal <= np.where(np.arange(len(diagonal)) < levels, CONFOUNDED, 0)
    if is_uninformed.any() or np.count_nonzero(information) == len(diagonal):
        return np.asarray(is_uninformed)
    values, vectors = np.linalg.eigh(information / np.sqrt(np.outer(diagonal, diagonal)))
    weights = np.linalg.norm(vectors[:, values <= CONFOUNDED], axis=1)
    return np.asarray(weights > _INVOLVED * weights.max())


def quadratic_forms(rows: Array, matrices: Array) -> Array:
    """Return aᵀMa for each row a. For a stack of matrices M, the result is [matrix, row]."""
    result: Array = (rows @ matrices * rows).sum(axis=-1)
    return result
