"""The commands' options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

_OWN_RULES = "Where each estimate gets its own rule, --lam is 0.02 and --max-loss 0.1 by default."
_WARNING = "Choose the options before seeing the data: choosing afterwards voids the coverage."


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"priorci: error: {message}\nSee '{self.prog} --help'.\n")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        hint = " as a fraction: 0.95 for 95%" if text.endswith("%") else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a number; give one{hint}") from None


def _lam(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = build()
    options = parser.parse_args(argv)
    if not options.version and options.command is None:
        parser.error("choose a command: cell-means, compare or optimize")
    if getattr(options, "file", "") is None:
        if len(options.block or []) != 2:
            parser.error("the following arguments are required: FILE (put it before the options)")
        options.file = options.block.pop()  # "--block COL FILE", which takes both as terms
    return options


def build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="priorci",
        description="Confidence intervals that use uncertain prior information and keep their "
        "coverage.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version, instruction set and threads"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    _add_cell_means(commands)
    _add_compare(commands)
    _add_optimize(commands)
    return parser


def _add_cell_means(commands: Any) -> None:
    parser = _add_analysis(
        commands, "cell-means", "intervals for the cell means of a factorial experiment"
    )
    _add_experiment(parser)
    parser.add_argument(
        "--rule", metavar="FILE", help="a rule saved by optimize (two-level factors only)"
    )


def _add_compare(commands: Any) -> None:
    parser = _add_analysis(
        commands, "compare", "intervals for the differences between one factor's levels"
    )
    parser.add_argument(
        "--of", required=True, metavar="COL", help="the factor whose levels are compared"
    )
    parser.add_argument(
        "--versus", metavar="LEVEL", help="the control (default: compare all pairs)"
    )
    _add_experiment(parser)


def _add_analysis(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"Prints {summary}.", epilog=f"{_OWN_RULES} {_WARNING}"
    )
    add = parser.add_argument
    file = add(
        "file", metavar="FILE", help="CSV, TSV, aligned text or a workbook; - for standard input"
    )
    file.required = False  # `parse` looks for it
    add(
        "--response",
        nargs="+",
        required=True,
        metavar="COL",
        help="the response's column, or several that hold replicates side by side",
    )
    add("--factors", nargs="+", required=True, metavar="COL", help="two or more columns")
    return parser


def _add_experiment(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--prior",
        metavar="A:B",
        help="the effect believed zero, several joined by +, or 'interactions' (default: the "
        "highest interaction)",
    )
    add("--block", nargs="+", metavar="TERM", help="columns of blocks; A:B for combinations")
    add("--covariates", nargs="+", metavar="COL", help="numeric columns to adjust for")
    add("--individual", action="store_true", help="the confidence is for each interval, not all")
    add("--sigma", type=_number, metavar="S", help="one run's standard deviation, from other data")
    add("--df", type=_number, metavar="M", help="the degrees of freedom of --sigma (default: inf)")
    _add_tuning(parser)
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--decimal", metavar="MARK", help="the decimal mark, . or , (default: detected)")
    add("--encoding", metavar="NAME", help="a text file's encoding (default: detected)")
    _add_output(parser, ["table", "csv", "json"])


def _add_optimize(commands: Any) -> None:
    summary = "the best rule for a design, and what it gains and costs"
    parser = commands.add_parser(
        "optimize", help=summary, description=f"Finds {summary}.", epilog=_WARNING
    )
    design = parser.add_mutually_exclusive_group(required=True)
    design.add_argument(
        "--replicates",
        nargs="+",
        type=_number,
        metavar="N",
        help="the runs in every cell, or a count for each of 4, 8, 16 or 32 cells",
    )
    design.add_argument(
        "--rho", type=_number, help="instead, one regression contrast with this correlation"
    )
    add = parser.add_argument
    add("--factors", type=_number, metavar="K", help="the number of factors (default: 2)")
    add(
        "--df",
        type=_number,
        metavar="M",
        help="sigma's degrees of freedom, or inf if it is known (default: runs less cells)",
    )
    _add_tuning(parser)
    add(
        "--r",
        type=_number,
        help="the t from which they are standard (default: 6 + 8/df; capped, twice)",
    )
    add(
        "--knots",
        nargs="+",
        type=_number,
        metavar="K",
        help="a count (default: 7; capped, 11), or positions",
    )
    add("--method", choices=["trust-constr", "slsqp"], default="trust-constr", help="the solver")
    add("--output", metavar="FILE", help="save the rule as JSON")
    _add_output(parser, ["table", "json"])


def _add_tuning(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confidence", type=_number, default=0.95, metavar="P", help="default: 0.95"
    )
    parser.add_argument(
        "--lam",
        type=_lam,
        metavar="L",
        help="a number (smaller gains more and risks more), or 'balanced'",
    )
    parser.add_argument(
        "--max-loss",
        type=_number,
        metavar="F",
        help="the most that a wrong belief may cost: 0.05 is 5%% more runs. With --lam 0.02 as "
        "well, the rule is capped, and gains far more",
    )


def _add_output(parser: argparse.ArgumentParser, formats: list[str]) -> None:
    parser.add_argument("--format", choices=formats, default="table", help="default: table")
    parser.add_argument("--plot", metavar="FILE", help="save a figure, as PNG, PDF or SVG")
