"""Covariances that are slightly asymmetric, reused by the caller, or missing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan


def test_a_slightly_asymmetric_covariance_is_read_alike_by_both_ways():
    covariance = np.array([[1, 0.5], [0.5001, 1]])
    asked = {"target": [1, 0], "prior": [0, 1]}
    plan, even = Plan.from_estimates(**asked), (covariance + covariance.T) / 2
    assert_allclose(
        plan.apply([1, 2], covariance=covariance).low, plan.apply([1, 2], covariance=even).low
    )
    assert np.isfinite(priorci.from_estimates([1, 2], covariance=covariance, **asked).low)
    impossible = [even, [[1, 0.5], [0.6, 1]], [[1, 2], [2, 1]], even * np.nan]
    with pytest.warns(UserWarning, match="2 of the 4 rows got NaNs, the first in row 1"):
        plan.apply([1, 2], covariance=impossible)


def test_a_small_batch_keeps_its_covariances():
    covariance = np.tile([[1, 0.5], [0.5, 1]], (200_000, 1, 1))
    result = priorci.from_estimates(
        np.ones((200_000, 2)), covariance=covariance, target=[1, 0], prior=[0, 1]
    )
    covariance *= 2
    assert_allclose(result.center, (result.low + result.high) / 2)


def test_a_fit_is_refused_for_its_real_fault():
    api = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(0)
    x, asked = rng.normal(size=(60, 2)), {"target": [1, 0], "prior": [0, 1]}
    with pytest.raises(ValueError, match="sigma and df apply only to least squares"):
        priorci.regression(api.Logit(rng.random(60) < 0.5, x).fit(disp=0), df=10, **asked)
    cox = api.PHReg(rng.exponential(size=60), x).fit(groups=np.arange(60) // 2)
    cox.normalized_cov_params = cox.normalized_cov_params * np.nan
    with pytest.raises(ValueError, match="covariance holds a NaN"):
        priorci.regression(cox, **asked)


def test_a_belief_whose_variance_is_only_rounding_is_no_belief():
    """The fitted means of an additive model have no interaction, so the data cannot test that."""
    design = np.array([[1, a, b] for a in (0, 1) for b in (0, 1)], float)
    for counts in np.random.default_rng(0).integers(2, 9, (30, 4)):
        covariance = design @ np.linalg.inv(design.T * counts @ design) @ design.T
        asked = {"estimates": [1, 2, 4, 5], "covariance": covariance, "target": [-1, 1, 0, 0]}
        with pytest.raises(ValueError, match="no variance"):
            priorci.from_estimates(**asked, prior=[1, -1, -1, 1])
        both = priorci.from_estimates(**asked, prior=[[1, -1, -1, 1], [1, 0, 0, 0]])
        np.testing.assert_allclose(
            both.low, priorci.from_estimates(**asked, prior=[1, 0, 0, 0]).low
        )
        by_row = priorci.from_estimates(
            **asked | {"covariance": [covariance]}, prior=[1, -1, -1, 1]
        )
        np.testing.assert_allclose(by_row.low, by_row.standard.low)
