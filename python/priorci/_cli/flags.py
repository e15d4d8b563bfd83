"""Messages name Python's keywords, between backquotes. The commands say their flags instead."""

from __future__ import annotations

import ast
import functools
import re
from typing import Any

from . import arguments

_PHRASES = {
    "simultaneous=False": "--individual",
    "simultaneous='within'": "--within",
    "missing=[]": "--missing, with no value",
    "replicates(sigma=...)": "--sd",
    "to_frame()": "--format csv",
    "outcome=Survival(label=...)": "--event",
    "save": "--output",
    "Rule.load": "--rule",
    "Plan.load": "priorci analyse --plan",
}
_OTHER_NAMES = {"sd": "--cell-sd", "se": "--cell-se", "contrasts": "--contrast"}
_YES_OR_NO = ("equal_var",)  # Any other truth value is a flag by itself.


def in_flags(text: str, command: str | None = None) -> str:
    """Return the text with each keyword as its flag. Other text in backquotes stays as it is."""

    def translated(match: re.Match[str]) -> str:
        code = match[1].replace('"', "'")
        if command == "groups" and code == "se":
            return "--se"
        if command in ("estimates", "groups", "subgroups") and code == "simultaneous=False":
            return "--simultaneous left out"
        try:
            return _PHRASES.get(code) or " ".join(_words(ast.parse(match[1]).body[0]))
        except (SyntaxError, ValueError):
            return match[0]

    return re.sub(r"`([^`]+)`", translated, text)


def _words(node: Any) -> list[str]:
    """Return the flags for code such as log=True, pool, or outcome=Normal(n=..., sd=...)."""
    value = getattr(node, "value", None)
    if isinstance(value, ast.Call) and value.keywords:
        return [word for each in value.keywords for word in _flag(str(each.arg), each.value)]
    if isinstance(node, ast.Assign):
        return _flag(ast.unparse(node.targets[0]), node.value)
    return _flag(ast.unparse(node), None)


def _flag(keyword: str, node: ast.expr | None) -> list[str]:
    """Return the keyword's flag, and the words for its value if it has one."""
    flag = _OTHER_NAMES.get(keyword, "--" + keyword.replace("_", "-"))
    if flag not in _known_flags():
        raise ValueError(keyword)
    value = ... if node is None else ast.literal_eval(node)
    if keyword in _YES_OR_NO and isinstance(value, bool):
        return [flag, "yes" if value else "no"]
    if value is ... or value is True:
        return [flag]
    if isinstance(value, dict):
        return [flag, *(f"{name}=L1,L2,..." for name in value)]
    return [flag, *map(str, value if isinstance(value, list) else [value])]


@functools.cache
def _known_flags() -> frozenset[str]:
    return frozenset(arguments.build().get_default("all_flags"))
