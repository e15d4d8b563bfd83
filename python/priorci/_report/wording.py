"""The sentences that reports share."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from .._question.question import Description
from .._runtime import warn
from .captions import captions_of

if TYPE_CHECKING:
    from .._analysis.intervals import Intervals
    from .._analysis.plan import Plan
    from .._rules.rule_set import PowerPrice, RuleSet

USUAL_POWER = 0.8  # at which reports state the cost in power


def printable(text: str) -> str:
    """A label must not move the cursor or start a new line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def kind(rules: RuleSet) -> str:
    return "simultaneous" if rules.simultaneous else "individual"


def scope(report: Plan | Intervals) -> str:
    """What the confidence is for, where that is each family."""
    others = " and ".join(report._about.other_factors)
    return f" within each {others}" if report._rules.simultaneous == "within" and others else ""


def title(report: Plan | Intervals) -> str:
    confidence, subject = percent(report._rules.confidence), captions_of(report).title
    if len(report._about.labels) == 1:
        return f"{confidence} confidence interval {subject}"
    within = f"{scope(report)}," if scope(report) else ""
    return f"{kind(report._rules)} {confidence} confidence intervals{within} {subject}".strip()


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def method_in_words(rules: RuleSet) -> str:
    cap = rules.max_loss
    return {
        "cube": "one rule for all the cells (the cube)",
        "contrast": "one rule for this contrast",
        "own rules": "each estimate has its own rule, with the cost in width capped at "
        + percent(cap or 0),
        "standard": "the standard intervals"
        + ", as the belief would gain nothing here" * bool(cap),
    }[rules.method()]


def df_text(df: float) -> str:
    return "taken as known" if math.isinf(df) else f"estimated on {df:.10g} df"


def f_statistic(result: Intervals) -> float | None:
    """The belief's F. A row whose rule came from the table over ρ has none."""
    x = result._rules.shared_statistic(result._arrays)
    return (
        x**2 if result._origin.f_statistic is None and x is not None else result._origin.f_statistic
    )


def f_text(result: Intervals) -> str:
    df, f = result._rules.df, f_statistic(result)
    both = f"{result._about.restrictions}" + ("" if math.isinf(df) else f" and {df:.10g}")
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


def approximation(report: Plan | Intervals) -> str:
    df = report._rules.df
    reference = "normal" if math.isinf(df) else f"t on {df:.10g} df"
    return f"Large-sample result, from {report._about.approximation} ({reference})"


def runs(ratio: float) -> str:
    return f"{100 * abs(ratio - 1):.1f}% {'fewer' if ratio < 1 else 'more'} runs"


def power_price(rules: RuleSet, has_null: bool) -> PowerPrice | None:
    """The price in power, for intervals that are meant to exclude 0."""
    return rules.power_price(USUAL_POWER) if has_null else None


def one_sided_error(rules: RuleSet) -> float | None:
    """One end's worst error, which has a nominal value only for individual intervals."""
    return (
        rules.one_sided_error()
        if len(rules.critical_values) == 1 or not rules.simultaneous
        else None
    )


def price_lines(rules: RuleSet, has_null: bool, most: int | None = None) -> list[str]:
    """The gain and the costs. If only so many lines have room, the least important go."""
    lines = _costs(rules, has_null)
    if len(rules.critical_values) > 1 and not rules.simultaneous:
        confidence = percent(rules.confidence)
        lines.append(
            f"Each interval covers {confidence} of the time. All together they cover less often."
        )
    return lines[:most]


def _costs(rules: RuleSet, has_null: bool) -> list[str]:
    if rules.is_standard():
        return ["This is the standard rule: it neither gains nor loses by the belief."]
    width = rules.width_price()
    if math.isnan(width.at_zero):
        return [
            f"For the same width, a wrong belief costs at most {runs(width.worst)} on average. It "
            "costs more in power.",
            "Most of the misses can fall at one end: this is no one-sided test.",
        ]
    lines = [f"For the same width: {_gain_and_cost(width.at_zero, width.worst)}."]
    if power := power_price(rules, has_null):
        lines.append(
            f"For the same {percent(USUAL_POWER)} power: "
            f"{_gain_and_cost(power.at_zero, power.worst)}."
        )
    if (error := one_sided_error(rules)) is not None:
        nominal = (1 - rules.confidence) / 2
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


def shortfall(rules: RuleSet) -> str | None:
    if (lowest := rules.shortfall()) is None:
        return None
    level = percent(rules.confidence)
    return f"this rule does not keep {level}. Its coverage falls to {lowest:.5%}"


def warn_of_caveats(report: Plan | Intervals) -> None:
    """A frame or a CSV has no prose, so what a report would say of its validity is a warning."""
    if message := shortfall(report._rules):
        warn(message)
    if report._origin.departures:
        warn(" ".join(report._origin.departures))
