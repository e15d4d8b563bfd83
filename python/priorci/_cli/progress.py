"""A status line for work that lasts over a second. It appears only on a terminal."""

from __future__ import annotations

import sys
import threading
import time

from .. import _status
from .._rules.diagnostics import Diagnostics

_DELAY, _INTERVAL = 1.0, 0.2


class Progress:
    def __init__(self, activity: str) -> None:
        self._activity = activity
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def step(self, state: Diagnostics) -> None:
        self._activity = f"optimising: step {state.iterations}, criterion {state.criterion:.6f}"

    def _hear(self, activity: str) -> None:
        self._activity = activity

    def __enter__(self) -> Progress:
        self._listening = _status.listener.set(self._hear)
        if sys.stderr is not None and sys.stderr.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        _status.listener.reset(self._listening)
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
