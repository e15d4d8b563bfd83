"""What reports and files say of estimated variances: those of random terms, or of each level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._phrases import capitalised
from .description import Description
from .model_description import (
    ModelDescription,
    Setting,
    effect_phrases,
    range_of_dfs,
    residual_deviation,
)

_MOST_LISTED = 12  # A report gives the range of more standard deviations than this.


@dataclass(frozen=True)
class RandomTermsDescription(ModelDescription):
    """What reports say of random terms."""

    # Each term's name, its number of units, and its standard deviation over σ. That is None if the
    # term was fitted as blocks.
    terms: tuple[tuple[str, int, float | None], ...]
    blocks_would_be_exact: bool  # The terms, given as blocks, could answer the question too.

    @property
    def groupings(self) -> tuple[str, ...]:
        return ("random unit",)

    @property
    def is_approximate(self) -> bool:
        return any(sd is not None for _, _, sd in self.terms)

    def noise(self, setting: Setting) -> str:
        if not self.is_approximate:
            return super().noise(setting)
        dfs = range_of_dfs(setting.dfs)
        if setting.is_plan:
            return dfs
        return f"{residual_deviation(setting)}: {setting.sigma:.4g}; {dfs}"

    def random_effects(self, setting: Setting) -> list[str]:
        return effect_phrases(self.terms, setting)

    def method(self, about: Description) -> str:
        if not self.is_approximate:
            return super().method(about)
        return (
            "a linear mixed model, fitted by restricted maximum likelihood, with Kenward and "
            "Roger's standard errors and degrees of freedom"
        )

    def lines(self, setting: Setting) -> list[str]:
        """Return whether the result is exact or approximate, and for a plan any advice."""
        if not self.is_approximate:
            return [
                "Every comparison is balanced within these units, so they are fitted as blocks, "
                "which is exact."
            ]
        lines = [
            "The intervals are approximate, as Kenward and Roger's are, and so is their price."
        ]
        if self.blocks_would_be_exact and setting.is_plan:
            names = [*setting.about.blocks, *(name for name, _, _ in self.terms)]
            lines.append(
                f"Chosen in advance, `block={names!r}` is the exact way: it compares only within "
                "the units."
            )
        return lines if setting.is_plan else []

    def json_fields(self, sigma: float) -> dict[str, Any]:
        terms = [
            {"term": name, "units": units, "sd": None if sd is None else sd * sigma}
            for name, units, sd in self.terms
        ]
        return super().json_fields(sigma) | {"random": terms, "approximate": self.is_approximate}

    def constant_columns(self) -> dict[str, Any]:
        names = " + ".join(name for name, _, _ in self.terms)
        return {"random": names, "approximate": self.is_approximate}

    def record(self) -> dict[str, Any]:
        return {"random": self.terms, "blocks_would_be_exact": self.blocks_would_be_exact}


@dataclass(frozen=True)
class VarianceInEachCell(ModelDescription):
    """What reports say of a batch of experiments, which have too many variances to list."""

    term: str
    scale: str

    kind = "variance in each cell"

    @property
    def variances(self) -> str:
        return "own"

    @property
    def is_approximate(self) -> bool:
        return True

    def nouns(self, is_ratio: bool) -> tuple[str, str]:
        return ("mean", "ratio") if self.scale == "ratio" else super().nouns(is_ratio)

    def noise(self, setting: Setting) -> str:
        return f"A variance for each level of {self.term}; each interval has Welch's df"

    def method(self, about: Description) -> str:
        return (
            f"a linear model with a variance for each level of {self.term}, and Welch's or Kenward "
            "and Roger's degrees of freedom"
        )

    def lines(self, setting: Setting) -> list[str]:
        lines = [
            "The intervals are approximate, as the variances are estimated, and so is their price."
        ] * setting.is_plan
        if self.scale == "ratio":
            lines.insert(
                0,
                "The means are arithmetic ones. The belief, and any averages, are on their log "
                "scale.",
            )
        return lines

    def json_fields(self, sigma: float) -> dict[str, Any]:
        outcome = {"kind": "normal", "scale": self.scale, "variance_by": self.term}
        return super().json_fields(sigma) | {"outcome": outcome, "approximate": True}

    def constant_columns(self) -> dict[str, Any]:
        return {"variance_by": self.term, "approximate": True}


@dataclass(frozen=True)
class UnequalVariancesDescription(VarianceInEachCell):
    """What reports say of one experiment with a variance for each level."""

    levels: tuple[tuple[str, float], ...]  # Each level, with its standard deviation over σ.
    random: tuple[tuple[str, int, float | None], ...]  # As `RandomTermsDescription.terms`.

    kind = "unequal variances"

    @property
    def groupings(self) -> tuple[str, ...]:
        return self._random_terms.groupings if self.random else ()

    @property
    def _random_terms(self) -> RandomTermsDescription:
        return RandomTermsDescription(self.random, blocks_would_be_exact=False)

    def noise(self, setting: Setting) -> str:
        dfs = range_of_dfs(setting.dfs)
        if setting.is_plan:
            return dfs
        return f"A variance for each level of {self.term}; {dfs}"

    def noise_sentences(self, setting: Setting) -> list[str]:
        return [f"{capitalised(range_of_dfs(setting.dfs))}."]

    def lines(self, setting: Setting) -> list[str]:
        """Return the sentences on the standard deviations, and on the method."""
        sds = [sd * (setting.sigma or 1) for _, sd in self.levels]
        start = "Coefficient of variation" if self.scale == "ratio" else residual_deviation(setting)
        if setting.is_plan:
            start += ", over sigma"
        line = f"{start}: from {min(sds):.4g} to {max(sds):.4g}, over {len(sds):,} levels."
        if setting.is_plan and len(set(sds)) == 1:
            line = (
                f"Each level of {self.term} gets its own variance. The plan is priced for equal "
                "ones."
            )
        elif len(sds) <= _MOST_LISTED:
            items = (
                f"{sd:.4g} for {level}" for (level, _), sd in zip(self.levels, sds, strict=True)
            )
            line = f"{start}: {', '.join(items)}."
        return [line, *super().lines(setting)]

    def random_effects(self, setting: Setting) -> list[str]:
        return effect_phrases(self.random, setting)

    def json_fields(self, sigma: float) -> dict[str, Any]:
        fields = super().json_fields(sigma)
        sds = [{"level": level, "sd": sd * sigma} for level, sd in self.levels]
        return fields | {
            "random": self._random_terms.json_fields(sigma)["random"],
            "outcome": fields["outcome"] | {"standard_deviations": sds},
        }

    def constant_columns(self) -> dict[str, Any]:
        of_random = self._random_terms.constant_columns() if self.random else {}
        return of_random | super().constant_columns()


@dataclass(frozen=True)
class OwnVariancesDescription(ModelDescription):
    """What reports say of the sandwich, which gives each cell or kind of unit its own variance."""

    random: tuple[tuple[str, int, float | None], ...]  # As `RandomTermsDescription.terms`.
    units: str | None  # The term whose groups are the independent units, unless single runs are.

    kind = "own variances"

    @property
    def groupings(self) -> tuple[str, ...]:
        return self._random_terms.groupings if self.random else ()

    @property
    def is_approximate(self) -> bool:
        return True

    @property
    def _random_terms(self) -> RandomTermsDescription:
        return RandomTermsDescription(self.random, blocks_would_be_exact=False)

    def noise(self, setting: Setting) -> str:
        dfs = range_of_dfs(setting.dfs)
        if setting.is_plan or setting.sigma is None:
            return dfs if setting.is_plan else "Each interval has its own df"
        return f"{residual_deviation(setting)}: {setting.sigma:.4g} overall; {dfs}"

    def random_effects(self, setting: Setting) -> list[str]:
        return effect_phrases(self.random, setting)

    def method(self, about: Description) -> str:
        """Return the name that the field has for this design's sandwich."""
        model = (
            "a linear mixed model"
            if any(sd is not None for _, _, sd in self.random)
            else "a linear model"
        )
        errors = "a variance for each cell, as in Welch's test,"
        if self.units:
            errors = f"cluster-robust (CR2) standard errors, clustered by {self.units},"
        elif about.blocks or about.covariates or about.pooled:
            errors = "heteroscedasticity-robust (HC2) standard errors"
        return f"{model} with {errors} and Satterthwaite's degrees of freedom"

    def json_fields(self, sigma: float) -> dict[str, Any]:
        return self._random_terms.json_fields(sigma) | {"approximate": True}

    def constant_columns(self) -> dict[str, Any]:
        return (self._random_terms.constant_columns() if self.random else {}) | {
            "approximate": True
        }


@dataclass(frozen=True)
class PooledInEachExperiment(ModelDescription):
    """What reports say of a batch of experiments that each have one variance."""

    kind = "pooled in each experiment"

    def noise(self, setting: Setting) -> str:
        return "Each experiment has its own residual standard deviation and df"
