"""The critical value of the standard simultaneous intervals: the quantile of the largest |t|."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .._runtime import report_progress

_PLACES = 10  # of a correlation, so that the rows' order cannot change the result
_IMPLIED = 1e-6  # an estimate with less variance of its own is a combination of the earlier ones
_ERROR = 6e-4  # the largest relative standard error of a simulated critical value
ERROR_BOUND = 0.002  # over three such errors; raised by it, the value is still within 0.3%
_DIGITS = 6  # of the result; more would show the last bits of a matrix product
_SHIFTS, _SEED = 8, 1953  # independent shifts of Sobol's points, whose spread gives the error
_BLOCK, _MOST_POINTS = 1 << 10, 1 << 20  # for each shift
_BINS = 4096  # for the largest |t| of a direction; rounding to them moves the result by under 1e-4
_LARGEST = np.arange(_BINS + 1).clip(1) / _BINS  # in each bin
_JOINED_BINS = 16  # for p-values, which need the tail at many points


def joint_critical_value(directions: Array, df: float, confidence: float) -> float:
    """Return the quantile of the largest |t|, which is exact for independent estimates.

    `directions` are unit vectors whose inner products are the estimates' correlations.
    """
    sample = _sample(directions, df, confidence)
    return (
        sample.critical_value if sample else _core.critical_value(len(directions), df, confidence)
    )


def critical_values_on(directions: Array, dfs: Sequence[float], confidence: float) -> list[float]:
    """Return the quantile of the largest |t| on each of those df.

    One sample of directions serves them all. It is the one for σ known, which needs the most
    points.
    """
    from scipy import optimize

    @functools.cache
    def critical_value(df: float) -> float:
        least, most = (_core.critical_value(n, df, confidence) for n in (1, len(directions)))
        tail = simulated_tail(directions, df, confidence, sample_df=math.inf)
        if tail is None:
            return most
        d = optimize.brentq(
            lambda d: tail(np.array([d]))[0] - (1 - confidence), least / 2, most * 2
        )
        return min(max(float(f"{d:.{_DIGITS}g}"), least), most)

    return list(map(critical_value, dfs))


def simulated_tail(
    directions: Array, df: float, confidence: float, sample_df: float
) -> Callable[[Array], Array] | None:
    """Return the function P(the largest |t| > d), from the sample that was drawn for `sample_df`.

    The result is None if the estimates are independent, as they need no sample.
    """
    if not (sample := _sample(directions, sample_df, confidence)):
        return None
    groups = np.arange(_BINS + 1) // _JOINED_BINS
    shares, moments = (np.bincount(groups, sample.shares * each) for each in (1, _LARGEST))
    shares, largest = shares[shares > 0], moments[shares > 0] / shares[shares > 0]
    return lambda d: _length_tail(sample.rank, df, d[:, None] / largest) @ shares


def rounded_up(d: float, count: int, df: float, confidence: float) -> float:
    """Return a simulated critical value raised by its error bound, so that it surely keeps the
    confidence.

    It need never exceed Šidák's value, which is exact and keeps the confidence for any
    correlations.
    """
    return min(d * (1 + ERROR_BOUND), _core.critical_value(count, df, confidence))


class _Sample(NamedTuple):
    """A simulated critical value, and the sample of directions that gave it."""

    critical_value: float
    rank: int
    shares: Array  # of the directions, in each bin of their largest |t|


def _sample(directions: Array, df: float, confidence: float) -> _Sample | None:
    """Return the sample for those estimates, or None if they are independent."""
    correlation = (directions @ directions.T).round(_PLACES) + 0.0
    if np.count_nonzero(correlation) == len(correlation):
        return None
    return _simulated(correlation.tobytes(), len(correlation), df, confidence)


def _length_tail(rank: int, df: float, length: Array) -> Array:
    """Return the chance that a standard normal vector of that rank, over σ̂/σ, is longer than
    `length`.
    """
    from scipy import special

    if math.isinf(df):
        return np.asarray(special.chdtrc(rank, length**2))
    return np.asarray(special.fdtrc(rank, df, length**2 / rank))


@functools.lru_cache(maxsize=16)
def _simulated(correlation: bytes, count: int, df: float, confidence: float) -> _Sample:
    """Return the critical value for that correlation matrix, by randomised quasi-Monte Carlo.

    Only the direction of the errors is sampled, since their length over σ̂ has an F distribution.
    The sample is doubled until the result is accurate enough.
    """
    from scipy import optimize, special
    from scipy.stats import qmc

    report_progress("finding the standard critical value")
    root = _root(np.frombuffer(correlation).reshape(count, count))
    rank = len(root)
    alpha = 1 - confidence
    points = qmc.Sobol(rank, scramble=False)
    shifts = np.random.RandomState(_SEED).random_sample((_SHIFTS, rank))  # this stream is frozen
    counts = np.zeros((_SHIFTS, _BINS + 1))
    sizes = np.empty((_BLOCK, count))  # reused, as allocating it took longer than filling it

    def misses(d: float) -> Array:
        """Return each shift's estimate of the chance that the largest |t| exceeds d."""
        used = counts.any(axis=0)
        result: Array = (
            counts[:, used] @ _length_tail(rank, df, d / _LARGEST[used]) / counts[0].sum()
        )
        return result

    # One interval's value and Šidák's bound it, and the sample may stray just past either.
    least, most = (_core.critical_value(n, df, confidence) for n in (1, count))
    while True:
        for _ in range(max(points.num_generated // _BLOCK, 1)):
            block = points.random(_BLOCK)
            for tally, shift in zip(counts, shifts, strict=True):
                errors = special.ndtri((block + shift) % 1)
                np.abs(np.matmul(errors, root, out=sizes), out=sizes)
                largest_t = sizes.max(axis=1) / np.linalg.norm(errors, axis=1)
                tally += np.bincount(
                    np.rint(largest_t * _BINS).astype(np.intp), minlength=len(tally)
                )
        # The logarithm of the chance is far nearer to linear, so its root takes fewer steps.
        d = optimize.brentq(
            lambda d: math.log(misses(d).mean() / alpha + 1e-300), least / 2, most * 2, rtol=1e-10
        )
        error = misses(d).std(ddof=1) / math.sqrt(_SHIFTS)
        if error <= alpha - misses(d * (1 + _ERROR)).mean() or points.num_generated >= _MOST_POINTS:
            d = min(max(float(f"{d:.{_DIGITS}g}"), least), most)
            return _Sample(d, rank, counts.sum(axis=0) / counts.sum())


def _root(correlation: Array) -> Array:
    """Return Cholesky's factor as [source, estimate], with no source for an estimate that the
    others imply.
    """
    left = correlation.copy()
    rows = []
    for k in range(len(left)):
        if left[k, k] > _IMPLIED:
            rows.append(left[k] / math.sqrt(left[k, k]))
            left -= np.outer(rows[-1], rows[-1])
    root = np.array(rows)
    result: Array = root / np.linalg.norm(root, axis=0)
    return result
