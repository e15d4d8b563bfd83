"""Tables of counts, and Rao's score statistic by a direct search of the likelihood."""

import numpy as np
import pandas as pd
from scipy import optimize, special

import priorci

FACTORS = ["a", "b"]
SCALES = ["difference", "ratio", "odds ratio"]


def arms(events, trials):
    """A 2x2 with a row for each arm, in the order (a, b) = 00, 10, 01, 11."""
    return {
        "a": [0, 1, 0, 1],
        "b": [0, 0, 1, 1],
        "y": list(events),
        "n": np.broadcast_to(trials, 4),
    }


def compare(table, outcome, **options):
    options = {"of": "a", "simultaneous": False} | options
    return priorci.compare(table, "y", FACTORS, outcome=outcome, **options)


def dishes(seed=1, blocks=4, b=3, trials=20, level=-0.5):
    rng = np.random.default_rng(seed)
    runs = pd.DataFrame(priorci.layout({"a": 2, "b": b}, replicates=blocks, block="r"))
    runs["n"] = rng.integers(trials // 2, trials + 1, len(runs))
    runs["z"] = rng.normal(size=len(runs))
    logit = level + 0.4 * runs.a - 0.3 * runs.b + 0.1 * runs.r + 0.7 * rng.normal(size=len(runs))
    return runs.assign(y=rng.binomial(runs.n, special.expit(logit)))


def two_arm_statistic(events, trials, scale, value):
    """The second arm against the first, by maximising the likelihood with the comparison held."""
    events, trials = np.asarray(events, float), np.asarray(trials, float)

    def means(first):
        second = {
            "difference": first + value,
            "ratio": first * value,
            "odds ratio": first * value / (1 - first + first * value),
        }[scale]
        return np.array([first, second]).clip(1e-15, 1 - 1e-15)

    def deviance(first):
        p = means(first)
        return -(special.xlogy(events, p) + special.xlogy(trials - events, 1 - p)).sum()

    low = max(0, -value) if scale == "difference" else 0
    high = {"difference": min(1, 1 - value), "ratio": min(1, 1 / value) if value else 1}.get(
        scale, 1
    )
    inner = optimize.minimize_scalar(deviance, bounds=(low, high), options={"xatol": 1e-13}).x
    p = means(min([inner, low, high], key=deviance))
    # In a model with a mean for each arm, Rao's statistic is Pearson's X² at the restricted fit.
    variances = trials * p * (1 - p)
    slopes = {"difference": 1, "ratio": 1 / p}.get(scale, 1 / (p * (1 - p)))
    weights = np.array([-1, 1]) * slopes / trials
    weights *= np.sign(weights @ (events - trials * p))
    z = np.sqrt(((events - trials * p) ** 2 / variances).sum())
    return corrected(z, skewness(weights, variances, p))


def skewness(weights, variances, proportions):
    return (weights**3 * variances * (1 - 2 * proportions)).sum() / (weights**2 @ variances) ** 1.5


def corrected(z, g):
    """Gart and Nam's (1988) statistic t is the root of z - g (t² - 1)/6 = t that is near z."""
    k = np.clip(g, -1, 1) / 6
    roots = np.roots([k, 1, -z - k])
    return 2 * (z + k) if np.iscomplex(roots).any() else roots[np.abs(roots - z).argmin()]
