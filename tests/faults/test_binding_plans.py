"""A plan binds what its checksum implies, and reports every way in which a study left it."""

import json
import pickle
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Plan, _core, layout
from priorci._storage import files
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
    unnamed = saved(Plan.compare(RUNS, AB, of="a"), tmp_path / "plan")[0]
    assert "names no response" in str(unnamed.analyse(DATA, "y"))


def test_the_command_needs_no_response_if_the_plan_names_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(DATA["a"], DATA["b"], DATA["y"], strict=True)
    (tmp_path / "r.csv").write_text("a,b,y\n" + "".join(f"{a},{b},{y}\n" for a, b, y in rows))
    for more, status in ((["--response", "y"], 0), ([], 2)):
        command("plan", "r.csv", "--factors", *AB, "--output", "p.json", *more)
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
    assert "(a=1, b=1; a=2, b=1; a=1, b=2; a=2, b=2; and 1 more cell)" in report


@pytest.mark.parametrize(("planned", "is_against"), [(1.001, False), (1.1, False), (3, True)])
def test_a_fit_gets_rules_for_its_own_covariance(planned, is_against):
    fit = pytest.importorskip("statsmodels.api").OLS(DATA["y"], np.eye(4).repeat(6, axis=0)).fit()
    asked = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
    result = Plan.from_estimates(se=[1, 1, planned, planned], df=20, **asked).analyse(fit)
    assert result.rules[0].problem.loadings[0] == pytest.approx(0.5**0.5, abs=1e-9)
    assert ("Against the plan" in str(result)) == is_against
    assert ("rules are for the fit's own covariance" in str(result)) != is_against


def test_a_slightly_asymmetric_covariance_is_read_alike_by_both_ways():
    covariance = np.array([[1, 0.5], [0.5001, 1]])
    asked = {"target": [1, 0], "prior": [0, 1]}
    plan, even = Plan.from_estimates(**asked), (covariance + covariance.T) / 2
    assert_allclose(
        plan.apply([1, 2], covariance=covariance).low, plan.apply([1, 2], covariance=even).low
    )
    assert np.isfinite(priorci.from_estimates([1, 2], covariance=covariance, **asked).low)
    impossible = [even, [[1, 0.5], [0.6, 1]], [[1, 2], [2, 1]], even * np.nan]
    with pytest.warns(UserWarning, match="2 of the 4 rows got NaNs, the first in row 1"):
        plan.apply([1, 2], covariance=impossible)


def test_a_small_batch_keeps_its_covariances():
    covariance = np.tile([[1, 0.5], [0.5, 1]], (200_000, 1, 1))
    result = priorci.from_estimates(
        np.ones((200_000, 2)), covariance=covariance, target=[1, 0], prior=[0, 1]
    )
    covariance *= 2
    assert_allclose(result.center, (result.low + result.high) / 2)


def edit(record, path, value):
    for key in path[:-1]:
        record = record[key]
    record[path[-1]] = value


@pytest.mark.parametrize("simultaneous", [True, False])
@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["choices", "confidence"], 0.99),
        (["choices", "confidence"], 0.9),
        (["experiment", "factors", 0], 7),
        (["experiment", "levels", 0, 0], None),
        (["experiment", "blocks", 0, 0], ["day"]),
        (["experiment", "subject"], "cell means"),
    ],
)
def test_an_edited_plan_with_a_mended_checksum_is_refused(path, value, simultaneous, tmp_path):
    Plan.compare(RUNS, AB, of="a", block="day", simultaneous=simultaneous).save(
        file := tmp_path / "plan"
    )
    record = json.loads(file.read_text())
    del record["checksum"]
    edit(record, path, value)
    file.write_bytes(files.encoded(record)[0])
    with pytest.raises(ValueError, match="damaged"):
        Plan.load(file)


def test_an_exported_plan_whose_s_is_not_positive_is_refused(tmp_path):
    plan = Plan.compare(RUNS, AB, of="a")
    plan.export(file := tmp_path / "plan")
    s = plan.rules[0].s(0)
    body = file.read_bytes()[:-4].replace(struct.pack("<d", s), struct.pack("<d", -s))
    with pytest.raises(ValueError, match="s is not positive"):
        _core.Plan(body + struct.pack("<I", zlib.crc32(body)))


def test_a_negative_zero_survives_reformatting(tmp_path):
    plan = Plan.from_estimates(se=1, target=-np.array([1.0, -1, 0, 0]), prior=[1, -1, -1, 1])
    plan.save(file := tmp_path / "plan")
    assert "-0.0," not in file.read_text()
    record = {k: v for k, v in json.loads(file.read_text()).items() if k != "checksum"}
    record["estimates"]["targets"][0][
        2
    ] = -0.0  # as the third release wrote it, and as jq then does
    file.write_text(
        json.dumps(record | {"checksum": files._checksum(record)}).replace("-0.0,", "-0,")
    )
    assert Plan.load(file) == plan == pickle.loads(pickle.dumps(plan))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: layout({"a": range(10**9), "b": 2}, replicates=2), "too many levels"),
        (lambda: Plan.compare(RUNS, AB, of="a", levels={"a": range(10**9)}), "the limit is"),
        (
            lambda: Plan.compare(RUNS, AB, of="b", contrasts=dict.fromkeys(range(200_000))),
            "200,000",
        ),
        (
            lambda: Plan.from_estimates(se=[1, 1], target=[[1, None]] * 200_000, prior=[0, 1]),
            "200,000",
        ),
        (
            lambda: Plan.compare(RUNS, AB, of="a").replicates(sigma=1e300, difference=1e-300),
            "more than",
        ),
    ],
)
def test_what_is_past_a_limit_is_refused_before_it_is_read(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_fit_is_refused_for_its_real_fault():
    api = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(0)
    x, asked = rng.normal(size=(60, 2)), {"target": [1, 0], "prior": [0, 1]}
    with pytest.raises(ValueError, match="sigma and df apply only to least squares"):
        priorci.regression(api.Logit(rng.random(60) < 0.5, x).fit(disp=0), df=10, **asked)
    cox = api.PHReg(rng.exponential(size=60), x).fit(groups=np.arange(60) // 2)
    cox.normalized_cov_params = cox.normalized_cov_params * np.nan
    with pytest.raises(ValueError, match="covariance holds a NaN"):
        priorci.regression(cox, **asked)
