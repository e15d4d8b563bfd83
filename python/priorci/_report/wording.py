"""The sentences that reports share."""

from __future__ import annotations

import math

from .._description import Description
from .._warn import warn
from .records import IntervalFacts, IntervalNumbers, Level, TradeOff


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def kind(facts: IntervalFacts) -> str:
    return "simultaneous" if facts.family.simultaneous else "individual"


def method(facts: IntervalFacts) -> str:
    """A name for programs."""
    if facts.has_own_rules:
        return "standard" if facts.family.trade_off.is_standard else "own rules"
    return "contrast" if facts.about.subject == "contrasts" else "cube"


def method_in_words(facts: IntervalFacts) -> str:
    cap = facts.family.trade_off.max_loss
    if method(facts) == "standard":
        return "the standard intervals" + ", as the belief would gain nothing here" * bool(cap)
    if facts.has_own_rules:
        return f"each estimate has its own rule, with the cost capped at {percent(cap or 0)}"
    subject = "this contrast" if method(facts) == "contrast" else "all the cells (the cube)"
    return f"one rule for {subject}"


def df_text(level: Level) -> str:
    return "taken as known" if math.isinf(level.df) else f"estimated on {level.df:.10g} df"


def f_statistic(about: Description, numbers: IntervalNumbers) -> float:
    return float(numbers.statistic) ** 2 if about.f_statistic is None else about.f_statistic


def f_text(facts: IntervalFacts, numbers: IntervalNumbers) -> str:
    df = facts.family.level.df
    both = f"{facts.about.restrictions}" + ("" if math.isinf(df) else f" and {df:.10g}")
    return f"F = {f_statistic(facts.about, numbers):.2f} on {both} df"


def adjustments(about: Description) -> list[str]:
    notes = []
    if about.blocks:
        notes.append(
            f"Means are averaged over the blocks of {' and '.join(about.blocks)}, with equal "
            "weights."
        )
    if about.covariates:
        means = ", ".join(f"{name} = {mean:.4g}" for name, mean in about.covariates)
        notes.append(f"Means are adjusted to the overall mean of each covariate: {means}.")
    if any(len(effect) < len(about.factors) for effect in about.effects):
        notes.append(
            "An effect in the belief is averaged over the other factors, with equal weights."
        )
    return notes


def approximation(facts: IntervalFacts) -> str:
    df = facts.family.level.df
    reference = "normal" if math.isinf(df) else f"t on {df:.10g} df"
    return f"Large-sample result, from {facts.about.approximation} ({reference})"


def runs(ratio: float) -> str:
    return f"{100 * abs(ratio - 1):.1f}% {'fewer' if ratio < 1 else 'more'} runs"


def trade_off(trade: TradeOff, far_ratio: float = 1) -> list[str]:
    if trade.is_standard:
        return ["This is the standard rule: it neither gains nor loses by the belief."]
    if math.isnan(trade.at_zero):
        return [f"On average a wrong belief costs at most {runs(trade.worst)}."]
    subject = "these rules need" if trade.r is None else "this rule needs"
    notes = [
        f"On average {subject} {runs(trade.at_zero)} if the belief is right, and "
        f"{runs(trade.worst)} at worst."
    ]
    if trade.costly:
        low, high = trade.costly
        span = f"{low:.1f} or more" if math.isinf(high) else f"{low:.1f} to {high:.1f}"
        notes.append(
            f"Over half that cost is felt when the belief is wrong by {span} standard errors."
        )
    if (wider := 100 * (math.sqrt(far_ratio) - 1)) > 0:
        amount = f"{wider:.1f}%" if wider >= 0.05 else "under 0.1%"
        notes.append(
            f"If the data refute the belief, the intervals stay {amount} wider than the standard "
            "ones."
        )
    return notes


def shortfall(facts: IntervalFacts) -> str | None:
    if facts.shortfall is None:
        return None
    level = percent(facts.family.level.confidence)
    return f"this rule does not keep {level}. Its coverage falls to {facts.shortfall:.5%}"


def warn_of_shortfall(facts: IntervalFacts) -> None:
    """For outputs that are not read as prose."""
    if message := shortfall(facts):
        warn(message)
