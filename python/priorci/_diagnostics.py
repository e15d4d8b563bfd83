"""What the optimiser reports."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The state of an optimisation: after each step for `progress`, and at the end on a `Rule`."""

    method: str
    iterations: int  # steps so far, over all the values of λ tried
    lam: float
    criterion: float
    min_coverage: float  # over all γ
    converged: bool
    message: str
