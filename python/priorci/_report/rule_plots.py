"""Figures of what a rule or a plan gains and costs, against the truth."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from . import wording
from .plain import printable
from .plots import LITERAL, REFERENCE, pyplot
from .records import USUAL_POWER, Facts, PriceCurve, RuleCurves, RuleFacts
from .wording import percent

_GAMMA = "True effect in standard errors, γ"
_WIDTH = {"color": "k", "linewidth": 1.4, "zorder": 2.5}
_POWER = {"color": "k", "linewidth": 0.9}
_LEGEND_ROOM = 0.25  # above the curves, as a share of their range
_TITLE_WIDTH = 80  # letters


def plot_rule(rule: RuleFacts, curves: RuleCurves, ax: Any) -> Any:
    if ax is None:
        ax = pyplot().subplots(2, 2, figsize=(8, 5.6), layout="constrained")[1].T
    axes, level = np.ravel(ax), rule.price.level
    if len(axes) != 4:
        raise ValueError("a rule is drawn on four axes: b, s, coverage and sample-size ratio")
    shift, width, coverage, ratio = axes

    for panel, curve, at_knots, name, standard in (
        (shift, curves.b, rule.b, "Shift, b(x)", 0),
        (width, curves.s, rule.s, "Half-width, s(x)", level.critical_value),
    ):
        panel.plot(curves.x, curve, **_WIDTH)
        _finish(panel, curves.x, standard, "Observed t statistic, x", name)
        panel.plot(rule.knots, at_knots, "o", color="k", mfc="w", ms=4.5, clip_on=False)

    coverage.plot(curves.price.gamma, curves.coverage, **_WIDTH)
    _finish(coverage, curves.price.gamma, level.confidence, _GAMMA, "Coverage probability")
    margin = (1 - level.confidence) / 25
    coverage.set_ylim(curves.coverage.min() - margin, curves.coverage.max() + margin)
    _draw_price(ratio, [curves.price], rule.price.max_loss, _GAMMA, "Sample-size ratio", 7.5)
    return axes


def plot_plan(facts: Facts, curves: Sequence[PriceCurve], ax: Any) -> Any:
    """There is a curve for each of the plan's rules, or for a sample of them."""
    if ax is None:
        ax = pyplot().subplots(figsize=(7.5, 4.8), layout="constrained")[1]
    x_label = "How wrong the belief is, in each interval's standard errors, γ"
    _draw_price(
        ax, curves, facts.price.max_loss, x_label, "Runs needed, over the standard intervals'", 9
    )
    title = f"Plan for {wording.title(facts)}. Belief: {facts.about.belief}."
    title += f" Lines for {len(curves)} of its rules." * (len(curves) > 1)
    ax.set_title(textwrap.fill(printable(title), _TITLE_WIDTH, max_lines=3), fontsize=10, **LITERAL)
    return ax


def _draw_price(
    ax: Any,
    curves: Sequence[PriceCurve],
    cap: float | None,
    x_label: str,
    y_label: str,
    points: float,
) -> None:
    power = f"same {percent(USUAL_POWER)} power"
    for curve in curves:
        ax.plot(curve.gamma, curve.width, label="same width", **_WIDTH)
        if curve.power is not None:
            ways = zip(curve.power, ("-.", (0, (1, 1.5))), ("γ", "−γ"), strict=True)
            for ratio, dashes, sign in ways:
                ax.plot(curve.gamma, ratio, linestyle=dashes, label=f"{power}, at {sign}", **_POWER)
    _finish(ax, max((curve.gamma for curve in curves), key=max), 1, x_label, y_label)
    if cap is not None:
        ax.axhline(1 + cap, color="0.75", linewidth=1, label=f"cap of {percent(cap)} in width")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + _LEGEND_ROOM * (high - low))
    by_label = {line.get_label(): line for line in ax.lines}
    ax.legend(
        by_label.values(), by_label, loc="upper center", ncols=2, frameon=False, fontsize=points
    )


def _finish(ax: Any, x: Array, standard: float | None, x_label: str, y_label: str) -> None:
    ax.axhline(standard, label="standard intervals", **REFERENCE)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, x[-1]))
    ax.ticklabel_format(useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
