"""The power of a rule for σ known, once it is scaled to an interval's own df.

It is the standard interval's power on those df, plus what the rule would add to the same power with
σ known (docs/method/random_terms.md).
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .problem import Problem
from .rule import Rule
from .rule_set import effect_for, worst_effect

_LARGEST_EFFECT = 64.0  # in standard errors: with σ known, every power is 1 by then
_BISECTIONS = 50  # of that, to 1e-13


class ScaledInterval(NamedTuple):
    """A rule, with the standard critical values for σ known and on the interval's df."""

    rule: _core.Rule
    known_value: float
    df: float
    critical_value: float

    def power(self, effects: Array, gamma: Array) -> Array:
        """Return the chance that the interval excludes 0."""
        from scipy import special

        def power_if_known(effect: Array) -> Any:
            return special.ndtr(effect - self.known_value) + special.ndtr(
                -effect - self.known_value
            )

        wanted = _standard_rule(self.df, self.critical_value).power(effects)
        size = np.zeros(effects.shape)
        for step in _LARGEST_EFFECT / 2 ** np.arange(1, _BISECTIONS):
            size += step * (power_if_known(size + step) < wanted)
        by_rule = _core.power(self.rule, np.copysign(size, effects), gamma)
        return np.asarray(np.clip(wanted + by_rule - power_if_known(size), 0, 1))

    def effect(self, power: float, at_worst: bool) -> float:
        """Return the effect, in standard errors, at which the interval has that power."""
        rule = self.rule
        effect = worst_effect([rule], [1], power) if at_worst else effect_for(rule, 0, power)
        standard_power = _standard_rule(math.inf, self.known_value).power(effect)
        return _core.standard_effect(self.df, self.critical_value, standard_power)


def _standard_rule(df: float, d: float) -> Rule:
    return Rule.standard(Problem.contrast(0, df=df)._at_critical_value(d))
