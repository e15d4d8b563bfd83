"""Made format_2.json and release_2.pickle, when format 2 was new.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import pickle
from pathlib import Path

import numpy as np

import priorci

HERE = Path(__file__).parent
BARLEY = "examples/barley.csv", "yield", ["variety", "fertiliser"]
QUESTION = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
NAMES = "low", "high", "center", "estimate", "statistic", "sigma", "sample_size_ratio"


def results():
    rows = np.arange(12.0).reshape(3, 4) ** 1.5
    design, y = np.eye(4).repeat(2, axis=0), np.cos(np.arange(8))
    return {
        "cube": priorci.cell_means(
            "examples/seedlings.csv", "height", ["light", "feed"], lam=0.02, max_loss=0.05
        ),
        "cells": priorci.cell_means(*BARLEY, block="field"),
        "comparisons": priorci.compare(*BARLEY, of="fertiliser", versus="none", block="field"),
        "individual": priorci.compare(*BARLEY, of="variety", simultaneous=False),
        "regression": priorci.regression(
            (design, y), target=[1, 0, 0, 0], prior=[[1, -1, 0, 0], [0, 1, -1, 0]]
        ),
        "estimates": priorci.from_estimates(rows[1], se=[1, 2, 1, 2], df=20, **QUESTION),
        "batch": priorci.from_estimates(rows, se=1 + rows / 50, **QUESTION),
    }


def seen(result):
    numbers = {name: np.asarray(getattr(result, name)).tolist() for name in NAMES}
    return {"numbers": numbers, "labels": result.labels, "text": str(result)}


if __name__ == "__main__":
    made = results()
    made["cube"].rule.save(HERE / "format_2.json")
    made["standard"] = made["comparisons"].standard
    stored = {name: (pickle.dumps(one, protocol=4), seen(one)) for name, one in made.items()}
    (HERE / "release_2.pickle").write_bytes(pickle.dumps(stored, protocol=4))
