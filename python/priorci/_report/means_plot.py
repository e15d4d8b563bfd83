"""The figure of means: upright intervals, with the observations behind them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._phrases import percent
from .._spelling import are_in_known_order, fold, possible_values, shown
from . import wording
from .captions import captions_of
from .figures import LITERAL, MOST_PLOTTED, add_legend, filled, pyplot, text_width, use_log_axis
from .letters import letters_of
from .tables import ResultTable

# Okabe and Ito's colours, which the colour-blind can tell apart. In print the markers do that.
_COLOURS = "#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#777777"
_MARKERS = "os^DvPX*"
_DASHES = "-", "--", "-.", ":"
_MOST_POINTS = 2000  # observations that are drawn for one mean
_MOST_UNEVEN = 40  # Numbers are spaced by their values if their range is at most so many gaps.
_FONT = 9  # points
_WIDEST = 16  # inches
_GOLDEN = (5**0.5 - 1) / 2  # Steps of this spread tied values evenly, with no random numbers.


class _Arrangement(NamedTuple):
    """Which factor is along the axis, which has the colours, and which make panels side by side."""

    along: int | None
    series: int | None
    panels: list[int]
    positions: Array  # of the first one's levels, with a least gap of 1
    is_joined: bool


def plot_means(result: ResultTable, ax: Any) -> Any:
    """Draw the result's means, on new axes if `ax` is None, and return the axes."""
    means: ResultTable = result["means"]
    labels = means.about.labels
    if len(labels) > MOST_PLOTTED:
        raise ValueError(
            f"a plot has room for {MOST_PLOTTED} intervals, not {len(labels):,}: draw part of "
            "`to_frame()`"
        )
    wording.warn_of_caveats(result)
    factors = means.about.other_factors
    levels = [_in_order(labels, k) for k in range(len(factors))]
    plan = _arranged(factors, levels, means.about.ordered, result.about.compared)

    def codes(k: int | None) -> Indices:
        return np.array([0 if k is None else levels[k].index(label[k]) for label in labels])

    panel_names = list(dict.fromkeys(tuple(label[k] for k in plan.panels) for label in labels))
    panels = np.array([panel_names.index(tuple(label[k] for k in plan.panels)) for label in labels])
    series, count = codes(plan.series), 1 if plan.series is None else len(levels[plan.series])
    span = plan.positions[-1] + (1.6 if len(panel_names) > 1 else 1)
    letters = _letters(result)
    step = (0.5 if plan.is_joined and not letters else 0.8) / count
    x = panels * span + plan.positions[codes(plan.along)] + (series - (count - 1) / 2) * step
    if ax is None:
        inches = np.clip(
            2.6 + len(labels) * (0.2 if plan.is_joined and not letters else 0.3), 4.5, _WIDEST
        )
        ax = pyplot().subplots(figsize=(inches, 4.2), layout="constrained")[1]
    handles = []
    for k in range(count):
        name = "" if plan.series is None else filled(shown(levels[plan.series][k]), 22)
        handles.append(
            _draw_series(
                means,
                ax,
                x,
                np.flatnonzero(series == k),
                panels if plan.is_joined else None,
                k,
                step,
            )
        )
        handles[-1].set_label(name)
    _finish_heights(result, ax)
    observations = means["observations"] or means["high"][:, None]
    for k, label in enumerate(labels if letters else ()):
        top = x[k], observations[k].max(initial=means["high"][k])
        style = {"ha": "center", "size": _FONT, "color": _COLOURS[series[k]]}
        ax.annotate(letters.get(label, ""), top, (0, 4), textcoords="offset points", **style)
        ax.margins(y=0.09)
    ax.set_xlim(-0.6, span * (len(panel_names) - 1) + plan.positions[-1] + 0.6)
    _label_levels(ax, plan, factors, levels, panel_names, span)
    if plan.series is not None:
        add_legend(
            ax,
            handles,
            filled(factors[plan.series], 22),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            fontsize=_FONT,
            title_fontsize=_FONT,
        )
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _in_order(labels: Sequence[tuple[Any, ...]], k: int) -> list[Any]:
    """Return a factor's levels in their own order, which empty cells can hide from the labels."""
    order: list[Any] = []
    for _, group in itertools.groupby(labels, lambda label: label[k + 1 :]):
        place = len(order)
        for level in reversed(list(dict.fromkeys(label[k] for label in group))):
            if level not in order:
                order.insert(place, level)
            place = order.index(level)
    return order


