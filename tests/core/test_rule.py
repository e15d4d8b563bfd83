import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, PchipInterpolator

from priorci import Problem, Rule
from support import oracle
from support.making import some_rule

PROBLEM = Problem.cell_means(2)
D = PROBLEM.critical_value


def test_the_splines_are_scipys():
    knots, b, s = (
        np.array([0, 0.7, 3, 4, 8]),
        np.array([0, 0.1, 0.3, -0.1, 0]),
        np.array([3, 4, 5, 4, D]),
    )
    rule, (odd, even) = Rule.from_knots(PROBLEM, knots, b, s), oracle.splines(knots, b, s)
    x = np.linspace(-7.99, 7.99, 200).reshape(4, 50)
    assert_allclose(rule.b(x), odd(x), atol=1e-14)
    assert_allclose(rule.s(x), even(np.abs(x)), atol=1e-14)
    assert (rule.b(8), rule.s(-8), rule.s(math.inf)) == (0, D, D)
    assert math.isnan(rule.b(math.nan))


def test_ends_within_a_millionth_are_set():
    rule = Rule.from_knots(PROBLEM, [0, 4, 8], [5e-7, 0.1, -5e-7], [3.5, 4, D + 5e-7])
    assert rule == Rule.from_knots(PROBLEM, [0, 4, 8], [0, 0.1, 0], [3.5, 4, D])
    assert rule.lam is rule.diagnostics is None


@pytest.mark.parametrize(
    ("knots", "b", "s", "message"),
    [
        ([0, 4, 8], [0.1, 0, 0], [4, 4, D], "first knot"),
        ([0, 4, 8], [0, 0, 0.1], [4, 4, D], "last knot"),
        ([0, 4, 8], [0, 0, 0], [4, 4, 4], "critical value, 4.00304"),
        ([0, 4, 8], [0, 0], [4, 4, D], "every knot"),
        ([1, 4, 8], [0, 0, 0], [4, 4, D], "first knot must be 0"),
        ([0, 4, 4], [0, 0, 0], [4, 4, D], "increasing"),
        ([0, 4, 1e300], [0, 0, 0], [4, 4, D], "1000"),
        ([0, 4, 8], [0, math.nan, 0], [4, 4, D], "finite"),
        ([0, 4, 8], [0, 0, 0], [1e9, 1e9, D], "at most"),
        ([0, 1, 2, 8], [0] * 4, [5, 0.1, 0.1, D], "s must be positive"),
        (range(10**7), [0], [D], "at most 1,000"),
    ],
)
def test_bad_knot_values(knots, b, s, message):
    with pytest.raises(ValueError, match=message):
        Rule.from_knots(PROBLEM, knots, b, s)


def test_b_is_zero_when_rho_is():
    problem = Problem.contrast(0, df=4)
    with pytest.raises(ValueError, match="rho is 0"):
        Rule.from_knots(problem, [0, 1, 2], [0, 0.1, 0], [problem.critical_value] * 3)


def test_splines_with_different_breaks():
    b = PchipInterpolator([0, 2, 5, 8], [0, 0.2, 0.3, 0])
    s = CubicSpline([0, 1, 3, 6, 8], [3.5, 3.8, 4.2, 4.1, D])
    rule, x = Rule.from_splines(PROBLEM, b, s), np.linspace(0, 7.9, 80)
    assert_allclose([rule.b(-x), rule.s(x)], [-b(x), s(x)], atol=1e-13)


def test_bad_splines():
    b, s = CubicSpline([0, 4, 8], [0, 0.2, 0]), CubicSpline([0, 4, 8], [3.5, 4, D])
    with pytest.raises(TypeError, match="PPoly"):
        Rule.from_splines(PROBLEM, np.sin, s)
    with pytest.raises(ValueError, match="same r"):
        Rule.from_splines(PROBLEM, CubicSpline([0, 4, 7], [0, 0.2, 0]), s)
    with pytest.raises(ValueError, match="critical value"):
        Rule.from_splines(PROBLEM, b, CubicSpline([0, 4, 8], [3.5, 4, 5]))


def test_naive_needs_four_equal_cells():
    with pytest.raises(ValueError, match="equal counts"):
        Rule.naive(Problem.cell_means([2, 2, 2, 3]))


@pytest.mark.parametrize("name", ["b", "s", "coverage", "scaled_volume", "sample_size_ratio"])
def test_functions_take_any_array(name):
    function = getattr(some_rule(PROBLEM), name)
    base = np.arange(12.0).reshape(3, 4)
    expected = function(base)
    base.flags.writeable = False
    assert type(function(2)) is float
    assert function(np.empty((0, 3))).shape == (0, 3)
    for same in (base, base.astype("f4"), base.astype(int), base.astype(">f8"), base.tolist()):
        np.testing.assert_array_equal(function(same), expected)
    np.testing.assert_array_equal(function(base.T[::-2]), expected.T[::-2])
    assert_allclose(function([math.nan, math.inf, 1e300]), [math.nan, function(500), function(500)])
    for wrong in ("1", None, 1j, [1, "a"]):
        with pytest.raises(TypeError, match="real numbers"):
            function(wrong)
