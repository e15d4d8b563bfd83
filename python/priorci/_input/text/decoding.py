"""From a text file's bytes to its characters."""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from typing import Any

from ..._text.spelling import fold

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_USUAL_PAGE = "cp1252"
_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874, 850)]
_CURE = "name its encoding with encoding (--encoding), or save it as UTF-8"


def decode(content: bytes, wanted: Sequence[Any], encoding: Any) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if that had to be guessed."""
    guess = None
    if encoding is not None and not isinstance(encoding, str):
        raise TypeError(f'encoding must be a name, such as "cp1250", not {encoding!r}')
    if encoding := encoding or _marked_encoding(content):
        text = _strictly(content, encoding)
    else:
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            _refuse_binary(b"\0" in content)
            page = "utf-8" if _is_damaged_utf8(content) else _page_with_names(content, wanted)
            guess = None if page else _USUAL_PAGE
            text = _strictly(content, page or _USUAL_PAGE)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    _refuse_binary("\0" in text)
    for ending in ("\r\r\n", "\r\n", "\r") * ("\r" in text) + ("\u2028",):
        text = text.replace(ending, "\n")
    return text, guess


def _refuse_binary(is_binary: bool) -> None:
    if is_binary:
        raise ValueError("the file is not text or a workbook: save it as CSV, xlsx, xls or ods")


def _is_damaged_utf8(content: bytes) -> bool:
    """Text in a code page very seldom forms more valid UTF-8 characters than invalid ones."""
    text = content.decode("utf-8", errors="replace")
    accented = len(text) - len(text.encode("ascii", errors="ignore"))
    return accented > 3 * text.count("\ufffd")


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each digit and delimiter.
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > max(len(content[:4000]) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _page_with_names(content: bytes, wanted: Sequence[Any]) -> str | None:
    """A code page in which the columns' accented names appear: evidence that it is right."""
    names = [fold(str(name)) for name in wanted if not str(name).isascii()]
    for page in [*_PAGES, "mac-roman"] if names else []:
        start = fold(content[:20_000].decode(page, errors="replace"))
        if all(name in start for name in names):
            return page
    return None


def _strictly(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise ValueError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        row = content[: error.start].count(b"\n") + 1
        raise ValueError(f"the file is not {encoding} text at row {row}: {_CURE}") from None
