"""From a command's input file to its printed result and its files, for one outcome or for each."""

from __future__ import annotations

import io
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from .._api.intervals import Intervals
from .._data.kinds import rereadable
from .._report.csv_text import to_csv
from .._report.json_text import intervals_json
from .._report.results import result_report
from .._report.tables import ResultTable
from .._runtime import report_progress
from .flags import in_flags
from .outputs import Outputs, Progress, show

Analysis = Callable[[Any, Any], Intervals]  # from the data and the response's columns


def outputs_of(options: Namespace, *inputs: str | None) -> Outputs:
    return Outputs({"plot": options.plot, "report": options.report}, [options.file, *inputs])


def source_of(path: str) -> Any:
    if path == "-" and sys.stdin.isatty():  # typing is not work in progress
        return io.BytesIO(sys.stdin.buffer.read())
    return sys.stdin.buffer if path == "-" else path


def analyse_and_show(options: Namespace, outputs: Outputs, analyse: Analysis) -> None:
    """Analyse the input file, print the result in the chosen format, and write any files."""
    source, response = source_of(options.file), vars(options).get("response")
    each = list(dict.fromkeys(response or ())) if vars(options).get("each") else []
    with Progress("reading the data"), outputs.room():
        source = rereadable(source) if each else source
        results = [_of_outcome(analyse, source, name) for name in each] or [
            analyse(source, response)
        ]
        report_progress("writing the result")
        tables = [result._table() for result in results]
        text = _written(tables, options.format, each)
    show(text, sys.stdout, is_data=options.format == "csv")
    outputs.draw(results[0], kind=options.plot_kind)
    outputs.report(tables)
    outputs.write()


def _of_outcome(analyse: Analysis, source: Any, name: str) -> Intervals:
    """Return the result for one of several outcomes, which its warnings and any refusal name."""
    if isinstance(source, io.IOBase):
        source.seek(0)
    try:
        with warnings.catch_warnings(record=True) as caught:
            result = analyse(source, [name])
    except ValueError as error:
        raise ValueError(f"for {name!r}, {error}") from None
    for warning in caught:
        warnings.warn(f"for {name!r}, {warning.message}", warning.category, stacklevel=1)
    return result


def _written(tables: list[ResultTable], form: str, responses: list[str]) -> str:
    if form == "csv":
        return to_csv(tables, responses)
    if form == "json":
        texts = [intervals_json(table, *responses[k : k + 1]) for k, table in enumerate(tables)]
        return "".join(["[\n", ",\n".join(texts), "\n]"]) if responses else texts[0]
    return "\n\n\n".join(result_report(table).reworded(in_flags).text() for table in tables)
