"""What the fourth release stored and found. The values are its own: never rewrite them."""

import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from priorci import Plan
from support.making import assert_same_report

HERE = Path(__file__).parent
STORED = pickle.loads((HERE / "release_4.pickle").read_bytes())
MADE = runpy.run_path(str(HERE / "make_release_4.py"))


@pytest.mark.parametrize("kind", STORED["results"])
def test_plans_and_their_intervals_open_whole(kind):
    if kind == "estimates":
        pytest.importorskip("numpy", "1.26.1", reason="a batch holds NumPy 2's pickled arrays")
    content, (numbers, text) = STORED["results"][kind]
    opened, loaded = pickle.loads(content), Plan.load(HERE / f"plans_2/{kind}.json")
    for result in (opened, MADE["use"](opened.plan), MADE["use"](loaded)):
        if kind == "whole_plots" and result is not opened:  # Its rules waited for the data.
            assert "today's closed form" in str(result)
            assert_allclose(result.low, numbers["low"], atol=0.1 * result.half_width.min())
            continue
        for name, values in MADE["seen"](result)[0].items():
            assert_allclose(
                values, numbers[name], rtol=1e-8 if name != "p" else 0.01
            )  # Some are simulated.
        assert_same_report(result, text)


def test_identities_sizes_and_the_run_sheet_are_kept():
    pytest.importorskip("pandas")
    pytest.importorskip("numpy", "1.26.1")
    frame = pickle.loads(STORED["results"]["estimates"][0]).to_frame("pandas")
    assert list(frame["test"]) == ["p", "q"]
    assert str(STORED["sizes"]).startswith("Replicates: 785 for")  # (1.960 + 0.842)² / 0.1²
    assert Plan.load(HERE / "plans_2/whole_plots.json").run_sheet(seed=7) == STORED["sheet"]
