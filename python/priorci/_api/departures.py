"""How a study differed from its plan, and on what condition its analysis is still valid."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._design.layout import Layout, Term, combined
from .._models.experiment import Experiment
from .._models.question import Question
from .._phrases import blocks_of, counted, first_few, joined
from .._spelling import fold

if TYPE_CHECKING:
    from .plan import Plan

_MOST_NAMED = 4  # cells
_NOTABLE_RHO = 0.1  # a fit's correlations never equal the planned ones, but should be this near
_SAME_VALUE = 1e-9  # of a covariate, as a share of its largest: a file may have rounded it
_MOST_MATCHED = 2000  # changed blocks; matching more would take minutes


def sentences(changes: list[str]) -> tuple[str, ...]:
    """Return what a report says of those changes, and of when they leave its result valid."""
    if not changes:
        return ()
    return (
        f"Against the plan: {'; '.join(changes)}.",
        "The rules follow the plan's choices. That is valid if the responses had no part in the "
        "change. It is not valid for observations that were dropped as outliers, or for anything "
        "chosen after a look at the results.",
    )


def of_runs(plan: Plan, final: Plan) -> list[str]:
    """Return a clause for each way in which the runs of `final` differ from those of `plan`."""
    assert plan._experiment is not None and final._experiment is not None
    planned = plan._experiment.layout
    actual = final._experiment.layout
    changes = _of_sizes(planned, actual, plan._experiment.design.outcome._size_noun)
    for (name, old), (_, new) in zip(_by_name(planned), _by_name(actual), strict=True):
        if old is not None and new is not None and _has_changed(planned, old, actual, new):
            changes.append(f"the values of {name} are not the planned ones")
    if final._about.weighs_runs and not plan._about.weighs_runs:
        changes.append("the means weigh the blocks by their runs, not equally")
    if plan._about.weighs_runs and not final._about.weighs_runs:
        changes.append("the means weigh the blocks equally, not by their runs")

    # If the rules were always to wait for the data, then new rules are no departure.
    assert plan._model is not None and final._model is not None
    before, after = plan._model.pooled, final._model.pooled
    if changes or plan._experiment.unmeasured or (before.why_rules_wait and after.why_rules_wait):
        return changes
    questions = (
        each._question if model is each._model else model.question(is_new=False)
        for each, model in ((final, after), (plan, before))
    )
    if Question.needs_the_rules_of(*questions):
        return []
    return ["the covariates or the blocks are not as planned"]


def _of_sizes(planned: Layout, actual: Layout, noun: str) -> list[str]:
    """Return the clauses on what was lost, added or moved. `noun` is what a row's weight counts.

    A plan with no weights is met either by its rows, with any weights, or by the same totals.
    """
    rows = actual.counts - planned.counts
    is_same = np.isclose(actual.totals, planned.totals, rtol=_SAME_VALUE, atol=0)
    totals = np.where(is_same, 0, actual.totals - planned.totals)
    if planned.weights is None and np.abs(rows).sum() <= np.abs(totals).sum():
        return _of_counts(rows, actual, "run") + _of_groupings(planned, actual)
    clauses = _of_counts(totals, actual, noun)
    if not rows.any():
        return clauses + _of_groupings(planned, actual)
    for before, after in zip(planned.terms, actual.terms, strict=True):
        if not clauses and _totals_by_block(planned, before) != _totals_by_block(actual, after):
            clauses.append(f"the runs are not in the planned {blocks_of([after.name])}")
    return clauses


def _totals_by_block(layout: Layout, term: Term) -> Counter[tuple[tuple[int, float], ...]]:
    """Return how many of the term's blocks have each set of cells with their total weights."""
    codes, _ = combined([term.codes, layout.cells])
    first_runs = np.unique(codes, return_index=True)[1]
    blocks: list[list[tuple[int, float]]] = [[] for _ in range(term.count)]
    for run, total in zip(first_runs, np.bincount(codes, layout.weights).tolist(), strict=True):
        blocks[term.codes[run]].append((int(layout.cells[run]), total))
    return Counter(map(tuple, blocks))


def _of_counts(change: NDArray[Any], layout: Layout, noun: str) -> list[str]:
    """Return a clause on what was lost, and one on what was added, from each cell's change."""
    clauses = []
    for verb, counts in (("lost", -change.clip(max=0)), ("added", change.clip(min=0))):
        if total := counts.sum():
            where = first_few(np.flatnonzero(counts), _MOST_NAMED, layout.cell_name, "; ")
            head, of, rest = noun.partition(" of ")
            subject = f"{noun} was" if total == 1 else f"{head}s{of}{rest} were"
            clauses.append(f"{total:.12g} {subject} {verb} ({where})")
    return clauses


