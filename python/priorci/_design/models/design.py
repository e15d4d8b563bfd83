"""The design of a model or of given estimates: its coefficients and their errors, but no values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..._checks import Array
from .least_squares import RowSpace


@dataclass(frozen=True)
class Naming:
    size: int
    names: list[Any] | None
    terms: dict[str, list[int]] = field(default_factory=dict)  # a formula's, with their columns


@dataclass(frozen=True, kw_only=True)
class ModelDesign:
    naming: Naming
    df: float
    # From contrasts' weights to their errors over σ, as [contrast, source], where the sources are
    # independent standard normal variables. None if each experiment brings its own.
    errors_of: Callable[[Array], Array] | None
    space: RowSpace | None = None  # what can be estimated, if that is not everything
    approximation: str | None = None  # what makes its intervals large-sample ones
    clusters: int | None = None  # from which the covariance was estimated
