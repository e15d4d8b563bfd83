"""Rules, plans and results for programs: as a data frame, CSV or JSON."""

from __future__ import annotations

import csv
import datetime
import importlib
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core
from .._checks import Indices
from .._data.identities import NamedColumns
from .._files.table import rows_of_column
from .._phrases import STATUSES
from .._spelling import inert, label_of, shown
from . import wording
from .captions import captions_of
from .model_description import ModelDescription
from .price import Price
from .tables import COLUMNS, P_VALUES, PlanTable, ResultTable, RuleTable, Table

_BACKENDS = ("pandas", "polars", "pyarrow")


class _Picked(NamedTuple):
    """A long column of few distinct values. A frame's library expands it far faster than a list."""

    values: list[Any]
    rows: Indices

    def as_list(self) -> list[Any]:
        return [self.values[row] for row in self.rows.tolist()]


def _numbers(result: ResultTable) -> dict[str, Any]:
    """Return each interval's estimate, ends and other figures, as flat arrays by name."""
    wording.warn_of_caveats(result)
    arrays = {} if result.about.counts is None else {"n": result.about.counts}
    arrays |= {name: result[name] for name in COLUMNS}
    shape = result["low"].shape
    return {name: np.broadcast_to(values, shape).flatten() for name, values in arrays.items()}


def _p_values(result: ResultTable) -> dict[str, Any]:
    """Return the new and the standard p-values as flat arrays, or nothing for means."""
    return {name: result[name].ravel() for name in P_VALUES if result.about.has_null}


def _footnotes(result: ResultTable) -> dict[str, Any]:
    """Return the facts about the whole analysis that a table gives as constant columns."""
    rules = result.rules
    about = result.about
    checksum = result.origin.checksum
    f_statistic = wording.f_statistic(result) if result["low"].ndim == 1 else None
    notes: dict[str, Any] = {
        "simultaneous": rules.simultaneous,
        "confidence": rules.confidence,
        "method": rules.method(),
        "f_statistic": math.nan if f_statistic is None else f_statistic,
        "sample_size_ratio_at_0": rules.width_price().at_zero,
        "max_sample_size_ratio": rules.width_price().worst,
        "adjusted_for": " + ".join([*about.blocks, *dict(about.covariates)]),
    }
    if about.variances:
        notes |= {"variances": wording.kind_of_variances(about), "approximate": False}
    notes |= about.model.constant_columns()
    notes |= {"pool": " + ".join(map(":".join, about.pooled))} if about.pooled else {}
    notes |= {"log": True} if result.is_ratio else {}
    return notes | ({"plan_checksum": checksum} if checksum else {})


def _columns(result: ResultTable, backend: str | None = None) -> dict[str, Any]:
    """Return all the columns of a frame or a CSV, in order.

    `backend` is the library of the frame.
    """
    numbers = _numbers(result)
    shape = result["low"].shape
    experiments = math.prod(shape[:-1])
    rows = math.prod(shape)
    if result.origin.statuses is not None:
        numbers["status"] = _Picked(list(STATUSES), result.origin.statuses.ravel())
    numbers |= {
        name: np.full(rows, note)
        if isinstance(note, (bool, float))
        else _Picked([note], np.zeros(rows, np.intp))
        for name, note in _footnotes(result).items()
    }
    if (is_own := result.origin.has_own_variances) is not None:
        is_own = is_own.repeat(shape[-1])
        numbers |= {
            "variances": _Picked(["pooled", "own"], is_own.astype(np.intp)),
            "approximate": is_own,
        }
    p_values = _p_values(result)
    columns: dict[str, Any] = {}
    if len(shape) > 1:
        columns["experiment"] = np.repeat(np.arange(experiments), shape[-1])
    intervals = np.tile(np.arange(shape[-1]), experiments)
    for name, levels in captions_of(result).frame:
        if name in (taken := {*numbers, *p_values, *columns}):
            while name in taken or name in result.about.factors:
                name += "_level"
        is_mixed = len(set(map(type, levels))) > 1
        columns[name] = _Picked(list(map(str, levels)) if is_mixed else levels, intervals)
    columns |= numbers
    origin = result.origin
    taken = {*columns, *p_values}
    named = origin.identities or origin.frame_index
    if any(name == "experiment" for name, _ in named):  # it takes the numbers' place
        taken.remove("experiment")
        del columns["experiment"]
    typed = origin.typed_identities if backend == origin.backend else ()
    columns = _repeated(named, typed, shape, taken) | columns | p_values
    if warnings := result.origin.warnings:
        # A batch has them only in its first row, as they would otherwise be most of a large file.
        is_repeat = np.arange(rows) > 0 if len(shape) > 1 else np.zeros(rows, bool)
        text = " ".join(f"Warning: {message}." for message in warnings)
        name = "notes_" if "notes" in columns else "notes"
        columns[name] = _Picked([text, ""], is_repeat.astype(np.intp))
    return columns


