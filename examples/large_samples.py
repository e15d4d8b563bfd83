"""How nearly large-sample intervals keep 95%, by simulation.

The target is the first factor's effect without the second, and the belief is no interaction.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import special

import priorci

TRIALS = 200_000  # a coverage has a standard error of 0.05%, or more where trials are dropped
GAMMAS = (-4, -2, -1, 0, 1, 2, 4)
TARGET, INTERACTION = np.array([-1, 1, 0, 0]), np.array([1, -1, -1, 1])
LAST_CELL = np.array([0, 0, 0, 1])

Draws = tuple[np.ndarray, np.ndarray, np.ndarray]  # the truth, its estimates, and their errors
Entry = tuple[float, float, int]  # the new and the standard coverage, and the trials behind them
Model = Callable[[int, float, np.random.Generator], Draws]


def logistic(n: int, gamma: float, rng: np.random.Generator, rate: float) -> Draws:
    """With an interaction in the model, the fit is each cell's own log odds."""
    truth = special.logit(rate) + np.array([0, 0.5, 0.3, 0.8])
    chance = special.expit(truth)
    truth = truth + LAST_CELL * gamma * np.sqrt((1 / (n * chance * (1 - chance))).sum())
    events = rng.binomial(n, special.expit(truth), (TRIALS, 4))
    events = events[((events > 0) & (events < n)).all(axis=1)]  # the others have no finite fit
    return truth, special.logit(events / n), np.sqrt(1 / events + 1 / (n - events))


def unequal_variances(n: int, gamma: float, rng: np.random.Generator) -> Draws:
    """Each cell's own variance, which is what HC2 errors come to."""
    se = np.array([1, 3, 1.5, 2]) / np.sqrt(n)
    truth = LAST_CELL * gamma * np.linalg.norm(se)
    spread = np.sqrt(rng.chisquare(n - 1, (TRIALS, 4)) / (n - 1))
    return truth, rng.normal(truth, se, (TRIALS, 4)), se * spread


def uneven_test(n: int, gamma: float, rng: np.random.Generator, is_revenue: bool) -> Draws:
    """A tenth of the visitors get the first change, and 2% buy. A purchase counts 1, or as revenue
    is lognormal, with a mean of 1 and a standard deviation of 1 in its logarithm."""
    visitors, mean_square = n * np.array([9, 1, 9, 1]), np.e if is_revenue else 1
    rates = np.full(4, 0.02)
    unit = np.sqrt(((rates * mean_square - rates**2) / visitors).sum())
    rates[3 if gamma > 0 else 2] += abs(gamma) * unit  # so that no rate falls below 0
    sums = squares = buyers = rng.binomial(visitors, rates, (TRIALS // (5 if is_revenue else 1), 4))
    if is_revenue:
        spent = (rng.lognormal(-0.5, 1, count) for count in buyers.flat)
        totals = np.array([(each.sum(), each @ each) for each in spent])
        sums, squares = totals.T.reshape(2, -1, 4)
    means = sums / visitors
    return rates, means, np.sqrt((squares / visitors - means**2) / visitors)


def coverages(truth: np.ndarray, estimates: np.ndarray, se: np.ndarray) -> Entry:
    new = priorci.from_estimates(estimates, se=se, target=TARGET, prior=INTERACTION)
    both = new, new.standard
    shares = [(np.abs(one.center - truth @ TARGET) <= one.half_width).mean() for one in both]
    return shares[0], shares[1], len(estimates)


def rows() -> Iterator[tuple[str, list[Entry]]]:
    models: dict[str, tuple[Model, tuple[int, ...]]] = {
        "logistic, 30% events": (partial(logistic, rate=0.3), (25, 100)),
        "logistic, 10% events": (partial(logistic, rate=0.1), (25, 100)),
        "unequal variances": (unequal_variances, (25, 100)),
        "90/10, conversions": (partial(uneven_test, is_revenue=False), (500, 5000)),
        "90/10, revenue": (partial(uneven_test, is_revenue=True), (500, 5000)),
    }
    rng = np.random.default_rng(1)
    for name, (model, sizes) in models.items():
        for n in sizes:
            yield f"{name} | {n}", [coverages(*model(n, gamma, rng)) for gamma in GAMMAS]


def main() -> None:
    print("| model | n | " + " | ".join(f"γ = {gamma}" for gamma in GAMMAS) + " |")
    print("|---" * (len(GAMMAS) + 2) + "|")
    for name, entries in rows():
        cells = (f"{100 * new:.1f} / {100 * standard:.1f}" for new, standard, _ in entries)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main()
