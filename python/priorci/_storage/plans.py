"""A plan's design and question as the record that its file and its pickle hold.

See docs/reference.md, "Saved plans". An experiment's matrices are worked out again from its runs.
"""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array, Indices
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout, Term, check_cells, checked_levels
from .._design.noise import Noise
from .._design.outcomes import Poisson, restored_outcome
from .._models.experiment import Experiment
from .._models.question import Question
from .._report.description import Description
from .formats import Record, restored_df, stored_df

Coding = Callable[[Any], Any]  # of a level or a name, which JSON may have no type for

# A datetime is also a date, so it comes first.
_BY_ISO_TEXT: dict[str, Any] = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}
_MICROSECOND = datetime.timedelta(microseconds=1)


def require(condition: Any, fault: str) -> None:
    """Refuse a stored record, for that fault, unless the condition holds."""
    if not condition:
        raise ValueError(fault)


def _require_text(names: list[Any]) -> None:
    require(all(isinstance(name, str) for name in names), "a name in it is not text")


def checked_positions(values: Any, count: int) -> Indices:
    """Return stored positions as an array, once each is shown to be from 0 to `count` − 1."""
    codes = np.array(values, np.intp)
    require(
        codes.ndim == 1 and ((codes >= 0) & (codes < count)).all(), "a position is out of range"
    )
    return codes


def checked_finite(values: Any, name: str) -> Array:
    array = _checks.floats(values, name)
    require(np.isfinite(array).all(), f"{name} must be finite")
    return array


def experiment_record(experiment: Experiment, estimands: Estimands, encode: Coding) -> Record:
    """Return an experiment's runs, choices and question as plain values.

    `encode` is applied to each label.
    """
    layout = experiment.layout
    design = experiment.design
    outside = experiment.outside
    labels = layout.row_labels
    term = layout.variance_term
    return {
        "outcome": design.outcome._record(encode),
        "pooled": list(map(list, layout.pooled)),
        "weights": None if layout.weights is None else layout.weights.tolist(),
        "variance_term": term and [term.name, term.codes.tolist(), list(term.labels)],
        "unreplicated_dispersion": design.unreplicated_dispersion,
        "factors": list(layout.factors),
        "levels": [list(map(encode, levels)) for levels in layout.levels],
        "declared": [[name, list(map(encode, levels))] for name, levels in design.declared.items()],
        "cells": layout.cells.tolist(),
        "blocks": [[term.name, term.codes.tolist()] for term in layout.terms],
        "random": [[term.name, term.codes.tolist(), term.sd] for term in layout.random],
        "groupings": [
            [name, [list(map(encode, labels)), codes.tolist()]]
            for name, (labels, codes) in layout.groupings.items()
        ],
        "covariates": [
            [name, None if x is None else x.tolist()] for name, x in layout.covariates.items()
        ],
        "units": list(layout.units),
        "run_of_row": None if layout.run_of_row is None else layout.run_of_row.tolist(),
        "row_labels": None
        if labels is None or _labels.is_default(labels)
        else list(map(encode, labels)),
        "response": list(design.response),
        "sigma": outside.sigma if outside else None,
        "sigma_df": stored_df(outside.df) if outside else None,
        "log": design.log,
        "incomplete": design.allows_empty_cells,
        "subject": estimands.subject,
        "effects": list(map(list, estimands.effects)),
        "averaged": list(estimands.averaged),
        "compared": list(estimands.compared),
        "control": estimands.control,
        "contrasts": [[name, list(weights)] for name, weights in estimands.contrasts],
    }


