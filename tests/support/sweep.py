"""Seeded problems across the supported range, and the checks that each must pass."""

import math
import warnings

import numpy as np

import priorci

from .oracle import Oracle

METHODS = ("trust-constr", "slsqp")
SEED = 2026  # the quadrature and the optimiser were mended on this one
FIRST_LOSING, FIRST_CAPPED, COUNT = 500, 600, 800
LIMITS = {
    "dip": 1e-7,
    "error": 1e-8,
    "overrun": 1e-8,
    "criterion": 1e-9,
    "disagreement": 2e-5,
    "d_error": 1e-9,
}


def make_case(index, seed=SEED):
    """A problem and options for `optimize`. Many use the defaults."""
    rng = np.random.default_rng([seed, index])

    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    df = pick(1, 2, int(rng.integers(3, 30)), spread(1, 10), spread(10, 1e6), 1e6, math.inf)
    confidence = pick(0.5, 0.9, 0.95, 0.95, 0.99, 0.9999, 1 - spread(1e-4, 0.5))
    if rng.random() < 0.35:
        size = pick(*rng.uniform(0, 0.95, 4), 0.999, 1 - spread(1e-3, 0.2), spread(1e-3, 0.2), 0)
        problem = priorci.Problem.contrast(size * pick(-1, 1), df=df, confidence=confidence)
    else:
        cells = pick(4, 4, 4, 8, 16, 32)
        counts = pick(
            np.full(cells, 2),
            np.full(cells, 5),
            rng.integers(1, 7, cells),
            rng.integers(3, 6, cells),
            [round(spread(1, 1000)) for _ in range(cells)],
            np.where(np.arange(cells) < rng.integers(1, 4), 1, 1000),
        )
        problem = priorci.Problem.cell_means(counts, df=df, confidence=confidence)
    if index >= FIRST_CAPPED:
        return problem, {"lam": 0.02, "max_loss": spread(0.005, 0.3)}
    if index >= FIRST_LOSING:
        return problem, {"max_loss": spread(0.005, 0.3)}
    if rng.random() < 0.4:
        return problem, {}
    return problem, {
        "lam": pick(0.001, 10, *[spread(0.001, 10)] * 4),
        "knots": pick(3, 4, 5, 7, 9, 12, 17, 25),
        "r": pick(None, spread(0.5, 4), spread(4, 30)),
    }


def examine(index, seed=SEED):
    """The worst of each measure over the two methods."""
    problem, options = make_case(index, seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "nothing can be gained|no lam balances")
        rules = [priorci.optimize(problem, method=method, **options) for method in METHODS]
    lam = rules[0].lam
    oracles = [Oracle(rule) for rule in rules]
    criteria = [oracle.criterion(lam) for oracle in oracles]

    # The two rules are all but the same, so the quadratures are compared on one.
    gamma, rough = oracles[0].scan()
    # A sharp kernel can need the last, slow refinement before the check is itself right to 1e-8.
    values, unsettled = oracles[0].settled(gamma, rough, (1.5, 2.5, 4, 8, 16))
    error = np.abs(rules[0].coverage(gamma, tol=1e-8) - values).max()
    found = {"dip": 0.0, "error": error, "unsettled": unsettled.max(), "overrun": 0.0}
    for rule, oracle, scan in zip(rules, oracles, [(gamma, values), None], strict=True):
        lowest = oracle.min_coverage(scan, [rule.min_coverage().gamma])
        found["dip"] = max(found["dip"], problem.confidence - lowest)
        if "max_loss" in options:
            worst = oracle.max_ratio([rule.max_sample_size_ratio().gamma])
            found["overrun"] = max(found["overrun"], worst - 1 - options["max_loss"])
    return found | {
        "least_s": min(oracle.least_s() / oracle.d for oracle in oracles),
        "criterion": max(o.criterion(r.lam) for o, r in zip(oracles, rules, strict=True)),
        "disagreement": abs(criteria[0] - criteria[1]) / (1 + lam),
        "d_error": abs(problem.critical_value / oracles[0].d - 1),
    }


def faults(found):
    failed = [name for name, limit in LIMITS.items() if not found[name] <= limit]
    return failed + ["least_s"] * (not found["least_s"] > 0)
