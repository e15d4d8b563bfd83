"""P-values: their agreement with the intervals, their size, and the standard ones against SciPy."""

import functools
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import priorci
from priorci import Plan, Problem, Rule, _core, cell_means, compare, from_estimates, optimize
from support.making import ROOT, some_rule
from support.mixed import json_of, split_plot

ASKED = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
MEANS = np.random.default_rng(0).normal(0, 2, (300, 4))
SE = np.random.default_rng(1).uniform(0.3, 1.5, (300, 4))


@functools.cache
def capped(rho, df, confidence=0.95):
    return optimize(
        Problem.contrast(rho, df=df, confidence=confidence), lam=0.02, max_loss=0.1, method="slsqp"
    )


def compared(a=2, b=3, **options):
    runs = split_plot(a, b).drop(1).assign(y=lambda d: d.y + 10)
    return compare(runs, "y", ["a", "b"], **{"of": "a"} | options)


ANALYSES = {
    "one rule": lambda: capped(-0.6, 8).apply(MEANS[:, :2], SE[:, 0]),
    "own rules": lambda: from_estimates(MEANS, se=SE[0], df=5, **ASKED),
    "the table": lambda: from_estimates(MEANS, se=SE, **ASKED),
    "the table, with few df": lambda: from_estimates(MEANS, se=SE, df=3, **ASKED),
    "a family": compared,
    "families": lambda: compared(3, 2, simultaneous="within"),
    "ratios": lambda: compared(log=True, simultaneous=False),
    "a family that gains nothing": lambda: compared(5, 2, max_loss=0.01),
    "means": lambda: cell_means(split_plot(2, 3), "y", ["a", "b"]),
    "random terms": lambda: compared(random="r:a", simultaneous=False),
    "a family with random terms": lambda: compared(2, 4, of="b", versus=1, random="r:a"),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_p_crosses_the_level_smoothly_at_each_end_of_the_interval(name):
    new = ANALYSES[name]()
    for result in (new, new.standard, pickle.loads(pickle.dumps(new))):
        step = 1e-6 * (result.high - result.low)
        for end, outward in ((result.low, -step), (result.high, step)):
            inside, outside = result.p_value(end - outward), result.p_value(end + outward)
            assert ((inside > 0.05 * (1 + 1e-8)) & (inside < 0.05001)).all()
            assert ((outside > 0.04999) & (outside < 0.05 * (1 - 1e-8))).all()
            assert (result.p_value(end) >= 0.05).all()


def sizes(rule, gamma, levels):
    """P(p ≤ c) by quadrature: T is Student's t, and ψ an independent noncentral t."""
    df, rho, k = (
        rule.problem.df,
        rule.problem.loadings[0],
        (1 - rule.problem.loadings[0] ** 2) ** 0.5,
    )
    psi = (np.arange(2000) + 0.5) / 2000
    psi = (
        stats.norm(gamma / k).ppf(psi) if math.isinf(df) else stats.nct(df + 1, gamma / k).ppf(psi)
    )
    for level in levels:
        total = 0
        for side in (1, -1):  # p falls as |T| grows, so each tail is found by bisection
            low, high = np.zeros(len(psi)), np.full(len(psi), 1e3)
            for _ in range(40):
                t = side * (low + high) / 2
                x = rho * t + psi * k * (1 if math.isinf(df) else np.sqrt((df + t**2) / (df + 1)))
                is_small = rule.apply(np.c_[t, x], 1.0).p_value()[:, 0] <= level
                low, high = np.where(is_small, low, abs(t)), np.where(is_small, abs(t), high)
            total += stats.t(df).sf(high).mean()
        yield total / level


@pytest.mark.parametrize("df", [8, math.inf])
@pytest.mark.parametrize("gamma", [0, 1, 2.5, 6])
def test_the_size_is_the_rules_own_share_of_every_level(df, gamma):
    rule = capped(0.707, df)
    found = list(sizes(rule, gamma, [0.5, 0.05, 0.001]))
    assert_allclose(found, (1 - rule.coverage(gamma)) / 0.05, rtol=1e-3)
    assert max(found) < 1.001


def test_an_edge_that_turns_back_agrees_with_the_formula_on_a_fine_grid():
    rule, rho, df = capped(0.9, 5, 0.999), 0.9, 5
    edge_x = np.linspace(-60, 60, 1_200_001)
    edge_t, tail = rule.b(edge_x) + rule.s(edge_x), stats.t(df).sf

    def psi(x, t):
        return (x - rho * t) / np.sqrt(df + t**2)

    along, crossings = psi(edge_x, edge_t), set()

    def upper_share(x, t):
        gap = along - psi(x, t)
        at = np.flatnonzero(np.diff(gap > 0))
        heights = edge_t[at] - gap[at] * np.diff(edge_t)[at] / np.diff(gap)[at]
        heights, signs = np.sort(heights)[::-1], (-1) ** np.arange(len(at))
        crossings.add(len(at))
        misses, extreme = signs @ tail(heights), signs @ tail(np.maximum(heights, t))
        return extreme / misses if t > rule.b(x) + rule.s(x) else 1 + (tail(t) - extreme) / misses

    turned = np.quantile(along[1:][np.diff(along) < 0], [0.1, 0.5, 0.9])
    for value, t in ((value, t) for value in (*turned, -1, 1) for t in (0.5, 4, 6, 7, 8, 9, 12)):
        x = rho * t + value * np.sqrt(df + t**2)
        expected = min(1, 0.001 * min(upper_share(x, t), upper_share(-x, -t)))
        found = rule.apply([[t, x], [-t, -x]], 1.0).p_value()
        assert_allclose(found, expected, rtol=1e-5)
    assert crossings == {1, 3}


def test_a_familys_smallest_p_is_valid_at_every_level():
    runs = priorci.layout({"a": 2, "b": 3}, replicates=3)
    plan, rng = Plan.compare(runs, ["a", "b"], of="a"), np.random.default_rng(2)
    for interaction in (0, 1.5):
        truth = interaction * (np.array(runs["a"]) == 2) * (np.array(runs["b"]) == 1)
        p = plan.analyse(truth + rng.normal(size=(100_000, 18))).p_value([interaction, 0, 0])
        for level in (0.5, 0.05, 0.001):
            assert 0.6 * level < (p.min(axis=1) <= level).mean() < level + 3 * (level / 1e5) ** 0.5


@pytest.mark.parametrize("df", [1, 2.5, 8, 300, 1e7, 1e12, math.inf])
def test_the_standard_ones_are_the_t_tests_to_1e_300(df):
    t = np.r_[np.linspace(0, 37, 149), np.logspace(2, 150, 75)]
    expected = 2 * stats.t(df).sf(t)
    result = Rule.standard(Problem.contrast(0.5, df=df)).apply(np.c_[t, t], 1.0)
    assert_allclose(result.p_value()[expected > 1e-300, 0], expected[expected > 1e-300], rtol=1e-9)


def test_the_tail_of_one_df_is_cauchys_out_to_1e300():
    assert_allclose(_core.miss_probability(1, 1, 1e300) / 2, 1e-300 / math.pi, rtol=1e-12)


@pytest.mark.parametrize(("levels", "df"), [(3, 4), (6, 30)])
def test_all_pairs_get_tukeys(levels, df):
    each, means = np.eye(levels), np.linspace(0, 7, levels)
    pairs = np.array([each[i] - each[j] for i in range(levels) for j in range(i)])
    result = from_estimates(
        means, se=1, target=pairs, prior=np.ones(levels), df=df, simultaneous=True
    )
    expected = stats.studentized_range(levels, df).sf(pairs @ means)
    assert_allclose(result.standard.p_value(), expected, rtol=0.04)


def test_comparisons_with_a_control_get_dunnetts():
    rng, counts = np.random.default_rng(5), np.array([9, 4, 5, 3])
    groups = [rng.normal(0.7 * k, size=n) for k, n in enumerate(counts)]
    sigma = (sum(g.var() * len(g) for g in groups) / 17) ** 0.5
    asked = {"target": np.eye(4)[1:] - np.eye(4)[0], "prior": [0, 1, -1, 0], "simultaneous": True}
    result = from_estimates(
        [g.mean() for g in groups], se=counts**-0.5, sigma=sigma, df=17, **asked
    )
    expected = stats.dunnett(*groups[1:], control=groups[0]).pvalue
    assert_allclose(result.standard.p_value(), expected, rtol=0.01, atol=5e-4)


@pytest.mark.parametrize("df", [1, 4, 200])
def test_independent_ones_get_the_maximum_modulus(df):
    result = Rule.standard(Problem.cell_means(1, df=df)).apply([0.5, 2, 5, 12], 1.0)
    chi = stats.chi(df, scale=df**-0.5)

    def tail(t):
        def integrand(w):
            return -np.expm1(4 * np.log1p(-2 * stats.norm.sf(t * w))) * chi.pdf(w)

        return integrate.quad(integrand, 0, 9, points=[0.1, 0.7, 1], epsabs=0)[0]

    assert_allclose(result.p_value(0), list(map(tail, [0.5, 2, 5, 12])), rtol=1e-5)


def test_a_row_with_a_nan_gets_nan_and_a_tiny_p_keeps_its_digits():
    means = np.array([[0, 50, 0, 50], [np.nan, 1, 2, 3]])
    for se in (np.ones(4), np.ones((2, 4))):
        result = from_estimates(means, se=se, **ASKED)
        assert 0.2 < result.p_value()[0, 0] / (2 * stats.norm.sf(50 / 2**0.5)) < 5
        assert np.isnan(result.p_value()[1, 0])


def test_what_has_none_says_why():
    with pytest.raises(ValueError, match="cube"):
        cell_means(split_plot(2, 2), "y", ["a", "b"]).p_value(0)
    with pytest.raises(ValueError, match="no natural null"):
        ANALYSES["means"]().p_value()
    with pytest.raises(ValueError, match="must be positive"):
        ANALYSES["ratios"]().p_value(0)
    with pytest.raises(ValueError, match="does not broadcast"):
        compared().p_value([1, 2])
    unchecked = some_rule(Problem.contrast(0.5, df=5)).apply([1, 2], 1.0)
    with pytest.raises(ValueError, match="guarantee"):
        unchecked.p_value()
    assert "new p" in str(unchecked)


def test_reports_end_with_them():
    result = compared(log=True)
    record, frame = json_of(result)["comparisons"][0], result.to_frame()
    assert list(record)[-2:] == list(frame)[-2:] == ["p_value", "standard_p_value"]
    assert record["p_value"] == result.p_value(1)[0] == frame.p_value[0]
    assert record["standard_p_value"] == result.standard.p_value()[0]
    assert f"{record['p_value']:#.2g}\n" in str(result)


@pytest.mark.parametrize("name", ["table", "estimates", "family", "ratios", "contrasts"])
def test_plans_of_format_1_give_them(name):
    plan = Plan.load(ROOT / f"tests/stored/plans_1/{name}.json")
    values = np.random.default_rng(3).normal(0, 3, (200, len(plan.names)))
    result = plan.apply(values, 1, se=None if plan.rules else np.abs(values[::-1]))
    assert_allclose(result.p_value(result.low), 1 - plan.confidence, rtol=1e-7)


@pytest.mark.parametrize("count", [3, 4, 7])
def test_a_standard_p_value_at_the_estimate_is_1(count):
    pairs = np.eye(count + 1)[1:] - np.eye(count + 1)[0]
    asked = {"se": 1, "df": 9, "prior": pairs[0] - pairs[1], "simultaneous": True}
    for targets in (pairs, np.eye(count + 1)):
        p = from_estimates(np.zeros(count + 1), target=targets, **asked).standard.p_value()
        assert ((p > 1 - 1e-9) & (p <= 1)).all()
