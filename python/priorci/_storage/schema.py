"""What is stored today, field by field. A change here needs a new FORMAT, and a migration.

A saved rule and a pickled one hold the same record: see docs/reference.md, "Saved rules".
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

FORMAT = 2


def versioned(record: Mapping[str, Any]) -> dict[str, Any]:
    """A record that stands alone. One inside another shares its version."""
    return {"format": FORMAT, **record}


def stored_df(df: float) -> float | None:
    """JSON has no infinity."""
    return None if math.isinf(df) else df


def restored_df(df: float | None) -> float:
    return math.inf if df is None else df


class Level(TypedDict):
    df: float | None
    confidence: float
    critical_value: float


class CubeProblem(Level):
    kind: Literal["cell_means"]
    replicates: list[int]
    effect: list[int]


class ContrastProblem(Level):
    kind: Literal["contrast"]
    rho: float
    scales: list[float]


Problem = CubeProblem | ContrastProblem


class Diagnostics(TypedDict):
    method: str
    iterations: int
    lam: float
    max_loss: float | None
    criterion: float
    min_coverage: float
    converged: bool
    reached_goal: bool
    message: str


class Rule(TypedDict):
    problem: Problem
    knots: list[float]
    b: list[list[float]]  # [piece][ascending power]
    s: list[list[float]]
    diagnostics: Diagnostics | None


class Description(TypedDict):
    subject: Any
    labels: tuple[Any, ...]
    belief: str
    factors: tuple[str, ...]
    effects: tuple[tuple[str, ...], ...]
    counts: tuple[int, ...] | None
    response: str | None
    blocks: tuple[str, ...]
    restrictions: int
    f_statistic: float | None
    compared: str | None
    covariates: tuple[tuple[str, float], ...]
    approximation: str | None
    observations: list[list[float]] | None
    backend: str | None


class OneRuleIntervals(TypedDict):
    kind: Literal["one rule"]
    rule: Any  # a pickled Rule, with its own version
    estimates: Any  # lists for one experiment, which any NumPy can open; an array for a batch
    sigma: Any


class Family(Level):
    simultaneous: bool
    far_ratio: float
    at_zero: float
    worst: float
    worst_gamma: float
    is_standard: bool
    lam: float | None
    max_loss: float | None
    costly: tuple[float, float] | None


class OwnRulesIntervals(TypedDict):
    """The numbers themselves, so that no later rule or table can change them."""

    kind: Literal["own rules"]
    family: Family
    rules: tuple[Any, ...] | None
    arrays: dict[str, Any]  # low, high, center, half_width, statistic, estimate, se, rho, sigma


class Intervals(TypedDict):
    source: OneRuleIntervals | OwnRulesIntervals
    description: Description | None
