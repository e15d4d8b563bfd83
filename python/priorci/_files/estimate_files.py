"""What `priorci estimates` reads: a file of coefficients, their errors, and contrasts of them."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._phrases import listing
from .._runtime import warn
from .._spelling import split_record, tidy, weight_of
from . import NO_SHEETS, FileOptions, is_workbook
from .coefficient_table import CoefficientTable
from .named_rows import NamedRows, read_grid
from .table import position_of

_MOST_LISTED = 40  # coefficients in a message
Contrast = str | dict[str, float]  # a coefficient's name, or weights by name


class EstimateOptions(NamedTuple):
    """The flags of `priorci estimates` that bear on reading its files."""

    file: str
    covariance: str
    target: list[str]
    prior: list[str]
    estimate: str | None
    se: str | None
    df: float | None
    clusters: float | None
    trust_covariance: bool
    sheet: str | None
    decimal: str | None
    encoding: str | None


def read_estimates(
    options: EstimateOptions, content: bytes, matrix: bytes | None
) -> tuple[dict[str, Any], list[str]]:
    """Return the arguments of `from_estimates`, and notes for the report on how they were read.

    `content` is the file of estimates, and `matrix` that of their covariance, if there is one. The
    arguments have only the coefficients that the contrasts use.
    """
    reading = FileOptions(options.sheet, options.decimal, options.encoding)
    if options.sheet is not None and not (is_workbook(content) or is_workbook(matrix or b"")):
        raise ValueError(NO_SHEETS)
    with _naming(options.file):
        grid = read_grid(content, reading, is_matrix=False)
        table = grid.named_rows(lambda rows: _has_the_contrasts(options, rows.names))
        if table.has_names_on_both_axes and options.estimate is None:
            raise ValueError("it is a matrix, such as a covariance, and not a list of estimates")
        coefficients = CoefficientTable(table, options.estimate, options.decimal)
        columns = [coefficients.column]
        if options.se is not None:
            _refuse_one_column_for_both(table, options.se, coefficients.column)
            columns.append(position_of(table.headings, options.se))
        numbers = table.numbers(columns, options.decimal)
    arguments: dict[str, Any] = dict(_contrasts(options, table.names))
    used = _used_rows([*arguments["target"], *arguments["prior"]], table.names)
    for argument, column, values in zip(("estimates", "se"), columns, numbers.T, strict=False):
        if lacking := [name for name, row in used.items() if math.isnan(values[row])]:
            raise ValueError(f"{listing(lacking)} has no value under {table.headings[column]!r}")
        arguments[argument] = {name: values[row] for name, row in used.items()}

    estimates = numbers[:, 0]
    errors = numbers[:, -1]
    notes = [coefficients.source()]
    if matrix is not None:
        with _naming(options.covariance):
            reading = dataclasses.replace(reading, sheet=None) if is_workbook(content) else reading
            square = read_grid(matrix, reading, is_matrix=True).named_rows(_is_matrix)
            covariance = _Covariance(square, options.decimal)
            arguments["covariance"] = covariance.of(list(used))
        notes += covariance.notes(table.names)
        errors = covariance.standard_errors(table.names)
    with _naming(options.file):
        coefficients.refuse_ratios(estimates, errors)
    if doubt := coefficients.doubt_of_estimates(estimates):
        if options.estimate is None:
            raise ValueError(f"{doubt}: name the estimates with --estimate, even if they are these")
        warn(doubt)
    if matrix is not None:
        targets = _used_rows(arguments["target"], table.names).values()
        if doubt := coefficients.doubt_of_errors(estimates, errors, targets) or covariance.doubt():
            if not options.trust_covariance:
                raise ValueError(
                    f"{doubt}. Check that it is the covariance of this fit. If it is, as a robust "
                    "one may be, give --trust-covariance"
                )
            notes.append(f"The covariance was trusted, though {doubt}.")
    if options.df is not None:
        arguments["df"] = options.df
    elif options.clusters is None and coefficients.shows_t_tests():
        df = arguments["df"] = coefficients.degrees_of_freedom(estimates, list(used.values()))
        notes.append(f"The {df:g} df are those of the table's t tests.")
    return arguments, notes


def _refuse_one_column_for_both(table: NamedRows, heading: str, of_estimates: int) -> None:
    if position_of(table.headings, heading) == of_estimates:
        raise ValueError(
            f"{heading!r} cannot hold both the estimates and their standard errors: name the "
            "estimates' column with --estimate"
        )


def _contrasts(options: EstimateOptions, names: list[str]) -> dict[str, list[Contrast]]:
    """Return the contrasts that --target and --prior give, under those names."""
    return {
        flag: [_contrast(text, names, flag) for text in getattr(options, flag)]
        for flag in ("target", "prior")
    }


def _has_the_contrasts(options: EstimateOptions, names: list[str]) -> bool:
    try:
        _contrasts(options, names)
    except ValueError:
        return False
    return True


def _used_rows(contrasts: list[Contrast], names: list[str]) -> dict[str, int]:
    """Return the row of each coefficient that the contrasts name, in the table's order."""
    named: set[str] = set()
    for contrast in contrasts:
        named.update([contrast] if isinstance(contrast, str) else contrast)
    return {name: row for row, name in enumerate(names) if name in named}


