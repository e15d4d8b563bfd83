"""A result to its pickled record and back. The record's fields are fixed in _storage/schema.py."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from .._question.description import Description
from .._report.records import Origin
from .._rules.rule_data import RuleData
from .._rules.rule_set import RuleSet
from .._storage import schema
from . import arrays, inputs
from .arrays import INPUTS, SIGMA
from .parts import Parts


def record_of(parts: Parts, public_rules: tuple[Any, ...] | None) -> schema.Intervals:
    rules, found = parts.rules, parts.arrays
    source: schema.OneRuleIntervals | schema.OwnRulesIntervals
    if rules.is_one and public_rules:
        estimates, sigma = found[INPUTS], found[SIGMA]
        source = schema.OneRuleIntervals(
            kind="one rule",
            rule=public_rules[0],
            estimates=estimates if estimates.ndim > 1 else estimates.tolist(),
            sigma=np.array(sigma) if sigma.ndim else float(sigma),
        )
    else:
        source = schema.OwnRulesIntervals(
            kind="own rules",
            rules=public_rules,
            critical_values=rules.critical_values,
            confidence=rules.confidence,
            df=schema.stored_df(rules.df),
            simultaneous=rules.simultaneous,
            lam=rules.lam,
            max_loss=rules.max_loss,
            arrays=arrays.stored(found),
        )
    origin = _fields(parts.origin, schema.Origin)
    origin["observations"] = parts.origin.observations and [
        cell.tolist() for cell in parts.origin.observations
    ]
    return schema.Intervals(
        format=schema.INTERVALS_FORMAT,
        source=source,
        description=_fields(parts.about, schema.Description) if parts.about else None,
        origin=origin,
        is_exponentiated=parts.is_exponentiated,
        plan=parts.plan,
    )


def restored(record: schema.Intervals, each: tuple[RuleData, ...]) -> Parts:
    source = record["source"]
    if source["kind"] == "one rule":
        rules, estimates = RuleSet.of_one(each[0]), np.asarray(source["estimates"], float)
        found = arrays.by_one_rule(rules, *inputs.with_sigma(estimates, source["sigma"]))
    else:
        found = arrays.restored(source["arrays"])
        rules = RuleSet(
            each=each,
            critical_values=source["critical_values"],
            confidence=source["confidence"],
            df=schema.restored_df(source["df"]),
            simultaneous=source["simultaneous"],
            lam=source["lam"],
            max_loss=source["max_loss"],
        )
    about, origin = record["description"], cast("dict[str, Any]", dict(record["origin"]))
    origin["observations"] = origin["observations"] and tuple(map(np.array, origin["observations"]))
    description = Description(**about) if about else None
    return Parts(
        found, rules, description, Origin(**origin), record["is_exponentiated"], record["plan"]
    )


def _fields(value: Any, stored_type: type) -> Any:
    """Those that the schema names, so that renaming one cannot change the format unnoticed."""
    return {name: getattr(value, name) for name in stored_type.__annotations__}
