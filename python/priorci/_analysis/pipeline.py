"""What every analysis does with its estimates: they choose rules, and the rules make intervals."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

from .. import _core
from .._checks import Array
from .._choice import family, single, table
from .._choice.settings import Settings, Tuning
from .._models import belief
from .._models.estimates import Estimates, RowEstimates
from .._results import inputs
from .._results.intervals import Intervals
from .._results.own_rules import OwnRules


def by_one_rule(estimates: Estimates, settings: Settings) -> Intervals:
    reduce = single.contrast if estimates.cube_effect is None else single.cube
    rule, values, about = reduce(estimates, settings)
    return Intervals._of_rule(rule, values, estimates.sigma, about)


def by_own_rules(estimates: Estimates, tuning: Tuning) -> Intervals:
    found = belief.of(estimates)
    choice = family.choose(found, estimates.df, tuning)
    rules = tuple(choice.rules[rho] for rho in found.rho.tolist())
    parts = estimates.targets, found.statistics, found.offsets, found.errors, found.rho
    apply = functools.partial(_core.apply_shared, *parts, [rule._native for rule in rules])
    source = OwnRules.applying(choice.family, apply, estimates.values, estimates.sigma)
    about = dataclasses.replace(
        estimates.description, restrictions=found.restrictions, f_statistic=found.f_statistic
    )
    return Intervals._of(source, rules, about)


def by_table(rows: RowEstimates, tuning: Tuning) -> Intervals:
    rules = table.table_for(rows.df, tuning)
    parts = rows.targets, rows.restrictions, rows.believed, inputs.kept(rows.spread), rows.is_matrix

    def apply(values: Array, sigma: Array | float, wanted: int) -> list[Any]:
        arrays = rules.arrays
        while True:
            results, missing = _core.apply_by_row(*parts, *arrays, values, sigma, wanted)
            if not missing:
                return results
            del results  # or two sets of outputs would be held at once
            arrays = rules.build(arrays.edges[missing].tolist())

    source = OwnRules.applying(rules.family(), apply, rows.values, rows.sigma)
    return Intervals._of(source, (), rows.description)
