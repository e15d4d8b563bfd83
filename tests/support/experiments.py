"""Invented factorial experiments, and what plain dense least squares makes of them."""

import itertools
from dataclasses import dataclass

import numpy as np


def crossed(sizes, replicates, seed=0):
    """Factors a, b, ... with levels from 0, and noise for a response. Replicates may be by cell."""
    cells = np.repeat(np.arange(np.prod(sizes)), replicates)
    columns = dict(zip("abcdef", np.unravel_index(cells, sizes, order="F"), strict=False))
    return columns | {"y": np.random.default_rng(seed).normal(size=len(cells))}


def with_covariate():
    data = crossed((2, 3), [2, 5, 3, 4, 2, 6])
    return data | {"z": np.random.default_rng(1).normal(size=len(data["y"])) + data["a"]}


def incomplete_blocks():
    """A 2x3 in seven blocks of four plots, one of them lost."""
    chosen = list(itertools.combinations(range(6), 4))[::2][:7]
    cells = np.concatenate(chosen)[1:]
    block = np.arange(7).repeat(4)[1:]
    y = np.random.default_rng(2).normal(size=len(cells)) + block
    return {"a": cells % 2, "b": cells // 2, "block": block, "y": y}


def latin_square():
    row, column = np.divmod(np.arange(36), 6)
    cells = (row + column) % 6
    y = np.random.default_rng(3).normal(size=36) + row - column
    return {"a": cells % 2, "b": cells // 2, "row": row, "column": column, "y": y}


def split_plot():
    """a is on the whole plots, which are its combinations with field."""
    data = crossed((2, 3, 3), 1, seed=4)
    data["field"] = data.pop("c")
    data["y"] += 3 * np.sin(data["field"] + 3 * data["a"])
    return data


@dataclass
class Dense:
    """The model of a and b with a column for every cell, block and covariate."""

    design: np.ndarray
    means: np.ndarray  # [cell, column]
    sizes: tuple

    @classmethod
    def of(cls, data, blocks=(), covariates=()):
        sizes = data["a"].max() + 1, data["b"].max() + 1
        count = sizes[0] * sizes[1]
        columns, weights = [np.eye(count)[data["a"] + sizes[0] * data["b"]]], [np.eye(count)]
        for term in blocks:
            keys = np.column_stack([data[name] for name in term.split(":")])
            codes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
            columns.append(np.eye(codes.max() + 1)[codes])
            weights.append(np.full((count, codes.max() + 1), 1 / (codes.max() + 1)))
        for name in covariates:
            columns.append(data[name][:, None])
            weights.append(np.full((count, 1), data[name].mean()))
        return cls(np.hstack(columns), np.hstack(weights), sizes)

    @property
    def df(self):
        return len(self.design) - np.linalg.matrix_rank(self.design)

    def interaction(self):
        """[restriction, cell]"""
        first, second = (np.diff(np.eye(size), axis=0) for size in self.sizes)
        return np.kron(second, first)

    def targets(self, labels, of=None):
        """[label, cell], for cells or for comparisons of the factor `of`."""

        def cell(a, b):
            return np.eye(len(self.means))[a + self.sizes[0] * b]

        if of is None:
            return np.array([cell(*label) for label in labels])
        order = 1 if of == "a" else -1
        return np.array(
            [cell(*(i, rest)[::order]) - cell(*(j, rest)[::order]) for i, j, rest in labels]
        )

    def analyse(self, y, targets):
        """Estimates, se, rho and x by the formulae of docs/method/families.md. y is [..., run]."""
        solve = np.linalg.pinv(self.design)
        theta, tau = targets @ self.means @ solve, self.interaction() @ self.means @ solve
        sigma = np.linalg.norm(y - y @ (self.design @ solve), axis=-1)[..., None] / self.df**0.5
        u = theta @ np.linalg.pinv(tau) @ tau
        v, share = np.linalg.norm(theta, axis=1), np.linalg.norm(u, axis=1)
        return y @ theta.T, sigma * v, share / v, y @ u.T / (sigma * share)
