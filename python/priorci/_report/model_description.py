"""What reports and files say of an analysis's errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from .._design.links import Link
from .._phrases import df_text

if TYPE_CHECKING:
    from .description import Description


class Setting(NamedTuple):
    """The facts of one report that its lines on the errors may use."""

    about: Description
    sigma: float | None  # The estimate, or in a plan the known value if there is one.
    dfs: Sequence[float]  # Each interval's degrees of freedom.
    is_ratio: bool  # The analysis is on the log scale.
    is_plan: bool


@dataclass(frozen=True)
class ModelDescription:
    """The description of errors that have one variance. Other error models have subclasses.

    A report asks this object for its lines and fields, and never asks which kind it is. It holds
    only plain values, so that a result can be pickled without its data.
    """

    # The name under which a pickle holds a subclass's fields. `_errors.restored_description` knows
    # it.
    kind: ClassVar[str | None] = None
    combining: ClassVar[str] = "averaged"  # What is done with the rows of one unit.

    @property
    def groupings(self) -> tuple[str, ...]:
        """What an interval's rows may share, besides a cell and a block."""
        return ()

    @property
    def variances(self) -> str:
        """Whether they are "pooled" or "own", unless a choice was made and says otherwise."""
        return "pooled"

    @property
    def is_approximate(self) -> bool:
        """Whether the intervals rest on estimated variances, and so lack the exact guarantee."""
        return False

    @property
    def back_transform(self) -> Link | None:
        """The link whose inverse gives the reported values, unless they are plain or ratios."""
        return None

    def nouns(self, is_ratio: bool) -> tuple[str, str]:
        """Return what a cell's mean is called, and what a comparison of two is."""
        return ("geometric mean", "ratio") if is_ratio else ("mean", "difference")

    def scale_phrase(self, is_ratio: bool) -> str:
        """Return words such as "on the log scale", or none if there is no transformation."""
        return "on the log scale" if is_ratio else ""

    def planning_condition(self, sigma: float | None, is_ratio: bool) -> str:
        """Return the clause that says what a sample size assumes."""
        return (
            f"if the residual standard deviation is {sigma:g} {self.scale_phrase(is_ratio)}".strip()
        )

    def unit_of_figures(self, sigma: float | None) -> str:
        """Return the words for what a plan's standard errors and widths are in."""
        return f"for sigma = {sigma:g}" if sigma else "multiples of sigma"

    def noise(self, setting: Setting) -> str:
        """Return the heading's line on σ and its df. For a plan it is the end of a line."""
        df = df_text(min(setting.dfs))
        if setting.is_plan:
            return f"sigma = {setting.sigma:g} is {df}" if setting.sigma else f"sigma is {df}"
        assert setting.sigma is not None
        return f"{residual_deviation(setting)}: {setting.sigma:.4g} ({df})"

    def noise_sentences(self, setting: Setting) -> list[str]:
        """Return what `noise` says of a result, as whole sentences."""
        if setting.sigma is None or setting.about.approximation:
            return []
        source = ", from outside these data" * setting.about.has_outside_sigma
        dfs = "is taken as known" if math.isinf(min(setting.dfs)) else range_of_dfs(setting.dfs)
        scale = " on the log scale" * setting.is_ratio
        return [
            f"The residual standard deviation{scale} is {setting.sigma:.4g}{source}, and {dfs}."
        ]

    def random_effects(self, setting: Setting) -> list[str]:
        """Return a phrase for each random effect, with its units and any standard deviation."""
        return []

    def method(self, about: Description) -> str:
        """Return the words for the model and its errors, as they follow "We used"."""
        if about.approximation:
            return f"the large-sample covariance from {about.approximation}"
        return "a linear model with normal errors and one variance"

    def lines(self, setting: Setting) -> list[str]:
        """Return the sentences that a plan, or a paragraph of methods, adds to `noise`."""
        return []

    def json_fields(self, sigma: float) -> dict[str, Any]:
        """Return the top-level fields of JSON. A plan's `sigma` is 1."""
        return {"random": [], "outcome": {"kind": "normal", "scale": "difference"}}

    def constant_columns(self) -> dict[str, Any]:
        """Return the columns of a frame or a CSV that have the same value in every row."""
        return {}

    def record(self) -> dict[str, Any]:
        """Return its fields in a pickled description. `_errors.restored_description` reads them."""
        if self.kind:
            return {"errors": {"kind": self.kind, **vars(self)}}
        return {"random": (), "blocks_would_be_exact": False}


def residual_deviation(setting: Setting) -> str:
    """Return the words with which a report introduces σ."""
    scale = ", on the log scale" if setting.is_ratio else ""
    return f"Residual standard deviation{scale}"


def effect_phrases(terms: Sequence[tuple[str, int, float | None]], setting: Setting) -> list[str]:
    """Return `random_effects` for terms that each have a name, a count and an sd over σ."""
    phrases = []
    for name, units, sd in terms:
        phrase = f"random effect of {name}: {units:,} units"
        if sd is not None and setting.is_plan:
            phrase += f", standard deviation taken as {sd:.4g} sigma"
        elif sd is not None and setting.sigma is not None:
            phrase += f", standard deviation {sd * setting.sigma:.4g}"
        phrases.append(phrase)
    return phrases


def range_of_dfs(dfs: Sequence[float]) -> str:
    """Return a phrase such as "the errors have 4.6 to 18 df"."""
    least, most = (f"{df:.1f}".removesuffix(".0") for df in (min(dfs), max(dfs)))
    return (
        f"the errors have {least} df" if least == most else f"the errors have {least} to {most} df"
    )
