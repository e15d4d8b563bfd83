"""What the fifth release stored and found. The values are its own: never rewrite them."""

import pickle
import re
import runpy
from pathlib import Path

import numpy as np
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
    if kind in MADE["BATCHES"]:  # The last column has the p-values.
        text = re.sub(r"(?<=\d) {3,}[\d.e-]+$", "", text, flags=re.MULTILINE)
    assert_same_report(opened, text)
    if kind in MADE["BATCHES"]:
        again = [MADE["batch"](kind)]
    elif kind in MADE["CHOICES"]:
        plans = opened.plan, Plan.load(HERE / f"plans_3/{kind}.json")
        again = [plan.analyse(MADE["TABLE"]) for plan in plans]
    else:
        again = [opened.plan.analyse(MADE["TABLE"], "y" if "variances" in kind else "k")]
    for result in (opened, *again):
        has_its_rules = result is opened or (result.plan and result.rules == opened.rules)
        found = MADE["seen"](result)[0]
        if kind in MADE["BATCHES"]:  # Their p-values are made again, and must agree with the ends.
            is_outside = (result.low > 1.1) | (result.high < 1.1)
            assert ((np.array(found.pop("p")) < 0.05) == is_outside).all()
        for name, values in found.items():
            # A standard family's p-values are simulated again.
            tolerance = 0.07 if not has_its_rules else 0.01 if name == "standard_p" else 1e-6
            if "proportions" in kind or "counts" in kind:  # They are now corrected for skewness.
                tolerance = tolerance if result is opened else 0.4
            assert_allclose(values, numbers[name], rtol=tolerance, atol=tolerance, err_msg=name)


def test_the_outcomes_open():
    assert STORED["outcomes"] == {
        name: each.get("outcome") for name, each in MADE["CHOICES"].items()
    }
