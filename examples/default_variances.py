"""Simulates the default's coverage from raw responses (docs/method/unequal_variances.md)."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import priorci

RANDOM = np.random.default_rng(54)
DRAWS, FITS = 10_000, 500  # at each interaction, for designs without and with random terms
Noise = Callable[[pd.DataFrame, int], Any]


def runs_of(a: int, b: int, replicates: int, lost: int = 0, c: int = 0) -> pd.DataFrame:
    levels = {"a": a, "b": b} | ({"c": c} if c else {})
    runs = pd.DataFrame(priorci.layout(levels, replicates=replicates, block="r"))
    runs = runs.assign(x=RANDOM.normal(size=len(runs)), unit=runs.r * a + runs.a)
    return runs.drop(RANDOM.choice(len(runs), lost, replace=False))


def spread(most: float, draw: Any = RANDOM.standard_normal, units: float = 0) -> Noise:
    """Return noise whose standard deviation rises from 1 to `most` over the levels of b."""

    def noise(runs: pd.DataFrame, count: int) -> Any:
        sds = most ** ((runs.b - 1) / (runs.b.max() - 1)).to_numpy()
        shared = units * RANDOM.standard_normal((count, runs.unit.max() + 1))[:, runs.unit]
        return sds * draw(size=(count, len(runs))) + shared

    return noise


def heavy(size: Any) -> Any:
    return RANDOM.standard_t(3, size) / 3**0.5


def skewed(size: Any) -> Any:
    return (RANDOM.lognormal(size=size) - np.exp(0.5)) / 2.16


def ends(plan: priorci.Plan, runs: pd.DataFrame, responses: Any, is_by_table: bool) -> Any:
    """Return the new and the standard ends, as [end, response, interval]."""
    if not is_by_table:
        result = plan.analyse(responses)
        return np.array([result.low, result.high, result.standard.low, result.standard.high])
    results = (plan.analyse(runs.assign(y=y), "y") for y in responses)
    rows = [[each.low, each.high, each.standard.low, each.standard.high] for each in results]
    return np.swapaxes(rows, 0, 1)


def row(name: str, runs: pd.DataFrame, noise: Noise, **options: Any) -> str:
    """Return the coverage of the worst comparison or of the family, and the widths."""
    factors = [factor for factor in "abc" if factor in runs]
    options = {"of": "a", "versus": 1, "simultaneous": False} | options
    one = priorci.Normal(equal_var=True)
    default, pooled = (
        priorci.Plan.compare(runs, factors, outcome=o, **options) for o in (None, one)
    )
    is_by_table = "random" in options
    count = FITS if is_by_table else DRAWS
    is_last = ((runs.a == 2) & (runs.b == runs.b.max())).to_numpy()
    is_moved = np.array([label[0] == 2 and label[2] == runs.b.max() for label in default.labels])

    def covered(low: Any, high: Any, truth: Any) -> float:
        hits = (low < truth) & (truth < high)
        return float(
            hits.all(axis=1).mean() if options["simultaneous"] else hits.mean(axis=0).min()
        )

    errors = noise(runs, count)
    at_zero, of_pooled = (ends(plan, runs, errors, is_by_table) for plan in (default, pooled))
    widths = [
        np.mean(each[k + 1] - each[k]) for each, k in ((at_zero, 0), (at_zero, 2), (of_pooled, 2))
    ]
    new = [covered(*at_zero[:2], 0)]
    for size in widths[1] * np.array([0.75] if is_by_table else [0.4, 0.75, 1.1, 1.5, 2.5]):
        moved = ends(default, runs, errors + size * is_last, is_by_table)
        new.append(covered(*moved[:2], size * is_moved))
    shares = covered(*of_pooled[2:], 0), covered(*at_zero[2:], 0), min(new)
    figures = [f"{100 * share:.1f}" for share in shares]
    figures += [f"{widths[1] / widths[2]:.2f}", f"{widths[0] / widths[1]:.2f}"]
    return f"| {' | '.join([name, *figures])} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", priorci.AssumptionWarning)
    print("| design | pooled | default: standard | new, at worst | width over pooled | new width |")
    print("|---|---|---|---|---|---|")
    print(row("2×2 of 5, equal", runs_of(2, 2, 5), spread(1)))
    print(row("2×2 of 3, sd 1 to 3", runs_of(2, 2, 3), spread(3)))
    print(row("2×2 of 5, sd 1 to 3", runs_of(2, 2, 5), spread(3)))
    print(row("2×2 of 25, sd 1 to 3", runs_of(2, 2, 25), spread(3)))
    print(
        row("3×4 of 4, sd 1 to 16, simultaneous", runs_of(3, 4, 4), spread(16), simultaneous=True)
    )
    print(row("2×3 in 6 blocks, sd 1 to 4", runs_of(2, 3, 6), spread(4), block="r"))
    print(row("2×3 in 3 blocks, sd 1 to 4", runs_of(2, 3, 3), spread(4), block="r"))
    print(row("2×2 of 8, a covariate, sd 1 to 3", runs_of(2, 2, 8), spread(3), covariates="x"))
    print(
        row(
            "2×2×3 of 2, pooled, sd 1 to 3",
            runs_of(2, 2, 2, c=3),
            spread(3),
            pool=3,
            average="c",
            prior="a:b",
        )
    )
    print(row("2×2 of 8, t on 3 df, equal", runs_of(2, 2, 8), spread(1, heavy)))
    print(row("2×2 of 8, t on 3 df, sd 1 to 3", runs_of(2, 2, 8), spread(3, heavy)))
    print(row("2×2 of 30, lognormal, sd 1 to 3", runs_of(2, 2, 30), spread(3, skewed)))
    for most in (1, 4):
        name = f"16 animals at 4 times, 6 lost, {'equal' if most == 1 else 'sd 1 to 4'}"
        print(row(name, runs_of(2, 4, 8, lost=6), spread(most, units=1), random="unit"))
