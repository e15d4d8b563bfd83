"""The tuning: what `lam`, `max_loss`, `rule`, `r` and `knots` ask for.

`max_loss` is a cap on the cost in squared width. `lam` asks for a spline that minimises the paper's
criterion, and "balanced" for the λ whose gain at γ = 0 equals its largest loss. The cube and
`optimize` always give a spline. Any other interval gets the closed form unless `lam` is given.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _checks, _core
from .._checks import Array

if TYPE_CHECKING:
    from .problem import Problem
    from .rule import Rule

Lam = float | Literal["balanced"] | None

_PAPERS_LAM = 0.08
_USUAL_CAP = 0.1  # Outside the cube, no interval is then over 4.9% wider than the standard one.
_REMADE = (
    "The plan was stored by an earlier priorci, whose rules were optimised splines. These rules "
    "had to be made again, so they are in today's closed form."
)

_MOST_KNOTS = 50
_LARGEST_R = 100.0
_SMALLEST_GAP = 1e-3
LARGEST_LOADING = _core.LARGEST_LOADING
# The core solves each step as SLSQP does, by Lawson and Hanson's method, and needs no SciPy.
CORE_METHOD = "slsqp"
_METHODS = ("trust-constr", CORE_METHOD)


@dataclass(frozen=True)
class Tuning:
    """How much a rule may risk for what it gains."""

    lam: Lam = None
    max_loss: float | None = None
    rule: Rule | None = None  # made beforehand, in place of the others
    is_standard: bool = False  # the belief is to be ignored
    predates_closed_form: bool = False  # It is from a plan that an earlier version stored.
    notes: tuple[str, ...] = ()  # for reports, on how it came to differ from what was asked

    @classmethod
    def checked(cls, lam: Any, max_loss: Any, rule: Rule | None = None) -> Tuning:
        """Return the tuning that the public keywords give, or refuse them."""
        if rule is not None and (lam is not None or max_loss is not None):
            raise ValueError("a rule is already tuned: give rule, or lam or max_loss, but not both")
        if isinstance(lam, str) and lam != "balanced":
            raise ValueError(f'lam must be a number or "balanced", not {_checks.brief(lam)}')
        if isinstance(lam, str) and max_loss is not None:
            raise ValueError(
                "a rule that is capped by max_loss needs a number for lam, such as 0.02, not "
                f"{lam!r}"
            )
        if lam is not None and not isinstance(lam, str):
            lam = _checks.finite(lam, "lam")
            if not 0 <= lam <= _core.LARGEST_LAM:
                raise ValueError(f"lam must be from 0 to 1e6, not {lam:g}")
        if max_loss is not None and (max_loss := _checks.positive(max_loss, "max_loss")) > 1:
            raise ValueError(
                f"max_loss is a fraction up to 1: for {max_loss:g}%, give {max_loss / 100:g}"
            )
        return cls(lam, max_loss, rule)

    def for_one_rule(self, problem: Problem) -> Tuning:
        """Return the tuning, with the default λ if none was given."""
        if self.lam is not None:
            return self
        uncapped: Lam = "balanced" if len(problem.loadings) == 1 else _PAPERS_LAM
        return dataclasses.replace(self, lam=_core.CAPPED_LAM if self.max_loss else uncapped)

    def for_closed_form(self) -> Tuning:
        """Return the tuning with no λ, and with the notes that a report then needs."""
        notes = [_REMADE] if self.predates_closed_form and not self.is_standard else []
        if self.lam is not None:
            lam = self.lam if isinstance(self.lam, str) else f"{self.lam:.4g}"
            notes.append(f"lam = {lam} was dropped, as these intervals use the closed form.")
        return Tuning(None, self.max_loss, None, self.is_standard, False, (*self.notes, *notes))

    def for_any_design(self) -> Tuning:
        """Return a tuning that can make rules for another design.

        A rule that the user gave fits only its own design, so it is replaced by the tuning that
        made it.
        """
        if self.rule is None:
            return self
        if self.rule.diagnostics is None:
            raise ValueError(
                "the plan's rule was not optimised, so it has no tuning from which to make a rule "
                "for another design: plan with lam or max_loss in place of rule"
            )
        return dataclasses.replace(self, lam=self.rule.lam, max_loss=self.rule.max_loss, rule=None)

    def for_each_interval(self, allows_splines: bool) -> tuple[float | None, float | None]:
        """Return λ and the cap where each interval has its own rule, or refuse the tuning."""
        if self.rule is not None:
            raise ValueError(
                "in this analysis each estimate gets its own rule, so leave `rule` out. One "
                "rule serves only simultaneous intervals for up to 32 cells of two-level factors, "
                "with one effect in prior, no covariates, and complete blocks if any"
            )
        if self.lam is not None and not allows_splines:
            raise ValueError(
                "`lam` tunes an optimised spline, but a simultaneous family, or a batch "
                "whose rows have their own errors, uses the closed form: drop lam, and set the "
                "cost with `max_loss`, such as 0.05"
            )
        if isinstance(self.lam, str):
            raise ValueError(
                "in this analysis each estimate gets its own capped rule, which needs a number for "
                "lam: leave `lam` out for the closed form, and set the cost with `max_loss`, "
                "such as 0.05"
            )
        return self.lam, None if self.is_standard else self.max_loss or _USUAL_CAP


def check_problem(problem: Problem) -> None:
    """Refuse a problem whose correlation is too near 1 to optimise."""
    if (largest := np.abs(problem.loadings).max()) > LARGEST_LOADING:
        raise ValueError(
            f"an estimate has correlation {largest:.10g} with the effect believed to be zero, but "
            f"the limit for optimising is {LARGEST_LOADING}: use the standard intervals"
        )


def checked_method(method: Any) -> str:
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise ValueError(f'method must be "trust-constr" or "slsqp", not {_checks.brief(method)}')
    return method.lower()


def knot_positions(problem: Problem, r: Any, knots: Any, is_capped: bool) -> Array:
    """Return the knots from 0 to r, from whichever of r and the knots were given."""
    if r is not None:
        r = _checks.positive(r, "r")
    if np.iterable(knots) and not isinstance(knots, str):
        positions = _checks.vector(knots, "knots", _MOST_KNOTS)
        if len(positions) < 3:
            raise ValueError(f"knots must have from 3 to {_MOST_KNOTS} positions")
        if r is not None and not math.isclose(r, positions[-1], rel_tol=1e-12):
            raise ValueError(f"the last knot must be r, which is {r:g}, not {positions[-1]:g}")
    else:
        r = r or _core.default_r(problem.df, is_capped)
        if knots is None:
            knots = _core.default_knot_count(is_capped)
        count = _checks.whole(knots, "knots", 3, _MOST_KNOTS)
        positions = np.array(_core.spaced_knots(r, count, is_capped))
    if positions[-1] > _LARGEST_R:
        raise ValueError(
            f"r may be at most {_LARGEST_R:g} in an optimisation, not {positions[-1]:g}"
        )
    _core.check_knots(positions)
    if np.diff(positions).min() < _SMALLEST_GAP:
        raise ValueError(f"knots must be at least {_SMALLEST_GAP} apart: use fewer, or a larger r")
    return positions
