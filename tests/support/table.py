"""The rule that a batch's table holds for one ρ, as nothing but its intervals show it."""

import numpy as np
from scipy.interpolate import PPoly

import priorci

from .oracle import Oracle


class TableOracle(Oracle):
    def __init__(self, rho, df):
        problem = priorci.Problem.contrast(rho, df=df)
        self.best = priorci.optimize(problem, lam=0.02, max_loss=0.1, method="slsqp")
        super().__init__(self.best)
        inside = np.linspace(0.05, 0.95, 4) * np.diff(self.knots)[:, None]
        x = self.knots[:-1, None] + inside
        found = priorci.from_estimates(
            np.stack([0 * x, x], axis=-1),
            covariance=np.broadcast_to([[1, rho], [rho, 1]], (*x.shape, 2, 2)),
            target=[1, 0],
            prior=[0, 1],
            df=df,
        )
        shift, self.s = (
            PPoly(np.array([*map(np.polyfit, inside, y[..., 0], [3] * len(x))]).T, self.knots)
            for y in (-found.center, found.half_width)
        )
        self.b = lambda x, order=0: np.sign(x) ** (1 - order) * shift(np.abs(x), order)


def examine(rho, df):
    """How far the rule is under its coverage, over its cap, and short of the best gain."""
    oracle = TableOracle(rho, df)
    return {
        "dip": 0.95 - oracle.min_coverage(),
        "overrun": oracle.max_ratio() - 1.1,
        "forgone": oracle.scaled_volume([0])[0] ** 2 - oracle.best.sample_size_ratio(0),
    }


LIMITS = {"dip": 1e-7, "overrun": 1e-8, "forgone": 2e-3}


def seeded_rho(seed, count):
    """Half are even in ρ, and half in atanh ρ, out to the optimiser's limit."""
    share = np.random.default_rng(seed).random(count)
    return np.where(np.arange(count) % 2, np.tanh(share * np.arctanh(0.9999)), share * 0.9999)
