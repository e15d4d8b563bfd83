"""What the user says of an experiment's design, before its table is read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from .. import _checks
from .._checks import column_names, optional_names, spaces_hint
from .layout import MOST_FACTORS, Layout, checked_levels
from .model import Noise, outside_noise

_LARGEST_SD = 30_000  # as for an estimated one: see `reml.LARGEST_RATIO`


@dataclass(frozen=True, kw_only=True)
class Design:
    """What the user says of an experiment, before its table is read."""

    response: tuple[str, ...] = ()  # its columns, if a plan names them
    factors: tuple[str, ...]
    blocks: tuple[str, ...] = ()  # each a column, or several joined by : or +
    random: dict[str, float] = field(default_factory=dict)  # written so, with each expected sd
    covariates: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # the columns that say which rows are one run
    declared: dict[str, tuple[Any, ...]]  # levels that are matched as spelled, by column
    planned: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # a plan's, in any spelling
    allows_empty_cells: bool = False
    log: bool = False
    outside: Noise | None = None  # an estimate of σ from other data

    @classmethod
    def checked(
        cls,
        data: Any,
        factors: Any,
        *,
        block: Any,
        covariates: Any,
        unit: Any,
        levels: Any,
        incomplete: Any,
        log: Any,
        sigma: Any,
        df: Any,
        random: Any,
        response: Any = None,
    ) -> Design:
        """From the public keywords. The levels of data that `layout` made count as declared."""
        outside, declared = outside_noise(sigma, df), checked_levels(levels)
        names, blocks = column_names(factors, "factors"), optional_names(block, "block")
        if not 2 <= len(names) <= MOST_FACTORS:
            raise ValueError(
                f"factors must name from 2 to {MOST_FACTORS} columns, not {len(names)}"
                + spaces_hint(names[0])
            )
        if (terms := _checked_random(random)) and outside:
            raise ValueError(
                "random terms are estimated together with sigma, so leave sigma and df out. For a "
                "plan's size, give the sigma that you expect to replicates (--sd)"
            )
        typed = getattr(data, "levels", {}) if isinstance(data, dict) else {}
        declared = {name: typed[name] for name in {*names, *blocks, *terms} & set(typed)} | declared
        return cls(
            response=tuple(optional_names(response, "response")),
            factors=tuple(names),
            blocks=tuple(blocks),
            random=terms,
            covariates=tuple(optional_names(covariates, "covariates")),
            units=tuple(optional_names(unit, "unit")),
            declared=dict(sorted(declared.items())),
            allows_empty_cells=_checks.flag(incomplete, "incomplete"),
            log=_checks.flag(log, "log"),
            outside=outside,
        )

    @classmethod
    def of_layout(cls, layout: Layout, **choices: Any) -> Design:
        """The design that reads a planned layout's columns again, with its levels."""
        return cls(
            factors=layout.factors,
            blocks=tuple(term.name for term in layout.terms),
            random={term.name: term.sd for term in layout.random},
            covariates=tuple(layout.covariates),
            units=layout.units,
            planned=dict(zip(layout.factors, layout.levels, strict=True)),
            **choices,
        )


def _checked_random(random: Any) -> dict[str, float]:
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
