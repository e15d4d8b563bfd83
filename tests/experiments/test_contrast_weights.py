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


def test_weights_on_words_in_no_declared_order_are_spelled_out():
    runs, asked = doses(["none", "low", "high"]), {"of": "a", "contrasts": {"trend": [-1, 0, 1]}}
    with pytest.warns(UserWarning, match="-1 for low, 0 for none, 1 for high.*--levels a="):
        result = priorci.compare(runs, "y", AB, **asked)
    assert_allclose(result.estimate, 5)
    for report in (result, result.plan):
        assert "Weights of trend: low -1, none +0, high +1" in str(report)
    order = ["none", "low", "high"]
    assert_allclose(priorci.compare(runs, "y", AB, levels={"a": order}, **asked).estimate, 10)
    runs["a"] = pd.Categorical(runs.a, order)
    assert_allclose(priorci.compare(runs, "y", AB, **asked).estimate, 10)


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
