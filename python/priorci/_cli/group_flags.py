"""The flags of the commands `subgroups` and `groups`."""

from __future__ import annotations

import argparse
from typing import Any

from .outcome_flags import add_outcome
from .shared_flags import add_data, add_file, add_levels, add_output, add_reading, number

_OF_SUBGROUPS = """example: a forest plot of hazard ratios
  priorci subgroups trial.csv --response days --status died --treatment arm \\
      --versus placebo --variables sex age_group stage --plot forest.pdf

Pre-specify the variables: choosing them afterwards voids the coverage."""
_OF_GROUPS = """example: a trial's published table
  priorci groups table.csv --estimate hr --limits lower upper --ratio \\
      --label level --by variable --plot forest.pdf"""


def add_subgroups(commands: Any) -> None:
    """Add the command `subgroups`."""
    parser = commands.add_parser(
        "subgroups",
        help="a treatment's effect in the subgroups of a trial, from its patients",
        description="Prints a treatment's effect at each level of each variable, in the belief\n"
        "that it is the same at all of them.",
        epilog=_OF_SUBGROUPS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_data(parser)
    add = parser.add_argument
    add("--treatment", required=True, metavar="COL", help="the column of the arms")
    add(
        "--variables", required=True, nargs="+", metavar="COL", help="those that make the subgroups"
    )
    add("--versus", metavar="LEVEL", help="the control arm (default: compare all pairs)")
    add(
        "--covariates", nargs="+", metavar="COL", help="columns to adjust for, within each subgroup"
    )
    add(
        "--status",
        metavar="COL",
        help="for survival times: 1 for an event and 0 for censoring, or else the label of --event",
    )
    add_levels(parser)
    add_outcome(parser)
    _add_shared(parser)


def add_groups(commands: Any) -> None:
    """Add the command `groups`."""
    parser = commands.add_parser(
        "groups",
        help="the same from estimates: published subgroups, centres, studies or A/B segments",
        description="Prints intervals for independent estimates, one to a row, in the belief that\n"
        "they are of one effect.",
        epilog=_OF_GROUPS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_file(parser)
    add = parser.add_argument
    add("--estimate", required=True, metavar="COL", help="the column of the estimates")
    errors = parser.add_mutually_exclusive_group(required=True).add_argument
    errors("--se", metavar="COL", help="their standard errors; for ratios, those of the logarithms")
    errors("--limits", nargs=2, metavar=("LOWER", "UPPER"), help="or else their 95%% limits")
    add("--ratio", action="store_true", help="the estimates are ratios, such as hazard ratios")
    add("--label", nargs="+", metavar="COL", help="the columns that name the groups")
    add("--by", nargs="+", metavar="COL", help="columns that tell apart variables, or tests")
    _add_shared(parser)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    """Add the confidence, and the flags for reading and writing."""
    add = parser.add_argument
    add("--confidence", type=number, default=0.95, metavar="P", help="default: 0.95")
    add(
        "--simultaneous",
        action="store_true",
        help="the confidence is for each variable or test as a family",
    )
    add(
        "--max-loss",
        type=number,
        metavar="F",
        help="the cap on what is added to the squared width (default: 0.1)",
    )
    add_reading(parser)
    add_output(parser, ["table", "csv", "json"])
