"""The core's families and closed forms, each kept for the analyses that can share it."""

from __future__ import annotations

import functools

import numpy as np

from .. import _core
from .._checks import Array

closed_form = functools.lru_cache(maxsize=64)(_core.ClosedForm)


def family_of(directions: Array, df: float, confidence: float) -> _core.Family:
    """Return the family of the estimates whose correlations those unit vectors give."""
    if len(directions) == 1:
        return alone(df, confidence)
    return _family(np.asarray(directions, float).tobytes(), len(directions), df, confidence)


def alone(df: float, confidence: float) -> _core.Family:
    """Return the family of one, which serves every individual interval."""
    return _family(b"", 1, df, confidence)


@functools.lru_cache(maxsize=1024)
def independent(size: int, df: float, confidence: float, is_tilted: bool) -> _core.Family:
    """Return the family of so many independent estimates. A batch may have many sizes.

    Rules that share a family are adjusted together, so tilted and standard ones get different ones.
    """
    return _core.Family(np.empty((size, 0)), df, confidence)


@functools.lru_cache(maxsize=16)
def _family(directions: bytes, count: int, df: float, confidence: float) -> _core.Family:
    return _core.Family(np.frombuffer(directions).reshape(count, -1), df, confidence)


@functools.lru_cache(maxsize=16)
def chosen_form(
    family: _core.Family, rho: tuple[float, ...], max_loss: float | None
) -> tuple[_core.ClosedForm, float]:
    """Return the family's rule, and its standard critical value."""
    return family.choose(rho, max_loss or 0)
