"""The runs of a factorial experiment, with no response."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Array, Indices
from .._phrases import listing
from .._spelling import identity, is_numeric, label_of, shown

MOST_LEVELS = 100
MOST_LEVELS_IN_BATCH = 1000  # with `by`, which holds no matrix of cells by cells
MOST_CELLS = 1024  # the fit holds a matrix of cells by cells
_MOST_DECLARED = 5_000_000  # of a column of blocks: one for each row that may be read
_SPARSE_CODES = 4  # With over so many possible codes for each run, sorting beats counting.
MOST_FACTORS = MOST_CELLS.bit_length() - 1


@dataclass(frozen=True, eq=False)
class Term:
    """One way of grouping the runs into fixed blocks, or into the units of a random term."""

    name: str
    codes: Indices  # each run's block or unit, from 0
    count: int  # of blocks or units
    sd: float = 1.0  # of a random term, over σ: as expected, or once there are data as estimated
    labels: tuple[str, ...] = ()  # of the levels of a term that has a variance for each

    def counts_by_cell(self, layout: Layout) -> Indices | None:
        """Return the runs as [block, filled cell] if the blocks are complete, or else None.

        A block is complete if it has every cell equally often.
        """
        cells = len(layout.filled)
        if self.count * cells > len(self.codes):
            return None
        table = np.bincount(
            self.codes * cells + layout.filled_codes, layout.weights, self.count * cells
        )
        table = table.reshape(self.count, cells)
        return None if np.ptp(table, axis=1).any() else table

    def contents(self, layout: Layout) -> list[bytes]:
        """Return the cells of each block, in a form that can be compared and counted."""
        cells = layout.cells[np.lexsort((layout.cells, self.codes))].astype(np.int64)
        return [part.tobytes() for part in np.split(cells, np.cumsum(np.bincount(self.codes))[:-1])]

    def fixes(self, codes: Indices) -> bool:
        """Return whether `codes`, which has one for each run, is constant within every block."""
        of_block = np.zeros(self.count, np.intp)
        of_block[self.codes] = codes
        return bool((of_block[self.codes] == codes).all())


@dataclass(frozen=True, eq=False)
class Layout:
    """Which cell, blocks and units each run is in, and its covariates."""

    factors: tuple[str, ...]
    levels: tuple[tuple[Any, ...], ...]
    cells: Indices  # each run's cell, numbered with the first factor changing fastest
    counts: Indices  # of runs in each cell
    terms: tuple[Term, ...]
    covariates: dict[str, Array | None]  # None for one that is planned, but not yet measured
    units: tuple[str, ...] = ()  # the columns that say which rows are one run
    run_of_row: Indices | None = None  # each row's run, if there are such columns
    row_labels: Any = None  # the index of the frame that the rows came in
    ordered: tuple[str, ...] = ()  # the factors whose levels are in an order that the user gave
    random: tuple[Term, ...] = ()
    # The columns of the terms and units that are not factors: their labels, and each run's code.
    groupings: dict[str, tuple[Sequence[Any], Indices]] = dataclasses.field(default_factory=dict)
    variance_term: Term | None = None  # Each of its levels has a variance of its own.
    weights: Array | None = None  # Each run's precision in least squares, unless all are 1.
    # The interactions that the model lacks, each as the positions of its factors.
    pooled: tuple[tuple[int, ...], ...] = ()

    @property
    def modelled(self) -> Indices:
        """The cells that have a mean in the model. With pooled effects, even the empty ones do."""
        return np.arange(len(self.counts)) if self.pooled else self.filled

    def basis_of_kept_effects(self) -> Array:
        """Return an orthonormal basis of the unpooled effects, as [cell, vector]."""
        basis = np.ones((1, 1))
        for size in self.sizes:  # A factor's first vector is constant, and the rest are contrasts.
            own = np.linalg.qr(np.column_stack([np.ones(size), np.eye(size, size - 1)]))[0]
            basis = np.asarray(np.kron(own, basis), float)
        pooled = set(self.pooled)
        places = cell_labels([range(size) for size in self.sizes])
        effects = (tuple(k for k, at in enumerate(place) if at) for place in places)
        return basis[:, [effect not in pooled for effect in effects]]

    @property
    def has_plain_means(self) -> bool:
        """Whether least squares gives each cell the plain mean of its own runs."""
        has_covariates = any(values is not None for values in self.covariates.values())
        return bool(self.runs_per_block()) and not (has_covariates or self.pooled)

    @property
    def is_cells_alone(self) -> bool:
        """Whether the model has a free mean for each cell, and nothing else."""
        return not (self.terms or self.random or self.covariates or self.pooled)

    @property
    def totals(self) -> NDArray[Any]:
        """The sum of the weights in each cell."""
        if self.weights is None:
            return self.counts
        return np.bincount(self.cells, self.weights, len(self.counts))

    def whitened(self, values: Array) -> Array:
        """Return each run's value times the root of its weight, which equalises the variances."""
        return values if self.weights is None else values * np.sqrt(self.weights)

    def has_levels_by_cell(self) -> bool:
        """Return whether each cell lies within one level of the variance term, if there is one."""
        term = self.variance_term
        return term is None or Term("", self.cells, len(self.counts)).fixes(term.codes)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @property
    def filled(self) -> Indices:
        """The cells that have a run."""
        return np.flatnonzero(self.counts)

    @property
    def filled_codes(self) -> Indices:
        """Each run's position in `filled`."""
        return self.cells if self.counts.all() else (np.cumsum(self.counts > 0) - 1)[self.cells]

    def level_codes(self, factor: int) -> Indices:
        """Return each run's level of the factor at that position."""
        stride = math.prod(self.sizes[:factor])
        return self.cells // stride % self.sizes[factor]

    def factors_varying_within(self, term: Term) -> list[int]:
        """Return the positions of the factors that have several levels in some unit of the term."""
        return [k for k in range(len(self.factors)) if not term.fixes(self.level_codes(k))]

    def subset(self, runs: Indices) -> Layout:
        """Return the layout of those runs alone, with only what a fit needs."""

        def restricted(term: Term) -> Term:
            codes, count = combined([term.codes[runs]])
            return dataclasses.replace(term, codes=codes, count=count)

        covariates = {
            name: values[runs]
            for name, values in self.covariates.items()
            if values is not None and np.ptp(values[runs])
        }
        return Layout(
            factors=self.factors,
            levels=self.levels,
            cells=self.cells[runs],
            counts=np.bincount(self.cells[runs], minlength=len(self.counts)),
            terms=tuple(map(restricted, self.terms)),
            random=tuple(map(restricted, self.random)),
            covariates=dict(covariates),
            pooled=self.pooled,
            weights=None if self.weights is None else self.weights[runs],
        )

    def single_runs(self) -> Layout:
        """Return the layout in which each row is repeated by its weight, which must be whole."""
        assert self.weights is not None
        runs = np.repeat(np.arange(len(self.cells)), self.weights.astype(np.intp))
        term = self.variance_term
        return dataclasses.replace(
            self.subset(runs),
            covariates=dict.fromkeys(self.covariates),
            variance_term=term and dataclasses.replace(term, codes=term.codes[runs]),
            weights=None,
        )

    def with_fixed_units(self) -> Layout:
        """Return the same layout, with its random terms as terms of fixed blocks."""
        return dataclasses.replace(self, terms=self.terms + self.random, random=())

    def finest_terms(self) -> list[Term]:
        """Return the terms of blocks, less any that another subdivides, as fields subdivide a site.

        Such a term adds nothing to the model. And with unequal numbers of fields, no mean could
        give equal weight both to the sites and to the fields.
        """
        return [
            term
            for term in self.terms
            if not any(other.count > term.count and other.fixes(term.codes) for other in self.terms)
        ]

    def has_complete_blocks(self) -> bool:
        """Return whether any blocks are one term, and have every cell equally often."""
        return len(self.terms) < 2 and all(
            term.counts_by_cell(self) is not None for term in self.terms
        )

    def runs_per_block(self) -> int | None:
        """Return each cell's runs in a block, or None unless all blocks are alike and complete.

        A layout with no blocks gives 1.
        """
        if not self.terms:
            return 1
        if len(self.terms) > 1:
            return None
        table = self.terms[0].counts_by_cell(self)
        return None if table is None or np.ptp(table) else int(table[0, 0])

    def cell_name(self, cell: int) -> str:
        """Return a cell's levels as text, such as "dose=low, heat=no"."""
        label = cell_labels(self.levels)[cell]
        pairs = zip(self.factors, label, strict=True)
        return ", ".join(f"{name}={shown(level)}" for name, level in pairs)


