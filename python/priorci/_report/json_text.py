"""Rules, plans and results as JSON. Each interval's record is on a line of its own."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from .. import _core
from .._checks import Indices
from .._spelling import label_of, shown
from . import wording
from .captions import captions_of
from .columns import Picked, Rows, numbers, p_values, statuses
from .lines import lines_of
from .model_description import ModelDescription
from .price import Price
from .tables import PlanTable, ResultTable, RuleTable, Table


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


def intervals_json(result: ResultTable, response: str | None = None) -> str:
    """Return a result as JSON. Many experiments have all their records in one list."""
    origin, rows = result.origin, Rows.of(result)
    is_one = origin.statuses is None and result["low"].ndim == 1
    fields = ({"response": response} if response else {}) | _question(
        result, result["sigma"] if is_one else 1
    )
    columns = numbers(result, rows) | p_values(result, rows)
    if (is_own := origin.has_own_variances) is not None:
        columns["variances"] = Picked(["pooled", "own"], is_own[rows.experiments].astype(np.intp))
    columns |= statuses(result, rows)
    names = [str(name) for name, _ in origin.identities]
    if origin.statuses is not None:
        keys = {
            name: Picked(
                [None if (label := label_of(v)) is None else shown(label) for v in values],
                rows.experiments,
            )
            for name, (_, values) in zip(names, origin.identities, strict=True)
        }
        if result.about.subject != "subgroups":
            keys = {"group" if origin.groups else "by": keys}  # type: ignore[dict-item]
        by = names[: origin.groups.keys] if origin.groups else names
        return _with_records(result, fields | {"by": by}, keys | columns, rows.intervals)
    if not is_one:
        columns = {"experiment": rows.experiments} | columns
        return _with_records(result, fields, columns, rows.intervals)
    observed = {
        "sigma": result["sigma"],
        "statistic": result["shared_statistic"],
        "f_statistic": wording.f_statistic(result),
        "sample_size_ratio": result["sample_size_ratio"],
        "departures": origin.departures,
    }
    return _with_records(result, fields | observed, columns, rows.intervals)


def plan_json(plan: PlanTable, more: dict[str, Any]) -> str:
    """Return a plan as JSON, with the fields in `more`.

    Its errors and half-widths are multiples of σ.
    """
    counts = {} if plan.about.counts is None else {"n": plan.about.counts}
    columns = {
        name: np.array(values)
        for name, values in (counts | plan.figures | {"df": plan.rules.dfs}).items()
    }
    return _with_records(
        plan, _question(plan, 1) | more, columns, np.arange(len(plan.about.labels))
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


def _with_records(
    report: Table, fields: dict[str, Any], columns: dict[str, Any], intervals: Indices
) -> str:
    """Return those fields, and then a record for each row, under the key that its subject has."""
    captions = captions_of(report)
    pieces = _pieces(columns)
    if captions.json_records:
        names = [_Written(_value(record)[1:-1]) for record in captions.json_records]
        pieces[1:1] = [Picked(names, intervals), ", "]
    records = ",\n".join(lines_of(["    ", *pieces], len(intervals), _value, ",\n"))
    start = _json(fields | captions.json_fields).removesuffix("\n}")
    return "".join([start, f',\n  "{captions.json_key}": [\n', records, "\n  ]\n}"])


def _pieces(columns: dict[str, Any]) -> list[Any]:
    """Return the pieces of a record that has those fields, any of which may have its own."""
    pieces: list[Any] = ["{"]
    for name, column in columns.items():
        pieces.append(f"{', ' * (len(pieces) > 1)}{json.dumps(name)}: ")
        pieces += _pieces(column) if isinstance(column, dict) else [column]
    return [*pieces, "}"]


class _Written(str):
    """Text that is JSON already."""


def _value(value: Any) -> str:
    return value if isinstance(value, _Written) else json.dumps(_with_nulls(value))


def _json(record: dict[str, Any]) -> str:
    return json.dumps(_with_nulls(record), indent=2, allow_nan=False)


def _with_nulls(value: Any) -> Any:
    """Return the value with None for each infinity or NaN in it, as JSON has neither."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
