"""Analysing by a plan: as planned, with runs lost or added, and for many responses."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, layout
from support import experiments
from support.making import command

FACTORS = ["a", "b"]
ASKED = {"of": "b", "versus": 1, "block": "day"}
RUNS = layout({"a": 2, "b": 3}, replicates=4, block="day")
PLAN = Plan.compare(RUNS, FACTORS, **ASKED)
DATA = RUNS | {"y": np.random.default_rng(0).normal(size=24)}


def rows(data, which):
    return {name: np.asarray(column)[which] for name, column in data.items()}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (experiments.crossed((2, 2), [2, 3, 4, 5]), {}),
        (experiments.with_covariate(), {"covariates": "z", "of": "b"}),
        (experiments.incomplete_blocks(), {"block": "block", "simultaneous": False}),
        (experiments.latin_square(), {"block": ["row", "column"], "of": "a"}),
        (experiments.split_plot(), {"block": "field:a", "of": "b", "simultaneous": "within"}),
    ],
)
def test_a_saved_plan_gives_the_one_shot_numbers_and_optimises_nothing(
    data, options, tmp_path, monkeypatch
):
    name = "compare" if "of" in options else "cell_means"
    expected = getattr(priorci, name)(data, "y", FACTORS, **options)
    runs = {column: values for column, values in data.items() if column != "y"}
    getattr(Plan, name)(runs, FACTORS, **options).save(path := tmp_path / "plan.json")
    for chooser in ("one_rule.OneRule.choose", "choosing.interval_rules"):
        monkeypatch.setattr(f"priorci._rules.{chooser}", None)
    plan, order = Plan.load(path), np.random.default_rng(1).permutation(len(data["y"]))
    for found in (plan.analyse(rows(data, order), "y"), plan.analyse(data["y"])):
        assert_allclose([found.low, found.high], [expected.low, expected.high], rtol=0, atol=1e-10)
        assert json.loads(path.read_text())["checksum"] in str(found)
        assert "Against the plan" not in str(found)


@pytest.mark.parametrize(
    ("which", "words"),
    [(np.arange(1, 24), "1 run was lost"), ([*range(24), 0, 1], "2 runs were added")],
)
def test_a_departure_gets_the_rules_of_its_own_design(which, words):
    found, expected = (
        PLAN.analyse(rows(DATA, which), "y"),
        priorci.compare(rows(DATA, which), "y", FACTORS, **ASKED),
    )
    assert_allclose(found.low, expected.low, rtol=0, atol=1e-12)
    assert words in str(found)
    assert "outliers" in str(found)


def test_covariates_that_have_arrived():
    data = DATA | {"z": np.cos(np.arange(24))}
    found = Plan.compare(RUNS, FACTORS, covariates="z", **ASKED).analyse(data, "y")
    assert_allclose(found.low, priorci.compare(data, "y", FACTORS, covariates="z", **ASKED).low)
    assert "the values of z have arrived" in str(found)


def test_experiments_that_lose_runs_at_random_keep_their_coverage():
    rng, count, covered = np.random.default_rng(4), 5000, []
    for interaction in (0, 1.5, 3, 20) * 3:
        kept = np.sort(rng.permutation(24)[rng.integers(1, 4) :])
        means = np.array([0, 1, 2, 3 + interaction, 0, 1])
        y = (np.tile(means, 4) + np.repeat([0, 5, 1, 2], 6) + rng.normal(size=(count, 24)))[:, kept]
        first = PLAN.analyse(rows(RUNS, kept) | {"y": y[0]}, "y")
        found, truth = first.plan.analyse(y), [2, 0, 2 + interaction, 0]
        assert_allclose(found.low[0], first.low)
        covered.append(((found.low <= truth) & (truth <= found.high)).all(axis=1).mean())
    assert np.mean(covered) > 0.95 - 3 * (0.0475 / 12 / count) ** 0.5
    assert min(covered) > 0.95 - 3.5 * (0.0475 / count) ** 0.5


def test_a_batch_is_each_row_alone():
    batch = 1e6 + np.random.default_rng(2).normal(size=(3, 7, 24))
    batch[1, 2, 5] = np.nan
    with pytest.warns(UserWarning, match="1 of the 21 responses"):
        found = PLAN.analyse(batch)
    assert np.isnan(found.low).any(axis=-1).sum() == np.isnan(found.low[1, 2]).all() == 1
    alone = priorci.compare(RUNS | {"y": batch[2, 6]}, "y", FACTORS, **ASKED)
    assert_allclose(found.high[2, 6], alone.high, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (({"a": RUNS["a"], "b": RUNS["b"], "y": DATA["y"]}, "y"), "'day'"),
        ((DATA | {"b": [4, *RUNS["b"][1:]]}, "y"), "row 1.*'4' of 'b'"),
        ((np.ones(23),), "24 runs"),
        ((DATA,), "name the response"),
    ],
)
def test_data_that_do_not_fit_the_plan(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        PLAN.analyse(*arguments)


def test_a_plan_takes_errors_only_if_it_has_none():
    with pytest.raises(ValueError, match="has its own covariance"):
        PLAN.apply(np.ones(6), se=np.ones(6))
    with pytest.raises(ValueError, match="covariance, or their se"):
        Plan.from_estimates(target=[1, 0], prior=[1, 1]).apply([1, 2])


def test_from_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = "--levels a=2 --levels b=3 --replicates 4 --block day --of b --versus 1"
    line = f"plan {design} --sd 1 --difference 2 --output p.json --run-sheet r.csv --format json"
    planned = json.loads(command(*line.split())[1])
    assert planned["replicates"] == PLAN.replicates(sigma=1, difference=2)._asdict()
    assert planned["version"] == priorci.__version__
    sheet, responses = (tmp_path / "r.csv").read_text().split(), ["y", "", *DATA["y"][1:]]
    (tmp_path / "r.csv").write_text(
        "".join(f"{a},{b}\n" for a, b in zip(sheet, responses, strict=True))
    )
    assert "may hold responses" in command(*line.split())[2]

    analyse = "r.csv", "--plan", "p.json", "--response", "y"
    status, out, err = command("analyze", *analyse, "--format", "json")
    found = json.loads(out)
    assert (status, found["checksum"], found["df"]) == (0, planned["checksum"], 14)
    assert "1 run was lost" in err
    expected = PLAN.analyse(rows(DATA, slice(1, None)), "y").low
    assert_allclose([record["low"] for record in found["comparisons"]], expected)
    for flag in (["--confidence", 0.9], ["--individual"], ["--of", "a"], ["--log"]):
        status, _, err = command("analyse", *analyse, *flag)
        assert (status, f"{flag[0]} would change what the plan fixed" in err) == (2, True)
