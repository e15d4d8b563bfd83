"""Experiments with random terms, and the method's formulas on dense matrices of runs by runs."""

import json

import numpy as np
import pandas as pd
from scipy import optimize

import priorci


def split_plot(a=2, b=4, replicates=4, seed=1, terms=("r:a",), sd=1.5):
    rng = np.random.default_rng(seed)
    runs = pd.DataFrame(priorci.layout({"a": a, "b": b}, replicates=replicates, block="r"))
    runs["y"] = rng.normal(size=len(runs)) + runs.a + 0.3 * runs.b
    for term in terms:
        marks = indicators(runs, term)
        runs["y"] += marks @ rng.normal(0, sd, marks.shape[1])
    return runs


def json_of(result):
    return json.loads(result.to_json())


def indicators(runs, term):
    codes = runs.groupby(term.split(":")).ngroup().to_numpy()
    return np.eye(codes.max() + 1)[codes]


class Dense:
    """docs/method/random_terms.md, as it is written. The cells are in the order a:b."""

    def __init__(self, runs, random, block=None, covariate=None, variance_by=None):
        cells, y = indicators(runs, "a:b"), runs.y.to_numpy()
        others = [indicators(runs, block)[:, 1:]] if block else []
        others += [runs[[covariate]].to_numpy()] if covariate else []
        x, self.cells = np.hstack([cells, *others]), cells.shape[1]
        marks = [indicators(runs, term) for term in random]
        levels = indicators(runs, variance_by).T if variance_by else [np.ones(len(y))]
        self.g = g = np.array([*(z @ z.T for z in marks), *map(np.diag, levels)])

        def parts(theta):
            inverse = np.linalg.inv(np.tensordot(theta, g, 1))
            phi = np.linalg.inv(x.T @ inverse @ x)
            h = phi @ x.T @ inverse
            return inverse, phi, h, inverse - inverse @ x @ h

        def deviance(theta):
            inverse, phi, _, p = parts(theta)
            value = y @ p @ y - np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(phi)[1]
            return value, [np.sum(p * each) - y @ p @ each @ p @ y for each in g]

        bounds = [(0, None)] * len(random) + [(1e-3, None)] * len(levels)
        options = {"ftol": 1e-15, "gtol": 1e-10}
        self.theta = optimize.minimize(
            deviance, np.ones(len(g)), jac=True, bounds=bounds, options=options
        ).x
        _, self.phi, self.h, p = parts(self.theta)
        self.beta = self.h @ y
        self.w = np.linalg.inv([[np.trace(p @ k @ p @ j) / 2 for k in g] for j in g])
        middle = sum(self.w[k, j] * g[k] @ p @ g[j] for k, j in np.ndindex(self.w.shape))
        self.adjusted = self.phi + 2 * self.h @ middle @ self.h.T

    def interval(self, target, belief):
        """The estimate, se, df, cautious ρ and x."""
        more = len(self.beta) - self.cells
        a, c = np.pad(target, (0, more)), np.pad(belief, ((0, 0), (0, more)))
        u = c.T @ np.linalg.solve(c @ self.phi @ c.T, c @ self.phi @ a)
        v, v1 = a @ self.phi @ a, u @ self.phi @ u
        g, h = (self.g @ (row @ self.h) @ (row @ self.h) for row in (a, a - u))
        e = (g - h) / v1 - h / (v - v1)
        odds = v1 / (v - v1) * np.exp(-1.645 * np.sqrt(e @ self.w @ e))
        return [
            a @ self.beta,
            np.sqrt(a @ self.adjusted @ a),
            2 * v**2 / (g @ self.w @ g),
            np.sqrt(odds / (1 + odds)),
            u @ self.beta / np.sqrt(u @ self.adjusted @ u),
        ]
