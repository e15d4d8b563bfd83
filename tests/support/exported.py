"""Exported plans with Python's intervals, for tests/native/plans.cpp: python exported.py FOLDER

NAME.txt starts with the function to call and the number of rows. Then come the estimates, the
sigma, se or covariance, and the low and high ends, each for all the rows.
"""

import sys
from pathlib import Path

import numpy as np

import priorci
from priorci import Plan

ROWS = 21  # more than a vector has lanes, and not a multiple of them


def plans():
    square = priorci.layout({"light": ["dim", "bright"], "feed": ["none", "full"]}, replicates=3)
    cube = {name: column[1:] for name, column in square.items()}
    runs = priorci.layout({"sort": ["früh", "spät"], "dose": 3}, replicates=4, block="field")
    lost = {name: column[1:] for name, column in runs.items()}
    asked = {"of": "dose", "versus": 1, "block": "field"}
    simple_effects = {"target": [[-1, 1, 0, 0], [0, 0, -1, 1]], "prior": [1, -1, -1, 1]}
    return {
        "cube": Plan.cell_means(cube, ["light", "feed"]),
        "family": Plan.compare(lost, ["sort", "dose"], **asked),
        "ratios": Plan.compare(runs, ["sort", "dose"], **asked, simultaneous="within", log=True),
        "table": Plan.from_estimates(names=["a", "b", "c", "d"], value=0.25, **simple_effects),
    }


def calls(plan, rng):
    """Each C function that serves the plan, with the last argument and Python's result."""
    size = len(plan.names)
    estimates = rng.normal(size=(ROWS, size)) * np.linspace(0.1, 4, ROWS)[:, None]
    estimates[3, 1] = np.nan
    if plan.rules:
        sigma = rng.uniform(0.5, 2, ROWS)
        yield "sigma", estimates, sigma, plan.apply(estimates, sigma)
        return
    se, roots = rng.uniform(0.1, 2, (ROWS, size)), rng.normal(size=(ROWS, size, size))
    covariance = roots @ roots.swapaxes(1, 2)
    se[5, 0] = covariance[5, 0, 0] = -1
    yield "se", estimates, se, plan.apply(estimates, se=se)
    yield "covariance", estimates, covariance, plan.apply(estimates, covariance=covariance)


def write(folder, made=None):
    rng = np.random.default_rng(25)
    for name, plan in (made or plans()).items():
        plan.export(Path(folder, f"{name}.plan"))
        lines = []
        for kind, estimates, spread, result in calls(plan, rng):
            arrays = estimates, spread, result.low, result.high
            lines += [f"{kind} {ROWS}", *(" ".join(map(repr, a.ravel().tolist())) for a in arrays)]
        Path(folder, f"{name}.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(sys.argv[1])
