"""What every analysis does with its estimates: they choose rules, and the rules make intervals."""

from __future__ import annotations

from .._choice import single
from .._choice.settings import Settings
from .._models.estimates import Estimates
from .._results.intervals import Intervals


def intervals(estimates: Estimates, settings: Settings) -> Intervals:
    reduce = single.contrast if estimates.cube_effect is None else single.cube
    problem, values = reduce(estimates, settings.confidence)
    rule = single.rule_for(problem, settings)
    return Intervals._of_rule(rule, values, estimates.sigma, estimates.description)
