"""The C library gives what Python gives, which other tests hold to its sources."""

import ctypes
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import priorci


@pytest.fixture
def library():
    found = [
        p
        for p in Path(priorci.get_library_dir()).glob("*priorci*")
        if p.suffix in (".so", ".dylib", ".dll")
    ]
    if not found:
        pytest.skip("the shared library is not beside its import library on this platform")
    return ctypes.CDLL(str(found[0]))


class Options(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        *((name, ctypes.c_double) for name in ("confidence", "max_loss", "df")),
        ("simultaneous", ctypes.c_int),
    )


@pytest.mark.parametrize("df", [np.inf, 7])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_groups(library, df, simultaneous):
    y, se, found = np.array([1, np.nan, -2, 0.5]), np.array([1, 1, 2, 0.3]), np.empty((3, 4))
    options = Options(ctypes.sizeof(Options), 0.9, 0.2, df, simultaneous)
    given = y.ctypes, se.ctypes, ctypes.c_size_t(4), ctypes.byref(options)
    assert library.priorci_groups(*given, *(each.ctypes for each in found)) == 0
    asked = {"confidence": 0.9, "max_loss": 0.2, "df": df, "simultaneous": simultaneous}
    equal, kept = np.eye(3)[1:] - np.eye(3)[0], [0, 2, 3]
    result = priorci.from_estimates(y[kept], se=se[kept], target=np.eye(3), prior=equal, **asked)
    assert_allclose(found[:, kept], [result.low, result.high, result.p_value()], 1e-7)
    assert np.isnan(found[:, 1]).all()


@pytest.mark.parametrize(("code", "scale"), list(enumerate(["difference", "ratio", "odds ratio"])))
def test_proportions(library, code, scale):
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