def restored_experiment(
    record: Record, confidence: float, simultaneous: Any, decode: Coding
) -> tuple[Design, Layout, Estimands]:
    """Return the design, layout and estimands in a record, or refuse it as inconsistent."""
    levels = tuple(tuple(map(decode, labels)) for labels in record["levels"])
    named = (
        name
        for field in ("blocks", "covariates", "declared", "contrasts", "random", "groupings")
        for name, *_ in record[field]
    )
    _require_text([*record["factors"], *record["units"], *record["response"], *named])
    require(len(record["factors"]) == len(levels), "its factors and their levels disagree")
    for name, labels in zip(record["factors"], levels, strict=True):
        checked_levels({name: labels})
    subject = "named contrasts" if record["contrasts"] else "comparisons"
    require(
        record["subject"] == (subject if record["compared"] else "cell means"),
        "its subject is not its question's",
    )
    check_cells([len(labels) for labels in levels])
    cells = checked_positions(record["cells"], count := math.prod(map(len, levels)))

    def by_run(codes: Any, count: int) -> Indices:
        require(len(codes) == len(cells), "its columns differ in length")
        return checked_positions(codes, count)

    def term(name: str, codes: Any, sd: float = 1.0) -> Term:
        require(0 <= sd < math.inf, "a standard deviation is out of range")
        return Term(name, by_run(codes, len(cells)), max(codes) + 1, sd)

    outcome = restored_outcome(record["outcome"], decode)
    weights = None
    if record["weights"] is not None:
        weights = checked_finite(record["weights"], "weights")
        require(weights.shape == cells.shape and weights.min() > 0, "its weights are not its runs'")
    variance_term = None
    if record["variance_term"]:
        name, codes, names = record["variance_term"]
        _require_text([name, *names])
        variance_term = dataclasses.replace(term(name, codes), labels=tuple(names))
        require(len(set(codes)) == len(names) == variance_term.count, "a level has no label")
    require(bool(variance_term) == bool(outcome._variance_term), "its outcome is not its layout's")
    pooled = tuple(
        tuple(checked_positions(effect, len(levels)).tolist()) for effect in record["pooled"]
    )
    require(all(len(set(effect)) > 1 for effect in pooled), "a pooled effect is no interaction")
    layout = Layout(
        pooled=pooled,
        variance_term=variance_term,
        weights=weights,
        factors=tuple(record["factors"]),
        levels=levels,
        cells=cells,
        counts=np.bincount(cells, minlength=count),
        terms=tuple(term(*stored) for stored in record["blocks"]),
        random=tuple(term(*stored) for stored in record["random"]),
        groupings={
            name: (list(map(decode, labels)), by_run(codes, len(labels)))
            for name, (labels, codes) in record["groupings"]
        },
        covariates={
            name: None if x is None else checked_finite(x, name) for name, x in record["covariates"]
        },
        units=tuple(record["units"]),
        run_of_row=None
        if record["run_of_row"] is None
        else checked_positions(record["run_of_row"], len(cells)),
        row_labels=record["row_labels"] and list(map(decode, record["row_labels"])),
    )

    def factors(positions: Any) -> tuple[int, ...]:
        return tuple(checked_positions(positions, len(levels)).tolist())

    estimands = Estimands(
        subject=record["subject"],
        effects=tuple(map(factors, record["effects"])),
        confidence=confidence,
        simultaneous=simultaneous,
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
            _checks.degrees_of_freedom(restored_df(record["sigma_df"])),
        )
    declared = {name: tuple(map(decode, labels)) for name, labels in record["declared"]}
    design = Design(
        factors=layout.factors,
        response=tuple(record["response"]),
        declared=declared,
        allows_empty_cells=bool(record["incomplete"]),
        log=bool(record["log"]),
        outside=outside,
        outcome=outcome,
        pooled=pooled,
        unreplicated_dispersion=1.0
        if record["unreplicated_dispersion"] and isinstance(outcome, Poisson)
        else None,
    )
    return design.for_layout(layout), layout, estimands


def estimates_record(question: Question, encode: Coding) -> Record:
    """Return a question about estimates as plain values, with its matrices as lists of rows."""
    about = question.description
    root = question.root
    if root is not None and root.shape[1] > len(root):
        root = np.linalg.qr(root.T)[1].T  # the same covariance, from fewer sources
    return {
        "names": None if question.names is None else list(map(encode, question.names)),
        "labels": list(about.labels),
        "belief": about.belief,
        "rank": about.restrictions,
        "approximation": about.approximation,
        "targets": question.targets.tolist(),
        "restrictions": question.restrictions.tolist(),
        "believed": question.believed.tolist(),
        "errors": None if root is None else root.tolist(),
        "df": stored_df(question.df),
        "has_one_rule": question.one_rule is not None,
    }


def restored_estimates(
    record: Record, confidence: float, simultaneous: Any, decode: Coding
) -> Question:
    """Return the question in such a record, or refuse one that is inconsistent."""
    _require_text([*record["labels"], record["belief"], record["approximation"] or ""])
    question = Question(
        names=None if record["names"] is None else tuple(map(decode, record["names"])),
        targets=checked_finite(record["targets"], "targets"),
        restrictions=checked_finite(record["restrictions"], "restrictions"),
        believed=checked_finite(record["believed"], "believed"),
        root=None if record["errors"] is None else checked_finite(record["errors"], "errors"),
        df=_checks.degrees_of_freedom(restored_df(record["df"])),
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
    require(
        shapes == ((len(record["labels"]), size), (len(question.believed), size)),
        "its matrices' shapes disagree",
    )
    return question


def label_to_json(label: Any) -> Any:
    """Return a level or a name as JSON can hold it, with its type if JSON lacks that.

    A label of an unknown type is stored as its text, by which it will still be matched.
    """
    if isinstance(label, (np.number, np.bool_, np.str_)):
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": str(label)}
    if isinstance(label, (str, int, float)):
        return label
    if isinstance(label, tuple):
        return {"tuple": list(map(label_to_json, label))}
    if isinstance(label, decimal.Decimal):
        return {"decimal": str(label)}
    if isinstance(label, datetime.timedelta):
        return {"microseconds": label // _MICROSECOND}
    kinds = (name for name, kind in _BY_ISO_TEXT.items() if isinstance(label, kind))
    return {name: label.isoformat()} if (name := next(kinds, None)) else str(label)


def label_from_json(stored: Any) -> Any:
    """Return the label that `label_to_json` stored."""
    if not isinstance(stored, dict):
        require(isinstance(stored, (str, int, float)), "a label in it is not text or a number")
        return stored
    ((kind, value),) = stored.items()
    readers: dict[str, Any] = {
        "float": float,
        "decimal": decimal.Decimal,
        "tuple": lambda items: tuple(map(label_from_json, items)),
        "microseconds": lambda count: count * _MICROSECOND,
    }
    return readers[kind](value) if kind in readers else _BY_ISO_TEXT[kind].fromisoformat(value)
