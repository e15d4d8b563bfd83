"""What a rule or a set of intervals says to a reader, before it is laid out as text or HTML."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._description import Description
from . import wording
from .records import IntervalFacts, IntervalNumbers, RuleFacts
from .wording import percent

_ESTIMATES = {"cell means": "mean", "comparisons": "difference", "contrasts": "estimate"}


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]


def of_batch(facts: IntervalFacts) -> Summary:
    batch = " x ".join(f"{size:,}" for size in facts.shape[:-1])
    family = facts.family
    heading = [
        f"{percent(family.level.confidence)} confidence intervals for a batch of {batch} "
        "experiments"
    ]
    notes = [
        f"low and high have shape {facts.shape}.",
        f"Each experiment's intervals are {wording.kind(facts)}.",
    ]
    if facts.has_own_rules:
        heading += [f"Prior belief: {facts.about.belief}", wording.approximation(facts)]
        notes += [_method(facts), *wording.trade_off(family.trade_off, family.far_ratio)]
    return Summary(heading, [], [], 0, notes + _shortfall(facts))


def of_intervals(facts: IntervalFacts, numbers: IntervalNumbers) -> Summary:
    about, family = facts.about, facts.family
    standard = numbers.standard_low, numbers.standard_high
    number = _formatter(np.concatenate(standard), (standard[1] - standard[0]).min() / 2)
    columns, rows = _names(about)
    label_columns = len(columns)
    if about.counts is not None:
        columns, rows = (
            [*columns, "n"],
            [[*row, str(n)] for row, n in zip(rows, about.counts, strict=True)],
        )
    columns += [_ESTIMATES[about.subject], "new interval", "standard interval"]
    for row, estimate in zip(rows, numbers.estimate, strict=True):
        row.append(number(estimate))
    for ends in ((numbers.low, numbers.high), standard):
        lows, highs = ([number(value) for value in end] for end in ends)
        width = max(map(len, highs))
        for row, low, high in zip(rows, lows, highs, strict=True):
            row.append(f"{low} to {high:>{width}}")

    notes = [_on_these_data(facts, numbers), *wording.trade_off(family.trade_off, family.far_ratio)]
    if len(rows) > 1 and not family.simultaneous:
        notes.append(
            f"Each interval covers {percent(family.level.confidence)} of the time. All together "
            "they cover less often."
        )
    if not family.trade_off.is_standard:
        notes.append(
            "Report the new result even if it is wider: picking afterwards voids coverage."
        )
    return Summary(
        _heading(facts, numbers), columns, rows, label_columns, notes + _shortfall(facts)
    )


def _names(about: Description) -> tuple[list[str], list[list[str]]]:
    if about.subject == "contrasts":
        return (
            (["target"], [[own] for own in about.labels]) if len(about.labels) > 1 else ([], [[]])
        )
    rows = [list(map(str, label)) for label in about.labels]
    if about.compared is None:
        return list(about.factors), rows
    return [*about.other_factors, about.compared], [[*rest, f"{a} - {b}"] for a, b, *rest in rows]


def _heading(facts: IntervalFacts, numbers: IntervalNumbers) -> list[str]:
    about, level = facts.about, facts.family.level
    title = f"{wording.kind(facts).capitalize()} {percent(level.confidence)} confidence intervals"
    if about.subject == "cell means":
        title += " for the cell means" + (f" of {about.response}" if about.response else "")
    elif about.subject == "comparisons":
        title += f" for differences in {about.response} between levels of {about.compared}"
    elif len(about.labels) == 1:
        title = f"{percent(level.confidence)} confidence interval for {about.labels[0]}"
    f_text = wording.f_text(facts, numbers)
    observed = (
        f"t = {numbers.statistic:.2f}"
        if about.f_statistic is None and not facts.has_own_rules
        else f_text
    )
    blocks = f", allowing for the blocks in {' and '.join(about.blocks)}" if about.blocks else ""
    noise = f"Standard deviation of one run: {numbers.sigma:.4g} ({wording.df_text(level)}{blocks})"
    return [
        title,
        f"Prior belief: {about.belief} (observed {observed})",
        wording.approximation(facts) if about.approximation else noise,
        _method(facts) + ("" if observed == f_text else f"; the belief's {f_text}"),
        *wording.adjustments(about),
    ]


def _method(facts: IntervalFacts) -> str:
    return f"Method: {wording.method_in_words(facts)}"


def of_rule(rule: RuleFacts) -> Summary:
    trade = rule.trade_off
    tuning = "" if trade.lam is None else f", lam = {trade.lam:.4g}"
    tuning += "" if trade.max_loss is None else f", cost capped at {percent(trade.max_loss)}"
    heading = [
        f"Rule for {rule.design}",
        f"Confidence {percent(rule.level.confidence)}; sigma {wording.df_text(rule.level)}",
        f"Critical value {rule.level.critical_value:.6f}, r = {trade.r:.6g}{tuning}",
    ]
    shown = np.column_stack([rule.knots, rule.b, rule.s])[:: math.ceil(len(rule.knots) / 50)]
    rows = [[f"{x:.3f}", f"{b:.5f}", f"{s:.5f}"] for x, b, s in shown]
    notes = [
        f"Minimum coverage: {rule.min_coverage:.7f}",
        f"Sample-size ratio: {trade.at_zero:.4f} at gamma = 0, "
        f"at most {trade.worst:.4f} (at gamma = {trade.worst_gamma:.2f})",
        *wording.trade_off(trade),
    ]
    if rule.caveat:
        notes.append(f"Note: {rule.caveat}.")
    return Summary(heading, ["x", "b(x)", "s(x)"], rows, 0, notes)


def _formatter(values: Array, half_width: float) -> Callable[[float], str]:
    """Shows the half-width to three significant digits, and everything else to the same place."""
    if not (np.isfinite(values).all() and half_width > 0):
        return lambda value: f"{value:.4g}"
    place = math.floor(math.log10(half_width)) - 2
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{min(top - place, 16)}e}"


def _on_these_data(facts: IntervalFacts, numbers: IntervalNumbers) -> str:
    subject = "intervals are" if len(numbers.low) > 1 else "interval is"
    ratio, r = float(numbers.sample_size_ratio), facts.family.trade_off.r
    if math.isnan(ratio):
        return "The data hold a value that is not finite."
    if ratio == 1 and r is not None and abs(numbers.statistic) >= r:
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if ratio == 1:
        return f"On these data the new {subject} as wide as the standard."
    change = f"{100 * abs(math.sqrt(ratio) - 1):.1f}% {'narrower' if ratio < 1 else 'wider'}"
    change += " on average" * (facts.has_own_rules and len(numbers.low) > 1)
    return (
        f"On these data the new {subject} {change}: as if you had made {wording.runs(1 / ratio)}."
    )


def _shortfall(facts: IntervalFacts) -> list[str]:
    return [f"Warning: {message}."] if (message := wording.shortfall(facts)) else []
