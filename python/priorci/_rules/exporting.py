"""The exported form of a plan in which each interval has its own rule.

See docs/embedding.md, "The exported file". The core reads it in csrc/plan/exported.cpp.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._checks import Array
from .._models.question import Question
from .._storage.formats import Record, exported_plan, pack_counts, pack_list, pack_reals
from .rule import Rule
from .rule_set import numbered

_ONE_COVARIANCE, _TABLE, _ANY_COVARIANCE = 2, 3, 4


def weights_of(question: Question) -> list[Array]:
    """Return what the core needs beside the targets, to reduce each experiment."""
    if question.root is None:
        return [question.restrictions, question.believed]
    found = question.reduction
    statistics = found.combinations @ question.restrictions
    return [statistics, found.combinations @ question.believed, found.standard_errors, found.rho]


def exported_rules(
    rules: Sequence[Rule | _core.ClosedForm],
    critical_values: Sequence[float],
    question: Question,
    is_log: bool,
    names: Sequence[str],
) -> bytes:
    """Return the exported plan for one covariance, with those rules for its intervals."""
    distinct, places = numbered(rules)
    fields = [pack_counts(len(distinct), not isinstance(rules[0], Rule))]
    fields += [*map(_fields_of, distinct), pack_counts(*places)]
    fields += map(pack_reals, [question.targets, *weights_of(question)])
    if question.simultaneous and len(rules) > 1:
        fields.append(pack_reals(critical_values))
        for members in question.families:
            directions = question.reduction.directions[members]
            directions = directions[:, directions.any(axis=0)]
            fields += [pack_counts(*directions.shape), pack_reals(directions)]
    return exported_plan(_ONE_COVARIANCE, question, fields, is_log, names)


def exported_for_any_covariance(
    rule: _core.ContrastRule, table: Record | None, question: Question, names: Sequence[str]
) -> bytes:
    """Return the exported plan in which each row brings its own errors."""
    fields = [pack_counts(len(question.restrictions))]
    fields += map(pack_reals, [question.targets, *weights_of(question)])
    if table is None:
        assert isinstance(rule, _core.ClosedForm)
        return exported_plan(_ANY_COVARIANCE, question, [*fields, _fields_of(rule)], False, names)
    fields += [
        pack_reals(rule.critical_value),
        pack_list(table["knots"]),
        pack_list(table["edges"]),
    ]
    fields += [np.ones(len(table["edges"]) - 1, "<u4").tobytes(), pack_reals(table["cubics"])]
    return exported_plan(_TABLE, question, fields, False, names)


def _fields_of(rule: Rule | _core.ClosedForm) -> bytes:
    return rule._exported() if isinstance(rule, Rule) else pack_reals([rule.level, rule.height])
