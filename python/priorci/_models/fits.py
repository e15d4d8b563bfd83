"""A fitted model as `regression` needs it, whether priorci fitted it or another library did."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from .._checks import Array
from .contrasts import Naming
from .noise import Noise


class Coefficients(Protocol):
    def estimate(self, weights: Array, less: float = 0) -> float: ...

    def error_vector(self, weights: Array, name: str) -> Array:
        """The contrast's error, over σ, in terms of independent standard normal variables."""


@dataclass(frozen=True)
class Fit:
    coefficients: Coefficients
    noise: Callable[[], Noise]  # not called if σ comes from outside
    naming: Naming
    approximation: str | None = None  # what makes its intervals large-sample ones
