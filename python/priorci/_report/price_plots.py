"""Figures of what rules gain and cost, in black and grey so that they print."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from .._phrases import percent, printable
from . import wording
from .figures import LITERAL, REFERENCE, pyplot
from .price import PriceCurve
from .tables import PlanTable, RuleTable
from .wording import USUAL_POWER

_GAMMA = "True effect in standard errors, γ"
_WIDTH = {"color": "k", "linewidth": 1.4, "zorder": 2.5}
_POWER = {"color": "k", "linewidth": 0.9}
_LEGEND_ROOM = 0.35  # above the curves, as a share of their range
_TITLE_WIDTH = 80  # letters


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
    ax.set_title(textwrap.fill(printable(title), _TITLE_WIDTH, max_lines=3), fontsize=10, **LITERAL)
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
    ax.axhline(standard, label="standard", **REFERENCE)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, x[-1]))
    ax.ticklabel_format(useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
