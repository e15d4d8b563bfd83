"""What an `Intervals` holds."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._question.description import Description
from .._report.records import Origin
from .._rules.rule_set import RuleSet
from .arrays import Arrays


class Parts(NamedTuple):
    arrays: Arrays
    rules: RuleSet
    about: Description | None = None  # None if only a rule was applied
    origin: Origin = Origin()
    is_exponentiated: bool = False
    plan: Any = None
