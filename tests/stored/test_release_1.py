"""What the first release stored and printed. The values are its own: never rewrite them."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorci import Problem
from support.making import ROOT, assert_same_report, command

HERE = Path(__file__).parent
COMMANDS = json.loads((HERE / "release_1_commands.json").read_text())
KINDS = ["file", "blocks", "standard", "regression", "applied", "batch", "contrast", "naive"]
OPTIMISERS_TOLERANCE = 1e-3  # in a knot value; its two methods differed by about this much


@pytest.fixture(scope="module")
def stored():
    if np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("the batch was pickled by NumPy 2, which this NumPy cannot read")
    return pickle.loads((HERE / "release_1.pickle").read_bytes())


def test_problems_open(stored):
    assert stored["problems"] == [
        Problem.cell_means([2, 3, 4, 5], effect=[1], df=7.5, confidence=0.9),
        Problem.contrast(-0.5, df=math.inf, scales=(2, 3)),
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_open_whole(stored, kind):
    opened, seen = stored["intervals"][kind]
    for result in (opened, pickle.loads(pickle.dumps(opened))):
        for name, expected in seen["numbers"].items():
            assert_allclose(getattr(result, name), expected, rtol=1e-13)
        assert result.labels == seen["labels"]
        assert_same_report(result, seen["text"])


@pytest.mark.filterwarnings("ignore:this rule does not keep")
@pytest.mark.parametrize("kind", KINDS)
def test_frames_keep_their_columns(stored, kind):
    pytest.importorskip("pandas")
    result, seen = stored["intervals"][kind]
    frame = result.to_frame("pandas").to_dict("list")
    assert list(frame)[: len(seen["frame"])] == list(seen["frame"])  # new columns come after
    for name, expected in seen["frame"].items():
        is_real = isinstance(expected[0], float)
        assert frame[name] == (pytest.approx(expected, rel=1e-13) if is_real else expected)


def test_a_rule_that_missed_its_goal_still_says_so(stored):
    rule, diagnostics = stored["nearest"]
    assert rule.diagnostics == diagnostics
    assert "Note: no lam balances" in str(rule)


def assert_holds(found, expected):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, abs=OPTIMISERS_TOLERANCE)
    else:
        assert found == expected


# A `max_loss` with no `lam` is now a cap, as the changelog says.
@pytest.mark.parametrize("line", [line for line in COMMANDS if "--max-loss" not in line])
def test_the_command_line_keeps_its_numbers(line, monkeypatch):
    monkeypatch.chdir(ROOT)
    status, out, _ = command(*line.split(), "--format", "json")
    assert status == 0
    assert_holds(json.loads(out), COMMANDS[line])
