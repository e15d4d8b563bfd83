"""Small pieces of English that messages and reports share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from numpy.typing import NDArray

_T = TypeVar("_T")

# What became of an interval in a table of many experiments, or of groups. Pickles hold the
# positions.
STATUSES = (
    *("ok", "part of the belief", "standard", "missing cell", "unusable cell"),
    "absent level",  # Its experiment lacks that level altogether, so no table has a row for it.
    *("missing estimate", "unusable row", "no finite estimate"),
)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def with_article(noun: str) -> str:
    """Return a phrase such as "a ratio" or "an odds ratio"."""
    return f"an {noun}" if re.match("[aeio8]|un[^i]", noun) else f"a {noun}"


def joined(names: Sequence[str]) -> str:
    """Return the names as a phrase, such as "a, b and c"."""
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def first_few(
    items: Sequence[_T] | NDArray[Any],
    most: int,
    name: Callable[[_T], str] = str,
    joint: str = ", ",
) -> str:
    """Return the names of the first `most` items, and a count of any others."""
    names = joint.join(map(name, items[:most]))
    last = joint if joint != ", " else " "
    return f"{names}{last}and {len(items) - most:,} more" if len(items) > most else names


def listing(items: Sequence[Any], most: int = 12) -> str:
    """Return the first few items in quotes."""
    return first_few(items, most, lambda item: repr(str(item)[:40]))


def positive_terms_first(contrast: str) -> str:
    """Return the name of a contrast such as "- a + b" as a reader would write it, "b - a"."""
    plus = re.search(r" \+ (?![^\[(]*[\])])", contrast)  # A sign in brackets is part of a name.
    if not plus or not contrast.startswith("- "):
        return contrast
    return f"{contrast[plus.end() :]} {contrast[: plus.start()]}"


def printable(text: str) -> str:
    """Return the text with control characters spelled out, so that it cannot move the cursor."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def df_text(df: float) -> str:
    """Return how σ is known, such as "estimated on 18 df"."""
    return "taken as known" if math.isinf(df) else f"estimated on {df:.10g} df"


def blocks_of(terms: Sequence[str], link: str = "of") -> str:
    """Return a phrase such as "blocks of day".

    A column that is called "block" is not named again.
    """
    is_plain = len(terms) == 1 and terms[0].lower() in ("block", "blocks")
    return "blocks" if is_plain else f"blocks {link} {' and '.join(terms)}"
