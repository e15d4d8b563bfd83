"""Figures in black and grey, so that they print as they look."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._description import Description
from . import wording
from .records import IntervalFacts, IntervalNumbers, RuleCurves, RuleFacts
from .text import printable
from .wording import percent

_LITERAL = {"parse_math": False, "usetex": False}  # a user's label is never mathtext
_REFERENCE = {"color": "0.5", "linestyle": "--", "linewidth": 0.9}
_NEW = {"fmt": "o", "color": "k", "elinewidth": 2, "ms": 5}
_STANDARD = {"fmt": "s", "color": "0.5", "mfc": "w", "elinewidth": 1, "ms": 4}
_MOST_POINTS = 200
_CAPTION_WIDTH = 100  # letters, which fit the narrowest figure
_MOST_INTERVALS = 500  # more would pass the tallest image that Matplotlib can write


def pyplot() -> Any:
    return _checks.optional_module("matplotlib.pyplot", "plotting", "matplotlib", "plot")


def plot_rule(rule: RuleFacts, curves: RuleCurves, ax: Any) -> Any:
    if ax is None:
        ax = pyplot().subplots(2, 2, figsize=(8, 5.6), layout="constrained")[1].T
    axes = np.ravel(ax)
    if len(axes) != 4:
        raise ValueError("a rule is drawn on four axes: b, s, coverage and sample-size ratio")
    shift, width, coverage, ratio = axes

    for own, curve, at_knots, name, level in (
        (shift, curves.b, rule.b, "Shift, b(x)", 0),
        (width, curves.s, rule.s, "Half-width, s(x)", rule.level.critical_value),
    ):
        _curve(own, curves.x, curve, level, "Observed t statistic, x", name)
        own.plot(rule.knots, at_knots, "o", color="k", mfc="w", ms=4.5, clip_on=False)

    label, confidence = "True effect in standard errors, γ", rule.level.confidence
    _curve(coverage, curves.gamma, curves.coverage, confidence, label, "Coverage probability")
    margin = (1 - confidence) / 25
    coverage.set_ylim(curves.coverage.min() - margin, curves.coverage.max() + margin)
    _curve(ratio, curves.gamma, curves.ratio, 1, label, "Sample-size ratio")
    names = ["this rule", "standard intervals"]
    if (cap := rule.trade_off.max_loss) is not None:
        ratio.axhline(1 + cap, color="0.5", linestyle=":", linewidth=1.2)
        names.append(f"cap of {percent(cap)}")
    ratio.legend(names, frameon=False, loc="lower right")
    return axes


def _curve(ax: Any, x: Array, y: Array, level: float, x_label: str, y_label: str) -> None:
    ax.plot(x, y, color="k", linewidth=1.4, zorder=2.5)
    ax.axhline(level, **_REFERENCE)
    ax.set(xlabel=x_label, ylabel=y_label, xlim=(0, x[-1]))
    ax.ticklabel_format(useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)


def plot_intervals(facts: IntervalFacts, numbers: IntervalNumbers, ax: Any) -> Any:
    about = facts.about
    if len(about.labels) > _MOST_INTERVALS:
        raise ValueError(
            f"a plot has room for {_MOST_INTERVALS} intervals, not {len(about.labels):,}: draw "
            "part of to_frame()"
        )
    is_crowded = len(about.labels) > 8
    width, points = (70, 8) if is_crowded else (38, 10)
    names = [_wrapped(_parts(about, label), width) for label in about.labels]
    caption = _caption(facts, numbers) if ax is None else []  # there may be no room on the user's
    if ax is None:
        lines = [name.split("\n") for name in names]
        row = max(0.3 if is_crowded else 0.55, max(map(len, lines)) * points / 58 + 0.08)
        longest = max(len(line) for own in lines for line in own)
        size = 5.6 + longest * points / 135, 1.5 + len(names) * row + 0.14 * len(caption)
        ax = pyplot().subplots(figsize=size, layout="constrained")[1]

    y = np.arange(len(names))
    level = percent(facts.family.level.confidence)
    handles = [
        ax.errorbar(
            (low + high) / 2,
            y + offset,
            xerr=(high - low) / 2,
            label=f"{name} {level}",
            capsize=2.5,
            **style,
        )
        for low, high, offset, name, style in (
            (numbers.low, numbers.high, -0.2, "new", _NEW),
            (numbers.standard_low, numbers.standard_high, 0.2, "standard", _STANDARD),
        )
    ]
    if about.observations is not None:
        shown = [_thinned(values) for values in about.observations]
        rows = np.repeat(y, [len(values) for values in shown])
        style = {"color": "0.3", "ms": 3.5, "mew": 0.7, "label": "observations"}
        handles += ax.plot(np.concatenate(shown), rows, "x", **style)
    for boundary in y[1:] - 0.5:
        ax.axhline(boundary, color="0.9", linewidth=0.6, zorder=0)

    if is_crowded:  # the scale is far from the top rows
        ax.grid(axis="x", color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    if about.compared is not None:
        ax.axvline(0, **_REFERENCE)

    ax.set_yticks(y, names, **_LITERAL)
    if is_crowded:
        ax.tick_params(axis="y", labelsize=points)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(names) - 0.5, -0.5)
    factors = about.factors if about.compared is None else (*about.other_factors, about.compared)
    ax.set_ylabel(_wrapped(factors, 20 + 4 * len(names)), **_LITERAL)
    measure = ("" if about.compared is None else "difference in ") + (about.response or "estimate")
    ax.set_xlabel(_wrapped((measure,), 60), **_LITERAL)
    if caption:
        ax.figure.supxlabel(
            "\n".join(caption), x=0.01, ha="left", fontsize=7.5, color="0.25", **_LITERAL
        )
    ax.spines[["top", "right"]].set_visible(False)
    wording.warn_of_shortfall(facts)
    if message := wording.shortfall(facts):
        ax.set_title(f"Warning: {message}", pad=44, fontsize=9)
    title = f"{wording.kind(facts).capitalize()} intervals" if len(names) > 1 else None
    ax.legend(
        handles=handles,
        title=title,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
        frameon=False,
    )
    return ax


def _parts(about: Description, label: Any) -> tuple[Any, ...]:
    if about.compared is not None:
        return (*label[2:], f"{label[0]} − {label[1]}")
    return label if about.factors else (label,)


def _caption(facts: IntervalFacts, numbers: IntervalNumbers) -> list[str]:
    about, family = facts.about, facts.family
    sentences = [
        f"Belief: {about.belief} ({wording.f_text(facts, numbers)}).",
        f"Method: {wording.method_in_words(facts)}.",
        *([f"{wording.approximation(facts)}."] if about.approximation else []),
        *wording.adjustments(about),
        *wording.trade_off(family.trade_off, family.far_ratio),
    ]
    return textwrap.wrap(printable(" ".join(sentences)), _CAPTION_WIDTH, max_lines=10)


def _wrapped(parts: tuple[Any, ...], width: int) -> str:
    """The parts joined, with line breaks between them rather than inside where that is possible."""
    lines = [""]
    for part in (printable(str(part)) for part in parts):
        if lines[-1] and len(lines[-1]) + len(part) + 3 <= width:
            lines[-1] += f" / {part}"
        else:
            lines[-1] += " /" if lines[-1] else ""
            lines += textwrap.wrap(part, width, max_lines=4, placeholder="...") or [""]
    return "\n".join(lines[1:])


def _thinned(values: Array) -> Array:
    """Evenly spaced order statistics stand for a cell too crowded to draw."""
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_POINTS))
    return np.sort(values).take(picks.round().astype(np.intp))
