"""What each command does. Results go to standard output."""

from __future__ import annotations

import functools
import io
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import _checks, _core
from .._analysis.cells import cell_means, compare
from .._optimize import optimize
from .._report import data as formats
from .._report import plots
from .._results.intervals import Intervals
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._storage import files
from .progress import Progress


def show_version() -> None:
    threads = _core.thread_count()
    print(f"priorci {_core.VERSION}")
    print(f"instruction set: {_core.instruction_set()} (of {', '.join(_core.instruction_sets())})")
    print(f"threads: {threads} ({'OpenMP' if _core.HAS_OPENMP else 'built without OpenMP'})")


def run_analysis(options: Namespace) -> None:
    _check_plot(options.plot)
    if options.command == "compare":
        analyse = functools.partial(compare, of=options.of, versus=options.versus)
    else:
        rule = None if options.rule is None else Rule.load(options.rule)
        analyse = functools.partial(cell_means, rule=rule)
    data = sys.stdin.buffer if options.file == "-" else options.file
    if options.file == "-" and sys.stdin.isatty():  # typing is not work in progress
        data = io.BytesIO(data.read())
    with Progress("reading the data and finding the rule"):
        result = analyse(
            data,
            options.response,
            options.factors,
            confidence=options.confidence,
            sigma=options.sigma,
            df=options.df,
            prior=options.prior,
            block=options.block,
            covariates=options.covariates,
            simultaneous=not options.individual,
            lam=options.lam,
            max_loss=options.max_loss,
            sheet=options.sheet,
            decimal=options.decimal,
            encoding=options.encoding,
        )
        write = {"csv": formats.to_csv, "json": formats.intervals_json}.get(options.format)
        report = write(result._facts(), result._numbers()) if write else str(result)
    print(report, flush=True)
    _save_plot(result, options.plot)


def run_optimize(options: Namespace) -> None:
    _check_plot(options.plot)
    _check_folder(options.output)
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
        report = (
            formats.rule_json(rule._performance.facts()) if options.format == "json" else str(rule)
        )
    try:
        if options.output is not None:
            rule.save(options.output)
    finally:
        print(report, flush=True)
    _save_plot(rule, options.plot)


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


def _check_folder(path: str | None) -> None:
    """A path that cannot be written is better found before the work than after it."""
    if path is not None and (not Path(path).parent.is_dir() or Path(path).is_dir()):
        raise ValueError(f"cannot write {path}: give a file's name in a folder that exists")
    if path is not None:
        files.check_writable(Path(path))


def _check_plot(path: str | None) -> None:
    if path is None:
        return
    _check_folder(path)
    _checks.optional_module("matplotlib", "--plot", "matplotlib", "plot").use("agg")
    known = plots.pyplot().FigureCanvasBase.get_supported_filetypes()
    if _plot_format(path) not in known:
        raise ValueError(f"--plot needs a file name that ends in .png, .pdf or .svg, not {path}")


def _save_plot(subject: Rule | Intervals, path: str | None) -> None:
    if path is not None:
        with Progress("drawing"):
            subject.plot()
            drawn = io.BytesIO()  # a writer that fails must not leave half a file
            try:
                plots.pyplot().savefig(drawn, format=_plot_format(path), dpi=200)
            except Exception as error:  # each writer, in each version, fails in its own way
                raise ValueError(
                    f"cannot write {path}, as Matplotlib's writer for that format failed "
                    f"({next(iter(str(error).splitlines()), repr(error))}): use .png, .pdf or .svg"
                ) from None
            finally:
                plots.pyplot().close()
            Path(path).write_bytes(drawn.getvalue())


def _plot_format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()
