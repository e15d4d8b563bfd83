"""What the figures share: Matplotlib, literal labels, and room for what is beside the axes."""

from __future__ import annotations

import functools
import io
import textwrap
from typing import Any

from .. import _checks
from .._phrases import printable

LITERAL = {"parse_math": False, "usetex": False}  # a user's label is never mathtext
REFERENCE = {"color": "0.5", "linestyle": "--", "linewidth": 0.9}
MOST_PLOTTED = 500  # more would pass the tallest image that Matplotlib can write
_SHORT_RANGE = 6  # on a log axis, a shorter ratio of the ends gets evenly numbered ticks


def _matplotlib(name: str) -> Any:
    return _checks.optional_module(f"matplotlib.{name}", "plotting", "matplotlib", "plot")


def pyplot() -> Any:
    return _matplotlib("pyplot")


def drawn(figure: Any, form: str, dots_per_inch: int) -> bytes:
    """Return the figure as a file of that format, and close it."""
    try:
        figure.savefig(out := io.BytesIO(), format=form, dpi=dots_per_inch)
    finally:
        pyplot().close(figure)
    return out.getvalue()


@functools.lru_cache(maxsize=4096)
def text_width(text: str, size: float, is_bold: bool = False) -> float:
    """Return the width of the text's longest line, in points."""
    font = _matplotlib("font_manager").FontProperties(size=size, weight="bold" if is_bold else None)
    measure = _matplotlib("textpath").text_to_path.get_text_width_height_descent
    return 1.03 * max(
        (float(measure(line, font, False)[0]) for line in text.split("\n") if line), default=0
    )


def filled(text: str, width: int, most_lines: int = 4) -> str:
    """Return the text in lines of at most so many letters."""
    return textwrap.fill(printable(text), width, max_lines=most_lines, placeholder="...")


def wrapped(parts: list[str], width: int, has_comparison: bool = False) -> str:
    """Return the parts as lines of that width, broken between parts if possible."""
    lines, joint = [""], "," if has_comparison else " /"  # "a / b − c" reads as a sum
    for part in (printable(text.replace(" - ", " − ")) for text in parts):
        if lines[-1] and len(lines[-1]) + len(part) + 3 <= width:
            lines[-1] += f"{joint} {part}"
        else:
            lines[-1] += joint if lines[-1] else ""
            lines += filled(part, width).split("\n")
    return "\n".join(lines[1:])


def add_legend(ax: Any, handles: list[Any], title: str | None, **place: Any) -> None:
    """Add a legend whose labels are taken literally, even if they start with an underscore."""
    legend = ax.legend(handles, ["x"] * len(handles), title=title, frameon=False, **place)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **LITERAL)
    legend.get_title().set(**LITERAL)


def use_log_axis(ax: Any, name: str = "x") -> None:
    """Give the plot a log axis with plain numbers, and enough ticks."""
    ticker, axis = _matplotlib("ticker"), getattr(ax, f"{name}axis")
    ax.set(**{f"{name}scale": "log"})
    low, high = getattr(ax, f"get_{name}lim")()
    if high / low < _SHORT_RANGE:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    elif high / low < _SHORT_RANGE**3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=6))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def keep_within_figure(ax: Any) -> None:
    """Shrink a user's axes until their labels and legend are within the figure.

    A figure that has a layout engine does that for itself.
    """
    figure = ax.figure
    if not hasattr(figure, "get_layout_engine") or figure.get_layout_engine():
        return
    is_alone = len(figure.axes) == 1
    for _ in range(2):  # A label that is centred on the axes moves with them.
        box, whole = (
            ax.get_position(),
            ax.get_tightbbox().transformed(figure.transFigure.inverted()),
        )
        margin = 0.01
        right = 1 - margin if is_alone or box.x1 > 0.85 else box.x1 + margin
        left = margin if is_alone or box.x0 < 0.15 else box.x0 - 6 * margin
        x0, y0 = box.x0 + max(left - whole.x0, 0), box.y0 + max(margin - whole.y0, 0)
        x1, y1 = box.x1 - max(whole.x1 - right, 0), box.y1 - max(whole.y1 - 1 + margin, 0)
        if x1 - x0 > 5 * margin and y1 - y0 > 5 * margin:
            ax.set_position([x0, y0, x1 - x0, y1 - y0])
