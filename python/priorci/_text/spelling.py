"""When two pieces of text say the same thing."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import Any

_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def tidy(text: str) -> str:
    """Without stray or invisible spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def plain_signs(text: str) -> str:
    return text.translate(_MINUS_SIGNS)


def fold(text: str) -> str:
    """The form in which two spellings of one name are equal."""
    return plain_signs(unicodedata.normalize("NFKC", tidy(text))).casefold()


def listing(items: Sequence[Any], most: int = 12) -> str:
    shown = [repr(str(item)[:40]) for item in items[:most]]
    return ", ".join(shown) + (f" and {len(items) - most:,} more" if len(items) > most else "")
