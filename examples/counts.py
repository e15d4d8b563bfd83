"""The coverage and the price of the intervals for proportions and counts.

    python examples/counts.py [coverage] [price] [replicates]

The first two tables are for the effect of a, at the first level of b, in a 2×2 with one total in
each arm. Every possible table is analysed if there are few enough, and otherwise a large sample of
them. The belief is made wrong by moving the last arm, which the target does not use.
"""

import itertools
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import priorci

LEVELS = {"a": [0, 1], "b": [0, 1]}
LINKS = {
    "difference": (np.asarray, np.asarray, lambda p: p * (1 - p)),
    "ratio": (np.log, np.exp, lambda p: (1 - p) / p),
    "odds ratio": (special.logit, special.expit, lambda p: 1 / (p * (1 - p))),
}  # Each scale's link, its inverse, and the variance of one trial on it.
GAMMA = np.arange(-6, 7)
MOST_ENUMERATED = 1_000_000
SAMPLED = 100_000
RNG = np.random.default_rng(44)


def analysed(events: Any, trials: Any, scale: str) -> priorci.Intervals:
    """Return the intervals for many 2×2 tables, whose events are [table, arm]."""
    row = np.arange(events.size)
    table = {"table": row // 4, "a": row % 2, "b": row // 2 % 2, "y": events.ravel()}
    table["n"] = np.tile(trials, len(events))
    outcome = priorci.Binomial("n", scale=scale)
    asked = {"of": "a", "by": "table", "simultaneous": False, "outcome": outcome}
    return priorci.compare(pd.DataFrame(table), "y", ["a", "b"], **asked)


def truths(rates: Any, trials: Any, scale: str) -> dict[int, Any]:
    """Return the four true proportions at each γ that keeps them possible."""
    link, inverse, variance = LINKS[scale]
    means = np.tile(rates, 2)
    error = np.sqrt((variance(means) / trials).sum())
    moved = {gamma: inverse(link(means) - [0, 0, 0, gamma * error]) for gamma in GAMMA}
    return {gamma: p for gamma, p in moved.items() if 0 < p[3] < 1}


def performance(rates: Any, trials: Any, scale: str) -> tuple[pd.DataFrame, str]:
    """Return the coverage, power and width at each γ, and how they were found."""
    null = 0 if scale == "difference" else 1
    link = LINKS[scale][0]
    truth = np.diff(link(np.array(rates)))[0]
    truth = truth if scale == "difference" else np.exp(truth)
    by_gamma = truths(rates, trials, scale)
    most = stats.binom.isf(1e-7, trials, np.max(list(by_gamma.values()), axis=0)).astype(int)
    is_enumerated = np.prod(most + 1.0) <= MOST_ENUMERATED
    if is_enumerated:
        events = np.indices(most + 1).reshape(4, -1).T
        result = analysed(events, trials, scale)
    rows = {}
    for gamma, means in by_gamma.items():
        if is_enumerated:
            chances = stats.binom.pmf(events, trials, means).prod(axis=1)
        else:
            result = analysed(RNG.binomial(trials, means, (SAMPLED, 4)), trials, scale)
            chances = np.full(SAMPLED, 1 / SAMPLED)
        figures = {}
        for name, each in (("new", result), ("standard", result.standard)):
            low, high, widths = each.low[:, 0], each.high[:, 0], each.half_width[:, 0]
            figures[name] = chances @ ((low <= truth) & (truth <= high))
            figures[f"{name} power"] = chances @ ((low > null) | (high < null))
            figures[f"{name} width"] = chances @ np.where(np.isinf(widths), 0, widths)
        rows[gamma] = figures | {"width": figures["new width"] / figures["standard width"]}
    return pd.DataFrame(rows).T, "enumerated" if is_enumerated else "simulated"


def coverage() -> Iterator[list[str]]:
    yield ["trials in the arms", "proportions", *LINKS, "found by"]
    for trials, rates in [
        ([5] * 4, [0.3, 0.5]),
        ([10] * 4, [0.3, 0.5]),
        ([20] * 4, [0.05, 0.1]),
        ([30] * 4, [0.1, 0.15]),
        ([10, 90] * 2, [0.1, 0.15]),
        ([50] * 4, [0.1, 0.15]),
        ([100] * 4, [0.1, 0.15]),
        ([1000, 9000] * 2, [0.02, 0.022]),
    ]:
        found = [performance(rates, np.array(trials), scale) for scale in LINKS]
        entries = [
            f"{100 * each.new.min():.1f} / {100 * each.standard.mean():.1f}" for each, _ in found
        ]
        arms = " and ".join(f"{n:,}" for n in dict.fromkeys(trials))
        ways = " or ".join(sorted({way for _, way in found}))
        yield [arms, f"{rates[0]:g} and {rates[1]:g}", *entries, ways]


def price() -> Iterator[list[str]]:
    yield [
        "trials",
        "proportions",
        "scale",
        "standard power",
        "power if right",
        "power at worst",
        "width if right",
        "width at worst",
    ]
    designs = [(475, [0.3, 0.22]), (120, [0.3, 0.15]), (40, [0.5, 0.2]), (300, [0.06, 0.015])]
    for (trials, rates), scale in itertools.product(designs, LINKS):
        expected = {(a, b): rates[a] for a in (0, 1) for b in (0, 1)}
        outcome = priorci.Binomial(scale=scale, expected=expected)
        runs = priorci.layout(LEVELS, replicates=trials)
        plan = priorci.Plan.compare(runs, ["a", "b"], of="a", simultaneous=False, outcome=outcome)
        effect = np.diff(LINKS[scale][0](np.array(rates)))[0]
        found = performance(rates, np.full(4, trials), scale)[0]
        gamma = found.index.to_numpy(float)
        power = plan.power(effect, gamma=gamma[:, None])[:, 0]
        width = np.sqrt(plan.rules[0].sample_size_ratio(gamma))
        pairs = [
            (plan.standard.power(effect)[0], found["standard power"].mean()),
            (power[gamma == 0][0], found["new power"][0]),
            (power.min(), found["new power"].min()),
            (width[gamma == 0][0], found.width[0]),
            (width.max(), found.width.max()),
        ]
        entries = [f"{100 * stated:.1f}; {100 * true:.1f}" for stated, true in pairs]
        yield [str(trials), f"{rates[0]:g} and {rates[1]:g}", scale, *entries]


def replicates(experiments: int = 3000) -> Iterator[list[str]]:
    """Yield the coverage with overdispersion and for a family, from one analysis of each
    experiment.
    """
    yield ["design", "true φ", "standard", "new, at γ = −2, 0 and 2", "width"]
    designs = {
        "2×2, 4 dishes of 25 seeds": (2, 4, 25, 3, {}),
        "the same": (2, 4, 25, 1, {}),
        "2×2, 6 plots of 4 or 8 insects, in blocks": (2, 6, None, 3, {"block": "r"}),
        "2×3, arms of 40, three comparisons together": (3, 1, 40, 1, {"simultaneous": True}),
    }
    for name, (b, rows, trials, dispersion, options) in designs.items():
        runs = pd.DataFrame(priorci.layout({"a": 2, "b": b}, replicates=rows, block="r"))
        asked = {"of": "a", "simultaneous": False} | options
        counted = slice(None) if asked["simultaneous"] else slice(1)
        link = np.where(runs.a == 1, -0.8, -0.1) if trials else np.log(4 * runs.a.to_numpy())
        information = (
            special.expit(link) * special.expit(-link) * trials if trials else np.exp(link)
        )
        error = np.sqrt((dispersion / (rows * information[:4])).sum())
        covered = np.zeros((2, 3))
        widths = np.zeros(2)
        for (k, gamma), _ in itertools.product(enumerate((-2, 0, 2)), range(experiments)):
            true = link - gamma * error * ((runs.a == 2) & (runs.b == 2)).to_numpy()
            outcome = priorci.Binomial("n") if trials else priorci.Poisson()
            table = runs.assign(y=drawn(true, trials, dispersion), n=trials)
            result = priorci.compare(table, "y", ["a", "b"], outcome=outcome, **asked)
            ratios = np.exp(true[1 : 2 * b : 2] - true[: 2 * b : 2])
            for which, each in enumerate((result.standard, result)):
                covered[which, k] += ((each.low <= ratios) & (ratios <= each.high))[counted].all()
                widths[which] += each.half_width[counted].sum() if gamma == 0 else 0
        standard, new = 100 * covered / experiments
        entries = ", ".join(f"{each:.1f}" for each in new)
        yield [
            name,
            str(dispersion),
            f"{standard.mean():.1f}",
            entries,
            f"{widths[1] / widths[0]:.2f}",
        ]


def units(experiments: int = 1000) -> Iterator[list[str]]:
    """Yield the coverage of a difference of proportions, where subjects have their own effects."""
    yield ["subjects in a group", "trials", "standard", "new, at three interactions"]
    for subjects, trials in ((8, 20), (20, 40), (30, 1)):
        runs = pd.DataFrame(priorci.layout({"a": 2, "b": 2}, replicates=subjects, block="r"))
        runs["subject"] = 2 * runs.r + runs.b - 3
        asked = {"of": "b", "simultaneous": False}
        asked["outcome"] = priorci.Binomial(trials, scale="difference")
        covered = np.zeros((2, 3))
        for (k, size), _ in itertools.product(enumerate((0, 0.1, 0.2)), range(experiments)):
            means = 0.4 + size * ((runs.a == 2) & (runs.b == 2)) + RNG.uniform(-0.1, 0.1, len(runs))
            means += RNG.uniform(-0.25, 0.25, 2 * subjects)[runs.subject]
            table = runs.assign(y=RNG.binomial(trials, means))
            result = priorci.compare(table, "y", ["a", "b"], random="subject", **asked)
            covered[:, k] += [each.low[0] < 0 < each.high[0] for each in (result.standard, result)]
        shares = 100 * covered / experiments
        new = ", ".join(f"{share:.1f}" for share in shares[1])
        yield [str(subjects), str(trials), f"{shares[0].mean():.1f}", new]


def drawn(link: Any, trials: int | None, dispersion: float) -> Any:
    """Return beta-binomial events with that dispersion, or negative binomial counts."""
    if trials is None:
        return RNG.poisson(RNG.gamma(np.exp(link) / (dispersion - 1), dispersion - 1))
    p = special.expit(link)
    if dispersion > 1:
        concentration = (trials - dispersion) / (dispersion - 1)
        p = RNG.beta(concentration * p, concentration * (1 - p))
    return RNG.binomial(trials, p)


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore", UserWarning)
    tables = {table.__name__: table for table in (coverage, price, replicates, units)}
    for name in names or tables:
        for number, row in enumerate(tables[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")
        print()


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main(sys.argv[1:])
