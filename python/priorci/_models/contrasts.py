"""Contrasts as users give them: by name or by weights."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array


def weights_of(contrast: Any, argument: str, names: list[str] | None, size: int) -> Array:
    if isinstance(contrast, str):
        contrast = {contrast: 1}
    elif all(isinstance(key, str) for key in getattr(contrast, "keys", lambda: [0])()):
        contrast = dict(contrast)  # a labelled series goes by its labels, not by their order
    if isinstance(contrast, Mapping):
        if names is None:
            raise ValueError(f"X has no column names, so {argument} must be {size} weights")
        weights = np.zeros(size)
        for name, weight in contrast.items():
            if names.count(name) != 1:
                raise ValueError(
                    f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                    + ", ".join(names)
                )
            weights[names.index(name)] = _checks.finite(weight, f"the weight of {name}")
    else:
        weights = _checks.floats(contrast, argument)
        if weights.shape != (size,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{argument} must be a name, or a finite weight for each of the {size} "
                f"coefficients, not {_checks.brief(contrast)}"
            )
    if not weights.any():
        raise ValueError(f"{argument} is all zeros: give it a weight on some coefficient")
    return weights


def name_of(weights: Array, names: list[str] | None, fallback: str) -> str:
    used = np.flatnonzero(weights)
    if names is None or len(used) > 4:
        return fallback
    terms = [
        ("- " if weights[i] < 0 else "+ ")
        + ("" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} ")
        + names[i]
        for i in used
    ]
    return " ".join(terms).removeprefix("+ ")