def _repeated(
    named: NamedColumns, typed: Sequence[Any], shape: tuple[int, ...], taken: set[str]
) -> dict[str, Any]:
    """Return the columns of identities, with each row's repeated for each of its intervals.

    `typed` has the same columns as series of the frame's own library, or is empty. They keep what
    NumPy cannot, such as a time zone or a list of categories.
    """
    columns: dict[str, Any] = {}
    for position, (given, values) in enumerate(named):
        name = str(given)
        while name in taken or name in columns:
            name += "_id"
        rows = np.broadcast_to(np.arange(len(values))[:, None], shape).ravel()
        if values.dtype == object and len(set(map(type, values))) > 1:
            columns[name] = list(map(str, values[rows]))
        elif typed:
            columns[name] = rows_of_column(typed[position], rows)
        else:
            columns[name] = values[rows].tolist() if values.dtype == object else values[rows]
    return columns


def to_frame(result: ResultTable, backend: str | None) -> Any:
    """Return the result as a data frame of that library, or by default of the data's own."""
    import narwhals.stable.v1 as nw

    if backend is None and result.origin.backend in _BACKENDS:
        backend = result.origin.backend
    elif backend is None:
        backend = next((name for name in _BACKENDS if importlib.util.find_spec(name)), "pandas")
    if backend not in _BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(_BACKENDS)}, not {backend!r}")
    library = _checks.optional_module(backend, "to_frame", backend)

    def expanded(name: str, column: Any) -> Any:
        if not isinstance(column, _Picked):
            return column
        distinct = nw.from_dict({name: column.values}, backend=library)[name].to_native()
        return rows_of_column(distinct, column.rows)

    columns = {name: expanded(name, each) for name, each in _columns(result, backend).items()}
    if backend == "pandas":
        # The columns are already copies, and joining them would take as long again.
        return library.DataFrame(columns, copy=False)
    return nw.from_dict(columns, backend=library).to_native()


