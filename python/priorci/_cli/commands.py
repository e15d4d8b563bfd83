"""What each command does. Results go to standard output."""

from __future__ import annotations

import functools
import sys
from argparse import Namespace
from typing import Any

from .. import _checks, _core
from .._api.analyses import cell_means, compare, from_estimates, optimize
from .._api.groups import from_groups
from .._api.intervals import Intervals
from .._api.layouts import layout
from .._api.plan import Plan
from .._api.subgroups import subgroups
from .._design.outcomes import CountOutcome
from .._design.run_sheet import run_sheet
from .._design.terms import formula_hint, formula_terms, names_in
from .._files import FileOptions, content_of
from .._phrases import printable
from .._report import wording
from .._report.csv_text import run_sheet_csv
from .._report.json_text import plan_json, rule_json
from .._report.plans import plan_report
from .._report.wording import USUAL_POWER
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._runtime import noting_warnings
from .._spelling import fold
from .._storage import files
from .flags import in_flags
from .outcome_flags import outcome_of
from .outputs import Outputs, Progress, show
from .shared_flags import by_name
from .showing import analyse_and_show, outputs_of, source_of


def show_version() -> None:
    threads = _core.thread_count()
    lines = [
        f"priorci {_core.VERSION}",
        f"instruction set: {_core.instruction_set()} (of {', '.join(_core.instruction_sets())})",
        f"threads: {threads} ({'OpenMP' if _core.HAS_OPENMP else 'built without OpenMP'})",
    ]
    show("\n".join(lines), sys.stdout)


def run_analysis(options: Namespace) -> None:
    """Run `cell-means` or `compare`."""
    outputs = outputs_of(options, vars(options).get("rule"))
    analyse: Any = compare if options.command == "compare" else cell_means
    keywords = _choices(options) | _reading(options) | {"by": options.by, "wide": options.wide}
    analyse_and_show(
        options, outputs, functools.partial(analyse, factors=options.factors, **keywords)
    )


def run_subgroups(options: Namespace) -> None:
    """Run `subgroups`."""
    keywords = _given(
        options, "treatment variables versus covariates confidence simultaneous max_loss"
    )
    keywords |= {"levels": by_name(options.levels, "--levels"), "outcome": outcome_of(options)}
    analyse = functools.partial(subgroups, **keywords, **_reading(options))
    analyse_and_show(options, outputs_of(options), analyse)


def run_groups(options: Namespace) -> None:
    """Run `groups`."""
    keywords = _given(options, "estimate se limits ratio label by confidence simultaneous max_loss")
    keywords |= _reading(options)
    analyse_and_show(options, outputs_of(options), lambda data, _: from_groups(data, **keywords))


def _given(options: Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names.split()}


def run_by_plan(options: Namespace) -> None:
    """Run `analyse`."""
    outputs = outputs_of(options, options.plan)
    with Progress("opening the plan"), outputs.room():
        plan = Plan.load(options.plan)
    if plan._lacks_response and not options.response:
        raise ValueError("the plan names no response: name its column with --response")
    analyse_and_show(options, outputs, functools.partial(plan.analyse, **_reading(options)))


def run_estimates(options: Namespace) -> None:
    """Run `estimates`, on the files that another program wrote."""
    from .._files.estimate_files import EstimateOptions, read_estimates

    outputs = outputs_of(options, options.covariance)
    if options.file == options.covariance == "-":
        raise ValueError("only one of FILE and --covariance can be standard input")
    matrix = None if options.covariance is None else content_of(source_of(options.covariance))

    asked = EstimateOptions(**{name: getattr(options, name) for name in EstimateOptions._fields})

    @noting_warnings
    def analyse(source: Any, _: None) -> Intervals:
        """Return the intervals, with notes on how the files were read."""
        arguments, notes = read_estimates(asked, content_of(source), matrix)
        result = from_estimates(
            **arguments,
            value=_one_or_many(options.value or [0]),
            clusters=options.clusters,
            confidence=options.confidence,
            simultaneous=options.simultaneous,
            lam=options.lam,
            max_loss=options.max_loss,
        )
        if options.format == "csv":  # A table has no room for the notes.
            for note in notes:
                show(f"priorci: note: {printable(note)}", sys.stderr)
        return (result.exp() if options.exp else result)._with_notes(notes)

    analyse_and_show(options, outputs, analyse)


