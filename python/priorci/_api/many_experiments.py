"""Many experiments in one long table, as `by` asks for (docs/method/subgroups.md).

They share one question and one closed form, which serves every ρ. So no experiment's result
depends on another's, and one that is faulty spoils only the intervals that need its faulty cells.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._data.long_tables import LongTable
from .._design.choices import Design
from .._design.estimands import Estimands, names_every_factor
from .._design.layout import Layout
from .._design.links import Link
from .._design.outcomes import CountOutcome, Normal
from .._models.count_fits import known_dispersion
from .._models.likelihoods import CellLikelihood, Smoothed
from .._models.many_cells import CellQuestion, Cells
from .._models.of_experiment import plain_description
from .._phrases import STATUSES, counted
from .._report.counts_description import CountsDescription
from .._report.model_description import ModelDescription
from .._report.variances_description import (
    OwnVariancesDescription,
    PooledInEachExperiment,
    VarianceInEachCell,
)
from .._rules.arrays import Arrays
from .._rules.batches import Level
from .._rules.interval_rules import IntervalRules
from .._rules.mixed_rules import Part, mixed
from .._rules.rule_set import RuleSet
from .._runtime import warn
from .._spelling import label_of, shown
from .intervals import Intervals
from .requests import Request

_LOOP = "Otherwise analyse each experiment by itself, in a loop"


class _Batch(NamedTuple):
    """What one kind of outcome makes of the table."""

    rules: RuleSet
    arrays: Arrays
    model: ModelDescription
    is_ratio: bool
    has_rows: NDArray[np.bool_]  # [experiment, cell]
    is_usable: NDArray[np.bool_]  # [experiment, cell]
    variances: str | None = None  # as for `Description`
    has_own_variances: NDArray[np.bool_] | None = None  # as for `Origin`


def analyse_many(request: Request) -> Intervals:
    """Return the intervals of every experiment in the table, as one batch."""
    _check_choices(request)
    table = request.long_table()
    design = table.design
    estimands = request.estimands(table.layout)
    level = Level.of(estimands.confidence, estimands.simultaneous, request.tuning)
    question = CellQuestion.of(table.layout, estimands, len(table.is_spoiled))
    if isinstance(design.outcome, CountOutcome):
        batch = _of_counts(table, design.outcome, question, level, not estimands.compared)
    else:
        batch = _of_means(table, design, question, level)
    statuses = _statuses(table.layout, estimands, question, batch)
    _warn_of_statuses(statuses, table.fault)
    about = dataclasses.replace(
        plain_description(table.layout, estimands, question.targets.labels, question.restrictions),
        model=batch.model,
        variances=batch.variances,
    )
    origin = table.origin._replace(statuses=statuses, has_own_variances=batch.has_own_variances)
    return Intervals._of(batch.arrays, batch.rules, about, origin, batch.is_ratio, None)


def _check_choices(request: Request) -> None:
    """Refuse any choice that a batch cannot serve, before the table is read."""
    design = request.design
    unsuited = {
        "`block`": design.blocks,
        "`covariates`": design.covariates,
        "`random`": design.random,
        "`pool`": design.pooled,
        "`unit`": design.units,
        "`sigma`": design.outside,
        "`rule`": request.tuning.rule,
    }
    if given := [name for name, value in unsuited.items() if value]:
        raise ValueError(
            f"`by` serves experiments of cells alone, so leave {given[0]} out. {_LOOP}"
        )
    term = design.outcome._variance_term
    if term and not names_every_factor(term, design.factors):
        raise ValueError(
            f"with `by`, variances are pooled or are each cell's own: leave `variance_by` out, or "
            f"give `variance_by={':'.join(design.factors)!r}`. {_LOOP}"
        )


def _rules(
    level: Level, question: CellQuestion, df: float, rho: Array
) -> tuple[IntervalRules, dict[str, Any]]:
    """Return the rules of some experiments. Each is a family, or has one for each "within"."""
    families = None
    if level.simultaneous:
        within = question.targets.families * (level.simultaneous == "within")
        families = (np.arange(len(rho))[:, None] * (within[-1] + 1) + within).astype(np.int32)
    return level.rules(df, rho, families, rho.shape[1])


def _of_counts(
    table: LongTable, outcome: CountOutcome, question: CellQuestion, level: Level, is_of_means: bool
) -> _Batch:
    """Return the score intervals, or refuse replicates whose dispersion would need estimating."""
    link = outcome._link
    events = table.totals(table.values)
    sizes = table.totals(table.weights)
    known = known_dispersion(outcome, table.layout)
    dispersion, source = known or (1.0, "no df")
    if not known:
        _refuse_replicates(table, sizes, link)
        if not link.is_binomial:
            raise ValueError(
                "with `by` the dispersion is not estimated, and most counts vary more than "
                "Poisson's distribution allows: give `dispersion`, which is 1 if the "
                f"events are independent of one another (dispersion=1). {_LOOP}"
            )
    has_rows = sizes > 0
    is_usable = has_rows & ~table.is_spoiled
    with np.errstate(divide="ignore", invalid="ignore"):  # An absent cell gets a NaN.
        means = np.divide(*link.smoothed(events, sizes))
        errors = np.where(is_usable, np.sqrt(dispersion * link.variance(means) / sizes), np.nan)
        means = link.of(means)
    smoothed = Smoothed(*question.reduced(means, errors)[:4])
    rules, more = _rules(level, question, math.inf, smoothed.rho)
    rules = dataclasses.replace(rules, is_scored=True)
    likelihood = CellLikelihood(link.name, events, sizes, dispersion)
    terms = question.targets.cells, question.targets.weights
    sigma = np.broadcast_to(1.0, len(means))
    arrays = rules.scored(None, terms, smoothed, sigma, likelihood, more.get("place"))
    summary = CountsDescription(link.name, dispersion, source, None, is_of_means)
    return _Batch(
        rules,
        arrays,
        summary,
        link.gives_ratios(is_of_means),
        has_rows | table.is_spoiled,
        is_usable,
    )


def _refuse_replicates(table: LongTable, sizes: Array, link: Link) -> None:
    """Refuse a cell that has several rows of totals."""
    if len(table.places) == np.count_nonzero(sizes):
        return
    rows = table.totals(None if table.weights is None else np.sign(table.weights))
    is_replicated = (rows > 1) & (sizes > rows) if link.is_binomial else rows > 1
    if is_replicated.any():
        experiment, cell = np.argwhere(is_replicated)[0]
        which = ", ".join(
            f"{name}={shown(label_of(values[experiment]))}"
            for name, values in table.origin.identities
        )
        raise ValueError(
            f"the cell {table.layout.cell_name(cell)} of {which} has several rows of counts, but "
            "with `by` their dispersion is not estimated: give `dispersion`, "
            f"which is 1 for independent individuals. {_LOOP}"
        )


def _of_means(table: LongTable, design: Design, question: CellQuestion, level: Level) -> _Batch:
    """Return the intervals of measured responses, each with the variances of its own choice."""
    outcome = design.outcome
    assert isinstance(outcome, Normal)
    cells = Cells.of(table, is_ratio=outcome.scale == "ratio")
    is_own, reason = cells.choice(table.layout, outcome)
    groups = [(np.flatnonzero(is_own), math.inf)] if is_own.any() else []
    dfs = np.where(is_own, 0, cells.pooled_dfs.clip(1))
    groups += [(np.flatnonzero(dfs == df), df) for df in np.unique(dfs[~is_own]).tolist()]
    parts: list[Part] = []
    for rows, df in groups:
        own = cells if len(groups) == 1 else cells.subset(rows)
        reduced, rho = own.reduced(question, outcome, has_own_variances=math.isinf(df))
        rules, more = _rules(level, question, df, rho)
        parts.append((rows, *rules.of_reduced(None, reduced | more)))
    all_rules, arrays = parts[0][1:] if len(parts) == 1 else mixed(parts, is_own.shape)
    model = OwnVariancesDescription((), None) if is_own.any() else PooledInEachExperiment()
    return _Batch(
        all_rules,
        arrays,
        VarianceInEachCell(":".join(table.layout.factors), outcome.scale)
        if outcome.variance_by
        else model,
        outcome.scale == "ratio" or design.log,
        (table.totals(None) > 0) | table.is_spoiled
        if not cells.is_usable.all()
        else cells.is_usable,
        cells.is_usable,
        reason,
        is_own if reason == "by row" else None,
    )


def _statuses(
    layout: Layout, estimands: Estimands, question: CellQuestion, batch: _Batch
) -> NDArray[np.int8]:
    """Return each interval's position in STATUSES, as [experiment, interval].

    An experiment that lacks a level altogether is just a smaller one, and has no flaw.
    """
    statuses = np.zeros(batch.arrays["rho"].shape, np.int8)
    if batch.is_usable.all():
        return statuses
    flawed = np.flatnonzero(~batch.is_usable.all(axis=1))
    has_rows, is_usable = batch.has_rows[flawed], batch.is_usable[flawed]
    cells, weights = question.targets[:2]

    def needs(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.asarray((marked[:, cells] & (weights != 0)).any(axis=2))

    is_absent = _at_absent_levels(layout, estimands, has_rows)
    is_absent[needs(is_absent).all(axis=1)] = False  # It lacks its control, or all but one arm.
    conditions = {
        "absent level": needs(is_absent),
        "missing cell": needs(~has_rows),
        "unusable cell": needs(~is_usable),
        "standard": batch.arrays["rho"][flawed] == 0,
        "ok": (is_usable | is_absent).all(axis=1, keepdims=True),
    }
    codes = [STATUSES.index(status) for status in conditions]
    statuses[flawed] = np.select(
        list(conditions.values()), codes, STATUSES.index("part of the belief")
    )
    return statuses


def _at_absent_levels(
    layout: Layout, estimands: Estimands, has_rows: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Return which cells are at a level that their experiment lacks, and can do without."""
    by_factor = has_rows.reshape(-1, *layout.sizes[::-1])
    is_absent = np.zeros(by_factor.shape, bool)
    needed = estimands.averaged + (estimands.compared if estimands.contrasts else ())
    for k in set(range(len(layout.sizes))) - set(needed):
        others = tuple(axis for axis in range(1, by_factor.ndim) if axis != len(layout.sizes) - k)
        is_absent |= ~by_factor.any(axis=others, keepdims=True)
    return is_absent.reshape(has_rows.shape)


def _warn_of_statuses(statuses: NDArray[np.int8], fault: str | None) -> None:
    """Give one warning that counts the intervals of experiments with missing or unusable cells."""
    is_flawed = (statuses > 0) & (statuses != STATUSES.index("absent level"))
    if not is_flawed.any():
        return
    meanings = {
        "part of the belief": "using only part of the belief",
        "standard": "standard, as none of the belief is left for them",
        "missing cell": "NaN, for a cell that has no data",
        "unusable cell": "NaN, for a cell whose data cannot be used",
    }
    counts = dict(
        zip(STATUSES, np.bincount(statuses.ravel(), minlength=len(STATUSES)).tolist(), strict=True)
    )
    parts = [
        f"{counts[status]:,} {meaning}" for status, meaning in meanings.items() if counts[status]
    ]
    warn(
        f"cells are missing or unusable in {np.count_nonzero(is_flawed.any(axis=1)):,} of the "
        f"{counted(len(statuses), 'experiment')}. Their intervals are: {'; '.join(parts)}. The "
        "column "
        '"status" of the frame or the CSV says which' + (f". For example, {fault}" if fault else "")
    )
