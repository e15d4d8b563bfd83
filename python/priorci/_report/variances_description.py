"""What reports and files say of estimated variances: those of random terms, or of each level."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .model_description import ModelDescription, Setting, one_runs_deviation, range_of_dfs

_MOST_LISTED = 12  # A report gives the range of more standard deviations than this.
_IN_A_LINE = 4  # standard deviations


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
        return f"{one_runs_deviation(setting)}, within its units: {setting.sigma:.4g}; {dfs}"

    def lines(self, setting: Setting) -> list[str]:
        """Return a line for each term, and then whether the result is exact or approximate."""
        lines = self.term_lines(setting)
        if not self.is_approximate:
            lines.append(
                "Every comparison is balanced within these units, so they are fitted as blocks, "
                "which is exact."
            )
            return lines
        lines.append(
            "The intervals are approximate, as Kenward and Roger's are, and so is their price."
        )
        if self.blocks_would_be_exact and setting.gives_advice:
            names = [*setting.about.blocks, *(name for name, _, _ in self.terms)]
            lines.append(
                f"Chosen in advance, `block={names!r}` is the exact way: it compares only within "
                "the units."
            )
        return lines

    def term_lines(self, setting: Setting) -> list[str]:
        """Return a line for each term, with its units and any standard deviation."""
        lines = []
        for name, units, sd in self.terms:
            line = f"Random term {name}: {units:,} units"
            if sd is not None and setting.is_plan:
                line += f", standard deviation taken as {sd:.4g} sigma"
            elif sd is not None and setting.sigma is not None:
                line += f", standard deviation {sd * setting.sigma:.4g}"
            lines.append(line)
        return lines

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

    def lines(self, setting: Setting) -> list[str]:
        lines = [
            "The intervals are approximate, as the variances are estimated, and so is their price."
        ]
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

    def lines(self, setting: Setting) -> list[str]:
        """Return the lines on the standard deviations, on any random terms, and on the method."""
        sds = [sd * (setting.sigma or 1) for _, sd in self.levels]
        start = "Coefficient of variation" if self.scale == "ratio" else one_runs_deviation(setting)
        if setting.is_plan:
            start += ", over sigma"
        if setting.is_plan and len(set(sds)) == 1:
            lines = [
                f"Each level of {self.term} gets its own variance. The plan is priced for equal "
                "ones."
            ]
        elif len(sds) > _MOST_LISTED:
            lines = [f"{start}: from {min(sds):.4g} to {max(sds):.4g}, over {len(sds):,} levels"]
        else:
            items = [
                f"{sd:.4g} for {level}" for (level, _), sd in zip(self.levels, sds, strict=True)
            ]
            rows = [", ".join(items[k : k + _IN_A_LINE]) for k in range(0, len(items), _IN_A_LINE)]
            lines = (
                [f"{start}: {rows[0]}"]
                if len(rows) == 1
                else [f"{start}:", *(f"  {row}" for row in rows)]
            )
        return [
            *lines,
            *self._random_terms.term_lines(setting),
            *super().lines(setting),
        ]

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
        return f"{one_runs_deviation(setting)}, over all the cells: {setting.sigma:.4g}; {dfs}"

    def lines(self, setting: Setting) -> list[str]:
        clustered = [f"The errors are clustered by {self.units} (CR2)."] if self.units else []
        return [*self._random_terms.term_lines(setting), *clustered]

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