def _is_matrix(table: NamedRows) -> bool:
    return table.has_names_on_both_axes and not table.is_transposed


class _Covariance:
    """A covariance matrix from a file, which may hold only one triangle of it."""

    def __init__(self, table: NamedRows, decimal: Any) -> None:
        """Read the matrix, and fill in a triangle that is blank or all zeros from the other one."""
        if not table.has_names_on_both_axes:
            raise ValueError(_why_no_matrix(table))
        self._names = table.names
        values = table.numbers([position_of(table.headings, name) for name in table.names], decimal)
        self._is_mirrored = False
        for triangle in (np.triu_indices(len(values), 1), np.tril_indices(len(values), -1)):
            is_absent = not np.nan_to_num(values[triangle]).any()
            is_blank = np.isnan(values[triangle]).all() and not np.isnan(values.T[triangle]).all()
            if is_absent and (is_blank or np.nan_to_num(values.T[triangle]).any()):
                values[triangle] = values.T[triangle]
                self._is_mirrored = True
        self._values = values

    def doubt(self) -> str | None:
        """Return a clause on why the matrix may not be a covariance, or None if nothing says so."""
        if len(self._values) > 1 and (np.diag(self._values) == 1).all():
            return "every variance in the covariance is 1, as in a matrix of correlations"
        return None

    def of(self, used: list[str]) -> Array:
        """Return the covariance of those coefficients."""
        if lacking := [name for name in used if name not in self._names]:
            raise ValueError(
                f"the contrasts use {listing(lacking)}, which only the estimates have: its names "
                f"are {listing(self._names, _MOST_LISTED)}"
            )
        order = [self._names.index(name) for name in used]
        part: Array = self._values[np.ix_(order, order)]
        for i, j in np.argwhere(np.isnan(part)):
            raise ValueError(f"it has no value for {used[i]!r} with {used[j]!r}")
        return part

    def standard_errors(self, names: list[str]) -> Array:
        """Return each named coefficient's standard error, or NaN if the matrix gives it none."""
        variances = dict(zip(self._names, np.diag(self._values), strict=True))
        known = np.array([variances.get(name, np.nan) for name in names])
        return np.sqrt(np.where(known > 0, known, np.nan))

    def notes(self, of_estimates: list[str]) -> list[str]:
        """Return sentences on what was filled in, and on the names that only one file has."""
        notes = []
        if self._is_mirrored:
            notes.append("The covariance holds one triangle, which was mirrored.")
        if differences := _differences(
            ("estimates", of_estimates), ("covariance's rows", self._names)
        ):
            notes.append(f"Passed over, as no contrast uses them: {differences}.")
        return notes


def _why_no_matrix(table: NamedRows) -> str:
    if len(table.names) != len(table.headings):
        return (
            f"a covariance must be square, with names on both axes, but its rows are "
            f"{listing(table.names, _MOST_LISTED)} and its columns are "
            f"{listing(table.headings, _MOST_LISTED)}"
        )
    differences = _differences(("rows", table.names), ("columns", table.headings))
    return f"a covariance must have the same names on both axes, but {differences}"


def _differences(first: tuple[str, list[str]], second: tuple[str, list[str]]) -> str:
    """Return a phrase on the names that only one of two named lists has, or empty text."""
    return ", and ".join(
        f"only the {whose} have {listing(extra, _MOST_LISTED)}"
        for (whose, ours), (_, theirs) in ((first, second), (second, first))
        if (extra := [name for name in ours if name not in theirs])
    )


def _contrast(text: str, names: list[str], flag: str) -> Contrast:
    """Return the contrast in the text: an exact name, or a record of NAME=WEIGHT."""
    if tidy(text) in names:
        return tidy(text)
    weights: dict[str, float] = {}
    for field in split_record(text) or [text]:
        name, sign, weight = map(tidy, field.rpartition("="))
        if not sign or name not in names:
            raise ValueError(
                f"--{flag} needs a coefficient's exact name, or weights as in a=1,b=-1, but "
                + (
                    f"{field!r} has no weight"
                    if field in names
                    else f"there is no {name or field!r}"
                )
                + f". The coefficients are {listing(names, _MOST_LISTED)}"
            )
        if name in weights:
            raise ValueError(f"--{flag} gives {name!r} two weights in {text.strip()!r}")
        weights[name] = weight_of(weight, name)
    return weights


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    """Make any refusal within this name that file, since the command reads two."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from None