def _arranged(
    factors: Sequence[str], levels: list[list[Any]], ordered: Sequence[str], compared: Sequence[str]
) -> _Arrangement:
    """Return the arrangement. The longest numeric or ordered factor is along the axis."""
    if not factors:
        return _Arrangement(None, None, [], np.zeros(1), False)
    numbers = list(map(_numbers, levels))
    is_ordered = [
        values is not None or (len(each) > 2 and (name in ordered or are_in_known_order(each)))
        for name, each, values in zip(factors, levels, numbers, strict=True)
    ]
    # Otherwise the levels that were compared stand next to each other, in their colours.
    along = max(
        range(len(factors)),
        key=lambda k: (
            len(levels[k]) > len(_COLOURS),
            is_ordered[k] * len(levels[k]),
            factors[k] not in compared,
            len(levels[k]),
            k,
        ),
    )
    others = sorted(
        set(range(len(factors))) - {along},
        key=lambda k: (factors[k] not in compared, -len(levels[k]), k),
    )
    series = next((k for k in others if len(levels[k]) <= len(_COLOURS)), None)
    positions = np.arange(float(len(levels[along])))
    if (
        (values := numbers[along]) is not None
        and len(values) > 1
        and np.ptp(values) <= _MOST_UNEVEN * np.diff(values).min()
    ):
        positions = (values - values[0]) / np.diff(values).min()
    return _Arrangement(along, series, sorted(set(others) - {series}), positions, is_ordered[along])


def _numbers(levels: list[Any]) -> Array | None:
    """Return the rising values of levels such as 5, "10" or "day 7", or None if they have none."""
    values = [min(possible_values(level), default=np.nan) for level in levels]
    if np.isnan(values).any() and len(levels) > 2 and are_in_known_order(levels):
        found = [re.findall(r"\d+(?:\.\d+)?", shown(level)) for level in levels]
        values = [float(each[0]) if len(each) == 1 else np.nan for each in found]
    is_rising = not any(isinstance(level, bool) for level in levels) and (np.diff(values) > 0).all()
    return np.array(values, float) if is_rising and np.isfinite(values).all() else None


def _draw_series(
    means: ResultTable, ax: Any, x: Array, members: Any, panels: Array | None, k: int, step: float
) -> Any:
    """Draw one colour's observations, lines and intervals, and return its handle for a legend."""
    colour, marker = _COLOURS[k], _MARKERS[k]
    if (observations := means["observations"]) is not None:
        ranked = [_thinned(observations[j]) for j in members]
        offsets = [
            ((np.arange(len(each)) * _GOLDEN + 0.25) % 1 - 0.5) * 0.75 * step for each in ranked
        ]
        places = np.concatenate([x[j] + each for j, each in zip(members, offsets, strict=True)])
        is_dense = len(places) > 50 * len(members)
        style = {
            "ms": 2 if is_dense else 3.6,
            "alpha": 0.3 if is_dense else 0.7,
            "mew": 0.7,
            "mfc": "none",
        }
        ax.plot(
            places,
            np.concatenate(ranked),
            marker,
            color=colour,
            zorder=1,
            label="observations",
            **style,
        )
    estimate, low, high = (means[name][members] for name in ("estimate", "low", "high"))
    dashes = "none" if panels is None else _DASHES[k % len(_DASHES)]
    for panel in () if panels is None else np.unique(panels[members]):
        own = np.flatnonzero(panels[members] == panel)  # type: ignore[index]
        own = own[np.argsort(x[members][own])]
        ax.plot(x[members][own], estimate[own], color=colour, ls=dashes, lw=1.1, zorder=2)
    bars = ax.errorbar(
        x[members],
        low,
        [0 * low, high - low],
        fmt=marker,
        color=colour,
        ms=5.5,
        mec="w",
        mew=0.5,
        elinewidth=1.5,
        capsize=2.5,
        capthick=1.2,
        zorder=3,
    )
    bars.lines[0].set_ydata(estimate)  # A new interval is not centred on its estimate.
    for cap in bars.lines[1]:
        cap.set(mec=colour, mew=1.2)
    return pyplot().Line2D([], [], color=colour, marker=marker, ls=dashes, ms=5, lw=1.1)


