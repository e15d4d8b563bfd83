"""The scales on which targets are linear in proportions or rates, and the variance on each."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array


class Link(NamedTuple):
    """A link function g, with the variance function v of its outcome."""

    name: str  # Its key in LINKS, by which pickles refer to it.
    native: _core.Link
    of: Callable[[Array], Array]  # g(μ)
    inverse: Callable[[Array], Array]
    variance: Callable[[Array], Array]  # g′(μ)² v(μ), for one trial or one unit of exposure.
    is_binomial: bool
    scale: str  # The words for the scale, as they follow "on".
    comparison: str  # What a difference on that scale is reported as.

    @property
    def mean(self) -> str:
        """What a cell's mean is called."""
        return "proportion" if self.is_binomial else "rate"

    def gives_ratios(self, is_of_means: bool) -> bool:
        """Return whether intervals for means, or for comparisons, are reported exponentiated."""
        return self.inverse is np.exp or (self.inverse is expit and not is_of_means)

    def outcome_variance(self, means: Array) -> Array:
        """Return v(μ), the variance of one trial or of the count in one unit of exposure."""
        return means * (1 - means) if self.is_binomial else means

    def smoothed(
        self, events: Array, sizes: Array, shares: Array | float = 1
    ) -> tuple[Array, Array]:
        """Return the events and the sizes with half an event added, and for proportions one trial.

        Each row gets its share of those, which sum to 1 in each cell.
        """
        return events + shares / 2, sizes + shares if self.is_binomial else sizes


def expit(logit: Array) -> Array:
    """Return the proportion that has those log odds. It is accurate near 0, and never overflows."""
    with np.errstate(invalid="ignore"):  # A NaN stays one.
        return np.asarray(np.exp(-np.logaddexp(0, -logit)))


def _logit(mean: Array) -> Array:
    return np.asarray(np.log(mean / (1 - mean)))


IDENTITY = Link(
    name="identity",
    native=_core.Link.IDENTITY,
    of=np.asarray,
    inverse=np.asarray,
    variance=lambda mean: mean * (1 - mean),
    is_binomial=True,
    scale="the scale of proportions",
    comparison="difference",
)
LOGARITHM = Link(
    name="logarithm",
    native=_core.Link.LOGARITHM,
    of=np.log,
    inverse=np.exp,
    variance=lambda mean: (1 - mean) / mean,
    is_binomial=True,
    scale="the log scale",
    comparison="ratio",
)
LOGIT = Link(
    name="logit",
    native=_core.Link.LOGIT,
    of=_logit,
    inverse=expit,
    variance=lambda mean: 1 / (mean * (1 - mean)),
    is_binomial=True,
    scale="the log-odds scale",
    comparison="odds ratio",
)
LOG_RATE = Link(
    name="log rate",
    native=_core.Link.LOG_RATE,
    of=np.log,
    inverse=np.exp,
    variance=lambda mean: 1 / mean,
    is_binomial=False,
    scale="the log scale",
    comparison="rate ratio",
)
LINKS = {link.name: link for link in (IDENTITY, LOGARITHM, LOGIT, LOG_RATE)}
