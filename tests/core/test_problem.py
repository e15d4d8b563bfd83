import math

import numpy as np
import pytest
from scipy import stats

from priorci import Problem, _core
from support import oracle


@pytest.mark.parametrize("df", [1, 1.5, 8, 1e6, math.inf])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
def test_one_interval_has_students_critical_value(df, confidence):
    d = Problem.contrast(0.3, df=df, confidence=confidence).critical_value
    tail = stats.norm.sf(d) if math.isinf(df) else stats.t.sf(d, df)
    assert 2 * tail == pytest.approx(1 - confidence, rel=1e-9)


@pytest.mark.parametrize("df", [math.inf, 1e300, 1e12])
def test_known_sigma_has_sidaks_closed_form(df):
    expected = stats.norm.ppf((1 + 0.99 ** (1 / 16)) / 2)
    problem = Problem.cell_means(1, factors=4, df=df, confidence=0.99)
    assert problem.critical_value == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("factors", "df", "confidence"), [(5, 1, 0.9999), (3, 2.3, 0.5)])
def test_critical_value_matches_the_oracle(factors, df, confidence):
    problem = Problem.cell_means(1, factors=factors, df=df, confidence=confidence)
    expected = oracle.critical_value(2**factors, df, confidence)
    assert problem.critical_value == pytest.approx(expected, rel=1e-10)


def test_loadings_are_the_correlations_with_the_effect():
    # By hand: the variances are 1, 1/4, 1/4 and 1, and sum to 5/2.
    np.testing.assert_allclose(Problem.cell_means(2).loadings, [0.5, -0.5, -0.5, 0.5])
    problem = Problem.cell_means([1, 4, 4, 1], effect=[1])
    np.testing.assert_allclose(problem.loadings, np.array([-1, -0.5, 0.5, 1]) / 2.5**0.5)
    assert problem.df == 6


def test_a_problem_is_an_immutable_value():
    problem = Problem.cell_means([2, 3, 2, 2])
    assert problem == eval(repr(problem)) != Problem.cell_means(2)
    assert len({problem, Problem.cell_means(np.array([2, 3, 2, 2]))}) == 1
    with pytest.raises(AttributeError):
        problem.df = 3
    with pytest.raises(ValueError, match="read-only"):
        problem.loadings[0] = 0


@pytest.mark.parametrize(
    ("replicates", "options", "message"),
    [
        (2, {"confidence": 95}, "for 95%, give 0.95"),
        (2, {"confidence": 0.05}, "give 0.95"),
        (2, {"confidence": math.nan}, "NaN"),
        (1, {}, "give df"),
        (0, {}, "whole number from 1"),
        (2.5, {}, "whole number"),
        ([2, 2, 2], {}, "4, 8, 16 or 32"),
        ([2] * 4, {"factors": 3}, "3 factors make 8 cells"),
        (range(10**7), {}, "at most 32"),
        (2, {"factors": 40}, "from 2 to 5"),
        (2, {"df": 0.5}, "at least 1"),
        (2, {"effect": [2]}, "from 0 to 1"),
        (2, {"effect": []}, "one or more"),
        ([1, 1, 1, 10**7], {}, "1,000,000 times"),
    ],
)
def test_bad_cell_designs(replicates, options, message):
    with pytest.raises(ValueError, match=message):
        Problem.cell_means(replicates, **options)


@pytest.mark.parametrize("replicates", ["2", None, True, ["a"] * 4])
def test_replicates_of_the_wrong_type(replicates):
    with pytest.raises(TypeError, match="replicates"):
        Problem.cell_means(replicates)


@pytest.mark.parametrize(
    ("rho", "scales", "message"),
    [(1, (1, 1), "strictly between"), (0.5, (1, 0), "positive"), (0.5, (1,), "two numbers")],
)
def test_bad_contrasts(rho, scales, message):
    with pytest.raises(ValueError, match=message):
        Problem.contrast(rho, df=4, scales=scales)


@pytest.mark.parametrize("df", [149.9, 150, 151.5, 400, 3000, 1e6])
def test_students_tail_keeps_its_digits_where_the_series_for_many_df_takes_over(df):
    """The expected values are SciPy's."""
    for t in np.linspace(0.05, 12, 80):
        assert _core.student_quantile(df, stats.t.sf(t, df)) == pytest.approx(t, rel=2e-12)