def _reading(options: Namespace) -> dict[str, Any]:
    return vars(FileOptions.among(vars(options)))


def _choices(options: Namespace) -> dict[str, Any]:
    """Return the keywords that settle an analysis or a plan, from the flags."""
    names = "confidence sigma df prior block covariates lam max_loss average incomplete unit log"
    keywords = _given(options, names)
    keywords |= {
        "levels": by_name(options.levels, "--levels"),
        "random": by_name(options.random, "--random"),
        "simultaneous": not options.individual,
        "outcome": outcome_of(options),
        "pool": options.pool,
    }
    asked = vars(options)
    if asked.get("of") is None:
        if flags := [name for name in ("versus", "contrast", "within") if asked.get(name)]:
            raise ValueError(
                f"--{flags[0]} is for comparisons: name the factor to compare with --of"
            )
        return keywords | {"rule": None if options.rule is None else Rule.load(options.rule)}
    if asked.get("rule") is not None:
        raise ValueError("each comparison gets its own rule, so leave --rule out")
    if options.within and options.individual:
        raise ValueError(
            "give --within for each family's confidence, or --individual for each interval's"
        )
    return keywords | {
        "of": options.of,
        "versus": options.versus,
        "contrasts": by_name(options.contrast, "--contrast"),
        "simultaneous": "within" if options.within else not options.individual,
    }


def run_plan(options: Namespace) -> None:
    """Run `plan`. The report is printed only once every file has been written."""
    _check_plan_options(options)
    paths = {
        "plan": options.output,
        "exported plan": options.export,
        "run sheet": options.run_sheet,
    }
    outputs = Outputs(paths | {"plot": options.plot}, [options.file, options.rule])
    keywords = _choices(options) | {"response": options.response}
    if options.file is not None:
        runs = source_of(options.file)
        factors = options.factors
        keywords |= _reading(options)
    else:
        if options.formula:
            raise ValueError("--formula needs a FILE of the runs: with --levels, give the flags")
        levels = {name: _count_or_levels(items) for name, items in keywords.pop("levels").items()}
        block = _replicates_column(
            options.block or [], list(keywords["random"] or []), list(levels)
        )
        runs = layout(levels, replicates=options.replicates, block=block)
        factors = options.factors or list(levels)
    make: Any = Plan.cell_means if options.of is None else Plan.compare
    with Progress("planning"):
        plan = make(runs, factors, **keywords)
        needed = None
        if "run sheet" in outputs:
            sheet = run_sheet(plan._experiment.design, plan._experiment.layout, options.seed, runs)
            outputs.add("run sheet", run_sheet_csv(sheet))
        power = USUAL_POWER if options.power is None else options.power
        goal = {"difference": options.difference, "power": power, "half_width": options.half_width}
        if options.difference is not None or options.half_width is not None:
            needed = plan.replicates(sigma=options.sd, **goal)
        if "plan" in outputs:
            content, checksum = plan._saved(options.output, options.overwrite)
            outputs.add("plan", content)
            plan._note_checksum(checksum)
        if "exported plan" in outputs:
            outputs.add("exported plan", plan._exported())
        table = plan._table()
        if options.format == "json":
            report = plan_json(table, {"replicates": needed._asdict()} if needed else {})
        else:
            report = plan_report(table, options.sd).reworded(in_flags).text()
            if needed:
                heading = wording.goal(table, options.sd or options.sigma, **goal)
                report += f"\n\n{in_flags(heading)}\n{needed}"
    outputs.draw(plan)
    outputs.write()
    show(report, sys.stdout)


