"""What the user chose before seeing the data."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._rules.problem import checked_confidence
from .._rules.rule import Rule


@dataclass(frozen=True)
class Settings:
    confidence: float
    lam: Any
    max_loss: Any
    rule: Rule | None

    @classmethod
    def checked(cls, confidence: Any, lam: Any, max_loss: Any, rule: Any) -> Settings:
        if isinstance(rule, (str, os.PathLike)):
            raise TypeError("rule must be a priorci.Rule: open a saved one with Rule.load")
        if rule is not None:
            _checks.instance(rule, Rule, "rule")
            if lam is not None or max_loss is not None:
                raise ValueError(
                    "a rule is already tuned: give rule, or lam or max_loss, but not both"
                )
        return cls(checked_confidence(confidence), lam, max_loss, rule)
