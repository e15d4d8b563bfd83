"""The rules of a batch in which every interval has its own ρ, and whose families may differ."""

from __future__ import annotations

from typing import Any, NamedTuple

from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Simultaneous
from .families import alone, chosen_form
from .interval_rules import IntervalRules
from .tuning import Tuning


class Level(NamedTuple):
    """What the user asks of every interval in a batch."""

    confidence: float
    simultaneous: Simultaneous
    max_loss: float

    @classmethod
    def of(cls, confidence: float, simultaneous: Simultaneous, tuning: Tuning) -> Level:
        return cls(confidence, simultaneous, tuning.for_each_interval(allows_splines=False)[1] or 0)

    def rules(
        self, df: float, rho: Array, family_of: NDArray[Any] | None, count: int = 1
    ) -> tuple[IntervalRules, dict[str, Array]]:
        """Return the rules, and any array that their intervals need beside the reduced ones.

        Simultaneous intervals need `family_of`, which numbers each one's family, and their standard
        ones are Šidák's. Individual ones get `count` copies of one rule.
        """
        arrays = {}
        sizes: tuple[int, ...] = ()
        if self.simultaneous:
            assert family_of is not None
            chosen, arrays["place"] = _core.choose_for_each(
                rho, family_of, int(family_of.max()) + 1, df, self.confidence, self.max_loss
            )
            forms, families, values = zip(*chosen, strict=True)
            sizes = tuple(family.size for family in families)
        else:
            form, d = chosen_form(alone(df, self.confidence), (), self.max_loss)
            forms, values = (form,) * count, (d,) * count
        rules = IntervalRules(
            forms=forms,
            critical_values=values,
            sizes=sizes,
            confidence=self.confidence,
            df=df,
            simultaneous=self.simultaneous,
            max_loss=self.max_loss,
        )
        return rules, arrays