def _replicates_column(blocks: list[str], random: list[str], factors: list[str]) -> str | None:
    """Return the name of the column that numbers the replicates, or None if there are no terms.

    It is the one name in the terms that is not a factor.
    """
    known = set(map(fold, factors))
    terms = blocks + random
    names = []
    for term in terms:
        translated = formula_terms(term) or []
        if "|" in term or known & {fold(name) for each in translated for name in each.split(":")}:
            raise ValueError(f"{term!r} is not a term: {formula_hint(translated or ['A', 'A:B'])}")
        names += [part.strip() for part in names_in(term) if fold(part) not in known]
    if len(set(map(fold, names))) == 1 and not known & set(map(fold, terms)):
        return names[0]
    if len(terms) > 1 or random:
        raise ValueError(
            "with --replicates, the terms may have only one name that is not a factor, which "
            "numbers the replicates, as in --block field --random field:variety. For others, give "
            "a FILE"
        )
    return terms[0] if terms else None


def _count_or_levels(items: list[str]) -> Any:
    return int(items[0]) if len(items) == 1 and items[0].isdecimal() else items


def _check_plan_options(options: Namespace) -> None:
    """Refuse flags of `plan` that contradict each other, or that need another flag."""
    if options.file is not None and (
        options.replicates is not None or options.run_sheet or not options.factors
    ):
        raise ValueError(
            "FILE holds the runs: give --factors with it, and no --replicates or --run-sheet"
        )
    if options.file is None and not (options.levels and options.replicates is not None):
        raise ValueError(
            "give the runs: --levels for each factor, and --replicates (a first guess will do, "
            "with --sd); or a FILE of them, before the options, and --factors"
        )
    if options.seed is not None and not options.run_sheet:
        raise ValueError("--seed orders the run sheet, so give --run-sheet with it")
    goals = sum(goal is not None for goal in (options.difference, options.half_width))
    is_counts = isinstance(outcome_of(options), CountOutcome)
    if is_counts and options.sd is not None:
        raise ValueError("--sd does not suit proportions or counts: give --expected in its place")
    has_no_sd = options.sd is None and options.sigma is None and not is_counts
    if (
        goals > 1
        or (goals and has_no_sd)
        or (options.power is not None and options.difference is None)
    ):
        raise ValueError(
            f"for the replicates needed, give {'--expected' if is_counts else '--sd'} with either "
            "--difference (and any --power) or --half-width"
        )
    if options.sd is not None:
        _checks.positive(options.sd, "--sd")
        if options.sigma not in (None, options.sd):
            raise ValueError(
                f"--sigma says that the standard deviation is {options.sigma:g}, but --sd expects "
                f"{options.sd:g}: leave one of them out"
            )


def run_optimize(options: Namespace) -> None:
    """Run `optimize`. The rule is printed even if its files cannot be written."""
    outputs = Outputs({"rule": options.output, "plot": options.plot})
    problem = _problem(options)
    with Progress("optimising") as progress:
        rule = optimize(
            problem,
            lam=options.lam,
            max_loss=options.max_loss,
            r=options.r,
            knots=options.knots and _one_or_many(options.knots),
            method=options.method,
            progress=progress.step,
        )
        report = rule_json(rule._table()) if options.format == "json" else str(rule)
    try:
        if "rule" in outputs:
            outputs.add("rule", files.encoded(rule.__getstate__())[0])
        outputs.draw(rule)
        outputs.write()
    finally:
        show(report, sys.stdout)


def _one_or_many(values: list[float]) -> Any:
    return values[0] if len(values) == 1 else values


def _problem(options: Namespace) -> Problem:
    if options.rho is None:
        return Problem.cell_means(
            _one_or_many(options.replicates),
            factors=2 if options.factors is None else options.factors,
            df=options.df,
            confidence=options.confidence,
        )
    if options.df is None or options.factors is not None:
        raise ValueError("--rho needs --df (inf if sigma is known), and takes no --factors")
    return Problem.contrast(options.rho, df=options.df, confidence=options.confidence)


BY_NAME = {
    "plan": run_plan,
    "analyse": run_by_plan,
    "analyze": run_by_plan,
    "cell-means": run_analysis,
    "compare": run_analysis,
    "subgroups": run_subgroups,
    "groups": run_groups,
    "estimates": run_estimates,
    "optimize": run_optimize,
}
