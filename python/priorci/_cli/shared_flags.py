"""The flags that several commands have, and how their words become values."""

from __future__ import annotations

import argparse
from typing import TypeVar

from .._report.plots import PLOT_KINDS
from .._spelling import split_record

_T = TypeVar("_T")


def add_file(
    parser: argparse.ArgumentParser,
    contents: str = "CSV, TSV, text, a workbook or Parquet; - for standard input",
) -> None:
    parser.add_argument("file", metavar="FILE", help=contents).required = False  # `parse` finds it


def add_data(parser: argparse.ArgumentParser, needs_response: bool = True) -> None:
    """Add the file of data and its response."""
    add_file(parser)
    add = parser.add_argument
    default = "" if needs_response else " (default: the plan's)"
    add(
        "--response",
        nargs="+",
        metavar="COL",
        help="the response's column, or several that hold replicates side by side" + default,
    )
    add("--each", action="store_true", help="analyse each response column as an outcome of its own")


def add_levels(parser: argparse.ArgumentParser) -> argparse.Action:
    return parser.add_argument(
        "--levels",
        type=named_list,
        action="append",
        metavar="COL=L1,L2,...",
        help="a column's levels, in order and as spelled; once for each column",
    )


def add_reading(parser: argparse.ArgumentParser, is_of_runs: bool = True) -> None:
    """Add the flags that settle how a file is read. A table of coefficients needs fewer."""
    add = parser.add_argument
    if is_of_runs:
        add(
            "--missing",
            nargs="*",
            type=str.strip,
            metavar="VALUE",
            help="numbers or words that stand for a missing value; alone, every number is real",
        )
        add(
            "--hidden-rows",
            choices=["use", "skip"],
            help="what to do with a workbook's hidden or filtered rows",
        )
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--decimal", metavar="MARK", help="the decimal mark, . or , (default: detected)")
    add("--encoding", metavar="NAME", help="a text file's encoding (default: detected)")


def add_tuning(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the confidence and the tuning, and return them."""
    add = parser.add_argument
    return [
        add("--confidence", type=number, default=0.95, metavar="P", help="default: 0.95"),
        add(
            "--lam",
            type=_lam,
            metavar="L",
            help="tunes an optimised spline: a number (smaller gains more and risks more), or "
            "for one rule 'balanced'",
        ),
        add(
            "--max-loss",
            type=number,
            metavar="F",
            help="the most that a wrong belief may add to the squared width: 0.1 is 4.9%% in "
            "width. It costs more in power: a plan shows how much",
        ),
    ]


def add_output(parser: argparse.ArgumentParser, formats: list[str]) -> None:
    """Add the flags for what is printed, and for the files of figures and reports."""
    parser.add_argument("--format", choices=formats, default="table", help="default: table")
    parser.add_argument("--plot", metavar="FILE", help="save a figure, as PNG, PDF or SVG")
    if "csv" in formats:  # Only the commands that give intervals have that format.
        parser.add_argument(
            "--plot-kind",
            choices=PLOT_KINDS,
            help="the means with their observations, both sets of intervals, only the new ones, or "
            "the residuals (default: means for cell means, new for subgroups, and otherwise both)",
        )
        parser.add_argument(
            "--report",
            metavar="FILE",
            help="write the figures, tables and methods for a paper, as one .html or .docx file",
        )


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        hint = ""
        if text.endswith("%") and text[:-1].replace(".", "", 1).isdigit():
            hint = f" as a fraction: {float(text[:-1]) / 100:g} for {text}"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; give one{hint}") from None


def _lam(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def named_list(text: str) -> tuple[str, list[str]]:
    """Return the name and the items in NAME=A,B,C. The list is a record of CSV."""
    name, sign, items = text.partition("=")
    if not (name.strip() and sign and items.strip()):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be a name, =, and a list with commas, such as dose=low,high or "
            "trend=-1,0,1"
        )
    return name.strip(), split_record(items)


def by_name(pairs: list[tuple[str, _T]] | None, flag: str) -> dict[str, _T] | None:
    """Return the values of a flag that is given once for each name, or None if it was not given."""
    names = [name for name, _ in pairs or []]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{flag} is given twice for {twice[0]!r}")
    return dict(pairs) if pairs else None
