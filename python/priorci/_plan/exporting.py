"""A plan as the bytes that the core applies (docs/embedding.md, "The exported file")."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .._question.kinds import captions_of
from .._question.reduction import NO_CORRELATION, Reduction
from .._rules.rule_data import RuleData, found_once
from .._storage.schema import EXPORT_FORMAT, EXPORT_SIGNATURE
from .._text.level_names import shown
from . import single
from .rho_table import RhoTable
from .settled import Settled
from .stretches import Stretch

_CUBE, _OWN_RULES, _TABLE = 1, 2, 3
_SCOPES = {False: 0, True: 1, "within": 2}


def export(plan: Settled) -> bytes:
    if plan.table is not None:
        plan.table.build()
    return _to_bytes(plan, plan.table.stretches() if plan.table else [], with_labels=True)


def _to_bytes(plan: Settled, stretches: list[Stretch], with_labels: bool) -> bytes:
    question = plan.question
    intervals, coefficients = question.targets.shape
    if plan.table is not None:
        kind, rules = _TABLE, _table(plan, plan.table, stretches)
    elif question.one_rule == "cube":
        kind, rules = _CUBE, _cube(plan.rules.each[0])
    elif plan.reduction is not None:
        kind, rules = _OWN_RULES, _own_rules(plan, plan.reduction)
    fields = [
        _counts(kind, coefficients, intervals, _SCOPES[plan.rules.simultaneous], plan.log),
        _reals([question.confidence, question.df]),
        *(map(_text, _names(plan)) if with_labels else [_counts(0) * (coefficients + intervals)]),
        *rules,
    ]
    length = len(EXPORT_SIGNATURE) + struct.calcsize("<IQI") + sum(map(len, fields))
    content = b"".join([EXPORT_SIGNATURE, struct.pack("<IQ", EXPORT_FORMAT, length), *fields])
    return content + _counts(zlib.crc32(content))


@found_once
def native_plan(plan: Settled) -> _core.Plan:
    """Of a plan with one covariance."""
    return _core.Plan(_to_bytes(plan, [], with_labels=False))


def native_table(plan: Settled, table: RhoTable) -> tuple[_core.Plan, list[float]]:
    """With the spans that are built so far, and the ρ at which each of its stretches starts."""
    edition = table.edition
    if plan.found.get(native_table, (None,))[0] is not edition:
        stretches = table.stretches()
        starts = [NO_CORRELATION, *(stretch.high for stretch in stretches)]
        plan.found[native_table] = edition, _core.Plan(_to_bytes(plan, stretches, False)), starts
    _, native, starts = plan.found[native_table]
    return native, starts


def _names(plan: Settled) -> Iterable[str]:
    """Of the coefficients, and then of the intervals."""
    question = plan.question
    for name in question.names or range(question.targets.shape[1]):
        yield " / ".join(map(shown, name)) if isinstance(name, tuple) else shown(name)
    yield from map(" / ".join, captions_of(question.description, None, plan.log).rows)


def _cube(rule: RuleData) -> Iterator[bytes]:
    loadings, scales = rule.problem.loadings, rule.problem.scales
    yield from _splines(rule)
    yield _reals([loadings / scales, scales * loadings * np.sqrt(len(loadings)), scales])


def _own_rules(plan: Settled, reduction: Reduction) -> Iterator[bytes]:
    question, combinations = plan.question, reduction.combinations
    if question.one_rule:  # its x has τ̂'s own sign, and so a negative ρ reverses the shift
        problem = plan.rules.each[0].problem
        per_tau = np.copysign(1 / problem.scales[1], problem.loadings[0])
        combinations = per_tau * single.tau_weights(question, reduction)[None]
    distinct, places = plan.rules.numbered()
    yield _counts(len(distinct))
    for rule in distinct:
        yield from _splines(rule)
    yield _counts(*places)
    yield _reals([question.targets, combinations @ question.restrictions])
    yield _reals([combinations @ question.believed, reduction.errors, reduction.rho])


def _table(plan: Settled, table: RhoTable, stretches: list[Stretch]) -> Iterator[bytes]:
    question = plan.question
    yield _counts(len(question.restrictions))
    yield from map(_reals, (question.targets, question.restrictions, question.believed))
    yield _reals(table.critical_value) + _counted(table.knots)
    yield _counted(np.array([NO_CORRELATION, *(stretch.high for stretch in stretches)]))
    yield _counts(*(stretch.cubics.size > 0 for stretch in stretches))
    yield from (_reals(stretch.cubics) for stretch in stretches)


def _splines(rule: RuleData) -> Iterator[bytes]:
    native = rule.native
    breaks, b = native.breaks, native.b_coefficients
    yield _reals(rule.problem.critical_value) + _counted(np.array(breaks))
    yield _counts(len(b) // (len(breaks) - 1)) + _reals([b, native.s_coefficients])


def _counts(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)


def _reals(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _counted(values: Array) -> bytes:
    return _counts(len(values)) + _reals(values)


def _text(text: str) -> bytes:
    encoded = text.replace("\0", "\\x00").encode(errors="backslashreplace")
    return _counts(len(encoded)) + encoded
