"""The table over ρ, for many experiments whose cells are independent (docs/method/tables.md)."""

from __future__ import annotations

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .._design.likelihoods import CellLikelihood, Smoothed
from .._question.question import Question
from .._storage.formats import Record
from .arrays import Arrays
from .rho_table import RhoTable
from .rule_set import RuleSet
from .score_rules import Scored, midpoint_or_half_width


class ScoreTable(Scored, RhoTable):
    """Proportions or counts. Each interval's smoothed ρ chooses its rule from the table."""

    def intervals(
        self, question: Question, means: Array, errors: Array, likelihood: CellLikelihood
    ) -> Arrays:
        """Return the intervals, from the smoothed cells on the link's scale."""
        reduced = _core.reduce_cells(question.targets, question.restrictions, means, errors, None)
        smoothed = Smoothed(*reduced[:4])
        table = self.core_table(smoothed.rho)[0]
        return self.scored(question, smoothed, np.broadcast_to(1.0, len(means)), likelihood, table)

    def pickled(self, arrays: Arrays) -> Record:
        return super().pickled(arrays) | {"kind": "score table"}


@dataclass(frozen=True, kw_only=True, eq=False)
class WelchTable(RhoTable):
    """Means with a variance in each cell. Each rule is for σ known, and is scaled by κ."""

    least_df: float = math.inf

    columns = ("se", "rho", "statistic", "df")

    @property
    def dfs(self) -> tuple[float, ...]:
        return (self.least_df,) * len(self.critical_values)

    def intervals(
        self, question: Question, means: Array, errors: Array, dfs: Array
    ) -> tuple[WelchTable, Arrays]:
        """Return these rules with their least df, and the intervals. The cells are [experiment,
        cell].
        """
        reduced = _core.reduce_cells(question.targets, question.restrictions, means, errors, dfs)
        stored = dict(zip(("estimate", "se", "statistic", "rho", "df"), reduced, strict=True))
        ends = _core.welch_intervals(self.core_table(stored["rho"])[0], reduced)
        stored |= zip(("low", "high", "kappa"), ends, strict=True)
        stored["sigma"] = np.broadcast_to(1.0, len(means))
        least_df = float(np.fmin.reduce(stored["df"], None, initial=math.inf))
        return dataclasses.replace(self, least_df=least_df), _WelchArrays(stored, {})

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        assert isinstance(arrays, _WelchArrays)
        half_width = arrays["se"] * arrays["kappa"] * self.critical_values[0]
        ends = {"low": arrays["estimate"] - half_width, "high": arrays["estimate"] + half_width}
        return _WelchArrays({name: arrays[name] for name in _STORED} | ends, arrays.tails)

    def observed_ratio(self, arrays: Arrays) -> Array:
        widths = arrays["half_width"] / self.standard_arrays(arrays)["half_width"]
        return np.asarray(np.exp(2 * np.log(widths).mean(axis=-1)))

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return the p-values. The tails of t for one null are kept, as the standard ones need
        them.
        """
        assert isinstance(arrays, _WelchArrays)
        key = (null.shape, null.item()) if null.size == 1 else None
        if self.is_standard() and (tails := arrays.tails.get(key)) is not None:
            return np.minimum(2 * tails, 1)
        t, x, rho = self._statistics(arrays, null)
        kappa, df = (np.broadcast_to(arrays[name], t.shape) for name in ("kappa", "df"))
        shares, tails = _core.welch_shares(self.core_table(rho)[1], t, x, rho, kappa, df)
        if key:
            arrays.tails.clear()
            arrays.tails[key] = tails
        return self._individual_p_values(shares)

    def pickled(self, arrays: Arrays) -> Record:
        stored = {name: arrays[name] for name in _STORED}
        return super().pickled(arrays) | {
            "kind": "welch table",
            "arrays": stored,
            "more": {"least_df": self.least_df},
        }

    @classmethod
    def unpickled(cls, record: Record) -> tuple[RuleSet, Arrays]:
        rules, arrays = super().unpickled(record)
        return rules, _WelchArrays({name: arrays[name] for name in _STORED}, {})


_STORED = ("estimate", "se", "statistic", "rho", "df", "low", "high", "kappa", "sigma")


class _WelchArrays(Arrays):
    """A result's arrays, with the tails of t that were last found, under their null."""

    __slots__ = ("tails",)

    def __init__(self, arrays: dict[str, Array], tails: dict[Any, Array]) -> None:
        super().__init__(functools.partial(midpoint_or_half_width, arrays))
        self.update(arrays)
        self.tails = tails
