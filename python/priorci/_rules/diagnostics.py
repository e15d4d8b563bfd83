"""What the optimiser reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._storage import migrations, schema


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The state of an optimisation: after each step for `progress`, and at the end on a `Rule`.

    Attributes
    ----------
    method
        The SciPy method that solved the steps.
    iterations
        The steps so far, over all the values of λ tried.
    lam, criterion
        λ, and the criterion for it.
    min_coverage
        The least coverage over all γ.
    converged
        Whether the search has ended with a rule that passed its last check. A search that cannot
        end so raises `ConvergenceError`, so this is false only in `progress`.
    message
        The state in words.
    reached_goal
        Whether the rule is the one asked for. It is false for the nearest rule when no λ balances
        or loses `max_loss`, and for the standard rule when nothing can be gained.
    max_loss
        The cap of a capped rule, or None.

    Examples
    --------
    >>> found = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp").diagnostics
    >>> found.lam, found.reached_goal, round(found.min_coverage, 6)
    (0.08, True, 0.95)
    """

    method: str
    iterations: int
    lam: float
    criterion: float
    min_coverage: float
    converged: bool
    message: str
    reached_goal: bool = True
    max_loss: float | None = None

    def __getstate__(self) -> dict[str, Any]:
        return schema.versioned(diagnostics_record(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(restored_diagnostics(migrations.diagnostics(state))))


def diagnostics_record(found: Diagnostics) -> schema.Diagnostics:
    return schema.Diagnostics(
        method=found.method,
        iterations=found.iterations,
        lam=found.lam,
        max_loss=found.max_loss,
        criterion=found.criterion,
        min_coverage=found.min_coverage,
        converged=found.converged,
        reached_goal=found.reached_goal,
        message=found.message,
    )


def restored_diagnostics(record: schema.Diagnostics) -> Diagnostics:
    if not (isinstance(record["method"], str) and isinstance(record["message"], str)):
        raise TypeError("method and message must be text")
    cap = record["max_loss"]
    return Diagnostics(
        method=record["method"],
        iterations=int(_checks.finite(record["iterations"], "iterations")),
        lam=_checks.finite(record["lam"], "lam"),
        max_loss=None if cap is None else _checks.positive(cap, "max_loss"),
        criterion=_checks.finite(record["criterion"], "criterion"),
        min_coverage=_checks.finite(record["min_coverage"], "min_coverage"),
        converged=bool(record["converged"]),
        reached_goal=bool(record["reached_goal"]),
        message=record["message"],
    )
