"""A question's errors, df and cautious ρ under random terms (docs/method.md, "Random terms")."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from .._question.question import NO_CORRELATION, Mixed, Question

if TYPE_CHECKING:
    from .random_terms import Moments

# ρ is overestimated just when the standard error is underestimated. Its one-sided 95% lower limit
# keeps the coverage within half a point of the standard interval's.
_CAUTION = 1.645
_ALL_REMOVED = 1e-12  # of a target's variance: if the belief leaves less, ρ is 1
_ROUNDING = 1e-12  # a share of the information
_DF_PLACES = 8  # so that a balanced design's whole df are whole, whatever the rows' order


def with_random_terms(question: Question, moments: Moments, lost_df: int) -> Question:
    """The question of least squares, with the errors that the random terms give it.

    Covariates that are still to come take `lost_df` from the runs within their units.
    """
    if lost_df and not is_informative(moments.information, lost_df):
        raise ValueError("the covariates use up the spare runs within the random terms' units")
    covariance, slopes = moments.covariance, moments.slopes
    targets, restrictions = question.targets, question.restrictions
    rows = np.vstack([targets, restrictions])
    w = np.asarray(np.linalg.inv(_less(moments.information, lost_df)), float)
    adjusted = covariance + 2 * np.tensordot(w[:-1, :-1], moments.products, 2)  # Φ*

    plain = dataclasses.replace(question, root=rows @ _root(covariance)).reduction
    removed = (plain.exact_rho * plain.standard_errors)[:, None] * plain.combinations @ restrictions
    v, v1 = plain.standard_errors**2, (plain.exact_rho * plain.standard_errors) ** 2
    g, h = _forms(targets, slopes), _forms(targets - removed, slopes)
    dfs = 2 * v**2 / _forms(np.vstack([g, v]).T, w)

    rho = plain.exact_rho.copy()
    some = (rho > 0) & (v - v1 > _ALL_REMOVED * v)
    v1, v0, g, h = v1[some], (v - v1)[some], g[:, some], h[:, some]
    spread = np.sqrt(_forms(((g - h) / v1 - h / v0).T, w[:-1, :-1]))
    odds = v1 / v0 * np.exp(-_CAUTION * spread)
    rho[some] = np.sqrt(odds / (1 + odds))
    rho[rho <= NO_CORRELATION] = 0

    lengths = np.sqrt(_forms(plain.combinations @ restrictions, adjusted))
    combinations = plain.combinations / np.where(lengths > 0, lengths, 1)[:, None]
    mixed = Mixed(dfs.round(_DF_PLACES), rho, plain.rho, combinations)
    return dataclasses.replace(
        question, root=rows @ _root(adjusted), df=float(mixed.dfs.min()), mixed=mixed
    )


def is_informative(information: Array, lost_df: int) -> bool:
    """Whether every variance can be estimated. It may come from a size with too few units."""
    left = _less(information, lost_df)
    scale = np.abs(np.diag(left)).clip(1e-300) ** -0.5
    has_traces = left[:, -1].min() > _ROUNDING * left[-1, -1]
    return bool(has_traces and np.linalg.eigvalsh(left * scale * scale[:, None])[0] > _ROUNDING)


def _less(information: Array, lost_df: int) -> Array:
    left = information.copy()
    left[-1, -1] -= lost_df / 2
    return left


def _forms(rows: Array, matrices: Array) -> Array:
    """aᵀMa for each row a, and each matrix M if there are several."""
    result: Array = (rows @ matrices * rows).sum(axis=-1)
    return result


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    result: Array = vectors * np.sqrt(values.clip(0))
    return result
