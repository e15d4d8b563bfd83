"""The coverage with a variance for each level, from simulated raw responses.

    python examples/unequal_variances.py [FITS]

Each experiment is analysed as a user would analyse it. Adding the same amount to all the runs of a
cell changes no estimated variance, and so no rule. And the part of the responses that the true
model's least squares would fit is independent of the rest. So each fit is then tried on many fresh
draws of that part, which makes a few hundred fits enough to compare the intervals closely.
"""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

import priorci

GAMMA = np.linspace(-6, 6, 25)
DRAWS = 400
ANIMAL_SD = 2


class Design(NamedTuple):
    """An experiment in which the two levels of a are compared at each level of b."""

    levels_of_b: int
    runs: int | list[int]  # In every cell, or in each.
    variance_by: str
    largest_sd: float  # The standard deviations rise evenly from 1 to this, level by level.
    options: dict[str, Any]


FAMILY = {"simultaneous": True}
BLOCKS = {"block": "r"}
DESIGNS = {
    "2×2, 3 runs a cell, by cell": Design(2, 3, "b:a", 1, {}),
    "2×2, 5 runs a cell, by cell": Design(2, 5, "b:a", 3, {}),
    "2×2, 20 runs a cell, by cell": Design(2, 20, "b:a", 3, {}),
    "2×3, 5 runs a cell, by cell, simultaneous": Design(3, 5, "b:a", 4, FAMILY),
    "2×3, 12 down to 3 runs, by cell, simultaneous": Design(
        3, [12, 10, 8, 6, 4, 3], "b:a", 4, FAMILY
    ),
    "2×3 in 6 blocks, by the second factor": Design(3, 6, "b", 4, BLOCKS),
    "2×3 in 4 blocks, by the compared factor": Design(3, 4, "a", 3, BLOCKS),
    "2×2 in 6 blocks, by cell": Design(2, 6, "b:a", 3, BLOCKS),
    "2×2 in 3 blocks at 3 sites, by site": Design(2, 9, "site", 4, BLOCKS),
    "16 animals at 3 times, by time": Design(3, 8, "b", 4, {"random": "r:a"}),
}


def indicators(runs: pd.DataFrame, term: str) -> Any:
    """Return a matrix [run, level] with a 1 for each run's level of the term."""
    codes = runs.groupby(term.split(":")).ngroup().to_numpy()
    return np.eye(codes.max() + 1)[codes]


def runs_of(design: Design) -> pd.DataFrame:
    counts = np.broadcast_to(design.runs, 2 * design.levels_of_b)
    rows = [(cell % 2, cell // 2, r, r // 3) for cell, n in enumerate(counts) for r in range(n)]
    return pd.DataFrame(rows, columns=["a", "b", "r", "site"])


def simulate(design: Design, fits: int, rng: np.random.Generator) -> tuple[float, ...]:
    """Return three coverages, and the ratio of new to standard width if the belief is right.

    The coverages are those of the interval with one pooled variance, of the standard one, and of
    the new one at its worst γ. They are for the comparison in the noisiest cells, or for the
    family.
    """
    runs = runs_of(design)
    options = {"of": "a", "simultaneous": False} | design.options
    counted = slice(None) if options["simultaneous"] else slice(-1, None)
    levels = indicators(runs, design.variance_by)
    root = np.diag(levels @ np.linspace(1, design.largest_sd, levels.shape[1]))
    if "random" in options:
        root = np.hstack([root, ANIMAL_SD * indicators(runs, options["random"])])
    cells = indicators(runs, "b:a")
    blocks = [indicators(runs, "r")[:, 1:]] if "block" in options else []
    x = np.hstack([cells, *blocks])
    weighted = np.linalg.solve(root @ root.T, x)
    best = np.linalg.solve(x.T @ weighted, weighted.T)[: cells.shape[1]]  # [cell, run]
    covariance = best @ root @ root.T @ best.T

    targets = np.kron(np.eye(design.levels_of_b), [-1, 1])
    belief = linalg.orth((targets[1:] - targets[0]).T).T
    removed = belief.T @ np.linalg.solve(
        belief @ covariance @ belief.T, belief @ covariance @ targets[-1]
    )
    truths = np.outer(GAMMA, covariance @ removed) / np.sqrt(removed @ covariance @ removed)

    def analyse(y: Any, variance_by: str | None = design.variance_by) -> priorci.Intervals:
        outcome = priorci.Normal(variance_by=variance_by, equal_var=None if variance_by else True)
        return priorci.compare(runs.assign(y=y), "y", ["a", "b"], outcome=outcome, **options)

    totals = np.zeros(4)
    covered = np.zeros(len(GAMMA))
    for _ in range(fits):
        y = root @ rng.normal(size=root.shape[1])
        result = analyse(y)
        pooled = analyse(y, None).standard
        # Each statistic is linear in the belief's contrasts, so one more fit for each gives its
        # slope.
        slopes = np.array([analyse(y + cells @ row).statistic - result.statistic for row in belief])
        shifts = rng.normal(size=(DRAWS, root.shape[1])) @ (best @ root).T - best @ y
        errors = result.estimate + shifts @ targets.T
        statistics = result.statistic + (shifts + truths[:, None]) @ belief.T @ slopes
        centers = np.empty(statistics.shape)
        halves = np.empty(statistics.shape)
        for k, rule in enumerate(result.rules):
            scale = result.half_width[k] / rule.s(result.statistic[k])
            centers[..., k] = errors[:, k] - scale * rule.b(statistics[..., k])
            halves[..., k] = scale * rule.s(statistics[..., k])
        covered += (np.abs(centers) <= halves)[..., counted].all(axis=-1).mean(axis=1) / fits
        pooled_errors = pooled.estimate + shifts @ targets.T
        totals += [
            (np.abs(pooled_errors) <= pooled.half_width)[:, counted].all(axis=1).mean(),
            (np.abs(errors) <= result.standard.half_width)[:, counted].all(axis=1).mean(),
            halves[len(GAMMA) // 2, :, counted].mean(),
            result.standard.half_width[counted].mean(),
        ]
    return totals[0] / fits, totals[1] / fits, covered.min(), totals[2] / totals[3]


def main(fits: int = 500) -> None:
    warnings.simplefilter(
        "ignore", UserWarning
    )  # Many fits reach the floor, or doubt one variance.
    rng = np.random.default_rng(43)
    print(
        "| design | standard deviations | one pooled variance | standard | new, at worst | width |"
    )
    print("|---|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        *coverages, width = simulate(design, fits, rng)
        sds = "equal" if design.largest_sd == 1 else f"1 to {design.largest_sd}"
        figures = " | ".join(f"{coverage:.1%}" for coverage in coverages)
        print(f"| {name} | {sds} | {figures} | {width:.2f} |", flush=True)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main(*map(int, sys.argv[1:]))
