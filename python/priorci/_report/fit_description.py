"""What reports say of the means and comparisons from another package's fit."""

from __future__ import annotations

from dataclasses import dataclass

from .._design.links import LOGIT, Link
from .model_description import ModelDescription


@dataclass(frozen=True)
class FitDescription(ModelDescription):
    """The scale of a fit's results."""

    ratio: str | None  # what an exponentiated difference is called, if differences are
    is_of_means: bool
    has_link: bool  # The estimates are on the scale of a link, and not of the response.

    kind = "fit"

    @property
    def back_transform(self) -> Link | None:
        return LOGIT if self.is_of_means and self.ratio == "odds ratio" else None

    def nouns(self, is_ratio: bool) -> tuple[str, str]:
        if self.ratio is None:
            return super().nouns(is_ratio)
        mean = "proportion" if self.back_transform else "mean"
        return mean if self.has_link else "geometric mean", self.ratio
