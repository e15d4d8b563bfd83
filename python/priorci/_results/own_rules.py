"""The arrays of a result in which each interval has its own rule, each computed when first read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._report.records import Family, Level, TradeOff
from .._storage import schema
from . import inputs

# From the estimates, sigma and flags to the arrays that the flags name, and a fingerprint.
Apply = Callable[[Array, "Array | float", int], list[Any]]

_SIGMA = -1
_STORED = {
    "low": _core.LOW,
    "high": _core.HIGH,
    "center": _core.CENTER,
    "half_width": _core.HALF_WIDTH,
    "statistic": _core.STATISTIC,
    "estimate": _core.ESTIMATE,
    "se": _core.ERROR,
    "rho": _core.RHO,
    "sigma": _SIGMA,
}


class OwnRules:
    def __init__(self, family: Family, compute: Callable[[int], Array]) -> None:
        self.family, self._compute = family, compute
        self._arrays: dict[int, Array] = {}

    @classmethod
    def applying(
        cls, family: Family, apply: Apply, values: Array, sigma: Array | float
    ) -> OwnRules:
        values = inputs.kept(values)
        sigma = sigma if isinstance(sigma, float) else inputs.kept(sigma)
        low, high, first = apply(values, sigma, _core.LOW | _core.HIGH)

        def compute(which: int) -> Array:
            *found, fingerprint = apply(values, sigma, 0 if which == _SIGMA else which)
            inputs.check_unchanged(fingerprint, first)
            return found[0] if found else np.broadcast_to(np.array(sigma), values.shape[:-1])

        result = cls(family, compute)
        result._arrays = {_core.LOW: low, _core.HIGH: high}
        return result

    def array(self, which: int) -> Array:
        if which not in self._arrays:
            self._arrays[which] = self._compute(which)
        return self._arrays[which]

    def estimate(self) -> Array:
        return self.array(_core.ESTIMATE)

    def sigma(self) -> Array:
        return self.array(_SIGMA)

    def sample_size_ratio(self) -> Any:
        widths = self.array(_core.HALF_WIDTH) / (
            self.array(_core.ERROR) * self.family.level.critical_value
        )
        return _checks.unboxed(np.exp(2 * np.log(widths).mean(axis=-1)))

    def standard(self) -> OwnRules:
        def compute(which: int) -> Array:
            if which not in (_core.LOW, _core.HIGH, _core.HALF_WIDTH):
                return self.array(_core.ESTIMATE if which == _core.CENTER else which)
            half_width = self.array(_core.ERROR) * self.family.level.critical_value
            if which == _core.HALF_WIDTH:
                return half_width
            return self.estimate() + (half_width if which == _core.HIGH else -half_width)

        even = TradeOff(
            at_zero=1.0,
            worst=1.0,
            worst_gamma=0.0,
            is_standard=True,
            lam=None,
            max_loss=None,
            costly=None,
            r=None,
        )
        own = self.family
        return OwnRules(
            Family(level=own.level, simultaneous=own.simultaneous, trade_off=even), compute
        )

    def record(self, rules: tuple[Any, ...] | None) -> schema.OwnRulesIntervals:
        level, trade = self.family.level, self.family.trade_off
        family = schema.Family(
            df=schema.stored_df(level.df),
            confidence=level.confidence,
            critical_value=level.critical_value,
            simultaneous=self.family.simultaneous,
            far_ratio=self.family.far_ratio,
            at_zero=trade.at_zero,
            worst=trade.worst,
            worst_gamma=trade.worst_gamma,
            is_standard=trade.is_standard,
            lam=trade.lam,
            max_loss=trade.max_loss,
            costly=trade.costly,
        )
        arrays: dict[str, Any] = {name: self.array(which) for name, which in _STORED.items()}
        if arrays["low"].ndim == 1:
            arrays = {name: values.tolist() for name, values in arrays.items()}
        return schema.OwnRulesIntervals(kind="own rules", family=family, rules=rules, arrays=arrays)

    @classmethod
    def restored(cls, record: schema.OwnRulesIntervals) -> OwnRules:
        saved = record["family"]
        level = Level(
            df=schema.restored_df(saved["df"]),
            confidence=saved["confidence"],
            critical_value=saved["critical_value"],
        )
        trade_off = TradeOff(
            at_zero=saved["at_zero"],
            worst=saved["worst"],
            worst_gamma=saved["worst_gamma"],
            is_standard=saved["is_standard"],
            lam=saved["lam"],
            max_loss=saved["max_loss"],
            costly=saved["costly"],
            r=None,
        )
        family = Family(
            level=level,
            simultaneous=saved["simultaneous"],
            trade_off=trade_off,
            far_ratio=saved["far_ratio"],
        )
        arrays = {
            which: np.asarray(record["arrays"][name], float) for name, which in _STORED.items()
        }
        return cls(family, arrays.__getitem__)
