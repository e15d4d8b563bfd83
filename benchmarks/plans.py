"""Sizing and applying plans, from Python and from C."""

from __future__ import annotations

import ctypes
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import baselines
import numpy as np
from measure import SETUP, Figure, in_fresh_process, in_turns, once
from rules import PAPER, RNG, design_of, in_curves, knot_values, timed

import priorci

ROWS = 10**6


def two_by_three(confidence: float = 0.95, equal_var: bool | None = None) -> priorci.Plan:
    runs = priorci.layout({"a": 2, "b": 3}, replicates=4)
    outcome = priorci.Normal(equal_var=equal_var)
    return priorci.Plan.compare(
        runs, ["a", "b"], of="b", versus=1, confidence=confidence, outcome=outcome
    )


def plans() -> Iterator[Figure]:
    def size() -> object:
        """A new confidence each time, so that no rule is remembered."""
        return two_by_three(RNG.uniform(0.94, 0.96)).replicates(sigma=1, difference=1)

    yield in_curves("the replicates that a 2×3 needs", size, "<= 0.6")

    plan, design, genes = two_by_three(), np.tile(np.eye(6), (4, 1)), RNG.normal(size=(20_000, 24))
    inverse = np.linalg.pinv(design)

    def least_squares() -> object:
        means = genes @ inverse.T
        return means, np.linalg.norm(genes - means @ design.T, axis=1)

    cases = ("with one variance", two_by_three(equal_var=True), 3), ("each checked", plan, 20)
    for name, each, target in cases:
        works = least_squares, partial(each.analyse, genes)
        theirs, mine = in_turns(*(partial(timed, work, 20, 1) for work in works))
        name = f"20,000 responses {name}, over NumPy's least squares"
        yield name, mine / theirs, f"<= {target}", f"{mine:.2g} s"

    setup = f"""{SETUP}
plan = priorci.Plan.compare(priorci.layout(dict(a=2, b=3), replicates=4), ["a", "b"], of="b")
genes = np.random.default_rng(0).normal(size=({ROWS}, 24))"""
    added = in_fresh_process(setup, "result = plan.analyse(genes)")[2]
    yield "memory for a million responses, over the input's", added / (192e-6 * ROWS), "<= 1", ""

    means, paper = RNG.normal(size=6), design_of(PAPER)
    splines = baselines.splines(paper, *knot_values(PAPER, 7)[1:])
    one_rule = partial(baselines.numpy_apply, paper, *splines, means[None, :4], np.ones(1))
    works = one_rule, lambda: plan.apply(means, 1.0).low
    theirs, mine = in_turns(*(partial(timed, work, 2000, 1) for work in works))
    name = "a plan for one experiment, over NumPy applying one rule"
    yield name, mine / theirs, "<= 1", f"{mine * 1e6:.0f} µs"


def embedded() -> Iterator[Figure]:
    """ctypes makes one call of the C library, into arrays as new as those that Python returns."""
    plan = priorci.Plan.from_estimates(target=[-1, 1, 0, 0], prior=baselines.SIGNS)
    with tempfile.TemporaryDirectory() as folder:
        plan.export(path := Path(folder, "ab.plan"))
        content = path.read_bytes()
    library, loaded = ctypes.CDLL(f"{priorci.get_library_dir()}/libpriorci.so"), ctypes.c_void_p()
    if library.priorci_plan_load(content, ctypes.c_size_t(len(content)), ctypes.byref(loaded)):
        raise RuntimeError("the C library refused the plan")
    values, se = RNG.normal(size=(ROWS, 4)), RNG.uniform(0.3, 1.5, (ROWS, 4))

    def from_c() -> np.ndarray:
        low, high = np.empty((ROWS, 1)), np.empty((ROWS, 1))
        rows = values.ctypes, se.ctypes, ctypes.c_size_t(ROWS)
        library.priorci_plan_apply_se(loaded, *rows, low.ctypes, high.ctypes)
        return low

    from_python = partial(plan.apply, values, se=se)
    np.testing.assert_allclose(from_c(), from_python().low, rtol=0, atol=1e-11)
    python, c = in_turns(partial(once, from_python), partial(once, from_c), rounds=41)
    library.priorci_plan_destroy(loaded)
    name = "a million rows with their own errors from C, over from Python"
    yield name, c / python, "<= 1.05", f"{c:.2g} s"  # it is the same code, so 5% is for noise
