"""Bell and McCaffrey's bias-reduced sandwich, stratum by stratum, for one response or many.

That is Welch's variance for cells alone, HC2 with covariates, and CR2 for units of several runs.
See docs/method/unequal_variances.md. All is in units of the pooled model's σ̂².
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Indices
from .._design.layout import Term
from .basis import Stratum
from .experiment import MOST_AT_ONCE, Experiment, Means
from .units import NO_RANK, Alike, Whitened, single_runs, stacked_products, strata_of

LEAST_DF = 3  # A stratum with fewer borrows the rest from the pooled variance.
NO_VARIATION = 1e-24  # A smaller mean square of a stratum's residuals is only rounding.


class Scatter(NamedTuple):
    """The whitened residuals of one response or many, over σ̂."""

    residuals: Array  # [response, run]
    squares: Array  # Their squares, each with any scatter within its row of summaries.
    is_fixed: NDArray[np.bool_] | None = None  # The runs that keep the model's own variance.


class Parts(NamedTuple):
    """Each stratum's covariance of each target and of the part u that the belief removes."""

    products: Array  # [response, target, stratum, 3]: the target's, the shared one, and u's
    dfs: Array  # [target, stratum]: the df that each counts for

    def combined(self, margins: Array) -> list[Array]:
        """Return the two variances, the df and the lower limit of ρ, as [response, target]."""
        shape = self.products.shape[:3]
        strata = np.concatenate([self.products, np.broadcast_to(self.dfs, shape)[..., None]], 3)
        margins = np.broadcast_to(margins, shape[:2]).ravel()
        sums = _core.combine_strata(strata.reshape(-1, shape[2], 4), margins)
        return [column.reshape(shape[:2]) for column in sums.T]


def own_variances(mean_squares: Array, dfs: Array) -> Array:
    """Return each cell's own variance from its mean square, where both are over the pooled one."""
    is_seen = mean_squares > NO_VARIATION
    return np.where(is_seen, 1 + (mean_squares - 1) * (dfs / np.maximum(dfs, LEAST_DF)), 1)


