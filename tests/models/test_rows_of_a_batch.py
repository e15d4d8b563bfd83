"""Each row of a batch keeps its own errors and its own name, and spoils no other row."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Plan, from_estimates

ASKED = {"target": "a", "prior": {"a": 1, "b": -1}}
VALUES = {"a": [1.0, 2.0, 3.0], "b": [0.5, 2.5, 2.0]}
Z = stats.norm.ppf(0.975)


def standard_errors(result):
    return result.standard.half_width.ravel() / Z


def test_the_levels_of_an_index_are_matched_by_name():
    index = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["site", "week"])
    estimates = pd.DataFrame(1.0, index, [*"ab"])
    se = estimates.mul([1, 2, 3, 4], axis=0)
    for errors in (se.swaplevel(), se.swaplevel().sort_index()):
        assert_allclose(
            standard_errors(from_estimates(estimates, se=errors, **ASKED)), [1, 2, 3, 4]
        )


def test_errors_that_could_pair_in_two_ways_are_refused():
    frame = pd.DataFrame(VALUES | {"test": [2, 0, 1]})
    for index in ([0, 1, 2], [2, 0, 1]):
        with pytest.raises(ValueError, match="index of sigma is ambiguous"):
            from_estimates(frame, se=1, sigma=pd.Series([1, 2, 3], index), id="test", **ASKED)
    for sigma in (pd.Series([1, 2, 3]).rename_axis("test"), {0: 1, 1: 2, 2: 3}):
        result = from_estimates(frame, se=1, sigma=sigma, id="test", **ASKED)
        assert_allclose(standard_errors(result), [3, 1, 2])
    with pytest.raises(ValueError, match="se has no column 'test'"):
        from_estimates(frame, se=VALUES, id="test", **ASKED)


def test_an_index_named_experiment_fills_that_column():
    frame = pd.DataFrame(VALUES, pd.Index([2, 0, 1], name="experiment"))
    result = from_estimates(frame, se=1, **ASKED).to_frame()
    assert result.experiment.tolist() == [2, 0, 1]


@pytest.mark.parametrize("kind", ["zoned", "categorical", "enum"])
def test_polars_identities_keep_their_type(kind):
    pl = pytest.importorskip("polars")
    days = pl.Series([datetime.datetime(2026, 1, day) for day in (3, 1, 2)])
    ids = {
        "zoned": days.dt.replace_time_zone("Asia/Tokyo"),
        "categorical": pl.Series([*"qpr"], dtype=pl.Categorical),
        "enum": pl.Series([*"qpr"], dtype=pl.Enum([*"rqp"])),
    }[kind]
    frame = pl.DataFrame(VALUES | {"test": ids})
    joined = from_estimates(frame, se=1, id="test", **ASKED).to_frame().join(frame, on="test")
    assert joined["estimate"].to_list() == joined["a"].to_list() == VALUES["a"]


def test_a_missing_date_is_named_as_a_date():
    frame = pd.DataFrame(VALUES | {"day": pd.date_range("2026-01-01", periods=3)})
    with pytest.raises(ValueError, match="no row whose day is 2026-01-03$"):
        from_estimates(frame, se=frame[:2], id="day", **ASKED)


def test_a_lazy_frame_is_told_to_collect():
    lazy = pytest.importorskip("polars").LazyFrame(VALUES)
    with pytest.raises(TypeError, match="collect it first"):
        from_estimates(lazy, se=1, **ASKED)
    with pytest.raises(TypeError, match="collect it first"):
        priorci.cell_means(type("DuckDBPyRelation", (), {})(), "y", [*"ab"])


@pytest.mark.parametrize("se", [np.ones((3, 2)), np.ones((1, 2))])
def test_a_sigma_of_zero_spoils_only_its_row(se):
    with pytest.warns(UserWarning, match="1 of the 3 rows got NaNs, the first in row 1"):
        result = from_estimates(VALUES, se=se, sigma=[1, 0, 2], **ASKED)
    assert_allclose(standard_errors(result), [1, np.nan, 2])


@pytest.mark.parametrize("shape", [(), (2,)])
def test_an_aliased_coefficient_that_is_not_used_does_no_harm(shape):
    estimates = {"a": 1.0, "copy": np.nan, "b": 2.0}
    se = np.broadcast_to([0.5, np.nan, 1], (*shape, 3))
    for errors in ({"se": se}, {"covariance": se[..., None] * se[..., None, :] * np.eye(3)}):
        result = from_estimates(estimates, **errors, **ASKED)
        assert np.isfinite(result.low).all()
        assert_allclose(result.standard.high, 1 + 0.5 * Z)


def test_responses_with_missing_values_are_counted():
    plan = Plan.compare(priorci.layout({"a": 2, "b": 2}, replicates=2), [*"ab"], of="a")
    responses = np.random.default_rng(0).normal(size=(50, 8))
    responses[[7, 20, 21], 3] = np.nan
    with pytest.warns(UserWarning, match="3 of the 50 responses .* first in row 7"):
        assert np.isnan(plan.analyse(responses).low).any(axis=1).sum() == 3


def test_clusters_give_the_df_and_the_guard():
    assert from_estimates(VALUES, se=1, clusters=30, **ASKED).df == 29
    assert from_estimates(VALUES, se=1, clusters=30, df=np.inf, **ASKED).df == np.inf
    with pytest.warns(UserWarning, match="with 5 clusters"):
        assert Plan.from_estimates(se={"a": 1, "b": 1}, clusters=5, **ASKED).df == 4


@pytest.mark.parametrize("kind", ["cluster", "Cluster", "cluster-crv3", "cluster-jk"])
def test_every_clustered_kind_of_fit_gets_the_guard(kind):
    sm = pytest.importorskip("statsmodels.api")
    x = np.random.default_rng(0).normal(size=(60, 3))
    try:
        fit = sm.OLS(x[:, 0], x[:, 1:]).fit(cov_type=kind, cov_kwds={"groups": np.arange(60) % 6})
    except ValueError:
        pytest.skip("this statsmodels does not have that kind")
    with pytest.warns(UserWarning, match="with 6 clusters"):
        from_estimates(fit, target=[1, 0], prior=[1, 1])
