"""From the keywords of `cell_means` and `compare` to a plan, and from a plan to its data."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._design import noise, observed
from .._design.observed import ManyResponses, Observed
from .._design.runs import reading
from .._design.runs.factors import Known
from .._design.runs.layout import Layout
from .._design.runs.levels import checked_levels
from .._design.runs.reading import Columns, Reading, Responses
from .._input.wanted import Wanted
from .._optimize.tuning import Tuning
from .._plan import departures
from .._plan.settled import PlannedRuns, Settled, settle, settle_again
from .._question import asking
from .._question.question import checked_simultaneous
from .._report.records import Origin
from .._rules.problem import checked_confidence
from .._rules.rule import Rule, data_of
from .._rules.rule_data import found_once
from .._warn import warn
from .layouts import Runs

Analysed = tuple[Settled, Observed, Origin]


def checked_tuning(lam: Any, max_loss: Any, rule: Any = None) -> Tuning:
    if isinstance(rule, (str, os.PathLike)):
        raise TypeError("rule must be a priorci.Rule: open a saved one with Rule.load")
    return Tuning.checked(
        lam, max_loss, None if rule is None else data_of(_checks.instance(rule, Rule, "rule"))
    )


@dataclass(frozen=True, kw_only=True)
class Request:
    """The keywords, as the user gave them."""

    data: Any
    factors: Any
    confidence: Any
    simultaneous: Any
    sigma: Any
    df: Any
    prior: Any
    block: Any
    covariates: Any
    lam: Any
    max_loss: Any
    levels: Any
    average: Any
    incomplete: Any
    unit: Any
    log: Any
    sheet: Any
    decimal: Any
    encoding: Any
    rule: Any = None
    of: Any = None
    versus: Any = None
    contrasts: Any = None

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Request:
        """Takes `locals()` at the start of a public function, whose arguments have these names."""
        if "of" in arguments and arguments["of"] is None:
            raise ValueError("of must name the factor whose levels are compared")
        given = {name: arguments[name] for name in cls.__annotations__ if name in arguments}
        return cls(**given | {"data": arguments.get("data", arguments.get("layout"))})

    def plan(self) -> Settled:
        tuning, columns = self._checked()
        return self._settled(
            reading.read_layout(self.data, columns, self._reading()), columns, tuning
        )

    def analyse(self, response: Any) -> Analysed:
        tuning, columns = self._checked()
        layout, responses = reading.read_runs(
            self.data, response, columns, self._reading(), self.log
        )
        return _observe(self._settled(layout, columns, tuning), responses)

    def _checked(self) -> tuple[Tuning, Columns]:
        """What can be refused before the data are read."""
        checked_confidence(self.confidence)
        noise.outside(self.sigma, self.df)
        _checks.flag(self.log, "log")
        known = Known(checked_levels(self.levels), {}, _checks.flag(self.incomplete, "incomplete"))
        columns = Columns.named(self.factors, self.block, self.covariates, self.unit, known)
        if isinstance(self.data, Runs):
            used = {*columns.wanted.factors, *columns.wanted.blocks}
            for name in used & self.data.levels.keys():
                known.declared.setdefault(name, self.data.levels[name])
        return checked_tuning(self.lam, self.max_loss, self.rule), columns

    def _reading(self) -> Reading:
        return Reading(self.sheet, self.decimal, self.encoding)

    def _settled(self, layout: Layout, columns: Columns, tuning: Tuning) -> Settled:
        asked = asking.resolve(
            layout,
            confidence=checked_confidence(self.confidence),
            simultaneous=checked_simultaneous(self.simultaneous, self.of is not None),
            allows_gaps=columns.known.allows_gaps,
            prior=self.prior,
            average=self.average,
            of=self.of,
            versus=self.versus,
            contrasts=self.contrasts,
        )
        declared = dict(sorted(columns.known.declared.items()))
        runs = PlannedRuns.of(
            layout, asked, noise.outside(self.sigma, self.df), declared, bool(self.log)
        )
        return settle(runs.question(), tuning, runs)


def by_plan(plan: Settled, runs: PlannedRuns, data: Any, response: Any, how: Reading) -> Analysed:
    """The plan that comes back is for the runs as they turned out."""
    planned, asked = runs.experiment.layout, runs.asking
    blocks = [term.name for term in planned.terms]
    wanted = Wanted(
        [], list(planned.factors), blocks, list(planned.covariates), list(planned.units)
    )
    known = Known(
        runs.declared, dict(zip(planned.factors, planned.levels, strict=True)), asked.allows_gaps
    )
    layout, responses = reading.read_runs(data, response, Columns(wanted, known), how, runs.log)
    if not asked.allows_gaps and not layout.counts.all():
        raise ValueError(
            f"the cell {layout.cell_name(int(layout.counts.argmin()))} is empty, and the plan does "
            "not allow that. If the responses had no part in the loss, make the plan again with "
            "incomplete=True (--incomplete), and report the change"
        )
    actual = PlannedRuns.of(layout, asked, runs.experiment.outside, runs.declared, runs.log)
    final = settle_again(plan, actual.question(), actual)
    return _observe(final, responses, departures.of_runs(planned, layout, plan, final))


def _observe(plan: Settled, responses: Responses, differences: tuple[str, ...] = ()) -> Analysed:
    experiment, about = _runs_of(plan).experiment, plan.question.description
    is_by_cell = about.counts is not None and about.labels == plan.question.names
    origin = Origin(
        response=responses.name,
        observations=reading.by_cell(experiment.layout, responses.values) if is_by_cell else None,
        backend=responses.backend,
        departures=differences,
    )
    return plan, observed.of_runs(experiment, responses.values), origin


def _runs_of(plan: Settled) -> PlannedRuns:
    if plan.runs is None:
        raise ValueError("this plan is for estimates, and has no runs")
    return plan.runs


def from_array(plan: Settled, data: Any) -> Analysed:
    """Its last axis holds a response for each of the layout's rows."""
    runs = _runs_of(plan)
    experiment, layout = runs.experiment, runs.experiment.layout
    if experiment.unmeasured:
        raise ValueError(
            f"the plan has no values of the covariate {experiment.unmeasured[0]!r}, so responses "
            "alone cannot be analysed: give a table, or plan from a layout that has them"
        )
    rows = len(layout.cells if layout.run_of_row is None else layout.run_of_row)
    values, _, labels = _labels.read(data, "the responses")
    if values.shape[-1:] != (rows,):
        raise ValueError(
            f"the last axis must hold a response for each of the plan's {rows} runs, in the "
            f"layout's order, but the shape is {values.shape}. If runs were lost or added, give a "
            "table, and name its response"
        )
    values = _labels.Axis("runs", range(rows)).align(values, labels, "the responses")
    values = _logarithms(values) if runs.log else values
    if layout.run_of_row is not None:
        order, sizes = np.argsort(layout.run_of_row, kind="stable"), np.bincount(layout.run_of_row)
        values = np.add.reduceat(values[..., order], np.cumsum(sizes) - sizes, axis=-1) / sizes
    if values.ndim == 1 and np.isfinite(values).all():
        return _observe(plan, Responses(None, np.array(values), None))
    if values.ndim == 1:
        warn(
            "a response is not finite, so the intervals are NaN. For a lost run, give a table and "
            "name its response"
        )
    return plan, _many_responses(plan).observed(np.ascontiguousarray(values)), Origin()


@found_once
def _many_responses(plan: Settled) -> ManyResponses:
    return ManyResponses(_runs_of(plan).experiment)


def _logarithms(values: Array) -> Array:
    if (wrong := np.argwhere(values <= 0)).size:
        *row, run = wrong[0].tolist()
        place = f"run {run}" + (f" of row {', '.join(map(str, row))}" if row else "")
        raise ValueError(
            f"{place} (counting from 0) holds {values[tuple(wrong[0])]:g}, but a logarithm needs a "
            "positive response: correct it, or give that row NaN"
        )
    return np.log(values)
