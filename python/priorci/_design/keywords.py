"""The keywords of an experiment's analysis or plan, as the user gave them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._checks import Names, Simultaneous
from .outcomes import Outcome


@dataclass(frozen=True, kw_only=True)
class Keywords:
    """What `cell_means`, `compare` and their plans were asked. None of it is checked yet."""

    response: Names | None
    factors: Sequence[str] | None
    confidence: float
    simultaneous: Simultaneous
    sigma: float | None
    df: float | None
    prior: Names | None
    block: Names | None
    random: Names | Mapping[str, float] | None
    covariates: Names | None
    levels: Mapping[str, Sequence[Any]] | None
    average: Names | None
    pool: Names | int | None
    incomplete: bool
    unit: Names | None
    log: bool
    outcome: Outcome | str | None
    by: Names | None = None
    wide: str | None = None
    of: Names | None = None
    versus: Any = None
    contrasts: Mapping[str, Any] | None = None
    is_comparison: bool = False
    is_plan: bool = False
