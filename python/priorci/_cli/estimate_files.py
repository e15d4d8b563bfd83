"""What `priorci estimates` reads: a file of coefficients, their errors, and contrasts of them."""

from __future__ import annotations

import contextlib
import math
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Array
from .._input import NO_SHEETS, FileOptions, is_workbook
from .._input.named_rows import NamedRows, read_named_rows
from .._input.table import position_of
from .._runtime import warn
from .._spelling import fold, listing, split_record, tidy
from .arguments import weight_of

_MOST_LISTED = 40  # coefficients in a message
# What packages call a coefficient's standard error, test statistic or p-value.
_NO_ESTIMATE = re.compile(
    r"b?se|se\(coef\)|(std|standard)\W*err(or)?\.?|[tzp](\W?value)?|pr?\(?>.*"
)


def read_estimates(options: Namespace, content: bytes, matrix: bytes | None) -> dict[str, Any]:
    """The arguments of `from_estimates`, with only the coefficients that the contrasts use."""
    reading = FileOptions(options.sheet, options.decimal, options.encoding)
    if options.sheet is not None and not (is_workbook(content) or is_workbook(matrix or b"")):
        raise ValueError(NO_SHEETS)
    with _naming(options.file):
        table = read_named_rows(content, reading, is_matrix=False)
        columns = [0 if options.estimate is None else position_of(table.headings, options.estimate)]
        columns += [] if options.se is None else [position_of(table.headings, options.se)]
        if columns[1:] == columns[:1]:
            raise ValueError(
                f"{options.se!r} cannot hold both the estimates and their standard errors: name "
                "the estimates' column with --estimate"
            )
        if table.has_names_on_both_axes and options.estimate is None:
            raise ValueError("it is a matrix, such as a covariance, and not a list of estimates")
        if options.estimate is None and _NO_ESTIMATE.fullmatch(fold(table.headings[0])):
            raise ValueError(
                f"its second column is {table.headings[0]!r}: name the estimates' with --estimate"
            )
        numbers = table.numbers(columns, options.decimal)
    asked = {
        flag: [_contrast(text, table.names, flag) for text in getattr(options, flag)]
        for flag in ("target", "prior")
    }
    named = {
        name
        for contrast in (*asked["target"], *asked["prior"])
        for name in ([contrast] if isinstance(contrast, str) else contrast)
    }
    used = {name: at for at, name in enumerate(table.names) if name in named}
    by_name = []
    for column, values in zip(columns, numbers.T, strict=True):
        if lacking := [name for name, at in used.items() if math.isnan(values[at])]:
            raise ValueError(f"{listing(lacking)} has no value under {table.headings[column]!r}")
        by_name.append({name: values[at] for name, at in used.items()})
    if matrix is None:
        return asked | {"estimates": by_name[0], "se": by_name[1]}
    with _naming(options.covariance):
        reading = reading._replace(sheet=None) if is_workbook(content) else reading
        square = read_named_rows(matrix, reading, is_matrix=True)
        covariance = _covariance(square, table.names, list(used), options.decimal)
    return asked | {"estimates": by_name[0], "covariance": covariance}


def _covariance(table: NamedRows, names: list[str], used: list[str], decimal: Any) -> Array:
    if len(table.names) != len(table.headings):
        raise ValueError(
            f"a covariance must be square, with names on both axes, but its rows are "
            f"{listing(table.names, _MOST_LISTED)} and its columns are "
            f"{listing(table.headings, _MOST_LISTED)}"
        )
    if not table.has_names_on_both_axes:
        differences = _differences(("rows", table.names), ("columns", table.headings))
        raise ValueError(f"a covariance must have the same names on both axes, but {differences}")
    values = table.numbers([table.headings.index(name) for name in table.names], decimal)
    # R's vcov keeps the coefficients that its summary drops as aliased.
    rows = dict(zip(table.names, values, strict=True))
    empty = [name for name, row in rows.items() if np.isnan(row).all() and name not in names]
    if set(table.names) - set(empty) != set(names):
        kept = [name for name in table.names if name not in empty]
        differences = _differences(("estimates", names), ("covariance's rows", kept))
        raise ValueError(f"its names must be those of the estimates, but {differences}")
    if empty:
        warn(f"the covariance's rows for {listing(empty)} have no values or estimates: left out")
    order = [table.names.index(name) for name in used]
    part: Array = values[np.ix_(order, order)]
    for i, j in np.argwhere(np.isnan(part)):
        raise ValueError(f"it has no value for {used[i]!r} with {used[j]!r}")
    return part


def _differences(first: tuple[str, list[str]], second: tuple[str, list[str]]) -> str:
    return ", and ".join(
        f"only the {whose} have {listing(extra, _MOST_LISTED)}"
        for (whose, ours), (_, theirs) in ((first, second), (second, first))
        if (extra := [name for name in ours if name not in theirs])
    )


def _contrast(text: str, names: list[str], flag: str) -> str | dict[str, float]:
    """A coefficient's exact name, or else a record of NAME=WEIGHT."""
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
    """There are two files, so a refusal says which."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from None
