"""The level of each interval in a simultaneous family (docs/method.md, "A family")."""

from __future__ import annotations

from .. import _core
from .._rules.problem import critical_value
from .._rules.rule_data import GUARANTEE


def check_size(count: int, confidence: float, cure: str) -> None:
    """With Bonferroni's level in range, so is the lower one that the credit allows."""
    least_miss = 1 - _core.HIGHEST_CONFIDENCE + GUARANTEE
    most = max(int((1 - confidence) / least_miss), 1)
    if count > most:
        raise ValueError(
            f"{count:,} simultaneous intervals are too many: at {100 * confidence:g}% the "
            f"limit is {most:,}, or each one's level would pass {_core.HIGHEST_CONFIDENCE}. "
            f"{cure}, or ask for individual intervals with simultaneous=False (--individual)"
        )


def with_credit(count: int, df: float, confidence: float, multiple: float) -> float:
    """The rules' critical value, if no interval reaches past that multiple of it."""
    from scipy import optimize

    alpha = 1 - confidence - count * GUARANTEE

    def excess(d: float) -> float:
        reach = multiple * d
        one, any_of_all = (_core.miss_probability(n, df, reach) for n in (1, count))
        credit = count * one - any_of_all
        return count * _core.miss_probability(1, df, d) - credit - alpha

    alone, bonferroni = (critical_value(1, df, 1 - alpha / n) for n in (1, count))
    if excess(bonferroni) >= 0:  # the credit is lost in rounding
        return bonferroni
    return float(optimize.brentq(excess, alone, bonferroni, rtol=1e-13))
