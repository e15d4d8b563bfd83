"""Labelled values pair by their labels, and weights by an order that the user can see."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, layout

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error")
AB = ["a", "b"]


def doses(levels):
    """The response rises by 5 with each level, in the order given."""
    runs = pd.DataFrame(layout({"a": levels, "b": 2}, replicates=2))
    return runs.assign(y=5 * runs.a.map(levels.index) + np.repeat([-1, 1], 6))


@pytest.mark.parametrize("index", [range(12), list("ABCDEFGHIJKL")])
def test_responses_pair_with_the_layouts_own_rows(index, tmp_path):
    runs = doses([1, 2, 3]).set_axis(index)
    shuffled = runs.sample(frac=1, random_state=1)
    (plan := Plan.compare(shuffled, AB, of="a", versus=1)).save(tmp_path / "plan")
    for again in (plan, Plan.load(tmp_path / "plan")):
        for y in (shuffled.y, runs.y, shuffled.y.to_numpy(), pd.DataFrame([runs.y])):
            assert_allclose(again.analyse(y).estimate.ravel(), [5, 10, 5, 10])
    with pytest.raises(ValueError, match="labels of the layout's rows"):
        plan.analyse(runs.y.set_axis(range(100, 112)))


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


def test_the_arguments_of_a_power():
    plan = Plan.from_estimates(se={"u": 1, "v": 2, "w": 1}, target=["u", "v"], prior=[1, 1, -2])
    assert_allclose(plan.power(pd.Series({"v": 6, "u": 1})), plan.power([1, 6]))
    with pytest.warns(UserWarning, match="pairs by position"):
        plan.power(pd.Series({"p": 6, "q": 1}))
    rule, effect, gamma = plan.rules[0], pd.Series({"x": 1, "y": 3}), pd.Series({"y": 4, "x": 0})
    assert_allclose(rule.power(effect, gamma), rule.power([1, 3], [0, 4]))