class Sandwich:
    """An experiment's units, ready for any residuals and any targets."""

    def __init__(
        self,
        experiment: Experiment,
        means: Means,
        term: Term | None,
        sds: list[float],
        least_df: float = LEAST_DF,
    ) -> None:
        """Find each stratum's df. `term` makes the units, and `sds` are as for `Whitened`."""
        self.layout = layout = experiment.layout
        self.term = term
        self._least_df = least_df
        self.means = means
        self.strata, count = strata_of(layout, term)
        # A row of a table of summaries stands for so many runs.
        self.copies = np.ones(len(layout.cells))
        if experiment.is_of_summaries and layout.weights is not None:
            self.copies = layout.weights
        self.is_of_cells = layout.is_cells_alone and (
            experiment.is_of_summaries or layout.weights is None
        )
        self.whitened = term and Whitened(experiment, means, term, sds)
        self.grouped = list(self.whitened.alike(self.strata)) if self.whitened else []
        if self.is_of_cells:
            self.units = layout.totals[layout.filled].astype(float)
            self.dfs = self.units - 1
        elif term is None:
            self._left = 1 - means.leverages() / self.copies
            self.units = np.bincount(self.strata, self.copies).astype(float)
            self.dfs = np.bincount(self.strata, self.copies * self._left * (self._left > NO_RANK))
        else:
            self.units, self.dfs = np.zeros((2, count))
            for stratum, runs, _, _, left in self.grouped:
                others = self.copies[runs].sum(axis=1) - left.shape[1]
                ranks = others + (left > NO_RANK).sum(axis=1)
                traces = others + (left * (left > NO_RANK)).sum(axis=1)
                self.dfs[stratum] += (traces / ranks.clip(1)).sum()
                self.units[stratum] += len(runs)
        self.dfs = self.dfs.round(9)

    def alike(self, rows: Array) -> Iterable[Alike]:
        """Return all the units, with the weights of those contrasts of the cells."""
        if self.term is None:
            return single_runs(self.means, self.strata, self._left, rows)
        return (
            each._replace(weights=np.tensordot(each.weights, rows, (2, 1))) for each in self.grouped
        )

    def scatter(self, residuals: Array, within_rows: Array | None = None) -> Scatter:
        """Take the residuals of least squares as [response, run], and any rows' own scatter."""
        residuals = self.whitened.residuals(residuals) if self.whitened else residuals
        squares = residuals**2
        return Scatter(residuals, squares if within_rows is None else squares + within_rows**2)

    def parts(self, targets: Array, removed: Array, scatter: Scatter | None) -> Parts:
        """Return the strata's parts, or with no `scatter` what they are if the variances agree."""
        nominal = np.maximum(self.dfs, self._least_df)
        if self.is_of_cells:
            products = _pairs(targets, removed)[None] / self.units[:, None]
            if scatter is not None:
                products = products * self._cell_variances(scatter)[:, None, :, None]
            return Parts(products, np.broadcast_to(nominal, targets.shape))
        shape = len(targets), len(self.dfs)
        model, seen = np.zeros((2, *shape, 3))
        observed = np.zeros((1 if scatter is None else len(scatter.residuals), *shape, 3))
        fourth = np.zeros(shape)
        for each in self.alike(np.vstack([targets, removed])):
            a, u = np.split(each.weights, 2, axis=2)  # [unit, run, target]
            model[:, each.stratum] += (whole := _summed_pairs(a, u))
            copies = 1 if self.term else self.copies[each.runs]
            fourth[:, each.stratum] += (np.einsum("gmt,gmt->gt", a, a) ** 2 / copies).sum(axis=0)
            if scatter is None:
                continue
            seen[:, each.stratum] += whole
            if scatter.is_fixed is not None:
                is_fixed = scatter.is_fixed[each.runs, None]
                seen[:, each.stratum] -= _summed_pairs(a * is_fixed, u * is_fixed)
            if (is_lost := each.left <= NO_RANK).any():
                lost = (each.vectors * is_lost[:, None]).swapaxes(1, 2)
                seen[:, each.stratum] -= _summed_pairs(lost @ a, lost @ u)
            adjusted = self._adjusted(each, scatter)
            a, u = np.split(
                stacked_products(adjusted, each.weights), 2, axis=2
            )  # [unit, response, target]
            products = [np.einsum("gbt,gbt->bt", *pair) for pair in ((a, a), (a, u), (u, u))]
            observed[:, :, each.stratum] += np.stack(products, axis=-1)
        with np.errstate(invalid="ignore", divide="ignore"):
            has_weight = model[..., 0] > NO_VARIATION * model[..., 0].sum(axis=1, keepdims=True)
            kish = np.where(has_weight, model[..., 0] ** 2 / (self.units * fourth), 1)
        if scatter is None:
            return Parts(model[None], nominal * kish)
        trust = self._trust(scatter)[:, None, :, None]
        return Parts(model + trust * (observed - seen), nominal * kish)

    def covariance(self, rows: Array, scatter: Scatter) -> Array:
        """Return the covariance of those contrasts of the cells, for one response."""
        if self.is_of_cells:
            return np.asarray(rows * (self._cell_variances(scatter)[0] / self.units) @ rows.T)
        total = np.zeros((len(rows), len(rows)))
        roots: list[Array] = []  # Their products are added up together, which is far quicker.
        size = 0
        for _, root in self._roots(rows, scatter):
            roots.append(root)
            if (size := size + root.size) > MOST_AT_ONCE:
                total += (root := np.vstack(roots)).T @ root
                roots, size = [], 0
        return total + (root := np.vstack(roots)).T @ root if roots else total

    def strata_of(self, rows: Array, scatter: Scatter) -> list[Stratum]:
        """Return each stratum's part of that covariance, with the df that it counts for."""
        parts: list[list[Any]] = [[] for _ in self.dfs]
        for stratum, root in self._roots(rows, scatter):
            parts[stratum].append(np.linalg.qr(root, mode="r") if len(root) > len(rows) else root)
        expected = self.parts(rows, rows, None)
        variances = expected.products[0, :, :, 0] + NO_VARIATION
        dfs = variances.sum(axis=0) / (variances / expected.dfs).sum(axis=0)
        return [Stratum(np.vstack(roots), df) for roots, df in zip(parts, dfs, strict=True)]

    def _roots(self, rows: Array, scatter: Scatter) -> Iterator[tuple[int, Array]]:
        """Yield strata with matrices [source, row], whose squares add up to their covariance."""
        if self.is_of_cells:
            yield from enumerate(
                (rows * np.sqrt(self._cell_variances(scatter) / self.units)).T[:, None]
            )
            return
        trusts = self._trust(scatter)[0]
        for each in self.alike(rows):
            weights, trust = each.weights, trusts[each.stratum]
            own = [stacked_products(self._adjusted(each, scatter), weights)[:, 0]]
            if scatter.is_fixed is not None:
                own.append(weights[scatter.is_fixed[each.runs]])
            if (is_lost := each.left <= NO_RANK).any():
                own.append((each.vectors.swapaxes(1, 2) @ weights)[is_lost])
            yield from ((each.stratum, trust**0.5 * root) for root in own)
            if trust < 1:
                yield each.stratum, (1 - trust) ** 0.5 * weights.reshape(-1, len(rows))

    def _adjusted(self, each: Alike, scatter: Scatter) -> Array:
        """Return each unit's residuals times M_gg^(−½), as [unit, response, run]."""
        scales = np.where(each.left > NO_RANK, each.left, np.inf) ** -0.5
        if self.term is None:  # Only the square matters, and it may be that of several runs.
            sizes = np.sqrt(scatter.squares[:, each.runs] / self.copies[each.runs])
            return np.asarray((sizes * scales).swapaxes(0, 1))
        along = scatter.residuals[:, each.runs].swapaxes(0, 1) @ each.vectors
        return np.asarray((along * scales[:, None]) @ each.vectors.swapaxes(1, 2))

    def _trust(self, scatter: Scatter) -> Array:
        """Return the weight of each stratum's own variance, as [response, stratum]."""
        varies = group_sums(scatter.squares, self.strata, len(self.dfs)) > NO_VARIATION * self.units
        return np.asarray(varies * self.dfs / np.maximum(self.dfs, self._least_df))

    def _cell_variances(self, scatter: Scatter) -> Array:
        squares = group_sums(scatter.squares, self.strata, len(self.dfs))
        return own_variances(squares / self.dfs.clip(1), self.dfs)

    def third_moments(self, targets: Array) -> Array:
        """Return Σh³/(Σh²)^1.5 for each target's weights h on single runs."""
        if self.is_of_cells:
            second, third = ((targets**k / self.units ** (k - 1)).sum(axis=1) for k in (2, 3))
            return np.asarray(third / second**1.5)
        sums = np.zeros((2, len(targets)))
        for each in self.alike(targets):
            weights = each.weights[:, 0]
            sums += (weights**2).sum(axis=0), (weights**2 * weights).sum(axis=0)
        return np.asarray(sums[1] / sums[0] ** 1.5)


def group_sums(rows: Array, codes: Indices, count: int) -> Array:
    """Return the sum of each row's values in each group, as [row, group]."""
    if len(rows) == 1:
        return np.bincount(codes, rows[0], count)[None].astype(float)
    if len(codes) * count <= rows.size:
        return np.asarray(rows @ (codes[:, None] == np.arange(count)).astype(float))
    places = codes + count * np.arange(len(rows))[:, None]
    sums = np.bincount(places.ravel(), rows.ravel(), count * len(rows))
    return sums.astype(float, copy=False).reshape(-1, count)


def _pairs(a: Array, u: Array) -> Array:
    return np.stack([a * a, a * u, u * u], axis=-1)


def _summed_pairs(a: Array, u: Array) -> Array:
    """Return the sums of `_pairs` over the units and their runs, as [target, 3]."""
    return np.stack([np.einsum("gmt,gmt->t", *pair) for pair in ((a, a), (a, u), (u, u))], axis=-1)
