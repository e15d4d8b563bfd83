"""Made release_1.pickle and release_1_commands.json, with commit 248ff43 installed.

It is kept to say what they hold. Never run it again: they stand for what users have stored.
"""

import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas

import priorci
from priorci import Problem, Rule

HERE = Path(__file__).parent
NITRATION = "cell-means examples/nitration.csv --response yield --factors time heel --sigma 0.8"
SEEDLINGS = "cell-means examples/seedlings.csv --response height --factors light feed"
COMMANDS = [
    NITRATION,
    f"{NITRATION} --df 12 --prior time",
    SEEDLINGS,
    f"{SEEDLINGS} --max-loss 0.05",
    f"{SEEDLINGS} --lam 0.3 --confidence 0.9",
    f"{SEEDLINGS} --lam balanced",
    "optimize --replicates 2",
    "optimize --replicates 4 4 6 5 --max-loss 0.03 --method slsqp",
    "optimize --replicates 2 --factors 3 --knots 5 --r 9",
    "optimize --rho -0.7 --df 8",
    "optimize --rho 0.4 --df inf --lam 0.1 --method slsqp",
]


def results():
    a, b, day = np.arange(12) % 2, np.arange(12) // 2 % 2, np.arange(12) // 4
    y = np.array([5.1, 7.2, 6.0, 8.4, 4.5, 7.9, 6.6, 8.8, 5.9, 7.0, 6.1, 9.9])
    frame = pandas.DataFrame({"a": a, "b": b == 1, "day": day, "y": y})
    design = pandas.DataFrame({"one": 1.0, "a": a, "b": b, "ab": a * b})
    cube = priorci.optimize(Problem.cell_means([2, 3, 4, 5], effect=[1]))
    contrast = priorci.optimize(Problem.contrast(-0.6, df=7, scales=(2, 3)), lam=0.1)
    return {
        "file": priorci.cell_means("examples/seedlings.csv", "height", ["light", "feed"]),
        "blocks": priorci.cell_means(frame, "y", ["a", "b"], block="day", prior="b"),
        "standard": priorci.cell_means(frame, "y", ["a", "b"]).standard,
        "regression": priorci.regression((design, y), target="a", prior="ab", value=0.5),
        "applied": cube.apply([1, 2, 4, 3], 1.5),
        "batch": cube.apply(y.reshape(3, 4), [1, 2, 3]),
        "contrast": contrast.apply([1, 2], 0.5),
        "naive": Rule.naive(Problem.cell_means(2)).apply([1, 2, 3, 5], 1),
    }


def seen(result):
    names = ("low", "high", "center", "estimate", "statistic", "sigma", "sample_size_ratio")
    numbers = {name: np.asarray(getattr(result, name)).tolist() for name in names}
    frame = result.to_frame("pandas").to_dict("list")
    return {"numbers": numbers, "labels": result.labels, "text": str(result), "frame": frame}


def output(line):
    command = [sys.executable, "-m", "priorci", *line.split(), "--format", "json"]
    return json.loads(subprocess.check_output(command))


if __name__ == "__main__":
    problems = [
        Problem.cell_means([2, 3, 4, 5], effect=[1], df=7.5, confidence=0.9),
        Problem.contrast(-0.5, df=math.inf, scales=(2, 3)),
    ]
    nearest = priorci.optimize(Problem.contrast(0, df=4, confidence=0.5), method="slsqp")
    made = {name: (result, seen(result)) for name, result in results().items()}
    stored = {"problems": problems, "intervals": made, "nearest": (nearest, nearest.diagnostics)}
    (HERE / "release_1.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    outputs = {line: output(line) for line in COMMANDS}
    (HERE / "release_1_commands.json").write_text(json.dumps(outputs, indent=1) + "\n")
