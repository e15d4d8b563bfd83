"""Figures of intervals, and of what rules gain and cost, in black and grey so that they print."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._phrases import capitalised, percent, printable
from . import wording
from .captions import captions_of
from .price import PriceCurve
from .tables import PlanTable, ResultTable, RuleTable
from .wording import USUAL_POWER, pooling_notes

PLOT_KINDS = ("both", "new", "residuals")
_LITERAL = {"parse_math": False, "usetex": False}  # a user's label is never mathtext
_REFERENCE = {"color": "0.5", "linestyle": "--", "linewidth": 0.9}
_NEW = {"fmt": "o", "color": "k", "elinewidth": 2, "ms": 5}
_STANDARD = {"fmt": "s", "color": "0.5", "mfc": "w", "elinewidth": 1, "ms": 4}
_MOST_POINTS = 200  # observations that are drawn for one cell
_MOST_UNCROWDED = 8  # With more intervals than this, the rows are closer and their names smaller.
_SMALL_FONT = 8  # points
_SHORT_RANGE = 6  # on a log axis, a shorter ratio of the ends gets evenly numbered ticks
_DRAWN_RATIOS = 1e-100, 1e100  # A log axis cannot reach an end of 0 or infinity.
_ROOM_FOR_ARROWS = 0.15  # beyond the finite ends, as a share of their range
_CAPTION_WIDTH = 100  # letters, which fit the narrowest figure
MOST_PLOTTED = 500  # more would pass the tallest image that Matplotlib can write
_GAMMA = "True effect in standard errors, γ"
_WIDTH = {"color": "k", "linewidth": 1.4, "zorder": 2.5}
_POWER = {"color": "k", "linewidth": 0.9}
_LEGEND_ROOM = 0.35  # above the curves, as a share of their range
_TITLE_WIDTH = 80  # letters


def pyplot() -> Any:
    return _checks.optional_module("matplotlib.pyplot", "plotting", "matplotlib", "plot")


def plot_intervals(result: ResultTable, ax: Any, is_new_only: bool) -> Any:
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
    names = [_wrapped(row, width, bool(about.compared)) for row in captions.rows]
    if ax is None:
        ax = _new_axes(names, _caption(result, is_new_only), is_crowded)
    handles = _draw_intervals(result, ax, is_new_only)
    _label_axes(result, ax, names, is_crowded)

    wording.warn_of_caveats(result)
    if message := wording.shortfall(result.rules):
        ax.set_title(f"Warning: {message}", pad=44, fontsize=9)
    if is_new_only:
        return ax
    title = f"{wording.kind(result.rules).capitalize()} intervals{wording.scope(result)}"
    ax.legend(
        handles=handles,
        title=printable(title).replace("$", r"\$") if len(names) > 1 else None,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    return ax


def _new_axes(names: list[str], caption: list[str], is_crowded: bool) -> Any:
    """Return the axes of a new figure that has room for those names, with the caption below it."""
    points = _SMALL_FONT if is_crowded else 10
    lines = [name.split("\n") for name in names]
    row_height = max(0.3 if is_crowded else 0.55, max(map(len, lines)) * points / 58 + 0.08)
    longest = max(len(line) for name in lines for line in name)
    inches = 5.6 + longest * points / 135, 1.5 + len(names) * row_height + 0.14 * len(caption)
    figure, ax = pyplot().subplots(figsize=inches, layout="constrained")
    figure.supxlabel("\n".join(caption), x=0.01, ha="left", fontsize=7.5, color="0.25", **_LITERAL)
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
    if result.origin.observations is not None and not is_new_only:
        shown = [_thinned(values) for values in result["observations"]]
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
        ax.axvline(1 if result.is_ratio else 0, **_REFERENCE)
    if result.is_ratio:
        _use_log_axis(ax)
    ax.set_yticks(y, names, **_LITERAL)
    ax.tick_params(axis="y", length=0)
    if is_crowded:  # The scale is then far from the top rows, so it needs a grid.
        ax.grid(axis="x", color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        ax.tick_params(axis="y", labelsize=_SMALL_FONT)
    ax.set_ylim(len(names) - 0.5, -0.5)
    if about.factors:
        headings = _wrapped(captions.headings, 20 + 4 * len(names), bool(about.compared))
        ax.set_ylabel(headings, **_LITERAL)
    ax.set_xlabel(_wrapped([captions.measure], 60), **_LITERAL)
    ax.spines[["top", "right"]].set_visible(False)


def _use_log_axis(ax: Any) -> None:
    """Give the plot a log axis with plain numbers, and enough ticks."""
    ticker = _checks.optional_module("matplotlib.ticker", "plotting", "matplotlib", "plot")
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high / low < _SHORT_RANGE:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    elif high / low < _SHORT_RANGE**5:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


def _caption(result: ResultTable, has_no_legend: bool) -> list[str]:
    sentences = [f"Belief: {result.about.belief}.", *wording.averaging(result.about)]
    sentences += pooling_notes(result.about.pooled, len(result.about.factors))
    if has_no_legend:
        sentences.insert(0, f"{capitalised(wording.title(result))}.")
    return textwrap.wrap(printable(" ".join(sentences)), _CAPTION_WIDTH, max_lines=12)


def _wrapped(parts: list[str], width: int, has_comparison: bool = False) -> str:
    """Return the parts as lines of that width, broken between parts if possible."""
    lines, joint = [""], "," if has_comparison else " /"  # "a / b − c" reads as a sum
    for part in (printable(text.replace(" - ", " − ")) for text in parts):
        if lines[-1] and len(lines[-1]) + len(part) + 3 <= width:
            lines[-1] += f"{joint} {part}"
        else:
            lines[-1] += joint if lines[-1] else ""
            lines += textwrap.wrap(part, width, max_lines=4, placeholder="...") or [""]
    return "\n".join(lines[1:])


def _thinned(values: Array) -> Array:
    """Return the values, or evenly spaced order statistics if they are too many to draw."""
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.sort(values).take(picks.round().astype(np.intp))


def plot_residuals(result: ResultTable, ax: Any) -> Any:
    """Draw the standardised residuals against the fitted values, and return the axes."""
    if result.origin.residuals is None:
        raise ValueError(
            "this result has no residuals to plot: they need an analysis of single runs, with some "
            "degrees of freedom left when any random terms are fitted as blocks"
        )
    fitted, residuals = result.origin.residuals
    if ax is None:
        ax = pyplot().subplots(figsize=(6, 4), layout="constrained")[1]
    size = 2 if len(fitted) > _MOST_POINTS else 4.5
    ax.plot(fitted, residuals, "o", color="0.2", mfc="none", ms=size, mew=0.7)
    ax.axhline(0, **_REFERENCE)
    name = f"Fitted {result.origin.response or 'value'}"
    if scale := result.about.model.scale_phrase(result.is_of_logarithms):
        name += f", {scale}"
    ax.set_xlabel(_wrapped([name], 60), **_LITERAL)
    ax.set_ylabel("Standardised residual")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_rule(rule: RuleTable, ax: Any) -> Any:
    """Draw b, s, the coverage and the squared width on four axes, and return those."""
    if ax is None:
        ax = pyplot().subplots(2, 2, figsize=(8, 5.6), layout="constrained")[1].T
    axes = np.ravel(ax)
    if len(axes) != 4:
        raise ValueError("a rule is drawn on four axes: b, s, coverage and sample-size ratio")
    shift, width, coverage, ratio = axes
    x = np.union1d(np.linspace(0, 1.15 * rule.r, 400), [np.nextafter(rule.r, 0), rule.r])
    (price,) = rule.rules.price_curves(USUAL_POWER)
    covered = rule.coverage(price.gamma)

    for panel, function, name, standard in (
        (shift, rule.b, "Shift, b(x)", 0),
        (width, rule.s, "Half-width, s(x)", rule.rules.critical_values[0]),
    ):
        panel.plot(x, function(x), **_WIDTH)
        _finish(panel, x, standard, "Observed t statistic, x", name)
        panel.plot(rule.knots, function(rule.knots), "o", color="k", mfc="w", ms=4.5, clip_on=False)

    coverage.plot(price.gamma, covered, **_WIDTH)
    _finish(coverage, price.gamma, rule.rules.confidence, _GAMMA, "Coverage probability")
    margin = (1 - rule.rules.confidence) / 25
    coverage.set_ylim(covered.min() - margin, covered.max() + margin)
    _draw_price(ratio, [price], rule.rules.max_loss, _GAMMA, is_squared=True)
    return axes


def plot_plan(plan: PlanTable, ax: Any) -> Any:
    """Draw the width and the power of the plan's rules, and return the axes."""
    curves = plan.rules.mean_price_curves(USUAL_POWER)
    if ax is None:
        ax = pyplot().subplots(figsize=(7.5, 4.8), layout="constrained")[1]
    if not plan.about.has_null:
        curves = [curve._replace(power=None) for curve in curves]
    x_label = "γ: the truth less what the belief implies, in that difference's standard errors"
    _draw_price(ax, curves, plan.rules.max_loss, x_label, is_squared=False)
    title = f"Plan for {wording.title(plan)}. Belief: {plan.about.belief}."
    if len(curves) > 1:
        title += f" Lines for {len(curves)} of its rules."
    ax.set_title(
        textwrap.fill(printable(title), _TITLE_WIDTH, max_lines=3), fontsize=10, **_LITERAL
    )
    return ax


