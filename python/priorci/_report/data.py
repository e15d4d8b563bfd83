"""Results for programs: a data frame, CSV and JSON."""

from __future__ import annotations

import csv
import importlib.util
import io
import json
import math
import re
from typing import Any

import numpy as np

from .. import _checks
from .._description import Description
from . import wording
from .records import IntervalFacts, IntervalNumbers, Level, RuleFacts, TradeOff

_BACKENDS = ("pandas", "polars", "pyarrow")
_HARMLESS = re.compile(r"[-+]([0-9]*[.,]?[0-9]+)?")


def _fields(facts: IntervalFacts, numbers: IntervalNumbers) -> dict[str, Any]:
    wording.warn_of_shortfall(facts)
    counts = facts.about.counts
    arrays = {} if counts is None else {"n": np.broadcast_to(counts, facts.shape)}
    arrays |= {
        "estimate": numbers.estimate,
        "low": numbers.low,
        "high": numbers.high,
        "standard_low": numbers.standard_low,
        "standard_high": numbers.standard_high,
    }
    if numbers.se is not None and numbers.rho is not None:
        arrays |= {"se": numbers.se, "rho": numbers.rho, "statistic": numbers.statistic}
    return {name: values.flatten() for name, values in arrays.items()}


def _footnotes(facts: IntervalFacts, numbers: IntervalNumbers) -> dict[str, Any]:
    """A table has nowhere else for them, so each is a constant column. One rule's has none."""
    family = facts.family
    if not facts.has_own_rules:
        return {}
    if len(facts.shape) > 1:
        return {"simultaneous": family.simultaneous}
    return {
        "simultaneous": family.simultaneous,
        "confidence": family.level.confidence,
        "method": wording.method(facts),
        "f_statistic": wording.f_statistic(facts.about, numbers),
        "sample_size_ratio_at_0": family.trade_off.at_zero,
        "max_sample_size_ratio": family.trade_off.worst,
        "adjusted_for": " + ".join([*facts.about.blocks, *dict(facts.about.covariates)]),
    }


def _columns(facts: IntervalFacts, values: IntervalNumbers) -> dict[str, Any]:
    about, numbers = facts.about, _fields(facts, values)
    experiments, rows = math.prod(facts.shape[:-1]), math.prod(facts.shape)
    numbers |= {
        name: np.full(rows, own) if isinstance(own, (bool, float)) else [own] * rows
        for name, own in _footnotes(facts, values).items()
    }
    columns: dict[str, Any] = {}
    if len(facts.shape) > 1:
        columns["experiment"] = np.repeat(np.arange(experiments), len(about.labels))
    if about.subject == "contrasts":
        columns["target"] = list(about.labels) * experiments
    pair = ("first", "second") if about.compared is not None else ()
    for k, name in enumerate((*pair, *about.other_factors)):
        if name in numbers or name in columns:
            while name in numbers or name in columns or name in about.factors:
                name += "_level"
        levels = [label[k] for label in about.labels]
        is_mixed = len(set(map(type, levels))) > 1
        columns[name] = (list(map(str, levels)) if is_mixed else levels) * experiments
    return columns | numbers


def to_frame(facts: IntervalFacts, numbers: IntervalNumbers, backend: str | None) -> Any:
    import narwhals.stable.v1 as nw

    if backend is None and facts.about.backend in _BACKENDS:
        backend = facts.about.backend
    elif backend is None:
        backend = next((name for name in _BACKENDS if importlib.util.find_spec(name)), "pandas")
    if backend not in _BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(_BACKENDS)}, not {backend!r}")
    library = _checks.optional_module(backend, "to_frame", backend)
    return nw.from_dict(_columns(facts, numbers), backend=library).to_native()


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    if isinstance(value, np.generic):
        return value.item()
    is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula and not _HARMLESS.fullmatch(value) else value


def to_csv(facts: IntervalFacts, numbers: IntervalNumbers) -> str:
    columns, out = _columns(facts, numbers), io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(out, lineterminator="\n").writerows([_inert(value) for value in row] for row in rows)
    return out.getvalue().removesuffix("\n")


def _about_rule(level: Level, trade: TradeOff) -> dict[str, Any]:
    df = int(level.df) if level.df.is_integer() else level.df
    return {
        "confidence": level.confidence,
        "df": None if math.isinf(df) else df,
        "critical_value": level.critical_value,
        "lam": trade.lam,
        "r": trade.r,
        "sample_size_ratio_at_0": trade.at_zero,
        "max_sample_size_ratio": trade.worst,
        "max_loss": trade.max_loss,
        "cost_range": trade.costly and [None if math.isinf(end) else end for end in trade.costly],
    }


def intervals_json(facts: IntervalFacts, numbers: IntervalNumbers) -> str:
    about, family, fields = facts.about, facts.family, _fields(facts, numbers)
    records = [
        _levels(about, label) | {name: values[i].item() for name, values in fields.items()}
        for i, label in enumerate(about.labels)
    ]
    record = _about_rule(family.level, family.trade_off) | {
        "far_sample_size_ratio": family.far_ratio,
        "simultaneous": family.simultaneous,
        "method": wording.method(facts),
        "sigma": float(numbers.sigma),
        "statistic": None if facts.has_own_rules else float(numbers.statistic),
        "f_statistic": wording.f_statistic(about, numbers),
        "restrictions": about.restrictions,
        "sample_size_ratio": float(numbers.sample_size_ratio),
        "prior": about.effects[0] if len(about.effects) == 1 else about.effects,
        "blocks": about.blocks,
        "covariates": dict(about.covariates),
        "warning": wording.shortfall(facts),
    }
    record |= (
        {"cells": records}
        if about.compared is None
        else {"of": about.compared, "comparisons": records}
    )
    return json.dumps(record, indent=2, allow_nan=False)


def _levels(about: Description, label: tuple[Any, ...]) -> dict[str, Any]:
    names = list(map(str, label))
    pair = {} if about.compared is None else {"first": names.pop(0), "second": names.pop(0)}
    return pair | {"levels": dict(zip(about.other_factors, names, strict=True))}


def rule_json(rule: RuleFacts) -> str:
    record = _about_rule(rule.level, rule.trade_off) | {
        "min_coverage": rule.min_coverage,
        "loadings": rule.loadings.tolist(),
        "scales": rule.scales.tolist(),
        "knots": rule.knots.tolist(),
        "b": rule.b.tolist(),
        "s": rule.s.tolist(),
    }
    return json.dumps(record, indent=2, allow_nan=False)