def _thinned(values: Array) -> Array:
    """Return the values in order, or evenly spaced order statistics if they are too many."""
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.sort(values).take(picks.round().astype(np.intp))


def _letters(result: ResultTable) -> dict[tuple[Any, ...], str]:
    try:
        return letters_of(result)
    except ValueError:  # Only comparisons of all pairs have letters.
        return {}


def _finish_heights(result: ResultTable, ax: Any) -> None:
    """Scale and name the upright axis."""
    means: ResultTable = result["means"]
    if means.is_ratio and means.about.model.nouns(True)[0] == "geometric mean":
        use_log_axis(ax, "y")
    kind = f"{'simultaneous ' * bool(means.rules.simultaneous)}{percent(means.rules.confidence)} CI"
    captions = captions_of(means)
    noun = (
        ""
        if captions.measure.startswith(f"{captions.estimate} of")
        else f"{captions.estimate} and "
    )
    ax.set_ylabel(f"{filled(captions.measure, 40, 3)}\n({noun}{kind})", size=_FONT + 1, **LITERAL)
    ax.tick_params(labelsize=_FONT)
    if message := wording.shortfall(result.rules):
        ax.set_title(filled(f"Warning: {message}", 50), fontsize=_FONT)


def _label_levels(
    ax: Any,
    plan: _Arrangement,
    factors: Sequence[str],
    levels: list[list[Any]],
    panels: list[tuple[Any, ...]],
    span: float,
) -> None:
    """Name the levels along the axis, turned or thinned if they would meet, and name the panels."""
    if plan.along is None:
        ax.set_xticks([])
        return
    room = (
        0.7 * ax.bbox.width * 72 / ax.figure.dpi / np.ptp(ax.get_xlim())
    )  # points, for a gap of 1
    names = [filled(shown(level), max(12, int(room / 5.5)), 3) for level in levels[plan.along]]
    numbers = _numbers(levels[plan.along])
    if numbers is not None and all(fold(factors[plan.along]) in fold(name) for name in names):
        names = [f"{number:g}" for number in numbers]  # The axis already says "day".
    halves = np.array([text_width(name, _FONT) / 2 + 1 for name in names])
    meets = (halves[1:] + halves[:-1] > 1.2 * room * np.diff(plan.positions)).any()
    turn: dict[str, Any] = {}
    if meets and plan.is_joined and halves.max() < 2 * _FONT:
        last = 0
        for k in range(1, len(names)):
            is_clear = (plan.positions[k] - plan.positions[last]) * room * 1.2 > halves[k] + halves[
                last
            ]
            names[k], last = (names[k], k) if is_clear else ("", last)
    elif meets:
        names = [
            filled(shown(level), 30, 2 if room > 3 * _FONT else 1) for level in levels[plan.along]
        ]
        turn = (
            {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            if room > 1.5 * _FONT
            else {"rotation": 90}
        )
    ticks = (span * np.arange(len(panels))[:, None] + plan.positions).ravel()
    ax.set_xticks(ticks, names * len(panels), size=_FONT, **turn, **LITERAL)
    ax.set_xlabel(filled(factors[plan.along], 45), size=_FONT + 1, **LITERAL)
    for k, panel in enumerate(panels if plan.panels else ()):
        parts = (
            f"{factors[j]}: {shown(level)}" for j, level in zip(plan.panels, panel, strict=True)
        )
        title = "\n".join(filled(part, max(8, int(room * span / 5)), 3) for part in parts)
        ax.text(
            k * span + plan.positions[-1] / 2,
            1.01,
            title,
            transform=ax.get_xaxis_transform(),
            ha="center",
            va="bottom",
            size=_FONT,
            **LITERAL,
        )
        if k:
            ax.axvline(k * span - 0.8, color="0.8", lw=0.7)
