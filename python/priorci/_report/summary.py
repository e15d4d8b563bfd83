"""What a rule or a set of intervals says to a reader, before it is laid out as text or HTML."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._warn import warn
from .records import IntervalFacts, IntervalNumbers, Level, RuleFacts, TradeOff


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]


def percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def of_batch(facts: IntervalFacts) -> Summary:
    batch = " x ".join(f"{size:,}" for size in facts.shape[:-1])
    level = percent(facts.level.confidence)
    title = f"{level} confidence intervals for a batch of {batch} experiments"
    return Summary(
        [title], [], [], 0, [f"low and high have shape {facts.shape}.", *_shortfall(facts)]
    )


def of_intervals(facts: IntervalFacts, numbers: IntervalNumbers) -> Summary:
    about, level = facts.about, percent(facts.level.confidence)
    standard = numbers.standard_low, numbers.standard_high
    number = _formatter(np.concatenate(standard), (standard[1] - standard[0]).min() / 2)
    if about.subject == "contrasts":
        title = f"{level} confidence interval for {about.labels[0]}"
        columns, rows = ["estimate"], [[number(numbers.estimate[0])]]
    else:
        title = f"Simultaneous {level} confidence intervals for the cell means"
        title += f" of {about.response}" if about.response else ""
        columns = [*about.factors, "n", "mean"]
        cells = zip(about.labels, about.counts or (), numbers.estimate, strict=True)
        rows = [[*map(str, levels), str(n), number(mean)] for levels, n, mean in cells]
    for ends in ((numbers.low, numbers.high), standard):
        lows, highs = ([number(value) for value in end] for end in ends)
        for row, low, high in zip(rows, lows, highs, strict=True):
            row.append(f"{low} to {high:>{max(map(len, highs))}}")
    columns += ["new interval", "standard interval"]

    blocks = f", allowing for the blocks in {about.blocks[0]}" if about.blocks else ""
    heading = [
        title,
        f"Prior belief: {about.belief} (observed t = {numbers.statistic:.2f})",
        f"Standard deviation of one run: {numbers.sigma:.4g} ({_df_text(facts.level)}{blocks})",
    ]
    notes = [_on_these_data(facts, numbers), *_trade_off(facts.trade_off)]
    if not facts.trade_off.is_standard:
        notes.append(
            "Report the new result even if it is wider: picking afterwards voids coverage."
        )
    return Summary(heading, columns, rows, len(about.factors), notes + _shortfall(facts))


def of_rule(rule: RuleFacts) -> Summary:
    trade = rule.trade_off
    tuning = "" if trade.lam is None else f", lam = {trade.lam:.4g}"
    tuning += "" if trade.max_loss is None else f", cost capped at {percent(trade.max_loss)}"
    heading = [
        f"Rule for {rule.design}",
        f"Confidence {percent(rule.level.confidence)}; sigma {_df_text(rule.level)}",
        f"Critical value {rule.level.critical_value:.6f}, r = {trade.r:.6g}{tuning}",
    ]
    shown = np.column_stack([rule.knots, rule.b, rule.s])[:: math.ceil(len(rule.knots) / 50)]
    rows = [[f"{x:.3f}", f"{b:.5f}", f"{s:.5f}"] for x, b, s in shown]
    notes = [
        f"Minimum coverage: {rule.min_coverage:.7f}",
        f"Sample-size ratio: {trade.at_zero:.4f} at gamma = 0, "
        f"at most {trade.worst:.4f} (at gamma = {trade.worst_gamma:.2f})",
        *_trade_off(trade),
    ]
    if rule.caveat:
        notes.append(f"Note: {rule.caveat}.")
    return Summary(heading, ["x", "b(x)", "s(x)"], rows, 0, notes)


def _df_text(level: Level) -> str:
    return "taken as known" if math.isinf(level.df) else f"estimated on {level.df:.10g} df"


def _formatter(values: Array, half_width: float) -> Callable[[float], str]:
    """Shows the half-width to three significant digits, and everything else to the same place."""
    if not (np.isfinite(values).all() and half_width > 0):
        return lambda value: f"{value:.4g}"
    place = math.floor(math.log10(half_width)) - 2
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{min(top - place, 16)}e}"


def _runs(ratio: float) -> str:
    return f"{100 * abs(ratio - 1):.1f}% {'fewer' if ratio < 1 else 'more'} runs"


def _on_these_data(facts: IntervalFacts, numbers: IntervalNumbers) -> str:
    subject = "intervals are" if len(numbers.low) > 1 else "interval is"
    ratio = float(numbers.sample_size_ratio)
    if math.isnan(ratio):
        return "The data hold a value that is not finite."
    if ratio == 1 and abs(numbers.statistic) >= (facts.trade_off.r or math.inf):
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if ratio == 1:
        return f"On these data the new {subject} as wide as the standard."
    change = f"{100 * abs(math.sqrt(ratio) - 1):.1f}% {'narrower' if ratio < 1 else 'wider'}"
    return f"On these data the new {subject} {change}: as if you had made {_runs(1 / ratio)}."


def shortfall(facts: IntervalFacts) -> str | None:
    if facts.shortfall is None:
        return None
    level = percent(facts.level.confidence)
    return f"this rule does not keep {level}. Its coverage falls to {facts.shortfall:.5%}"


def warn_of_shortfall(facts: IntervalFacts) -> None:
    """For outputs that are not read as prose."""
    if message := shortfall(facts):
        warn(message)


def _shortfall(facts: IntervalFacts) -> list[str]:
    return [f"Warning: {message}."] if (message := shortfall(facts)) else []


def _trade_off(trade: TradeOff) -> list[str]:
    if trade.is_standard:
        return ["This is the standard rule: it neither gains nor loses by the belief."]
    best, worst = _runs(trade.at_zero), _runs(trade.worst)
    notes = [f"On average this rule needs {best} if the belief is right, and {worst} at worst."]
    if trade.costly:
        low, high = trade.costly
        span = f"{low:.1f} or more" if math.isinf(high) else f"{low:.1f} to {high:.1f}"
        notes.append(
            f"Over half that cost is felt when the belief is wrong by {span} standard errors."
        )
    return notes
