"""Adjusted means and comparisons, against statsmodels, SciPy and dense least squares."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from priorci import cell_means, compare, from_estimates
from support import experiments
from support.experiments import Dense, crossed
from support.making import python

CASES = {
    "covariate": (experiments.with_covariate, {"covariates": ["z"]}, None),
    "incomplete": (experiments.incomplete_blocks, {"block": ["block"]}, None),
    "latin square": (experiments.latin_square, {"block": ["row", "column"]}, "a"),
    "all pairs": (experiments.with_covariate, {"covariates": ["z"]}, "b"),
    "split plot": (experiments.split_plot, {"block": ["field:a"]}, "b"),
}


def analysed(data, options, of, factors=("a", "b"), **more):
    if of is None:
        return cell_means(data, "y", factors, **options, **more)
    return compare(data, "y", factors, of=of, **options, **more)


def json_of(result):
    return json.loads(result.to_json())


@pytest.mark.parametrize("name", CASES)
def test_each_interval_is_its_rule_applied_to_dense_least_squares(name):
    make, options, of = CASES[name]
    data = make()
    result = analysed(data, options, of)
    model = Dense.of(data, options.get("block", ()), options.get("covariates", ()))
    estimate, se, rho, x = model.analyse(data["y"], model.targets(result.labels, of))
    assert result.rule is None
    assert_allclose([result.estimate, result.statistic], [estimate, x], atol=1e-10)
    assert_allclose([rule.problem.loadings[0] for rule in result.rules], rho, atol=1e-9)
    assert {rule.problem.df for rule in result.rules} == {model.df}
    b, s = np.array([(rule.b(t), rule.s(t)) for rule, t in zip(result.rules, x, strict=True)]).T
    assert_allclose([result.low, result.high], estimate - se * [b + s, b - s], atol=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_the_standard_individual_intervals_and_f_are_those_of_statsmodels(name):
    sm = pytest.importorskip("statsmodels.api")
    make, options, of = CASES[name]
    data = make()
    result = analysed(data, options, of, simultaneous=False, confidence=0.9)
    model = Dense.of(data, options.get("block", ()), options.get("covariates", ()))
    basis = np.linalg.svd(model.design)[2][: len(model.design) - model.df].T  # of full rank
    fit = sm.OLS(data["y"], model.design @ basis).fit()
    expected = fit.t_test(model.targets(result.labels, of) @ model.means @ basis).conf_int(0.1)
    assert_allclose([result.standard.low, result.standard.high], expected.T, atol=1e-9)
    test = fit.f_test(model.interaction() @ model.means @ basis)
    assert json_of(result)["f_statistic"] == pytest.approx(float(test.fvalue))
    assert not result.simultaneous


@pytest.mark.parametrize(("levels", "df"), [(3, 4), (4, 20), (7, 60)])
def test_all_pairs_get_tukeys_critical_value(levels, df):
    each = np.eye(levels)
    pairs = [each[i] - each[j] for i in range(levels) for j in range(i)]
    found = from_estimates(
        np.zeros(levels), se=1, target=pairs, prior=np.ones(levels), df=df, simultaneous=True
    )
    assert_allclose(found.high, stats.studentized_range(levels, df).ppf(0.95), rtol=3e-3)


def test_comparisons_with_a_control_get_dunnetts_intervals():
    rng = np.random.default_rng(5)
    groups = [rng.normal(size=n) for n in (9, 4, 5, 3)]
    counts = np.array([len(group) for group in groups])
    sigma = math.sqrt(sum(group.var() * len(group) for group in groups) / 17)
    found = from_estimates(
        [group.mean() for group in groups],
        se=counts**-0.5,
        sigma=sigma,
        target=np.eye(4)[1:] - np.eye(4)[0],
        prior=counts,
        df=17,
        simultaneous=True,
    ).standard
    low, high = stats.dunnett(*groups[1:], control=groups[0], random_state=1).confidence_interval()
    assert_allclose(found.half_width, (high - low) / 2, rtol=5e-3)  # SciPy's is simulated too


def test_comparisons_at_two_levels_of_another_factor_are_two_independent_ranges():
    result = compare(crossed((2, 3), 3), "y", ["a", "b"], of="b", sigma=1)
    expected = stats.studentized_range(3, np.inf).ppf(0.95**0.5) / 3**0.5
    assert_allclose(result.standard.half_width, expected, rtol=3e-3)


@pytest.mark.parametrize(
    ("prior", "restrictions"),
    [(None, 2), ("interactions", 7), ("a:b + b:c", 3), ("c", 2), ("a + a:b:c", 3)],
)
def test_a_balanced_cells_rho_squared_is_the_restrictions_over_the_cells(prior, restrictions):
    result = cell_means(crossed((2, 2, 3), 2), "y", [*"abc"], prior=prior, simultaneous=False)
    assert json_of(result)["restrictions"] == restrictions
    assert len({id(rule) for rule in result.rules}) == 1
    assert result.rules[0].problem.loadings ** 2 == pytest.approx([restrictions / 12])


def test_a_columns_exact_name_wins():
    data = experiments.incomplete_blocks()
    odd = {"n+p": data["a"], "b": data["b"], "day:night": data["block"], "y": data["y"]}
    found = cell_means(odd, "y", ["n+p", "b"], prior="n+p", block="day:night", simultaneous=False)
    plain = cell_means(data, "y", ["a", "b"], prior="a", block="block", simultaneous=False)
    assert_allclose(found.low, plain.low)


@pytest.mark.parametrize("name", ["covariate", "incomplete", "split plot"])
def test_no_order_of_rows_levels_or_factors_changes_an_interval(name):
    make, options, of = CASES[name]
    data = make()
    order = np.random.default_rng(0).permutation(len(data["y"]))
    shuffled = {key: column[order] for key, column in data.items()}
    first = analysed(data, options, of)
    assert_allclose(analysed(shuffled, options, of).low, first.low, atol=1e-9)

    for is_joint, tolerance in ((False, 1e-9), (True, 6e-3)):  # the critical value is simulated
        first = analysed(data, options, of, simultaneous=is_joint)
        turned = shuffled | {"b": -shuffled["b"]}
        second = analysed(turned, options, of, ("b", "a"), simultaneous=is_joint)
        for label, low, width in zip(second.labels, second.low, second.half_width, strict=True):
            if of is None:
                expected = first.low[first.labels.index((label[1], -label[0]))]
            else:
                expected = -first.high[first.labels.index((-label[1], -label[0], label[2]))]
            assert low == pytest.approx(expected, abs=tolerance * width)


def test_a_large_offset_costs_no_digits():
    data = experiments.with_covariate()
    data = data | {"y": (data["y"] * 64).round() / 64, "z": (data["z"] * 64).round() / 64}
    moved = data | {"y": data["y"] + 2.0**36, "z": data["z"] + 2.0**30}
    first, second = (cell_means(runs, "y", ["a", "b"], covariates="z") for runs in (data, moved))
    assert second.sigma == pytest.approx(first.sigma, rel=1e-6)


def test_ten_thousand_blocks_need_no_dense_matrix():
    """It would take 8 GB. The true difference is 1, and its standard error under 0.015."""
    code = """
import numpy as np, priorci
rng = np.random.default_rng(0)
block, cell = np.arange(100_000) // 10, rng.integers(6, size=100_000)
y = cell % 2 + np.sin(block) * 50 + rng.normal(size=len(cell))
data = {"a": cell % 2, "b": cell // 2, "block": block, "y": y}
found = priorci.compare(data, "y", ["a", "b"], of="a", block="block", simultaneous=False)
print(found.df > 20_000, round(found.sigma, 1), np.abs(found.estimate - 1).max() < 0.06)
"""
    assert python(code).split() == ["True", "1.0", "True"]
