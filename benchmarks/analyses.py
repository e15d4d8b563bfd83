"""Whole analyses: families of rules, batches, and large inputs."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import baselines
import numpy as np
import pandas as pd
from measure import SETUP, Figure, in_fresh_process, in_turns, once, process_seconds
from rules import PAPER, RNG, design_of, in_curves, knot_values

import priorci

ROWS = 10**6


def unequal(rows: int, columns: int) -> dict[str, np.ndarray]:
    """New counts each time, so that no rule is remembered."""
    cells = np.arange(rows * columns).repeat(RNG.integers(2, 7, rows * columns))
    return {"a": cells % rows, "b": cells // rows, "y": RNG.normal(size=len(cells))}


def families() -> Iterator[Figure]:
    means = partial(priorci.cell_means, response="y", factors=["a", "b"])
    pairs = partial(priorci.compare, response="y", factors=["a", "b"], of="a")
    yield in_curves("an unequal 4×4, with its rules", lambda: means(unequal(4, 4)), "<= 0.1")
    yield in_curves("the same, compared and printed", lambda: str(pairs(unequal(4, 4))), "<= 0.5")

    def many_rules() -> object:
        targets = np.eye(201)[1:]
        question = {"target": targets, "prior": targets - np.eye(201)[0], "df": 40}
        return priorci.from_estimates(np.zeros(201), se=RNG.uniform(0.5, 1.5, 201), **question)

    yield in_curves("200 estimates, each with its own rule", many_rules, "<= 0.4")
    yield in_curves("495 simultaneous comparisons", lambda: pairs(unequal(10, 11)), "", 1)
    large = partial(means, unequal(32, 32), simultaneous=False)
    yield in_curves("an unequal 32×32, with 1,024 rules", large, "", 1)

    values, se = RNG.normal(size=(ROWS, 4)), RNG.uniform(0.3, 1.5, (ROWS, 4))
    batch = partial(
        priorci.from_estimates, values, se=se, target=[-1, 1, 0, 0], prior=baselines.SIGNS
    )
    yield in_curves("a million rows, each with its own ρ, first call", batch, "<= 0.7", 1)
    design = design_of(PAPER)
    splines = baselines.splines(design, *knot_values(PAPER, 7)[1:])
    one_rule = partial(baselines.numpy_apply, design, *splines, values, se[:, 0].copy())
    theirs, mine = in_turns(partial(once, one_rule), partial(once, batch))
    yield "later calls, over NumPy applying one rule", mine / theirs, "<= 0.5", f"{mine:.2g} s"
    alone, both = in_turns(partial(once, batch), partial(once, lambda: batch().p_value()))
    yield "the same with p-values, over without", both / alone, "<= 2", f"{both:.2g} s"


def random_terms() -> Iterator[Figure]:
    def split_plot() -> object:
        runs = pd.DataFrame(priorci.layout({"a": 3, "b": 4}, replicates=4, block="r")).drop([5, 17])
        runs["y"] = RNG.normal(size=len(runs)) + RNG.normal(size=(5, 4))[runs.r, runs.a]
        return priorci.compare(runs, "y", ["a", "b"], of="a", versus=1, block="r", random="r:a")

    yield in_curves("a 3×4 split plot with two lost runs", split_plot, "<= 0.5")

    animal, week = np.divmod(np.arange(200_000), 5)
    y = RNG.normal(size=len(animal)) + RNG.normal(size=40_000)[animal]
    runs = pd.DataFrame({"animal": animal, "diet": animal % 2, "week": week, "y": y})
    runs, factors = runs.sample(frac=0.9, random_state=0), ["diet", "week"]

    def summarise() -> object:
        return [runs.groupby(by)["y"].agg(["size", "mean", "var"]) for by in (factors, "animal")]

    ours = partial(
        priorci.compare, runs, "y", factors, of="diet", random="animal", simultaneous=False
    )
    theirs, mine = in_turns(partial(once, summarise), partial(once, ours))
    yield "40,000 random animals, over pandas' groupby", mine / theirs, "<= 15", f"{mine:.2g} s"


def data() -> Iterator[Figure]:
    levels = {"a": ["off", "on"], "b": ["dry", "wet"]}
    frame = pd.DataFrame({name: RNG.choice(labels, ROWS) for name, labels in levels.items()})
    frame["y"] = RNG.normal(size=ROWS).round(4)

    def summarise(runs: pd.DataFrame) -> object:
        return runs.groupby(["a", "b"])["y"].agg(["size", "mean", "var"])

    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "runs.csv"))
        frame.to_csv(path, index=False)
        for name, source, by_pandas, target in [
            ("a frame, over pandas' groupby", frame, partial(summarise, frame), "<= 2"),
            (
                "a file, over read_csv and groupby",
                path,
                lambda: summarise(pd.read_csv(path)),
                "<= 3",
            ),
        ]:
            ours = partial(priorci.cell_means, source, "y", ["a", "b"])
            theirs, mine = in_turns(partial(once, by_pandas), partial(once, ours))
            yield f"a million runs from {name}", mine / theirs, target, f"{mine:.2g} s"
        peak = in_fresh_process(SETUP, f"priorci.cell_means({path!r}, 'y', ['a', 'b'])")[1]
        yield "peak MB for that file", peak, "<= 250", ""

        more = {"b": RNG.integers(3, size=ROWS), "block": RNG.integers(10_000, size=ROWS)}
        frame.assign(**more, z=RNG.normal(size=ROWS).round(3)).to_csv(path, index=False)
        work = f"priorci.cell_means({path!r}, 'y', ['a', 'b'], block='block', covariates='z')"
        seconds, peak, _ = in_fresh_process(SETUP, work)
        yield "peak MB with 10,000 blocks and a covariate", peak, "<= 1000", f"{seconds:.2g} s"


def start() -> Iterator[Figure]:
    path = Path(__file__).parents[1] / "examples" / "nitration.csv"
    command = ["-m", "priorci", "cell-means", str(path), "--response", "yield", "--sigma", "0.8"]
    theirs, mine = in_turns(
        partial(process_seconds, "-c", "import scipy.optimize"),
        partial(process_seconds, *command, "--factors", "time", "heel"),
    )
    name = "the README's analysis, over importing scipy.optimize"
    yield name, mine / theirs, "<= 2.5", f"{mine:.2f} s"
    first = "import priorci; priorci.from_estimates([1, 2], se=1, target=[1, 0], prior=[1, -1]).low"
    theirs, mine = in_turns(
        partial(process_seconds, "-c", "import numpy"), partial(process_seconds, "-c", first)
    )
    name = "a new process to its first interval, over importing NumPy"
    yield name, mine / theirs, "<= 2", f"{mine:.2f} s"
