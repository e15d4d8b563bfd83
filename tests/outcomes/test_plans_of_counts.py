"""One filed plan sizes a trial from its expected rates, and then analyses it."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Binomial, Poisson
from support.counts import FACTORS, arms, compare, dishes
from support.making import command

RATES = {(0, 0): 0.3, (1, 0): 0.22, (0, 1): 0.3, (1, 1): 0.22}


def plan_for(outcome, replicates=100, block=None):
    runs = priorci.layout({"a": [0, 1], "b": [0, 1]}, replicates=replicates, block=block)
    asked = {"of": "a", "simultaneous": False, "response": "y", "block": block}
    return priorci.Plan.compare(runs, FACTORS, outcome=outcome, **asked)


@pytest.mark.parametrize(
    ("outcome", "effect", "variance"),
    [
        (Binomial(expected=RATES), -0.4184, 1 / 0.21 + 1 / 0.1716),
        (Binomial(expected=RATES, scale="ratio"), math.log(22 / 30), 7 / 3 + 78 / 22),
        (Binomial(expected=RATES, scale="difference"), -0.08, 0.21 + 0.1716),
        (Poisson(expected=4, dispersion=3), 0.3, 3 * (1 + math.exp(-0.3)) / 4),
    ],
    ids=repr,
)
def test_the_standard_size_is_the_textbook_one(outcome, effect, variance):
    plan = plan_for(outcome)
    sizes = plan.replicates(difference=effect)
    # That is Wald's formula, to which the score test's power is near when events are many.
    wald = variance * (stats.norm.ppf([0.975, 0.8]).sum() / effect) ** 2
    assert sizes.standard == pytest.approx(wald, rel=0.025)
    assert sizes.if_right < sizes.standard < sizes.at_worst
    assert plan_for(outcome, sizes.if_right).power(effect).min() >= 0.8
    assert plan_for(outcome, sizes.if_right - 1).power(effect).min() < 0.8


def test_blocks_are_repeated_whole():
    plain = plan_for(Poisson(expected=4, dispersion=1), 3).replicates(difference=0.5)
    assert plan_for(Poisson(expected=4, dispersion=1), 3, "r").replicates(difference=0.5) == plain


def test_a_filed_plan_takes_the_same_trials_as_totals(tmp_path):
    plan = plan_for(Binomial("n", expected=RATES))
    assert set(plan.run_sheet()["n"]) == {1}
    plan.save(tmp_path / "plan.json")
    plan = priorci.Plan.load(tmp_path / "plan.json")
    assert plan == pickle.loads(pickle.dumps(plan))
    totals = pd.DataFrame(arms([31, 20, 28, 25], 100))
    result = plan.analyse(totals)
    assert_allclose(result.low, compare(totals, Binomial("n")).low)
    assert "Against" not in str(result) and "checksum" in str(result)
    by_site = pd.concat(
        [totals.assign(y=[25, 2, 20, 20], n=50), totals.assign(y=[6, 18, 8, 5], n=50)]
    )
    assert_allclose(plan.analyse(by_site).low, result.low)
    assert "3 trials were lost (a=1, b=0)" in str(
        plan.analyse(totals.assign(n=[100, 97, 100, 100]))
    )
    for refused in (lambda: plan.apply(np.ones(4)), lambda: plan.analyse(np.ones(400))):
        with pytest.raises(ValueError, match="for proportions and counts"):
            refused()


def test_a_plan_for_dishes_estimates_their_dispersion():
    runs = dishes()
    asked = {"of": "a", "simultaneous": False, "block": "r"}
    plan = priorci.Plan.compare(runs, FACTORS, outcome=Binomial("n", expected=0.3), **asked)
    result = plan.analyse(runs, "y")
    assert result.df == 15 and "Against" not in str(result)
    assert "trials were lost" in str(plan.analyse(runs[1:], "y"))
    open_sizes = priorci.Plan.compare(
        runs[[*FACTORS, "r"]], FACTORS, outcome=Binomial("n"), **asked
    )
    assert str(open_sizes.analyse(runs, "y")) == str(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plan_for("binomial").power(1), "expected"),
        (lambda: plan_for("poisson").replicates(difference=1), "expected"),
        (lambda: plan_for(Poisson(expected=2)).replicates(difference=1, sigma=2), "leave .?sigma"),
        (lambda: plan_for(Poisson(expected={(0, 0): 1})), "no value for the cell a=1, b=0"),
        (lambda: plan_for(Poisson(expected={(0, 2): 1})), "must be a level of 'b'"),
    ],
)
def test_planning_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_command_line_sizes_a_trial():
    line = [
        "plan",
        "--levels",
        "A=no,yes",
        "--levels",
        "B=no,yes",
        "--replicates",
        475,
        "--of",
        "A",
    ]
    line += ["--individual", "--outcome", "binomial", "--difference", -0.4184]
    expected = ["--expected", "no,no=0.3", "yes,no=0.22", "no,yes=0.3", "yes,yes=0.22"]
    report = command(*line, *expected)[1]
    assert "against an odds ratio of 0.658, at the expected proportions" in report
    found = json.loads(command(*line, *expected, "--format", "json")[1])
    assert found["replicates"]["standard"] == pytest.approx(475, rel=0.02)  # by Wald
    assert found["comparisons"][0]["se"] == pytest.approx(((1 / 0.21 + 1 / 0.1716) / 475) ** 0.5)
    assert "--expected" in command(*line)[2]
    assert "--sd does not suit" in command(*line, *expected, "--sd", 1)[2]
