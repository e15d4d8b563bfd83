"""A plan's file and its pickle."""

import datetime
import json
import os
import pickle
from decimal import Decimal

import numpy as np
import pytest

from priorci import Plan, Problem, Rule, layout
from support.making import ROOT

PLAN = Plan.compare(layout({"a": 2, "b": 3}, replicates=2), ["a", "b"], of="a")


@pytest.mark.parametrize(
    "levels",
    [
        [True, False],
        [0.1, 2],
        ["größer", "\U0001f600"],
        [Decimal("1.50"), Decimal(2)],
        [datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)],
    ],
)
def test_levels_of_any_type_come_back(levels, tmp_path):
    runs = layout({"a": levels, "b": 3}, replicates=2)
    (plan := Plan.compare(runs, ["a", "b"], of="a")).save(tmp_path / "plan.json")
    data = runs | {"y": np.cos(np.arange(12))}
    for again in (Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert (again, again.labels, str(again)) == (plan, plan.labels, str(plan))
        assert (again.analyse(data, "y").low == plan.analyse(data, "y").low).all()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[:-40], "JSON|damaged"),
        (lambda text: text.replace('"confidence": 0.95,', '"confidence": 0.9,'), "checksum"),
        (lambda text: text.replace('"format": 4', '"format": 99'), "Upgrade"),
        (lambda text: "[]", "not a saved"),
    ],
)
def test_a_damaged_edited_or_newer_plan_is_refused(edit, cause, tmp_path):
    PLAN.save(path := tmp_path / "plan.json")
    path.write_text(edit(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        Plan.load(path)


def test_one_kind_of_file_is_not_taken_for_another(tmp_path):
    Rule.standard(Problem.cell_means(2)).save(tmp_path / "rule")
    PLAN.save(tmp_path / "plan")
    PLAN.export(tmp_path / "exported")
    for load, name, cause in [
        (Plan.load, "rule", "rule"),
        (Rule.load, "plan", "plan"),
        (Plan.load, "exported", "exported for C"),
    ]:
        with pytest.raises(ValueError, match=f" {cause}"):
            load(tmp_path / name)


def test_laying_the_file_out_anew_changes_nothing(tmp_path):
    PLAN.save(path := tmp_path / "plan.json")
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert Plan.load(path) == PLAN


@pytest.mark.parametrize(("method", "options"), [("save", {"overwrite": True}), ("export", {})])
def test_a_failure_loses_no_file(method, options, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    getattr(PLAN.standard, method)(path := tmp_path / "plan")
    old = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        getattr(PLAN, method)(path, **options)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [old]


@pytest.mark.parametrize("write", [PLAN.save, PLAN.export, PLAN.rules[0].save])
def test_the_data_are_never_overwritten(write, tmp_path):
    (path := tmp_path / "runs.csv").write_text("a,b,y\n1,1,5\n")
    with pytest.raises(ValueError, match="would be lost"):
        write(path)
    assert path.read_text() == "a,b,y\n1,1,5\n"


def test_a_filed_plan_is_kept_unless_it_is_to_be_overwritten(tmp_path):
    filed = (ROOT / "tests/stored/plans_1/family.json").read_bytes()
    (path := tmp_path / "plan.json").write_bytes(filed)
    Plan.load(path).save(path)
    with pytest.raises(ValueError, match="different plan.*overwrite=True"):
        PLAN.save(path)
    assert path.read_bytes() == filed
    PLAN.save(path, overwrite=True)
    assert Plan.load(path) == PLAN
