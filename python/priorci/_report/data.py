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
from .records import IntervalFacts, IntervalNumbers, Level, RuleFacts, TradeOff
from .summary import shortfall, warn_of_shortfall

_BACKENDS = ("pandas", "polars", "pyarrow")
_HARMLESS = re.compile(r"[-+]([0-9]*[.,]?[0-9]+)?")


def _fields(facts: IntervalFacts, numbers: IntervalNumbers) -> dict[str, Any]:
    warn_of_shortfall(facts)
    counts = facts.about.counts
    arrays = {} if counts is None else {"n": np.broadcast_to(counts, facts.shape)}
    arrays |= {
        "estimate": numbers.estimate,
        "low": numbers.low,
        "high": numbers.high,
        "standard_low": numbers.standard_low,
        "standard_high": numbers.standard_high,
    }
    return {name: values.flatten() for name, values in arrays.items()}


def _columns(facts: IntervalFacts, values: IntervalNumbers) -> dict[str, Any]:
    about, numbers = facts.about, _fields(facts, values)
    experiments = math.prod(facts.shape[:-1])
    columns: dict[str, Any] = {}
    if len(facts.shape) > 1:
        columns["experiment"] = np.repeat(np.arange(experiments), len(about.labels))
    if about.subject == "contrasts":
        columns["target"] = list(about.labels) * experiments
    for k, name in enumerate(about.factors):
        if name in numbers:
            while name in numbers or name in about.factors:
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
    about, fields = facts.about, _fields(facts, numbers)
    cells = [
        {"levels": dict(zip(about.factors, map(str, label), strict=True))}
        | {name: values[i].item() for name, values in fields.items()}
        for i, label in enumerate(about.labels)
    ]
    record = _about_rule(facts.level, facts.trade_off) | {
        "sigma": float(numbers.sigma),
        "statistic": float(numbers.statistic),
        "sample_size_ratio": float(numbers.sample_size_ratio),
        "prior": about.effects[0],
        "warning": shortfall(facts),
        "cells": cells,
    }
    return json.dumps(record, indent=2, allow_nan=False)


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
