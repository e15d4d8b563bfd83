"""The choice of a result's figure, and those of its intervals in rows and of its residuals."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._phrases import capitalised, listing, percent, printable
from . import wording
from .captions import captions_of
from .figures import (
    LITERAL,
    MOST_PLOTTED,
    REFERENCE,
    add_legend,
    filled,
    keep_within_figure,
    pyplot,
    use_log_axis,
    wrapped,
)
from .forest import plot_forest
from .means_plot import plot_means
from .tables import ResultTable
from .wording import pooling_notes

PLOT_KINDS = ("means", "both", "new", "residuals")
_NEW = {"fmt": "o", "color": "k", "elinewidth": 2, "ms": 5}
_STANDARD = {"fmt": "s", "color": "0.5", "mfc": "w", "elinewidth": 1, "ms": 4}
_MOST_POINTS = 200  # observations that are drawn for one cell
_MOST_UNCROWDED = 8  # With more intervals than this, the rows are closer and their names smaller.
_SMALL_FONT = 8  # points
_DRAWN_RATIOS = 1e-100, 1e100  # A log axis cannot reach an end of 0 or infinity.
_ROOM_FOR_ARROWS = 0.15  # beyond the finite ends, as a share of their range
_CAPTION_WIDTH = 95  # letters, which fit the narrowest figure


def plot_result(result: ResultTable, ax: Any, kind: str | None, has_caption: bool = True) -> Any:
    """Draw that kind of figure, or the result's usual one, and return the axes."""
    if kind is not None and kind not in PLOT_KINDS:
        raise ValueError(f"kind must be one of {listing(PLOT_KINDS)}, not {_checks.brief(kind)}")
    if result["low"].ndim > 1:
        raise ValueError("only one experiment can be plotted, but this is a batch")
    is_given = ax is not None
    if kind == "residuals":
        ax = plot_residuals(result, ax)
    elif kind == "means" or (kind is None and not result.about.has_null):
        ax = plot_means(result, ax)
    elif result.origin.groups:
        ax = plot_forest(result, ax, kind == "both", has_caption)
    else:
        ax = plot_intervals(result, ax, kind == "new", has_caption)
    if is_given:
        keep_within_figure(ax)
    return ax


