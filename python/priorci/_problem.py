"""The design of an experiment: all that a rule may depend on."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from . import _checks, _core
from ._checks import Array

MOST_FACTORS = _core.MOST_CELLS.bit_length() - 1
_MOST_REPLICATES = 10**12


class Problem:
    """A design, its degrees of freedom and a confidence level; no response values.

    Immutable. Make one with `Problem.cell_means` or `Problem.contrast`.
    """

    __slots__ = ("_confidence", "_df", "_effect", "_loadings", "_native", "_replicates", "_scales")
    _confidence: float
    _df: float
    _effect: tuple[int, ...] | None
    _loadings: tuple[float, ...]
    _native: _core.Problem
    _replicates: tuple[int, ...] | None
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
        replicates
            The runs in every cell, or a count for each cell in standard order (the first factor
            changes fastest). The number of counts then sets `factors`.
        factors
            From 2 to 5.
        effect
            The positions, from 0, of the factors in the effect believed to be zero. By default
            all of them: the highest interaction.
        df
            The degrees of freedom of the estimate of σ: any number from 1 up, or `math.inf` if σ
            is known. By default the observations less the cells.
        confidence
            The simultaneous coverage, from 0.5 to 0.9999.
        """
        counts = _counts(replicates, factors)
        if df is None:
            df = sum(counts) - len(counts)
            if df == 0:
                raise ValueError(
                    "one run in each cell leaves nothing to estimate sigma from: give df, the "
                    "degrees of freedom of an outside estimate (inf if sigma is known)"
                )
        problem = cls.__new__(cls)
        problem._set_cells(counts, effect, df, confidence)
        return problem

    @classmethod
    def contrast(
        cls, rho: float, *, df: float, confidence: float = 0.95, scales: Sequence[float] = (1, 1)
    ) -> Problem:
        """An interval for one contrast θ of a regression, where another, τ, is believed to be 0.

        Parameters
        ----------
        rho
            The correlation of the estimates of θ and τ, strictly between -1 and 1.
        df
            The residual degrees of freedom, from 1 up, or `math.inf` if σ is known.
        confidence
            The coverage, from 0.5 to 0.9999.
        scales
            The standard errors of the two estimates, over σ.
        """
        problem = cls.__new__(cls)
        problem._set_contrast(rho, scales, df, confidence)
        return problem

    @property
    def df(self) -> float:
        """The degrees of freedom of the estimate of σ; `math.inf` if σ is known."""
        return self._df

    @property
    def confidence(self) -> float:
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
        """The standard intervals' half-width in standard errors: Tukey's, or Student's t."""
        return self._native.critical_value

    def _set_cells(
        self, counts: tuple[int, ...], effect: Any, df: Any, confidence: Any, d: float | None = None
    ) -> None:
        self._replicates = counts
        self._effect = _effect(effect, len(counts).bit_length() - 1)
        self._scales = tuple(1 / math.sqrt(count) for count in counts)
        norm = math.sqrt(math.fsum(1 / count for count in counts))
        self._loadings = tuple(
            math.prod(1 if cell >> factor & 1 else -1 for factor in self._effect) * scale / norm
            for cell, scale in enumerate(self._scales)
        )
        self._finish(df, confidence, d)

    def _set_contrast(
        self, rho: Any, scales: Any, df: Any, confidence: Any, d: float | None = None
    ) -> None:
        rho = _checks.real(rho, "rho")
        if not -1 < rho < 1:
            raise ValueError(f"rho is a correlation, strictly between -1 and 1, not {rho:g}")
        pair = _checks.vector(scales, "scales", 2)
        if len(pair) != 2:
            raise ValueError("scales must be two numbers: the standard errors over sigma")
        self._replicates = self._effect = None
        self._loadings = (rho,)
        self._scales = tuple(pair.tolist())
        self._finish(df, confidence, d)

    def _finish(self, df: Any, confidence: Any, d: float | None) -> None:
        self._df = _checks.real(df, "df")
        self._confidence = checked_confidence(confidence)
        kernel = _kernel(self._sizes())
        self._native = _core.Problem(
            self._loadings, self._scales, self._df, self._confidence, kernel, d
        )

    def _sample_size_ratio(self, scaled_volume: Any) -> Any:
        return scaled_volume ** (2 / len(self._loadings))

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
        if self._replicates is None or self._effect is None:
            return f"Problem.contrast({self._loadings[0]!r}, {common}, scales={self._scales})"
        return (
            f"Problem.cell_means({list(self._replicates)}, effect={list(self._effect)}, {common})"
        )

    # The state is also the "problem" of a saved rule: see docs/reference.md, "Saved rules".
    def __getstate__(self) -> dict[str, Any]:
        design: dict[str, Any]
        if self._replicates is None or self._effect is None:
            design = {"kind": "contrast", "rho": self._loadings[0], "scales": list(self._scales)}
        else:
            design = {
                "kind": "cell_means",
                "replicates": list(self._replicates),
                "effect": list(self._effect),
            }
        return design | {
            "df": None if math.isinf(self._df) else self._df,
            "confidence": self._confidence,
            "critical_value": self.critical_value,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        df = math.inf if state["df"] is None else state["df"]
        common = (
            df,
            state["confidence"],
            _checks.positive(state["critical_value"], "critical_value"),
        )
        if state["kind"] == "contrast":
            self._set_contrast(state["rho"], state["scales"], *common)
        elif state["kind"] == "cell_means":
            self._set_cells(_counts(state["replicates"], 2), state["effect"], *common)
        else:
            raise ValueError(f"there is no kind of problem called {_checks.brief(state['kind'])}")


@functools.lru_cache(maxsize=16)
def _kernel(sizes: tuple[float, ...]) -> _core.Kernel:
    return _core.Kernel(sizes)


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


def _counts(replicates: Any, factors: Any) -> tuple[int, ...]:
    factors = _checks.whole(factors, "factors", 2, MOST_FACTORS)
    if isinstance(replicates, str) or not np.iterable(replicates):
        count = _checks.whole(replicates, "replicates", 1, _MOST_REPLICATES)
        return tuple(count for _ in range(2**factors))
    values = _checks.vector(replicates, "replicates", _core.MOST_CELLS)
    if len(values) not in [2**k for k in range(2, MOST_FACTORS + 1)]:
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


def _effect(effect: Any, factors: int) -> tuple[int, ...]:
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
