"""What the user chose before seeing the data."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._optimize.goals import checked_lam, checked_max_loss
from .._rules.problem import checked_confidence
from .._rules.rule import Rule

# Where each estimate has its own capped rule. A λ of 0 gains a point more, but its s oscillates.
_LAM, _MAX_LOSS = 0.02, 0.1


@dataclass(frozen=True)
class Tuning:
    """For estimates that each get their own rule."""

    confidence: float
    lam: float
    max_loss: float
    simultaneous: bool


@dataclass(frozen=True)
class Settings:
    confidence: float
    lam: Any
    max_loss: Any
    rule: Rule | None
    simultaneous: bool

    @classmethod
    def checked(
        cls, confidence: Any, lam: Any, max_loss: Any, rule: Any = None, simultaneous: Any = False
    ) -> Settings:
        if isinstance(rule, (str, os.PathLike)):
            raise TypeError("rule must be a priorci.Rule: open a saved one with Rule.load")
        if rule is not None:
            _checks.instance(rule, Rule, "rule")
            if lam is not None or max_loss is not None:
                raise ValueError(
                    "a rule is already tuned: give rule, or lam or max_loss, but not both"
                )
        if not isinstance(simultaneous, (bool, np.bool_)):
            raise TypeError(
                f"simultaneous must be True or False, not {_checks.brief(simultaneous)}"
            )
        return cls(checked_confidence(confidence), lam, max_loss, rule, bool(simultaneous))

    def for_own_rules(self) -> Tuning:
        if self.rule is not None:
            raise ValueError(
                "in this analysis each estimate gets its own rule, so leave rule (--rule) out. One "
                "rule serves only simultaneous intervals for up to 32 cells of two-level factors, "
                "with one effect in prior, no covariates, and complete blocks if any"
            )
        lam = _LAM if self.lam is None else checked_lam(self.lam)
        cap = _MAX_LOSS if self.max_loss is None else checked_max_loss(self.max_loss)
        return Tuning(self.confidence, lam, cap, self.simultaneous)
