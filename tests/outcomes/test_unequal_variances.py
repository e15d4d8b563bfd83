"""A variance for each level, against Welch's closed form and REML on dense matrices."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Normal
from support.making import command
from support.mixed import Dense, json_of, split_plot

FACTORS = ["a", "b"]


def noisy(replicates=6, b=3, seed=3, terms=()):
    runs = split_plot(2, b, replicates, seed, terms)
    rng = np.random.default_rng(seed + 100)
    runs["y"] += runs.b * rng.normal(size=len(runs))
    return runs.assign(z=rng.normal(size=len(runs)), site=(runs.r - 1) // 3)


def compare(runs, variance_by, **options):
    options = {"of": "a", "simultaneous": False} | options
    return priorci.compare(runs, "y", FACTORS, outcome=Normal(variance_by=variance_by), **options)


def test_cells_alone_give_welchs_intervals_as_scipy_has_them():
    runs = noisy().drop([0, 6, 9])
    runs.loc[runs.b == 1, "y"] *= 1e-5  # The closed form has no floor.
    result = compare(runs, "a:b")
    for k, (_, rows) in enumerate(runs.groupby("b")):
        welch = stats.ttest_ind(rows.y[rows.a == 2], rows.y[rows.a == 1], equal_var=False)
        ends = result.standard.low[k], result.standard.high[k]
        assert_allclose(ends, welch.confidence_interval(), rtol=1e-7)
        assert_allclose(result.standard.p_value()[k], welch.pvalue, rtol=1e-7)
    listed = json_of(result)["outcome"]["standard_deviations"]
    assert_allclose([each["sd"] for each in listed], runs.groupby(FACTORS).y.std(), rtol=1e-10)
    assert listed[1]["level"] == "1/2"


@pytest.mark.parametrize(
    ("variance_by", "random", "block", "covariate", "replicates"),
    [
        ("b", [], None, None, 6),
        ("site", [], None, None, 6),
        ("b", [], "r", "z", 9),
        ("a:b", [], "r", None, 12),
        ("site", [], "r", None, 9),
        ("b", ["r:a"], None, "z", 12),
        ("b", ["r:a", "r"], None, None, 12),
        ("a", ["r:a", "r:b"], "r", None, 12),
        ("site", ["r:a"], "r", None, 6),
    ],
)
def test_every_design_agrees_with_dense_reml(variance_by, random, block, covariate, replicates):
    runs = noisy(replicates, terms=random).drop([1, 8]).reset_index(drop=True)
    dense = Dense(runs, random, block, covariate, variance_by)
    result = compare(runs, variance_by, random=random, block=block, covariates=covariate)
    targets = np.kron([-1, 1], np.eye(3))
    for target, found in zip(targets, json_of(result)["comparisons"], strict=True):
        ours = [found[name] for name in ("estimate", "se", "df", "rho", "statistic")]
        assert_allclose(ours, dense.interval(target, targets[1:] - targets[0]), 2e-5, 1e-6)


def test_a_random_term_with_no_variance_agrees_with_dense_reml():
    runs = noisy(8)
    runs["y"] -= 0.9 * (runs.groupby(["r", "a"]).y.transform("mean") - runs.a)
    dense = Dense(runs, ["r:a"], variance_by="b")
    assert dense.theta[0] == 0
    found = json_of(compare(runs, "b", random="r:a"))
    assert found["random"][0]["sd"] == 0
    targets = np.kron([-1, 1], np.eye(3))
    ours = [found["comparisons"][0][name] for name in ("estimate", "se", "df", "rho", "statistic")]
    assert_allclose(ours, dense.interval(targets[0], targets[1:] - targets[0]), 1e-4)


def test_many_blocks_beside_random_units_agree_with_dense_reml():
    runs = noisy(102, b=2, terms=["r:a"])
    found = json_of(compare(runs, "b", random="r:a", block="r"))["comparisons"][0]
    targets = np.kron([-1, 1], np.eye(2))
    expected = Dense(runs, ["r:a"], "r", variance_by="b").interval(
        targets[0], targets[1:] - targets[0]
    )
    assert_allclose([found["estimate"], found["se"], found["df"]], expected[:3], 1e-4)


def test_each_interval_of_a_family_has_its_own_df():
    """Each keeps the tail that Tukey's value, or Šidák's, has for σ known. Those are SciPy's."""
    runs = noisy(5)
    runs["y"] = (runs.y - (by := runs.groupby(FACTORS).y).transform("mean")) / by.transform("std")
    result = compare(runs, "a:b", of="b", simultaneous="within")
    frame = result.to_frame("pandas")
    assert_allclose(frame.df, 8)
    tukey = stats.t.isf(stats.norm.sf(stats.studentized_range.ppf(0.95, 3, 1e5) / np.sqrt(2)), 8)
    assert_allclose(result.standard.half_width / frame.se, tukey, rtol=3e-3)

    result = compare(noisy(9).query("b > 1 or r < 4"), "a:b", simultaneous=True)
    frame = result.to_frame("pandas")
    sidak = stats.t.isf((1 - 0.95 ** (1 / 3)) / 2, frame.df)
    assert_allclose(result.standard.half_width / frame.se, sidak, rtol=1e-8)