def _draw_price(
    ax: Any, curves: Sequence[PriceCurve], cap: float | None, x_label: str, is_squared: bool
) -> None:
    """Draw the width against γ, and the power on a second scale.

    The scales are aligned, so that one dashed line is the standard intervals' value on both.
    """
    name, exponent = ("squared width", 1) if is_squared else ("width", 0.5)
    for curve in curves:
        ax.plot(curve.gamma, curve.squared_width**exponent, label=name, **_WIDTH)
    gamma = max((curve.gamma for curve in curves), key=max)
    _finish(ax, gamma, 1, x_label, f"{name.capitalize()} / standard")
    if cap is not None:
        ax.axhline((1 + cap) ** exponent, color="0.75", linewidth=1, label="cap")
    lines, (low, high), right = list(ax.lines), ax.get_ylim(), None
    for curve in (curve for curve in curves if curve.power is not None):
        right = right or ax.twinx()
        for power, dashes, sign in zip(
            np.asarray(curve.power), ("-.", (0, (1, 1.5))), ("γ", "−γ"), strict=True
        ):
            lines += right.plot(
                curve.gamma, power, linestyle=dashes, label=f"power at {sign}", **_POWER
            )
    offset = 1 - USUAL_POWER
    if right:
        low = min(low, right.get_ylim()[0] + offset)
        high = max(high, right.get_ylim()[1] + offset)
    ax.set_ylim(low, high := high + _LEGEND_ROOM * (high - low))
    if right:
        right.set_ylim(low - offset, high - offset)
        right.set_ylabel(f"Power (standard: {percent(USUAL_POWER)})")
        right.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
        right.spines["top"].set_visible(False)
    by_label = {line.get_label(): line for line in lines}
    ax.legend(
        by_label.values(),
        by_label,
        loc="upper center",
        ncols=2 if is_squared else 3,
        frameon=False,
        fontsize=7.5 if is_squared else 9,
        columnspacing=1,
    )


def _finish(ax: Any, x: Array, standard: float | None, x_label: str, y_label: str) -> None:
    """Label a panel's axes, and draw the standard intervals' value as a dashed line."""
    ax.axhline(standard, label="standard", **_REFERENCE)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, x[-1]))
    ax.ticklabel_format(useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
