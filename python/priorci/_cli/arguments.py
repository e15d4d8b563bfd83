"""The commands' options, and turning their words into the values that the analyses take."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._data.wide import GROUPS_IN_COLUMNS
from .._spelling import weight_of
from .group_flags import add_groups, add_subgroups
from .outcome_flags import add_outcome
from .shared_flags import (
    add_data,
    add_file,
    add_levels,
    add_output,
    add_reading,
    add_tuning,
    named_list,
    number,
)

_OWN_RULES = "Where each estimate gets its own rule, --max-loss is 0.1 by default."
_WARNING = "Choose the options before seeing the data: choosing afterwards voids the coverage."
_FORMULA = "in place of --response and --factors, as in 'y ~ a * b + C(day) + (1 | day:a)'"
_TAKE_A_NAME = (
    "--of",
    "--versus",
    "--prior",
    "--pool",
    "--contrast",
    "--levels",
    "--sheet",
    "--event",
)
_TAKE_CONTRASTS = ("--target", "--prior", "--value")
_ESTIMATES_EXAMPLE = """example: a treatment's effect, believing that it does not interact with sex
  in R: write.csv(coef(summary(fit)), "coef.csv"); write.csv(vcov(fit), "vcov.csv")
  priorci estimates coef.csv --covariance vcov.csv --target drug --prior drug:sexM

Choose the options before seeing the data: choosing afterwards voids the coverage."""
_PLAN_EXAMPLE = """example: a 2x3 in four blocks, with two fertilisers against a control
  priorci plan --levels variety=early,late --levels fertiliser=none,compost,nitrate \\
      --replicates 4 --block field --of fertiliser --versus none \\
      --sd 1.5 --difference 3 --response yield \\
      --output plan.json --run-sheet runs.csv --seed 7
  (run it, and fill in the yields in runs.csv)
  priorci analyse runs.csv --plan plan.json"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"priorci: error: {message}\nSee '{self.prog} --help'.\n")


class _StoreOnce(argparse.Action):
    """Stores a flag's value. If the flag is repeated, lists add up, and two values are refused."""

    def __call__(
        self, parser: argparse.ArgumentParser, options: Any, values: Any, flag: str | None = None
    ) -> None:
        given = vars(options).setdefault("given_flags", set())
        if flag is not None and flag in given:
            earlier = getattr(options, self.dest)
            if self.nargs in ("+", "*"):
                values = [*earlier, *values]
            elif values != earlier:
                parser.error(f"{flag} is given twice, as {earlier} and as {values}: give it once")
        given.add(flag)
        setattr(options, self.dest, values)


