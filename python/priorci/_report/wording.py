"""The sentences that reports share."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._design.estimands import all_effects
from .._phrases import blocks_of, counted, joined, percent, with_article
from .._runtime import warn
from .captions import captions_of
from .description import Description
from .price import Price
from .tables import PlanTable, ResultTable, Table

USUAL_POWER = 0.8  # at which reports state the cost in power
# For each reason why variances are pooled or not: which they are, and the report's line.
VARIANCES = {
    "one by choice": ("pooled", "pooled, as was chosen"),
    "few units": ("pooled", "pooled, as there are too few independent units for their own"),
    "agreed": ("pooled", "pooled, as the experiment is small and its data do not object"),
    "to be checked": ("pooled", "pooled, unless the data that are analysed object"),
    "to be own": (
        "own",
        "each group's own, as the experiment is large; apply and export pool them",
    ),
    "own by choice": ("own", "each group's own, as was chosen"),
    "binary": ("own", "each group's own, as the response is binary"),
    "large": ("own", "each group's own, as every group has at least 20 df"),
    "objected": ("own", "each group's own, as the data object to one variance"),
    "by row": (
        "mixed",
        "chosen for each experiment by its own data; the column variances says how",
    ),
}


def kind(rules: Price) -> str:
    return "simultaneous" if rules.simultaneous else "individual"


def scope(report: Table) -> str:
    """Return a phrase such as " within each site", if there are such families."""
    others = " and ".join(report.about.other_factors)
    return f" within each {others}" if report.rules.simultaneous == "within" and others else ""


def title(report: Table) -> str:
    """Return what the intervals are, such as "95% confidence interval for a"."""
    about, confidence = report.about, percent(report.rules.confidence)
    subject = captions_of(report).title
    subject += f", averaged over {joined(about.averaged)}" if about.averaged else ""
    confidence = f"approximate {confidence}" if about.model.is_approximate else confidence
    if len(about.labels) == 1:
        return f"{confidence} confidence interval {subject}"
    start = f"{kind(report.rules)} {confidence} confidence intervals {subject}".strip()
    return ", ".join(filter(None, [start, adjustment(report)]))


def adjustment(report: Table) -> str:
    """Return a phrase such as "adjusted for 8 comparisons", or none if they are individual."""
    about, groups = report.about, report.origin.groups
    if not report.rules.simultaneous or len(about.labels) == 1:
        return ""
    if groups:
        names = joined([name for name, _ in report.origin.identities[: groups.keys]])
        return (
            f"adjusted for the groups of each {names}"
            if names
            else f"adjusted for {len(groups.sets):,} groups"
        )
    noun = {"cell means": "mean", "comparisons": "comparison"}.get(about.subject, "contrast")
    if report.origin.statuses is not None:
        return f"adjusted for each experiment's {noun}s{scope(report)}"
    rows = captions_of(report).rows
    sizes = Counter(tuple(row[:-1]) for row in rows).values() if scope(report) else [len(rows)]
    return (
        "adjusted for "
        f"{'up to ' * (min(sizes) < max(sizes))}{counted(max(sizes), noun)}{scope(report)}"
    )


def believed(about: Description) -> str:
    """Return the belief as it follows "the belief", such as "that there is no A:B interaction"."""
    return (
        f"that there {'are' if about.belief.startswith('no interactions') else 'is'} {about.belief}"
        if about.effects
        else f"that {about.belief}"
    )


def method_in_words(rules: Price) -> str:
    """Return a phrase for how a plan's rules were chosen."""
    method = rules.method()
    if method == "cube":
        return "Kabaila and Giri's simultaneous intervals, with one rule for all the cells"
    if method == "contrast":
        return "one rule for this contrast"
    if method == "own rules":
        cap = percent(rules.max_loss or 0)
        return f"each estimate has its own rule, with the cost in squared width capped at {cap}"
    if rules.max_loss:
        return "the standard intervals, as the belief would gain nothing here"
    return "the standard intervals"


def f_statistic(result: ResultTable) -> float | None:
    """Return the belief's F statistic, or None for a row that has its own covariance."""
    x = result["shared_statistic"]
    return (
        x**2 if result.origin.f_statistic is None and x is not None else result.origin.f_statistic
    )


