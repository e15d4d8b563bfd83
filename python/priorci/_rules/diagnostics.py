"""What the optimiser reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import _checks
from .._storage.formats import DIAGNOSTICS_FIELDS, RULE_FORMAT, migrated_diagnostics

CLOSED_FORM = "closed form"


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The state of an optimisation: after each step for `progress`, and at the end on a `Rule`.

    Attributes
    ----------
    method
        What solved the steps: SciPy's "trust-constr", or "slsqp" for the core's own solver. It is
        "closed form" for a rule that needed no search.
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
        Whether the rule is the one asked for. It is false for the nearest rule when no λ balances,
        and for the standard rule when nothing can be gained.
    max_loss
        The cap of a capped rule, or None.

    Examples
    --------
    >>> result = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp").diagnostics
    >>> result.lam, result.reached_goal, round(result.min_coverage, 6)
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
        return {"format": RULE_FORMAT} | self._record()

    def _record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in DIAGNOSTICS_FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields from a pickle or a saved rule, of any format, and check their types."""
        record = migrated_diagnostics(state)
        if not (isinstance(record["method"], str) and isinstance(record["message"], str)):
            raise TypeError("method and message must be text")
        cap = record["max_loss"]
        vars(self).update(
            {
                name: _checks.finite(record[name], name)
                for name in ("lam", "criterion", "min_coverage")
            },
            method=record["method"],
            iterations=int(_checks.finite(record["iterations"], "iterations")),
            max_loss=None if cap is None else _checks.positive(cap, "max_loss"),
            converged=bool(record["converged"]),
            reached_goal=bool(record["reached_goal"]),
            message=record["message"],
        )
