"""What an analysis by a plan keeps to, and what it reports as a departure."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, layout
from support.making import command

AB = ["a", "b"]
RUNS = layout({"a": 2, "b": 3}, replicates=4, block="day") | {"z": np.cos(np.arange(24))}
DATA = RUNS | {"y": np.sin(np.arange(24) ** 2), "other": np.sin(np.arange(24) ** 3)}


def saved(plan, path):
    plan.save(path)
    return Plan.load(path), json.loads(path.read_text())["checksum"]


def without_first(data):
    return {name: column[1:] for name, column in data.items()}


def test_only_the_planned_result_quotes_the_checksum(tmp_path):
    plan, checksum = saved(Plan.compare(RUNS, AB, of="a", response="y"), tmp_path / "plan")
    result = plan.analyse(DATA)
    assert_allclose(result.low, priorci.compare(DATA, "y", AB, of="a").low)
    assert checksum in str(result) and "names no response" not in str(result)
    other = plan.analyse(DATA, "other")
    assert "Against the plan: the response is other, not y" in str(other)
    for unplanned in (
        other,
        result.standard,
        result.exp(),
        plan.analyse(np.ones((2, 1)) * DATA["y"]),
    ):
        assert checksum not in str(unplanned)
    unnamed = saved(Plan.compare(RUNS, AB, of="a"), tmp_path / "unnamed")[0]
    assert "names no response" in str(unnamed.analyse(DATA, "y"))


def test_the_command_needs_no_response_if_the_plan_names_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(DATA["a"], DATA["b"], DATA["y"], strict=True)
    (tmp_path / "r.csv").write_text("a,b,y\n" + "".join(f"{a},{b},{y}\n" for a, b, y in rows))
    for more, status in ((["--response", "y"], 0), ([], 2)):
        command("plan", "r.csv", "--factors", *AB, "--output", "p.json", "--overwrite", *more)
        assert command("analyse", "r.csv", "--plan", "p.json")[0] == status


def test_the_printed_cap_holds_when_the_design_becomes_a_cube():
    data = layout({"a": 2, "b": 2}, replicates=3, block="day") | {"y": DATA["y"][:12]}
    plan = Plan.cell_means(without_first(data), AB, block="day", lam=0.02)
    assert "capped at 10%" in str(plan)
    assert plan.analyse(data, "y").rule.max_sample_size_ratio().value <= 1.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, ")."),
        (
            {"day": [1] * 12 + [3] * 6 + [4] * 6},
            "); the runs are not in the planned blocks of day.",
        ),
        ({"day": [1] * 5 + [2, 2, 1] + RUNS["day"][8:]}, "); the runs are not in the planned"),
        ({"z": np.arange(24) % 5}, "); the values of z are not the planned ones."),
    ],
)
def test_a_lost_run_hides_no_other_departure(change, words):
    plan = Plan.compare(RUNS, AB, of="a", block="day", covariates="z")
    report = str(plan.analyse(without_first(DATA | change), "y"))
    assert f"Against the plan: 1 run was lost (a=1, b=1{words}" in report


def test_a_few_lost_cells_are_named():
    plan = Plan.compare(RUNS, AB, of="a")
    report = str(plan.analyse({name: column[5:] for name, column in DATA.items()}, "y"))
    assert "(a=1, b=1; a=2, b=1; a=1, b=2; a=2, b=2; and 1 more)" in report


@pytest.mark.parametrize(("planned", "is_against"), [(1.001, False), (1.1, False), (3, True)])
def test_a_fit_gets_rules_for_its_own_covariance(planned, is_against):
    fit = pytest.importorskip("statsmodels.api").OLS(DATA["y"], np.eye(4).repeat(6, axis=0)).fit()
    asked = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
    result = Plan.from_estimates(se=[1, 1, planned, planned], df=20, **asked).analyse(fit)
    assert result.rules[0].problem.loadings[0] == pytest.approx(0.5**0.5, abs=1e-9)
    assert ("Against the plan" in str(result)) == is_against
    assert ("rules are for the fit's own covariance" in str(result)) != is_against
