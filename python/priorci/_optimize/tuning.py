"""Choosing λ from what a user will gain and risk, by a secant search in log λ."""

from __future__ import annotations

import math
from collections.abc import Callable

from .. import _core, _curve
from .search import Search

_FIRST, _SMALLEST, _LARGEST = 0.1, 1e-4, 1e3
_NOTHING = 1e-6  # a gain or a loss that the coverage's slack alone could explain
_AGREEMENT = 2e-4  # relative
_FAR = 0.08


def balance(search: Search) -> tuple[float, str]:
    """The λ at which the gain at γ = 0 equals the largest loss, and a message."""
    lam, excess = _solve(search, lambda gain: gain)
    if abs(excess) <= 10 * _AGREEMENT:
        return lam, "converged: the gain equals the largest loss"
    gain, loss = _gain_and_loss(search)
    return lam, (
        f"no lam balances this problem: the nearest rule gains {gain:.2%} and risks {loss:.2%}. "
        "Give lam or max_loss for another trade-off"
    )


def cap_loss(search: Search, max_loss: float) -> tuple[float, str]:
    """The λ whose largest loss is just within `max_loss`, and a message."""
    lam, excess = _solve(search, lambda _: max_loss * (1 - _AGREEMENT))
    loss = _gain_and_loss(search)[1]
    if loss > max_loss:
        raise ValueError(
            f"no lam keeps the loss within max_loss={max_loss:g}: the least for this design is "
            f"{loss:.2g}. Allow more, or use the standard intervals"
        )
    if abs(excess) <= 10 * _AGREEMENT:
        return lam, "converged: the largest loss is max_loss"
    return lam, "no lam loses as much as max_loss: this is the nearest"


def _gain_and_loss(search: Search) -> tuple[float, float]:
    rule, ratio = search.point.rule, search.problem._sample_size_ratio
    at_zero = float(_core.scaled_volume(rule, 0.0))
    return 1 - ratio(at_zero), ratio(_curve.max_volume(rule).value) - 1


def _solve(search: Search, allowed: Callable[[float], float]) -> tuple[float, float]:
    """Leaves `search` at the λ returned, with log(loss / allowed(gain)) there."""

    def measure(x: float, expected_gain: float, roughly: bool) -> float:
        search.minimise(math.exp(x), min(0.1, max(expected_gain, 1e-6)), roughly)
        gain, loss = _gain_and_loss(search)
        if gain < _NOTHING or loss < _NOTHING / 1000:  # λ is so large that nothing is at stake
            return -math.inf
        return math.log(loss / allowed(gain))

    # A rough optimum is enough to say that λ is far out.
    x = math.log(_FIRST)
    tried: list[tuple[float, float]] = []
    proposal: float | None = x
    while proposal is not None:
        is_rough = not tried or abs(tried[-1][1]) > 4 * _FAR
        excess = measure(proposal, 0.02 * (proposal - x) ** 2 if tried else 0.1, is_rough)
        x = proposal
        if is_rough and not _FAR < abs(excess) < math.inf:
            excess, is_rough = measure(x, 1e-4, False), False
        tried.append((x, excess))
        proposal = _next_trial(tried) if abs(excess) > _AGREEMENT else None
    if is_rough:
        excess = measure(x, 1e-4, False)
    safe = [at for at, value in tried if value < 0]
    if excess > _AGREEMENT and safe:  # the loss jumps at this λ, so take the side that loses less
        x = min(safe)
        excess = measure(x, 0.02, False)
    return math.exp(x), excess


def _next_trial(tried: list[tuple[float, float]]) -> float | None:
    """The next log λ, or None if the range is spent. The excess falls as λ grows."""
    x, excess = tried[-1]
    low = max((at for at, value in tried if value > 0), default=-math.inf)
    high = min((at for at, value in tried if value < 0), default=math.inf)
    if high - low < 1e-4 or len(tried) >= 40:
        return None
    slope = -0.8
    if len(tried) > 1 and math.isfinite(excess - tried[-2][1]):
        slope = min((excess - tried[-2][1]) / (x - tried[-2][0]), -1e-3)
    proposal = x + max(-1.5, min(1.5, -excess / slope))
    is_slow = len(tried) > 8 and len(tried) % 2 == 1
    if math.isfinite(high - low) and (is_slow or not low < proposal < high):
        return (low + high) / 2
    proposal = max(math.log(_SMALLEST), min(math.log(_LARGEST), proposal))
    return None if proposal == x else proposal
