"""`report`: the figures, tables and paragraph of one result or several, in one file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from .. import _checks
from .._storage import files
from .intervals import Intervals


def report(
    results: Intervals | Iterable[Intervals] | Mapping[str, Intervals], path: str | os.PathLike[str]
) -> None:
    """Write one self-contained HTML or Word file, with what a paper needs of each result.

    That is its figures, its table, its letters and analysis of variance if it has them, and its
    paragraph of methods.

    Parameters
    ----------
    results : Intervals, list or mapping
        One result or several, each headed by its response. A mapping gives the headings instead.
    path : str or path
        It ends in .html or .docx. Word needs the extra ``priorci[word]``. An existing file is
        replaced only if it is such a report, and no word processor has saved it since.

    Examples
    --------
    >>> table = {"centre": ["A", "B", "C"], "effect": [2.1, 1.4, 2.6], "se": [0.8, 0.6, 1.1]}
    >>> result = priorci.from_groups(table, "effect", se="se", label="centre")
    >>> priorci.report(result, "centres.html")
    """
    from .._report import documents

    listed = (
        [results]
        if isinstance(results, Intervals) or not isinstance(results, Iterable)
        else results
    )
    titled = (
        [(str(k), v) for k, v in listed.items()]
        if isinstance(listed, Mapping)
        else [(None, each) for each in listed]
    )
    if not titled:
        raise ValueError("results is empty, so there is nothing to report")
    tables = [
        (title, _checks.instance(each, Intervals, "each of results")._table())
        for title, each in titled
    ]
    files.write({path: documents.document(tables, check_report(Path(path)))})


def check_report(path: Path) -> str:
    """Return the report's format, or refuse a path at which another file would be lost."""
    from .._report import documents

    suffix = documents.check_format(path)
    if files.has_content(path) and not documents.is_ours(path):
        raise files.would_be_lost(path, "unedited report")
    return suffix
