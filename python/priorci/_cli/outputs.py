"""What a command writes: its report, its files, and a status line while it works."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import sys
import tempfile
import threading
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from .. import _checks
from .._api.reporting import check_report
from .._design.subjects import room_for_intervals
from .._report.figures import MOST_PLOTTED, drawn, pyplot
from .._report.tables import ResultTable
from .._rules.diagnostics import Diagnostics
from .._runtime import progress_listener
from .._spelling import fold
from .._storage import files

_DOTS_PER_INCH = 200
_DELAY = 1.0
_INTERVAL = 0.2
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".xltx", ".ods", ".fods", ".numbers")
# What a figure starts with, or holds. Most PDF and PostScript files are documents, not figures.
_FIGURES = {
    "png": rb"\x89PNG",
    "jpg jpeg": rb"\xff\xd8",
    "tif tiff": rb"II\*|MM\0",
    "gif webp avif": rb"GIF8|RIFF....WEBP|....ftypavif",
    "svg": rb".{0,1000}<svg",
    "svgz": rb"\x1f\x8b",
    "pdf ps eps pgf": rb"%.*Matplotlib",
    "raw rgba": rb"",
}


def show(text: str, stream: TextIO | None, is_data: bool = False) -> None:
    """Print the text.

    It is in UTF-8 if it is data, or if the locale's encoding cannot hold a label.
    """
    if isinstance(stream, io.TextIOWrapper):
        is_whole = (
            text.isascii()
            or text.encode(stream.encoding, "replace").decode(stream.encoding) == text
        )
        encoding = "utf-8" if is_data or not is_whole else None
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        print(text, file=stream, flush=True)
    except OSError as error:  # Windows reports a closed pipe as an invalid argument
        raise BrokenPipeError if error.errno == errno.EINVAL else error from None


class Outputs:
    """The one way in which commands write files: all are checked first, and written together.

    The kinds are "plan", "rule", "exported plan", "run sheet", "plot" and "report".
    """

    def __init__(self, paths: dict[str, str | None], inputs: Sequence[str | None] = ()) -> None:
        """Check that each output can be written without losing another file."""
        self._paths = {kind: path for kind, path in paths.items() if path is not None}
        self._contents: dict[str, bytes] = {}
        if "plot" in self._paths:
            _check_plot_format(self._paths["plot"])
        if self._paths.get("run sheet", "").lower().endswith(_WORKBOOKS):
            raise ValueError(
                f"a run sheet is CSV, and {self._paths['run sheet']} is a workbook's name: end it "
                "in .csv, which a spreadsheet opens"
            )
        earlier = [path for path in inputs if path]
        for kind, path in self._paths.items():
            _check_path(path, earlier)
            earlier.append(path)
            if kind == "plot" and files.has_content(path) and not _is_figure(path):
                raise files.would_be_lost(path, kind)
            if kind == "report":
                _checks.optional_module("matplotlib", "--report", "matplotlib", "plot").use("agg")
                check_report(Path(path))
            elif kind not in ("plot", "run sheet"):
                files.check_replaceable(path, kind)

    def __contains__(self, kind: str) -> bool:
        return kind in self._paths

    @contextlib.contextmanager
    def room(self) -> Iterator[None]:
        """Have a question that is too large for the plot refused at once."""
        limit = MOST_PLOTTED, "That is all that a plot has room for: leave --plot out"
        token = room_for_intervals.set(limit if "plot" in self else None)
        try:
            yield
        finally:
            room_for_intervals.reset(token)

    def add(self, kind: str, content: bytes) -> None:
        """Hold that output's content until `write`.

        A run sheet may replace only an identical one.
        """
        path = self._paths[kind]
        if kind == "run sheet" and files.has_content(path):
            old, new = (text.removeprefix(BOM_UTF8) for text in (Path(path).read_bytes(), content))
            if old != new:
                raise ValueError(
                    f"{path} exists, and may hold responses: give --run-sheet a new name"
                )
        self._contents[path] = content

    def draw(self, subject: Any, **options: Any) -> None:
        """Draw the subject's plot, if one was asked for, and hold it until `write`."""
        if (path := self._paths.get("plot")) is None:
            return
        with Progress("drawing"):
            subject.plot(**options)
            try:
                content = drawn(pyplot().gcf(), _plot_format(path), _DOTS_PER_INCH)
            except Exception as error:  # each writer, in each version, fails in its own way
                raise ValueError(
                    f"cannot write {path}, as Matplotlib's writer for that format failed "
                    f"({next(iter(str(error).splitlines()), repr(error))}): use .png, .pdf or .svg"
                ) from None
        self.add("plot", content)

    def report(self, results: Sequence[ResultTable]) -> None:
        """Make the report of those results, if one was asked for, and hold it until `write`."""
        if (path := self._paths.get("report")) is not None:
            from .._report import documents

            with Progress("writing the report"):
                titled = [(None, result) for result in results]
                self.add("report", documents.document(titled, documents.check_format(path)))

    def write(self) -> None:
        """Write all the files together."""
        files.write(self._contents)


def _check_path(path: str, earlier: list[str]) -> None:
    """Refuse a path that cannot be written, or that is one of the `earlier` ones."""
    if not Path(path).parent.is_dir() or Path(path).is_dir():
        raise ValueError(f"cannot write {path}: give a file's name in a folder that exists")
    files.check_writable(Path(path))
    if not Path(path).is_char_device() and any(_is_same_file(path, other) for other in earlier):
        raise ValueError(
            f"{path} is named twice, so one file would replace another: give it a new name"
        )


def _is_same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    ours, theirs = (Path(os.path.normcase(os.path.realpath(path))) for path in (first, second))
    if ours == theirs or fold(str(ours)) != fold(str(theirs)) or not theirs.parent.is_dir():
        return ours == theirs
    # Only the disk knows if it tells Case from case: most Macs' do not.
    with tempfile.TemporaryDirectory(prefix=".", dir=ours.parent) as folder:
        Path(folder, ours.name).touch()
        return (theirs.parent / Path(folder).name / theirs.name).exists()


def _is_figure(path: str) -> bool:
    """Return whether an existing file is a figure, in the format that its name gives."""
    patterns = (start for names, start in _FIGURES.items() if _plot_format(path) in names.split())
    return bool(re.match(next(patterns, rb"(?!)"), Path(path).read_bytes(), re.DOTALL))


def _check_plot_format(path: str) -> None:
    _checks.optional_module("matplotlib", "--plot", "matplotlib", "plot").use("agg")
    if _plot_format(path) not in pyplot().FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot needs a file name that ends in .png, .pdf or .svg, not {path}")


def _plot_format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


class Progress:
    """A status line for work that lasts over a second. It appears only on a terminal."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def step(self, state: Diagnostics) -> None:
        self._hear(f"optimising: step {state.iterations}, criterion {state.criterion:.6f}")

    def _hear(self, activity: str) -> None:
        self._activity = activity

    def __enter__(self) -> Progress:
        self._listening = progress_listener.set(self._hear)
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        progress_listener.reset(self._listening)
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()

    def _show(self) -> None:
        if self._done.wait(_DELAY):  # Short work need not wait for tqdm to load.
            return
        from tqdm import tqdm

        with tqdm(desc=self._activity, bar_format="{desc} ({elapsed})", leave=False) as line:
            line.start_t -= _DELAY
            while not self._done.wait(_INTERVAL):
                line.set_description_str(self._activity)
