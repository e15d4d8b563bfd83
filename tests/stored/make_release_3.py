"""Made plans_1/, exported_1/ and release_3.pickle, when plans were new.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import pickle
import runpy
from pathlib import Path

import numpy as np

import priorci

HERE = Path(__file__).parent
seen = runpy.run_path(str(HERE / "make_release_2.py"))["seen"]


def use(plan):
    size = len(plan.names)
    errors = {} if plan.rules else {"se": 1 + np.arange(size) / 3}
    return plan.apply(2 * np.cos(np.arange(size)), 0.7, **errors)


if __name__ == "__main__":
    exported = runpy.run_path(str(HERE.parent / "support/exported.py"))
    plans = exported["plans"]()
    exported["write"](HERE / "exported_1", plans)
    runs = priorci.layout({"a": 2, "b": 3, "c": 2}, replicates=2)
    plans["contrasts"] = priorci.Plan.compare(
        runs,
        [*"abc"],
        of="b",
        contrasts={"trend": [-1, 0, 1]},
        average="c",
        covariates="z",
        prior="interactions",
    )
    plans["estimates"] = priorci.Plan.from_estimates(
        se={"x": 1, "y": 2, "z": 1},
        target=["x", "y"],
        prior={"x": 1, "y": 1, "z": -2},
        df=9,
        simultaneous=True,
    )
    stored = {}
    for name, plan in plans.items():
        plan.save(HERE / f"plans_1/{name}.json")
        stored[name] = pickle.dumps(use(plan), protocol=4), seen(use(plan))
    (HERE / "release_3.pickle").write_bytes(pickle.dumps(stored, protocol=4))
