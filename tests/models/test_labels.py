"""Labels of any type align. The expected intervals are from plain arrays in the right order."""

from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorci import Plan, Problem, Rule, from_estimates
from support.making import python

pd = pytest.importorskip("pandas")

ASKED = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
VALUES, SE = np.array([10.0, 12, 11, 14]), np.array([0.1, 1, 0.1, 0.1])
LABELS = {
    "numbers": pd.Index([1, 2, 3, 4]),
    "floats": pd.Index([0.5, 1.5, 2.5, 3.5]),
    "the default": pd.RangeIndex(4),
    "pairs": pd.MultiIndex.from_product([[0, 1], ["a", "b"]]),
    "dates": pd.date_range("2020-01-01", periods=4),
}


def assert_same(found, expected):
    assert_allclose([found.low, found.high], [expected.low, expected.high], rtol=1e-9)


@pytest.mark.parametrize("kind", LABELS)
def test_coefficients_align(kind):
    labels, expected = LABELS[kind], from_estimates(VALUES, se=SE, **ASKED)
    assert_allclose(expected.standard.low, 2 - 1.959964 * 1.01**0.5, atol=1e-6)
    values, se = pd.Series(VALUES, labels), pd.Series(SE, labels).iloc[::-1]
    covariance = pd.DataFrame(np.diag(SE**2), labels, labels).iloc[::-1, [2, 0, 3, 1]]
    assert_same(from_estimates(values, se=se, **ASKED), expected)
    assert_same(from_estimates(values.to_dict(), se=se.to_dict(), **ASKED), expected)
    assert_same(from_estimates(values, covariance=covariance, **ASKED), expected)
    plan = Plan.from_estimates(se=se, names=list(labels), **ASKED)
    assert_same(plan.apply(values.iloc[[1, 3, 0, 2]]), expected)


@pytest.mark.parametrize("rows", [["x", "y", "z"], [0, 1, 2], [7, 5, 6]])
def test_rows_align(rows):
    values, se, sigma = VALUES + np.eye(3, 4), SE * [[1], [2], [3]], np.array([1.0, 2, 0.5])
    found = from_estimates(
        pd.DataFrame(values, rows),
        se=pd.DataFrame(se, rows).iloc[::-1],
        sigma=pd.Series(sigma, rows).iloc[[1, 2, 0]],
        **ASKED,
    )
    assert_same(found, from_estimates(values, se=se, sigma=sigma, **ASKED))
    rule = Rule.standard(Problem.cell_means(2))
    found = rule.apply(pd.DataFrame(values, rows), pd.Series(sigma, rows).iloc[::-1])
    assert_same(found, rule.apply(values, sigma))


def test_a_default_index_beside_other_labels_pairs_by_position():
    expected = from_estimates(VALUES, se=SE, **ASKED)
    for first, second in [([*"abcd"], None), (None, [4, 3, 2, 1])]:
        found = from_estimates(pd.Series(VALUES, first), se=pd.Series(SE, second), **ASKED)
        assert_same(found, expected)


def test_labels_that_differ_are_refused():
    with pytest.raises(ValueError, match="se must have each of the labels of the coefficients"):
        from_estimates(pd.Series(VALUES, [1, 2, 3, 4]), se=pd.Series(SE, [1, 2, 3, 5]), **ASKED)
    values = pd.DataFrame([VALUES] * 2, ["x", "y"])
    with pytest.raises(ValueError, match="sigma must have each of the labels of the rows"):
        from_estimates(values, se=SE, sigma=pd.Series(1.0, ["x", "w"]), **ASKED)


def test_a_covariances_extra_label_is_ignored():
    covariance = pd.DataFrame(np.diag([9, *SE**2]), [*"vabcd"], [*"vabcd"])
    found = from_estimates(pd.Series(VALUES, [*"abcd"]), covariance=covariance, **ASKED)
    assert_same(found, from_estimates(VALUES, se=SE, **ASKED))


def test_missing_values_and_decimals():
    found = from_estimates([list(map(Decimal, VALUES)), [1, pd.NA, 2, 3]], se=SE, **ASKED)
    assert_allclose(found.low[0], from_estimates(VALUES, se=SE, **ASKED).low)
    assert np.isnan(found.low[1]).all()


def test_memory_is_in_proportion_to_the_coefficients():
    code = """
import tracemalloc, numpy as np, priorci, scipy.optimize
target, prior = np.zeros((2, 30_000))
target[:2], prior[:4] = [-1, 1], [1, -1, -1, 1]
tracemalloc.start()
found = priorci.from_estimates(np.arange(30_000.0), se=np.ones(30_000), target=target, prior=prior)
print(found.estimate[0], tracemalloc.get_traced_memory()[1])
"""
    estimate, peak = map(float, python(code).split())
    assert (estimate, peak < 50e6) == (1, True)
