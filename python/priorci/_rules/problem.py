"""A design with its degrees of freedom and confidence: all that a rule may depend on."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._storage import migrations, schema
from .designs import Contrast, Cube, Design


class Problem:
    """A design, its degrees of freedom and a confidence level; no response values.

    Immutable. Make one with `Problem.cell_means` or `Problem.contrast`.

    Attributes
    ----------
    df, confidence, critical_value : float
        The level of the intervals, and the standard ones' half-width in standard errors.
    loadings, scales : ndarray
        The estimates' correlations with the effect believed zero, and their standard errors over σ.

    Examples
    --------
    >>> problem = priorci.Problem.cell_means(2)
    >>> problem.df, round(problem.critical_value, 3)
    (4.0, 4.003)
    """

    __slots__ = ("_confidence", "_design", "_df", "_loadings", "_native", "_scales")
    _confidence: float
    _design: Design
    _df: float
    _loadings: tuple[float, ...]
    _native: _core.Problem
    _scales: tuple[float, ...]

    def __init__(self) -> None:
        raise TypeError("make a Problem with Problem.cell_means or Problem.contrast")

    @classmethod
    def cell_means(
        cls,
        replicates: int | Sequence[int],
        *,
        factors: int = 2,
        effect: Sequence[int] | None = None,
        df: float | None = None,
        confidence: float = 0.95,
    ) -> Problem:
        """Simultaneous intervals for the cell means of a two-level factorial experiment.

        Parameters
        ----------
        replicates : int or list of int
            The runs in every cell, or a count for each cell in standard order (the first factor
            changes fastest). The number of counts then sets `factors`.
        factors : int
            From 2 to 5.
        effect : list of int, optional
            The positions, from 0, of the factors in the effect believed to be zero. By default
            all of them: the highest interaction.
        df : float, optional
            The degrees of freedom of the estimate of σ: any number from 1 up, or `math.inf` if σ
            is known. By default the observations less the cells.
        confidence : float
            The simultaneous coverage, from 0.5 to 0.9999.

        Returns
        -------
        Problem

        References
        ----------
        .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell
           means, for two-by-two factorial data, that utilize uncertain prior information",
           arXiv:0812.1625.

        Examples
        --------
        >>> priorci.Problem.cell_means([4, 4, 6, 5]).df
        15.0
        """
        cube = Cube.checked(replicates, effect, factors)
        if df is None:
            df = sum(cube.counts) - len(cube.counts)
            if df == 0:
                raise ValueError(
                    "one run in each cell leaves nothing to estimate sigma from: give df, the "
                    "degrees of freedom of an outside estimate (inf if sigma is known)"
                )
        return cls.__new__(cls)._set(cube, df, confidence)

    @classmethod
    def contrast(
        cls, rho: float, *, df: float, confidence: float = 0.95, scales: Sequence[float] = (1, 1)
    ) -> Problem:
        """An interval for one contrast θ of a regression, where another, τ, is believed to be 0.

        Parameters
        ----------
        rho : float
            The correlation of the estimates of θ and τ, strictly between -1 and 1.
        df : float
            The residual degrees of freedom, from 1 up, or `math.inf` if σ is known.
        confidence : float
            The coverage, from 0.5 to 0.9999.
        scales : pair of float
            The standard errors of the two estimates, over σ.

        Returns
        -------
        Problem

        Examples
        --------
        >>> round(priorci.Problem.contrast(0.7, df=8).critical_value, 3)
        2.306
        """
        return cls.__new__(cls)._set(Contrast.checked(rho, scales), df, confidence)

    @property
    def df(self) -> float:
        """The degrees of freedom of the estimate of σ; `math.inf` if σ is known."""
        return self._df

    @property
    def confidence(self) -> float:
        """The probability that all the intervals cover."""
        return self._confidence

    @property
    def loadings(self) -> Array:
        """The signed correlation of each interval's estimate with the estimate of τ."""
        return _checks.read_only(self._loadings)

    @property
    def scales(self) -> Array:
        """Each estimate's standard error over σ: one for each cell, or those of θ and τ."""
        return _checks.read_only(self._scales)

    @property
    def critical_value(self) -> float:
        """The standard intervals' half-width in standard errors."""
        return self._native.critical_value

    def _set(self, design: Design, df: Any, confidence: Any, d: float | None = None) -> Problem:
        self._design, self._loadings, self._scales = design, design.loadings, design.scales
        self._df = _checks.real(df, "df")
        self._confidence = checked_confidence(confidence)
        tables = _kernel(self._sizes()), _distributions(self._df, len(self._loadings))
        self._native = _core.Problem(
            self._loadings, self._scales, self._df, self._confidence, *tables, d
        )
        return self

    def _at(self, critical_value: float) -> Problem:
        """This contrast, at the confidence that has that critical value."""
        if critical_value == self.critical_value:
            return self
        level = level_of(critical_value, self._df)
        return Problem.__new__(Problem)._set(self._design, self._df, level, critical_value)

    def _sample_size_ratio(self, scaled_volume: Any) -> Any:
        return scaled_volume ** (2 / len(self._loadings))

    def _scaled_volume(self, sample_size_ratio: float) -> float:
        return float(sample_size_ratio ** (len(self._loadings) / 2))

    def _sizes(self) -> tuple[float, ...]:
        return tuple(sorted(map(abs, self._loadings)))

    def _shares_rules_with(self, other: Problem) -> bool:
        return (
            len(self._loadings) == len(other._loadings)
            and np.allclose(self._sizes(), other._sizes(), rtol=0, atol=1e-9)
            and (self._df, self._confidence) == (other._df, other._confidence)
        )

    def _key(self) -> tuple[Any, ...]:
        return self._loadings, self._scales, self._df, self._confidence

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        df = "math.inf" if math.isinf(self._df) else f"{self._df:.15g}"
        common = f"df={df}, confidence={self._confidence!r}"
        return f"Problem.{self._design.call(common)}"

    def _record(self) -> schema.Problem:
        common = schema.Level(
            df=schema.stored_df(self._df),
            confidence=self._confidence,
            critical_value=self.critical_value,
        )
        match self._design:
            case Cube(counts, effect):
                return schema.CubeProblem(
                    kind="cell_means", replicates=list(counts), effect=list(effect), **common
                )
            case Contrast(rho, scales):
                return schema.ContrastProblem(
                    kind="contrast", rho=rho, scales=list(scales), **common
                )

    def _restore(self, record: schema.Problem) -> Problem:
        design: Design
        if record["kind"] == "contrast":
            design = Contrast.checked(record["rho"], record["scales"])
        elif record["kind"] == "cell_means":
            design = Cube.checked(record["replicates"], record["effect"])
        else:
            raise ValueError(f"there is no kind of problem called {_checks.brief(record['kind'])}")
        d = _checks.positive(record["critical_value"], "critical_value")
        return self._set(design, schema.restored_df(record["df"]), record["confidence"], d)

    def __getstate__(self) -> dict[str, Any]:
        return schema.versioned(self._record())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(migrations.problem(state))


@functools.lru_cache(maxsize=16)
def _kernel(sizes: tuple[float, ...]) -> _core.Kernel:
    return _core.Kernel(sizes)


@functools.lru_cache(maxsize=32)
def _distributions(df: float, intervals: int) -> _core.Distributions:
    return _core.Distributions(df, intervals)


def level_of(critical_value: float, df: float) -> float:
    """The confidence of one t interval. Rounding must not take it out of range."""
    level = 1 - _core.miss_probability(1, df, critical_value)
    return min(max(level, _core.LOWEST_CONFIDENCE), _core.HIGHEST_CONFIDENCE)


def checked_confidence(value: Any) -> float:
    confidence = _checks.real(value, "confidence")
    low, high = _core.LOWEST_CONFIDENCE, _core.HIGHEST_CONFIDENCE
    if low <= confidence <= high:
        return confidence
    hint = ""
    if low <= confidence / 100 <= high:
        hint = f": for {confidence:g}%, give {confidence / 100:g}"
    elif low <= 1 - confidence <= high:
        hint = f": for an error rate of {confidence:g}, give {1 - confidence:g}"
    raise ValueError(
        f"confidence must be a probability from {low} to {high}, not {confidence:g}{hint}"
    )
