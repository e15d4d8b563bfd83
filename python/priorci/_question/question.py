"""The one record that every design and every way of asking is reduced to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from .. import _checks
from .._checks import Array, Indices
from .description import Description

MOST_INTERVALS = 5000  # each may need its own optimisation

# Whether the confidence is for all the intervals together, for each alone, or for each family.
Simultaneous = bool | Literal["within"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Question:
    """Contrasts of normal estimates that are wanted, and what is believed of the estimates."""

    names: tuple[Any, ...] | None  # of the coefficients
    targets: Array  # [interval, coefficient]
    restrictions: Array  # [restriction, coefficient]
    believed: Array  # the belief is that restrictions @ (the true coefficients) = believed
    # Over σ, of the targets and then the restrictions, in terms of independent standard normal
    # variables. None if each experiment brings its own covariance.
    errors: Array | None
    df: float
    confidence: float
    simultaneous: Simultaneous
    families: tuple[Indices, ...] = ()  # each one's intervals, if simultaneous is "within"
    # One rule serves the paper's cube, or one contrast. Otherwise each interval has its own.
    one_rule: Literal["cube", "contrast"] | None = None
    description: Description


def checked_simultaneous(value: Any, allows_within: bool = False) -> Simultaneous:
    if isinstance(value, str) and value == "within":
        if not allows_within:
            raise ValueError(
                'simultaneous="within" (--within) is for comparisons of an experiment\'s levels: '
                "here it must be True or False"
            )
        return "within"
    if isinstance(value, str) and allows_within:
        raise TypeError(f'simultaneous must be True, False or "within", not {_checks.brief(value)}')
    return _checks.flag(value, "simultaneous")


def check_count(count: int, cure: str) -> None:
    if count > MOST_INTERVALS:
        raise ValueError(
            f"{count:,} intervals are too many: the limit is {MOST_INTERVALS:,}. {cure}"
        )
