"""A result's arrays, by the core's flags. Each is computed when it is first read."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.rule_set import RuleSet
from . import inputs

# From the estimates, sigma and flags to the arrays that the flags name, and then a fingerprint of
# the inputs.
Apply = Callable[[Array, "Array | float", int], list[Any]]

SIGMA, INPUTS = -1, -2  # these two are not the core's: σ̂ for each experiment, and the estimates
_ENDS = _core.LOW | _core.HIGH
_STORED = {
    "low": _core.LOW,
    "high": _core.HIGH,
    "center": _core.CENTER,
    "half_width": _core.HALF_WIDTH,
    "statistic": _core.STATISTIC,
    "estimate": _core.ESTIMATE,
    "se": _core.ERROR,
    "rho": _core.RHO,
    "sigma": SIGMA,
}


class Arrays(dict[int, Array]):
    __slots__ = ("_compute",)

    def __init__(self, compute: Callable[[int], Array]) -> None:
        self._compute = compute

    def __missing__(self, which: int) -> Array:
        found = self._compute(which)
        if which != INPUTS:  # a large batch's are the caller's own, and are checked each time
            self[which] = found
        return found


def applied(apply: Apply, values: Array, sigma: Array | float) -> Arrays:
    values = inputs.kept(values)
    if not isinstance(sigma, float) and values.size <= inputs.MOST_COPIED:
        sigma = sigma.copy()
    low, high, first = apply(values, sigma, _ENDS)

    def compute(which: int) -> Array:
        if which > 0 or values.size > inputs.MOST_COPIED:
            *found, fingerprint = apply(values, sigma, max(which, 0))
            inputs.check_unchanged(fingerprint, first)
        if which == SIGMA:
            return np.broadcast_to(np.array(sigma), values.shape[:-1])
        return values if which == INPUTS else found[0]

    arrays = Arrays(compute)
    arrays[_core.LOW], arrays[_core.HIGH] = low, high
    return arrays


def by_one_rule(rules: RuleSet, values: Array, sigma: Array | float) -> Arrays:
    """The values are the cell means, or θ̂ and τ̂."""
    return applied(functools.partial(_core.apply, rules.each[0].native), values, sigma)


def standard(arrays: Arrays, critical_values: tuple[float, ...]) -> Arrays:
    """For the same estimates and errors."""

    def compute(which: int) -> Array:
        if which not in (_core.LOW, _core.HIGH, _core.HALF_WIDTH):
            return arrays[_core.ESTIMATE if which == _core.CENTER else which]
        half_width: Array = arrays[_core.ERROR] * np.array(critical_values)
        if which == _core.HALF_WIDTH:
            return half_width
        return arrays[_core.ESTIMATE] + (half_width if which == _core.HIGH else -half_width)

    return Arrays(compute)


def stored(arrays: Arrays) -> dict[str, Any]:
    """Lists for one experiment, which any NumPy can open, and arrays for a batch."""
    is_batch = arrays[_core.LOW].ndim > 1
    return {
        name: arrays[which] if is_batch else arrays[which].tolist()
        for name, which in _STORED.items()
    }


def restored(record: Mapping[str, Any]) -> Arrays:
    return Arrays(
        {which: np.asarray(record[name], float) for name, which in _STORED.items()}.__getitem__
    )
