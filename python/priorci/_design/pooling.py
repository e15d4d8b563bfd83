"""Which effects are pooled into the error, and what that leaves for the belief."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

from .. import _checks
from .estimands import Effect, all_effects, named_effects


def pooled_effects(pool: Any, factors: Sequence[str]) -> tuple[Effect, ...]:
    """Return the effects that `pool` names and all that contain them, from the lowest order up."""
    if pool is None or (isinstance(pool, (list, tuple)) and not pool):
        return ()
    if isinstance(pool, str) and pool.strip().isdecimal() and pool not in factors:
        pool = int(pool)
    everything = all_effects(len(factors))
    if isinstance(pool, numbers.Real):
        order = _checks.whole(
            pool, "pool, as the order of the lowest pooled interaction,", 1, len(factors)
        )
        named = [effect for effect in everything if len(effect) == order]
    else:
        named = named_effects(pool, factors, "pool")
    if main := [factors[effect[0]] for effect in named if len(effect) == 1]:
        raise ValueError(
            f"`pool` takes interactions, but would pool the main effect of {main[0]!r}. If "
            "that factor surely has no effect, leave it out of the factors"
        )
    return tuple(effect for effect in everything if any(set(each) <= set(effect) for each in named))