@pytest.mark.parametrize(
    "asked", [{}, {"simultaneous": True}, {"of": "b", "simultaneous": "within"}]
)
def test_p_values_are_alpha_at_the_ends(asked):
    result = compare(noisy(9).query("b > 1 or r < 5"), "a:b", **asked)
    for each in (result, result.standard):
        assert_allclose(each.p_value(np.array([each.low, each.high])), 0.05, rtol=1e-4)


def test_the_order_of_the_rows_and_the_units_do_not_matter():
    runs = noisy(8, terms=["r:a"])
    result = compare(runs, "b", random="r:a")
    other = compare(
        runs.sample(frac=1, random_state=1).assign(y=runs.y * 1e150), ["b"], random="r:a"
    )
    assert_allclose(other.low / 1e150, result.low, rtol=1e-6)


def test_logs_units_and_empty_cells_combine_with_it():
    runs = noisy().query("a + b < 5")
    expected = compare(runs, "a:b", incomplete=True)
    doubled = pd.concat([runs.assign(y=np.exp(runs.y + shift)) for shift in (-1, 1)])
    doubled["plant"] = np.tile(np.arange(len(runs)), 2)
    result = compare(doubled, "a:b", incomplete=True, log=True, unit="plant")
    assert_allclose(np.log(result.low), expected.low, rtol=1e-7)


def test_a_variance_at_its_floor_gets_a_warning():
    runs = noisy(6)
    others = runs[runs.b > 1].groupby("r").y.mean()
    runs.loc[runs.b == 1, "y"] = runs.r.map(others) + runs.a + 1e-5 * runs.z
    with pytest.warns(UserWarning, match="the level '1' of 'b' was estimated as 0"):
        assert np.isfinite(compare(runs, "b", block="r").low).all()


@pytest.mark.parametrize(
    ("change", "variance_by", "options", "message"),
    [
        (lambda r: r.query("r == 1 or a + b > 2"), "a:b", {}, "'1/1' of 'a:b' has only one run"),
        (lambda r: r.assign(y=r.y.where(r.b != 2, r.a)), "b", {"block": "r"}, "no variation"),
        (lambda r: r.query("r == 1 or b > 1"), "b", {}, "'1' of 'b' has no degrees of freedom"),
        (lambda r: r, "a", {"block": "r:b"}, "the level '1' and the level '2' cannot be estimated"),
        (lambda r: r.assign(site=1), "site", {}, "only one level"),
        (lambda r: r, "a+b", {}, "one term"),
        (lambda r: r, "c", {}, "no column 'c'"),
        (lambda r: r, "y", {}, "named twice"),
        (lambda r: r, "a", {"sigma": 1}, "leave .?sigma.? and .?df"),
        (lambda r: r, "a", {"df": 3}, "leave .?sigma.? and .?df"),
        (lambda r: r, "r", {"unit": "a:b:site"}, "constant within each unit"),
        (lambda r: noisy(51), "r", {"block": "r"}, "51 levels, but the limit"),
    ],
)
def test_refusals_name_the_cause(change, variance_by, options, message):
    with pytest.raises(ValueError, match=message):
        compare(change(noisy()), variance_by, **options)


