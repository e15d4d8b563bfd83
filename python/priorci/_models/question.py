"""The one form to which every design and every way of asking is reduced.

A belief of several restrictions becomes one correlation ρ and one statistic x for each target: see
docs/method/families.md, "Several restrictions".
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices, Simultaneous
from .._report.description import Description
from .._runtime import remembered

NO_CORRELATION = 1e-8  # a smaller ρ is the rounding of 0
_SAME_DESIGN = 1e-8  # in a correlation: two designs that differ by less differ only by rounding


class Reduction(NamedTuple):
    """A question reduced to one contrast's problem for each target.

    The *discrepancies* are `restrictions @ estimates − believed`. Each target's statistic x is its
    row of `combinations` times those, over σ̂.
    """

    standard_errors: Array  # of the targets, over σ
    directions: Array  # [target, source], of unit length: their products are the correlations
    rho: Array  # Each target's correlation with the belief, to ten places.
    combinations: Array  # [target, restriction]
    whitening: Array  # from the discrepancies to independent ones, each with variance σ²


class Sources(NamedTuple):
    """The independent mean squares from which a planned analysis will estimate its errors."""

    products: Array  # [target, source, 3]: each one's part, as for `sandwich.Parts`
    dfs: Array  # [target, source]: what each counts for
    trust: Array  # The weight of each. The rest is borrowed from their pooled mean.
    most_dfs: Array  # of each target


class Adjustment(NamedTuple):
    """What estimated variances give each target, beyond what its covariance alone would."""

    dfs: Array  # Each target's own degrees of freedom.
    rho: Array  # The lower 95% confidence limit for ρ, which chooses the rule.
    estimated_rho: Array  # ρ itself, at the estimated variances.
    combinations: Array  # These replace those of `Reduction`.
    has_own_dfs: bool  # In a family each interval keeps its own df. Otherwise all take the least.
    # With own variances the question keeps the pooled model's root, and these replace its figures.
    errors: Array | None = None
    whitening: Array | None = None
    pooled_rho: Array | None = None  # which decides whether a family can gain
    skewness: Array | None = None  # of each estimate, if Hall's transformation allows for it
    sources: Callable[[], Sources] | None = None  # for a plan's power


@dataclass(frozen=True, kw_only=True, eq=False)
class Question:
    """Contrasts of normal estimates that are wanted, and what is believed of the estimates."""

    names: tuple[Any, ...] | None  # of the coefficients
    targets: Array  # [interval, coefficient]
    restrictions: Array  # [restriction, coefficient]
    believed: Array  # the belief is that restrictions @ (the true coefficients) = believed
    # Of the covariance of the targets and then the restrictions, over σ², as [row, source]. None if
    # each experiment brings its own covariance.
    root: Array | None
    df: float
    confidence: float
    simultaneous: Simultaneous
    within: tuple[Indices, ...] = ()  # the intervals at each combination of the other factors
    # One rule serves the paper's cube, or one contrast. Otherwise each interval has its own.
    one_rule: Literal["cube", "contrast"] | None = None
    adjustment: Adjustment | None = None
    is_scored: bool = False  # The intervals are from a score statistic, and not from (θ̂ − θ)/se.
    confounding: str | None = None  # the warning, if the design hides some of what was asked
    description: Description
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> Array:
        """The targets, and below them the restrictions."""
        return np.vstack([self.targets, self.restrictions])

    @property
    def families(self) -> tuple[Indices, ...]:
        """The positions of the intervals in each family that shares the confidence."""
        return self.within if self.simultaneous == "within" else (np.arange(len(self.targets)),)

    @property
    def dfs(self) -> Array:
        """Each interval's degrees of freedom."""
        return self.adjustment.dfs if self.adjustment else np.full(len(self.targets), self.df)

    @property
    @remembered
    def unused(self) -> Indices:
        """The positions of the coefficients that no target or restriction gives any weight."""
        return np.flatnonzero(~(self.targets.any(axis=0) | self.restrictions.any(axis=0)))

    @property
    @remembered
    def reduction(self) -> Reduction:
        """Each target's standard error, ρ and statistic (docs/method/families.md)."""
        if self.root is None:
            raise ValueError(
                "this plan has no covariance, so its power differs from one experiment to the "
                "next: make it with the covariance or the se that you expect"
            )
        found = Reduction(*_core.reduce(self.root, len(self.targets)))
        if not found.standard_errors.all():
            label = self.description.labels[int(found.standard_errors.argmin())]
            raise ValueError(
                f"the covariance gives {label!r} no variance, so it can have no interval"
            )
        if not found.whitening.size:
            raise ValueError(
                "the covariance gives prior no variance, so the estimates cannot test the belief, "
                "and it cannot narrow the intervals"
            )
        if not self.adjustment:
            return found
        rho = self.adjustment.rho.round(10).clip(max=1)
        errors, whitening = self.adjustment.errors, self.adjustment.whitening
        return Reduction(
            found.standard_errors if errors is None else errors,
            found.directions,
            rho,
            self.adjustment.combinations,
            found.whitening if whitening is None else whitening,
        )

    def reduced_with(self, root: Array) -> Reduction:
        """Return the reduction for another root of the coefficients' covariance."""
        return dataclasses.replace(self, root=self.rows @ root, adjustment=None).reduction

    def discrepancies(self, estimates: Any) -> Any:
        """Return how far each restriction's estimate is from its believed value."""
        return estimates @ self.restrictions.T - self.believed

    def f_statistic(self, estimates: Any, sigma: float) -> float:
        """Return the F statistic of the whole belief, for one experiment."""
        independent = self.reduction.whitening @ self.discrepancies(estimates) / sigma
        return float(independent @ independent) / len(independent)

    def needs_the_rules_of(self, planned: Question) -> bool:
        """Return whether this question and the planned one agree in all that a rule depends on."""
        if self.root is None or planned.root is None or self.adjustment or planned.adjustment:
            return False
        ours, theirs = ((q.df, q.one_rule, q.description.labels) for q in (self, planned))
        if ours != theirs:
            return False
        now = self.reduction
        before = planned.reduction
        changes = [now.rho - before.rho]
        for members in self.families if self.simultaneous else ():
            a = now.directions[members]
            b = before.directions[members]
            changes.append(a @ a.T - b @ b.T)
        return all(np.abs(change).max() <= _SAME_DESIGN for change in changes)


def unit_rows(rows: Array) -> tuple[Array, Array]:
    """Return the rows scaled to unit length, and their lengths. A row of zeros stays as it is."""
    lengths = np.hypot.reduce(rows, axis=1, initial=0)
    return rows / np.where(lengths > 0, lengths, 1)[:, None], lengths