def _of_groupings(planned: Layout, actual: Layout) -> list[str]:
    """Return a clause for each term whose blocks or units are not the planned ones."""
    change = actual.counts - planned.counts
    clauses = []
    for before, after in zip(
        planned.terms + planned.random, actual.terms + actual.random, strict=True
    ):
        if _has_moved(Counter(before.contents(planned)), Counter(after.contents(actual)), change):
            groups = blocks_of([after.name]) if after in actual.terms else f"units of {after.name}"
            clauses.append(f"the runs are not in the planned {groups}")
    if (old := planned.variance_term) and (new := actual.variance_term):
        contents = Counter(old.contents(planned)), Counter(new.contents(actual))
        if _has_moved(*contents, change):
            clauses.append(f"the runs are not in the planned levels of {new.name}")
    return clauses


def arrivals(planned: Experiment) -> tuple[str, ...]:
    """Return a note on the covariates that the plan had left to be measured, if there were any."""
    if not planned.unmeasured:
        return ()
    names = joined(planned.unmeasured)
    return (f"As planned, the values of {names} have arrived, and the rules are for them.",)


def of_fit(plan: Plan, final: Plan, unplanned: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the sentences on how a fit departs from its plan, and any note that is no departure.

    `unplanned` counts the coefficients that the fit has and the plan does not.
    """
    changes = []
    moved = 0.0
    if final.df != plan.df:
        changes.append(f"it has {final.df:g} df, not {plan.df:g}")
    if plan._question.root is not None:
        moved = np.abs(final._question.reduction.rho - plan._question.reduction.rho).max()
    if moved > _NOTABLE_RHO:
        changes.append(f"an estimate's correlation with the belief moved by {moved:.2f}")
    if unplanned:
        changes.append(f"it has {counted(unplanned, 'more coefficient')}")
    if changes:
        return (
            f"Against the plan: {'; '.join(changes)}. The fit's own df and covariance govern.",
            "That is valid if the responses had no part in choosing the model or its rows.",
        ), ()
    if plan._question.root is None or final._question.needs_the_rules_of(plan._question):
        return (), ()
    note = f"The rules are for the fit's own covariance. No rho moved by over {_NOTABLE_RHO}."
    return (), (note,)


def _by_name(layout: Layout) -> list[tuple[str, Array | None]]:
    return sorted(layout.covariates.items(), key=lambda item: fold(item[0]))


def _has_moved(before: Counter[bytes], after: Counter[bytes], change: Indices) -> bool:
    """Return whether the blocks differ by more than the lost and added runs can explain.

    `before` and `after` count the blocks by the cells that they hold, and `change` is each cell's
    gain in runs. The blocks that differ are paired so that the fewest runs need to change.
    """
    sides = list((before - after).elements()), list((after - before).elements())
    if not (size := max(map(len, sides))) or not change.any():
        return bool(size)
    if size > _MOST_MATCHED:  # each run that is lost or added changes only one block
        return bool(size > np.abs(change).sum())
    from scipy import optimize, spatial

    counts = np.zeros((2, size, len(change)))  # a block that is gone pairs with an empty one
    for table, blocks in zip(counts, sides, strict=True):
        for row, cells in zip(table, blocks, strict=False):
            row[:] = np.bincount(np.frombuffer(cells, np.int64), minlength=len(change))
    distances = spatial.distance.cdist(counts[0], counts[1], "cityblock")
    return bool(distances[optimize.linear_sum_assignment(distances)].sum() > np.abs(change).sum())


def _has_changed(planned: Layout, old: Array, actual: Layout, new: Array) -> bool:
    """Return whether a covariate has more unplanned values than the added runs can explain."""
    values = np.concatenate([old, new])
    order = np.argsort(values)
    ranks = np.empty(len(values), np.intp)  # the same for values that differ only by rounding
    ranks[order] = np.cumsum(np.diff(values[order], prepend=0) > _SAME_VALUE * np.abs(values).max())
    cells = np.concatenate([planned.cells, actual.cells])
    kinds, count = combined([cells, ranks])
    surplus = np.bincount(kinds[len(old) :], minlength=count) - np.bincount(
        kinds[: len(old)], minlength=count
    )
    return bool(surplus.clip(0).sum() > (actual.counts - planned.counts).clip(0).sum())
