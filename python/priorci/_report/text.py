"""What a rule, a plan or intervals say to a reader, laid out as text or as HTML."""

from __future__ import annotations

import dataclasses
import functools
import html
import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._design.layout import Layout
from .._phrases import (
    STATUSES,
    blocks_of,
    capitalised,
    counted,
    df_text,
    joined,
    percent,
    printable,
)
from .._spelling import label_of, shown
from . import wording
from .captions import Captions, captions_of
from .description import Description
from .model_description import Setting
from .price import Price
from .tables import PlanTable, ResultTable, RuleTable, Table
from .wording import pooling_notes

_REFUTING_T = 3  # a smaller |t| is too weak to be called a contradiction, whatever r is
_MOST_KNOTS_SHOWN = 50
_MOST_LISTED = 40  # intervals of a table of many experiments
_SMALLEST_P = 1e-300  # below this a float starts to lose its digits

_PLAN_HEADINGS = {
    "se": "se",
    "rho": "rho",
    "gamma_unit": "unit of gamma",
    "half_width": "half-width if right",
    "standard_half_width": "standard half-width",
}

_NOTES = '<p style="white-space: pre-wrap; font-family: monospace">'  # so that the price lines up
# These classes keep MathJax, old and new, from typesetting a label with dollar signs.
_OPENING = '<div class="priorci tex2jax_ignore mathjax_ignore">'


@dataclass(frozen=True)
class Report:
    """A report's content: lines of heading, a table of text, and lines of notes."""

    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]

    def reworded(self, reword: Callable[[str], str]) -> Report:
        """Return the report with its sentences, but not its table, passed through `reword`."""
        heading, notes = (list(map(reword, lines)) for lines in (self.heading, self.notes))
        return dataclasses.replace(self, heading=heading, notes=notes)

    def text(self) -> str:
        """Return the report as plain text, with the table's columns lined up."""
        parts = ["\n".join(map(printable, self.heading))]
        if self.rows:
            table = [[printable(cell) for cell in row] for row in (self.columns, *self.rows)]
            widths = [max(map(_width, column)) for column in zip(*table, strict=True)]

            def padded(i: int, cell: str) -> str:
                padding = " " * (widths[i] - _width(cell))
                return cell + padding if i < self.label_columns else padding + cell

            parts.append(
                "\n".join(
                    "   ".join(padded(*item) for item in enumerate(r)).rstrip() for r in table
                )
            )
        return "\n\n".join([*parts, "\n".join(map(printable, self.notes)).strip("\n")])

    def html(self) -> str:
        """Return the report as HTML, for a notebook."""

        def row(cells: list[str], tag: str) -> str:
            sides = ["left" if i < self.label_columns else "right" for i in range(len(cells))]
            items = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(items)}</tr>"

        title, *details = map(html.escape, self.heading)
        parts = [_OPENING, f"<p>{'<br>'.join([f'<strong>{title}</strong>', *details])}</p>"]
        if self.rows:
            body = "\n".join(row(cells, "td") for cells in self.rows)
            parts.append(
                f"<table><thead>{row(self.columns, 'th')}</thead><tbody>{body}</tbody></table>"
            )
        return "\n".join(
            [*parts, f"{_NOTES}{'<br>'.join(map(html.escape, self.notes))}</p>", "</div>"]
        )


