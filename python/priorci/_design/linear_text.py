"""Contrasts that are written as text, such as "2 * a - b" or "a = b = c"."""

from __future__ import annotations

import ast
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array


class Written(NamedTuple):
    """A weight for each coefficient, and the value that an equation gives their sum."""

    weights: Array
    value: float
    is_equation: bool


def written_contrasts(text: str, names: Sequence[Any]) -> list[Written] | None:
    """Return the contrasts in the text, or None unless it is linear in those names."""
    spelled = [str(name) for name in names]
    longest = sorted(set(spelled), key=len, reverse=True)
    pattern = "|".join(re.escape(name) for name in longest if not name.isdecimal()) or "(?!)"
    # Each name becomes a variable of Python's, whose parser can then read the arithmetic.
    code = re.sub(rf"(?<![\w.])({pattern})(?![\w.])", lambda m: f"_{spelled.index(m[1])}", text)
    found = []
    try:
        for part in code.replace("−", "-").split(","):
            trees = (ast.parse(side.strip(), mode="eval").body for side in re.split("==?", part))
            sides = [_linear(tree, len(names)) for tree in trees]
            rows = [first - second for first, second in itertools.pairwise(sides)] or sides
            found += [Written(row[:-1], 0.0 - row[-1], len(sides) > 1) for row in rows]
    except (SyntaxError, ValueError, IndexError, RecursionError):
        return None
    is_sound = all(each.weights.any() and (each.is_equation or not each.value) for each in found)
    return found if is_sound else None


def _linear(node: ast.expr, count: int) -> Array:
    """Return an expression's weight on each name, and last its constant."""
    row = np.zeros(count + 1)
    match node:
        case ast.Name(name) if re.fullmatch(r"_\d+", name):
            row[:count][int(name[1:])] = 1
            return row
        case ast.Constant(int() | float() as value):
            row[-1] = value
            return row
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _linear(operand, count) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operator, right):
            first, second = _linear(left, count), _linear(right, count)
            if isinstance(operator, ast.Add | ast.Sub):
                return first + second if isinstance(operator, ast.Add) else first - second
            if isinstance(operator, ast.Mult) and not (first[:-1].any() and second[:-1].any()):
                return np.asarray(first * second[-1] if first[:-1].any() else second * first[-1])
            if isinstance(operator, ast.Div) and second[-1] and not second[:-1].any():
                return np.asarray(first / second[-1])
    raise ValueError("it is not linear")
