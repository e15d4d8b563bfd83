"""What `lam` and `max_loss` ask for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from .. import _checks
from .._rules.problem import Problem

Lam = float | Literal["balanced"] | None

_PAPERS_LAM = 0.08
_LARGEST_LAM = 1e6


@dataclass(frozen=True)
class Weighted:
    """The least criterion for this λ. With `max_loss` as a constraint, it is a capped rule."""

    lam: float
    max_loss: float | None = None


@dataclass(frozen=True)
class Balanced:
    """The λ whose gain at γ = 0 equals its largest loss."""


@dataclass(frozen=True)
class Losing:
    """The λ whose largest loss is `max_loss`."""

    max_loss: float


Goal = Weighted | Balanced | Losing


def checked_goal(problem: Problem, lam: Any, max_loss: Any) -> Goal:
    if lam is None and max_loss is not None:
        return Losing(checked_max_loss(max_loss))
    if lam is None:
        return Balanced() if len(problem.loadings) == 1 else Weighted(_PAPERS_LAM)
    if isinstance(lam, str) and max_loss is None:
        if lam != "balanced":
            raise ValueError(f'lam must be a number or "balanced", not {_checks.brief(lam)}')
        return Balanced()
    return Weighted(checked_lam(lam), None if max_loss is None else checked_max_loss(max_loss))


def checked_lam(lam: Any) -> float:
    if isinstance(lam, str):
        raise ValueError(
            f"a rule that is capped by max_loss needs a number for lam, such as 0.02, not {lam!r}"
        )
    value = _checks.finite(lam, "lam")
    if not 0 <= value <= _LARGEST_LAM:
        raise ValueError(f"lam must be from 0 to 1e6, not {value:g}")
    return value


def checked_max_loss(max_loss: Any) -> float:
    cap = _checks.positive(max_loss, "max_loss")
    if cap > 1:
        raise ValueError(f"max_loss is a fraction up to 1: for {cap:g}%, give {cap / 100:g}")
    return cap