class _Fixed(argparse.Action):
    """An option of the other commands that a plan has already settled."""

    def __call__(self, parser: argparse.ArgumentParser, *arguments: Any) -> NoReturn:
        parser.error(
            f"{arguments[2]} would change what the plan fixed, and so void its coverage: leave it "
            "out. Before the data, make another plan with it"
        )


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the options in those words, or exit with a message."""
    parser = build()
    options = parser.parse_args(_with_signed_values(sys.argv[1:] if argv is None else argv))
    if not options.version and options.command is None:
        parser.error(
            "choose a command: plan, analyse, cell-means, compare, subgroups, groups, estimates "
            "or optimize"
        )
    if options.command != "plan" and getattr(options, "file", "") is None:
        parser.error("the following arguments are required: FILE (put it before the options)")
    if getattr(options, "formula", None):
        if (
            options.factors
            or "~" not in options.formula
            or (options.response and options.command != "plan")
        ):
            parser.error("--formula needs a ~, and takes the place of --response and --factors")
        setattr(options, "factors" if options.command == "plan" else "response", options.formula)
    elif options.command in ("compare", "cell-means") and not (
        options.response and options.factors
    ):
        hint = f". {GROUPS_IN_COLUMNS}" * (len(options.response or ()) > 1)
        parser.error(
            "the following arguments are required: --response, --factors (or --formula)"
            + hint.replace("`wide`", "--wide")
        )
    if options.command == "subgroups" and not options.response:
        parser.error("the following arguments are required: --response")
    if getattr(options, "plot_kind", None) and options.plot is None:
        parser.error("--plot-kind says what --plot draws, so give --plot FILE with it")
    if getattr(options, "by", None) and options.plot is not None and options.command != "groups":
        parser.error("--plot draws one experiment, so it does not go with --by")
    if getattr(options, "each", None):
        if not isinstance(options.response, list) or getattr(options, "wide", None):
            parser.error(
                "--each needs the outcomes' columns in --response, and no --formula or --wide"
            )
        if options.plot is not None and len(options.response) > 1:
            parser.error("--plot draws one outcome: for the figures of all, give --report FILE")
    return options


def _with_signed_values(words: Sequence[str]) -> list[str]:
    """Return the words, with each value that starts with "-" marked so that argparse accepts it."""
    joined: list[str] = []
    flag = ""
    for word in words:
        is_signed = word.startswith("-") and not word.startswith("--") and word != "-h"
        flag = word if word.startswith("--") else flag
        takes_list = joined[:1] == ["estimates"] and flag in _TAKE_CONTRASTS
        if is_signed and (takes_list or flag in ("--expected", "--missing")):
            joined.append(f" {word}")
        elif is_signed and joined and joined[-1] in _TAKE_A_NAME:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def build() -> argparse.ArgumentParser:
    """Return the parser for all the commands."""
    parser = _Parser(
        prog="priorci",
        description="Confidence intervals that use uncertain prior information and keep their "
        "coverage. Before an experiment use plan, and afterwards analyse. cell-means and compare "
        "do both at once. For a trial's forest plot use subgroups, or groups for a table of "
        "effects. For a model that another program has fitted, use estimates.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version, instruction set and threads"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    _add_analyse(commands, _add_plan(commands))
    means = _add_analysis(
        commands, "cell-means", "intervals for the cell means of a factorial experiment"
    )
    _add_experiment(means, ["table", "csv", "json"])
    _add_rule(means)
    compare = _add_analysis(
        commands, "compare", "intervals for the differences between a factor's levels"
    )
    _add_comparisons(compare, is_required=True)
    _add_experiment(compare, ["table", "csv", "json"])
    add_subgroups(commands)
    add_groups(commands)
    _add_estimates(commands)
    _add_optimize(commands)
    actions = (action for command in commands.choices.values() for action in command._actions)
    parser.set_defaults(all_flags=[flag for action in actions for flag in action.option_strings])
    return parser


def _add_plan(commands: Any) -> list[str]:
    """Add the command `plan`, and return the flags that settle a plan."""
    parser: argparse.ArgumentParser = commands.add_parser(
        "plan",
        help="before the data: size an experiment, see its price, and file the plan",
        description="Plans an experiment from its levels and replicates, or from a FILE of its\n"
        "runs. With --of the plan is for comparisons, and otherwise for means.",
        epilog=_PLAN_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="the runs, one on each row; it needs no response")
    add("--response", nargs="+", metavar="COL", help="the column that the analysis will be of")
    settling = [
        add("--formula", metavar="TEXT", help=_FORMULA),
        add(
            "--factors",
            nargs="+",
            metavar="COL",
            help="two or more columns (default: those of --levels)",
        ),
        add(
            "--replicates",
            type=number,
            metavar="N",
            help="with --levels in place of FILE: the runs in every cell. --block NAME makes each "
            "replicate a block, and --random NAME:A gives each its whole plots of A",
        ),
        *_add_comparisons(parser, is_required=False),
        *_add_experiment(parser, ["table", "json"]),
        _add_rule(parser),
    ]
    add = parser.add_argument_group("how many replicates are needed").add_argument
    add(
        "--sd",
        type=number,
        metavar="S",
        help="one run's standard deviation, as you expect it (--sigma is for one that is known)",
    )
    add(
        "--difference",
        type=number,
        metavar="D",
        help="the difference to detect; for a ratio or an odds ratio, its logarithm",
    )
    add("--power", type=number, metavar="P", help="the chance of detecting it (default: 0.8)")
    add(
        "--half-width",
        type=number,
        metavar="H",
        help="or else, the expected half-width to reach",
    )
    add = parser.add_argument_group("files to write").add_argument
    add(
        "--output",
        metavar="FILE",
        help="the plan, as JSON, for the protocol and for priorci analyse",
    )
    add("--overwrite", action="store_true", help="let --output replace a different plan")
    add(
        "--run-sheet",
        metavar="FILE",
        help="with --replicates: a new CSV of the runs, to add the responses to",
    )
    add("--seed", type=number, metavar="N", help="puts the run sheet in a random order")
    add("--export", metavar="FILE", help="the plan for C, C++ and Cython")
    return [flag for action in settling for flag in action.option_strings]


def _add_analyse(commands: Any, settled: list[str]) -> None:
    """Add the command `analyse`, which refuses the flags that a plan has `settled`."""
    summary = "after the data: the intervals that a filed plan asks for"
    parser = commands.add_parser(
        "analyse",
        aliases=["analyze"],
        help=summary,
        description="Prints the intervals that a plan from 'priorci plan --output' asks for.",
        epilog="Leave a lost run's response empty, or delete its row. The rules are then made for "
        "the runs that remain, which is valid if the responses had no part in the loss.",
    )
    add_data(parser, needs_response=False)
    parser.add_argument("--plan", required=True, metavar="FILE", help="the saved plan")
    add_reading(parser)
    add_output(parser, ["table", "csv", "json"])
    parser.add_argument(*settled, dest="fixed", action=_Fixed, nargs="*", help=argparse.SUPPRESS)


def _add_analysis(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    """Add a command that plans and analyses at once, with its data and factors, and return it."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"Prints {summary}.", epilog=f"{_OWN_RULES} {_WARNING}"
    )
    add_data(parser)
    parser.add_argument("--factors", nargs="+", metavar="COL", help="two or more columns")
    parser.add_argument("--formula", metavar="TEXT", help=_FORMULA)
    parser.add_argument(
        "--wide",
        metavar="NAME",
        help="the response columns are the levels of a new factor NAME, and a row is a subject",
    )
    parser.add_argument(
        "--by",
        nargs="+",
        metavar="COL",
        help="columns that tell apart many experiments in one table",
    )
    return parser


