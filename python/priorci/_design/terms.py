"""Reading terms, such as "a:b + c"."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence


def formula_terms(text: str) -> list[str] | None:
    """Return priorci's terms for text in lme4's notation, or None if it is not in that notation.

    For example, "(1 | block/plot)" gives ["block", "block:plot"].
    """
    if not re.search("[/|]", text):
        return None
    terms = []
    for part in re.sub(r"[~(]?\s*1\s*\||[()]", "", text).split("+"):
        names = [name.strip() for name in part.split("/")]
        if not all(names) or "|" in part:
            return None
        terms += [":".join(names[: depth + 1]) for depth in range(len(names))]
    return terms


def formula_hint(terms: Sequence[str]) -> str:
    """Return a sentence that says how to give those terms, which `formula_terms` found."""
    return (
        f"priorci does not read lme4's notation. Give each term on its own: {' '.join(terms)} "
        f"after the flag, or {list(terms)} in Python"
    )


def partition(text: str, is_name: Callable[[str], bool]) -> list[list[str]] | None:
    """Return the terms in text such as "a:b + c" as [[a, b], [c]], or None if it has other names.

    A column's name may itself hold ":" or "+", so the longest name that fits is taken.
    """
    cuts = [at for at, sign in enumerate(text) if sign in ":+"]
    readings: dict[int, list[list[str]] | None] = {}  # of the text from each start
    for start in reversed([0, *(at + 1 for at in cuts)]):
        readings[start] = [[text[start:]]] if is_name(text[start:]) else None
        for at in reversed(cuts):
            rest = readings.get(at + 1)
            if at > start and rest and not readings[start] and is_name(name := text[start:at]):
                is_joined = text[at] == ":"
                readings[start] = [[name, *rest[0]], *rest[1:]] if is_joined else [[name], *rest]
    return readings[0]


def plain_terms(text: str) -> list[list[str]]:
    """Return the terms in the text, split at every "+" and ":", whatever the names are."""
    return partition(text, lambda name: not re.search("[:+]", name)) or [re.split("[:+]", text)]


def names_in(text: str) -> list[str]:
    """Return the names that "+" and ":" join in the text."""
    return [name for term in plain_terms(text) for name in term]


def formula_parts(text: str) -> list[list[str]]:
    """Return the terms of a model's formula, with no spaces. Signs in brackets split nothing."""

    def is_factor(name: str) -> bool:
        while (bare := re.sub(r"[(\[][^()\[\]]*[)\]]", "", name)) != name:
            name = bare
        return not re.search(r"[:+()\[\]]", name)

    text = "".join(text.split())
    return partition(text, is_factor) or [[text]]
