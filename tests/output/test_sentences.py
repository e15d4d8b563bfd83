"""Each sentence of a report or a refusal is true of the analysis that printed it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, layout
from priorci._cli.flags import in_flags
from support.oracle import Oracle

AB = ["a", "b"]


def with_noise(runs, seed=0):
    return runs | {"y": np.random.default_rng(seed).normal(size=len(runs["a"]))}


def test_a_unit_in_several_cells_is_not_said_to_be_averaged():
    runs = with_noise(layout({"a": 2, "b": 3}, replicates=4))
    runs["pig"] = [f"{a}.{run // 6}" for run, a in enumerate(runs["a"])]
    with pytest.raises(ValueError, match="several cells.*random.{1,4}pig.*unit.{1,4}a:b:pig"):
        priorci.compare(runs, "y", AB, of="a", average="b", unit="pig")
    report = str(priorci.compare(runs, "y", AB, of="a", average="b", unit="a:b:pig"))
    assert "No a:b:pig has several rows in one cell" in report
    twice = {name: [*column, *column] for name, column in runs.items()}
    blocked = priorci.compare(twice, "y", AB, of="b", unit="pig", block="pig")
    assert "same cell and block are averaged: 48 rows make 24 observations" in str(blocked)


def test_the_weights_of_unequal_blocks_are_those_that_were_used():
    runs = with_noise(layout({"a": 2, "b": 2}, replicates=4)) | {"day": [1] * 4 + [2] * 12}
    y = runs["y"].reshape(4, 4)
    cube = priorci.cell_means(runs, "y", AB, block="day")
    assert_allclose(cube.estimate.mean(), y.mean())
    assert "each weighted by its size" in cube.methods()
    each = priorci.cell_means(runs, "y", AB, block="day", simultaneous=False)
    assert_allclose(each.estimate.mean(), (y[0].mean() + y[1:].mean()) / 2)
    assert "day, with equal weights" in each.methods()
    lost = {name: column[:-1] for name, column in runs.items()}
    assert "weigh the blocks equally, not by their runs" in str(cube.plan.analyse(lost, "y"))


def test_only_the_finest_blocks_are_said_to_have_equal_weights():
    runs = with_noise(layout({"a": 2, "b": 3}, replicates=3, block="block"))
    assert "of block" not in str(Plan.cell_means(runs, AB, block="block"))
    runs["site"] = [1] * 6 + [2] * 12
    report = priorci.cell_means(runs, "y", AB, block=["site", "site:block"]).methods()
    assert "over the blocks of site:block, with equal weights" in report


def test_a_sigma_from_outside_does_not_allow_for_the_blocks():
    runs = with_noise(layout({"a": 2, "b": 2}, replicates=2, block="day"))
    assert "allowing" not in str(priorci.cell_means(runs, "y", AB, block="day", sigma=1, df=20))


def test_the_price_is_in_width_and_power():
    plan = Plan.compare(
        layout({"a": 2, "b": 3}, replicates=4, block="d"), AB, of="b", versus=1, block="d"
    )
    # The widths are by the independent quadrature, and the powers are checked by simulation
    # elsewhere.
    rule, d = plan.rules[0], plan.standard.rules[0].problem.critical_value
    oracle = Oracle(rule)
    gain = 100 * (1 - oracle.scaled_volume([0])[0] * oracle.d / d)
    cost = 100 * (oracle.max_ratio() ** 0.5 * oracle.d / d - 1)
    assert re.search(rf"width +{gain:.1f}% narrower +{cost:.1f}% wider", str(plan))
    assert re.search(r"standard has 80% +8\d\.\d% +6\d\.\d%", str(plan))
    assert "in the limit" in str(plan)
    report = str(plan.analyse(np.cos(np.arange(24) ** 2)))
    assert (
        f"{gain:.1f}% narrower if the belief is right, and {cost:.1f}% wider at worst; 80%"
        in report
    )
    assert not re.search("(less|more) data", report + str(plan))


@pytest.mark.parametrize(("replicates", "counts_runs"), [(25, False), (26, True)])
def test_runs_are_spoken_of_from_100_df(replicates, counts_runs):
    plan = Plan.compare(
        layout({"a": 2, "b": 2}, replicates=replicates),
        AB,
        of="a",
        outcome=priorci.Normal(equal_var=True),
    )
    assert ("less data" in str(plan)) == counts_runs


def test_a_poor_bargain_is_called_one():
    def advice(rho):
        return "better choice" in str(
            Plan.from_estimates(covariance=[[1, rho], [rho, 1]], target=[1, 0], prior=[0, 1], lam=0)
        )

    assert (advice(0.1), advice(0.7)) == (True, False)


def test_a_belief_in_several_terms_is_not_shown_as_their_sum():
    formula = pytest.importorskip("statsmodels.formula.api")
    frame = pytest.importorskip("pandas").DataFrame(
        np.random.default_rng(0).normal(size=(30, 5)), columns=[*"yabcd"]
    )
    fit = formula.ols("y ~ a + b + c + d", frame).fit()
    assert "b and c are each 0" in str(priorci.regression(fit, target="a", prior="b + c", lam=0.1))
    assert "d, c and b are each 0" in str(priorci.from_estimates(fit, target="a", prior=[*"dcb"]))


def test_a_plot_has_the_estimate_and_a_short_caption():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = priorci.compare(
        with_noise(layout({"a": ["x", "y"], "b": ["p", "q"]}, replicates=3)), "y", AB, of="b"
    )
    ax = result.plot()
    assert not np.allclose(result.center, result.estimate)
    assert_allclose(ax.containers[0].lines[0].get_xdata(), result.estimate)
    assert ax.get_yticklabels()[0].get_text() == "x, q − p"
    assert [text.get_text() for text in ax.figure.texts] == ["Belief: no a:b interaction."]
    pyplot.close("all")


@pytest.mark.parametrize("level", ["0", "2"])
def test_a_stranger_among_the_levels(level):
    runs = with_noise({"a": [level, "1"] * 4, "b": [1, 1, 2, 2] * 2})
    fault = "could be more than one" if level == "2" else "is not one"
    with pytest.raises(ValueError, match=f"which {fault} of its declared levels"):
        priorci.cell_means(runs, "y", AB, levels={"a": ["1", "2.0", "2.00"]})


def test_only_a_plan_gives_advice_on_what_to_choose():
    runs = layout({"a": 3, "b": 2}, replicates=3, block="r")
    data = {name: values[1:] for name, values in (runs | {"y": np.cos(np.arange(18) ** 2)}).items()}
    asked = {"factors": [*"ab"], "of": "a", "random": "r"}
    assert "Chosen in advance" in str(Plan.compare(data, **asked))
    assert "Chosen in advance" not in str(priorci.compare(data, "y", **asked))
    report = str(Plan.compare(runs, **asked).analyse(data, "y"))
    assert "Chosen in advance" not in report
    assert "on 2 numerator df" in report


def test_a_refusal_names_only_what_was_given_or_could_be():
    runs = layout({"n": 2, "p": 2}, replicates=2) | {"block": [1, 2, 2, 1, 3, 4, 4, 3]}
    with pytest.raises(ValueError, match="the effect n:p, believed to be zero, cannot"):
        Plan.compare(runs, [*"np"], of="n", average="p", block="block")
    with pytest.raises(ValueError, match=r"simultaneous=False"):
        Plan.from_estimates(se=1, target=np.eye(600), prior=np.ones(600), simultaneous=True)


@pytest.mark.parametrize(
    ("keyword", "flag"),
    [
        ("`pool`", "--pool"),
        ("`incomplete=True`", "--incomplete"),
        ("`outcome=Normal(variance_by='a:b')`", "--variance-by a:b"),
        ("`outcome=Normal(n=..., sd=...)`", "--n --cell-sd"),
        ("`block=['day', 'pen']`", "--block day pen"),
        ('`simultaneous="within"`', "--within"),
        ("`my dose`", "`my dose`"),
        ("`dose`", "`dose`"),
    ],
)
def test_the_commands_say_a_keyword_as_its_flag(keyword, flag):
    """The flags are those of docs/reference.md."""
    assert in_flags(f"give {keyword} too") == f"give {flag} too"
