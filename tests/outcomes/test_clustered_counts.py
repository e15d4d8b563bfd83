"""Counts in random units, own dispersions, skewness and planned power, against other sources."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import priorci
from priorci import Binomial, Plan, Poisson

AB = ["a", "b"]
ASKED = {"of": "a", "simultaneous": False}


def subjects(count, trials=30, seed=0):
    """Each subject is at one level of b, and has both levels of a."""
    runs = pd.DataFrame(priorci.layout({"a": 2, "b": 2}, replicates=count, block="r"))
    runs["subject"] = 2 * runs.r + runs.b - 3
    random = np.random.default_rng(seed)
    odds = (
        random.normal(size=2 * count)[runs.subject] + random.normal(0, 0.5, len(runs)) + runs.a - 2
    )
    return runs.assign(n=trials, y=random.binomial(trials, special.expit(odds)))


def test_units_give_the_paired_error_of_their_proportions():
    data = subjects(12)
    outcome = Binomial("n", scale="difference")
    result = priorci.compare(data, "y", AB, random="subject", outcome=outcome, **ASKED)
    shares = (data.y / data.n)[data.b == 1].to_numpy()
    assert_allclose(result.se[0], stats.sem(shares[1::2] - shares[::2]), 1e-3)
    assert_allclose(result.df, 11)
    assert "averages over the population" in result.methods()


@pytest.mark.parametrize("simultaneous", [False, True])
@pytest.mark.parametrize("more", [{}, {"covariates": "r"}])
def test_many_units_give_statsmodels_gee(simultaneous, more):
    data = subjects(150, trials=1)
    options = more | {"of": "a", "simultaneous": simultaneous, "random": "subject"}
    result = priorci.compare(data, "y", AB, outcome="binomial", **options)
    formula = "y ~ C(a) * C(b)" + (" + r" if more else "")
    fit = smf.gee(formula, "subject", data, family=sm.families.Binomial()).fit()
    assert_allclose(np.log(result.estimate[0]), fit.params["C(a)[T.2]"], 1e-5)
    assert_allclose(result.se[0], fit.bse["C(a)[T.2]"], 0.015)
    for each in (result, result.standard, pickle.loads(pickle.dumps(result))):
        assert_allclose(each.p_value([each.low, each.high]), 0.05, 1e-4)


@pytest.mark.parametrize("events", [0, 30, [0, 30], [0, 0, 3, 4], [15, 15]])
@pytest.mark.parametrize("scale", ["difference", "ratio", "odds ratio"])
@pytest.mark.parametrize("random", ["subject", None])
def test_no_events_or_only_events_give_intervals(events, scale, random):
    data = subjects(25).assign(y=np.resize(events, 100))
    result = priorci.compare(
        data, "y", AB, random=random, outcome=Binomial("n", scale=scale), **ASKED
    )
    assert (result.low < result.high).all() and np.isfinite(result.p_value()).all()
    assert "nan" not in str(result)


def test_too_few_units_are_refused():
    with pytest.raises(ValueError, match="leave 1 df.*mixed model in R"):
        priorci.compare(subjects(2), "y", AB, random="subject", outcome=Binomial("n"), **ASKED)


def test_uneven_exposures_get_each_cells_own_dispersion():
    """The variance of a ratio estimator, with Bell and McCaffrey's factor for each row."""
    data = subjects(10).assign(t=lambda d: d.r**2)
    data["y"] *= data.t
    result = priorci.cell_means(data, "y", AB, outcome=Poisson("t"), simultaneous=False)
    cell = data.query("a == 1 and b == 1")
    residuals = cell.y - cell.t * cell.y.sum() / cell.t.sum()
    variance = (residuals**2 / (1 - cell.t / cell.t.sum())).sum() / (cell.y.sum() + 0.5) ** 2
    assert_allclose(result.se[0] ** 2, variance)
    assert json.loads(result.to_json())["outcome"]["variances"] == "own"


def test_twelve_rare_proportions_are_covered_together():
    """Without the correction for skewness, they were covered 81% of the time."""
    runs = priorci.layout({"a": 3, "b": 4}, replicates=1)
    draws = np.random.default_rng(1).binomial(50, 0.02, (300, 12))
    results = (priorci.cell_means(runs | {"y": y}, "y", AB, outcome=Binomial(50)) for y in draws)
    assert (
        np.mean([(each.low < 0.02).all() and (each.high > 0.02).all() for each in results]) > 0.92
    )


@pytest.mark.parametrize(
    ("scale", "reference", "other"),
    [
        ("difference", 0.05, 0.2),
        ("difference", 0.4, 0.2),
        ("ratio", 0.02, 0.08),
        ("odds ratio", 0.3, 0.1),
    ],
)
def test_the_planned_size_has_its_power_in_simulated_trials(scale, reference, other):
    link = {"difference": float, "ratio": np.log, "odds ratio": special.logit}[scale]
    runs = priorci.layout({"a": 2, "b": 2}, replicates=10)
    plan = Plan.compare(runs, AB, outcome=Binomial(scale=scale, expected=reference), **ASKED)
    sizes = plan.replicates(difference=link(other) - link(reference))
    for size, is_new in ((sizes.standard, False), (sizes.if_right, True)):
        table = pd.DataFrame(priorci.layout({"a": 2, "b": 2}, replicates=10_000, block="trial"))
        table["y"] = np.random.default_rng(2).binomial(
            size, np.where(table.a == 1, reference, other)
        )
        result = priorci.compare(
            table, "y", AB, by="trial", outcome=Binomial(size, scale=scale), **ASKED
        )
        assert abs(((result if is_new else result.standard).p_value() < 0.05).mean() - 0.8) < 0.03


def test_a_plan_prices_the_df_of_its_dispersion():
    runs = priorci.layout({"a": 2, "b": 2}, replicates=2)
    plan = Plan.compare(runs, AB, outcome=Poisson(expected=30), **ASKED)
    difference = optimize.brentq(lambda d: plan.power(d)[0] - 0.8, 0.1, 2)
    rates = 30 * np.exp(difference * np.equal(runs["a"], 2))
    draws = np.random.default_rng(3).poisson(rates, (1000, 8))
    lows = np.array([plan.analyse(runs | {"y": y}, "y").low for y in draws])
    assert plan.df == 4 and abs((lows > 1).mean() - 0.8) < 0.03


def test_a_difference_that_leaves_the_scale_is_refused():
    runs = priorci.layout({"a": 2, "b": 2}, replicates=10)
    plan = Plan.compare(runs, AB, outcome=Binomial(scale="difference", expected=0.1), **ASKED)
    with pytest.raises(ValueError, match="would make the other's -0.1"):
        plan.replicates(difference=-0.2)


def test_a_plan_with_units_says_what_it_assumed():
    plan = Plan.compare(
        subjects(6), AB, random="subject", outcome=Binomial("n", expected=0.3), **ASKED
    )
    assert "priced for a dispersion of 1" in str(plan) and plan.df == pytest.approx(5)
    assert plan.replicates(difference=0.5).standard > 3
    assert pickle.loads(pickle.dumps(plan)) == plan
