"""Results as a table for programs: a data frame, or CSV."""

from __future__ import annotations

import csv
import datetime
import importlib.util
import io
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._text.level_names import shown
from . import wording
from .plain import printable
from .records import Facts, IntervalNumbers

_BACKENDS = ("pandas", "polars", "pyarrow")
_HARMLESS = re.compile(r"[-+]([0-9]*[.,]?[0-9]+)?")
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")


def fields(facts: Facts, numbers: IntervalNumbers) -> dict[str, Any]:
    """The numbers of every interval, as flat arrays."""
    wording.warn_of_caveats(facts)
    counts = facts.about.counts
    arrays = {} if counts is None else {"n": np.broadcast_to(counts, numbers.low.shape)}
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


def _footnotes(facts: Facts, numbers: IntervalNumbers) -> dict[str, Any]:
    """A table has nowhere else for them, so each is a constant column."""
    price, about = facts.price, facts.about
    notes: dict[str, Any] = {}
    if facts.has_own_rules:
        notes["simultaneous"] = price.simultaneous
    if facts.has_own_rules and numbers.low.ndim == 1:
        f_statistic = wording.f_statistic(facts, numbers)
        notes |= {
            "confidence": price.level.confidence,
            "method": wording.method(facts),
            "f_statistic": math.nan if f_statistic is None else f_statistic,
            "sample_size_ratio_at_0": price.width().at_zero,
            "max_sample_size_ratio": price.width().worst,
            "adjusted_for": " + ".join([*about.blocks, *dict(about.covariates)]),
        }
    notes |= {"log": True} if facts.is_ratio else {}
    return notes | ({"plan_checksum": facts.origin.checksum} if facts.origin.checksum else {})


def _columns(facts: Facts, values: IntervalNumbers) -> dict[str, Any]:
    numbers, shape = fields(facts, values), values.low.shape
    experiments, rows = math.prod(shape[:-1]), math.prod(shape)
    numbers |= {
        name: np.full(rows, note) if isinstance(note, (bool, float)) else [note] * rows
        for name, note in _footnotes(facts, values).items()
    }
    columns: dict[str, Any] = {}
    if len(shape) > 1:
        columns["experiment"] = np.repeat(np.arange(experiments), shape[-1])
    for name, levels in facts.captions.frame:
        if name in numbers or name in columns:
            while name in numbers or name in columns or name in facts.about.factors:
                name += "_level"
        is_mixed = len(set(map(type, levels))) > 1
        columns[name] = (list(map(str, levels)) if is_mixed else levels) * experiments
    return columns | numbers


def to_frame(facts: Facts, numbers: IntervalNumbers, backend: str | None) -> Any:
    import narwhals.stable.v1 as nw

    if backend is None and facts.origin.backend in _BACKENDS:
        backend = facts.origin.backend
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
    value = f"'{value}" if is_formula and not _HARMLESS.fullmatch(value) else value
    if isinstance(value, str):  # and a terminal would obey a control character
        return _CONTROL.sub(lambda found: printable(found[0]), value)
    return shown(value) if isinstance(value, datetime.datetime) else value


def to_csv(facts: Facts, numbers: IntervalNumbers) -> str:
    return csv_of(_columns(facts, numbers))


def csv_of(columns: Mapping[str, Any], is_inert: bool = True) -> str:
    """A sheet that is to be read back must keep its labels as they were typed."""
    out = io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(out, lineterminator="\n").writerows(
        map(_inert, row) if is_inert else row for row in rows
    )
    return out.getvalue().removesuffix("\n")
