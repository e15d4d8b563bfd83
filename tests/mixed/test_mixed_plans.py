"""Plans with random terms, and run sheets."""

import io
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Plan
from support.making import command
from support.mixed import split_plot

ASKED = {"of": "a", "block": "r", "random": {"r:a": 0.8}, "simultaneous": False}


def plan_for(replicates=4, **options):
    runs = priorci.layout({"a": 2, "b": 4}, replicates=replicates, block="r")
    return Plan.compare(runs, ["a", "b"], **ASKED | options)


def standard_power(n, difference):
    """By the expected mean squares, Satterthwaite's df and the noncentral t."""
    whole, sub = (1 + 4 * 0.64) / 4, 3 / 4
    df = (whole + sub) ** 2 / (whole**2 / (n - 1) + sub**2 / (6 * (n - 1)))
    d, t = stats.t(df).ppf(0.975), stats.nct(df, difference / np.sqrt(2 * (whole + sub) / n))
    return t.sf(d) + np.nan_to_num(t.cdf(-d))


def test_the_standard_power_and_size_are_the_textbook_ones():
    assert_allclose(plan_for().standard.power(2, sigma=1), standard_power(4, 2), atol=0.01)
    fewest = next(n for n in range(2, 99) if standard_power(n, 1) >= 0.8)
    assert plan_for().replicates(sigma=1, difference=1).standard in (fewest, fewest + 1)


@pytest.mark.parametrize(
    "options", [{}, {"of": "b"}, {"of": "b", "random": None, "block": "r:a"}, {"covariates": "z"}]
)
def test_each_size_is_the_first_whose_own_plan_has_the_power(options):
    sizes = plan_for(**options).replicates(sigma=1, difference=1.2)
    fewer, enough = (
        plan_for(sizes.if_right + k, **options).power(1.2, sigma=1).min() for k in (-1, 0)
    )
    assert fewer < 0.8 <= enough
    assert sizes.if_right <= sizes.standard <= sizes.at_worst


def test_a_saved_plan_analyses_as_one_call_does_with_no_departure(tmp_path):
    (plan := plan_for(response="y")).save(tmp_path / "plan.json")
    loaded, runs = Plan.load(tmp_path / "plan.json"), split_plot()
    assert loaded == plan == pickle.loads(pickle.dumps(plan))
    result = loaded.analyse(runs.sample(frac=1, random_state=0))
    assert_allclose(result.low, priorci.compare(runs, "y", ["a", "b"], **ASKED).low, rtol=1e-7)
    assert "checksum" in str(result)
    assert "Against" not in str(result)
    assert "1 run was lost" in str(loaded.analyse(runs.drop(3)))


def test_only_an_exact_plan_applies_exports_and_takes_arrays(tmp_path):
    plan, exact, runs = plan_for(), plan_for(of="b"), split_plot()
    for call in (plan.analyse, plan.apply, lambda _: plan.export(tmp_path / "plan")):
        with pytest.raises(ValueError, match="give a table"):
            call(runs.y.to_numpy())
    exact.export(tmp_path / "plan")
    assert_allclose(exact.analyse(np.array([runs.y] * 2)).low[1], exact.analyse(runs, "y").low)


def stretches(sheet, *columns):
    return (sheet[list(columns)].diff().ne(0).any(axis=1)).sum()


def test_a_split_plots_sheet_keeps_its_plots_together_and_its_blocks_in_order():
    plan = plan_for(response="y")
    sheet = pd.DataFrame(plan.run_sheet(seed=7))
    assert list(sheet) == ["run", "a", "b", "r", "y"]
    assert sheet.run.tolist() == list(range(1, 33))
    assert sheet.r.is_monotonic_increasing
    assert stretches(sheet, "r", "a") == 8
    assert sheet.y.isna().all()
    assert not sheet.duplicated(["a", "b", "r"]).any()
    assert pickle.loads(pickle.dumps(plan)).run_sheet(7) == plan.run_sheet(7) != plan.run_sheet(8)
    assert "run" not in plan.run_sheet()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"random": None},
        {"random": None, "block": None},
        {"random": None, "block": "r:a", "of": "b"},
    ],
)
def test_every_cell_is_as_likely_to_come_first(options):
    plan = plan_for(**options)
    sheets = [plan.run_sheet(seed) for seed in range(800)]
    firsts = Counter((sheet["a"][0], sheet["b"][0]) for sheet in sheets)
    assert len(firsts) == 8
    assert stats.chisquare(list(firsts.values())).pvalue > 1e-3


def test_from_the_command_lines_sheet_to_its_report(tmp_path):
    sheet, plan = tmp_path / "runs.csv", tmp_path / "plan.json"
    words = "plan --levels diet=a,b --levels week=3 --replicates 5 --random diet:animal=2 --of diet"
    words += " --response y --seed 3"
    status, out, _ = command(*words.split(), "--run-sheet", sheet, "--output", plan)
    assert status == 0
    assert "diet:animal: 10 units, standard deviation taken as 2 sigma" in out
    runs = pd.read_csv(sheet)
    assert runs.drop(columns="y").to_dict("list") | {"y": [None] * 30} == Plan.load(plan).run_sheet(
        3
    )
    runs.assign(y=np.random.default_rng(0).normal(size=30)).to_csv(sheet, index=False)
    status, out, _ = command("analyse", sheet, "--plan", plan, "--format", "csv")
    assert pd.read_csv(io.StringIO(out)).approximate.all()
    assert "give --run-sheet" in command(*words.split())[2]
