"""Estimates, ends and p-values as text, to the digits that they deserve."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from .._checks import Array

_SMALLEST_P = 1e-300  # below this a float starts to lose its digits


def formatter(lows: Array, highs: Array, is_ratio: bool, digits: int) -> Callable[[float], str]:
    """Return a function that writes numbers to so many digits of the least half-width."""
    with np.errstate(invalid="ignore"):  # Both ends of a ratio may be infinite.
        half_width = np.fmin.reduce(highs - lows, None) / 2
    values = np.append(lows, highs)
    write = _to_place(values[np.isfinite(values)], half_width, digits)
    return functools.partial(_ratio_text, write) if is_ratio else write


def _to_place(values: Array, half_width: float, digits: int) -> Callable[[float], str]:
    if not (values.any() and 0 < half_width < math.inf):
        return lambda value: f"{value:.{digits + 1}g}"
    place = math.floor(math.log10(half_width)) + 1 - digits
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{max(min(top - place, 16), 0)}e}"


def _ratio_text(usual: Callable[[float], str], ratio: float) -> str:
    """Return a ratio with at least two significant digits, and enough to place it beside 1."""
    if ratio == 0 or not math.isfinite(ratio):
        return f"{ratio:g}"
    longer = (f"{ratio:#.{digits}g}".rstrip(".") for digits in range(2, 18))
    for text in (usual(ratio), *longer):
        significant = text.partition("e")[0].replace(".", "").lstrip("0")
        if len(significant) >= 2 and np.sign(float(text) - 1) == np.sign(ratio - 1):
            break
    return text


def paper_formatter(lows: Array, highs: Array, is_ratio: bool) -> Callable[[float], str]:
    """Return a function that writes numbers as a journal does. Most ratios have two decimals."""
    is_finite = np.isfinite(lows) & np.isfinite(highs)
    widths = np.sort(highs[is_finite] - lows[is_finite]) if is_finite.any() else np.ones(1)
    usual = min(widths[len(widths) // 2], 5 * widths[0])  # The narrowest may lose a digit.
    write = _to_place(np.append(lows[is_finite], highs[is_finite]), usual / 2, 2)
    write = functools.partial(_ratio_text, write) if is_ratio else write
    if is_ratio and usual > 0.1 and np.fmin.reduce(highs, None) < 10:
        write = functools.partial(
            _ratio_text, lambda ratio: f"{ratio:.2f}" if ratio < 100 else f"{ratio:.0f}"
        )
    return lambda value: write(value).replace("inf", "∞").replace("-", "−")


def p_text(p: float, level: float) -> str:
    """Return a p-value with two digits, or enough to place it beside the level."""
    if math.isnan(p):
        return ""
    if p < _SMALLEST_P:
        return f"<{_SMALLEST_P:g}"
    return _placed((f"{p:#.{digits}g}" for digits in range(2, 18)), p, level)


def paper_p_text(p: float, level: float = 0.05) -> str:
    """Return a p-value as a journal has it, with two or three decimals."""
    if math.isnan(p):
        return ""
    if p < min(0.001, level):
        return "<0.001" if level >= 0.001 else p_text(p, level)
    return _placed((f"{p:.{places}f}" for places in range(3 if p < 0.1 else 2, 20)), p, level)


def _placed(texts: Iterable[str], p: float, level: float) -> str:
    level = round(level, 12)
    return next(text for text in texts if (float(text) < level) == (p < level))
