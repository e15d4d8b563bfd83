"""A plan as the record that its file and its pickle hold (docs/reference.md, "Saved plans").

An experiment's matrices are worked out again from its runs. Its rules are stored, and never
optimised again.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array, Indices
from .._design.noise import Noise, checked_df
from .._design.runs.layout import Layout, Term, check_cells
from .._optimize.tuning import Tuning
from .._question.asking import Asking
from .._question.description import Description
from .._question.question import Question, checked_simultaneous
from .._question.reduction import NO_CORRELATION, reduce
from .._rules.problem import checked_confidence
from .._rules.rule_data import RuleData
from .._rules.rule_set import RuleSet
from .._storage import schema
from . import single
from .rho_table import RhoTable
from .settled import PlannedRuns, Settled, rule_set
from .stretches import Stretch

Record = dict[str, Any]
Coding = Callable[[Any], Any]  # of a level or a name, which JSON may have no type for

_SAME_RHO = 1e-7  # far above the difference between two machines


def record_of(plan: Settled, encode: Coding) -> Record:
    question, tuning = plan.question, plan.tuning
    record = {
        "kind": "plan",
        "format": schema.PLAN_FORMAT,
        "version": _core.VERSION,
        "choices": {
            "confidence": question.confidence,
            "simultaneous": question.simultaneous,
            "lam": tuning.lam,
            "max_loss": tuning.max_loss,
            "has_own_rule": tuning.rule is not None,
            "is_standard": tuning.is_standard,
        },
    }
    if plan.runs is None:
        record["estimates"] = _estimates_record(question, encode)
    else:
        record["experiment"] = _experiment_record(plan.runs, encode)
    distinct, places = plan.rules.numbered()
    record["rules"] = {
        "distinct": [rule.record() for rule in distinct],
        "of_interval": places,
        "critical_values": list(plan.rules.critical_values),
        "table": plan.table and _table_record(plan.table),
    }
    return record


def restore(record: Record, decode: Coding) -> Settled:
    if record["format"] > schema.PLAN_FORMAT:
        raise ValueError(f"this plan has format {record['format']}: upgrade priorci to read it")
    choices, saved = record["choices"], record["rules"]
    confidence = checked_confidence(choices["confidence"])
    simultaneous = checked_simultaneous(choices["simultaneous"], "experiment" in record)
    runs = None
    if "experiment" in record:
        runs = _restored_experiment(record["experiment"], confidence, simultaneous, decode)
        question = runs.question()
    else:
        question = _restored_estimates(record["estimates"], confidence, simultaneous, decode)
    distinct = [RuleData.restored(rule) for rule in saved["distinct"]]
    each = tuple(distinct[place] for place in _codes(saved["of_interval"], len(distinct)))
    tuning = Tuning.checked(
        choices["lam"], choices["max_loss"], each[0] if choices["has_own_rule"] else None
    )
    tuning = dataclasses.replace(tuning, is_standard=bool(choices["is_standard"]))
    critical_values = tuple(
        _checks.positive(d, "a critical value") for d in saved["critical_values"]
    )
    _require(len(critical_values) == len(question.targets), "it lacks a critical value")
    if question.errors is None:
        rules = rule_set(question, tuning, (), critical_values)
        return Settled(
            question=question,
            tuning=tuning,
            rules=rules,
            table=_restored_table(saved["table"], rules),
        )

    reduction = reduce(question, question.errors)
    _require(len(each) == len(question.targets), "it lacks a rule")
    if question.one_rule:
        problem = single.problem_of(question, reduction)
        _require(single.share_rules(each[0].problem, problem), "its rule is not for its design")
        rules = RuleSet.of_one(each[0])
    else:
        rho = np.array([rule.problem.loadings[0] for rule in each])
        is_right = (
            np.abs(rho - reduction.rho).max() <= _SAME_RHO and each[0].problem.df == question.df
        )
        _require(is_right, "its rules are not for its design")
        rules = rule_set(question, tuning, each, critical_values)
    return Settled(question=question, tuning=tuning, rules=rules, reduction=reduction, runs=runs)


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _codes(values: Any, count: int) -> Indices:
    codes = np.array(values, np.intp)
    _require(
        codes.ndim == 1 and ((codes >= 0) & (codes < count)).all(), "a position is out of range"
    )
    return codes


def _finite(values: Any, name: str) -> Array:
    array = _checks.floats(values, name)
    _require(np.isfinite(array).all(), f"{name} must be finite")
    return array


def _experiment_record(runs: PlannedRuns, encode: Coding) -> Record:
    layout, outside, asking = runs.experiment.layout, runs.experiment.outside, runs.asking
    return {
        "factors": list(layout.factors),
        "levels": [list(map(encode, levels)) for levels in layout.levels],
        "declared": [[name, list(map(encode, levels))] for name, levels in runs.declared.items()],
        "cells": layout.cells.tolist(),
        "blocks": [[term.name, term.codes.tolist()] for term in layout.terms],
        "covariates": [
            [name, None if x is None else x.tolist()] for name, x in layout.covariates.items()
        ],
        "units": list(layout.units),
        "run_of_row": None if layout.run_of_row is None else layout.run_of_row.tolist(),
        "sigma": outside.sigma if outside else None,
        "sigma_df": schema.stored_df(outside.df) if outside else None,
        "log": runs.log,
        "incomplete": asking.allows_gaps,
        "subject": asking.subject,
        "effects": list(map(list, asking.effects)),
        "averaged": list(asking.averaged),
        "compared": list(asking.compared),
        "control": asking.control,
        "contrasts": [[name, list(weights)] for name, weights in asking.contrasts],
    }


def _restored_experiment(
    record: Record, confidence: float, simultaneous: Any, decode: Coding
) -> PlannedRuns:
    levels = tuple(tuple(map(decode, labels)) for labels in record["levels"])
    check_cells([len(labels) for labels in levels])
    cells = _codes(record["cells"], count := math.prod(map(len, levels)))
    blocks = [(name, _codes(codes, len(cells))) for name, codes in record["blocks"]]
    layout = Layout(
        factors=tuple(record["factors"]),
        levels=levels,
        cells=cells,
        counts=np.bincount(cells, minlength=count),
        terms=tuple(Term(name, codes, int(codes.max()) + 1) for name, codes in blocks),
        covariates={
            name: None if x is None else _finite(x, name) for name, x in record["covariates"]
        },
        units=tuple(record["units"]),
        run_of_row=None
        if record["run_of_row"] is None
        else _codes(record["run_of_row"], len(cells)),
    )

    def factors(positions: Any) -> tuple[int, ...]:
        return tuple(_codes(positions, len(levels)).tolist())

    asking = Asking(
        subject=record["subject"],
        effects=tuple(map(factors, record["effects"])),
        confidence=confidence,
        simultaneous=simultaneous,
        allows_gaps=bool(record["incomplete"]),
        averaged=factors(record["averaged"]),
        compared=factors(record["compared"]),
        control=None if record["control"] is None else int(record["control"]),
        contrasts=tuple(
            (name, tuple(map(float, weights))) for name, weights in record["contrasts"]
        ),
    )
    outside = None
    if record["sigma"] is not None:
        outside = Noise(
            _checks.positive(record["sigma"], "sigma"),
            checked_df(schema.restored_df(record["sigma_df"])),
        )
    declared = {name: tuple(map(decode, labels)) for name, labels in record["declared"]}
    return PlannedRuns.of(layout, asking, outside, declared, bool(record["log"]))


def _estimates_record(question: Question, encode: Coding) -> Record:
    about, errors = question.description, question.errors
    if errors is not None and errors.shape[1] > len(errors):
        errors = np.linalg.qr(errors.T)[1].T  # the same covariance, from fewer sources
    return {
        "names": None if question.names is None else list(map(encode, question.names)),
        "labels": list(about.labels),
        "belief": about.belief,
        "rank": about.restrictions,
        "approximation": about.approximation,
        "targets": question.targets.tolist(),
        "restrictions": question.restrictions.tolist(),
        "believed": question.believed.tolist(),
        "errors": None if errors is None else errors.tolist(),
        "df": schema.stored_df(question.df),
        "has_one_rule": question.one_rule is not None,
    }


def _restored_estimates(
    record: Record, confidence: float, simultaneous: Any, decode: Coding
) -> Question:
    question = Question(
        names=None if record["names"] is None else tuple(map(decode, record["names"])),
        targets=_finite(record["targets"], "targets"),
        restrictions=_finite(record["restrictions"], "restrictions"),
        believed=_finite(record["believed"], "believed"),
        errors=None if record["errors"] is None else _finite(record["errors"], "errors"),
        df=checked_df(schema.restored_df(record["df"])),
        confidence=confidence,
        simultaneous=simultaneous,
        one_rule="contrast" if record["has_one_rule"] else None,
        description=Description(
            subject="contrasts",
            labels=tuple(record["labels"]),
            belief=record["belief"],
            restrictions=int(record["rank"]),
            approximation=record["approximation"],
        ),
    )
    size = question.targets.shape[-1] if question.names is None else len(question.names)
    shapes = question.targets.shape, question.restrictions.shape
    _require(
        shapes == ((len(record["labels"]), size), (len(question.believed), size)),
        "its matrices' shapes disagree",
    )
    return question


def _table_record(table: RhoTable) -> Record:
    spans = [
        [[stretch.high, stretch.cubics.ravel().tolist()] for stretch in span]
        for span in list(table.spans.values())
    ]
    return {"knots": table.knots.tolist(), "spans": spans}


def _restored_table(record: Record, rules: RuleSet) -> RhoTable:
    table = RhoTable(rules.df, rules.confidence, rules.lam or 0, rules.max_loss)
    table.critical_value, table.knots = rules.critical_values[0], _finite(record["knots"], "knots")
    table.spans, low = {}, NO_CORRELATION
    for span in record["spans"]:
        table.spans[low] = [
            Stretch(float(high), _finite(cubics, "cubics")) for high, cubics in span
        ]
        low = table.spans[low][-1].high
    return table
