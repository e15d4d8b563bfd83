"""The warning for random units that interact with a factor, where the model does not allow it."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .._design.layout import Layout, Term, combined
from .._runtime import warn

_FALSE_ALARM = 0.001  # Each test's level, which is low so that correct files stay quiet.
_STRONG = 2  # A smaller F can be significant in a large table, but does little harm.
_MOST_UNITS = 300  # So many units show a strong interaction, and keep the test quick.
_ROUNDING = 1e-20  # A smaller share of a sum of squares is only rounding.


class _Source(NamedTuple):
    """A row of an analysis of variance."""

    squares: float
    df: int

    def less(self, other: _Source) -> _Source:
        return _Source(self.squares - other.squares, self.df - other.df)


def check_random_units(layout: Layout, responses: Array) -> None:
    """Warn if a random term's units interact strongly with a factor.

    That happens when their labels start again at each level, as for animals numbered from 1 in each
    diet. The layout alone cannot tell that from a crossover.
    """
    for position, term in enumerate(layout.random):
        stride = -(-term.count // _MOST_UNITS)
        runs = np.flatnonzero(term.codes % stride == 0)
        sample = layout.subset(runs)
        interactions = [
            (*f, layout.factors[factor])
            for factor in sample.factors_varying_within(sample.random[position])
            if (f := _interaction(sample, _standardised(responses[runs]), position, factor))
        ]
        if interactions:
            _, evidence, factor = max(interactions)
            warn(
                f"the units of {term.name!r} interact strongly with {factor} ({evidence}), so the "
                f"intervals may be far too narrow. If one label stands for different units at each "
                f"level of {factor}, give `random='{factor}:{term.name}'`. If they are the same "
                "units, give both terms"
            )


def _interaction(
    layout: Layout, responses: Array, term: int, factor: int
) -> tuple[float, str] | None:
    """Return the F for the interaction of a random term with a factor, if that is strong."""
    crossed = Term("", *combined([layout.random[term].codes, layout.level_codes(factor)]))
    is_modelled = any(other.fixes(crossed.codes) for other in layout.terms + layout.random)
    if is_modelled or crossed.count == len(responses):
        return None
    without = _residual(layout, responses)
    error = _residual(dataclasses.replace(layout, terms=(*layout.terms, crossed)), responses)
    return _strong_f(without.less(error), error) if without and error else None


def _residual(layout: Layout, responses: Array) -> _Source | None:
    """Return the residual of least squares with fixed units, or None if those are too many."""
    from .adjusting import AdjustedMeans

    try:
        model = AdjustedMeans(layout.with_fixed_units())
    except ValueError:
        return None
    residuals = model.fit(responses)[1]
    return _Source(float(residuals @ residuals), len(responses) - model.rank)


def _standardised(responses: Array) -> Array:
    """Return the responses centred and with unit length, so that no square can overflow."""
    centred = _core.group_means(responses, np.zeros(len(responses), np.intp), 1)[1]
    return centred / (_core.norm(centred) or 1)


def _strong_f(source: _Source, error: _Source) -> tuple[float, str] | None:
    """Return the F ratio and a phrase for it if it is large and significant, or else None."""
    from scipy import special

    if source.df < 1 or error.df < 1 or source.squares <= _ROUNDING:
        return None
    f = (source.squares / source.df) / (max(error.squares, _ROUNDING) / error.df)
    if f < _STRONG or special.fdtrc(source.df, error.df, f) >= _FALSE_ALARM:
        return None
    return f, f"F = {f:.3g} on {source.df:,} and {error.df:,} df"
