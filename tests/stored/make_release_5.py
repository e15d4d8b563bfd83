"""Made plans_3/ and release_5.pickle, when the outcomes, pooling and long tables were new.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import pickle
from pathlib import Path

import numpy as np

import priorci
from priorci import Binomial, Normal, Poisson

HERE = Path(__file__).parent
RUNS = priorci.layout({"a": 2, "b": 2, "c": 2}, replicates=3, block="r")
WAVES = np.cos(np.arange(24) ** 2)
TABLE = RUNS | {"y": 5 + WAVES * RUNS["b"], "k": np.round(9 + 7 * WAVES), "n": [20] * 24}
TABLE["sd"] = 2 + WAVES[::-1]
RATES = {(1, 1): 0.3, (2, 1): 0.2, (1, 2): 0.3, (2, 2): 0.2}
CHOICES = {
    "variances": {"response": "y", "random": "r:a", "outcome": Normal(variance_by="b")},
    "summaries": {"response": "y", "outcome": Normal(n="n", sd="sd")},
    "ratios": {"response": "y", "outcome": Normal(variance_by="a:b", scale="ratio")},
    "proportions": {"response": "k", "outcome": Binomial("n", scale="ratio", expected=RATES)},
    "counts": {"response": "k", "block": "r", "outcome": Poisson("n")},
    "pooled": {"response": "y", "factors": ["a", "b", "c"], "pool": 3},
}
BATCHES = {
    "many_proportions": ("k", Binomial("n")),
    "many_means": ("y", Normal(n="n", sd="sd", variance_by="a:b")),
}


def batch(name):
    response, outcome = BATCHES[name]
    asked = {"of": "a", "by": ["r", "c"], "simultaneous": False, "outcome": outcome}
    return priorci.compare(TABLE, response, ["a", "b"], **asked)


def seen(result):
    numbers = {"low": result.low, "high": result.high, "p": result.p_value(1.1)}
    numbers |= {"standard": result.standard.low, "standard_p": result.standard.p_value()}
    return {name: values.tolist() for name, values in numbers.items()}, str(result)


if __name__ == "__main__":
    results = {name: batch(name) for name in BATCHES}
    for name, choices in CHOICES.items():
        plan = priorci.Plan.compare(TABLE, **{"factors": ["a", "b"], "of": "a"} | choices)
        plan.save(HERE / f"plans_3/{name}.json")
        results[name] = plan.analyse(TABLE)
    # An analysis with no plan keeps the variances that it estimated.
    for name in ("variances", "counts"):
        results[f"unplanned_{name}"] = priorci.compare(
            TABLE, factors=["a", "b"], of="a", **CHOICES[name]
        )
    stored = {
        "results": {
            name: (pickle.dumps(each, protocol=4), seen(each)) for name, each in results.items()
        },
        "outcomes": {name: choices.get("outcome") for name, choices in CHOICES.items()},
    }
    (HERE / "release_5.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    runs = priorci.layout({"dose": ["none", "high"], "site": ["x", "y"]}, replicates=1)
    asked = {"of": "dose", "outcome": "poisson", "simultaneous": False}
    unreplicated = priorci.Plan.compare(runs, ["dose", "site"], **asked)
    unreplicated.save(HERE / "plans_3/unreplicated.json")
