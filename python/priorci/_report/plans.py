"""What a plan or a rule says to a reader."""

from __future__ import annotations

import math

import numpy as np

from .._design.layout import Layout
from .._phrases import (
    blocks_of,
    capitalised,
    df_text,
    percent,
)
from . import wording
from .captions import captions_of
from .listing import names_of
from .model_description import Setting
from .page import Report
from .price import Price
from .tables import PlanTable, RuleTable

_MOST_KNOTS_SHOWN = 50

_PLAN_HEADINGS = {
    "se": "se",
    "rho": "rho",
    "gamma_unit": "unit of gamma",
    "half_width": "half-width if right",
    "standard_half_width": "standard half-width",
}


def plan_report(plan: PlanTable, sigma: float | None = None) -> Report:
    """Return a plan's report: what it asks, what each interval can expect, and its price.

    The figures are multiples of σ, unless the plan knows σ or `sigma` says what to expect.
    """
    about = plan.about
    rules = plan.rules
    captions = captions_of(plan)
    columns, rows = names_of(about, captions)
    label_columns = len(columns)
    if about.counts is not None:
        columns.append("n")
        rows = [[*row, str(n)] for row, n in zip(rows, about.counts, strict=True)]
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
    notes += wording.lost_coverage(rules)
    return Report(_plan_heading(plan), columns, rows if columns else [], label_columns, notes)


def _plan_heading(plan: PlanTable) -> list[str]:
    """Return the lines above a plan's table."""
    about = plan.about
    setting = Setting(about, plan.outside_sigma, plan.rules.dfs, plan.is_ratio, True)
    noise = wording.approximation(plan) if about.approximation else about.model.noise(setting)
    title = wording.title(plan)
    if len(about.labels) == 1:
        title = f"an {title}" if about.model.is_approximate else f"a {title}"
    return [
        f"Plan for {title}",
        f"Prior belief: {about.belief}",
        f"Observations: {_runs(plan.layout)}; {noise}" if plan.layout else noise,
        *wording.variances(about),
        *map(capitalised, about.model.random_effects(setting)),
        *about.model.lines(setting),
        f"Method: {wording.method_in_words(plan.rules)}",
        *wording.adjustments(about),
        *about.notes,
        *wording.provenance(plan),
        *wording.warnings_given(plan),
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


def _add_dfs(columns: list[str], rows: list[list[str]], rules: Price) -> bool:
    """Add a column of df to the table if they differ, and return whether they do."""
    texts = [f"{df:.1f}" for df in rules.dfs]
    if len(set(texts)) == 1:
        return False
    columns.append("df")
    for row, text in zip(rows, texts, strict=True):
        row.append(text)
    return True


def _runs(layout: Layout) -> str:
    """Return a phrase for the number of runs, and for how they are spread over cells and blocks."""
    counts = layout.counts[layout.filled]
    each = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else f"{counts.min()}"
    cells = " x ".join(map(str, layout.sizes)) + " cells"
    cells = cells if layout.counts.all() else f"{len(counts)} of the {cells}"
    blocks = "".join(f", in {term.count} {blocks_of([term.name])}" for term in layout.terms)
    return f"{len(layout.cells):,}, with {each} in each of {cells}{blocks}"
