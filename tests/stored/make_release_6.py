"""Made plans_4/, exported_2/ and release_6.pickle, when the closed form and subgroups were new.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import pickle
import runpy
from pathlib import Path

import numpy as np

import priorci
from priorci import Binomial, Normal, Plan, Poisson, Survival

HERE = Path(__file__).parent
RUNS = priorci.layout({"a": 2, "b": 3}, replicates=8, block="r")
WAVES = np.cos(np.arange(48) ** 2)
TABLE = RUNS | {"y": 5 + WAVES, "k": np.round(9 + 7 * WAVES), "n": [20] * 48, "x": WAVES[::-1]}
TABLE |= {"spread": WAVES * np.array(RUNS["b"]) ** 3, "died": WAVES[::-1] > -0.7}
TABLE |= {"half": np.arange(48) // 24, "se": 2 + WAVES[::-1]}
CHOICES = {
    "pooled": {"response": "y", "block": "r", "outcome": Normal(equal_var=True)},
    "checked": {"response": "spread"},
    "own": {"response": "spread", "outcome": Normal(equal_var=False), "simultaneous": False},
    "spline": {"response": "y", "lam": 0.02, "simultaneous": False},
    "proportions": {"response": "k", "outcome": Binomial("n", dispersion=1, expected=0.4)},
    "counts": {"response": "k", "random": "r:a", "outcome": Poisson()},
}


def unplanned():
    pairs = {"factors": ["a", "b"], "of": "a"}
    return {
        "adjusted": priorci.compare(TABLE, "k", **pairs, covariates="x", outcome=Binomial("n")),
        "batch": priorci.compare(TABLE, "spread", **pairs, by="half"),
        "groups": priorci.from_groups(TABLE, "y", se="se", by="r", simultaneous=True),
        "subgroups": priorci.subgroups(TABLE, "y", "a", ["b", "half"], covariates="x"),
        "survival": priorci.subgroups(TABLE, "y", "a", "half", outcome=Survival("died")),
    }


def seen(result):
    numbers = {"low": result.low, "high": result.high, "p": result.p_value(1.1)}
    numbers |= {"standard": result.standard.low, "standard_p": result.standard.p_value()}
    return {name: values.tolist() for name, values in numbers.items()}, str(result)


if __name__ == "__main__":
    results = unplanned()
    for folder in ("plans_4", "exported_2"):
        (HERE / folder).mkdir()
    for name, choices in CHOICES.items():
        plan = Plan.compare(TABLE, ["a", "b"], of="a", **choices)
        plan.save(HERE / f"plans_4/{name}.json")
        results[name] = plan.analyse(TABLE)
    stored = {name: (pickle.dumps(each, protocol=4), seen(each)) for name, each in results.items()}
    (HERE / "release_6.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    runpy.run_path(str(HERE.parent / "support/exported.py"))["write"](HERE / "exported_2")
