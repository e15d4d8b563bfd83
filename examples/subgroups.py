"""Simulations of a trial's subgroups: `patients` for each kind of outcome, and `shrinkage`.

Each prints a table of the manual. There are four subgroups, with 10%, 20%, 30% and 40% of the
patients. The treatment works equally in all of them, or has no effect in the second.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np

import priorci

SHARES = np.array([0.1, 0.2, 0.3, 0.4])
WORKS = {"equal": np.array([1, 1, 1, 1]), "none in one": np.array([1, 0, 1, 1])}
PATIENTS = 1200
Z = 1.959964
OUTCOMES = {  # The effect on the working scale, and the keywords.
    "measured, with unequal variances": (-0.3, {}),
    "measured, with a covariate": (-0.3, {"covariates": "x"}),
    "binary, as a risk ratio": (-0.35, {"outcome": priorci.Binomial(scale="ratio")}),
    "overdispersed counts": (-0.35, {"outcome": "poisson"}),
    "survival": (-0.35, {"outcome": priorci.Survival("status")}),
}


def trial(name: str, effects: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return one trial's patients, with that kind of outcome and those effects in its subgroups."""
    group, arm = rng.choice(4, PATIENTS, p=SHARES), rng.integers(2, size=PATIENTS)
    x, shift = rng.normal(size=PATIENTS), effects[group] * arm + 0.1 * group
    times, censoring = rng.exponential(np.exp(-shift)), rng.uniform(0, 1.5, PATIENTS)
    responses = {
        "measured": shift + 0.2 * group * x + (1 + arm) / 1.5 * rng.normal(size=PATIENTS),
        "binary": rng.binomial(1, 0.3 * np.exp(shift)),
        "overdispersed": rng.poisson(rng.gamma(2, np.exp(shift) / 2)),
        "survival": np.minimum(times, censoring),
    }
    y = responses[name.split()[0].rstrip(",")]
    return {"group": group, "arm": arm, "x": x, "y": y, "status": times <= censoring}


def from_patients(name: str, works: np.ndarray, trials: int) -> tuple[np.ndarray, float]:
    """Return each subgroup's coverage, and the mean width over the standard one."""
    effect, keywords = OUTCOMES[name]
    truth = effect * works if name.startswith("measured") else np.exp(effect * works)
    rng, covered, widths = np.random.default_rng(1), np.zeros(4), 0.0
    for _ in range(trials):
        found = priorci.subgroups(trial(name, effect * works, rng), "y", "arm", "group", **keywords)
        covered += (found.low <= truth) & (truth <= found.high)
        widths += found.sample_size_ratio**0.5
    return covered / trials, widths / trials


def patients() -> None:
    print("| outcome | effects | coverage in each subgroup, % | width |\n|---|---|---|---|")
    for name in OUTCOMES:
        for case, works in WORKS.items():
            coverage, width = from_patients(name, works, 4000)
            print(
                f"| {name} | {case} | {', '.join(f'{100 * c:.1f}' for c in coverage)} | "
                f"{width:.2f} |"
            )


def shrunk(y: np.ndarray, se: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the 95% posterior limits of the usual normal hierarchical model, as [trial, subgroup].

    The mean has a flat prior, and the subgroups' standard deviation a half-normal one of that
    scale.
    """
    from scipy import special

    tau = ((np.arange(60) + 0.5) / 60 * 4 * scale)[:, None, None]
    w = 1 / (se**2 + tau**2)
    total = w.sum(axis=-1, keepdims=True)
    mean = (w * y).sum(axis=-1, keepdims=True) / total
    fit = (np.log(w) - w * (y - mean) ** 2).sum(axis=-1, keepdims=True) - np.log(total)
    posterior = special.softmax((fit - (tau / scale) ** 2) / 2, axis=0)
    pull = se**2 * w
    centre, sd = y + pull * (mean - y), np.sqrt(se**2 * (1 - pull) + pull**2 / total)
    limits = []
    for tail in (0.025, 0.975):
        low, high = y - 8 * se.max(), y + 8 * se.max()
        for _ in range(18):
            middle = (low + high) / 2
            is_short = (posterior * special.ndtr((middle - centre) / sd)).sum(axis=0) < tail
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        limits.append((low + high) / 2)
    return limits[0], limits[1]


def shrinkage(trials: int = 20_000) -> None:
    """Print the coverage in the second subgroup, and the mean width, for log hazard ratios."""
    se = 2 / np.sqrt(500 * SHARES)  # The trial has 500 events.
    cases = {"equal": -0.35, "none in one": 0, "reversed in one": 0.35}
    print(f"| intervals | {' | '.join(cases)} |\n|---|---|---|---|")
    rows: dict[str, list[str]] = {}
    for second in cases.values():
        truth = np.array([-0.35, second, -0.35, -0.35])
        y = truth + se * np.random.default_rng(1).normal(size=(trials, 4))
        table = {"trial": np.arange(trials).repeat(4), "y": y.ravel(), "se": np.tile(se, trials)}
        ours = priorci.from_groups(table, "y", se="se", by="trial")
        methods = {
            "standard": (y - Z * se, y + Z * se),
            "priorci": (ours.low.reshape(y.shape), ours.high.reshape(y.shape)),
            "shrinkage, half-normal(0.5)": shrunk(y, se, 0.5),
            "shrinkage, half-normal(0.125)": shrunk(y, se, 0.125),
        }
        for name, (low, high) in methods.items():
            coverage = ((low <= truth) & (truth <= high))[:, 1].mean()
            rows.setdefault(name, []).append(
                f"{coverage:.1%}, {((high - low) / (2 * Z * se)).mean():.2f}"
            )
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"patients": patients, "shrinkage": shrinkage}[sys.argv[1]]()
