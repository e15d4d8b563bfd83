import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorci import Problem, Rule, _core
from support import reference
from support.making import KnotBasis, some_rule
from support.oracle import Oracle

CORNERS = [
    Problem.cell_means(2, df=1.3, confidence=0.5),
    Problem.cell_means([1, 1, 1000, 1000], df=7e5, confidence=0.99),
    Problem.cell_means([1, 1000, 1000, 1000], df=math.inf),
    Problem.cell_means(2, factors=5, df=1, confidence=0.9999),
    Problem.contrast(0.999, df=2, confidence=0.97),
    Problem.contrast(1e-9, df=3),
]


@pytest.mark.parametrize("entry", reference.FIXED_RULES, ids=reference.name_of)
def test_reference_rules(entry):
    problem = reference.problem_of(entry)
    d = entry["critical_value"]
    rule = Rule.from_knots(problem, reference.KNOTS, reference.B, [*entry["s"], d])
    assert problem.critical_value == pytest.approx(d, abs=1e-9)
    assert_allclose(rule.coverage(reference.GAMMA), entry["coverage"], rtol=0, atol=1e-8)
    assert_allclose(rule.scaled_volume(reference.GAMMA), entry["scaled_volume"], rtol=0, atol=1e-8)
    assert rule.criterion(0.08) == pytest.approx(entry["criterion"], abs=1e-8)


@pytest.mark.parametrize("problem", CORNERS, ids=range(len(CORNERS)))
def test_corners_of_the_range_match_the_oracle(problem):
    rule, gamma = some_rule(problem), np.array([0, 0.6, 2.2, 4.1, 9])
    oracle = Oracle(rule)
    expected = oracle.coverage(gamma, fineness=3)
    for tol in (1e-4, 1e-6, 1e-8):
        assert_allclose(rule.coverage(gamma, tol=tol), expected, rtol=0, atol=tol)
    assert_allclose(rule.scaled_volume(gamma), oracle.scaled_volume(gamma), rtol=1e-8, atol=1e-8)
    assert rule.criterion(0.3) == pytest.approx(oracle.criterion(0.3), rel=1e-8)


def test_a_rule_whose_intervals_miss_their_own_estimates():
    problem = Problem.cell_means(3)
    rule = Rule.from_knots(
        problem, [0, 2, 4, 6], [0, 3, -2, 0], [0.4, 1, 5, problem.critical_value]
    )
    gamma = [0, 1.5, 5]
    assert_allclose(rule.coverage(gamma), Oracle(rule).coverage(gamma, 2), rtol=0, atol=1e-8)


@pytest.mark.parametrize("problem", [Problem.cell_means([2, 3, 2, 5]), Problem.contrast(0.7, df=6)])
def test_derivatives_match_finite_differences(problem):
    start = some_rule(problem)
    knots, gamma = start.knots, np.linspace(0, 7, 30)
    x = np.r_[start.b(knots[1:-1]), start.s(knots[:-1])]
    basis, direction = KnotBasis(knots), np.random.default_rng(2).normal(size=len(x))

    def at(step):
        b, s = np.split(x + step * direction, [len(knots) - 2])
        rule = Rule.from_knots(problem, knots, np.r_[0, b, 0], np.r_[s, problem.critical_value])
        curve = _core.excess_curve(rule._native, 1e-11, True, [])
        excess, moments = rule.coverage(gamma, tol=1e-11), curve.extras(gamma)
        value, of_criterion = _core.criterion_with_moments(rule._native, 0.1)
        moments = np.vstack([moments, of_criterion])
        return np.r_[excess, value], basis.gradients(moments), moments

    (_, gradients, moments), ahead, behind = at(0), at(3e-4), at(-3e-4)
    assert_allclose(gradients @ direction, (ahead[0] - behind[0]) / 6e-4, rtol=0, atol=2e-7)
    products = [basis.hessian(row) @ direction for row in moments]
    assert_allclose(products, (ahead[1] - behind[1]) / 6e-4, rtol=0, atol=2e-6)


def test_a_sliver_of_support_beside_r_is_not_missed():
    problem = Problem.cell_means(1, df=math.inf, confidence=0.5)
    d = problem.critical_value
    rule = Rule.from_knots(problem, [0, 3, 6], [0, 0.3, 0], [1.1, 1.8, d])
    gamma = 6 + 2 * d - np.linspace(0.02, 0.4, 20)
    assert_allclose(
        rule.coverage(gamma, tol=1e-9), Oracle(rule).coverage(gamma, 8), rtol=0, atol=1e-9
    )


@pytest.mark.parametrize(
    "problem", [Problem.cell_means([2, 3, 4, 5], confidence=0.9), Problem.contrast(0.7, df=5)]
)
def test_the_standard_rule_has_its_nominal_coverage(problem):
    rule = Rule.standard(problem)
    expected = Oracle(rule).standard_coverage(rule.s(0))
    assert_allclose(rule.coverage([0, 1, 30]), expected, rtol=0, atol=1e-8)
    assert rule.scaled_volume(2) == rule.max_sample_size_ratio().value == 1
    assert rule.criterion(0.08) == 0


