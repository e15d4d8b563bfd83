"""The arrays that one rule gives for one experiment or a batch, each computed when first read."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array
from .._rules.problem import Problem
from . import inputs

_BOUNDS = _core.LOW | _core.HIGH
_ESTIMATE, _SIGMA = -1, -2  # copies of the inputs, which the caller may go on to reuse


class OneRule:
    __slots__ = ("_arrays", "_estimates", "_fingerprint", "_rule", "_sigma")

    def __init__(
        self, problem: Problem, rule: _core.Rule, estimates: ArrayLike, sigma: ArrayLike
    ) -> None:
        values, width = _checks.floats(estimates, "estimates"), len(problem._scales)
        if values.shape[-1:] != (width,):
            what = "theta-hat and tau-hat" if width == 2 else f"the {width} cell means"
            raise ValueError(
                f"the last axis of estimates must hold {what}, but its shape is {values.shape}"
            )
        values, self._sigma = inputs.with_sigma(values, sigma)
        self._estimates = values if isinstance(estimates, list) else inputs.kept(values)
        self._rule = rule
        low, high, self._fingerprint = _core.apply(rule, self._estimates, self._sigma, _BOUNDS)
        self._arrays: dict[int, Array] = {_core.LOW: low, _core.HIGH: high}

    def array(self, which: int) -> Array:
        if which not in self._arrays:
            self._arrays[which] = self._run(which)[0]
        return self._arrays[which]

    def estimate(self) -> Array:
        if _ESTIMATE not in self._arrays:
            shown = self.inputs()[0][..., : self._arrays[_core.LOW].shape[-1]]
            self._arrays[_ESTIMATE] = _checks.read_only(shown)
        return self._arrays[_ESTIMATE]

    def sigma(self) -> Array:
        if _SIGMA not in self._arrays:
            own = np.array(self.inputs()[1])
            self._arrays[_SIGMA] = np.broadcast_to(own, self._estimates.shape[:-1])
        return self._arrays[_SIGMA]

    def inputs(self) -> tuple[Array, Array | float]:
        if self._estimates.size > inputs.MOST_COPIED:
            self._run(0)
        return self._estimates, self._sigma

    def _run(self, wanted: int) -> list[Array]:
        *arrays, fingerprint = _core.apply(self._rule, self._estimates, self._sigma, wanted)
        inputs.check_unchanged(fingerprint, self._fingerprint)
        return arrays
