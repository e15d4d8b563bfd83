"""What the third release stored and found. The values are its own: never rewrite them.

tests/native/plans.cpp applies its exported plans.
"""

import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from priorci import Plan
from support.making import assert_same_report

HERE = Path(__file__).parent
STORED = pickle.loads((HERE / "release_3.pickle").read_bytes())
use = runpy.run_path(str(HERE / "make_release_3.py"))["use"]


@pytest.mark.parametrize("kind", STORED)
def test_plans_and_their_intervals_open_whole(kind):
    opened, seen = pickle.loads(STORED[kind][0]), STORED[kind][1]
    for result in (opened, use(opened.plan), use(Plan.load(HERE / f"plans_1/{kind}.json"))):
        for name, expected in seen["numbers"].items():
            assert_allclose(getattr(result, name), expected, rtol=1e-11, atol=1e-12)
        assert result.labels == seen["labels"]
        assert_same_report(result, seen["text"])
