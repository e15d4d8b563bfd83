"""The level of each interval in a simultaneous family (docs/method.md, "A family")."""

from __future__ import annotations

from .. import _core
from .._rules.performance import GUARANTEE
from .settings import Tuning

MOST_INDIVIDUAL = 5000  # each may need its own optimisation


def check_size(count: int, tuning: Tuning, cure: str) -> None:
    """With Bonferroni's level in range, so is the lower one that the credit allows."""
    least_miss = 1 - _core.HIGHEST_CONFIDENCE + GUARANTEE
    most = max(int((1 - tuning.confidence) / least_miss), 1)
    if tuning.simultaneous and count > most:
        raise ValueError(
            f"{count:,} simultaneous intervals are too many: at {100 * tuning.confidence:g}% the "
            f"limit is {most:,}, or each one's level would pass {_core.HIGHEST_CONFIDENCE}. "
            f"{cure}, or ask for individual intervals with simultaneous=False (--individual)"
        )
    if count > MOST_INDIVIDUAL:
        raise ValueError(
            f"{count:,} intervals are too many: the limit is {MOST_INDIVIDUAL:,}. {cure}"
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

    alone, bonferroni = (_core.critical_value(1, df, 1 - alpha / n) for n in (1, count))
    if excess(bonferroni) >= 0:  # the credit is lost in rounding
        return bonferroni
    return float(optimize.brentq(excess, alone, bonferroni, rtol=1e-13))
