"""Weights and controls are matched to the levels that they are meant for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, layout

pd = pytest.importorskip("pandas")
AB = ["a", "b"]


def doses(levels):
    """The response rises by 5 with each level, in the order given."""
    runs = pd.DataFrame(layout({"a": levels, "b": 2}, replicates=2))
    return runs.assign(y=5 * runs.a.map(levels.index) + np.repeat([-1, 1], 6))


TREND = {"of": "a", "contrasts": {"trend": [-1, 0, 1]}}


@pytest.mark.parametrize(
    "order", [["vehicle", "half", "full"], ["none", "low", "high"], ["500 mg", "1 g", "2 g"]]
)
def test_weights_on_levels_in_no_known_order_are_refused(order):
    runs = doses(order)
    with pytest.raises(ValueError, match="no known order.*levels=..a"):
        priorci.compare(runs, "y", AB, **TREND)
    named = {"trend": {order[0]: -1, order[2]: 1}}
    assert_allclose(priorci.compare(runs, "y", AB, of="a", contrasts=named).estimate, 10)
    result = priorci.compare(runs, "y", AB, levels={"a": order}, **TREND)
    assert_allclose(result.estimate, 10)
    for report in (result.methods(), result.plan):
        assert "Weights of trend: {} -1, {} +0, {} +1".format(*order) in str(report)
    runs["a"] = pd.Categorical(runs.a, order)
    assert_allclose(priorci.compare(runs, "y", AB, **TREND).estimate, 10)


@pytest.mark.parametrize(
    "order",
    [
        ["low", "medium", "high"],
        ["control", "low", "high"],
        ["none", "5 mg", "10 mg"],
        ["2", "10", "30"],
        ["2024-09-30", "2024-10-02", "2025-01-01"],
    ],
)
def test_levels_may_show_their_own_order(order):
    assert_allclose(priorci.compare(doses(order), "y", AB, **TREND).estimate, 10)


def test_a_series_of_weights_whose_index_is_the_levels():
    asked = {"of": "a", "contrasts": {"t": pd.Series({0: -1, 1: 0, 2: 1})}}
    result = priorci.compare(doses([0, 1, 2]), "y", AB, levels={"a": [2, 1, 0]}, **asked)
    assert_allclose(result.estimate, 10)
    assert_allclose(priorci.compare(doses([1, 2, 3]), "y", AB, **asked).estimate, 10)


def test_weights_that_sum_to_0_but_for_rounding():
    runs = doses([1, 2, 3]).assign(
        day=np.repeat([1, 2], 6), y=lambda runs: runs.y + 1e7 + np.arange(12) % 5 / 1e3
    )
    typed, exact = (
        priorci.compare(runs, "y", AB, of="a", contrasts={"t": weights})
        for weights in ([0.3333333, 0.3333333, -0.6666667], [1 / 3, 1 / 3, -2 / 3])
    )
    assert_allclose(typed.estimate, exact.estimate, rtol=1e-6)
    assert "were each moved by 3e-08" in str(typed)


def test_a_control_named_by_factor():
    versus = pd.Series({"b": 2, "a": 1})
    assert Plan.compare(doses([1, 2, 3]), AB, of=AB, versus=versus).labels[0][1] == (1, 2)
