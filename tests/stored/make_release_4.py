"""Made plans_2/ and release_4.pickle, when random terms and identities were new.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import pickle
from pathlib import Path

import numpy as np

import priorci

HERE = Path(__file__).parent
RUNS = priorci.layout({"a": 2, "b": 3}, replicates=4, block="r")
TABLE = RUNS | {"y": np.cos(np.arange(24) ** 2) + 2 * np.sin(np.multiply(RUNS["a"], RUNS["r"]))}


def use(plan):
    if plan.names == ("x", "y"):
        return plan.apply({"test": ["p", "q"], "x": [1, 3], "y": [2, 2.5]}, id="test")
    return plan.analyse(TABLE)


def seen(result):
    numbers = {"low": result.low, "high": result.high, "p": result.p_value()}
    return {name: values.tolist() for name, values in numbers.items()}, str(result)


if __name__ == "__main__":
    split = {"block": "r", "random": {"r:a": 0.8}, "response": "y"}
    plans = {
        "whole_plots": priorci.Plan.compare(RUNS, [*"ab"], of="a", **split),
        "sub_plots": priorci.Plan.compare(RUNS, [*"ab"], of="b", versus=1, **split),
        "estimates": priorci.Plan.from_estimates(se={"x": 1, "y": 2}, target="x", prior=[1, -1]),
    }
    stored = {"results": {}, "sheet": plans["whole_plots"].run_sheet(seed=7)}
    stored["sizes"] = plans["estimates"].replicates(difference=0.1)
    for name, plan in plans.items():
        plan.save(HERE / f"plans_2/{name}.json")
        stored["results"][name] = pickle.dumps(use(plan), protocol=4), seen(use(plan))
    (HERE / "release_4.pickle").write_bytes(pickle.dumps(stored, protocol=4))