def _inert(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        return inert(value)
    return shown(value) if isinstance(value, datetime.datetime) else value


def to_csv(result: ResultTable) -> str:
    columns = {
        name: column.as_list() if isinstance(column, _Picked) else column
        for name, column in _columns(result).items()
    }
    for name in {"p_value", "standard_p_value"} & set(columns):
        columns[name] = [None if math.isnan(p) else p for p in columns[name]]
    return csv_of(columns)


def run_sheet_csv(columns: Mapping[str, Any]) -> bytes:
    """Return a run sheet as the bytes of a CSV file that a spreadsheet will open correctly."""
    for name, values in columns.items():
        labels = {value for value in values if isinstance(value, str)}
        if len(set(map(inert, labels))) < len(labels):
            raise ValueError(f"a run sheet cannot tell the levels of {name!r} apart: rename one")
    text = f"{csv_of(columns)}\n"
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def csv_of(columns: Mapping[str, Any]) -> str:
    """Return the columns as CSV text, with any label that a spreadsheet would run made harmless."""
    out = io.StringIO()
    rows = (columns, *zip(*columns.values(), strict=True))
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return out.getvalue().removesuffix("\n")


def rule_json(rule: RuleTable) -> str:
    """Return a rule as JSON: its price, its problem, and its values at the knots."""
    knots = rule.knots
    record = _price(rule.rules, not rule.counts) | {
        "min_coverage": rule.min_coverage(),
        "loadings": rule.loadings.tolist(),
        "scales": rule.scales.tolist(),
        "knots": knots.tolist(),
        "b": rule.b(knots).tolist(),
        "s": rule.s(knots).tolist(),
        "outcome": ModelDescription().json_fields(1)["outcome"],
    }
    return _json(record)


def intervals_json(result: ResultTable) -> str:
    """Return a result as JSON. Many experiments have all their records in one list."""
    origin = result.origin
    arrays = _numbers(result) | _p_values(result)
    columns = {name: values.tolist() for name, values in arrays.items()}
    if (is_own := origin.has_own_variances) is not None:
        columns["variances"] = (
            np.where(is_own, "own", "pooled").repeat(len(result.about.labels)).tolist()
        )
    if origin.statuses is not None:
        names = [name for name, _ in origin.identities]
        keys = zip(
            *(map(shown, map(label_of, values)) for _, values in origin.identities), strict=True
        )
        by = [dict(zip(names, key, strict=True)) for key in keys for _ in result.about.labels]
        statuses = [STATUSES[code] for code in origin.statuses.ravel()]
        records = _records(result, {"by": by} | columns | {"status": statuses}, len(result["low"]))
        return _json(_question(result, 1) | {"by": names} | records)
    if result["low"].ndim > 1:
        experiments = math.prod(result["low"].shape[:-1])
        numbers = {"experiment": np.arange(experiments).repeat(len(result.about.labels)).tolist()}
        return _json(_question(result, 1) | _records(result, numbers | columns, experiments))
    observed = {
        "sigma": result["sigma"],
        "statistic": result["shared_statistic"],
        "f_statistic": wording.f_statistic(result),
        "sample_size_ratio": result["sample_size_ratio"],
        "departures": origin.departures,
    }
    return _json(_question(result, result["sigma"]) | observed | _records(result, columns))


def plan_json(plan: PlanTable, more: dict[str, Any]) -> str:
    """Return a plan as JSON, with the fields in `more`.

    Its errors and half-widths are multiples of σ.
    """
    counts = {} if plan.about.counts is None else {"n": plan.about.counts}
    return _json(
        _question(plan, 1) | more | _records(plan, counts | plan.figures | {"df": plan.rules.dfs})
    )


def _price(rules: Price, has_null: bool) -> dict[str, Any]:
    """Return the JSON fields for the level, the tuning, and what the rules gain and cost."""
    width = rules.width_price()
    power = rules.power_ratios(wording.USUAL_POWER) if has_null else None
    df = int(rules.df) if rules.df.is_integer() else rules.df
    return {
        "version": _core.VERSION,
        "confidence": rules.confidence,
        "df": None if math.isinf(df) else df,
        "critical_value": rules.critical_values[0]
        if len(set(rules.critical_values)) == 1
        else None,
        "lam": rules.lam,
        "r": rules.r,
        "sample_size_ratio_at_0": None if math.isnan(width.at_zero) else width.at_zero,
        "max_sample_size_ratio": width.worst,
        "max_loss": rules.max_loss,
        "cost_range": width.costly and [None if math.isinf(end) else end for end in width.costly],
        "power_ratio_at_0": power and power.at_zero,
        "max_power_ratio": power and power.worst,
        "max_one_sided_error": wording.one_sided_error(rules),
    }


def _question(report: Table, sigma: float) -> dict[str, Any]:
    """Return the JSON fields that a plan and its results share."""
    about = report.about
    rules = report.rules
    of_model = about.model.json_fields(sigma)
    of_model["outcome"] |= {"variances": wording.kind_of_variances(about)}
    return (
        _price(rules, about.has_null)
        | {
            "far_sample_size_ratio": rules.width_price().far,
            "simultaneous": rules.simultaneous,
            "method": rules.method(),
            "restrictions": about.restrictions,
            "prior": about.effects[0] if len(about.effects) == 1 else about.effects,
            "pool": about.pooled,
            "blocks": about.blocks,
            "covariates": dict(about.covariates),
            "average": about.averaged,
            "unit": about.units,
            "log": report.is_ratio,
            "notes": [*about.notes, *report.origin.notes, *wording.warnings_given(report)],
            "checksum": report.origin.checksum,
            "warning": wording.shortfall(rules),
        }
        | of_model
    )


def _records(report: Table, columns: dict[str, Any], experiments: int = 1) -> dict[str, Any]:
    """Return the JSON list with a record for each interval, under the key that its subject has."""
    captions = captions_of(report)
    records = [
        names | {name: values[i] for name, values in columns.items()}
        for i, names in enumerate(captions.json_records * experiments)
    ]
    return captions.json_fields | {captions.json_key: records}


def _json(record: dict[str, Any]) -> str:
    return json.dumps(_with_nulls(record), indent=2, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    """Return the value with None for each infinity or NaN in it, as JSON has neither."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