def test_the_naive_rule_has_the_papers_minimum_coverage():
    # Remark 5.2 prints 0.9078; the longer figures are from the reference quadrature.
    rule = Rule.naive(Problem.cell_means(2))
    assert rule.coverage(1.44) == pytest.approx(0.907745, abs=5e-7)
    lowest = rule.min_coverage()
    assert lowest.gamma == pytest.approx(1.44, abs=0.02)
    assert 0.907745 - 3e-6 < lowest.value < 0.907745
    x = np.linspace(0, 2.77, 50)
    assert_allclose(rule.s(x), 3.526555 * np.sqrt(0.75 * (4 + x**2) / 5), rtol=3e-7)
    assert_allclose(rule.b(-x), -x / 2, rtol=1e-14)


def test_searches_find_the_extremes_of_a_dense_grid():
    rule, gamma = some_rule(Problem.cell_means(2, df=1)), np.linspace(0, 40, 2001)
    for found, curve, sign in [
        (rule.min_coverage(), rule.coverage, 1),
        (rule.max_sample_size_ratio(), rule.sample_size_ratio, -1),
    ]:
        assert -1e-8 <= (sign * curve(gamma)).min() - sign * found.value <= 1e-5
        assert curve(found.gamma) == pytest.approx(found.value, abs=1e-8)


def test_a_value_does_not_depend_on_its_batch():
    rule, gamma = some_rule(Problem.cell_means([2, 3, 4, 5])), np.linspace(-9, 14, 150)
    for curve in (rule.coverage, rule.scaled_volume):
        assert_array_equal(curve(gamma)[::7], [curve(each) for each in gamma[::7]])


def test_an_unreachable_tolerance_raises():
    rule = some_rule(Problem.cell_means(2))
    with pytest.raises(ValueError, match="1e-12"):
        rule.coverage(1, tol=1e-16)
    with pytest.raises(ValueError, match="tol"):
        rule.coverage(1, tol=0)


@pytest.mark.parametrize(
    "problem",
    [Problem.cell_means([1, 3, 2, 9], df=2), Problem.contrast(-0.8, df=math.inf, scales=(2, 5))],
)
def test_simulate_agrees_with_the_integrals(problem):
    rule, gamma = some_rule(problem), np.array([0, 2.5])
    found = rule.simulate(gamma, size=200_000, rng=np.random.default_rng(4))
    assert (np.abs(found.coverage - rule.coverage(gamma)) < 4 * found.coverage_se).all()
    assert (
        np.abs(found.scaled_volume - rule.scaled_volume(gamma)) < 4 * found.scaled_volume_se
    ).all()
    assert found.coverage_se.max() < 1e-3
    assert found.scaled_volume_se.max() < 1e-3
    assert rule.simulate(1, size=100, rng=7) == rule.simulate(1, size=100, rng=7)


@pytest.mark.parametrize("problem", [Problem.cell_means(2), Problem.contrast(0.95, df=math.inf)])
def test_a_long_array_is_read_from_a_curve_within_the_tolerance(problem):
    rule, few = some_rule(problem), np.array([0, -0.6, 2.2, 4.1, -9, 17, 1e9, math.inf])
    gamma, oracle = np.r_[few, math.nan, np.linspace(0, 3, 20_000)], Oracle(rule)
    coverage, volume = rule.coverage(gamma), rule.scaled_volume(gamma)
    assert_allclose(coverage[:6], oracle.coverage(few[:6], 3), rtol=0, atol=1e-8)
    assert_allclose(volume[:6], oracle.scaled_volume(few[:6]), rtol=0, atol=2e-9)
    assert_array_equal([coverage[6:9], volume[6:9]], [[0.95, 0.95, math.nan], [1, 1, math.nan]])


@pytest.mark.parametrize("df", [6, 6.5, 23, 300, 1e9])
def test_gauss_rules_for_w_match_the_oracle(df):
    gamma = np.array([0, 0.6, 2.2, 4.1, 9])
    for problem in (Problem.contrast(0.6, df=df), Problem.cell_means(2, df=df, confidence=0.99)):
        rule = some_rule(problem, r=5)
        oracle = Oracle(rule)
        assert_allclose(rule.coverage(gamma), oracle.coverage(gamma, 2), rtol=0, atol=1e-8)
        assert_allclose(rule.scaled_volume(gamma), oracle.scaled_volume(gamma), rtol=0, atol=2e-9)


@pytest.mark.parametrize(("df", "confidence", "r", "worst"), [(300, 0.6, 16, 4), (40, 0.95, 8, 7)])
def test_split_cells_serve_every_gamma_of_a_batch(df, confidence, r, worst):
    # Some values of gamma split a cell for a hazard and others for their error. Unless the two
    # lists are merged in order, the loops drop rows, and `worst` is then out by 1e-6 or more.
    problem = Problem.cell_means([1, 30, 30, 30], df=df, confidence=confidence)
    rule, gamma = some_rule(problem, r, strength=1.4), np.linspace(0, 1.5 * r, 64)
    together = rule.coverage(gamma)
    assert_array_equal(together, [rule.coverage(each) for each in gamma])
    assert_allclose(together[worst], Oracle(rule).coverage(gamma[[worst]], 3), rtol=0, atol=1e-8)
