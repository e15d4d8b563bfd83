"""A table of summaries gives what its runs would."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import AssumptionWarning, Normal
from priorci._cli.flags import in_flags
from support.making import command
from support.mixed import json_of

FACTORS = ["a", "b"]
SUMMARIES = {"n": "n", "sd": "sd"}
TABLE = pd.DataFrame(
    {
        "a": [0, 1, 0, 1],
        "b": [0, 0, 1, 1],
        "y": [10.0, 14, 12, 19],
        "sd": [2.0, 3, 2.5, 3.5],
        "n": [8, 9, 7, 12],
    }
)


def runs_and_summaries(seed, b, blocks, is_balanced):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(priorci.layout({"a": 2, "b": b}, replicates=blocks, block="r"))
    rows["z"] = rng.normal(size=len(rows))
    counts = 1 + rows.r if is_balanced else rng.integers(1 if blocks > 2 else 3, 7, len(rows))
    runs = rows.loc[rows.index.repeat(counts)]
    runs["y"] = 20 + runs.a + runs.z + rng.normal(size=len(runs))
    table = runs.groupby([*FACTORS, "r", "z"]).y.agg(y="mean", sd="std", se="sem", n="size")
    return runs, table.reset_index()


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    b=st.sampled_from([2, 3]),
    blocks=st.sampled_from([1, 3]),
    is_balanced=st.booleans(),
    spread=st.sampled_from(["sd", "se"]),
    variance_by=st.sampled_from([None, None, "b", "a:b"]),
    more=st.sampled_from([{}, {"block": "r"}, {"block": "r", "covariates": "z"}]),
    asked=st.sampled_from([{}, {"of": "a"}, {"of": "b", "simultaneous": False}]),
)
def test_summaries_equal_their_runs(seed, b, blocks, is_balanced, spread, variance_by, more, asked):
    runs, table = runs_and_summaries(seed, b, blocks, is_balanced)
    analyse = priorci.compare if asked else priorci.cell_means
    options = asked | (more if blocks > 1 else {})
    expected = analyse(runs, "y", FACTORS, outcome=Normal(variance_by=variance_by), **options)
    outcome = Normal(variance_by=variance_by, n="n", **{spread: spread})
    result = analyse(table, "y", FACTORS, outcome=outcome, **options)
    assert_allclose([result.low, result.high], [expected.low, expected.high], atol=1e-5)
    assert_allclose([result.df, result.sigma], [expected.df, expected.sigma], rtol=1e-6)
    assert result.rule == expected.rule
    assert str(result).split("\n\n")[1] == str(expected).split("\n\n")[1]


def test_the_cube_is_used_and_called_exact():
    result = priorci.cell_means(TABLE, "y", FACTORS, outcome=Normal(**SUMMARIES))
    assert result.rule is not None and "approximate" not in str(result).lower()
    assert result.sigma == pytest.approx(np.sqrt(np.average(TABLE.sd**2, weights=TABLE.n - 1)))


def test_a_ratio_of_means_is_welchs_interval_for_their_logarithms():
    outcome = Normal(**SUMMARIES, variance_by="a:b", scale="ratio")
    result = priorci.compare(TABLE, "y", FACTORS, of="a", simultaneous=False, outcome=outcome)
    assert_allclose(result.estimate, [1.4, 19 / 12])
    welch = stats.ttest_ind_from_stats(
        np.log(14), 3 / 14, 9, np.log(10), 2 / 10, 8, equal_var=False
    )
    assert result.standard.p_value()[0] == pytest.approx(welch.pvalue)
    assert json_of(result)["outcome"]["scale"] == "ratio"
    assert "Coefficient of variation: 0.2 for 0/0" in pickle.loads(pickle.dumps(result)).methods()
    runs, table = runs_and_summaries(1, 2, 3, False)
    of_runs = Normal(variance_by="a:b", scale="ratio")
    expected = priorci.cell_means(runs, "y", FACTORS, outcome=of_runs)
    assert_allclose(priorci.cell_means(table, "y", FACTORS, outcome=outcome).low, expected.low)
    assert_allclose(expected.estimate, runs.groupby(["b", "a"]).y.mean())


@pytest.mark.parametrize(
    ("changes", "outcome", "options", "message"),
    [
        ({"n": [8, 0, 7, 12]}, SUMMARIES, {}, "row 2 .* of 'n' holds 0: .*positive whole number"),
        ({"n": [8, 9, 7.5, 12]}, SUMMARIES, {}, "row 3 .* holds 7.5"),
        ({"sd": [2, -3, 2, 3]}, SUMMARIES, {}, "row 2 .* of 'sd' holds -3"),
        ({"sd": [2, 3, 2, None]}, SUMMARIES, {}, "row 4 .* of 'sd' is missing"),
        ({"sd": 0}, SUMMARIES, {}, "no variation"),
        ({}, {}, {}, "one run in each cell.* n|one run in each cell.*n.{1,4}.*sigma"),
        ({}, {"variance_by": "a:b"}, {}, "only one run.*n"),
        ({}, {"n": "n"}, {}, "either .sd"),
        ({}, SUMMARIES, {"log": True}, "needs the single runs.*scale.{1,4}ratio"),
        ({}, SUMMARIES, {"random": "r"}, "needs the single runs"),
        ({}, SUMMARIES | {"scale": "ratio"}, {}, "variance_by.{1,4}a:b"),
        ({}, SUMMARIES | {"scale": "ratio", "variance_by": "a"}, {}, "variance_by.{1,4}a:b"),
        (
            {"y": [1, 0, 2, 3]},
            SUMMARIES | {"scale": "ratio", "variance_by": "a:b"},
            {},
            "a=1, b=0 is 0",
        ),
    ],
)
def test_refusals(changes, outcome, options, message):
    with pytest.raises(ValueError, match=message):
        priorci.cell_means(
            TABLE.assign(**changes), "y", FACTORS, outcome=Normal(**outcome), **options
        )


def test_unequal_deviations_in_a_table_get_a_warning():
    with pytest.warns(AssumptionWarning, match="from 2 to 30"):
        priorci.cell_means(
            TABLE.assign(sd=[2, 3, 2, 30]),
            "y",
            FACTORS,
            outcome=Normal(**SUMMARIES, equal_var=True),
        )


def test_a_plan_for_runs_takes_their_summaries(tmp_path):
    layout = priorci.layout({"a": [0, 1], "b": [0, 1]}, replicates=9)
    outcome = Normal(**SUMMARIES)
    plan = priorci.Plan.compare(layout, FACTORS, of="a", outcome=outcome, response="y")
    plan.save(tmp_path / "plan.json")
    plan = priorci.Plan.load(tmp_path / "plan.json")
    assert plan.analyse(TABLE.assign(n=9)).rules == plan.rules
    assert "3 runs were lost (a=0, b=0; a=0, b=1); 3 runs were added" in str(plan.analyse(TABLE))
    of_table = priorci.Plan.compare(TABLE.assign(n=9), FACTORS, of="a", outcome=outcome)
    goal = {"sigma": 1, "difference": 1}
    assert of_table.df == 32 and of_table.replicates(**goal) == plan.replicates(**goal)


def test_the_command_line_has_it(tmp_path):
    TABLE.to_csv(path := tmp_path / "means.csv", index=False)
    line = "compare", path, "--response", "y", "--factors", "a", "b", "--of", "a"
    expected = priorci.compare(TABLE, "y", FACTORS, of="a", outcome=Normal(**SUMMARIES))
    assert command(*line, "--n", "n", "--cell-sd", "sd")[1] == in_flags(f"{expected}\n")
    assert "--cell-sd does not suit" in command(*line, "--trials", "n", "--cell-sd", "sd")[2]
