"""What reports and files say of proportions and counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._design.links import IDENTITY, LINKS, LOGIT, Link
from .._phrases import capitalised, df_text
from .description import Description
from .model_description import ModelDescription, Setting, effect_phrases, range_of_dfs


@dataclass(frozen=True)
class CountsDescription(ModelDescription):
    """The description of binomial or Poisson errors."""

    link: str  # A key of LINKS.
    dispersion: float
    # It was "given" or "estimated"; it is 1 for "single trials", or as there are "no df"; or in a
    # plan it is "to be estimated". Each cell may have its "own", or "units" may replace it, which
    # in a plan are "units to come".
    source: str
    expected: tuple[float, float] | None  # A plan's least and greatest proportion or rate.
    is_of_means: bool  # The intervals are for proportions or rates, and not for comparisons.
    random: tuple[tuple[str, int, float | None], ...] = ()  # each term, its units, and no sd

    kind = "counts"
    combining = "added up"

    @property
    def is_approximate(self) -> bool:
        return True

    @property
    def groupings(self) -> tuple[str, ...]:
        return ("random unit",) if self.random else ()

    @property
    def variances(self) -> str:
        return "own" if self.random or self.source == "own" else "pooled"

    @property
    def _link(self) -> Link:
        return LINKS[self.link]

    @property
    def back_transform(self) -> Link | None:
        return LOGIT if self.is_of_means and self._link is LOGIT else None

    def nouns(self, is_ratio: bool) -> tuple[str, str]:
        link = self._link
        is_exponentiated = is_ratio and link is IDENTITY
        return super().nouns(True) if is_exponentiated else (link.mean, link.comparison)

    def scale_phrase(self, is_ratio: bool) -> str:
        return "" if self._link is IDENTITY else f"on {self._link.scale}"

    def planning_condition(self, sigma: float | None, is_ratio: bool) -> str:
        return f"at the expected {self._link.mean}s"

    def unit_of_figures(self, sigma: float | None) -> str:
        return f"at the expected {self._link.mean}s"

    def noise(self, setting: Setting) -> str:
        """Return the line on the dispersion."""
        family = "binomial" if self._link.is_binomial else "Poisson"
        words = {
            "given": f"a dispersion of {self.dispersion:.4g}, which was fixed in advance",
            "estimated": f"a dispersion of {self.dispersion:.4g}, {df_text(min(setting.dfs))}",
            "single trials": "each trial taken as independent",
            "no df": "no overdispersion allowed for, as no replicates are left to show it",
            "to be estimated": "a dispersion to be estimated from any replicates, and priced as 1",
            "own": f"each cell's own dispersion, which is at least 1; {range_of_dfs(setting.dfs)}",
            "units": f"errors clustered by their random units; {range_of_dfs(setting.dfs)}",
            "units to come": "errors to be clustered by unit, and priced for a dispersion of 1",
        }
        text = f"{family} counts, with {words[self.source]}"
        return text if setting.is_plan else capitalised(text)

    def noise_sentences(self, setting: Setting) -> list[str]:
        return [f"The model is of {self.noise(setting._replace(is_plan=True))}."]

    def random_effects(self, setting: Setting) -> list[str]:
        return effect_phrases(self.random, setting)

    def method(self, about: Description) -> str:
        family = "binomial" if self._link.is_binomial else "Poisson"
        return f"the score test of a {family} model, with Gart and Nam's correction for skewness"

    def lines(self, setting: Setting) -> list[str]:
        """Return the lines on the scale, on what a plan expects, and on the approximation."""
        link = self._link
        lines = [f"The belief, and any averages, are on {link.scale}."]
        if self.random:
            lines.append("The estimates are averages over the population, and not for one unit.")
        if self.expected:
            least, most = (f"{mean:g}" for mean in self.expected)
            lines.append(
                f"The expected {link.mean}s are {least if least == most else f'{least} to {most}'}."
            )
            if not self.is_of_means:
                lines.append(
                    "For a power or a size that is the reference arm's, and the difference gives "
                    "the other."
                )
        elif setting.is_plan and self.source not in ("estimated", "no df", "own", "units"):
            lines.append(f"With no `expected` {link.mean}s, the price is for equal ones.")
        if setting.is_plan:
            lines.append(
                "The intervals are from the score test. They are approximate, and so is their "
                "price."
            )
        return lines

    def json_fields(self, sigma: float) -> dict[str, Any]:
        link = self._link
        outcome = {
            "kind": "binomial" if link.is_binomial else "poisson",
            "scale": link.comparison if link.is_binomial else "ratio",
            "dispersion": self.dispersion,
            "dispersion_is_estimated": self.source not in ("given", "single trials", "no df"),
        }
        terms = [{"term": name, "units": units, "sd": None} for name, units, _ in self.random]
        return {"random": terms, "outcome": outcome, "approximate": True}

    def constant_columns(self) -> dict[str, Any]:
        outcome = self.json_fields(1)["outcome"]
        return {
            "outcome": outcome["kind"],
            "scale": outcome["scale"],
            "dispersion": self.dispersion,
            "variances": self.variances,
            "approximate": True,
        } | ({"random": " + ".join(name for name, _, _ in self.random)} if self.random else {})