def cell_labels(levels: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
    """Return every combination of levels, with the first factor changing fastest."""
    return tuple(cell[::-1] for cell in itertools.product(*levels[::-1]))


def check_cells(sizes: Sequence[int], most: int = MOST_CELLS) -> None:
    """Refuse factors with those numbers of levels if they make too many cells."""
    if math.prod(sizes) > most:
        raise ValueError(
            f"the factors have {' x '.join(map(str, sizes))} levels, which make "
            f"{math.prod(sizes):,} cells, but the limit is {most:,}: leave a factor out, or "
            "give it as a block or a covariate"
        )


def combined(columns: Sequence[Indices]) -> tuple[Indices, int]:
    """Return a code, from 0, for each run's combination of those columns, and how many occur."""
    codes, count = np.zeros(len(columns[0]), np.intp), 1
    for column in columns:
        size = int(column.max()) + 1
        codes = codes * size + column
        if count * size > _SPARSE_CODES * len(codes):
            used, codes = np.unique(codes, return_inverse=True)
            count = len(used)
        elif not (is_used := np.bincount(codes) > 0).all():
            codes, count = (np.cumsum(is_used) - 1)[codes], int(is_used.sum())
        else:
            count = len(is_used)
    return codes, count


def group_means(
    values: Array, codes: Indices, count: int, weights: Array | None
) -> tuple[Array, Array]:
    """Return each group's weighted mean, and each value's deviation from its group's."""
    means, deviations = _core.group_means(values, codes, count)
    if weights is None:
        return means, deviations
    shifts = np.bincount(codes, weights * deviations, count) / np.bincount(codes, weights, count)
    return means + shifts, deviations - shifts[codes]


def checked_levels(levels: Any) -> dict[str, tuple[Any, ...]]:
    """Return the user's mapping from columns to their levels, with each level as its label."""
    if levels is None:
        return {}
    if not isinstance(levels, Mapping):
        raise TypeError(
            'levels must map each column to its levels, as {"dose": ["low", "high"]} does, '
            f"not {_checks.brief(levels)}"
        )
    checked = {}
    for name, given in levels.items():
        if not _checks.is_list(given) or isinstance(given, (set, frozenset)):
            raise TypeError(f"the levels of {name!r} must be a list, not {_checks.brief(given)}")
        if isinstance(given, Sized) and len(given) > _MOST_DECLARED:
            raise ValueError(
                f"{name!r} has {len(given):,} levels, but the limit is {_MOST_DECLARED:,}"
            )
        labels = tuple(v.strip() or None if isinstance(v, str) else label_of(v) for v in given)
        if not labels or None in labels:
            raise ValueError(f"the levels of {name!r} must not be empty or missing: {labels}")
        keys = [identity(label) if is_numeric(label) else label for label in labels]
        if min(len(set(keys)), len(set(map(shown, labels)))) < len(labels):
            raise ValueError(f"the levels of {name!r} must all differ: {listing(labels)}")
        checked[str(name)] = labels
    return checked
