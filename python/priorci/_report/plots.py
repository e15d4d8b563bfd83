"""A figure of intervals. All figures are in black and grey, so that they print as they look."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._warn import warn
from . import wording
from .plain import printable
from .records import Facts, IntervalNumbers
from .wording import percent

LITERAL = {"parse_math": False, "usetex": False}  # a user's label is never mathtext
REFERENCE = {"color": "0.5", "linestyle": "--", "linewidth": 0.9}
_NEW = {"fmt": "o", "color": "k", "elinewidth": 2, "ms": 5}
_STANDARD = {"fmt": "s", "color": "0.5", "mfc": "w", "elinewidth": 1, "ms": 4}
_MOST_POINTS = 200
_SHORT_RANGE = 6  # on a log axis, a shorter ratio of the ends gets evenly numbered ticks
_CAPTION_WIDTH = 100  # letters, which fit the narrowest figure
_MOST_INTERVALS = 500  # more would pass the tallest image that Matplotlib can write


def pyplot() -> Any:
    return _checks.optional_module("matplotlib.pyplot", "plotting", "matplotlib", "plot")


def plot_intervals(facts: Facts, numbers: IntervalNumbers, ax: Any) -> Any:
    about, captions = facts.about, facts.captions
    if len(about.labels) > _MOST_INTERVALS:
        raise ValueError(
            f"a plot has room for {_MOST_INTERVALS} intervals, not {len(about.labels):,}: draw "
            "part of to_frame()"
        )
    is_crowded = len(about.labels) > 8
    width, points = (70, 8) if is_crowded else (38, 10)
    names = [_wrapped(row, width, facts.is_ratio) for row in captions.rows]
    caption = _caption(facts, numbers) if ax is None else []  # there may be no room on the user's
    if ax is None:
        lines = [name.split("\n") for name in names]
        row = max(0.3 if is_crowded else 0.55, max(map(len, lines)) * points / 58 + 0.08)
        longest = max(len(line) for name in lines for line in name)
        size = 5.6 + longest * points / 135, 1.5 + len(names) * row + 0.14 * len(caption)
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]

    y = np.arange(len(names))
    level = percent(facts.price.level.confidence)
    handles = []
    for low, high, offset, name, style in (
        (numbers.low, numbers.high, -0.2, "new", _NEW),
        (numbers.standard_low, numbers.standard_high, 0.2, "standard", _STANDARD),
    ):
        middle = np.sqrt(low) * np.sqrt(high) if facts.is_ratio else (low + high) / 2
        arms, label = [middle - low, high - middle], f"{name} {level}"
        handles.append(
            ax.errorbar(middle, y + offset, xerr=arms, label=label, capsize=2.5, **style)
        )
    if facts.origin.observations is not None:
        shown = [_thinned(values) for values in facts.origin.observations]
        rows, runs = np.repeat(y, [len(values) for values in shown]), np.concatenate(shown)
        style = {"color": "0.3", "ms": 3.5, "mew": 0.7, "label": "observations"}
        handles += ax.plot(np.exp(runs) if facts.is_ratio else runs, rows, "x", **style)
    for boundary in y[1:] - 0.5:
        ax.axhline(boundary, color="0.9", linewidth=0.6, zorder=0)

    if is_crowded:  # the scale is far from the top rows
        ax.grid(axis="x", color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    if captions.has_null:
        ax.axvline(1 if facts.is_ratio else 0, **REFERENCE)
    if facts.is_ratio:
        _use_log_axis(ax)

    ax.set_yticks(y, names, **LITERAL)
    if is_crowded:
        ax.tick_params(axis="y", labelsize=points)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.5, -0.5)
    if about.factors:
        ax.set_ylabel(_wrapped(captions.headings, 20 + 4 * len(names)), **LITERAL)
    ax.set_xlabel(_wrapped([captions.measure], 60), **LITERAL)
    if caption:
        ax.figure.supxlabel(
            "\n".join(caption), x=0.01, ha="left", fontsize=7.5, color="0.25", **LITERAL
        )
    ax.spines[["top", "right"]].set_visible(False)
    if message := wording.shortfall(facts.price):
        warn(message)
        ax.set_title(f"Warning: {message}", pad=44, fontsize=9)
    title = printable(f"{wording.kind(facts.price).capitalize()} intervals{wording.scope(facts)}")
    ax.legend(
        handles=handles,
        title=title.replace("$", r"\$") if len(names) > 1 else None,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    return ax


def _use_log_axis(ax: Any) -> None:
    """With plain numbers, and enough of them however short the range."""
    ticker = _checks.optional_module("matplotlib.ticker", "plotting", "matplotlib", "plot")
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high / low < _SHORT_RANGE:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    elif high / low < _SHORT_RANGE**5:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _caption(facts: Facts, numbers: IntervalNumbers) -> list[str]:
    about, f_text = facts.about, wording.f_text(facts, numbers)
    sentences = [
        f"Belief: {about.belief}{f' ({f_text})' * bool(f_text)}.",
        f"Method: {wording.method_in_words(facts)}.",
        *([f"{wording.approximation(facts)}."] if about.approximation else []),
        *facts.origin.departures,
        *wording.adjustments(about),
        *wording.price_lines(facts.price, len(about.labels), facts.captions.has_null),
    ]
    return textwrap.wrap(printable(" ".join(sentences)), _CAPTION_WIDTH, max_lines=12)


def _wrapped(parts: list[str], width: int, has_ratios: bool = False) -> str:
    """The parts joined, with line breaks between them rather than inside where that is possible."""
    lines, joint = [""], ":" if has_ratios else " /"
    for part in (printable(text.replace(" - ", " − ")) for text in parts):
        if lines[-1] and len(lines[-1]) + len(part) + 3 <= width:
            lines[-1] += f"{joint} {part}"
        else:
            lines[-1] += joint if lines[-1] else ""
            lines += textwrap.wrap(part, width, max_lines=4, placeholder="...") or [""]
    return "\n".join(lines[1:])


def _thinned(values: Array) -> Array:
    """Evenly spaced order statistics stand for a cell too crowded to draw."""
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.sort(values).take(picks.round().astype(np.intp))
