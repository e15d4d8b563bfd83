"""What the optimiser reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from . import _checks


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

    @property
    def _caveat(self) -> str | None:
        """The message, if the rule is not quite the one that was asked for."""
        return None if self.message.startswith("converged") else self.message

    @classmethod
    def _checked(cls, saved: dict[str, Any]) -> Diagnostics:
        restored = cls(**saved)
        for name in ("iterations", "lam", "criterion", "min_coverage"):
            _checks.finite(saved[name], name)
        if not (isinstance(restored.method, str) and isinstance(restored.message, str)):
            raise TypeError("method and message must be text")
        return restored
