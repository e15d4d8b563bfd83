"""What the sixth release stored and found. The values are its own: never rewrite them."""

import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from priorci import Plan

HERE = Path(__file__).parent
STORED = pickle.loads((HERE / "release_6.pickle").read_bytes())
MADE = runpy.run_path(str(HERE / "make_release_6.py"))


@pytest.mark.parametrize("kind", STORED)
def test_plans_and_their_intervals_open_whole(kind):
    content, (numbers, text) = STORED[kind]
    if b"numpy._core" in content:
        pytest.importorskip("numpy", "1.26.1", reason="it holds NumPy 2's pickled arrays")
    results = [opened := pickle.loads(content)]
    if kind in MADE["CHOICES"]:
        plans = opened.plan, Plan.load(HERE / f"plans_4/{kind}.json")
        results += [plan.analyse(MADE["TABLE"]) for plan in plans]
    for result in results:
        found, printed = MADE["seen"](result)
        for name, values in found.items():
            # A standard family's p-values are simulated again.
            tolerance = 0.01 if name == "standard_p" else 1e-6
            assert_allclose(values, numbers[name], rtol=tolerance, atol=1e-9, err_msg=name)
        assert printed.split("\n\n")[1] == text.split("\n\n")[1]  # the table
