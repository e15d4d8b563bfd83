"""What a command writes beside its report: files, and a status line while it works."""

from __future__ import annotations

import io
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from .. import _checks
from .._optimize.diagnostics import Diagnostics
from .._report import plots
from .._runtime import progress_listener
from .._storage import files

_DELAY, _INTERVAL = 1.0, 0.2


def check_folder(path: str | None) -> None:
    """A path that cannot be written is better found before the work than after it."""
    if path is not None and (not Path(path).parent.is_dir() or Path(path).is_dir()):
        raise ValueError(f"cannot write {path}: give a file's name in a folder that exists")
    if path is not None:
        files.check_writable(Path(path))


def check_plot(path: str | None) -> None:
    if path is None:
        return
    check_folder(path)
    _checks.optional_module("matplotlib", "--plot", "matplotlib", "plot").use("agg")
    known = plots.pyplot().FigureCanvasBase.get_supported_filetypes()
    if _plot_format(path) not in known:
        raise ValueError(f"--plot needs a file name that ends in .png, .pdf or .svg, not {path}")


def save_plot(subject: Any, path: str | None) -> None:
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


def check_distinct(inputs: list[str | None], outputs: list[str | None]) -> None:
    """No output may replace an input, or another output."""
    seen = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in seen and not Path(path).is_char_device():
            raise ValueError(
                f"{path} is named twice, so one file would replace another: give it a new name"
            )
        seen.add(os.path.realpath(path))


class Progress:
    """A status line for work that lasts over a second. It appears only on a terminal."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def step(self, state: Diagnostics) -> None:
        self._activity = f"optimising: step {state.iterations}, criterion {state.criterion:.6f}"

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
        start, width, wait = time.monotonic(), 0, _DELAY
        while not self._done.wait(wait):
            line = f"{self._activity} ({time.monotonic() - start:.1f} s)"
            width, wait = max(width, len(line)), _INTERVAL
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
