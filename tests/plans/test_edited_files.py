"""Saved and exported plans that have been edited or reformatted."""

import json
import pickle

import numpy as np
import pytest

from priorci import Plan, layout
from priorci._storage import files

AB = ["a", "b"]
RUNS = layout({"a": 2, "b": 3}, replicates=4, block="day") | {"z": np.cos(np.arange(24))}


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
