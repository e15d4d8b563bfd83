"""A factorial experiment: how it was designed, how its cell means are estimated, and on what df."""

from __future__ import annotations

import copy
import dataclasses
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from .. import _checks, _core
from .._checks import Array, column_names, optional_names, spaces_hint
from .layout import MOST_FACTORS, Layout, checked_levels
from .model import OUTSIDE_SIGMA, Noise, outside_noise

if TYPE_CHECKING:
    from .random_terms import Moments, RandomTerms

_LARGEST_SD = 30_000  # as for an estimated one: see `reml.LARGEST_RATIO`


@dataclass(frozen=True, kw_only=True)
class Design:
    """What the user says of an experiment, before its table is read."""

    response: tuple[str, ...] = ()  # its columns, if a plan names them
    factors: tuple[str, ...]
    blocks: tuple[str, ...] = ()  # each a column, or several joined by : or +
    random: dict[str, float] = field(default_factory=dict)  # written so, with each expected sd
    covariates: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # the columns that say which rows are one run
    declared: dict[str, tuple[Any, ...]]  # levels that are matched as spelled, by column
    planned: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # a plan's, in any spelling
    allows_empty_cells: bool = False
    log: bool = False
    outside: Noise | None = None  # an estimate of σ from other data

    @classmethod
    def checked(
        cls,
        data: Any,
        factors: Any,
        *,
        block: Any,
        covariates: Any,
        unit: Any,
        levels: Any,
        incomplete: Any,
        log: Any,
        sigma: Any,
        df: Any,
        random: Any,
        response: Any = None,
    ) -> Design:
        """From the public keywords. The levels of data that `layout` made count as declared."""
        outside, declared = outside_noise(sigma, df), checked_levels(levels)
        names, blocks = column_names(factors, "factors"), optional_names(block, "block")
        if not 2 <= len(names) <= MOST_FACTORS:
            raise ValueError(
                f"factors must name from 2 to {MOST_FACTORS} columns, not {len(names)}"
                + spaces_hint(names[0])
            )
        if (terms := _checked_random(random)) and outside:
            raise ValueError(
                "random terms are estimated together with sigma, so leave sigma and df out. For a "
                "plan's size, give the sigma that you expect to replicates (--sd)"
            )
        typed = getattr(data, "levels", {}) if isinstance(data, dict) else {}
        declared = {name: typed[name] for name in {*names, *blocks, *terms} & set(typed)} | declared
        return cls(
            response=tuple(optional_names(response, "response")),
            factors=tuple(names),
            blocks=tuple(blocks),
            random=terms,
            covariates=tuple(optional_names(covariates, "covariates")),
            units=tuple(optional_names(unit, "unit")),
            declared=dict(sorted(declared.items())),
            allows_empty_cells=_checks.flag(incomplete, "incomplete"),
            log=_checks.flag(log, "log"),
            outside=outside,
        )

    @classmethod
    def of_layout(cls, layout: Layout, **choices: Any) -> Design:
        """The design that reads a planned layout's columns again, with its levels."""
        return cls(
            factors=layout.factors,
            blocks=tuple(term.name for term in layout.terms),
            random={term.name: term.sd for term in layout.random},
            covariates=tuple(layout.covariates),
            units=layout.units,
            planned=dict(zip(layout.factors, layout.levels, strict=True)),
            **choices,
        )


def _checked_random(random: Any) -> dict[str, float]:
    if not hasattr(random, "items"):
        names = optional_names(random, "random")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"random names the term {twice[0]!r} twice")
        return dict.fromkeys(names, 1.0)
    terms = {str(name): _checks.real(sd, f"the sd of {name!r}") for name, sd in random.items()}
    for name, sd in terms.items():
        if not 0 <= sd <= _LARGEST_SD:
            raise ValueError(
                f"the sd of the random term {name!r} is a multiple of sigma, from 0 to "
                f"{_LARGEST_SD:,}, not {sd:g}"
            )
    return terms


class Means(Protocol):
    """Least squares for the cells that have runs."""

    root: Array  # of their covariance over σ², as [cell, source]
    unknown: Array  # [cell, direction]: the means may move along these, and fit as well
    rank: int

    def fit(self, y: Array) -> tuple[Array, Array]:
        """The means, and the residuals."""


