"""What each command does. Results go to standard output."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from .. import _core
from .._analysis.analyses import cell_means, compare, optimize
from .._analysis.intervals import Intervals
from .._analysis.layouts import layout
from .._analysis.plan import Plan
from .._report import data
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._storage import files
from .arguments import by_name
from .outputs import Progress, check_distinct, check_folder, check_plot, save_plot


def show_version() -> None:
    threads = _core.thread_count()
    print(f"priorci {_core.VERSION}")
    print(f"instruction set: {_core.instruction_set()} (of {', '.join(_core.instruction_sets())})")
    print(f"threads: {threads} ({'OpenMP' if _core.HAS_OPENMP else 'built without OpenMP'})")


def run_analysis(options: Namespace) -> None:
    analyse: Any = compare if options.command == "compare" else cell_means
    keywords = _choices(options) | _reading(options)
    _show(options, lambda source: analyse(source, options.response, options.factors, **keywords))


def run_by_plan(options: Namespace) -> None:
    with Progress("opening the plan"):
        plan = Plan.load(options.plan)
    _show(options, lambda source: plan.analyse(source, options.response, **_reading(options)))


def _show(options: Namespace, analyse: Callable[[Any], Intervals]) -> None:
    check_plot(options.plot)
    source = _source(options.file)
    with Progress("reading the data and finding the rule"):
        result = analyse(source)
        write = {"csv": data.to_csv, "json": data.intervals_json}.get(options.format)
        report = write(result) if write else str(result)
    print(report, flush=True)
    save_plot(result, options.plot)


def _source(path: str) -> Any:
    if path == "-" and sys.stdin.isatty():  # typing is not work in progress
        return io.BytesIO(sys.stdin.buffer.read())
    return sys.stdin.buffer if path == "-" else path


def _reading(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("sheet", "decimal", "encoding")}


def _choices(options: Namespace) -> dict[str, Any]:
    """The keywords that settle an analysis or a plan."""
    names = "confidence sigma df prior block covariates lam max_loss average incomplete unit log"
    keywords = {name: getattr(options, name) for name in names.split()}
    keywords |= {
        "levels": by_name(options.levels, "--levels"),
        "simultaneous": not options.individual,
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
    _check_plan_options(options)
    keywords = _choices(options)
    if options.file is not None:
        runs, factors = _source(options.file), options.factors
        keywords |= _reading(options)
    else:
        levels = {name: _count_or_levels(items) for name, items in keywords.pop("levels").items()}
        runs = layout(
            levels, replicates=options.replicates, block=options.block and options.block[0]
        )
        factors = options.factors or list(levels)
    make: Any = Plan.cell_means if options.of is None else Plan.compare
    with Progress("planning"):
        plan, needed = make(runs, factors, **keywords), None
        if options.sd is not None:
            power = 0.8 if options.power is None else options.power
            needed = plan.replicates(
                sigma=options.sd,
                difference=options.difference,
                power=power,
                half_width=options.half_width,
            )
        if options.output is not None:
            plan.save(options.output)
        if options.export is not None:
            plan.export(options.export)
        if options.run_sheet is not None:
            files.write(options.run_sheet, f"{data.csv_of(runs, is_inert=False)}\n".encode())
        if options.format == "json":
            report = data.plan_json(plan, {"replicates": needed._asdict()} if needed else {})
        elif needed:
            goal = f"an expected half-width of {options.half_width or 0:g}"
            if options.half_width is None:
                goal = f"{100 * power:g}% power against a difference of {options.difference:g}"
            given = f"if one run's standard deviation is {options.sd:g}"
            report = f"{plan}\n\nFor {goal}, {given}:\n{needed}"
        else:
            report = str(plan)
    print(report, flush=True)
    save_plot(plan, options.plot)


def _count_or_levels(items: list[str]) -> Any:
    return int(items[0]) if len(items) == 1 and items[0].isdecimal() else items


def _check_plan_options(options: Namespace) -> None:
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
    if options.file is None and len(options.block or []) > 1:
        raise ValueError("with --replicates, --block takes one name: each replicate is a block")
    goals = sum(goal is not None for goal in (options.difference, options.half_width))
    if goals != (options.sd is not None) or (
        options.power is not None and options.difference is None
    ):
        raise ValueError(
            "for the replicates needed, give --sd with either --difference (and any --power) or "
            "--half-width"
        )
    if options.run_sheet is not None and os.path.isfile(options.run_sheet):
        raise ValueError(
            f"{options.run_sheet} exists, and may hold responses: give --run-sheet a new name"
        )
    written = [options.output, options.export, options.run_sheet]
    check_distinct([options.file, options.rule], [*written, options.plot])
    check_plot(options.plot)
    for path in written:
        check_folder(path)


def run_optimize(options: Namespace) -> None:
    check_plot(options.plot)
    check_folder(options.output)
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
        report = data.rule_json(rule) if options.format == "json" else str(rule)
    try:
        if options.output is not None:
            rule.save(options.output)
    finally:
        print(report, flush=True)
    save_plot(rule, options.plot)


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
    "optimize": run_optimize,
}
