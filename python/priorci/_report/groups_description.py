"""What reports and files say of the errors of subgroups."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .description import Description
from .model_description import ModelDescription, Setting


@dataclass(frozen=True)
class GroupsDescription(ModelDescription):
    """The description of independent estimates, from a table of them or from a trial's patients."""

    outcome: str  # "estimates", "normal", "binomial", "poisson" or "survival"
    effect: str  # what one is called, such as "hazard ratio"
    source: str  # the words for where the estimates and their errors come from
    has_own_variances: bool = True

    kind = "groups"

    @property
    def variances(self) -> str:
        return "own" if self.has_own_variances else "pooled"

    @property
    def is_approximate(self) -> bool:
        return self.outcome != "estimates" and self.has_own_variances

    def nouns(self, is_ratio: bool) -> tuple[str, str]:
        return "mean", "ratio" if is_ratio and "ratio" not in self.effect else self.effect

    def noise(self, setting: Setting) -> str:
        return f"From {self.source}"

    def method(self, about: Description) -> str:
        return self.source

    def json_fields(self, sigma: float) -> dict[str, Any]:
        outcome = {"kind": self.outcome, "scale": self.effect}
        return {"random": [], "outcome": outcome, "approximate": self.is_approximate}

    def constant_columns(self) -> dict[str, Any]:
        return {"scale": self.effect, "approximate": self.is_approximate}