def plot_intervals(result: ResultTable, ax: Any, is_new_only: bool, has_caption: bool) -> Any:
    """Draw one experiment's intervals, on new axes if `ax` is None, and return the axes."""
    about = result.about
    captions = captions_of(result)
    if len(about.labels) > MOST_PLOTTED:
        raise ValueError(
            f"a plot has room for {MOST_PLOTTED} intervals, not {len(about.labels):,}: draw "
            "part of to_frame()"
        )
    is_crowded = len(about.labels) > _MOST_UNCROWDED
    width = 70 if is_crowded else 38
    names = [wrapped(row, width, bool(about.compared)) for row in captions.rows]
    if ax is None:
        ax = _new_axes(
            names,
            _caption(result, is_new_only) * has_caption,
            is_crowded or is_new_only,
            is_crowded,
        )
    handles = _draw_intervals(result, ax, is_new_only)
    _label_axes(result, ax, names, is_crowded)

    wording.warn_of_caveats(result)
    if message := wording.shortfall(result.rules):
        ax.set_title(f"Warning: {message}", pad=44, fontsize=9)
    if is_new_only:
        return ax
    title = f"{wording.kind(result.rules).capitalize()} intervals{wording.scope(result)}"
    title = filled(title, 45, 2) if len(names) > 1 else ""
    add_legend(ax, handles, title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def _new_axes(names: list[str], caption: list[str], is_close: bool, is_crowded: bool) -> Any:
    """Return the axes of a new figure that has room for those names, with the caption below it."""
    points = _SMALL_FONT if is_crowded else 10
    lines = [name.split("\n") for name in names]
    row_height = max(0.3 if is_close else 0.55, max(map(len, lines)) * points / 58 + 0.08)
    longest = max(len(line) for name in lines for line in name)
    inches = 5.6 + longest * points / 135, 1.5 + len(names) * row_height + 0.14 * len(caption)
    figure, ax = pyplot().subplots(figsize=inches, layout="constrained")
    figure.supxlabel("\n".join(caption), x=0.01, ha="left", fontsize=7.5, color="0.25", **LITERAL)
    return ax


def _draw_intervals(result: ResultTable, ax: Any, is_new_only: bool) -> list[Any]:
    """Draw the intervals and any observations, and return their handles for a legend."""
    y = np.arange(len(result.about.labels))
    level = percent(result.rules.confidence)
    if result.about.model.is_approximate:
        level += ", approximate"
    handles = []
    sets = [(result["low"], result["high"], 0 if is_new_only else -0.2, "new", _NEW)]
    if not is_new_only:
        sets.append((*result.standard_ends, 0.2, "standard", _STANDARD))
    limits = _drawn_ratios([result["estimate"], *(end for each in sets for end in each[:2])])
    for low, high, offset, name, style in sets:
        estimate = result["estimate"]
        if result.is_ratio:
            # An end that a log axis cannot reach gets an arrowhead at the edge of the plot.
            for is_beyond, limit, marker in ((low < limits[0], 0, "<"), (high > limits[1], 1, ">")):
                if is_beyond.any():
                    rows = y[is_beyond] + offset
                    ax.plot(
                        [limits[limit]] * len(rows),
                        rows,
                        marker,
                        color=style["color"],
                        ms=6,
                        zorder=3,
                    )
            low = low.clip(*limits)
            high = high.clip(*limits)
            estimate = np.where(estimate == estimate.clip(*limits), estimate, np.nan)
        arms = [0 * low, high - low]
        bars = ax.errorbar(
            low, y + offset, xerr=arms, label=f"{name} {level}", capsize=2.5, **style
        )
        bars.lines[0].set_xdata(estimate)  # A new interval is not centred on its estimate.
        handles.append(bars)
    if not is_new_only and result["observations"] is not None:
        shown = [_thinned(values) for values in result["observations"]]
        shown = [values[values > 0] for values in shown] if result.is_ratio else shown
        rows = np.repeat(y, [len(values) for values in shown])
        style = {"color": "0.3", "ms": 3.5, "mew": 0.7, "label": "observations"}
        handles += ax.plot(np.concatenate(shown), rows, "x", **style)
    return handles


def _drawn_ratios(values: list[Array]) -> tuple[float, float]:
    """Return the least and the greatest ratio to draw, with room beyond the finite ones."""
    ratios = np.concatenate([*values, [1]])
    logs = np.log(ratios[(ratios >= _DRAWN_RATIOS[0]) & (ratios <= _DRAWN_RATIOS[1])])
    room = max(_ROOM_FOR_ARROWS * np.ptp(logs), 1)
    return math.exp(logs.min() - room), math.exp(logs.max() + room)


def _label_axes(result: ResultTable, ax: Any, names: list[str], is_crowded: bool) -> None:
    """Name the intervals and the scale, and draw the lines that guide the eye."""
    about = result.about
    captions = captions_of(result)
    y = np.arange(len(names))
    for boundary in y[1:] - 0.5:
        ax.axhline(boundary, color="0.9", linewidth=0.6, zorder=0)
    if about.has_null:
        ax.axvline(1 if result.is_ratio else 0, **REFERENCE)
    if result.is_ratio:
        use_log_axis(ax)
    ax.set_yticks(y, names, **LITERAL)
    ax.tick_params(axis="y", length=0)
    if is_crowded:  # The scale is then far from the top rows, so it needs a grid.
        ax.grid(axis="x", color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(axis="y", labelsize=_SMALL_FONT)
    ax.set_ylim(len(names) - 0.5, -0.5)
    if about.factors:
        headings = wrapped(captions.headings, 20 + 4 * len(names), bool(about.compared))
        ax.set_ylabel(headings, **LITERAL)
    ax.set_xlabel(wrapped([captions.measure], 60), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)


def _caption(result: ResultTable, has_no_legend: bool) -> list[str]:
    sentences = [f"Belief: {result.about.belief}.", *wording.averaging(result.about)]
    sentences += pooling_notes(result.about.pooled, len(result.about.factors))
    if has_no_legend:
        sentences.insert(0, f"{capitalised(wording.title(result))}.")
    return textwrap.wrap(printable(" ".join(sentences)), _CAPTION_WIDTH, max_lines=12)


def _thinned(values: Array) -> Array:
    """Return the values, or evenly spaced order statistics if they are too many to draw."""
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.sort(values).take(picks.round().astype(np.intp))


def plot_residuals(result: ResultTable, ax: Any) -> Any:
    """Draw the standardised residuals against the fitted values, and return the axes."""
    if result.origin.residuals is None:
        raise ValueError(
            "this result has no residuals to plot: they need an analysis of single observations, "
            "with some degrees of freedom left when any random effects are fitted as blocks"
        )
    fitted, residuals = result.origin.residuals
    if ax is None:
        ax = pyplot().subplots(figsize=(6, 4), layout="constrained")[1]
    size = 2 if len(fitted) > _MOST_POINTS else 4.5
    ax.plot(fitted, residuals, "o", color="0.2", mfc="none", ms=size, mew=0.7)
    ax.axhline(0, **REFERENCE)
    name = f"Fitted {result.origin.response or 'value'}"
    if scale := result.about.model.scale_phrase(result.is_of_logarithms):
        name += f", {scale}"
    ax.set_xlabel(wrapped([name], 60), **LITERAL)
    ax.set_ylabel("Standardised residual")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
