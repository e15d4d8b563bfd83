"""Results for programs: a data frame, CSV and JSON."""

from __future__ import annotations

import csv
import importlib.util
import io
import json
import math
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks

if TYPE_CHECKING:
    from .._intervals import Intervals
    from .._rule import Rule

_BACKENDS = ("pandas", "polars", "pyarrow")
_HARMLESS = re.compile(r"[-+]([0-9]*[.,]?[0-9]+)?")


def _numbers(result: Intervals) -> dict[str, Any]:
    counts, standard = result.rule.problem._replicates, result.standard
    arrays = {} if counts is None else {"n": np.broadcast_to(counts, result.low.shape)}
    arrays |= {
        "estimate": result.estimate,
        "low": result.low,
        "high": result.high,
        "standard_low": standard.low,
        "standard_high": standard.high,
    }
    return {name: values.flatten() for name, values in arrays.items()}


def _columns(result: Intervals) -> dict[str, Any]:
    about, numbers = result._description, _numbers(result)
    experiments = math.prod(result.low.shape[:-1])
    columns: dict[str, Any] = {}
    if result.low.ndim > 1:
        columns["experiment"] = np.repeat(np.arange(experiments), len(about.labels))
    if not about.factors:
        columns["target"] = list(about.labels) * experiments
    for k, name in enumerate(about.factors):
        if name in numbers:
            while name in numbers or name in about.factors:
                name += "_level"
        levels = [label[k] for label in about.labels]
        is_mixed = len(set(map(type, levels))) > 1
        columns[name] = (list(map(str, levels)) if is_mixed else levels) * experiments
    return columns | numbers


def to_frame(result: Intervals, backend: str | None) -> Any:
    import narwhals as nw

    if backend is None and result._description.backend in _BACKENDS:
        backend = result._description.backend
    elif backend is None:
        backend = next((name for name in _BACKENDS if importlib.util.find_spec(name)), "pandas")
    if backend not in _BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(_BACKENDS)}, not {backend!r}")
    library = _checks.optional_module(backend, "to_frame", backend)
    return nw.from_dict(_columns(result), backend=library).to_native()


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    if isinstance(value, np.generic):
        return value.item()
    is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula and not _HARMLESS.fullmatch(value) else value


def to_csv(result: Intervals) -> str:
    columns, out = _columns(result), io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(out, lineterminator="\n").writerows([_inert(value) for value in row] for row in rows)
    return out.getvalue().removesuffix("\n")


def _about_rule(rule: Rule) -> dict[str, Any]:
    problem = rule.problem
    df = int(problem.df) if problem.df.is_integer() else problem.df
    return {
        "confidence": problem.confidence,
        "df": None if math.isinf(df) else df,
        "critical_value": problem.critical_value,
        "lam": rule.lam,
        "r": rule.r,
        "sample_size_ratio_at_0": rule.sample_size_ratio(0),
        "max_sample_size_ratio": rule.max_sample_size_ratio().value,
    }


def intervals_json(result: Intervals) -> str:
    about, numbers = result._description, _numbers(result)
    cells = [
        {"levels": dict(zip(about.factors, map(str, label), strict=True))}
        | {name: values[i].item() for name, values in numbers.items()}
        for i, label in enumerate(about.labels)
    ]
    record = _about_rule(result.rule) | {
        "sigma": result.sigma,
        "statistic": result.statistic,
        "sample_size_ratio": result.sample_size_ratio,
        "prior": [about.factors[k] for k in result.rule.problem._effect or ()],
        "cells": cells,
    }
    return json.dumps(record, indent=2, allow_nan=False)


def rule_json(rule: Rule) -> str:
    record = _about_rule(rule) | {
        "min_coverage": rule.min_coverage().value,
        "loadings": rule.problem.loadings.tolist(),
        "scales": rule.problem.scales.tolist(),
        "knots": rule.knots.tolist(),
        "b": rule.b(rule.knots).tolist(),
        "s": rule.s(rule.knots).tolist(),
    }
    return json.dumps(record, indent=2, allow_nan=False)
