"""Reading independent estimates, one to a row, with their standard errors or their 95% limits."""

from __future__ import annotations

import dataclasses
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Array, Indices
from .._design.layout import MOST_LEVELS
from .._files import FileOptions, read_table
from .._files.measures import read_numbers
from .._files.summary_rows import rounding
from .._files.table import ColumnNames, Faults, Labels, Table, encoding_notes, refuse_rows, unmerged
from .._runtime import warn
from .._spelling import fold, is_number
from .keys import numbered_by, origin_of, unreadable
from .levels import refuse_rounded_labels
from .missing_codes import refuse_missing_codes
from .origin import Origin
from .spellings import loosely

_WIDTH_IN_ERRORS = 2 * 1.959963984540054  # of a 95% interval
# Asymmetry is the difference of an interval's two arms, over its width, beyond what rounding
# allows.
_FAR = 0.1  # Score and likelihood limits from a dozen events stay within this.
_NEAR = 0.01
_GLANCE = 200  # So many values show how many digits a column was given to.
_SUMMARY = re.compile(
    r"(overall|all|total|pooled|combined|summary|subtotal|(fixed|random|common)[ -]effects?|[fr]e)"
    r"( (patients|participants|subjects|studies|trials|users|effect|estimate|model))?( ?\(.*\))?"
)


class GroupColumns(NamedTuple):
    """The names that `from_groups` was given."""

    estimate: str
    errors: list[str]  # one column of standard errors, or two of limits
    label: list[str]
    by: list[str]

    @classmethod
    def checked(cls, estimate: Any, se: Any, limits: Any, label: Any, by: Any) -> GroupColumns:
        """Return the names, or refuse a wrong number of them."""
        errors, ends = _checks.optional_names(se, "se"), _checks.optional_names(limits, "limits")
        if (len(errors), len(ends)) not in ((1, 0), (0, 2)):
            raise ValueError(
                "name either the column of standard errors with `se`, or the two columns of lower "
                "and upper 95% limits with `limits`"
            )
        if len(estimates := _checks.column_names(estimate, "estimate")) > 1:
            raise ValueError("estimate must name one column")
        labels = _checks.optional_names(label, "label")
        return cls(estimates[0], errors or ends, labels, _checks.optional_names(by, "by"))


class GroupRows(NamedTuple):
    """Each row's estimate and error on the working scale. They are NaN if it cannot be used."""

    estimates: Array
    errors: Array
    sets: Indices  # each row's combination of `by`, from 0
    is_faulty: NDArray[np.bool_]
    fault: str | None  # what is wrong with one such row
    origin: Origin


def read_groups(data: Any, names: GroupColumns, is_ratio: bool, options: FileOptions) -> GroupRows:
    """Return the rows in their own order. A bad row is refused, or with `by` is only marked."""
    wanted = ColumnNames([names.estimate], [*names.by, *names.label], covariates=names.errors)
    table = read_table(data, wanted, options)
    if len(table.responses) > 1:
        raise ValueError(f"the heading {names.estimate!r} is merged over several columns")
    keys = list(map(_with_strays_merged, table.factors[: len(names.by)]))
    table = dataclasses.replace(table, factors=[*keys, *table.factors[len(keys) :]])
    columns = [*table.responses, *table.covariates]
    if not (
        count := sum(
            part.count("\0") + 1 if isinstance(part, str) else len(part)
            for part in columns[0].parts
        )
    ):
        raise ValueError("the data have no rows")
    sets = np.zeros(count, np.intp)
    if keys:
        table = dataclasses.replace(table, faults=Faults(np.zeros(count, bool)))
        table.experiments = sets = _sets(table, keys)
    estimates, *spreads = read_numbers(table, columns, options, "correct it")
    refuse_missing_codes(table, columns[0].name, estimates, options)
    has_estimate = ~np.isnan(estimates)
    for column, values in zip(columns[1:], spreads, strict=True):
        refuse_rows(
            table, column.name, values, has_estimate & np.isnan(values), "each estimate needs one"
        )
    if len(spreads) == 1:
        refuse_rows(
            table, columns[1].name, spreads[0], spreads[0] <= 0, "a standard error must be positive"
        )
    for column, values in zip(
        columns, [estimates, *spreads] if len(spreads) == 2 else [estimates], strict=False
    ):
        cure = (
            "a ratio and its limits must be positive. For logarithms of ratios, leave `ratio` out"
        )
        refuse_rows(table, column.name, values, (values <= 0) & is_ratio, cure)
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = (
            spreads[0]
            if len(spreads) == 1
            else _from_limits(table, np.array([estimates, *spreads]), is_ratio)
        )
        estimates = np.log(estimates) if is_ratio else estimates
    for label in [*table.factors[len(keys) :], *_tags_of(table, count)]:
        _refuse_summaries(table, label, sets, estimates)
    is_faulty = table.faults.rows if table.faults else np.zeros(count, bool)
    is_unused = is_faulty | ~has_estimate
    origin = origin_of(table, table.factors, np.arange(count)).with_index(
        None if table.factors else table.index
    )
    origin = origin._replace(response=columns[0].name, notes=tuple(encoding_notes(table.encoding)))
    estimates, errors = (np.where(is_unused, np.nan, each) for each in (estimates, errors))
    return GroupRows(
        estimates, errors, sets, is_faulty, table.faults.first if table.faults else None, origin
    )


