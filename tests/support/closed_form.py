"""The closed form's equations in NumPy and SciPy, from docs/method/closed_form.md."""

import math

import numpy as np
from scipy import special

from priorci import _core


def tail(df, t):
    return special.ndtr(-t) if math.isinf(df) else special.stdtr(df, -t)


def tilt(df, level, height, rho, t, x):
    v = (x - rho * t) / np.sqrt((1 + t * t / df) / (1 + 1 / df))
    reach = np.maximum(-10 * rho * special.ndtri(level / 2), 3)
    rise = 0.1 + 0.25 * height * (1 - rho**2) / rho
    value = height * v / np.hypot(v, rise) * np.maximum(0, 1 - (v / reach) ** 2)
    return np.where((rho < 1e-6) | (rho > 0.9999), 0, value)


def p_value(df, level, height, rho, t, x):
    tau = tilt(df, level, height, rho, t, x)
    return np.minimum(2 * tail(df, t) / (1 - tau), 2 * tail(df, -t) / (1 + tau))


def seeded_problems(seed, count):
    """The df, the level and the cap, over the whole supported range."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        df = rng.choice([math.inf, 1, 1 + rng.exponential(2), 10 ** rng.uniform(0, 7)])
        yield df, 10 ** rng.uniform(-4, math.log10(0.5)), 10 ** rng.uniform(-4, 0), rng


def worst_faults(seed, count, points=96):
    """How far any edge is from its equation, any p-value from its own, and any s over its cap."""
    worst = {"equation": 0.0, "p-value": 0.0, "cap": -math.inf}
    for df, level, cap, rng in seeded_problems(seed, count):
        form = _core.ClosedForm(df, level, _core.largest_height(df, level, cap))
        rules = _core.Rules([form], [_core.Family(np.empty((1, 0)), df, 1 - level)])
        d = form.critical_value
        rho = rng.choice([0.9999, rng.random(), 10 ** rng.uniform(-7, 0)], points)
        last = np.maximum(-10 * rho * special.ndtri(level / 2), 3) * math.hypot(1, d / df**0.5) + d
        x = last * rng.uniform(-1.1, 1.1, points) ** rng.choice([1, 3], points)
        b, s = rules.ends(rho, x)
        shape = df, level, form.height, rho
        t = d * rng.normal(size=points)
        faults = {
            "equation": np.abs(2 * tail(df, b + s) / level - 1 + tilt(*shape, b + s, x)),
            "p-value": np.abs(rules.p_values([t, x, rho]) / p_value(*shape, t, x) - 1),
            "cap": s / (d * math.sqrt(1 + cap)) - 1,
        }
        worst = {name: np.max([worst[name], faults[name].max()]) for name in worst}
    return worst


LIMITS = {"equation": 1e-9, "p-value": 1e-9, "cap": 0}
