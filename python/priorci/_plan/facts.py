"""A plan as the plain records that reports take."""

from __future__ import annotations

import numpy as np

from .._design.runs.layout import Layout
from .._question.kinds import captions_of
from .._report.records import Facts, Origin, PlanNumbers, PriceCurve
from .._rules.price import price_curve, price_of
from .._rules.problem import Problem
from .._rules.rule_data import RuleData
from . import sizing
from .settled import Settled

_MOST_CURVES = 4  # more would hide one another
_TABLE_RHO = (0.3, 0.5, 0.7, 0.9)  # stand for a table's rules


def of_plan(plan: Settled, checksum: str | None) -> Facts:
    about = plan.question.description
    return Facts(
        about=about,
        captions=captions_of(about, None, plan.log),
        price=price_of(plan.rules),
        is_ratio=plan.log,
        origin=Origin(checksum=checksum),
    )


def numbers(plan: Settled) -> PlanNumbers:
    if plan.reduction is None:
        return PlanNumbers(runs=None, sigma=None)
    experiment = plan.runs and plan.runs.experiment
    errors, rules = plan.reduction.errors, plan.rules
    return PlanNumbers(
        runs=_runs(experiment.layout) if experiment else None,
        sigma=experiment.outside.sigma if experiment and experiment.outside else None,
        se=errors.tolist(),
        rho=plan.reduction.rho.tolist(),
        half_width=(errors * sizing.expected_half_widths(rules)).tolist(),
        standard_half_width=(errors * rules.critical_values * sizing.mean_of_w(rules.df)).tolist(),
    )


def curves(plan: Settled) -> list[PriceCurve]:
    """Of all its rules, or of a few that span their range of ρ."""
    rules = plan.rules
    if plan.table is None:
        pairs = sorted(rules.distinct(), key=lambda pair: pair[0].problem.loadings[0])
    elif rules.is_standard():
        problem = Problem.contrast(0, df=rules.df, confidence=rules.confidence)
        pairs = [(RuleData.standard(problem), problem.critical_value)]
    else:
        pairs = [(plan.table.rule_at(rho), plan.table.critical_value) for rho in _TABLE_RHO]
    chosen = np.unique(np.linspace(0, len(pairs) - 1, _MOST_CURVES).round().astype(int))
    return [price_curve(*pairs[k]) for k in chosen]


def _runs(layout: Layout) -> str:
    counts = layout.counts[layout.filled]
    each = f"{counts.min()}" + f" to {counts.max()}" * bool(np.ptp(counts))
    cells = " x ".join(map(str, layout.sizes)) + " cells"
    cells = cells if layout.counts.all() else f"{len(counts)} of the {cells}"
    blocks = "".join(f", in {term.count} blocks of {term.name}" for term in layout.terms)
    return f"{len(layout.cells):,}, with {each} in each of {cells}{blocks}"
