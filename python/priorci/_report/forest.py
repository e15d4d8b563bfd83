"""The forest plot of subgroups. Its columns of text are placed in points, beside the axes."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._phrases import capitalised, percent
from . import paper
from .captions import captions_of
from .figures import LITERAL, MOST_PLOTTED, filled, pyplot, text_width, use_log_axis
from .listing import Row, interaction_p_values
from .numbers import paper_p_text
from .tables import ResultTable

# Lengths are in points.
_FONT, _SMALL_FONT, _LINE, _GAP, _INDENT, _PLOT_WIDTH, _MARGIN = 9, 7.5, 11.5, 12, 9, 190, 8
_SPACING = 3.5  # between rows
_LARGEST_SQUARE, _SMALLEST_SQUARE = 9.5, 2.5
_NAME_LETTERS = 36  # in a line
_ROOM = 0.06  # at each end of the axis, as a share of its length
_WILD = 10  # An estimate with so many times the usual error may lie beyond the axis.
_REACH = 1.5  # An end is cut off so many usual half-widths beyond the outermost estimate.


class _Line(NamedTuple):
    """A heading, a subgroup or an overall effect."""

    name: str
    cells: list[str]  # the counts, the figures, and the p-value for interaction
    row: Row | None
    is_bold: bool
    is_indented: bool = False


def plot_forest(result: ResultTable, ax: Any, has_standard: bool, has_caption: bool) -> Any:
    """Draw the forest plot, on new axes if `ax` is None, and return the axes."""
    header, lines = _lines(result)
    heights = np.array([_SPACING + _LINE * (line.name.count("\n") + 1) for line in lines])
    heights[1:] += [_SPACING * (line.is_bold and not line.is_indented) for line in lines[1:]]
    heights[0] += _SPACING
    places = np.cumsum(heights) - [
        (_SPACING + _LINE * (line.name.count("\n") + 1)) / 2 for line in lines
    ]
    left, right = _widths([header, *lines])
    width = sum(left) + _PLOT_WIDTH + sum(right)
    caption = (
        filled(_caption(result, has_standard), int(width / (0.55 * _SMALL_FONT)), 8)
        if has_caption
        else ""
    )
    label = filled(
        capitalised(captions_of(result).measure)
        if result.about.compared
        else captions_of(result).measure,
        40,
    )
    if ax is None:
        top = _LINE * (1 + max(cell.count("\n") for cell in header.cells)) + 2 * _SPACING
        bottom = _LINE * (3.4 + label.count("\n") + (caption.count("\n") + 1 if caption else 0))
        size = np.array([width + 2 * _MARGIN, top + heights.sum() + bottom + 2 * _MARGIN])
        figure = pyplot().figure(figsize=size / 72, layout="none")
        ax = figure.add_axes(
            np.array([_MARGIN + sum(left), _MARGIN + bottom, _PLOT_WIDTH, heights.sum()])
            / np.tile(size, 2)
        )
        figure.text(*_MARGIN / size, caption, size=_SMALL_FONT, color="0.25", **LITERAL)
    ax.set_ylim(heights.sum(), 0)
    _write(ax, header, lines, places, left, right)
    _draw(
        result,
        ax,
        [(y, line.row) for y, line in zip(places, lines, strict=True) if line.row],
        has_standard,
    )
    ax.set_xlabel(label, size=_FONT, **LITERAL)
    ax.tick_params(labelsize=_FONT)
    ax.set_yticks([])
    ax.spines[["top", "left", "right"]].set_visible(False)
    return ax


def _caption(result: ResultTable, has_standard: bool) -> str:
    more = " Thin grey lines are the standard intervals." * has_standard
    return (
        f"{paper.caption(result)} Squares are sized by precision, and the dashed line is the "
        f"overall effect.{more}"
    )


def _lines(result: ResultTable) -> tuple[_Line, list[_Line]]:
    """Return the headings of the columns, and the lines below them."""
    listing = paper.whole_listing(result, MOST_PLOTTED, "a plot")
    assert result.origin.groups is not None
    is_trial = result.about.subject == "subgroups"
    keys = len(listing.headings) - 1 if is_trial else result.origin.groups.keys
    blanks = [""] * (len(listing.count_headings) + 1)
    lines: list[_Line] = []
    section, test = -1, ""
    figures, tests = paper.figures_in_words(result, listing), interaction_p_values(result, listing)
    for row, (estimate, interval), p in zip(listing.rows, figures, tests, strict=True):
        text = f"{estimate} ({interval})"
        if math.isnan(row.figures[1]):
            text = row.status if row.status in ("missing estimate", "unusable row") else interval
        names = row.names if is_trial and row.is_overall else row.names[keys:]
        if row.section != section and not row.is_overall:
            section, test = row.section, paper_p_text(p)
            if keys:
                heading = ", ".join(row.names[keys - 1 if is_trial else 0 : keys])
                lines.append(_Line(filled(heading, _NAME_LETTERS), [*blanks, test], None, True))
        name = filled(", ".join(filter(None, names)), _NAME_LETTERS)
        is_within = bool(keys) and not (is_trial and row.is_overall)
        cells = [*row.counts, text, test if row.is_overall and not keys else ""]
        lines.append(_Line(name, cells, row, row.is_overall and not is_within, is_within))
    effect = capitalised(captions_of(result).estimate)
    counts = [f"{filled(arm, 16)}\n{paper.count_caption(result)}" for arm in listing.count_headings]
    headings = [*counts, f"{effect}\n({percent(result.rules.confidence)} CI)", "P for\ninteraction"]
    name = "Subgroup" if is_trial or keys else filled(", ".join(listing.headings), _NAME_LETTERS, 2)
    return _Line(name, headings, None, True), lines


def _widths(lines: list[_Line]) -> tuple[list[float], list[float]]:
    """Return the widths of the columns left and right of the axes, with their gaps."""
    names = max(
        text_width(line.name, _FONT, line.is_bold) + _INDENT * line.is_indented for line in lines
    )
    cells = [
        max(text_width(line.cells[k], _FONT, line.is_bold) for line in lines) + _GAP
        for k in range(len(lines[0].cells))
    ]
    return [names + _GAP, *cells[:-2]], cells[-2:]


def _write(
    ax: Any, header: _Line, lines: list[_Line], places: Array, left: list[float], right: list[float]
) -> None:
    """Write the columns of text, and rule off their headings."""
    ends = [(0, -sum(left[k + 1 :]) - _GAP) for k in range(1, len(left))]
    ends += [(1, right[0]), (1, sum(right))]
    beside = ax.get_yaxis_transform()
    for y, line in zip([0, *places], [header, *lines], strict=True):
        rise, side = (_SPACING, "bottom") if line is header else (0, "center")
        weight = "bold" if line.is_bold else None
        write = functools.partial(
            ax.annotate,
            xycoords=beside,
            textcoords="offset points",
            va=side,
            size=_FONT,
            weight=weight,
            annotation_clip=False,
            **LITERAL,
        )
        write(line.name, (0, y), (_INDENT * line.is_indented - sum(left), rise))
        for text, (edge, offset) in zip(line.cells, ends, strict=True):
            if text:
                write(
                    text,
                    (edge, y),
                    (offset, rise),
                    ha="right",
                    weight=weight if line.row or line is header else None,
                )
    for edge, offset in ((1, -sum(left)), (0, sum(right))):
        start = pyplot().matplotlib.text.OffsetFrom(beside, (1 - edge, 0))
        rule = {"arrowstyle": "-", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", (edge, 0), (offset, 0), beside, start, rule, annotation_clip=False)


def _draw(
    result: ResultTable, ax: Any, placed: list[tuple[float, Row]], has_standard: bool
) -> None:
    """Draw the squares, the diamonds, the intervals and the two upright lines."""
    y = np.array([place for place, _ in placed])
    rows = [row for _, row in placed]
    figures = np.array([row.figures[:5] for row in rows]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.log(figures) if result.is_ratio else figures
        widths = scaled[4] - scaled[3]
    limits = _limits(scaled, widths)
    least, most = np.exp(limits) if result.is_ratio else limits
    is_group = np.array([not row.is_overall for row in rows])
    narrowest = np.fmin.reduce(widths[is_group], initial=np.inf)
    for k, row in enumerate(rows):
        estimate, low, high = figures[:3, k]
        if row.is_overall and least <= low and high <= most:
            ax.fill(
                [low, estimate, high, estimate],
                y[k] + np.array([0, -4.5, 0, 4.5]),
                color="k",
                lw=0.5,
            )
            continue
        sets = [(low, high, y[k], "k", 1.0), (*figures[3:, k], y[k] + 4, "0.55", 0.7)]
        for start, end, place, colour, thickness in sets[: 1 + has_standard]:
            ax.plot(
                np.clip([start, end], least, most),
                [place] * 2,
                color=colour,
                lw=thickness,
                solid_capstyle="butt",
            )
            for is_beyond, edge, marker in ((start < least, least, "<"), (end > most, most, ">")):
                if is_beyond:
                    ax.plot(edge, place, marker, color=colour, ms=4, clip_on=False)
        if least <= estimate <= most:
            size = (
                max(_SMALLEST_SQUARE, _LARGEST_SQUARE * narrowest / widths[k])
                if np.isfinite(widths[k])
                else _SMALLEST_SQUARE
            )
            ax.plot(estimate, y[k], "s", color="k", ms=min(size, _LARGEST_SQUARE), mew=0)
    is_trial = result.about.subject == "subgroups"
    for k in np.flatnonzero(~is_group).tolist():
        members = [
            j
            for j, row in enumerate(rows)
            if (
                row.names[:-2] == rows[k].names[:-2] if is_trial else row.section == rows[k].section
            )
        ]
        ax.plot(
            [figures[0, k]] * 2,
            [y[members[0]] - 6, y[members[-1]] + 7],
            "--",
            color="0.35",
            lw=0.7,
            zorder=1,
        )
    ax.axvline(1 if result.is_ratio else 0, color="0.35", lw=0.7, zorder=1)
    ax.set_xlim(least, most)
    if result.is_ratio:
        use_log_axis(ax)
    else:
        ax.locator_params("x", nbins=5)


def _limits(scaled: Array, widths: Array) -> Array:
    """Return the axis's ends on the working scale. They hold the null, but not a few wild ends."""
    is_finite = np.isfinite(widths)
    usual = float(np.median(widths[is_finite])) / 2 if is_finite.any() else 1.0
    estimates = np.append(scaled[0][widths / 2 < _WILD * usual], 0)
    ends = np.append(scaled[1:3][~np.isnan(scaled[1:3])], 0)
    least = max(ends.min(), estimates.min() - _REACH * usual)
    most = min(ends.max(), estimates.max() + _REACH * usual)
    room = _ROOM * max(most - least, usual)
    return np.array([least - room, most + room])