def _add_rule(parser: argparse.ArgumentParser) -> argparse.Action:
    return parser.add_argument(
        "--rule", metavar="FILE", help="a rule saved by optimize (means of two-level factors only)"
    )


def _add_comparisons(parser: argparse.ArgumentParser, is_required: bool) -> list[argparse.Action]:
    """Add the flags that say what is compared, and return them."""
    add = parser.add_argument
    return [
        add(
            "--of",
            required=is_required,
            metavar="COL",
            help="the factor whose levels are compared; A:B for combinations",
        ),
        add(
            "--versus",
            metavar="LEVEL",
            help="the control; L1,L2 for A:B (default: compare all pairs)",
        ),
        add(
            "--contrast",
            type=_contrast,
            action="append",
            metavar="NAME=W1,W2,...",
            help="in place of pairs: weights that sum to 0, in the levels' order; once for each",
        ),
        add(
            "--within",
            action="store_true",
            help="the confidence is for each combination of the other factors, as a family",
        ),
    ]


def _add_experiment(parser: argparse.ArgumentParser, formats: list[str]) -> list[argparse.Action]:
    """Add the flags that every analysis of an experiment has, and return those that settle it."""
    add = parser.add_argument
    settling = [
        add(
            "--prior",
            metavar="A:B",
            help="the effect believed zero, several joined by +, or 'interactions' (default: the "
            "highest interaction)",
        ),
        add_levels(parser),
        add("--block", nargs="+", metavar="TERM", help="columns of blocks; A:B for combinations"),
        add(
            "--random",
            nargs="+",
            type=_random_term,
            metavar="TERM",
            help="whole plots, animals or clusters, written as blocks are. For a plan, TERM=0.8 "
            "expects that standard deviation, as a multiple of one run's (default: 1)",
        ),
        add("--covariates", nargs="+", metavar="COL", help="numeric columns to adjust for"),
        add(
            "--average",
            nargs="+",
            metavar="COL",
            help="factors to average over, for marginal means or main effects",
        ),
        add(
            "--unit",
            nargs="+",
            metavar="COL",
            help="the animal or plot, whose rows are averaged into one run; A:B for combinations",
        ),
        add(
            "--pool",
            metavar="A:B:C",
            help=(
                "interactions taken as zero for certain, to estimate the error; or K for all "
                "of K or more factors"
            ),
        ),
        add("--incomplete", action="store_true", help="allow empty cells"),
        add(
            "--log",
            action="store_true",
            help="analyse logarithms, and report geometric means or ratios",
        ),
        add(
            "--individual", action="store_true", help="the confidence is for each interval, not all"
        ),
        add(
            "--sigma",
            type=number,
            metavar="S",
            help="one run's standard deviation, from other data",
        ),
        add(
            "--df",
            type=number,
            metavar="M",
            help="the degrees of freedom of --sigma (default: inf)",
        ),
        *add_tuning(parser),
        *add_outcome(parser),
    ]
    add_reading(parser)
    add_output(parser, formats)
    return settling


