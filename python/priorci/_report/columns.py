"""A result as flat columns, from which frames, CSV and JSON all come."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Indices
from .._phrases import STATUSES
from . import wording
from .captions import captions_of
from .tables import COLUMNS, P_VALUES, ResultTable


class Picked(NamedTuple):
    """A long column that picks from a few values, so that no output need work on every row's."""

    values: Sequence[Any] | Any  # a list, or an array
    rows: Indices | None  # None if there is one value, which every row has
    typed: Any = None  # the same values, as a series of the data's own library


class Rows(NamedTuple):
    """Where each row of the output is in the result."""

    kept: Indices | slice  # among the flattened intervals
    experiments: Indices  # or for groups, the rows themselves
    intervals: Indices

    @classmethod
    def of(cls, result: ResultTable) -> Rows:
        """Return all the intervals, but for those at levels that their experiment lacks."""
        shape, statuses = result["low"].shape, result.origin.statuses
        width = 1 if result.origin.groups else shape[-1]
        count = math.prod(shape) // width
        kept: Indices | slice = slice(None)
        if statuses is not None and (is_absent := statuses == STATUSES.index("absent level")).any():
            kept = np.flatnonzero(~is_absent)
        return cls(
            kept, np.arange(count).repeat(width)[kept], np.tile(np.arange(width), count)[kept]
        )


def numbers(result: ResultTable, rows: Rows) -> dict[str, Any]:
    """Return each interval's estimate, ends and other figures, as flat arrays by name."""
    wording.warn_of_caveats(result)
    groups = result.origin.groups
    arrays: dict[str, Any] = {} if result.about.counts is None else {"n": result.about.counts}
    arrays |= (groups.counts if groups else {}) | {name: result[name] for name in COLUMNS}
    shape = result["low"].shape
    return {
        name: np.broadcast_to(values, shape).flatten()[rows.kept] for name, values in arrays.items()
    }


def p_values(result: ResultTable, rows: Rows) -> dict[str, Any]:
    """Return the p-values, which means do not have, and for groups what each one's set gives."""
    columns: dict[str, Any] = {
        name: result[name].ravel()[rows.kept] for name in P_VALUES if result.about.has_null
    }
    if groups := result.origin.groups:
        with np.errstate(over="ignore"):
            overall = np.exp(groups.overall) if result.is_ratio else groups.overall
        names = "interaction_p_value", "overall", "overall_low", "overall_high"
        for name, values in zip(names, [groups.interaction_p, *overall.T], strict=True):
            columns[name] = Picked(values, groups.sets)
    return columns


def statuses(result: ResultTable, rows: Rows) -> dict[str, Picked]:
    codes = result.origin.statuses
    return {} if codes is None else {"status": Picked(STATUSES, codes.ravel()[rows.kept])}


def _footnotes(result: ResultTable) -> dict[str, Any]:
    """Return the facts about the whole analysis that a table gives as constant columns."""
    rules = result.rules
    about = result.about
    checksum = result.origin.checksum
    is_one = result["low"].ndim == 1 and not result.origin.groups
    f_statistic = wording.f_statistic(result) if is_one else None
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


def columns_of(result: ResultTable) -> tuple[dict[str, Any], int]:
    """Return all the columns of a frame or a CSV, as arrays or `Picked`, and the number of rows."""
    origin, rows = result.origin, Rows.of(result)
    is_batch, count = result["low"].ndim > 1, len(rows.intervals)
    figures = numbers(result, rows) | statuses(result, rows)
    figures |= {name: Picked([note], None) for name, note in _footnotes(result).items()}
    if (is_own := origin.has_own_variances) is not None:
        is_own = is_own[rows.experiments]
        figures |= {
            "variances": Picked(["pooled", "own"], is_own.astype(np.intp)),
            "approximate": is_own,
        }
    figures |= p_values(result, rows)
    named = origin.identities or origin.frame_index
    columns: dict[str, Any] = {}
    if is_batch and all(name != "experiment" for name, _ in named):
        columns["experiment"] = rows.experiments
    for name, levels in captions_of(result).frame:
        if name in (taken := {*figures, *columns, *["experiment"] * is_batch}):
            while name in taken or name in result.about.factors:
                name += "_level"
        columns[name] = Picked(_of_one_type(levels), rows.intervals)
    columns |= figures
    identities: dict[str, Any] = {}
    for position, (given, values) in enumerate(named):
        name = str(given)
        while name in columns or name in identities:
            name += "_id"
        typed = origin.typed_identities[position] if origin.typed_identities else None
        if values.dtype == object and (uniform := _of_one_type(values)) is not values:
            values, typed = uniform, None
        identities[name] = Picked(values, rows.experiments, typed)
    columns = identities | columns
    if origin.warnings:
        # A batch has them only in its first row, as they would otherwise be most of a large file.
        is_repeat = (np.arange(count) > 0) * (is_batch or bool(origin.groups))
        text = " ".join(wording.warnings_given(result))
        columns["notes_" if "notes" in columns else "notes"] = Picked(
            [text, ""], is_repeat.astype(np.intp)
        )
    return columns, count


def _of_one_type(values: Any) -> Any:
    """Return the values, or their texts if a frame's column could not hold them all."""
    if len(set(map(type, values)) - {type(None)}) < 2:
        return values
    return [None if value is None else str(value) for value in values]
