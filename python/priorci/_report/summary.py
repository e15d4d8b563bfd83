"""What a rule, a plan or intervals say to a reader, before it is laid out as text or HTML."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from . import wording
from .records import Facts, IntervalNumbers, PlanNumbers, RuleFacts
from .wording import percent

_PRICE_LINES = 3  # so that a report closes in five lines


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]


def of_batch(facts: Facts, shape: tuple[int, ...]) -> Summary:
    batch, price = " x ".join(f"{size:,}" for size in shape[:-1]), facts.price
    heading = [
        f"{percent(price.level.confidence)} confidence intervals for a batch of {batch} experiments"
    ]
    notes = [
        f"low and high have shape {shape}{', and are exponentiated' * facts.is_ratio}.",
        f"Each experiment's intervals are {wording.kind(price)}{wording.scope(facts)}.",
    ]
    if facts.has_own_rules:
        heading.append(f"Prior belief: {facts.about.belief}")
        heading += [wording.approximation(facts)] if facts.about.approximation else []
        notes += [_method(facts), *_price(facts, _PRICE_LINES)]
    return Summary([*heading, *_provenance(facts)], [], [], 0, notes + _shortfall(facts))


def of_intervals(facts: Facts, numbers: IntervalNumbers) -> Summary:
    standard = numbers.standard_low, numbers.standard_high
    number = _formatter(np.concatenate(standard), (standard[1] - standard[0]).min() / 2)
    columns, rows, label_columns = _names(facts)
    columns += [facts.captions.estimate, "new interval", "standard interval"]
    for row, estimate in zip(rows, numbers.estimate, strict=True):
        row.append(number(estimate))
    for ends in ((numbers.low, numbers.high), standard):
        lows, highs = ([number(value) for value in end] for end in ends)
        width = max(map(len, highs))
        for row, low, high in zip(rows, lows, highs, strict=True):
            row.append(f"{low} to {high:>{width}}")

    unaffected = [] if numbers.rho is None else wording.says_nothing(numbers.rho)
    notes = [
        _on_these_data(facts, numbers),
        *_price(facts, _PRICE_LINES - len(unaffected)),
        *unaffected,
    ]
    if facts.price.simultaneous is True and facts.captions.families > 1:
        notes.append(
            "Picking afterwards voids coverage: report these even if wider. Chosen in advance, "
            "--within is narrower."
        )
    elif not facts.price.is_standard:
        notes.append(
            "Report the new result even if it is wider: picking afterwards voids coverage."
        )
    return Summary(
        _heading(facts, numbers), columns, rows, label_columns, notes + _shortfall(facts)
    )


def of_plan(facts: Facts, numbers: PlanNumbers) -> Summary:
    about, level = facts.about, facts.price.level
    sigma = "sigma" if numbers.sigma is None else f"sigma = {numbers.sigma:g}"
    heading = [
        f"Plan for {'a ' * (len(about.labels) == 1)}{wording.title(facts)}",
        f"Prior belief: {about.belief}",
        wording.approximation(facts)
        if about.approximation
        else f"{sigma} is {wording.df_text(level)}",
        _method(facts),
        *wording.adjustments(about),
        *_provenance(facts),
    ]
    if numbers.runs:
        heading[2] = f"Runs: {numbers.runs}; {heading[2]}"
    columns, rows, label_columns = _names(facts)
    figures = {
        "se": numbers.se,
        "rho": numbers.rho,
        "half-width if right": numbers.half_width,
        "standard half-width": numbers.standard_half_width,
    }
    for name, values in figures.items():
        if values is not None:
            columns.append(name)
            rows = [[*row, f"{value:#.3g}"] for row, value in zip(rows, values, strict=True)]
    notes = ["Each experiment's own errors choose its rule, from a table over rho."]
    if numbers.rho is not None:
        unit = "sigma on the log scale" if facts.is_ratio else "sigma"
        notes = [
            f"The se and the expected half-widths are multiples of {unit}.",
            *wording.says_nothing(numbers.rho),
        ]
    notes += _price(facts, None)
    if facts.price.simultaneous is True and facts.captions.families > 1:
        others = " and ".join(about.other_factors)
        notes.append(
            f"--within would be narrower, with its confidence for each {others}: choose now."
        )
    return Summary(
        heading, columns, rows if columns else [], label_columns, notes + _shortfall(facts)
    )


def of_rule(rule: RuleFacts) -> Summary:
    price, level, width = rule.price, rule.price.level, rule.price.width()
    tuning = "" if price.lam is None else f", lam = {price.lam:.4g}"
    tuning += (
        "" if price.max_loss is None else f", cost in width capped at {percent(price.max_loss)}"
    )
    heading = [
        f"Rule for {rule.design}",
        f"Confidence {percent(level.confidence)}; sigma {wording.df_text(level)}",
        f"Critical value {level.critical_value:.6f}, r = {price.r:.6g}{tuning}",
    ]
    shown = np.column_stack([rule.knots, rule.b, rule.s])[:: math.ceil(len(rule.knots) / 50)]
    rows = [[f"{x:.3f}", f"{b:.5f}", f"{s:.5f}"] for x, b, s in shown]
    intervals = len(rule.loadings)
    notes = [
        f"Minimum coverage: {rule.min_coverage:.7f}",
        f"Sample-size ratio: {width.at_zero:.4f} at gamma = 0, "
        f"at most {width.worst:.4f} (at gamma = {width.worst_gamma:.2f})",
        *wording.price_lines(price, intervals, intervals == 1, _PRICE_LINES),
    ]
    if rule.caveat:
        notes.append(f"Note: {rule.caveat}.")
    return Summary(heading, ["x", "b(x)", "s(x)"], rows, 0, notes)


def _names(facts: Facts) -> tuple[list[str], list[list[str]], int]:
    """The columns that say which interval each row is, and how many of them hold names."""
    columns, rows = list(facts.captions.headings), [list(row) for row in facts.captions.rows]
    if len(rows) == 1 and not facts.about.factors:  # the title names it
        columns, rows = [], [[]]
    if facts.about.counts is None:
        return columns, rows, len(columns)
    return (
        [*columns, "n"],
        [[*row, str(n)] for row, n in zip(rows, facts.about.counts, strict=True)],
        len(columns),
    )


def _heading(facts: Facts, numbers: IntervalNumbers) -> list[str]:
    about, level = facts.about, facts.price.level
    f_text = wording.f_text(facts, numbers)
    has_t = facts.origin.f_statistic is None and not facts.has_own_rules
    observed = f"t = {numbers.statistic:.2f}" if has_t else f_text
    blocks = f", allowing for the blocks in {' and '.join(about.blocks)}" if about.blocks else ""
    noise = (
        f"Standard deviation of one run{', on the log scale' * facts.is_ratio}: "
        f"{numbers.sigma:.4g} ({wording.df_text(level)}{blocks})"
    )
    return [
        wording.capitalised(wording.title(facts)),
        f"Prior belief: {about.belief}" + f" (observed {observed})" * bool(observed),
        wording.approximation(facts) if about.approximation else noise,
        _method(facts) + f"; the belief's {f_text}" * has_t,
        *wording.adjustments(about),
        *_provenance(facts),
    ]


def _method(facts: Facts) -> str:
    return f"Method: {wording.method_in_words(facts)}"


def _price(facts: Facts, most: int | None) -> list[str]:
    return wording.price_lines(facts.price, len(facts.about.labels), facts.captions.has_null, most)


def _provenance(facts: Facts) -> list[str]:
    checksum = facts.origin.checksum
    return [f"Plan's checksum: {checksum}"] * bool(checksum) + list(facts.origin.departures)


def _formatter(values: Array, half_width: float) -> Callable[[float], str]:
    """Shows the half-width to three significant digits, and everything else to the same place."""
    if not (np.isfinite(values).all() and half_width > 0):
        return lambda value: f"{value:.4g}"
    place = math.floor(math.log10(half_width)) - 2
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{min(top - place, 16)}e}"


def _on_these_data(facts: Facts, numbers: IntervalNumbers) -> str:
    subject = "intervals are" if len(numbers.low) > 1 else "interval is"
    ratio, r = float(numbers.sample_size_ratio), facts.price.r
    if math.isnan(ratio):
        return "The data hold a value that is not finite."
    if ratio == 1 and r is not None and abs(numbers.statistic) >= r:
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if abs(math.sqrt(ratio) - 1) < 5e-4:  # it would be shown as 0.0%
        about = "about " * (not math.isclose(ratio, 1, rel_tol=1e-12))
        return f"On these data the new {subject} {about}as wide as the standard."
    change = f"{100 * abs(math.sqrt(ratio) - 1):.1f}% {'narrower' if ratio < 1 else 'wider'}"
    change += " on average" * (facts.has_own_rules and len(numbers.low) > 1)
    return (
        f"On these data the new {subject} {change}: as if you had made {wording.runs(1 / ratio)}."
    )


def _shortfall(facts: Facts) -> list[str]:
    return [f"Warning: {message}."] if (message := wording.shortfall(facts.price)) else []
