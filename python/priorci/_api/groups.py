"""`from_groups`: independent estimates that are believed to be of one effect."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Array, Indices, Names
from .._data.groups import GroupColumns, read_groups
from .._data.origin import Groups
from .._files import FileOptions
from .._models.one_effect import OneEffect, one_effect
from .._phrases import STATUSES, counted, joined
from .._report.description import Description
from .._report.groups_description import GroupsDescription
from .._rules.arrays import Arrays
from .._rules.batches import Level
from .._rules.interval_rules import IntervalRules
from .._rules.tuning import Tuning
from .._runtime import noting_warnings, warn
from .intervals import Intervals
from .parameters import group_parameters


@noting_warnings
@group_parameters
def from_groups(
    data: Any,
    estimate: str,
    *,
    se: str | None = None,
    limits: Sequence[str] | None = None,
    ratio: bool = False,
    label: Names | None = None,
    by: Names | None = None,
    confidence: float = 0.95,
    simultaneous: bool = False,
    max_loss: float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[Any] | None = None,
    hidden_rows: str | None = None,
) -> Intervals:
    """Return intervals for independent estimates, using the belief that they are of one effect.

    They serve a published table of subgroups, the centres of a trial, the studies of a
    meta-analysis, and the segments of A/B tests. Each interval is for its own group's effect, and
    keeps its coverage however far that is from the others'.

    Parameters
    ----------
    estimate : str
        The column of estimates. There is one in each row, and no two may share any data.
    se : str, optional
        The column of their standard errors. For ratios, they are those of the logarithms.
    limits : pair of str, optional
        Or else the columns of their lower and upper 95% limits. Limits that are far from symmetric
        get a warning, and are refused if `ratio` would make them symmetric, or its absence would.
    ratio : bool
        Whether the estimates are ratios, and so are analysed on the log scale.
    label : str or list of str, optional
        The columns that name the groups.
    by : str or list of str, optional
        Columns that tell apart many sets of groups, such as a trial's variables or a platform's
        tests. The belief, and any family, is within each set. A bad row is then not refused: it
        gets NaN, and the column "status" of `Intervals.to_frame` says so.
    {shared}

    Returns
    -------
    Intervals
        One for each row, in the rows' order. A group that is alone gets the standard interval. The
        frame has Cochran's test of each set as "interaction_p_value", and `plot` is a forest plot.

    Examples
    --------
    >>> table = {"sex": ["men", "women"], "hr": [0.75, 0.80],
    ...          "lower": [0.64, 0.62], "upper": [0.88, 1.03]}
    >>> limits = "lower", "upper"
    >>> result = priorci.from_groups(table, "hr", limits=limits, ratio=True, label="sex")
    >>> result.low.round(2), result.high.round(2)
    (array([0.65, 0.64]), array([0.87, 1.  ]))
    """
    names = GroupColumns.checked(estimate, se, limits, label, by)
    is_ratio = _checks.flag(ratio, "ratio")
    level = checked_level(confidence, simultaneous, max_loss)
    rows = read_groups(
        data, names, is_ratio, FileOptions(sheet, decimal, encoding, missing, hidden_rows)
    )
    if np.isnan(rows.estimates).all():
        raise ValueError(rows.fault or f"every value of {names.estimate!r} is missing")
    reduced = one_effect(rows.estimates, rows.errors, rows.sets)
    rules, arrays = intervals_of(level, rows.estimates, rows.errors, reduced, rows.sets)
    statuses = statuses_of(reduced.rho, "missing estimate")
    statuses[rows.is_faulty] = STATUSES.index("unusable row")
    if unused := np.count_nonzero(np.isnan(reduced.rho)):
        warn(
            f"{unused:,} of the {counted(len(statuses), 'row')} got no interval, as the estimate "
            "is "
            'missing or cannot be used. The column "status" of the frame or the CSV says which'
            + (f". For example, {rows.fault}" if rows.fault else "")
        )
    overall = standard_ends(reduced.estimate, reduced.se, level.confidence)
    groups = Groups(len(names.by), rows.sets, reduced.p_value, overall, {}, {})
    errors = "standard errors" if se else "95% limits"
    about = Description(
        subject="groups",
        labels=(),
        belief="the effect is the same in every group"
        + (f" of one {joined(names.by)}" if names.by else ""),
        model=GroupsDescription(
            "estimates",
            "ratio" if is_ratio else "estimate",
            f"independent estimates and their {errors}",
        ),
    )
    origin = rows.origin._replace(groups=groups, statuses=statuses)
    return Intervals._of(arrays, rules, about, origin, is_ratio, None)


def checked_level(confidence: Any, simultaneous: Any, max_loss: Any) -> Level:
    is_family = _checks.flag(simultaneous, "simultaneous")
    return Level.of(_checks.confidence(confidence), is_family, Tuning.checked(None, max_loss))


def intervals_of(
    level: Level, estimates: Array, errors: Array, reduced: OneEffect, families: Indices
) -> tuple[IntervalRules, Arrays]:
    """Return the rules and the intervals of estimates whose errors are taken as known."""
    rules, more = level.rules(math.inf, reduced.rho, families)
    arrays = {
        "estimate": estimates,
        "se": errors,
        "statistic": reduced.statistic,
        "rho": reduced.rho,
    }
    return rules.of_reduced(None, arrays | more | {"sigma": np.array(1.0)})


def standard_ends(estimates: Array, errors: Array, confidence: float) -> Array:
    """Return each estimate with the ends of its individual standard interval, as [estimate, 3]."""
    z = _core.critical_value(1, math.inf, confidence)
    return np.asarray(estimates[:, None] + errors[:, None] * [0, -z, z])


def statuses_of(rho: Array, if_absent: str) -> NDArray[np.int8]:
    """Return each group's position in STATUSES."""
    codes = STATUSES.index(if_absent), STATUSES.index("standard")
    return np.select([np.isnan(rho), rho == 0], list(map(np.int8, codes)), np.int8(0))
