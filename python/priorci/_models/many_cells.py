"""Many experiments of cells alone, each reduced from its cells' moments as it would be alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Indices
from .._data.long_tables import LongTable
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.outcomes import Normal
from .._design.targets import Targets, count_of_targets, targets_of
from .of_experiment import whole_belief
from .own_variances import SKEWED
from .sandwich import LEAST_DF, NO_VARIATION, own_variances
from .variance_check import AMPLE_DF, level_of_check, of_cells

_MOST_INTERVALS = 10_000_000  # in all the experiments. Their frame takes about 3 GB.
# Any belief but no interaction of two factors is a dense matrix. Then this bounds the products in
# all the experiments, at a minute or two of work.
_MOST_PRODUCTS = 2e11


class CellQuestion(NamedTuple):
    """What is asked of every experiment."""

    targets: Targets
    belief: int | Array  # as `_core.reduce_cells` takes it
    restrictions: int

    @classmethod
    def of(cls, layout: Layout, estimands: Estimands, experiments: int) -> CellQuestion:
        """Return the question, or refuse one that is too large for so many experiments."""
        count, cells = count_of_targets(layout, estimands), len(layout.counts)
        if count * experiments > _MOST_INTERVALS:
            raise ValueError(
                f"`by` makes {experiments:,} experiments of {count:,} intervals each, but the "
                f"limit is {_MOST_INTERVALS:,} intervals in all: compare with one level by "
                "`versus`, or split the table"
            )
        rank = sum(math.prod(layout.sizes[k] - 1 for k in each) for each in estimands.effects)
        if len(layout.sizes) == 2 and estimands.effects == ((0, 1),):
            return cls(targets_of(layout, estimands), layout.sizes[0], rank)
        products = cells * rank * (rank + 2 * count)
        if products * experiments > _MOST_PRODUCTS:
            raise ValueError(
                f"a belief of {rank:,} restrictions on {cells:,} cells allows `by` only "
                f"{int(_MOST_PRODUCTS / products):,} experiments, not {experiments:,}: split the "
                "table, or join the other factors into one, which has no such limit"
            )
        return cls(targets_of(layout, estimands), whole_belief(layout, estimands), rank)

    def reduced(
        self, means: Array, errors: Array, dfs: Array | None = None, factors: Array | None = None
    ) -> list[Array]:
        """Return each estimate, error, statistic and ρ, and with `dfs` its df and plain ρ."""
        targets = self.targets
        period = int(np.count_nonzero(targets.families == 0))
        return _core.reduce_cells(
            targets.cells, targets.weights, period, self.belief, means, errors, dfs, factors
        )


class Cells(NamedTuple):
    """Each array is [experiment, cell], or for the pooled variance [experiment]."""

    counts: Array  # 0 for a cell that cannot be used
    means: Array
    squares: Array  # over the pooled variance
    sigma: Array
    pooled_dfs: Array
    skewness: Array  # of the runs, or 0 if it is not allowed for

    @classmethod
    def of(cls, table: LongTable, is_ratio: bool) -> Cells:
        """Return the moments of a table's cells. For ratios, they are those of the logarithm."""
        weights = np.ones(len(table.values)) if table.weights is None else table.weights
        counts = table.totals(weights)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # Working from one value of each cell keeps a large offset from costing digits.
            offsets = np.zeros(counts.size)
            offsets[table.places] = table.values
            deviations = table.values - offsets[table.places]
            shifts = table.totals(weights * deviations) / counts
            deviations -= shifts.ravel()[table.places]
            within = 0 if table.scatter is None else table.scatter**2
            squares = table.totals(weights * deviations**2 + within)
            means = offsets.reshape(counts.shape) + shifts
            if is_ratio:
                squares, means = squares / means**2, np.log(means)
            is_usable = np.isfinite(means + squares) & ~table.is_spoiled
            counts, squares = (np.where(is_usable, each, 0) for each in (counts, squares))
            dfs = (counts - 1).clip(0)
            variances = squares.sum(axis=1) / dfs.sum(axis=1)
            counts[~(variances > 0)] = 0
            skewness = np.zeros(len(counts))
            if table.weights is None and (is_large := _least(counts, counts) > AMPLE_DF).any():
                cubes = (table.totals(deviations**2 * deviations) * is_usable).sum(axis=1)
                skewness = cubes / (counts * (squares / dfs.clip(1)) ** 1.5).sum(axis=1)
                skewness = np.where(is_large & (np.abs(skewness) > SKEWED), skewness, 0)
            squares = np.nan_to_num(squares / variances[:, None])
        return cls(counts, means, squares, np.sqrt(variances), dfs.sum(axis=1), skewness)

    @property
    def is_usable(self) -> NDArray[np.bool_]:
        return self.counts > 0

    def subset(self, rows: Indices) -> Cells:
        return Cells(*(each[rows] for each in self))

    def choice(self, layout: Layout, outcome: Normal) -> tuple[NDArray[np.bool_], str | None]:
        """Return which experiments get own variances, and the reason for a report."""
        if outcome.variance_by or outcome.equal_var is not None:
            reason = "one by choice" if outcome.equal_var else "own by choice"
            return np.full(
                len(self.counts), not outcome.equal_var
            ), None if outcome.variance_by else reason
        dfs = (self.counts - 1).clip(0)
        is_own = _least(dfs, self.counts) >= AMPLE_DF
        if is_own.all():
            return is_own, "large"
        levels = level_of_check(self.is_usable.sum(axis=1))
        is_own |= of_cells(layout, self.squares, dfs) < levels
        return is_own, "by row" if is_own.any() else "agreed"

    def reduced(
        self, question: CellQuestion, outcome: Normal, has_own_variances: bool
    ) -> tuple[dict[str, Array], Array]:
        """Return the arrays for `IntervalRules.of_reduced`, and the ρ that settle a family."""
        dfs = self.counts - 1
        own_dfs = factors = None
        with np.errstate(divide="ignore", invalid="ignore"):  # An absent cell gets no error.
            errors = self.sigma[:, None] / np.sqrt(self.counts)
            mean_squares = self.squares / dfs
            if outcome.variance_by:  # The estimated variances weigh the belief too.
                errors *= np.sqrt(np.where(mean_squares > NO_VARIATION, mean_squares, 1))
                own_dfs = dfs.clip(1)
            elif has_own_variances:
                factors, own_dfs = own_variances(mean_squares, dfs), dfs.clip(LEAST_DF)
        found = question.reduced(self.means, errors, own_dfs, factors)
        arrays = dict(zip(("estimate", "se", "statistic", "rho"), found, strict=False))
        arrays["sigma"] = self.sigma
        if own_dfs is not None:
            arrays["df"] = np.minimum(found[4], self.pooled_dfs[:, None].clip(1))
        if factors is not None and self.skewness.any():
            shares = 1 / self.counts.clip(1)
            cells, weights = question.targets[:2]
            second, third = (
                np.einsum("eit,it->ei", shares[:, cells] ** (k - 1), weights**k) for k in (2, 3)
            )
            arrays["skewness"] = (self.skewness[:, None] * third / second**1.5).clip(-1, 1)
        return arrays, arrays["rho"] if factors is None else found[5]


def _least(values: Array, counts: Array) -> Array:
    """Return each experiment's least value, among the cells that it has."""
    return np.asarray(np.where(counts > 0, values, np.inf).min(axis=1))
