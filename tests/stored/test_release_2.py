"""What the second release stored and found. The values are its own: never rewrite them."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from priorci import Rule
from support.making import ROOT, assert_same_report

HERE = Path(__file__).parent
STORED = pickle.loads((HERE / "release_2.pickle").read_bytes())


@pytest.mark.parametrize("kind", STORED)
def test_intervals_open_whole(kind):
    if kind == "batch" and np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("the batch was pickled by NumPy 2, which this NumPy cannot read")
    result, seen = pickle.loads(STORED[kind][0]), STORED[kind][1]
    for name, expected in seen["numbers"].items():
        assert_allclose(getattr(result, name), expected, rtol=1e-13)
    assert result.labels == seen["labels"]
    assert_same_report(result, seen["text"])


def test_a_capped_rule_opens():
    rule = Rule.load(HERE / "format_2.json")
    assert (rule.max_loss, rule) == (0.05, pickle.loads(STORED["cube"][0]).rule)


def test_the_analyses_move_no_further_than_the_changelog_says(monkeypatch):
    monkeypatch.chdir(ROOT)
    for kind, result in runpy.run_path(str(HERE / "make_release_2.py"))["results"]().items():
        for name in ("low", "high"):
            difference = getattr(result, name) - STORED[kind][1]["numbers"][name]
            share = 1e-3 if kind == "cube" else 0.1
            assert (np.abs(difference) < share * result.half_width).all(), kind