def test_a_thousand_cells_can_each_have_a_variance():
    runs = pd.DataFrame(priorci.layout({"a": 32, "b": 32}, replicates=2))
    runs["y"] = np.random.default_rng(1).normal(size=len(runs))
    result = compare(runs, "a:b", average="b", contrasts={"ends": {1: -1, 32: 1}})
    variances = runs.query("a in (1, 32)").groupby(FACTORS).y.var() / 2
    assert result.df == pytest.approx(variances.sum() ** 2 / (variances**2).sum())
    assert "over 1,024 levels" in result.methods()


def test_a_plan_is_saved_sized_and_analysed(tmp_path):
    runs = noisy()
    asked = {"of": "a", "block": "r", "outcome": Normal(variance_by="b"), "response": "y"}
    plan = priorci.Plan.compare(runs, FACTORS, **asked)
    assert "priced for equal ones" in str(plan)
    plan.save(path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["format"] == 4
    loaded = priorci.Plan.load(path)
    assert loaded == plan == pickle.loads(pickle.dumps(plan))
    result = loaded.analyse(runs)
    assert_allclose(result.low, compare(runs, "b", block="r", simultaneous=True).low)
    assert "Against the plan" not in str(result) and "checksum" in str(result)
    restored = pickle.loads(pickle.dumps(result))
    assert str(restored) == str(result) and restored.plan == result.plan
    assert_allclose(restored.standard.p_value(), result.standard.p_value())
    for refused in (
        lambda: plan.apply(np.ones(6)),
        lambda: plan.export(tmp_path / "x"),
        lambda: plan.analyse(runs.y.to_numpy()),
    ):
        with pytest.raises(ValueError, match="with variance_by"):
            refused()


@pytest.mark.parametrize(
    ("variance_by", "more"),
    [
        ("a:b", {}),
        ("b", {"block": "r"}),
        ("b", {"random": "r:a"}),
        ("site", {}),
        ("site", {"block": "r"}),
        ("b", {"covariates": "later"}),
    ],
)
def test_a_size_is_the_fewest_whose_own_plan_has_the_power(variance_by, more):
    step = 2 if variance_by == "site" else 1

    def plan_for(replicates):
        runs = pd.DataFrame(priorci.layout({"a": 2, "b": 3}, replicates=replicates, block="r"))
        outcome = Normal(variance_by=variance_by)
        asked = {"of": "a", "simultaneous": False, "outcome": outcome}
        return priorci.Plan.compare(runs.assign(site=runs.r % 2), FACTORS, **asked, **more)

    size = plan_for(4).replicates(sigma=1, difference=1.4).standard
    assert (
        plan_for(size - step).standard.power(1.4, sigma=1).min()
        < 0.8
        <= plan_for(size).standard.power(1.4, sigma=1).min()
    )


def test_the_command_line_has_it(tmp_path):
    runs = noisy()
    runs.to_csv(path := tmp_path / "runs.csv", index=False)
    line = "compare", path, "--response", "y", "--factors", "a", "b", "--of", "a", "--individual"
    found = json.loads(command(*line, "--variance-by", "b", "--format", "json")[1])
    assert found["approximate"] and found["outcome"]["variance_by"] == "b"
    assert_allclose([row["low"] for row in found["comparisons"]], compare(runs, "b").low)
    pooled = np.sqrt(runs.groupby(FACTORS).y.var().groupby("b").mean())
    assert_allclose([each["sd"] for each in found["outcome"]["standard_deviations"]], pooled)
    report = command(*line, "--variance-by", "b")[1]
    assert "approximate 95%" in report
