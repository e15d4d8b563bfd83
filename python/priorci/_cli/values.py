"""Turning the words of a command line into the values that the analyses take."""

from __future__ import annotations

import argparse
from fractions import Fraction
from typing import TypeVar

from .._text.level_names import split_record

_T = TypeVar("_T")


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        hint = ""
        if text.endswith("%") and text[:-1].replace(".", "", 1).isdigit():
            hint = f" as a fraction: {float(text[:-1]) / 100:g} for {text}"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; give one{hint}") from None


def lam(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def named_list(text: str) -> tuple[str, list[str]]:
    """NAME=A,B,C, whose list is a record of CSV."""
    name, sign, items = text.partition("=")
    if not (name.strip() and sign and items.strip()):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be a name, =, and a list with commas, such as dose=low,high or "
            "trend=-1,0,1"
        )
    return name.strip(), split_record(items)


def contrast(text: str) -> tuple[str, list[float]]:
    name, items = named_list(text)
    try:
        return name, [float(Fraction(item.replace("−", "-"))) for item in items]
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(
            f"the weights of {name!r} must be numbers, such as -1, 0.5 or 1/3"
        ) from None


def by_name(pairs: list[tuple[str, _T]] | None, flag: str) -> dict[str, _T] | None:
    """Of a flag that is given once for each name."""
    names = [name for name, _ in pairs or []]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{flag} is given twice for {twice[0]!r}")
    return dict(pairs) if pairs else None