def f_text(result: ResultTable) -> str:
    """Return the belief's F statistic with its df, or empty text if there is none."""
    df = result.rules.df
    f = f_statistic(result)
    both = f"{result.about.restrictions}" + ("" if math.isinf(df) else f" and {df:.10g}")
    if result.about.model.is_approximate:  # no one df is the denominator's
        return f"Wald's F = {f:.2f} on {result.about.restrictions} numerator df"
    return "" if f is None else f"F = {f:.2f} on {both} df"


def variances(about: Description) -> list[str]:
    """Return the line on which variances were used and why, if there was a choice."""
    return [f"Variances: {VARIANCES[about.variances][1]}"] if about.variances else []


def kind_of_variances(about: Description) -> str:
    """Return "pooled", "own", or for a batch that has both, "mixed"."""
    return VARIANCES[about.variances][0] if about.variances else about.model.variances


def averaging(about: Description) -> list[str]:
    """Return a sentence for each thing that the means are averaged over."""
    notes = []
    if about.averaged:
        notes.append(f"Means are averaged over {joined(about.averaged)}, with equal weights.")
    if about.blocks:
        weights = "each weighted by its size" if about.weighs_runs else "with equal weights"
        blocks = blocks_of(about.finest_blocks or about.blocks)
        notes.append(f"Means are averaged over the {blocks}, {weights}.")
    return notes


def units(about: Description) -> list[str]:
    """Return the sentence on how the rows of one unit were combined, if there are units."""
    if not about.units:
        return []
    unit = ":".join(about.units)
    shared = ["cell", "block"] if about.blocks else ["cell"]
    place = joined([*shared, *about.model.groupings])
    verb = about.model.combining
    if about.rows_and_runs is None:
        return [
            f"Rows of one {unit} are {verb} into one observation only if they are in the same "
            f"{place}."
        ]
    rows, runs = about.rows_and_runs
    if rows == runs:
        run = "an observation" if about.model.groupings else "an independent observation"
        return [f"No {unit} has several rows in one {place}, so each row counts as {run}."]
    return [
        f"The rows of one {unit} in the same {place} are {verb}: {rows:,} rows make {runs:,} "
        "observations."
    ]


def adjustments(about: Description) -> list[str]:
    """Return the sentences on how the means were weighted, averaged and adjusted."""
    notes = [
        f"Weights of {name}: {', '.join(f'{level} {weight:+.6g}' for level, weight in weights)}."
        for name, weights in about.weights
    ]
    notes += pooling_notes(about.pooled, len(about.factors))
    notes += units(about)
    notes += averaging(about)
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
    return notes


def approximation(report: Table) -> str:
    df = report.rules.df
    reference = "normal" if math.isinf(df) else f"t on {df:.10g} df"
    return f"Large-sample result, from {report.about.approximation} ({reference})"


def runs(ratio: float) -> str:
    """Return a ratio of sample sizes as a phrase, such as "11.8% more data"."""
    return f"{100 * abs(ratio - 1):.1f}% {'less' if ratio < 1 else 'more'} data"


def width(squared_ratio: float) -> str:
    """Return a ratio of squared widths as a change in width, such as "4.8% narrower"."""
    change = 100 * (math.sqrt(squared_ratio) - 1)
    return f"{abs(change):.1f}% {'narrower' if change < 0 else 'wider'}"


def one_sided_error(rules: Price) -> float | None:
    """Return the largest chance that one end is wrong, or None for a family."""
    return (
        rules.one_sided_error()
        if len(rules.critical_values) == 1 or not rules.simultaneous
        else None
    )


def never_wider(rules: Price, scale: str) -> list[str]:
    """Return the sentence on the closed form's cap, which holds for every data set."""
    if (cap := rules.sure_cap) is None:
        return []
    most = math.ceil(1000 * (math.sqrt(1 + cap) - 1) - 1e-9) / 10
    return [f"Whatever the data, a new interval is never over {most:g}% wider{scale}."]


