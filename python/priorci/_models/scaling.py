"""A plan's question at other sizes: runs in every cell, or replicates of some estimates."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from typing import Protocol

import numpy as np

from .._checks import MOST_ROWS
from .._design.layout import Layout, Term, combined
from .experiment import Experiment, chance_imbalance
from .question import Question


class Scalable(Protocol):
    """A design and its question, at any number of replicates."""

    planned: int
    step: int  # sizes go up by this
    most: int
    counts_runs: bool

    def question(self, count: int) -> Question | None:
        """Return the question at that size, or None if the size leaves too few df."""

    def imbalance(self, count: int) -> float:
        """Return the factor on the variances there, for covariates that are to come."""


class Repeats:
    """Estimates whose covariance is that of one replicate. The df stay as they are."""

    planned = 1
    step = 1
    counts_runs = False
    most = 10**12  # a replicate may be one visitor in each arm of an online test

    def __init__(self, question: Question) -> None:
        self._question = question

    def question(self, count: int) -> Question | None:
        root = self._question.root
        return None if root is None else dataclasses.replace(self._question, root=root / count**0.5)

    def imbalance(self, count: int) -> float:
        return 1


class Copies:
    """An experiment that is so many copies of one replicate, with its covariates still to come.

    With n copies the covariances fall as 1/n, and the df are linear in n. So two experiments give
    every size: `single`, which is the planned layout or one block of it, and its `double`.
    """

    most = 1_000_000
    counts_runs = True

    def __init__(
        self, experiment: Experiment, question: Question, is_adjusted: bool = False
    ) -> None:
        """Find the replicate that the planned layout repeats.

        `is_adjusted` is as for `Experiment`.
        """
        layout = experiment.layout
        if experiment.is_of_summaries:
            if layout.totals.sum() > MOST_ROWS:
                raise ValueError(
                    f"replicates can scale a layout of up to {MOST_ROWS:,} runs: make the plan "
                    "with fewer, as a first guess"
                )
            layout = layout.single_runs()
        self._question = question
        self._outside = experiment.outside
        self.covariates = len(layout.covariates)
        self.planned = int(layout.counts.max())
        step = dataclasses.replace(layout, weights=None).runs_per_block()
        if step and not layout.random and layout.has_levels_by_cell():
            self.step = step
            layout = _one_block(layout, step)
        else:
            self.step = self.planned // _number_of_copies(layout)
        layout = dataclasses.replace(layout, covariates={})
        self._runs_per_cell = int(layout.counts.max())  # in `single`
        fitting = {"has_fixed_units": experiment.has_fixed_units, "is_adjusted": is_adjusted}
        self.single = Experiment(experiment.design, layout, **fitting)
        self.double = Experiment(experiment.design, _doubled(layout), **fitting)

    def question(self, count: int) -> Question | None:
        """Return the question at that size, or None if it leaves too few df."""
        planned = self._question
        rows = np.vstack([planned.targets, planned.restrictions])
        of_least_squares = dataclasses.replace(
            planned,
            root=rows @ self.single.means.root * math.sqrt(self._runs_per_cell / count),
            df=self._outside.df if self._outside else self._residual_df(count),
            adjustment=None,
            description=dataclasses.replace(
                planned.description, counts=(count,) * len(planned.targets)
            ),
        )
        question = self.adjusted(of_least_squares, self.copies(count))
        return question if question and question.df >= 1 else None

    def adjusted(self, question: Question, copies: float) -> Question | None:
        """Return the question with the error model's own errors, at that many copies of `single`.

        The result is None if that is too few to estimate the model's variances.
        """
        return question

    def copies(self, count: int) -> float:
        """Return how many of `single` have that many runs in each cell."""
        return count / self._runs_per_cell

    def imbalance(self, count: int) -> float:
        return chance_imbalance(self.covariates, self._residual_df(count))

    def _residual_df(self, count: int) -> float:
        growth = self.double.residual_df - self.single.residual_df
        added = (count - self._runs_per_cell) * growth // self._runs_per_cell
        return float(self.single.residual_df + added - self.covariates)


def _one_block(layout: Layout, step: int) -> Layout:
    """Return the layout of one complete block, with `step` runs in each cell that has any."""
    cells = layout.filled.repeat(step)
    terms = tuple(Term(term.name, np.zeros(len(cells), np.intp), 1) for term in layout.terms)
    counts = np.bincount(cells, minlength=len(layout.counts))
    variance_term = layout.variance_term
    if variance_term:
        level_of_cell = np.zeros(len(counts), np.intp)
        level_of_cell[layout.cells] = variance_term.codes
        variance_term = dataclasses.replace(variance_term, codes=level_of_cell[cells])
    weights = None if layout.weights is None else layout.totals[cells] / layout.counts[cells]
    return dataclasses.replace(
        layout,
        cells=cells,
        counts=counts,
        terms=terms,
        variance_term=variance_term,
        weights=weights,
    )


def _doubled(layout: Layout) -> Layout:
    """Return two copies of the layout, each with blocks and units of its own."""

    def doubled(term: Term) -> Term:
        codes = np.concatenate([term.codes, term.codes + term.count])
        return dataclasses.replace(term, codes=codes, count=2 * term.count)

    levels = layout.variance_term
    return dataclasses.replace(
        layout,
        variance_term=levels and dataclasses.replace(levels, codes=np.tile(levels.codes, 2)),
        cells=np.tile(layout.cells, 2),
        weights=None if layout.weights is None else np.tile(layout.weights, 2),
        counts=2 * layout.counts,
        terms=tuple(map(doubled, layout.terms)),
        random=tuple(map(doubled, layout.random)),
    )


def _number_of_copies(layout: Layout) -> int:
    """Return the number of identical parts that share no block or unit."""
    from .adjusting import connected, indicators_of

    terms = layout.terms + layout.random
    by_kind = layout  # Runs are alike if they share a cell and any level of the variance term.
    if layout.variance_term:
        by_kind = dataclasses.replace(
            layout, cells=combined([layout.cells, layout.variance_term.codes])[0]
        )
        terms = terms or (Term("", np.arange(len(layout.cells)), len(layout.cells)),)
    groups = connected(indicators_of(terms))
    contents: list[list[tuple[int, bytes]]] = [[] for _ in range(groups.max() + 1)]
    units = ((k, cells) for k, term in enumerate(terms) for cells in term.contents(by_kind))
    for group, unit in zip(groups.tolist(), units, strict=True):
        contents[group].append(unit)
    copies = math.gcd(*Counter(tuple(sorted(units)) for units in contents).values())
    if np.ptp(layout.counts[layout.filled]) or (
        copies == 1 and not layout.random and layout.has_levels_by_cell()
    ):
        raise ValueError(
            "replicates can scale an experiment with no blocks, with complete blocks of one size, "
            "or whose blocks and units are copies of one replicate with every cell equally often. "
            "This plan's are not: make a plan for each layout that you could run, and compare "
            "their power"
        )
    return copies
