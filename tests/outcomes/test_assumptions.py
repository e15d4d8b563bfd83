"""The warnings about the assumptions, and the plots that show them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from numpy.testing import assert_allclose

import priorci
from priorci import AssumptionWarning
from support.making import command


def experiment(replicates, sd=lambda runs: 1, a=2, b=3, seed=0):
    runs = pd.DataFrame(priorci.layout({"a": a, "b": b}, replicates=replicates, block="r"))
    noise = np.random.default_rng(seed).normal(size=len(runs))
    return runs.assign(y=20 * runs.b + runs.a + sd(runs) * noise, site=runs.r % 2)


def analyse(runs, **options):
    return priorci.compare(runs, "y", ["a", "b"], of="a", simultaneous=False, **options)


def test_a_spread_that_rises_with_the_mean_gets_its_evidence_and_both_cures():
    runs = experiment(12, lambda runs: runs.b**2 / 2)
    with pytest.warns(AssumptionWarning, match="rise with the mean.*equal_var.*log=True"):
        result = analyse(runs, outcome=priorci.Normal(equal_var=True))
    sds = runs.groupby(["a", "b"]).y.std()
    assert f"standard deviations run from {sds.min():.2g} to {sds.max():.2g}" in str(result)
    with warnings.catch_warnings(action="error"):
        analyse(runs)


@pytest.mark.parametrize(
    ("replicates", "a", "b", "block"),
    [(2, 4, 4, None), (2, 3, 6, "r"), (3, 2, 4, None), (5, 2, 3, "r")],
)
def test_one_variance_is_doubted_in_at_most_two_experiments_of_a_hundred(replicates, a, b, block):
    runs = experiment(replicates, a=a, b=b)
    one = priorci.Normal(equal_var=True)
    plan = priorci.Plan.cell_means(runs, ["a", "b"], block=block, simultaneous=False, outcome=one)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for noise in np.random.default_rng(1).normal(size=(1000, len(runs))):
            plan.analyse(runs.b.to_numpy() + noise)
    assert len(caught) <= 20


@pytest.mark.parametrize(
    ("options", "formula"),
    [({}, ""), ({"block": "r"}, "+ C(r)"), ({"block": "r", "covariates": "z"}, "+ C(r) + z")],
)
def test_the_residual_plot_has_statsmodels_studentised_residuals(options, formula):
    runs = experiment(4).assign(z=np.arange(24.0) ** 2).drop([3] if "z" in formula else [])
    fit = smf.ols(f"y ~ C(a) * C(b) {formula}", runs).fit()
    expected = fit.get_influence().resid_studentized_internal
    result = pickle.loads(pickle.dumps(analyse(runs, **options)))
    points = result.plot(kind="residuals").lines[0]
    assert_allclose(points.get_xdata(), fit.fittedvalues)
    assert_allclose(points.get_ydata(), expected / np.sqrt(np.mean(expected**2)), atol=1e-9)
    pyplot.close("all")


def test_residuals_are_standardised_by_each_levels_own_deviation():
    runs = experiment(400, lambda runs: 10.0**runs.b)
    result = analyse(runs, block="r", outcome=priorci.Normal(variance_by="a:b"))
    residuals = pd.Series(result.plot(kind="residuals").lines[0].get_ydata())
    assert_allclose(residuals.groupby(runs.b).std(), 1, atol=0.02)
    pyplot.close("all")


def test_the_kinds_of_plot(tmp_path):
    result = analyse(experiment(2000))
    assert len(result.plot(kind="residuals").lines[0].get_xdata()) == 5000
    ax = result.plot(kind="new")
    assert ax.get_legend() is None and len(ax.containers) == 1
    with pytest.raises(ValueError, match="'both', 'new', 'residuals'"):
        result.plot(kind="old")
    with pytest.raises(ValueError, match="no residuals"):
        analyse(experiment(1), sigma=1).plot(kind="residuals")
    pyplot.close("all")
    experiment(3).to_csv(path := tmp_path / "runs.csv")
    line = "cell-means", path, "--response", "y", "--factors", "a", "b", "--plot-kind", "residuals"
    assert "give --plot FILE" in command(*line)[2]
    assert command(*line, "--plot", tmp_path / "plot.svg")[0] == 0
    assert "Standardised residual" in (tmp_path / "plot.svg").read_text("utf-8")
