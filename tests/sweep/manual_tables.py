"""The manual's simulated tables, simulated again. .ci/release gives this file to pytest."""

import re
import runpy

import numpy as np
import pytest

from support.making import ROOT


@pytest.mark.parametrize("script", ["large_samples", "clusters"])
def test_the_method_pages_simulation_is_current(script):
    """NumPy's random streams may change, so each entry may move by four errors of a difference.

    With rare events most trials have no finite fit, and so some entries rest on few.
    """
    page = (ROOT / "docs/method/large_samples.md").read_text("utf-8")
    for name, entries in runpy.run_path(str(ROOT / f"examples/{script}.py"))["rows"]():
        (line,) = re.findall(rf"^\| {re.escape(str(name))} \|.* / .*", page, re.MULTILINE)
        shown = np.array(re.findall(r"([\d.]+) / ([\d.]+)", line), float) / 100
        found, trials = np.split(np.array(entries), [2], axis=1)
        error, rounding = np.sqrt(2 * shown * (1 - shown) / trials), 5e-4
        assert (np.abs(found - shown) <= 4 * error + rounding).all(), name