def _add_estimates(commands: Any) -> None:
    """Add the command `estimates`."""
    parser = commands.add_parser(
        "estimates",
        help="intervals from the coefficients that R, Stata or another program gave",
        description="Prints intervals for contrasts of estimates that are already made.\n"
        "A contrast is a coefficient's exact name, or weights such as iv=1,ols=-1.",
        epilog=_ESTIMATES_EXAMPLE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_file(parser, "headings, then each coefficient's name and estimate")
    add = parser.add_argument
    errors = parser.add_mutually_exclusive_group(required=True).add_argument
    errors("--covariance", metavar="FILE", help="their covariance, with names on both axes")
    errors("--se", metavar="COL", help="or their standard errors, only if they are independent")
    contrasts = {"nargs": "+", "action": "extend", "required": True, "metavar": "T"}
    add("--target", **contrasts, help="the contrasts to estimate")
    add("--prior", **contrasts, help="the contrasts that are each believed to be 0, or --value")
    add(
        "--estimate",
        metavar="COL",
        help="the estimates' column (default: by its heading, or else the second)",
    )
    add(
        "--value",
        nargs="+",
        action="extend",
        type=number,
        metavar="V",
        help="one for all of --prior, or one for each (default: 0)",
    )
    add(
        "--df",
        type=number,
        metavar="M",
        help="of the errors (default: what the table's t tests show, --clusters less 1, or inf)",
    )
    add("--clusters", type=number, metavar="N", help="their number, if the errors are clustered")
    add("--simultaneous", action="store_true", help="the confidence is for all targets together")
    add("--exp", action="store_true", help="exponentiate, as for odds ratios or hazard ratios")
    add(
        "--trust-covariance",
        action="store_true",
        help="use the covariance even if the table's standard errors differ, as robust ones do",
    )
    add_tuning(parser)
    add_reading(parser, is_of_runs=False)
    add_output(parser, ["table", "csv", "json"])


def _add_optimize(commands: Any) -> None:
    """Add the command `optimize`."""
    summary = "the best rule for a design, and what it gains and costs"
    parser = commands.add_parser(
        "optimize", help=summary, description=f"Finds {summary}.", epilog=_WARNING
    )
    design = parser.add_mutually_exclusive_group(required=True)
    design.add_argument(
        "--replicates",
        nargs="+",
        type=number,
        metavar="N",
        help="the runs in every cell, or a count for each of 4, 8, 16 or 32 cells",
    )
    design.add_argument(
        "--rho", type=number, help="instead, one regression contrast with this correlation"
    )
    add = parser.add_argument
    add("--factors", type=number, metavar="K", help="the number of factors (default: 2)")
    add(
        "--df",
        type=number,
        metavar="M",
        help="sigma's degrees of freedom, or inf if it is known (default: runs less cells)",
    )
    add_tuning(parser)
    add(
        "--r",
        type=number,
        help="the t from which they are standard (default: 6 + 8/df; capped, twice)",
    )
    add(
        "--knots",
        nargs="+",
        type=number,
        metavar="K",
        help="a count (default: 7; capped, 11), or positions",
    )
    add("--method", choices=["trust-constr", "slsqp"], default="trust-constr", help="the solver")
    add("--output", metavar="FILE", help="save the rule as JSON")
    add_output(parser, ["table", "json"])


def _random_term(text: str) -> tuple[str, float]:
    """Return the term and the standard deviation in TERM=SD, which is 1 by default.

    A column's name may hold "=", so only a number after the last one counts.
    """
    term, _, sd = text.rpartition("=")
    try:
        return (term, float(sd)) if term else (text, 1.0)
    except ValueError:
        return text, 1.0


def _contrast(text: str) -> tuple[str, list[float]]:
    name, items = named_list(text)
    try:
        return name, [weight_of(item, name) for item in items]
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