def result_report(result: ResultTable) -> Report:
    """Return a result's report: the new and the standard intervals, and their price."""
    if result.origin.statuses is not None:
        return _long_table_report(result)
    if result["low"].ndim > 1:
        return _batch_report(result)
    rules = result.rules
    standard = result.standard_ends
    with np.errstate(invalid="ignore"):  # Both ends of a ratio may be infinite.
        number = _formatter(np.concatenate(standard), (standard[1] - standard[0]).min() / 2)
    if result.is_ratio:
        number = functools.partial(_ratio_text, number)
    captions = captions_of(result)
    columns, rows, label_columns = _names(result.about, captions)
    columns += [captions.estimate, "new interval", "standard interval"]
    for row, estimate in zip(rows, result["estimate"], strict=True):
        is_undefined = math.isnan(estimate) and not np.isnan(result["low"]).any()
        row.append("undefined" if is_undefined else number(estimate))
    for ends in ((result["low"], result["high"]), standard):
        lows, highs = ([number(value) for value in end] for end in ends)
        width = max(map(len, highs))
        for row, low, high in zip(rows, lows, highs, strict=True):
            row.append(f"{low} to {high:>{width}}")
    _add_dfs(columns, rows, rules)
    if result.about.has_null:
        columns.append("new p")
        for row, p in zip(rows, result["p_value"], strict=True):
            row.append("" if math.isnan(p) else _p_text(p, 1 - rules.confidence))

    notes = [
        _on_these_data(result),
        *wording.says_nothing(() if rules.has_one_rule else result["rho"]),
    ]
    notes += wording.caveats(rules)
    notes += wording.cost_range(rules) if result.is_by_rule else []  # it has no plan
    notes.extend(wording.short_price(rules, result.about.has_null, wording.scale_of_widths(result)))
    if not rules.is_standard():
        notes.append(
            "Report the new result even if it is wider: picking afterwards voids coverage."
        )
        if rules.simultaneous is True and captions.families > 1 and not result.origin.is_by_plan:
            notes.append(
                "Chosen in advance, `simultaneous='within'` asks less, and is narrower on average."
            )
    return Report(_heading(result), columns, rows, label_columns, notes + _shortfall(rules))


