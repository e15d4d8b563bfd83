"""The commands' options, and turning their words into the values that the analyses take."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn, TypeVar

from .._report.plots import PLOT_KINDS
from .._spelling import split_record, weight_of
from .outcome_flags import add_outcome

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

_T = TypeVar("_T")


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
        parser.error("choose a command: plan, analyse, cell-means, compare, estimates or optimize")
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
        parser.error("the following arguments are required: --response, --factors (or --formula)")
    if getattr(options, "plot_kind", None) and options.plot is None:
        parser.error("--plot-kind says what --plot draws, so give --plot FILE with it")
    if getattr(options, "by", None) and options.plot is not None:
        parser.error("--plot draws one experiment, so it does not go with --by")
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
        "do both at once. For a model that another program has fitted, use estimates.",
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
            type=_number,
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
        type=_number,
        metavar="S",
        help="one run's standard deviation, as you expect it (--sigma is for one that is known)",
    )
    add(
        "--difference",
        type=_number,
        metavar="D",
        help="the difference to detect; for a ratio or an odds ratio, its logarithm",
    )
    add("--power", type=_number, metavar="P", help="the chance of detecting it (default: 0.8)")
    add(
        "--half-width",
        type=_number,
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
    add("--seed", type=_number, metavar="N", help="puts the run sheet in a random order")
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
    _add_data(parser, needs_response=False)
    parser.add_argument("--plan", required=True, metavar="FILE", help="the saved plan")
    _add_reading(parser)
    _add_output(parser, ["table", "csv", "json"])
    parser.add_argument(*settled, dest="fixed", action=_Fixed, nargs="*", help=argparse.SUPPRESS)


def _add_analysis(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    """Add a command that plans and analyses at once, with its data and factors, and return it."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=f"Prints {summary}.", epilog=f"{_OWN_RULES} {_WARNING}"
    )
    _add_data(parser)
    parser.add_argument("--factors", nargs="+", metavar="COL", help="two or more columns")
    parser.add_argument("--formula", metavar="TEXT", help=_FORMULA)
    parser.add_argument(
        "--by",
        nargs="+",
        metavar="COL",
        help="columns that tell apart many experiments in one table",
    )
    return parser


def _add_data(parser: argparse.ArgumentParser, needs_response: bool = True) -> None:
    """Add the file of data and its response."""
    add = parser.add_argument
    file = add(
        "file", metavar="FILE", help="CSV, TSV, text, a workbook or Parquet; - for standard input"
    )
    file.required = False  # `parse` looks for it
    default = "" if needs_response else " (default: the plan's)"
    add(
        "--response",
        nargs="+",
        metavar="COL",
        help="the response's column, or several that hold replicates side by side" + default,
    )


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
        add(
            "--levels",
            type=_named_list,
            action="append",
            metavar="COL=L1,L2,...",
            help="a column's levels, in order and as spelled; once for each column",
        ),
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
            type=_number,
            metavar="S",
            help="one run's standard deviation, from other data",
        ),
        add(
            "--df",
            type=_number,
            metavar="M",
            help="the degrees of freedom of --sigma (default: inf)",
        ),
        *_add_tuning(parser),
        *add_outcome(parser),
    ]
    _add_reading(parser)
    _add_output(parser, formats)
    return settling


def _add_reading(parser: argparse.ArgumentParser, is_of_runs: bool = True) -> None:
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
    add = parser.add_argument
    file = add("file", metavar="FILE", help="headings, then each coefficient's name and estimate")
    file.required = False  # `parse` looks for it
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
        type=_number,
        metavar="V",
        help="one for all of --prior, or one for each (default: 0)",
    )
    add(
        "--df",
        type=_number,
        metavar="M",
        help="of the errors (default: what the table's t tests show, --clusters less 1, or inf)",
    )
    add("--clusters", type=_number, metavar="N", help="their number, if the errors are clustered")
    add("--simultaneous", action="store_true", help="the confidence is for all targets together")
    add("--exp", action="store_true", help="exponentiate, as for odds ratios or hazard ratios")
    add(
        "--trust-covariance",
        action="store_true",
        help="use the covariance even if the table's standard errors differ, as robust ones do",
    )
    _add_tuning(parser)
    _add_reading(parser, is_of_runs=False)
    _add_output(parser, ["table", "csv", "json"])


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


def _add_tuning(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """Add the confidence and the tuning, and return them."""
    add = parser.add_argument
    return [
        add("--confidence", type=_number, default=0.95, metavar="P", help="default: 0.95"),
        add(
            "--lam",
            type=_lam,
            metavar="L",
            help="tunes an optimised spline: a number (smaller gains more and risks more), or "
            "for one rule 'balanced'",
        ),
        add(
            "--max-loss",
            type=_number,
            metavar="F",
            help="the most that a wrong belief may add to the squared width: 0.1 is 4.9%% in "
            "width. It costs more in power: a plan shows how much",
        ),
    ]


def _add_output(parser: argparse.ArgumentParser, formats: list[str]) -> None:
    parser.add_argument("--format", choices=formats, default="table", help="default: table")
    parser.add_argument("--plot", metavar="FILE", help="save a figure, as PNG, PDF or SVG")
    if "csv" in formats:  # Only the commands that give intervals have that format.
        parser.add_argument(
            "--plot-kind",
            choices=PLOT_KINDS,
            help="both sets of intervals (the default), only the new ones, or the residuals",
        )


def _number(text: str) -> float:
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


def _random_term(text: str) -> tuple[str, float]:
    """Return the term and the standard deviation in TERM=SD, which is 1 by default.

    A column's name may hold "=", so only a number after the last one counts.
    """
    term, _, sd = text.rpartition("=")
    try:
        return (term, float(sd)) if term else (text, 1.0)
    except ValueError:
        return text, 1.0


def _named_list(text: str) -> tuple[str, list[str]]:
    """Return the name and the items in NAME=A,B,C. The list is a record of CSV."""
    name, sign, items = text.partition("=")
    if not (name.strip() and sign and items.strip()):
        raise argparse.ArgumentTypeError(
            f"{text!r} must be a name, =, and a list with commas, such as dose=low,high or "
            "trend=-1,0,1"
        )
    return name.strip(), split_record(items)


def _contrast(text: str) -> tuple[str, list[float]]:
    name, items = _named_list(text)
    try:
        return name, [weight_of(item, name) for item in items]
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def by_name(pairs: list[tuple[str, _T]] | None, flag: str) -> dict[str, _T] | None:
    """Return the values of a flag that is given once for each name, or None if it was not given."""
    names = [name for name, _ in pairs or []]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{flag} is given twice for {twice[0]!r}")
    return dict(pairs) if pairs else None
