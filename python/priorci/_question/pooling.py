"""Which effects are pooled into the error, and what that leaves for the belief."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any

from .. import _checks
from .._phrases import joined
from .estimands import Effect, all_effects, named_effects

_MOST_LISTED = 12  # effects in a report's sentence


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
            f"pool (--pool) takes interactions, but would pool the main effect of {main[0]!r}. If "
            "that factor surely has no effect, leave it out of the factors"
        )
    return tuple(effect for effect in everything if any(set(each) <= set(effect) for each in named))


def pooling_notes(pooled: Sequence[Sequence[str]], factors: int) -> list[str]:
    """Return the sentences that say which effects were pooled, and what rests on that."""
    if not pooled:
        return []
    what = joined([":".join(effect) for effect in pooled])
    lowest = len(pooled[0])
    if len(pooled) > _MOST_LISTED and len(pooled) == sum(
        len(e) >= lowest for e in all_effects(factors)
    ):
        what = f"all {len(pooled):,} interactions of {lowest} or more factors"
    elif len(pooled) > _MOST_LISTED:
        sets = list(map(set, pooled))
        least = [":".join(e) for e in pooled if not any(other < set(e) for other in sets)]
        what = f"{len(pooled):,} interactions, which are {joined(least)} and any that contain them"
    return [
        f"Pooled, and so taken to be zero for certain: {what}.",
        "Unlike the belief, pooling is an assumption, and the coverage rests on it.",
    ]
