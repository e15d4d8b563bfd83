"""Columns as lines of text. What many rows share is written once, and only numbers row by row."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._runtime import report_progress
from .columns import Picked

_PART = 1 << 14  # rows, which take about a tenth of a second


def lines_of(
    pieces: Sequence[Any], count: int, text_of: Callable[[Any], str], joint: str
) -> Iterator[str]:
    """Yield the rows a part at a time, with `joint` between those of one part.

    A piece is text that every row has, an array, or `Picked`. `text_of` writes any value but a
    finite number.
    """
    merged: list[Any] = [""]
    for piece in pieces:
        if isinstance(piece, Picked) and piece.rows is None:
            piece = text_of(piece.values[0])
        elif isinstance(piece, Picked):
            piece = Picked(np.array(_texts(piece.values, text_of), object), piece.rows)
        if isinstance(piece, str) and isinstance(merged[-1], str):
            merged[-1] += piece
        else:
            merged.append(piece)
    for start in range(0, count, _PART):
        report_progress(f"writing row {start + 1:,} of {count:,}")
        part, size = slice(start, start + _PART), min(_PART, count - start)
        texts = [joint] * (size * (len(merged) + 1) - 1)
        for k, piece in enumerate(merged):
            if isinstance(piece, Picked):
                texts[k :: len(merged) + 1] = piece.values[piece.rows[part]].tolist()  # type: ignore[index]
            else:
                texts[k :: len(merged) + 1] = (
                    [piece] * size if isinstance(piece, str) else _texts(piece[part], text_of)
                )
        yield "".join(texts)


def _texts(values: Any, text_of: Callable[[Any], str]) -> list[str]:
    """Return each value as text."""
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "fiu":
        return list(map(text_of, values))
    texts = list(map(repr, values.tolist()))
    for special, is_special in (
        (np.nan, np.isnan(values)),
        (np.inf, values == np.inf),
        (-np.inf, values == -np.inf),
    ):
        text = text_of(special)
        for k in np.flatnonzero(is_special).tolist():
            texts[k] = text
    return texts
