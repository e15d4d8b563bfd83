"""What a rule or a set of intervals says to a reader, before it is laid out as text or HTML."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .._checks import Array
    from .._intervals import Intervals
    from .._problem import Problem
    from .._rule import Rule


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]


def percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def of_intervals(result: Intervals) -> Summary:
    problem, about = result.rule.problem, result._description
    level = percent(problem.confidence)
    if result.low.ndim > 1:
        batch = " x ".join(f"{size:,}" for size in result.low.shape[:-1])
        title = f"{level} confidence intervals for a batch of {batch} experiments"
        notes = [f"low and high have shape {result.low.shape}.", *_shortfall(result.rule)]
        return Summary([title], [], [], 0, notes)

    standard = result.standard
    number = _formatter(np.concatenate([standard.low, standard.high]), standard.half_width.min())
    if problem._replicates is None:
        title = f"{level} confidence interval for {about.labels[0]}"
        columns, rows = ["estimate"], [[number(result.estimate[0])]]
    else:
        title = f"Simultaneous {level} confidence intervals for the cell means"
        title += f" of {about.response}" if about.response else ""
        columns = [*about.factors, "n", "mean"]
        cells = zip(about.labels, problem._replicates, result.estimate, strict=True)
        rows = [[*map(str, levels), str(n), number(mean)] for levels, n, mean in cells]
    for own in (result, standard):
        lows, highs = [number(v) for v in own.low], [number(v) for v in own.high]
        for row, low, high in zip(rows, lows, highs, strict=True):
            row.append(f"{low} to {high:>{max(map(len, highs))}}")
    columns += ["new interval", "standard interval"]

    blocks = f", allowing for the blocks in {about.block}" if about.block else ""
    heading = [
        title,
        f"Prior belief: {about.belief} (observed t = {result.statistic:.2f})",
        f"Standard deviation of one run: {result.sigma:.4g} ({_df_text(problem)}{blocks})",
    ]
    notes = [_on_these_data(result), _trade_off(result.rule)]
    if not _is_standard(result.rule):
        notes.append(
            "Report the new result even if it is wider: picking afterwards voids coverage."
        )
    return Summary(heading, columns, rows, len(about.factors), notes + _shortfall(result.rule))


def of_rule(rule: Rule) -> Summary:
    problem = rule.problem
    if problem._replicates is None:
        design = f"one contrast with rho = {problem.loadings[0]:.6g}"
    else:
        counts = problem._replicates
        runs = f"{counts[0]} each" if len(set(counts)) == 1 else ", ".join(map(str, counts))
        design = f"{len(counts)} cell means (runs: {runs})"
    tuning = "" if rule.lam is None else f", lam = {rule.lam:.4g}"
    heading = [
        f"Rule for {design}",
        f"Confidence {percent(problem.confidence)}; sigma {_df_text(problem)}",
        f"Critical value {problem.critical_value:.6f}, r = {rule.r:.6g}{tuning}",
    ]
    knots = rule.knots[:: math.ceil(len(rule.knots) / 50)]
    rows = [[f"{x:.3f}", f"{rule.b(x):.5f}", f"{rule.s(x):.5f}"] for x in knots]
    lowest = rule.diagnostics.min_coverage if rule.diagnostics else rule.min_coverage().value
    worst = rule.max_sample_size_ratio()
    notes = [
        f"Minimum coverage: {lowest:.7f}",
        f"Sample-size ratio: {rule.sample_size_ratio(0):.4f} at gamma = 0, "
        f"at most {worst.value:.4f} (at gamma = {worst.gamma:.2f})",
        _trade_off(rule),
    ]
    if rule.diagnostics and rule.diagnostics._caveat:
        notes.append(f"Note: {rule.diagnostics._caveat}.")
    return Summary(heading, ["x", "b(x)", "s(x)"], rows, 0, notes)


def _df_text(problem: Problem) -> str:
    return "taken as known" if math.isinf(problem.df) else f"estimated on {problem.df:.10g} df"


def _formatter(values: Array, half_width: float) -> Callable[[float], str]:
    """Shows the half-width to three significant digits, and everything else to the same place."""
    if not (np.isfinite(values).all() and half_width > 0):
        return lambda value: f"{value:.4g}"
    place = math.floor(math.log10(half_width)) - 2
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{min(top - place, 16)}e}"


def _is_standard(rule: Rule) -> bool:
    x = np.linspace(0, rule.r, 101)
    return not rule.b(x).any() and bool((rule.s(x) == rule.problem.critical_value).all())


def _runs(ratio: float) -> str:
    return f"{100 * abs(ratio - 1):.1f}% {'fewer' if ratio < 1 else 'more'} runs"


def _on_these_data(result: Intervals) -> str:
    subject = "intervals are" if len(result.low) > 1 else "interval is"
    ratio = result.sample_size_ratio
    if math.isnan(ratio):
        return "The data hold a value that is not finite."
    if ratio == 1 and abs(result.statistic) >= result.rule.r:
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if ratio == 1:
        return f"On these data the new {subject} as wide as the standard."
    change = f"{100 * abs(math.sqrt(ratio) - 1):.1f}% {'narrower' if ratio < 1 else 'wider'}"
    return f"On these data the new {subject} {change}: as if you had made {_runs(1 / ratio)}."


def _shortfall(rule: Rule) -> list[str]:
    """Only the optimiser keeps the coverage, so a rule from elsewhere is checked."""
    if rule.diagnostics or _is_standard(rule):
        return []
    lowest, confidence = rule.min_coverage().value, rule.problem.confidence
    if lowest >= confidence - 1e-7:
        return []
    level = percent(confidence)
    return [f"Warning: this rule does not keep {level}. Its coverage falls to {lowest:.5%}."]


def _trade_off(rule: Rule) -> str:
    if _is_standard(rule):
        return "This is the standard rule: it neither gains nor loses by the belief."
    best, worst = _runs(rule.sample_size_ratio(0)), _runs(rule.max_sample_size_ratio().value)
    return f"On average this rule needs {best} if the belief is right, and {worst} at worst."