class PlainMeans:
    """Each cell's own mean: right with no covariates, and complete blocks, which change only σ̂."""

    def __init__(self, layout: Layout) -> None:
        self._cells, self._terms = layout.filled_codes, layout.terms
        self.root: Array = np.diag(layout.counts[layout.filled] ** -0.5)
        self.unknown: Array = np.empty((len(self.root), 0))
        self.rank = len(self.root) + sum(term.count - 1 for term in self._terms)

    def fit(self, y: Array) -> tuple[Array, Array]:
        means, residuals = _core.group_means(y, self._cells, len(self.root))
        for term in self._terms:
            residuals = _core.group_means(residuals, term.codes, term.count)[1]
        return means, residuals


class Experiment:
    def __init__(
        self, design: Design, layout: Layout, is_cube: bool = False, fixes_units: bool = False
    ) -> None:
        """The cube weighs each run equally, where other analyses weigh each block equally.

        With `fixes_units` the random terms are fitted as blocks. Otherwise `means` leaves them out.
        """
        if not design.allows_empty_cells:
            _refuse_empty_cells(layout)
        self.layout, self.outside = layout, design.outside
        self.design = Design.of_layout(
            layout,
            response=design.response,
            declared=design.declared,
            allows_empty_cells=design.allows_empty_cells,
            log=design.log,
            outside=design.outside,
        )
        self.fitted = layout = layout.with_fixed_units() if fixes_units else layout
        is_measured = any(values is not None for values in layout.covariates.values())
        self.means: Means
        self.random: RandomTerms | None = None  # None if the analysis is exact
        if is_cube or (layout.runs_per_block() and not is_measured and not layout.random):
            self.means = PlainMeans(layout)
        else:
            from .adjusting import AdjustedMeans  # these load SciPy
            from .random_terms import RandomTerms

            self.means = means = AdjustedMeans(layout)
            self.random = RandomTerms(layout, means) if layout.random else None
        # A covariate that is still to be measured is taken as balanced: it costs only its df.
        self.unmeasured = [name for name, values in layout.covariates.items() if values is None]
        self.residual_df = len(layout.cells) - self.means.rank - len(self.unmeasured)

    def with_ratios(self, ratios: Array) -> Experiment:
        """The same, with these variances of the random terms over σ²."""
        other, pairs = copy.copy(self), zip(self.layout.random, ratios, strict=True)
        terms = tuple(dataclasses.replace(term, sd=math.sqrt(ratio)) for term, ratio in pairs)
        other.layout = other.fitted = dataclasses.replace(self.layout, random=terms)
        return other

    @property
    def ratios(self) -> Array:
        return np.array([term.sd**2 for term in self.layout.random])

    def moments(self) -> Moments:
        from .random_terms import Weighting

        assert self.random is not None
        return Weighting(self.random, self.ratios).moments()

    @property
    def df(self) -> float:
        if self.outside:
            return self.outside.df
        if self.residual_df < 1:
            is_single = self.layout.counts.max() == 1
            cause = f"the {self.adjustments} use up the spare runs"
            raise ValueError(
                f"{'there is one run in each cell' if is_single else cause}, so sigma cannot be "
                f"estimated: replicate the experiment, or {OUTSIDE_SIGMA}"
            )
        return float(self.residual_df)

    @property
    def imbalance(self) -> float:
        return chance_imbalance(len(self.unmeasured), self.residual_df)

    @property
    def adjustments(self) -> str:
        kinds = {"blocks": self.fitted.terms, "covariates": self.layout.covariates}
        return " and ".join(name for name, present in kinds.items() if present)


def chance_imbalance(covariates: int, df: float) -> float:
    """The mean factor by which covariates that are still to come enlarge a comparison's variance.

    `df` is what is left after them (docs/method.md, "Covariates that are still to come").
    """
    return 1.0 if not covariates else 1 + covariates / (df - 1) if df > 1 else math.inf


def _refuse_empty_cells(layout: Layout) -> None:
    if (empty := np.flatnonzero(layout.counts == 0)).size:
        more = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {layout.cell_name(int(empty[0]))} is empty{more}: every combination of "
            "levels needs at least one run with a response, unless you allow empty cells with "
            "incomplete=True (--incomplete)"
        )
