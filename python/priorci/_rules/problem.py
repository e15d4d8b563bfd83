"""A design with its degrees of freedom and confidence: all that a rule may depend on."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._design.layout import cell_labels
from .._report.description import Description, effects_belief
from .._storage.formats import RULE_FORMAT, Record, format_of, restored_df, stored_df

_MOST_FACTORS = _core.MOST_CELLS.bit_length() - 1
_MOST_REPLICATES = 10**12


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

    __slots__ = ("_confidence", "_counts", "_df", "_effect", "_loadings", "_native", "_scales")
    _counts: tuple[int, ...]  # a cube's runs in each cell, in standard order; empty for a contrast
    _effect: tuple[int, ...]  # the positions of the factors in its belief
    _loadings: tuple[float, ...]
    _scales: tuple[float, ...]
    _df: float
    _confidence: float
    _native: _core.Problem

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
        """Return simultaneous intervals for the cell means of a two-level factorial experiment.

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
        problem = cls.__new__(cls)._set_cube(_checked_counts(replicates, factors), effect)
        if df is None:
            df = sum(problem._counts) - len(problem._counts)
            if df == 0:
                raise ValueError(
                    "one run in each cell leaves nothing to estimate sigma from: give df, the "
                    "degrees of freedom of an outside estimate (inf if sigma is known)"
                )
        return problem._set_level(df, confidence)

    @classmethod
    def contrast(
        cls, rho: float, *, df: float, confidence: float = 0.95, scales: Sequence[float] = (1, 1)
    ) -> Problem:
        """Return the problem of one contrast θ, where another, τ, is believed to be 0.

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
        return cls.__new__(cls)._set_contrast(rho, scales)._set_level(df, confidence)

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

    def _set_cube(self, counts: tuple[int, ...], effect: Any) -> Problem:
        """Make this the problem of cell means with those counts, and return it."""
        self._counts = counts
        self._effect = _checked_effect(effect, len(counts).bit_length() - 1)
        self._scales = tuple(1 / math.sqrt(count) for count in counts)
        norm = math.sqrt(math.fsum(1 / count for count in counts))
        self._loadings = tuple(
            math.prod(1 if cell >> factor & 1 else -1 for factor in self._effect) * scale / norm
            for cell, scale in enumerate(self._scales)
        )
        return self

    def _set_contrast(self, rho: Any, scales: Any) -> Problem:
        """Make this the problem of one contrast, and return it."""
        rho = _checks.real(rho, "rho")
        if not -1 < rho < 1:
            raise ValueError(f"rho is a correlation, strictly between -1 and 1, not {rho:g}")
        pair = _checks.vector(scales, "scales", 2)
        if len(pair) != 2:
            raise ValueError("scales must be two numbers: the standard errors over sigma")
        self._counts = self._effect = ()
        self._loadings = (rho,)
        self._scales = tuple(pair.tolist())
        return self

    def _set_level(self, df: Any, confidence: Any, d: float | None = None) -> Problem:
        """Set the df, the confidence and any known critical value `d`, and return this."""
        self._df = _checks.degrees_of_freedom(df)
        self._confidence = _checks.confidence(confidence)
        d = d or critical_value(len(self._loadings), self._df, self._confidence)
        self._native = native_problem(self._loadings, self._scales, self._df, self._confidence, d)
        return self

    def _at_critical_value(self, d: float) -> Problem:
        """Return the same contrast, at the confidence whose critical value is d."""
        if d == self.critical_value:
            return self
        problem = Problem.__new__(Problem)._set_contrast(self._loadings[0], self._scales)
        return problem._set_level(self._df, level_of(d, self._df), d)

    @property
    def _sizes(self) -> tuple[float, ...]:
        """The sorted |loadings|. Problems with the same sizes, df and confidence share rules."""
        return tuple(sorted(map(abs, self._loadings)))

    def _ratio_of_volume(self, scaled_volume: Any) -> Any:
        """Return the sample-size ratio that goes with a scaled volume."""
        return scaled_volume ** (2 / len(self._loadings))

    def _volume_of_ratio(self, sample_size_ratio: float) -> float:
        return float(sample_size_ratio ** (len(self._loadings) / 2))

    def _description(self) -> Description:
        """Return names and a belief in words, for estimates that came with none."""
        if not self._counts:
            return Description(subject="contrasts", labels=("theta",), belief="tau = 0")
        factors = tuple("ABCDE"[: len(self._counts).bit_length() - 1])
        effect = tuple(factors[position] for position in self._effect)
        return Description(
            subject="cell means",
            labels=cell_labels([[0, 1]] * len(factors)),
            belief=effects_belief([effect], len(factors)),
            factors=factors,
            effects=(effect,),
            counts=self._counts,
        )

    def _key(self) -> tuple[Any, ...]:
        return self._loadings, self._scales, self._df, self._confidence

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        df = "math.inf" if math.isinf(self._df) else f"{self._df:.15g}"
        level = f"df={df}, confidence={self._confidence!r}"
        if self._counts:
            return f"Problem.cell_means({list(self._counts)}, effect={list(self._effect)}, {level})"
        return f"Problem.contrast({self._loadings[0]!r}, {level}, scales={self._scales})"

    def _record(self) -> Record:
        cube = {
            "kind": "cell_means",
            "replicates": list(self._counts),
            "effect": list(self._effect),
        }
        contrast = {"kind": "contrast", "rho": self._loadings[0], "scales": list(self._scales)}
        return (cube if self._counts else contrast) | {
            "df": stored_df(self._df),
            "confidence": self._confidence,
            "critical_value": self.critical_value,
        }

    def __getstate__(self) -> Record:
        return {"format": RULE_FORMAT} | self._record()

    def __setstate__(self, record: Record) -> None:
        format_of(record)
        if record["kind"] == "contrast":
            self._set_contrast(record["rho"], record["scales"])
        elif record["kind"] == "cell_means":
            self._set_cube(_checked_counts(record["replicates"], 2), record["effect"])
        else:
            raise ValueError(f"there is no kind of problem called {_checks.brief(record['kind'])}")
        d = _checks.positive(record["critical_value"], "critical_value")
        self._set_level(restored_df(record["df"]), record["confidence"], d)


def native_problem(
    loadings: Sequence[float], scales: Sequence[float], df: float, confidence: float, d: float
) -> _core.Problem:
    """Return the core's problem, which shares its tables with other problems that can use them."""
    # A contrast's kernel has no table, so it must not push the cubes' out of the cache.
    make_kernel = _shared_kernel if len(loadings) > 1 else _core.Kernel
    kernel = make_kernel(tuple(sorted(map(abs, loadings))))
    return _core.Problem(
        loadings, scales, df, confidence, kernel, _distributions(df, len(loadings)), d
    )


