"""Rules, plans and results as JSON."""

from __future__ import annotations

import json
import math
from typing import Any

from .. import _core
from . import data, wording
from .records import Facts, IntervalNumbers, PlanNumbers, Price, RuleFacts


def of_rule(rule: RuleFacts) -> str:
    intervals = len(rule.loadings)
    record = _price(rule.price, intervals, intervals == 1) | {
        "min_coverage": rule.min_coverage,
        "loadings": rule.loadings.tolist(),
        "scales": rule.scales.tolist(),
        "knots": rule.knots.tolist(),
        "b": rule.b.tolist(),
        "s": rule.s.tolist(),
    }
    return _text(record)


def of_intervals(facts: Facts, numbers: IntervalNumbers) -> str:
    observed = {
        "sigma": float(numbers.sigma),
        "statistic": None if facts.has_own_rules else float(numbers.statistic),
        "f_statistic": wording.f_statistic(facts, numbers),
        "sample_size_ratio": float(numbers.sample_size_ratio),
        "departures": facts.origin.departures,
    }
    columns = {name: values.tolist() for name, values in data.fields(facts, numbers).items()}
    return _text(_question(facts) | observed | _records(facts, columns))


def of_plan(facts: Facts, numbers: PlanNumbers, more: dict[str, Any]) -> str:
    """Its errors and half-widths are multiples of σ."""
    columns = {
        "n": facts.about.counts,
        "se": numbers.se,
        "rho": numbers.rho,
        "half_width": numbers.half_width,
        "standard_half_width": numbers.standard_half_width,
    }
    known = {name: values for name, values in columns.items() if values is not None}
    return _text(_question(facts) | more | _records(facts, known))


def _price(price: Price, intervals: int, has_null: bool) -> dict[str, Any]:
    level, width, power = price.level, price.width(), wording.power_price(price, has_null)
    df = int(level.df) if level.df.is_integer() else level.df
    return {
        "version": _core.VERSION,
        "confidence": level.confidence,
        "df": None if math.isinf(df) else df,
        "critical_value": level.critical_value,
        "lam": price.lam,
        "r": price.r,
        "sample_size_ratio_at_0": None if math.isnan(width.at_zero) else width.at_zero,
        "max_sample_size_ratio": width.worst,
        "max_loss": price.max_loss,
        "cost_range": width.costly and [None if math.isinf(end) else end for end in width.costly],
        "power_ratio_at_0": power and power.at_zero,
        "max_power_ratio": power and power.worst,
        "max_one_sided_error": wording.one_sided_error(price, intervals),
    }


def _question(facts: Facts) -> dict[str, Any]:
    """The fields that need no response."""
    about, price = facts.about, facts.price
    return _price(price, len(about.labels), facts.captions.has_null) | {
        "far_sample_size_ratio": price.width().far,
        "simultaneous": price.simultaneous,
        "method": wording.method(facts),
        "restrictions": about.restrictions,
        "prior": about.effects[0] if len(about.effects) == 1 else about.effects,
        "blocks": about.blocks,
        "covariates": dict(about.covariates),
        "average": about.averaged,
        "unit": about.units,
        "log": facts.is_ratio,
        "notes": about.notes,
        "checksum": facts.origin.checksum,
        "warning": wording.shortfall(price),
    }


def _records(facts: Facts, columns: dict[str, Any]) -> dict[str, Any]:
    captions = facts.captions
    records = [
        names | {name: values[i] for name, values in columns.items()}
        for i, names in enumerate(captions.json_records)
    ]
    return captions.json_fields | {captions.json_key: records}


def _text(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=2, allow_nan=False)