def scale_of_widths(report: Table) -> str:
    return " on the log scale" if report.is_ratio else ""


def average_price(rules: Price, has_null: bool) -> list[str]:
    """Return the sentence on what the rules gain if the belief is right, and cost at worst."""
    if rules.is_standard():
        why = ", as the belief would gain nothing here" if rules.max_loss else ""
        return [f"These are the standard intervals{why}."]
    price = rules.mean_width_price()
    if math.isnan(price.at_zero):
        if rules.sure_cap:
            return ["A wrong belief costs some width and some power, but no coverage."]
        return [
            f"A wrong belief makes an interval at most {width(price.worst)} on average, and costs "
            "some power."
        ]
    line = (
        f"On average {width(price.at_zero)} if the belief is right, and {width(price.worst)} at "
        "worst"
    )
    if has_null and (power := rules.power_where(USUAL_POWER)):
        line += f"; {percent(USUAL_POWER)} power becomes {power.at_zero:.1%} and {power.worst:.1%}"
    return [f"{line}."]


def whole_price(rules: Price, has_null: bool, scale: str = "") -> list[str]:
    """Return a table of what the rules gain and cost, and the sentences on it."""
    price = rules.mean_width_price()
    if rules.is_standard() or math.isnan(price.at_zero):
        return [*average_price(rules, has_null), *never_wider(rules, scale), *caveats(rules)]
    rows = [
        ("", "if the belief is right", "at worst"),
        ("width", width(price.at_zero), width(price.worst)),
    ]
    if has_null and (power := rules.power_where(USUAL_POWER)):
        name = f"power, where the standard has {percent(USUAL_POWER)}"
        rows.append((name, f"{power.at_zero:.1%}", f"{power.worst:.1%}"))
    if rules.counts_runs:
        rows.append(("for the same width", runs(price.at_zero), runs(price.worst)))
        if has_null and (ratios := rules.power_ratios(USUAL_POWER)):
            rows.append(
                (
                    f"for the same {percent(USUAL_POWER)} power",
                    runs(ratios.at_zero),
                    runs(ratios.worst),
                )
            )
    first, last = (max(len(row[k]) for row in rows) for k in (0, 2))
    lines = [f"{name:{first}}   {right:>22}   {worst:>{last}}" for name, right, worst in rows]
    lines += ["", *never_wider(rules, scale), *cost_range(rules)]
    if price.far > 1:
        limit = width(price.far) if price.far > 1.001 else "under 0.1% wider"
        lines.append(f"Only in the limit of a very wrong belief does the width settle, at {limit}.")
    if 1 - math.sqrt(price.at_zero) < (math.sqrt(price.worst) - 1) / 2:
        lines.append(
            "The gain is under half the cost, so the standard intervals may be the better choice."
        )
    return lines + caveats(rules)


def cost_range(rules: Price) -> list[str]:
    """Return a sentence on how wrong the belief must be to cost much, if the rules are capped."""
    if not (costly := rules.width_price().costly):
        return []
    span = f"{costly[0]:.1f} " + ("or more" if math.isinf(costly[1]) else f"to {costly[1]:.1f}")
    return [
        f"Over half the worst cost is felt only if the belief is wrong by {span} standard errors."
    ]


def caveats(rules: Price) -> list[str]:
    """Return the sentences on what the confidence does not promise."""
    lines = []
    if len(rules.critical_values) > 1 and not rules.simultaneous:
        lines.append(
            f"The {percent(rules.confidence)} is for each interval alone, not for all together."
        )
    return lines + one_sided(rules)


def one_sided(rules: Price) -> list[str]:
    """Return the sentence which says that an end is no one-sided bound, if that is so."""
    if rules.is_standard():
        return []
    if not rules.are_fixed:
        return ["Most of the misses can fall at one end: this is no one-sided test."]
    nominal, error = (1 - rules.confidence) / 2, one_sided_error(rules)
    if not error or float(f"{error:.2g}") <= nominal * (1 + 1e-9):
        return []
    return [
        f"Either end alone can be wrong {f'{100 * error:#.2g}'.rstrip('.')}% of the time, not "
        f"{100 * nominal:.3g}%: this is no one-sided test."
    ]


