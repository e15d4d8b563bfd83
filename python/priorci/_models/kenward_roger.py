"""Kenward and Roger's errors and df, and the lower confidence limit for ρ that chooses each rule.

The symbols are those of docs/method/random_terms.md. V is the responses' covariance, and Gₖ is
its derivative in the kth variance component.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .basis import spectral_root
from .experiment import Experiment
from .question import NO_CORRELATION, Adjustment, Question
from .scaling import Copies

# ρ is overestimated just when the standard error is underestimated. Its one-sided 95% lower limit
# keeps the coverage within half a point of the standard interval's.
_NORMAL_95 = 1.645
_LEAST_SHARE_LEFT = 1e-12  # If the belief leaves less of a target's variance than this, ρ is 1.
_ROUNDING = 1e-12  # A smaller share of the information is only rounding.
_DF_PLACES = 8  # Rounding makes a balanced design's df whole numbers, whatever the rows' order.


class Moments(NamedTuple):
    """What Kenward and Roger's method needs to know of the cell means, in units of σ².

    The parameters are the variance components and, last, a factor on the whole of V. The results
    are the same as with σ² for the last, and the factor's derivatives need no work.
    """

    covariance: Array  # Φ, as [cell, cell].
    slopes: Array  # Φₖ, the derivatives of Φ, as [component, cell, cell].
    products: Array  # H Gₖ P Gₗ Hᵀ, as [component, component, cell, cell].
    information: Array  # ½ tr(P Gₖ P Gₗ), as [parameter, parameter].


def with_estimated_variances(question: Question, moments: Moments, covariate_df: int) -> Question:
    """Return the question of least squares with Kenward and Roger's errors and df.

    `covariate_df` counts the covariates that a plan has still to measure. They take their df from
    the runs within the units.
    """
    if covariate_df and not is_informative(moments.information, covariate_df):
        raise ValueError(
            "the covariates take all the degrees of freedom within the random terms' units: add "
            "runs, or leave a covariate out"
        )
    # W is the covariance of the estimated parameters, and Φ* the adjusted one of the means.
    w = np.asarray(np.linalg.inv(_subtract_covariate_df(moments.information, covariate_df)), float)
    adjusted = moments.covariance + 2 * np.tensordot(w[:-1, :-1], moments.products, 2)
    return adjusted_question(
        question,
        moments.covariance,
        adjusted,
        lambda rows: quadratic_forms(rows, moments.slopes),
        w,
    )


def adjusted_question(
    question: Question,
    covariance: Array,
    adjusted: Array,
    slopes_of: Callable[[Array], Array],
    w: Array,
    has_own_dfs: bool = False,
) -> Question:
    """Return the question with its errors from `adjusted`, and with each target's df and ρ.

    `covariance` is Φ and `adjusted` is Φ*. `slopes_of` takes contrasts as [row, cell], and gives
    the derivatives of their variances as [component, row]. `w` is W, whose last row is for the
    factor on the whole of V. `has_own_dfs` is as for `Adjustment`.
    """
    targets = question.targets
    restrictions = question.restrictions
    rows = np.vstack([targets, restrictions])
    unadjusted = dataclasses.replace(question, root=rows @ spectral_root(covariance)).reduction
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
    adjustment = Adjustment(dfs.round(_DF_PLACES), rho, unadjusted.rho, combinations, has_own_dfs)
    return dataclasses.replace(
        question,
        root=rows @ spectral_root(adjusted),
        df=float(adjustment.dfs.min()),
        adjustment=adjustment,
    )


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


class CopiesWithMoments(Copies):
    """The question at any number of copies of one replicate, with Kenward and Roger's errors.

    With n copies the covariances fall as 1/n, and the information is linear in n.
    """

    def __init__(
        self,
        experiment: Experiment,
        question: Question,
        moments_of: Callable[[Experiment], Moments],
    ) -> None:
        super().__init__(experiment, question, is_adjusted=True)
        self._moments = moments_of(self.single)
        self._growth = moments_of(self.double).information - self._moments.information

    def adjusted(self, question: Question, copies: float) -> Question | None:
        single = self._moments
        information = single.information + (copies - 1) * self._growth
        if not is_informative(information, self.covariates):
            return None
        moments = Moments(
            single.covariance / copies,
            single.slopes / copies,
            single.products / copies,
            information,
        )
        return with_estimated_variances(question, moments, self.covariates)


def is_informative(information: Array, covariate_df: int) -> bool:
    """Return whether every variance can be estimated, as it may not be at too small a size."""
    left = _subtract_covariate_df(information, covariate_df)
    if left[:, -1].min() <= _ROUNDING * left[-1, -1]:
        return False
    scale = np.abs(np.diag(left)).clip(1e-300) ** -0.5
    return bool(np.linalg.eigvalsh(left * scale * scale[:, None])[0] > _ROUNDING)


def _subtract_covariate_df(information: Array, covariate_df: int) -> Array:
    """Return the information less that many df, each of which gives ½ on the overall factor."""
    left = information.copy()
    left[-1, -1] -= covariate_df / 2
    return left


def quadratic_forms(rows: Array, matrices: Array) -> Array:
    """Return aᵀMa for each row a. For a stack of matrices M, the result is [matrix, row]."""
    result: Array = (rows @ matrices * rows).sum(axis=-1)
    return result
