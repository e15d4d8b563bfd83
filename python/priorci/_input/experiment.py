"""From columns to runs: each response with its cell, its blocks and its covariates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._warn import warn
from . import factors, missing_codes, numbers, sources, summary_rows
from .factors import Cells, Term
from .names import column_names
from .table import Measures, Table
from .wanted import Wanted

_RESPONSE_CURE = "correct it, or leave it empty if the run is missing"
_COVARIATE_CURE = (
    "a covariate must be numeric, so correct it, or give the column as a block or a factor"
)


@dataclass(frozen=True)
class Runs:
    response: str
    values: Array
    groups: tuple[Array, ...]  # the same, by cell
    cells: Cells
    terms: list[Term]
    covariates: dict[str, Array]
    backend: str | None


def read(
    data: Any,
    response: Any,
    factor_names: Any,
    block: Any,
    covariates: Any,
    sheet: Any,
    decimal: Any,
    encoding: Any,
) -> Runs:
    responses, names = column_names(response, "response"), column_names(factor_names, "factors")
    if not 2 <= len(names) <= factors.MOST_FACTORS:
        raise ValueError(
            f"factors must name from 2 to {factors.MOST_FACTORS} columns, not {len(names)}"
        )
    wanted = Wanted(
        responses, names, _optional(block, "block"), _optional(covariates, "covariates")
    )
    return _from_table(sources.read(data, wanted, sheet=sheet, encoding=encoding), decimal)


def _optional(value: Any, argument: str) -> list[str]:
    is_none = value is None or (isinstance(value, (list, tuple)) and not value)
    return [] if is_none else column_names(value, argument)


def _from_table(table: Table, decimal: Any) -> Runs:
    if not len(table.factors[0].codes):
        raise ValueError("the data have no rows")
    response = ", ".join(dict.fromkeys(column.name for column in table.responses))
    columns = _read(table, table.responses, decimal, _RESPONSE_CURE)
    covariates = {
        own.name: _read(table, [own], decimal, _COVARIATE_CURE)[0] for own in table.covariates
    }
    grid = np.column_stack(columns) if len(columns) > 1 else columns[0][:, None]
    present = _present(table, grid, response, covariates)
    rows = None if len(columns) == 1 and present.all() else np.nonzero(present)[0]
    values = grid[:, 0] if rows is None else grid[present]
    covariates = {name: own if rows is None else own[rows] for name, own in covariates.items()}
    for name, own in covariates.items():
        if own.min() == own.max():
            raise ValueError(
                f"the covariate {name!r} is constant, so it has no slope: leave it out"
            )

    cells = factors.cells_of(table, rows, values)
    terms = [factors.term_of(table, own, rows, cells) for own in table.terms]
    labels = [response, *cells.factors, *(str(label) for own in cells.levels for label in own)]
    if table.guessed_encoding and not "".join(labels).isascii():
        warn(
            f"the file is not Unicode, and was read as {table.guessed_encoding}; if its labels "
            "look wrong, name its encoding with encoding (--encoding)"
        )
    order = np.argsort(cells.codes.astype(np.int16), kind="stable")  # a radix sort
    groups = tuple(np.split(values[order], np.cumsum(cells.counts)[:-1]))
    summary_rows.check(table, rows, values, cells.codes, groups)
    return Runs(response, values, groups, cells, terms, covariates, table.backend)


def _read(table: Table, columns: list[Measures], decimal: Any, cure: str) -> list[Array]:
    found = numbers.read(table, columns, decimal, cure)
    for column, values in zip(columns, found, strict=True):
        missing_codes.check(table, column.name, values)
    return found


def _present(
    table: Table, grid: Array, response: str, covariates: dict[str, Array]
) -> NDArray[np.bool_]:
    """Which of [row, replicate] are runs."""
    present = ~np.isnan(grid)
    if not present.any():
        raise ValueError(f"every value of the response ({response}) is missing")
    if not present.all():
        one = "row{} with a missing response" if grid.shape[1] == 1 else "missing response{}"
        _warn_of_dropped(table, np.nonzero(~present)[0], one)
    for name, values in covariates.items():
        if (lacking := np.isnan(values) & present.any(axis=1)).any():
            present[lacking] = False
            if not present.any():
                raise ValueError(f"the covariate {name!r} is missing in every run")
            _warn_of_dropped(
                table, np.flatnonzero(lacking), "row{} with a missing covariate", f" ({name!r})"
            )
    return present


def _warn_of_dropped(table: Table, rows: Any, what: str, detail: str = "") -> None:
    plural = "s" * (len(rows) > 1)
    first = f"{'the first ' * len(plural)}at {table.place(int(rows[0]))}"
    warn(f"dropped {len(rows)} {what.format(plural)}{detail}, {first}")
