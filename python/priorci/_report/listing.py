"""A result as the rows of a table, for the printed report, the paper and the forest plot."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._data.origin import Groups
from .._phrases import STATUSES
from .._spelling import label_of, shown
from .captions import Captions, captions_of
from .description import Description
from .tables import ResultTable

_FIGURES = "estimate", "low", "high", "standard_low", "standard_high"


class Row(NamedTuple):
    """One interval, or the overall effect of some groups."""

    names: list[str]
    counts: list[str]
    figures: list[float]  # _FIGURES, and then the p-value and the df
    status: str = "ok"
    section: int = 0  # its experiment, or its set of groups
    is_overall: bool = False


class Listing(NamedTuple):
    """The rows, and the headings of their names and their counts."""

    headings: list[str]
    count_headings: list[str]
    rows: list[Row]
    unlisted: int = 0  # experiments or groups that were left off

    def column(self, position: int) -> Array:
        return np.array([row.figures[position] for row in self.rows])


def listing_of(result: ResultTable, most: int) -> Listing:
    """Return the rows. Of many experiments, only about the first `most` intervals are listed."""
    if result.origin.groups:
        return _of_groups(result, result.origin.groups, most)
    about, origin, captions = result.about, result.origin, captions_of(result)
    if origin.statuses is not None:
        return _of_experiments(result, captions, most)
    if result["low"].ndim > 1:
        raise ValueError("a batch has no table of its own: take its rows from `to_frame()`")
    headings, names = names_of(about, captions)
    counts = [[] for _ in names] if about.counts is None else [[str(n)] for n in about.counts]
    figures = _figures(result, np.arange(len(names)))
    rows = [Row(*each) for each in zip(names, counts, figures, strict=True)]
    return Listing(headings, [] if about.counts is None else ["n"], rows)


def names_of(about: Description, captions: Captions) -> tuple[list[str], list[list[str]]]:
    """Return the headings and the rows that name the intervals, unless the title names the one."""
    if len(captions.rows) == 1 and not about.factors:
        return [], [[]]
    return list(captions.headings), [list(row) for row in captions.rows]


def _figures(result: ResultTable, places: Indices) -> list[list[float]]:
    """Return the figures of the intervals at those places in the flattened arrays."""
    arrays = [result[name] for name in _FIGURES]
    arrays += [result["p_value"] if result.about.has_null else np.nan, result["df"]]
    shape = result["low"].shape
    columns = [np.broadcast_to(each, shape)[np.unravel_index(places, shape)] for each in arrays]
    return np.column_stack(columns).tolist()  # type: ignore[no-any-return]


def _of_experiments(result: ResultTable, captions: Captions, most: int) -> Listing:
    """Return the rows of the first few experiments of a long table."""
    origin, width = result.origin, len(captions.rows)
    is_listed = origin.statuses[:most] != STATUSES.index("absent level")
    count = max(int(np.count_nonzero(np.cumsum(is_listed.sum(axis=1)) <= most)), 1)
    places = np.flatnonzero(is_listed[:count])
    rows = []
    for place, figures in zip(places.tolist(), _figures(result, places), strict=True):
        experiment, interval = divmod(place, width)
        keys = [_text(values[experiment]) for _, values in origin.identities]
        status = STATUSES[origin.statuses[experiment, interval]]
        rows.append(Row([*keys, *captions.rows[interval]], [], figures, status, experiment))
    headings = [*(str(name) for name, _ in origin.identities), *captions.headings]
    return Listing(headings, [], rows, len(origin.statuses) - count)


def _text(value: object) -> str:
    return "" if (label := label_of(value)) is None else shown(label)


def _of_groups(result: ResultTable, groups: Groups, most: int) -> Listing:
    """Return the rows set by set. A trial's overall effect comes first, and any other's last."""
    origin, is_trial = result.origin, result.about.subject == "subgroups"
    sizes = np.bincount(groups.sets)
    count = len(sizes) if is_trial else max(int(np.count_nonzero(np.cumsum(sizes) <= most)), 1)
    places = np.flatnonzero(groups.sets < count)
    places = places[np.argsort(groups.sets[places], kind="stable")][: None if is_trial else most]
    columns = list(origin.identities or origin.frame_index)
    if len(columns) == groups.keys:
        columns.append(("row", np.arange(1, len(groups.sets) + 1)))
    names = [[_text(values[place]) for _, values in columns] for place in places.tolist()]
    headings, count_headings = [str(name) for name, _ in columns], []
    if is_trial:
        has_one_pair = len({tuple(each[2:]) for each in names}) == 1
        count_headings = names[0][2:] if has_one_pair else ["first arm", "second arm"]
        headings = ["variable", "level"] if has_one_pair else ["comparison", "variable", "level"]
        names = [each[:2] if has_one_pair else [" vs ".join(each[2:]), *each[:2]] for each in names]
    with np.errstate(over="ignore"):
        overall = np.exp(groups.overall[:count]) if result.is_ratio else groups.overall
    rows: list[Row] = []
    figures = _figures(result, places)
    for k, place in enumerate(places.tolist()):
        section, own = int(groups.sets[place]), names[k]
        estimate, *ends = overall[section].tolist()
        whole = Row(
            [],
            _counts(groups.overall_counts, section),
            [estimate, *ends, *ends, np.nan, np.inf],
            "ok",
            section,
            True,
        )
        if is_trial and (k == 0 or own[:-2] != names[k - 1][:-2]):
            rows.append(whole._replace(names=[*own[:-2], "All patients", ""]))
        rows.append(
            Row(
                own,
                _counts(groups.counts, place),
                figures[k],
                STATUSES[origin.statuses[place]],
                section,
            )
        )
        is_last = k + 1 == len(places) or groups.sets[places[k + 1]] != section
        if is_last and not is_trial and not np.isnan(groups.interaction_p[section]):
            rows.append(
                whole._replace(
                    names=[*own[: groups.keys], "Overall", *[""] * (len(own) - groups.keys - 1)]
                )
            )
    return Listing(headings, count_headings, rows, len(groups.sets) - len(places))


def _counts(counts: dict[str, Indices], place: int) -> list[str]:
    """Return each arm's patients, after any events, as in 12/340."""
    return [
        "/".join(
            str(counts[name][place]) for name in (f"events_{arm}", f"n_{arm}") if name in counts
        )
        for arm in ("first", "second")
        if counts
    ]


def interaction_p_values(result: ResultTable, listing: Listing) -> list[float]:
    """Return the test of each set of groups on its first row, and NaN on the others."""
    assert result.origin.groups is not None
    left = dict(
        enumerate(result.origin.groups.interaction_p[: listing.rows[-1].section + 1].tolist())
    )
    return [np.nan if row.is_overall else left.pop(row.section, np.nan) for row in listing.rows]


Writer = Callable[[float], str]


def row_writers(
    result: ResultTable, listing: Listing, formatter: Callable[[Array, Array, bool], Writer]
) -> list[Writer]:
    """Return what writes each row's numbers. Experiments or tests may each have their own units."""
    has_own_units = result.about.subject != "subgroups" and not result.is_ratio
    sections = np.array([row.section * has_own_units for row in listing.rows])
    low, high = listing.column(3), listing.column(4)
    writers = {
        k: formatter(low[sections == k], high[sections == k], result.is_ratio)
        for k in set(sections.tolist())
    }
    return [writers[k] for k in sections.tolist()]
