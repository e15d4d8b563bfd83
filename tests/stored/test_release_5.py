"""What the fifth release stored and found. The values are its own: never rewrite them."""

import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from priorci import Plan
from support.making import assert_same_report

HERE = Path(__file__).parent
STORED = pickle.loads((HERE / "release_5.pickle").read_bytes())
MADE = runpy.run_path(str(HERE / "make_release_5.py"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", STORED["results"])
def test_plans_and_their_intervals_open_whole(kind):
    if kind in MADE["BATCHES"]:
        pytest.importorskip("numpy", "1.26.1", reason="a batch holds NumPy 2's pickled arrays")
    content, (numbers, text) = STORED["results"][kind]
    opened = pickle.loads(content)
    assert_same_report(opened, text)
    if kind in MADE["BATCHES"]:
        again = [MADE["batch"](kind)]
    elif kind in MADE["CHOICES"]:
        plans = opened.plan, Plan.load(HERE / f"plans_3/{kind}.json")
        again = [plan.analyse(MADE["TABLE"]) for plan in plans]
    else:
        again = [opened.plan.analyse(MADE["TABLE"], "y" if "variances" in kind else "k")]
    for result in (opened, *again):
        # Most of these analyses find their rules afresh, to the optimiser's tolerance.
        tolerance = 1e-6 if result is opened else 2e-3
        for name, values in MADE["seen"](result)[0].items():
            assert_allclose(values, numbers[name], rtol=tolerance, atol=tolerance)


def test_the_outcomes_open():
    assert STORED["outcomes"] == {
        name: each.get("outcome") for name, each in MADE["CHOICES"].items()
    }
