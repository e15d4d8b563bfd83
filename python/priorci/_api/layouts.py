"""`layout`: the runs of a full factorial experiment."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Mapping
from typing import Any

from .. import _checks
from .._design.layout import MOST_CELLS, MOST_LEVELS, cell_labels, check_cells, checked_levels


class Runs(dict[str, list[Any]]):
    """Columns that remember the order in which their levels were typed."""

    levels: dict[str, tuple[Any, ...]]

    def __reduce__(self) -> Any:
        return _restored_runs, (dict(self), self.levels)

    def __or__(self, more: Any) -> Any:
        return _restored_runs({**self, **more}, self.levels)

    def copy(self) -> Runs:
        return _restored_runs(self, self.levels)


def _restored_runs(columns: Mapping[str, Any], levels: dict[str, tuple[Any, ...]]) -> Runs:
    """Return the columns as `Runs`. Pickles name this function, so it must stay in this module."""
    runs = Runs(columns)
    runs.levels = levels
    return runs


def layout(
    levels: Mapping[str, Any], *, replicates: int, block: str | None = None
) -> dict[str, list[Any]]:
    """Return the runs of a full factorial experiment, to plan it from.

    They are in standard order, one replicate after another. Randomise the order in which you run
    them: a plan takes them back in any order.

    Parameters
    ----------
    levels : mapping
        From each factor's name to its levels, or to a count n for the levels 1 to n.
    replicates : int
        The runs in every cell.
    block : str, optional
        Makes each replicate a complete block, numbered from 1 in a column of this name.

    Returns
    -------
    dict
        A list for each column, with an item for each run. It remembers the order of the levels,
        and a plan takes them as declared in that order.

    Examples
    --------
    >>> priorci.layout({"feed": ["plain", "rich"], "breed": 2}, replicates=1, block="pen")
    {'feed': ['plain', 'rich', 'plain', 'rich'], 'breed': [1, 1, 2, 2], 'pen': [1, 1, 1, 1]}
    """
    if isinstance(levels, Mapping):
        levels = {name: _listed(name, given) for name, given in levels.items()}
    declared = checked_levels({} if levels is None else levels)
    if not declared or min(map(len, declared.values())) < 2:
        raise ValueError("levels must name the factors, each with at least two levels")
    check_cells([len(labels) for labels in declared.values()])
    count = math.prod(map(len, declared.values()))
    replicates = _checks.whole(replicates, "replicates", 1, _checks.MOST_ROWS // count)
    cells = cell_labels(list(declared.values()))
    columns = {name: [cell[k] for cell in cells] * replicates for k, name in enumerate(declared)}
    if block is not None:
        if not isinstance(block, str):
            raise TypeError(
                f"block must be one name, for the blocks' column, not {_checks.brief(block)}"
            )
        if block in columns:
            raise ValueError(
                f"block names the factor {block!r}: give the blocks a column of their own"
            )
        if factors := [part for part in block.split(":") if part in declared]:
            raise ValueError(
                f"block is one column's name, so each replicate is one block, and {factors[0]!r} "
                f"cannot divide it. For whole plots, give {block!r} to the plan, and here only "
                "the name that numbers the replicates"
            )
        columns[block] = [1 + run // count for run in range(count * replicates)]
    return _restored_runs(columns, declared)


def _listed(name: str, given: Any) -> Any:
    """Return a factor's levels as a list, from a count or from any iterable of them."""
    if isinstance(given, numbers.Real):
        return range(
            1, 1 + _checks.whole(given, f"the number of levels of {name!r}", 2, MOST_LEVELS)
        )
    if _checks.is_list(given) and not isinstance(given, (set, frozenset)):
        given = list(itertools.islice(given, MOST_CELLS + 1))
        if len(given) > MOST_CELLS:
            raise ValueError(f"{name!r} has too many levels: the limit is {MOST_LEVELS}")
    return given