def _with_strays_merged(key: Labels) -> Labels:
    """Return a column of typed names, with a spelling that only one row has joined to its like.

    A column with many more values holds a program's identities, which are compared exactly.
    """
    if len(key.distinct) > MOST_LEVELS:
        return key
    counts = np.bincount(key.codes, minlength=len(key.distinct))
    places = np.arange(len(counts))
    usual: dict[Any, int] = {}
    for code in np.argsort(-counts, kind="stable").tolist():
        name = key.distinct[code]
        if not isinstance(name, str) or is_number(name) or not counts[code]:
            continue
        like = usual.setdefault(loosely(name), code)
        if like != code and counts[code] == 1:
            places[code] = like
            if name.strip() != key.distinct[like].strip():
                warn(f"{name!r} in {key.name!r} was taken as a slip for {key.distinct[like]!r}")
    if (places == np.arange(len(counts))).all():
        return key
    return dataclasses.replace(key, codes=places[key.codes], source=None)


def _tags_of(table: Table, count: int) -> list[Labels]:
    """Return any words such as "Total" that are in columns which were not asked for."""
    if not table.tags:
        return []
    codes = np.zeros(count, np.intp)
    codes[list(table.tags)] = 1 + np.arange(len(table.tags))
    return [Labels("", [None, *table.tags.values()], codes)]


def _sets(table: Table, keys: list[Labels]) -> Indices:
    """Return each row's set. The rows that lack a value of `by` are marked, and make one more."""
    is_known = np.ones(len(keys[0].codes), bool)
    for key in keys:
        refuse_rounded_labels(key.name, key.distinct)
        for fault, is_faulty in unreadable(table, key, {}):
            if (rows := np.flatnonzero(is_faulty)).size:
                table.refuse(rows, f"{table.place(int(rows[0]))} has {fault}")
                is_known[rows] = False
    if not is_known.any():
        raise ValueError("no row has a value in every column of `by`")
    return numbered_by(keys, is_known)[0]


def _from_limits(table: Table, given: Array, is_ratio: bool) -> Array:
    """Return the standard errors. `given` has the estimates, and the lower and upper limits."""
    estimate, low, high = given
    name = table.responses[0].name
    is_outside = (estimate < low) | (estimate > high) | (low >= high)
    cure = "its lower and upper limits must differ, and must hold the estimate"
    refuse_rows(table, name, estimate, is_outside, cure)
    seen = given[:, :_GLANCE]
    error = min(map(rounding, seen[np.isfinite(seen)].tolist()), default=0)
    plain, of_logs = (
        _asymmetry(given, np.full((3, 1), error)),
        _asymmetry(np.log(given), error / given),
    )
    own, other = (of_logs, plain) if is_ratio else (plain, of_logs)
    own = np.where(is_outside, np.nan, own)
    cure = "its limits are symmetric on the log scale, as a ratio's are: give `ratio=True`"
    if is_ratio:
        cure = "its limits are symmetric as they stand, and not as a ratio's are: leave `ratio` out"
    is_on_other_scale = (own > _FAR) & (other < _NEAR)
    if (other < _NEAR)[~np.isnan(own)].all() and np.count_nonzero(own > 2 * _NEAR) > 1:
        refuse_rows(dataclasses.replace(table, faults=None), name, estimate, own > 2 * _NEAR, cure)
    refuse_rows(table, name, estimate, is_on_other_scale, cure)
    if (rows := np.flatnonzero((own > _FAR) & ~is_on_other_scale)).size:
        more = f", and of {rows.size - 1:,} more," if rows.size > 1 else ""
        warn(
            f"the limits of {table.place(int(rows[0]))}{more} are far from symmetric about the "
            f"estimate{' on the log scale' if is_ratio else ''}, so the standard error that they "
            "give is rough: check them for a misprint"
        )
    return np.asarray((np.log(high / low) if is_ratio else high - low) / _WIDTH_IN_ERRORS)


def _asymmetry(values: Array, errors: Array) -> Array:
    estimate, low, high = values
    allowed = 2 * errors[0] + errors[1] + errors[2]
    return np.asarray((np.abs(high + low - 2 * estimate) - allowed) / (high - low))


def _refuse_summaries(table: Table, label: Labels, sets: Indices, estimates: Array) -> None:
    """Refuse a row such as "Overall" that lies among the others of its set, as it repeats them."""
    names = map(unmerged, label.distinct)
    codes = [
        k
        for k, name in enumerate(names)
        if isinstance(name, str) and len(name) < 80 and _SUMMARY.fullmatch(fold(name))
    ]
    if not codes:
        return
    is_named = np.isin(label.codes, codes)
    least, most = np.full((2, sets.max() + 1), np.nan)
    np.fmin.at(least, sets[~is_named], estimates[~is_named])
    np.fmax.at(most, sets[~is_named], estimates[~is_named])
    if (
        rows := np.flatnonzero(is_named & (estimates >= least[sets]) & (estimates <= most[sets]))
    ).size:
        name = unmerged(label.distinct[label.codes[rows[0]]])
        table.refuse(
            rows,
            f"{table.place(int(rows[0]))}, {name!r}, looks like a summary of the other rows, and "
            "so is not independent of them: remove it, or if it is a group, give it another name",
        )
