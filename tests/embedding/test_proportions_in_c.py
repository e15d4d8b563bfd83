"""priorci_plan_apply_proportions gives what Python gives, which other tests hold to its sources."""

import ctypes
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import priorci


@pytest.mark.parametrize(("code", "scale"), list(enumerate(["difference", "ratio", "odds ratio"])))
def test_c_agrees_with_python(code, scale):
    found = [
        p
        for p in Path(priorci.get_library_dir()).glob("*priorci*")
        if p.suffix in (".so", ".dylib", ".dll")
    ]
    if not found:
        pytest.skip("the shared library is not beside its import library on this platform")
    library = ctypes.CDLL(str(found[0]))
    size, plan = ctypes.c_size_t, ctypes.c_void_p()
    targets, belief = np.array([[-1.0, 1, 0, 0], [0, 0, -1, 1]]), np.array([1.0, -1, -1, 1])
    making = targets.ctypes, size(2), belief.ctypes, None, size(1), size(4), None, None
    assert library.priorci_plan_make(*making, ctypes.byref(plan)) == 0
    events = np.array([[3.0, 9, 5, 14], [0, 4, 0, 0], [40, 40, 12, 40], [41, 1, 1, 1]])
    trials, found = np.full((4, 4), 40.0), np.empty((3, 4, 2))
    given = plan, events.ctypes, trials.ctypes, code, size(4)
    assert library.priorci_plan_apply_proportions(*given, *(each.ctypes for each in found)) == 0
    library.priorci_plan_destroy(plan)
    table = pd.DataFrame(priorci.layout({"a": 2, "b": 2}, replicates=3, block="test"))
    result = priorci.compare(
        table.assign(y=events[:3].ravel()),
        "y",
        ["a", "b"],
        of="a",
        by="test",
        simultaneous=False,
        outcome=priorci.Binomial(40, scale=scale),
    )
    assert_allclose(found[:, :3], [result.low, result.high, result.p_value()], 1e-7)
    assert np.isnan(found[:, 3, 0]).all()