def goal(
    plan: PlanTable,
    sigma: float | None,
    difference: float | None,
    power: float,
    half_width: float | None,
) -> str:
    """Return the line that says what a number of replicates was found for."""
    is_log = plan.is_ratio
    errors = plan.about.model
    condition = errors.planning_condition(sigma, is_log)
    mean, comparison = errors.nouns(is_log)
    if difference is None:
        factor = f" in the logarithm, or a factor of {_exp(half_width or 0)}" if is_log else ""
        if errors.back_transform:
            factor = f" {errors.scale_phrase(is_log)}"
        return f"For an expected half-width of {half_width:g}{factor}, {condition}:"
    size = _exp(difference) if is_log else f"{difference:g}"
    start = f"For {percent(power)} power"
    if plan.about.subject == "cell means":
        null = 1 if is_log else 0.0
        if link := errors.back_transform:
            value, null = link.inverse(np.array([difference, 0])).tolist()
            size = f"{value:.3g}"
        return (
            f"{start} to tell each {mean}, if it is {size}, from {null:g}, {condition} (to size a "
            "difference, give `of`):"
        )
    noun = comparison if is_log or plan.about.subject == "comparisons" else "contrast"
    return f"{start} against {with_article(noun)} of {size}, {condition}:"


def _exp(logarithm: float) -> str:
    return f"{math.exp(logarithm):.3g}" if logarithm < 700 else f"exp({logarithm:g})"


def says_nothing(rho: Any) -> list[str]:
    """Return a sentence on why intervals whose ρ is 0 gain nothing, if there are any."""
    count = sum(value == 0 for value in rho)
    total = len(rho)
    which = "these estimates" if count == total else f"{count} of these estimates"
    sentence = f"The belief says nothing of {which}, as for a main effect in a balanced design."
    return [sentence] if count else []


def shortfall(rules: Price) -> str | None:
    """Return the warning for a rule that loses coverage, or None if it keeps it."""
    if (lowest := rules.shortfall()) is None:
        return None
    level = percent(rules.confidence)
    return f"this rule does not keep {level}. Its coverage falls to {lowest:.5%}"


def warn_of_caveats(report: Table) -> None:
    """Warn of lost coverage or a departure, for an output that has no prose."""
    if message := shortfall(report.rules):
        warn(message)
    if report.origin.departures:
        warn(" ".join(report.origin.departures))


def warnings_given(report: Table) -> list[str]:
    return [f"Warning: {message}." for message in report.origin.warnings]


def lost_coverage(rules: Price) -> list[str]:
    return [f"Warning: {message}."] if (message := shortfall(rules)) else []


def provenance(report: Table) -> list[str]:
    """Return the lines on the plan's checksum, how the data were read, and any departures."""
    origin = report.origin
    lines = []
    if origin.checksum:
        lines.append(f"Plan's checksum: {origin.checksum}")
        if report.lacks_response:
            lines.append(
                "The plan names no response, so its checksum does not say what is analysed."
            )
    return [*lines, *origin.notes, *origin.departures]


_MOST_LISTED = 12  # effects in a report's sentence


def pooling_notes(pooled: Sequence[Sequence[str]], factors: int) -> list[str]:
    """Return the sentences that say which effects were pooled, and what rests on that."""
    if not pooled:
        return []
    what = joined([":".join(effect) for effect in pooled])
    lowest = len(pooled[0])
    if len(pooled) > _MOST_LISTED and len(pooled) == sum(
        len(e) >= lowest for e in all_effects(factors)
    ):
        what = f"all {len(pooled):,} interactions of {lowest} or more factors"
    elif len(pooled) > _MOST_LISTED:
        sets = list(map(set, pooled))
        least = [":".join(e) for e in pooled if not any(other < set(e) for other in sets)]
        what = f"{len(pooled):,} interactions, which are {joined(least)} and any that contain them"
    return [
        f"Pooled, and so taken to be zero for certain: {what}.",
        "Unlike the belief, pooling is an assumption, and the coverage rests on it.",
    ]
