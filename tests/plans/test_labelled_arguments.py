"""A plan's responses and the arguments of its power are matched by their labels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorci import Plan, layout

pd = pytest.importorskip("pandas")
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


def test_the_arguments_of_a_power():
    plan = Plan.from_estimates(se={"u": 1, "v": 2, "w": 1}, target=["u", "v"], prior=[1, 1, -2])
    assert_allclose(plan.power(pd.Series({"v": 6, "u": 1})), plan.power([1, 6]))
    with pytest.raises(ValueError, match="must have each of the labels"):
        plan.power(pd.Series({"p": 6, "q": 1}))
    rule, effect, gamma = plan.rules[0], pd.Series({"x": 1, "y": 3}), pd.Series({"y": 4, "x": 0})
    assert_allclose(rule.power(effect, gamma), rule.power([1, 3], [0, 4]))
