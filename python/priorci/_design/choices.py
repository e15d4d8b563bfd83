"""What the user says of an experiment's design, before its table is read."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from .. import _checks
from .._checks import column_names, optional_names, spaces_hint
from .keywords import Keywords
from .layout import MOST_FACTORS, Layout, checked_levels
from .noise import Noise, outside_noise
from .outcomes import Binomial, Normal, Outcome, checked_outcome

_LARGEST_SD = 30_000  # as for an estimated one: see `reml.LARGEST_RATIO`


@dataclass(frozen=True, kw_only=True)
class Design:
    """The choices that say how a table is to be read and fitted."""

    response: tuple[str, ...] = ()  # its columns, if a plan names them
    factors: tuple[str, ...]
    blocks: tuple[str, ...] = ()  # each a column, or several joined by : or +
    random: dict[str, float] = field(default_factory=dict)  # written so, with each expected sd
    covariates: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # the columns that say which rows are one run
    declared: dict[str, tuple[Any, ...]]  # levels that are matched as spelled, by column
    planned: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # a plan's, in any spelling
    allows_empty_cells: bool = False
    is_of_subgroups: bool = False  # A level may then be rare, or in one arm only.
    log: bool = False
    outside: Noise | None = None  # an estimate of σ from other data
    pooled: tuple[tuple[int, ...], ...] = ()  # as for `Layout`
    outcome: Outcome = field(default_factory=Normal)
    may_be_binary: bool = False  # Nothing was said that makes a response of 0s and 1s normal.
    # The dispersion of Poisson counts that have no replicates, if a stored plan fixed one.
    unreplicated_dispersion: float | None = None

    @classmethod
    def checked(cls, table: Any, keywords: Keywords) -> Design:
        """Return the design that the public keywords describe, or refuse them.

        Only a plan has the response as part of its design. If `priorci.layout` made the table, its
        levels count as declared.
        """
        outcome = checked_outcome(keywords.outcome)
        if outcome._why_no_sigma and (keywords.sigma, keywords.df) != (None, None):
            raise ValueError(f"{outcome._why_no_sigma}, so leave `sigma` and `df` out")
        outside = outside_noise(keywords.sigma, keywords.df)
        declared = checked_levels(keywords.levels)
        factors = column_names(keywords.factors, "factors")
        blocks = optional_names(keywords.block, "block")
        if not 2 <= len(factors) <= MOST_FACTORS:
            raise ValueError(
                f"factors must name from 2 to {MOST_FACTORS} columns, not {len(factors)}"
                + spaces_hint(factors[0])
            )
        random = _checked_random(keywords.random)
        if random and outside:
            raise ValueError(
                "random terms are estimated together with sigma, so leave sigma and df out. For a "
                "plan's size, give the sigma that you expect as `replicates(sigma=...)`"
            )
        from_layout = getattr(table, "levels", {}) if isinstance(table, dict) else {}
        for name in {*factors, *blocks, *random} & set(from_layout):
            declared.setdefault(name, from_layout[name])
        return cls(
            response=tuple(optional_names(keywords.response, "response"))
            if keywords.is_plan
            else (),
            factors=tuple(factors),
            blocks=tuple(blocks),
            random=random,
            covariates=tuple(optional_names(keywords.covariates, "covariates")),
            units=tuple(optional_names(keywords.unit, "unit")),
            declared=dict(sorted(declared.items())),
            allows_empty_cells=_checks.flag(keywords.incomplete, "incomplete"),
            log=_checks.flag(keywords.log, "log"),
            outside=outside,
            outcome=outcome,
            may_be_binary=keywords.outcome is None
            and not (keywords.is_plan or keywords.log or outside),
        )

    def for_binary_response(self) -> Design:
        """Return the design that a response of 0s and 1s gets by default."""
        is_adjusted = self.blocks or self.covariates or self.pooled
        outcome = Normal(equal_var=False) if is_adjusted else Binomial(scale="difference")
        return dataclasses.replace(self, outcome=outcome, may_be_binary=False)

    def with_one_variance(self) -> Design:
        """Return the design for a rule that was made beforehand, which needs one variance."""
        outcome = self.outcome
        if (
            isinstance(outcome, Normal)
            and outcome.variance_by is None
            and outcome.equal_var is None
        ):
            outcome = dataclasses.replace(outcome, equal_var=True)
        return dataclasses.replace(self, outcome=outcome, may_be_binary=False)

    def for_layout(self, layout: Layout) -> Design:
        """Return the same choices, with the columns and the levels that a table turned out to have.

        A plan reads later tables by this design.
        """
        return dataclasses.replace(
            self,
            factors=layout.factors,
            blocks=tuple(term.name for term in layout.terms),
            random={term.name: term.sd for term in layout.random},
            covariates=tuple(layout.covariates),
            units=layout.units,
            planned=dict(zip(layout.factors, layout.levels, strict=True)),
        )

    @property
    def accepts_outside_sigma(self) -> bool:
        """Whether `sigma` may be given, so that a message can suggest it."""
        return not (self.random or self.outcome._why_no_sigma)


def _checked_random(random: Any) -> dict[str, float]:
    """Return each random term with the standard deviation that is expected of it, over σ."""
    if not hasattr(random, "items"):
        names = optional_names(random, "random")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"random names the term {twice[0]!r} twice")
        return dict.fromkeys(names, 1.0)
    terms = {str(name): _checks.real(sd, f"the sd of {name!r}") for name, sd in random.items()}
    for name, sd in terms.items():
        if not 0 <= sd <= _LARGEST_SD:
            raise ValueError(
                f"the sd of the random term {name!r} is a multiple of sigma, from 0 to "
                f"{_LARGEST_SD:,}, not {sd:g}"
            )
    return terms