def _long_table_report(result: ResultTable) -> Report:
    """Return the report of many experiments from one table, which lists the first few of them."""
    rules = result.rules
    about = result.about
    origin = result.origin
    captions = captions_of(result)
    total = len(result["low"])
    listed = min(total, max(_MOST_LISTED // len(about.labels), 1))
    names = [str(name) for name, _ in origin.identities]
    columns = [
        *names,
        *captions.headings,
        "status",
        captions.estimate,
        "new interval",
        "standard interval",
    ]
    figures = [result["estimate"], result["low"], result["high"], *result.standard_ends]
    if about.has_null:
        columns.append("new p")
        figures.append(result["p_value"])
    rows = []
    for place in np.ndindex(listed, len(about.labels)):
        keys = [shown(label_of(values[place[0]])) for _, values in origin.identities]
        estimate, *ends = (f"{values[place]:#.4g}".rstrip(".") for values in figures[:5])
        numbers = [
            estimate.replace("nan", "undefined"),
            f"{ends[0]} to {ends[1]}",
            f"{ends[2]} to {ends[3]}",
        ]
        if math.isnan(figures[1][place]):
            numbers = [""] * (len(figures) - 2)
        elif about.has_null:
            numbers.append(_p_text(float(figures[5][place]), 1 - rules.confidence))
        rows.append([*keys, *captions.rows[place[1]], STATUSES[origin.statuses[place]], *numbers])
    setting = Setting(about, None, rules.dfs, result.is_ratio, False, False)
    heading = [
        capitalised(wording.title(result)),
        f"{counted(total, 'experiment')}, by {joined(names)}",
        f"Prior belief: {about.belief}",
        about.model.noise(setting),
        *wording.variances(about),
        *about.model.lines(setting),
        _method(rules),
        *wording.adjustments(about),
        *_provenance(result),
    ]
    notes = [
        *wording.caveats(rules),
        *wording.short_price(rules, about.has_null, wording.scale_of_widths(result)),
    ]
    if listed < total:
        notes.insert(
            0,
            f"This lists {counted(listed, 'experiment')}. For them all, use `to_frame()`.",
        )
    return Report(
        heading,
        columns,
        rows,
        columns.index("status", len(names) + len(captions.headings)) + 1,
        notes,
    )


def _batch_report(result: ResultTable) -> Report:
    """Return the report of a batch, which describes its intervals and does not list them."""
    shape = result["low"].shape
    rules = result.rules
    about = result.about
    batch = " x ".join(f"{size:,}" for size in shape[:-1])
    heading = [
        f"{percent(rules.confidence)} confidence intervals for a batch of {batch} experiments"
    ]
    heading += wording.variances(about)
    scale = ", and are exponentiated" if result.is_ratio else ""
    notes = [
        f"low and high have shape {shape}{scale}.",
        f"Each experiment's intervals are {wording.kind(rules)}{wording.scope(result)}.",
    ]
    if not result.rules.has_one_rule:
        heading.append(f"Prior belief: {about.belief}")
        heading += pooling_notes(about.pooled, len(about.factors))
        heading += [wording.approximation(result)] if about.approximation else []
        notes += [_method(rules), *wording.caveats(rules)]
        notes.extend(wording.short_price(rules, about.has_null, wording.scale_of_widths(result)))
    return Report([*heading, *_provenance(result)], [], [], 0, notes + _shortfall(rules))


def plan_report(plan: PlanTable, sigma: float | None = None) -> Report:
    """Return a plan's report: what it asks, what each interval can expect, and its price.

    The figures are multiples of σ, unless the plan knows σ or `sigma` says what to expect.
    """
    about = plan.about
    rules = plan.rules
    captions = captions_of(plan)
    columns, rows, label_columns = _names(about, captions)
    if figures := plan.figures:
        sigma = plan.outside_sigma or sigma
        for name in (name for name in _PLAN_HEADINGS if name in figures):
            columns.append(_PLAN_HEADINGS[name])
            unit = 1 if name == "rho" else sigma or 1
            for row, value in zip(rows, figures[name], strict=True):
                row.append(f"{value * unit:#.3g}".rstrip("."))
        has_dfs = _add_dfs(columns, rows, rules)
        notes = wording.says_nothing(figures["rho"])
        if "se" in figures:
            notes = _notes_on_figures(plan, figures["rho"], sigma, has_dfs)
    else:
        notes = ["Each experiment's own errors choose its rule."]
    notes += ["", *wording.whole_price(rules, about.has_null, wording.scale_of_widths(plan))]
    if rules.simultaneous is True and captions.families > 1:
        others = " and ".join(about.other_factors)
        notes.append(
            "`simultaneous='within'` would be narrower on average, with its confidence for each "
            f"{others}: choose now."
        )
    notes += _shortfall(rules)
    return Report(_plan_heading(plan), columns, rows if columns else [], label_columns, notes)


def _plan_heading(plan: PlanTable) -> list[str]:
    """Return the lines above a plan's table."""
    about = plan.about
    setting = Setting(about, plan.outside_sigma, plan.rules.dfs, plan.is_ratio, True, True)
    noise = wording.approximation(plan) if about.approximation else about.model.noise(setting)
    title = wording.title(plan)
    if len(about.labels) == 1:
        title = f"an {title}" if about.model.is_approximate else f"a {title}"
    return [
        f"Plan for {title}",
        f"Prior belief: {about.belief}",
        f"Runs: {_runs(plan.layout)}; {noise}" if plan.layout else noise,
        *wording.variances(about),
        *about.model.lines(setting),
        _method(plan.rules),
        *wording.adjustments(about),
        *_provenance(plan),
    ]


def _notes_on_figures(
    plan: PlanTable, rho: list[float], sigma: float | None, has_dfs: bool
) -> list[str]:
    """Return the sentences that explain the columns of a plan's table."""
    unitless = "rho and df" if has_dfs else "rho"
    errors = plan.about.model
    unit = ", ".join(
        filter(None, [errors.unit_of_figures(sigma), errors.scale_phrase(plan.is_ratio)])
    )
    notes = [
        f"All but {unitless} are {unit}. The half-widths are expected values.",
        "The belief is wrong by gamma units when the truth is that far above what it implies.",
        *wording.says_nothing(rho),
    ]
    if 1 < plan.imbalance < math.inf:
        notes.append(
            "By chance the covariates will not balance, which makes a comparison about "
            f"{wording.width(plan.imbalance)}. Power and replicates allow for that."
        )
    return notes


def rule_report(rule: RuleTable) -> Report:
    """Return a rule's report: its problem, its values at the knots, and its coverage and price."""
    counts = rule.counts
    knots = rule.knots
    design = f"one contrast with rho = {rule.loadings[0]:.6g}"
    if counts:
        runs = f"{counts[0]} each" if len(set(counts)) == 1 else ", ".join(map(str, counts))
        design = f"{len(counts)} cell means (runs: {runs})"
    tuning = "" if rule.rules.lam is None else f", lam = {rule.rules.lam:.4g}"
    tuning += (
        ""
        if rule.rules.max_loss is None
        else f", cost in squared width capped at {percent(rule.rules.max_loss)}"
    )
    heading = [
        f"Rule for {design}",
        f"Confidence {percent(rule.rules.confidence)}; sigma {df_text(rule.rules.df)}",
        f"Critical value {rule.rules.critical_values[0]:.6f}, r = {rule.r:.6g}{tuning}",
    ]
    listed = knots[:: math.ceil(len(knots) / _MOST_KNOTS_SHOWN)]
    rows = [[f"{x:.3f}", f"{rule.b(x):.5f}", f"{rule.s(x):.5f}"] for x in listed]
    width = rule.rules.width_price()
    notes = [
        f"Minimum coverage: {rule.min_coverage():.7f}",
        f"Squared width over the standard's: {width.at_zero:.4f} at gamma = 0, "
        f"at most {width.worst:.4f} (at gamma = {width.worst_gamma:.2f})",
        "",
        *wording.whole_price(rule.rules, not counts),
    ]
    if rule.missed_goal:
        notes.append(f"Note: {rule.missed_goal}.")
    return Report(heading, ["x", "b(x)", "s(x)"], rows, 0, notes)


def _names(about: Description, captions: Captions) -> tuple[list[str], list[list[str]], int]:
    """Return the headings and rows that name the intervals, and how many are text."""
    columns = list(captions.headings)
    rows = [list(row) for row in captions.rows]
    if len(rows) == 1 and not about.factors:  # the title names it
        columns = []
        rows = [[]]
    if about.counts is None:
        return columns, rows, len(columns)
    return (
        [*columns, "n"],
        [[*row, str(n)] for row, n in zip(rows, about.counts, strict=True)],
        len(columns),
    )


def _heading(result: ResultTable) -> list[str]:
    """Return the lines above one experiment's table: what was asked, and how it was analysed."""
    about = result.about
    rules = result.rules
    belief = f"Prior belief: {about.belief}"
    method = _method(rules)
    f_text = wording.f_text(result)
    # Where one t statistic made every interval, it stands beside the belief, and F moves down.
    x = result["shared_statistic"] if result.origin.f_statistic is None else None
    if x is not None:
        belief += f" (observed t = {x:.2f})"
        method += f"; the belief's {f_text}"
    elif f_text:
        belief += f" (observed {f_text})"
    gives_advice = not result.origin.is_by_plan
    setting = Setting(about, result["sigma"], rules.dfs, result.is_ratio, False, gives_advice)
    return [
        capitalised(wording.title(result)),
        belief,
        wording.approximation(result) if about.approximation else about.model.noise(setting),
        *wording.variances(about),
        *about.model.lines(setting),
        method,
        *wording.adjustments(about),
        *_provenance(result),
    ]


def _p_text(p: float, level: float) -> str:
    """Return a p-value with two digits, or enough to place it beside the level."""
    if p < _SMALLEST_P:
        return f"<{_SMALLEST_P:g}"
    texts = (f"{p:#.{digits}g}" for digits in range(2, 18))
    level = round(level, 12)
    return next(text for text in texts if (float(text) < level) == (p < level))


def _add_dfs(columns: list[str], rows: list[list[str]], rules: Price) -> bool:
    """Add a column of df to the table if they differ, and return whether they do."""
    texts = [f"{df:.1f}" for df in rules.dfs]
    if len(set(texts)) == 1:
        return False
    columns.append("df")
    for row, text in zip(rows, texts, strict=True):
        row.append(text)
    return True


def _method(rules: Price) -> str:
    return f"Method: {wording.method_in_words(rules)}"


def _provenance(report: Table) -> list[str]:
    """Return the lines on the plan's checksum, how the data were read, and any departures."""
    origin = report.origin
    lines = []
    if origin.checksum:
        lines.append(f"Plan's checksum: {origin.checksum}")
        if report.lacks_response:
            lines.append(
                "The plan names no response, so its checksum does not say what is analysed."
            )
    return [*lines, *origin.notes, *origin.departures, *wording.warnings_given(report)]


def _runs(layout: Layout) -> str:
    """Return a phrase for the number of runs, and for how they are spread over cells and blocks."""
    counts = layout.counts[layout.filled]
    each = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else f"{counts.min()}"
    cells = " x ".join(map(str, layout.sizes)) + " cells"
    cells = cells if layout.counts.all() else f"{len(counts)} of the {cells}"
    blocks = "".join(f", in {term.count} {blocks_of([term.name])}" for term in layout.terms)
    return f"{len(layout.cells):,}, with {each} in each of {cells}{blocks}"


def _formatter(values: Array, half_width: float) -> Callable[[float], str]:
    """Return a function that writes numbers to the half-width's third digit."""
    values = values[np.isfinite(values)]
    if not (values.any() and 0 < half_width < math.inf):
        return lambda value: f"{value:.4g}"
    place = math.floor(math.log10(half_width)) - 2
    top = math.floor(math.log10(np.abs(values).max()))
    if -9 <= place <= 6:
        return lambda value: f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return lambda value: f"{value:.{min(top - place, 16)}e}"


def _ratio_text(usual: Callable[[float], str], ratio: float) -> str:
    """Return a ratio with at least two significant digits, and enough to place it beside 1."""
    if ratio == 0 or not math.isfinite(ratio):
        return f"{ratio:g}"
    longer = (f"{ratio:#.{digits}g}".rstrip(".") for digits in range(2, 18))
    for text in (usual(ratio), *longer):
        significant = text.partition("e")[0].replace(".", "").lstrip("0")
        if len(significant) >= 2 and np.sign(float(text) - 1) == np.sign(ratio - 1):
            break
    return text


def _on_these_data(result: ResultTable) -> str:
    """Return the sentence that compares the widths of these new and standard intervals."""
    subject = "intervals are" if len(result["low"]) > 1 else "interval is"
    ratio = result["sample_size_ratio"]
    r = result.rules.r
    if math.isnan(ratio):
        return "The data hold a value that is not finite, or their covariance is impossible."
    is_infinite = np.isinf(result["half_width"])
    if is_infinite.all():
        return (
            "On these data every interval reaches an end of its scale, so the widths are not "
            "compared."
        )
    if is_infinite.any():
        subject = "intervals that stop short of the ends of their scale are"
    if ratio == 1 and r is not None and abs(result["shared_statistic"]) >= max(r, _REFUTING_T):
        return f"These data contradict the belief, so the new {subject} the same as the standard."
    if abs(math.sqrt(ratio) - 1) < 5e-4:  # it would be shown as 0.0%
        about = "" if math.isclose(ratio, 1, rel_tol=1e-12) else "about "
        return f"On these data the new {subject} {about}as wide as the standard."
    change = wording.width(ratio)
    if r is None and len(result["low"]) > 1:
        change += " on average"
    if result.rules.counts_runs:
        change += f": as if you had made {wording.runs(1 / ratio)}"
    return f"On these data the new {subject} {change}."


def _shortfall(rules: Price) -> list[str]:
    return [f"Warning: {message}."] if (message := wording.shortfall(rules)) else []


def _width(text: str) -> int:
    """Return the columns that the text takes on a terminal."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
