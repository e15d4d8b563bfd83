"""Rules from the records that plans and pickles hold. Stored rules are never made again."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from .. import _checks, _core
from .._models.question import Question
from .._storage.formats import RULE_FORMAT, Record, restored_df
from .._storage.plans import checked_finite, checked_positions, require
from .arrays import Arrays
from .choosing import families_of, scaled_to
from .families import alone, chosen_form, closed_form
from .interval_rules import PICKLED_FIELDS, IntervalRules
from .mixed_rules import mixed
from .one_rule import OneRule
from .rule import GUARANTEE, Rule
from .rule_set import RuleSet
from .scores import restored_arrays
from .tuning import Tuning

_SAME_RHO = 1e-7  # between a stored rule and its design: far above what two machines differ by
_SAME_LEVEL = 1e-7  # the same for a critical value or a height, as a share of it


def stored_splines(record: Record) -> tuple[Rule, ...]:
    """Return the spline of each interval, or none if the rules are not splines."""
    distinct = []
    for state in record["distinct"]:
        distinct.append(Rule.__new__(Rule))
        distinct[-1].__setstate__({"format": RULE_FORMAT, **state})
    if not distinct:
        return ()
    return tuple(distinct[k] for k in checked_positions(record["of_interval"], len(distinct)))


def restored_rules(
    question: Question, tuning: Tuning, splines: tuple[Rule, ...], record: Record
) -> RuleSet:
    """Return a stored plan's rules, once they are shown to fit its question."""
    values = [_checks.positive(d, "a critical value") for d in record["critical_values"]]
    require(len(values) == len(question.targets), "it lacks a critical value")
    if question.one_rule == "cube" or (question.one_rule and splines):
        return OneRule.restored(question, splines)
    known = values
    if question.adjustment:
        known = checked_finite(record["known_values"], "a critical value").tolist()
    df = math.inf if question.adjustment else question.df
    lam, max_loss = tuning.for_each_interval(allows_splines=True)
    is_optimised = max_loss is not None and bool(splines or record["table"])
    rules = IntervalRules(
        **_forms(record, splines, df),
        critical_values=tuple(known),
        confidence=question.confidence,
        df=question.df,
        simultaneous=question.simultaneous,
        lam=_core.CAPPED_LAM if lam is None and is_optimised else lam,
        max_loss=max_loss,
    ).for_question(question)
    require(len(rules.forms) == len(known) == len(values), "it lacks a rule")
    require(question.root is None or not rules.table, "its rules are not for its design")
    if splines:
        rho = [rule.problem.loadings[0] for rule in splines]
        is_near = len(rho) == len(rules.rho) and np.allclose(rho, rules.rho, rtol=0, atol=_SAME_RHO)
        require(
            is_near and all(rule.problem.df == df for rule in splines),
            "its rules are not for its design",
        )
    require(_keep_the_confidence(question, rules, df), "its rules are not for its confidence")
    return scaled_to(question, rules, values) if question.adjustment else rules


def unpickled(record: Record, question: Question | None) -> tuple[RuleSet, Arrays]:
    """Return the rules and the arrays of a pickled result. `question` is its plan's."""
    if record["kind"] == "one rule":
        return OneRule.unpickled(record)
    if record["kind"] == "mixed":
        parts = [(rows, *unpickled(part, question)) for rows, part in record["parts"]]
        return mixed(parts, record["batch"])
    stored, df = record["rules"], restored_df(record["df"])
    fields = {name: record[name] for name in PICKLED_FIELDS}
    fields["families"] = tuple(map(np.array, record.get("families", ())))
    fields["sizes"] = record.get("sizes", ())
    values = tuple(stored["critical_values"])
    if stored["closed_forms"] is None:  # The ends came from a table that was not stored.
        form = chosen_form(alone(df, record["confidence"]), (), record["max_loss"])[0]
        fields["forms"] = (form,) * len(values)
    else:
        fields |= _forms(stored, stored_splines(stored), math.inf if record["known_values"] else df)
    rules = IntervalRules(critical_values=values, df=df, **fields)
    arrays = restored_arrays(record)
    if rules.known_values and "kappa" not in arrays:
        arrays.update(rules.scaling(question))
    return rules, arrays


def _forms(record: Record, splines: tuple[Rule, ...], df: float) -> dict[str, Any]:
    """Return the fields of `IntervalRules` that hold the rules themselves."""
    if splines:
        natives = {id(rule): rule._native for rule in splines}
        forms = {key: _core.SplineRule(native) for key, native in natives.items()}
        return {"forms": tuple(forms[id(rule)] for rule in splines), "splines": splines}
    if table := record["table"]:
        parts = (
            checked_finite(table[name], name).tolist() for name in ("knots", "edges", "cubics")
        )
        rule = _core.TableRule(df, record["critical_values"][0], *parts)
        return {"forms": (rule,) * len(record["critical_values"]), "table": table}
    closed = [
        closed_form(df, *checked_finite(pair, "a rule").tolist()) for pair in record["closed_forms"]
    ]
    return {
        "forms": tuple(closed[k] for k in checked_positions(record["of_interval"], len(closed)))
    }


def _keep_the_confidence(question: Question, rules: IntervalRules, df: float) -> bool:
    """Return whether stored rules and critical values give the question's confidence and cap."""
    for members, family in zip(question.families, families_of(question, df), strict=True):
        forms = {rules.forms[k] for k in members}
        own = [form.critical_value for form in forms]
        stored = np.take(rules.critical_values, members)
        end = max(form.farthest_end for form in forms)
        d = family.standard_value()
        if not question.simultaneous or len(members) == 1:
            is_kept = np.allclose([*own, *stored], d, rtol=_SAME_LEVEL)
        elif np.ptp(own) or not np.allclose(stored, d, rtol=3 * _core.SIMULATION_ERROR):
            is_kept = False
        elif end == own[0]:
            is_kept = np.allclose(stored, end, rtol=_SAME_LEVEL)
        else:
            is_kept = family.miss_bound(own[0], end) <= 1 - question.confidence + GUARANTEE
        if not is_kept:
            return False
        cap = (1 + (rules.max_loss or 0)) * (stored[0] / own[0]) ** 2 - 1
        for form in cast("set[_core.ClosedForm]", forms) if rules.is_closed_form else ():
            if form.height > _core.largest_height(df, form.level, cap) + _SAME_LEVEL:
                return False
    return True
