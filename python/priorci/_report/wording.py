"""The sentences that reports share."""

from __future__ import annotations

import math
from typing import Any

from .._question.description import Description
from .._warn import warn
from .records import USUAL_POWER, Facts, IntervalNumbers, Level, PowerPrice, Price


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def kind(price: Price) -> str:
    return "simultaneous" if price.simultaneous else "individual"


def scope(facts: Facts) -> str:
    """What the confidence is for, where that is each family."""
    others = " and ".join(facts.about.other_factors)
    return f" within each {others}" if facts.price.simultaneous == "within" and others else ""


def title(facts: Facts) -> str:
    confidence, subject = percent(facts.price.level.confidence), facts.captions.title
    if len(facts.about.labels) == 1:
        return f"{confidence} confidence interval {subject}"
    within = f"{scope(facts)}," if scope(facts) else ""
    return f"{kind(facts.price)} {confidence} confidence intervals{within} {subject}".strip()


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def method(facts: Facts) -> str:
    """A name for programs."""
    if facts.has_own_rules:
        return "standard" if facts.price.is_standard else "own rules"
    return "contrast" if len(facts.about.labels) == 1 else "cube"


def method_in_words(facts: Facts) -> str:
    cap = facts.price.max_loss
    if method(facts) == "standard":
        return "the standard intervals" + ", as the belief would gain nothing here" * bool(cap)
    if facts.has_own_rules:
        return (
            f"each estimate has its own rule, with the cost in width capped at {percent(cap or 0)}"
        )
    subject = "this contrast" if method(facts) == "contrast" else "all the cells (the cube)"
    return f"one rule for {subject}"


def df_text(level: Level) -> str:
    return "taken as known" if math.isinf(level.df) else f"estimated on {level.df:.10g} df"


def f_statistic(facts: Facts, numbers: IntervalNumbers) -> float | None:
    """None for a row whose rule came from the table over ρ."""
    if facts.origin.f_statistic is None and not facts.has_own_rules:
        return float(numbers.statistic) ** 2
    return facts.origin.f_statistic


def f_text(facts: Facts, numbers: IntervalNumbers) -> str:
    df, f = facts.price.level.df, f_statistic(facts, numbers)
    both = f"{facts.about.restrictions}" + ("" if math.isinf(df) else f" and {df:.10g}")
    return "" if f is None else f"F = {f:.2f} on {both} df"


def adjustments(about: Description) -> list[str]:
    notes = []
    if about.units:
        notes.append(f"The rows of each {' and '.join(about.units)} are averaged into one run.")
    if about.averaged:
        notes.append(f"Means are averaged over {' and '.join(about.averaged)}, with equal weights.")
    if about.blocks:
        blocks = " and ".join(about.blocks)
        notes.append(f"Means are averaged over the blocks of {blocks}, with equal weights.")
    if about.covariates:
        means = ", ".join(
            f"{name} (planned as balanced)" if mean is None else f"{name} = {mean:.4g}"
            for name, mean in about.covariates
        )
        notes.append(f"Means are adjusted to the overall mean of each covariate: {means}.")
    if any(len(effect) < len(about.factors) for effect in about.effects):
        notes.append(
            "An effect in the belief is averaged over the other factors, with equal weights."
        )
    return [*notes, *about.notes]


def approximation(facts: Facts) -> str:
    df = facts.price.level.df
    reference = "normal" if math.isinf(df) else f"t on {df:.10g} df"
    return f"Large-sample result, from {facts.about.approximation} ({reference})"


def runs(ratio: float) -> str:
    return f"{100 * abs(ratio - 1):.1f}% {'fewer' if ratio < 1 else 'more'} runs"


def power_price(price: Price, has_null: bool) -> PowerPrice | None:
    """Power is for intervals that are meant to exclude 0."""
    return price.power() if has_null else None


def one_sided_error(price: Price, intervals: int) -> float | None:
    """It has a nominal value only where the confidence is each interval's own."""
    return price.one_sided_error() if intervals == 1 or not price.simultaneous else None


def price_lines(price: Price, intervals: int, has_null: bool, most: int | None = None) -> list[str]:
    """The gain and the costs. If only so many lines have room, the least important go."""
    lines = _costs(price, intervals, has_null)
    if intervals > 1 and not price.simultaneous:
        confidence = percent(price.level.confidence)
        lines.append(
            f"Each interval covers {confidence} of the time. All together they cover less often."
        )
    return lines[:most]


def _costs(price: Price, intervals: int, has_null: bool) -> list[str]:
    if price.is_standard:
        return ["This is the standard rule: it neither gains nor loses by the belief."]
    width = price.width()
    if math.isnan(width.at_zero):
        return [
            f"For the same width, a wrong belief costs at most {runs(width.worst)} on average. It "
            "costs more in power.",
            "Most of the misses can fall at one end: this is no one-sided test.",
        ]
    lines = [f"For the same width: {_gain_and_cost(width.at_zero, width.worst)}."]
    if power := power_price(price, has_null):
        lines.append(
            f"For the same {percent(USUAL_POWER)} power: "
            f"{_gain_and_cost(power.at_zero, power.worst)}."
        )
    if (error := one_sided_error(price, intervals)) is not None:
        nominal = (1 - price.level.confidence) / 2
        shown = f"{100 * error:#.2g}".rstrip(".")
        lines.append(
            f"Either end alone can be wrong {shown}% of the time, not "
            f"{100 * nominal:.3g}%: this is no one-sided test."
        )
    if (wider := 100 * (math.sqrt(width.far) - 1)) > 0:
        amount = f"{wider:.1f}%" if wider >= 0.05 else "under 0.1%"
        lines.append(
            f"If the data refute the belief, the intervals stay {amount} wider than the standard "
            "ones."
        )
    if width.costly:
        low, high = width.costly
        span = f"{low:.1f} or more" if math.isinf(high) else f"{low:.1f} to {high:.1f}"
        lines.append(
            f"Over half the cost in width is felt when the belief is wrong by {span} standard "
            "errors."
        )
    return lines


def _gain_and_cost(at_zero: float, worst: float) -> str:
    return f"{runs(at_zero)} if the belief is right, and {runs(worst)} at worst"


def says_nothing(rho: Any) -> list[str]:
    """Why nothing is gained, for the intervals whose ρ is 0."""
    count, total = sum(value == 0 for value in rho), len(rho)
    which = "these estimates" if count == total else f"{count} of these estimates"
    sentence = f"The belief says nothing of {which}, as for a main effect in a balanced design."
    return [sentence] if count else []


def shortfall(price: Price) -> str | None:
    if price.shortfall is None:
        return None
    level = percent(price.level.confidence)
    return f"this rule does not keep {level}. Its coverage falls to {price.shortfall:.5%}"


def warn_of_caveats(facts: Facts) -> None:
    """For outputs that are not read as prose."""
    if message := shortfall(facts.price):
        warn(message)
    if facts.origin.departures:
        warn(" ".join(facts.origin.departures))
