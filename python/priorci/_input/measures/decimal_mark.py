"""Whether a column's decimal mark is a point or a comma."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..._text.spelled_numbers import parse
from ..table import Measures, Table, items

_EITHER_WAY = re.compile(r"(?<![^\0])[-+]?[1-9]\d{0,2}[.,]\d{3}(?![^\0])")
_SAME_SIZE = 30  # thousands within this factor of the other numbers fit in with them


def find(table: Table, columns: list[Measures]) -> str:
    """1,234 and 1.234 can each be read two ways. Other numbers usually settle it."""
    proven, found = _evidence(_marked(columns))
    if proven is None and table.delimiter == "," and table.split_number is not None:
        raise ValueError(
            f"row {table.split_number} has more commas than the header, so a decimal comma may "
            "have split its response in two: put such numbers in quotes, or if the responses are "
            'whole numbers say so with decimal (--decimal) as "."'
        )
    if proven is not None:
        # Among 46,5 and 47,25, a lone 1.234 is as likely a slip as a thousand.
        other = "," if proven == "." else "."
        lone = [text for text in _holding(columns, other) if parse(text, other) is not None]
        grouped = [text for text in lone if parse(text, proven) is not None]
        if not grouped or _looks_grouped(columns, other, proven):
            return proven
        doubtful = grouped[0].strip()
    elif found is None:
        return "."
    else:
        doubtful = found
        seen = "," if "," in doubtful else "."
        elsewhere = _evidence(table.other_text)[0]
        is_usual = seen == "." or table.delimiter == ";"
        is_likely = elsewhere == seen or (elsewhere is None and is_usual)
        if is_likely and not _looks_grouped(columns, seen, "," if seen == "." else "."):
            return seen
    raise ValueError(
        f"the value {doubtful!r} is ambiguous: its mark could be a decimal mark or a thousands "
        'separator. Say which is the decimal mark with decimal (--decimal), as "." or ","'
    )


def _texts(columns: list[Measures], mark: str = "") -> Iterator[str]:
    """Joined parts that lack the mark are passed over."""
    for part in (part for column in columns for part in column.parts):
        if not isinstance(part, np.ndarray) and (not isinstance(part, str) or mark in part):
            yield from (value for value in items(part) if isinstance(value, str))


def _holding(columns: list[Measures], mark: str) -> Iterator[str]:
    return (text for text in _texts(columns, mark) if mark in text)


def _marked(columns: list[Measures]) -> Iterator[str]:
    """The texts that may have a mark. One stands for all of a part's that read either way."""
    for part in (part for column in columns for part in column.parts):
        if isinstance(part, str):
            if "." in part or "," in part:
                yield from _EITHER_WAY.findall(part)[:1]
                yield from filter(None, items(_EITHER_WAY.sub("", part)))
        elif not isinstance(part, np.ndarray):
            yield from (value for value in part if isinstance(value, str))


def _evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The mark that the first telling number shows, and a number that could be read either way."""
    doubtful = None
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if parse(text, mark) is not None]
            if len(marks) == 1:
                return marks[0], doubtful
            doubtful = doubtful or (text.strip() if marks else None)
    return None, doubtful


def _looks_grouped(columns: list[Measures], separator: str, mark: str) -> bool:
    """Whether the numbers with the separator fit in with the rest only when read as thousands."""

    def sizes(texts: Iterable[str]) -> list[float]:
        return [abs(value) for text in set(texts) if (value := parse(text, mark)) is not None]

    plain = sizes(text for text in _texts(columns) if separator not in text)
    if not plain:
        return any(separator in text for text in _holding(columns, mark))
    return min(sizes(_holding(columns, separator))) < _SAME_SIZE * max(plain)
