"""The record that a plan's file and pickle hold (docs/reference.md, "Saved plans")."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from .. import _checks, _core
from .._models.base import Model
from .._models.choosing import stored_model
from .._models.question import Question
from .._rules.choosing import choose_rules
from .._rules.restoring import restored_rules, stored_splines
from .._rules.rule_set import RuleSet
from .._rules.tuning import Tuning
from .._storage.formats import PLAN_FORMAT, Record, migrated_plan
from .._storage.plans import (
    Coding,
    estimates_record,
    experiment_record,
    restored_estimates,
    restored_experiment,
)

if TYPE_CHECKING:
    from .plan import Plan


def record_of(plan: Plan, encode: Coding) -> Record:
    """Return the plan's choices, design and rules. `encode` is applied to each level and name."""
    tuning = plan._tuning
    record: Record = {"kind": "plan", "format": PLAN_FORMAT, "version": _core.VERSION}
    record["choices"] = {
        "confidence": plan.confidence,
        "simultaneous": plan._question.simultaneous,
        "lam": tuning.lam,
        "max_loss": tuning.max_loss,
        "has_own_rule": tuning.rule is not None,
        "is_standard": tuning.is_standard,
        "predates_closed_form": tuning.predates_closed_form,
        "notes": list(tuning.notes),
    }
    if model := plan._model:
        experiment = experiment_record(model.experiment, model.estimands, encode)
        record["experiment"] = experiment | model.record()
    else:
        record["estimates"] = estimates_record(plan._question, encode)
    return record | {"rules": plan._rules.record()}


def restored_parts(
    record: Record, decode: Coding
) -> tuple[Question, Tuning, RuleSet, Model | None]:
    """Return the parts of a stored plan, once its rules are shown to fit its design.

    The stored rules are used as they are. Only a pickle that held part of a table gets new ones.
    """
    record = migrated_plan(record)
    choices = record["choices"]
    confidence = _checks.confidence(choices["confidence"])
    simultaneous = _checks.simultaneous(choices["simultaneous"], "experiment" in record)
    if "experiment" in record:
        parts = restored_experiment(record["experiment"], confidence, simultaneous, decode)
        model = stored_model(*parts, record["experiment"])
        question = model.question()
    else:
        model = None
        question = restored_estimates(record["estimates"], confidence, simultaneous, decode)

    stored = record["rules"]
    rules = stored_splines(stored)
    given_rule = rules[0] if choices["has_own_rule"] else None
    tuning = Tuning.checked(choices["lam"], choices["max_loss"], given_rule)
    tuning = dataclasses.replace(
        tuning,
        is_standard=bool(choices["is_standard"]),
        predates_closed_form=bool(choices["predates_closed_form"]),
        notes=tuple(map(str, choices["notes"])),
    )
    if stored["closed_forms"] is None:
        tuning = tuning.for_closed_form()
        return question, tuning, choose_rules(question, tuning), model
    return question, tuning, restored_rules(question, tuning, rules, stored), model
