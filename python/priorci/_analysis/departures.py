"""How a study differed from its plan, and on what condition its analysis is still valid."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .._design.layout import Layout, Term
from .._rules.rule_set import RuleSet


def of_runs(planned: Layout, actual: Layout, plan: RuleSet, final: RuleSet) -> tuple[str, ...]:
    change, differences = actual.counts - planned.counts, []
    for verb, counts in (("lost", -change.clip(max=0)), ("added", change.clip(min=0))):
        if total := int(counts.sum()):
            cells = np.flatnonzero(counts)
            where = actual.cell_name(int(cells[0])) if len(cells) == 1 else f"{len(cells)} cells"
            differences.append(
                f"{total} {'runs were' if total > 1 else 'run was'} {verb} ({where})"
            )
    pairs = zip(planned.terms, actual.terms, strict=True)
    if not differences and any(_contents(a, planned) != _contents(b, actual) for a, b in pairs):
        differences.append("the runs are not in the planned blocks")
    if arrived := [name for name, values in planned.covariates.items() if values is None]:
        differences.append(f"the values of {' and '.join(arrived)} have arrived")
    if not differences and _shapes(final) != _shapes(plan):
        differences.append("the covariates or the blocks are not as planned")
    if not differences:
        return ()
    return (
        f"Against the plan: {'; '.join(differences)}.",
        "The rules are for the runs that were made, by the plan's choices. That is valid if the "
        "responses had no part in the change:",
        "it is not for runs dropped as outliers, or added after a look at the results.",
    )


def of_fit(plan: RuleSet, final: RuleSet, unplanned: int) -> tuple[str, ...]:
    """`unplanned` is the number of the fit's coefficients that the plan does not name."""
    differences = []
    if final.df != plan.df:
        differences.append(f"it has {final.df:g} df, not {plan.df:g}")
    elif _shapes(final) != _shapes(plan):
        differences.append("its estimates' correlations differ")
    if unplanned:
        differences.append(f"it has {unplanned} more coefficient{'s' * (unplanned > 1)}")
    if not differences:
        return ()
    return (
        f"Against the plan: {'; '.join(differences)}. The fit's own df and covariance govern.",
        "That is valid if the responses had no part in choosing the model or its rows.",
    )


def _shapes(plan: RuleSet) -> list[list[float]]:
    return [rule._native.s_coefficients for rule, _, _ in plan.distinct()]


def _contents(term: Term, layout: Layout) -> Counter[bytes]:
    """The cells of each block, whatever the blocks are called."""
    order = np.lexsort((layout.cells, term.codes))
    blocks = np.split(layout.cells[order], np.cumsum(np.bincount(term.codes))[:-1])
    return Counter(cells.astype(np.int64).tobytes() for cells in blocks)
