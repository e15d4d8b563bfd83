"""A formula as a spelling of the keywords. formulaic parses it, and is loaded only then."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from typing import Any

from .. import _checks
from .._phrases import joined
from .estimands import all_effects
from .keywords import Keywords
from .layout import MOST_FACTORS
from .terms import formula_terms

_RANDOM = re.compile(r"\+?\s*\(([^()|]*)\|([^()]*)\)")


def formula_in(keywords: Keywords) -> str | None:
    """Return the formula, which stands for an analysis's response or a plan's factors."""
    given = keywords.factors if keywords.is_plan else keywords.response
    is_alone = keywords.is_plan or keywords.factors is None
    return given if is_alone and isinstance(given, str) and "~" in given else None


def spelled_out(formula: str, keywords: Keywords, is_text: Callable[[str], bool]) -> Keywords:
    """Return the keywords with all that the formula says. `is_text` asks that of a column."""
    left, _, right = formula.partition("~")
    random = []
    for slopes, groups in _RANDOM.findall(right):
        if slopes.strip() != "1":
            raise ValueError(
                f"({slopes}|{groups}) has random slopes, but priorci's random terms are "
                f"intercepts. Give (1 |{groups}): the default allows for the units' own effects"
            )
        random += formula_terms(f"(1 | {groups})") or []
    terms = _terms(_RANDOM.sub("", right))
    crossed = {name for term in terms if len(term) > 1 for name, _ in term}
    factors = [
        name for name in dict.fromkeys(n for term in terms for n, _ in term) if name in crossed
    ]
    others = [term[0] for term in terms if term[0][0] not in crossed]
    blocks = [name for name, is_coded in others if is_coded or is_text(name)]
    logged = re.fullmatch(r"\s*(?:np\.)?log\((.*)\)\s*", left)
    responses = _terms(logged[1] if logged else left) if left.strip() else []
    if len(responses) > 1 or not (responses or keywords.is_plan):
        raise ValueError(f"the left of a formula must be one column, or its log(), not {left!r}")
    said: dict[str, Any] = {
        "response": responses[0][0][0] if responses else None,
        "log": bool(logged),
        "block": blocks,
        "covariates": [name for name, _ in others if name not in blocks],
        "random": random,
        "pool": _left_out(factors, [{name for name, _ in term} for term in terms]),
    }
    keywords = keywords if keywords.is_plan else dataclasses.replace(keywords, response=None)
    said = {name: value for name, value in said.items() if value}
    if twice := [name for name in said if getattr(keywords, name)]:
        raise ValueError(f"the formula already gives `{twice[0]}`, so leave that out")
    return dataclasses.replace(keywords, factors=factors, **said)


def _terms(text: str) -> list[list[tuple[str, bool]]]:
    """Return each term's columns, and whether each is in C(). Refuse any other function."""
    formulaic = _checks.optional_module("formulaic", "a formula", "formulaic", "formula")
    try:
        parsed = [list(term.factors) for term in formulaic.Formula(text.strip().lstrip("+"))]
    except Exception as error:  # Its parser raises several kinds, and Python's own.
        cause = str(error).partition("\n")[0]
        raise ValueError(f"the formula cannot be read at {text.strip()!r}: {cause}") from None

    def column(factor: Any) -> tuple[str, bool]:
        if coded := re.fullmatch(r"C\((?:`(.*)`|(\w+))\)", factor.expr):
            return coded[1] or coded[2], True
        if factor.eval_method.value != "lookup":
            raise ValueError(
                f"a formula's terms are columns, perhaps in C(), but {factor.expr} is not: put its "
                "values in a column of their own"
            )
        return factor.expr, False

    return [list(map(column, term)) for term in parsed if [f.expr for f in term] != ["1"]]


def _left_out(factors: list[str], terms: list[set[str]]) -> list[list[str]]:
    """Return the interactions that a formula lacks, or refuse one that lacks a term's margin."""
    if not factors:
        raise ValueError(
            "the formula has no interaction, and so takes the belief as certain: cross the "
            "factors, as in y ~ a * b"
        )
    _checks.whole(len(factors), "the number of crossed factors", 2, MOST_FACTORS)
    effects = [[factors[k] for k in effect] for effect in all_effects(len(factors))]
    lacking = [effect for effect in effects if set(effect) not in terms]
    for effect in lacking:
        if higher := next((term for term in terms if set(effect) < term), None):
            raise ValueError(
                f"the formula crosses {joined(sorted(higher))} but lacks {':'.join(effect)}: "
                "cross factors with *, and give nested blocks with `block`"
            )
    return lacking
