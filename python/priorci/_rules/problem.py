"""A design with its degrees of freedom and confidence: all that a rule may depend on."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

from .. import _checks, _core
from .._checks import Array
from .._design.noise import checked_df
from .._storage import migrations, schema
from .shapes import Contrast, Cube, Shape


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

    __slots__ = ("_confidence", "_df", "_loadings", "_native", "_scales", "_shape")
    _confidence: float
    _df: float
    _loadings: tuple[float, ...]
    _native: _core.Problem
    _scales: tuple[float, ...]
    _shape: Shape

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

    def _set(self, shape: Shape, df: Any, confidence: Any, d: float | None = None) -> Problem:
        self._shape, self._loadings, self._scales = shape, shape.loadings, shape.scales
        self._df, self._confidence = checked_df(df), checked_confidence(confidence)
        d = d or critical_value(len(self._loadings), self._df, self._confidence)
        self._native = native_problem(self._loadings, self._scales, self._df, self._confidence, d)
        return self

    def _key(self) -> tuple[Any, ...]:
        return self._loadings, self._scales, self._df, self._confidence

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        df = "math.inf" if math.isinf(self._df) else f"{self._df:.15g}"
        common = f"df={df}, confidence={self._confidence!r}"
        return f"Problem.{self._shape.call(common)}"

    def __getstate__(self) -> dict[str, Any]:
        return schema.versioned(problem_record(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = migrations.problem(state)
        shape: Shape
        if record["kind"] == "contrast":
            shape = Contrast.checked(record["rho"], record["scales"])
        elif record["kind"] == "cell_means":
            shape = Cube.checked(record["replicates"], record["effect"])
        else:
            raise ValueError(f"there is no kind of problem called {_checks.brief(record['kind'])}")
        d = _checks.positive(record["critical_value"], "critical_value")
        self._set(shape, schema.restored_df(record["df"]), record["confidence"], d)


def native_of(problem: Problem) -> _core.Problem:
    return problem._native


def shape_of(problem: Problem) -> Shape:
    return problem._shape


def problem_record(problem: Problem) -> schema.Problem:
    common = schema.Level(
        df=schema.stored_df(problem.df),
        confidence=problem.confidence,
        critical_value=problem.critical_value,
    )
    match problem._shape:
        case Cube(counts, effect):
            return schema.CubeProblem(
                kind="cell_means", replicates=list(counts), effect=list(effect), **common
            )
        case Contrast(rho, scales):
            return schema.ContrastProblem(kind="contrast", rho=rho, scales=list(scales), **common)


def at_critical_value(problem: Problem, d: float) -> Problem:
    """The same contrast, at the confidence that has that critical value."""
    if d == problem.critical_value:
        return problem
    return Problem.__new__(Problem)._set(problem._shape, problem.df, level_of(d, problem.df), d)


def loading_sizes(problem: Problem) -> tuple[float, ...]:
    """Problems with the same sizes, df and confidence share their rules."""
    return tuple(sorted(map(abs, problem._loadings)))


def ratio_of_volume(problem: Problem, scaled_volume: Any) -> Any:
    """The sample-size ratio."""
    return scaled_volume ** (2 / len(problem._loadings))


def volume_of_ratio(problem: Problem, sample_size_ratio: float) -> float:
    return float(sample_size_ratio ** (len(problem._loadings) / 2))


def default_r(problem: Problem) -> float:
    """Gives both of the paper's choices: 8 at 4 degrees of freedom, and 6 for a known σ."""
    return 6 + 8 / problem.df


def native_problem(
    loadings: Sequence[float], scales: Sequence[float], df: float, confidence: float, d: float
) -> _core.Problem:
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
