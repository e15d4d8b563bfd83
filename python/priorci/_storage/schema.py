"""What is stored today, field by field. A change here needs a new format, and a migration.

A saved rule and a pickled one hold the same record: see docs/reference.md, "Saved rules". A plan's
record is in _plan/stored.py, and its exported form in _plan/exporting.py.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

FORMAT = 2  # of a rule, a problem and diagnostics
INTERVALS_FORMAT = 3
PLAN_FORMAT = 1  # its rules are of format 2
EXPORT_SIGNATURE, EXPORT_FORMAT = b"priorci\n", 1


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
    subject: str
    labels: tuple[Any, ...]
    belief: str
    restrictions: int
    factors: tuple[str, ...]
    compared: tuple[str, ...]
    averaged: tuple[str, ...]
    effects: tuple[tuple[str, ...], ...]
    counts: tuple[int, ...] | None
    blocks: tuple[str, ...]
    covariates: tuple[tuple[str, float | None], ...]
    units: tuple[str, ...]
    approximation: str | None
    notes: tuple[str, ...]


class Origin(TypedDict):
    response: str | None
    f_statistic: float | None
    observations: list[list[float]] | None
    backend: str | None
    departures: tuple[str, ...]
    checksum: str | None


class OneRuleIntervals(TypedDict):
    kind: Literal["one rule"]
    rule: Any  # a pickled Rule, with its own version
    estimates: Any  # lists for one experiment, which any NumPy can open; an array for a batch
    sigma: Any


class OwnRulesIntervals(TypedDict):
    """The numbers themselves, so that no later rule or table can change them."""

    kind: Literal["own rules"]
    rules: tuple[Any, ...] | None
    critical_values: tuple[float, ...]
    confidence: float
    df: float | None
    simultaneous: Any
    lam: float | None
    max_loss: float | None
    arrays: dict[str, Any]  # low, high, center, half_width, statistic, estimate, se, rho, sigma


class Intervals(TypedDict):
    format: int
    source: OneRuleIntervals | OwnRulesIntervals
    description: Description | None
    origin: Origin
    is_exponentiated: bool
    plan: Any  # a pickled Plan, or None
