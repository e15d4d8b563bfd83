"""The flags that say what kind of response an experiment has."""

from __future__ import annotations

import argparse

from .._design.outcomes import KINDS, Normal, Outcome


def add_outcome(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the flags of the outcome, and return them."""
    add = parser.add_argument_group("the kind of response").add_argument
    return [
        add("--outcome", choices=list(KINDS), help="default: normal"),
        add(
            "--variance-by",
            metavar="TERM",
            help="a variance for each level of this column; A:B for combinations",
        ),
    ]


def outcome_of(options: argparse.Namespace) -> Outcome:
    """Return the outcome that those flags describe."""
    return Normal(variance_by=options.variance_by)
