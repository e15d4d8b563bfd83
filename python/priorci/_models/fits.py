"""A fitted model as `regression` needs it, whether priorci fitted it or another library did."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from .._checks import Array
from .noise import Noise


class Coefficients(Protocol):
    size: int

    def estimate(self, weights: Array, less: float = 0) -> float: ...

    def error_vector(self, weights: Array, name: str) -> Array:
        """The contrast's error, over σ, in terms of independent standard normal variables."""


@dataclass(frozen=True)
class Fit:
    coefficients: Coefficients
    noise: Callable[[], Noise]  # not called if σ comes from outside
    names: list[str] | None
    terms: dict[str, range] = field(default_factory=dict)  # a formula's, with their columns