critical_value = functools.lru_cache(maxsize=32)(_core.critical_value)
_shared_kernel = functools.lru_cache(maxsize=16)(_core.Kernel)
_distributions = functools.lru_cache(maxsize=32)(_core.Distributions)


def level_of(critical_value: float, df: float) -> float:
    """Return the confidence of one t interval with that critical value, kept in range."""
    level = 1 - _core.miss_probability(1, df, critical_value)
    return min(max(level, _core.LOWEST_CONFIDENCE), _core.HIGHEST_CONFIDENCE)


def _checked_counts(replicates: Any, factors: Any) -> tuple[int, ...]:
    """Return the runs in each cell of a cube, from one number or a list of them."""
    factors = _checks.whole(factors, "factors", 2, _MOST_FACTORS)
    if isinstance(replicates, str) or not np.iterable(replicates):
        count = _checks.whole(replicates, "replicates", 1, _MOST_REPLICATES)
        return tuple(count for _ in range(2**factors))
    values = _checks.vector(replicates, "replicates", _core.MOST_CELLS)
    if len(values) not in [2**k for k in range(2, _MOST_FACTORS + 1)]:
        raise ValueError(
            "replicates must be one number, or a count for each of 4, 8, 16 or 32 cells; "
            f"there are {len(values)}"
        )
    if factors != 2 and len(values) != 2**factors:
        raise ValueError(
            f"{factors} factors make {2**factors} cells, but replicates has {len(values)} counts"
        )
    counts = tuple(_checks.whole(n, "each of replicates", 1, _MOST_REPLICATES) for n in values)
    if max(counts) > _core.COUNT_RATIO * min(counts):
        raise ValueError(
            f"the largest count may be at most {_core.COUNT_RATIO:,.0f} times the smallest"
        )
    return counts


def _checked_effect(effect: Any, factors: int) -> tuple[int, ...]:
    """Return the sorted positions of an effect's factors. By default they are all the factors."""
    if effect is None:
        return tuple(range(factors))
    if isinstance(effect, str) or not isinstance(effect, Iterable):
        raise TypeError(
            f"effect must list factors' positions, such as [0, 1], not {_checks.brief(effect)}"
        )
    positions = [_checks.whole(item, "each position in effect", 0, factors - 1) for item in effect]
    if not positions or len(set(positions)) < len(positions):
        raise ValueError(f"effect must list one or more different positions, not {positions}")
    return tuple(sorted(positions))
