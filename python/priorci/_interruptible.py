"""Answering Ctrl-C during a library's long call, which Python would not do until it returned."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

_T = TypeVar("_T")
_PART = 1 << 18


def call(function: Callable[[], _T], *, is_long: bool, daemon: bool = False) -> _T:
    """`function()`, which must release the GIL. If interrupted, it finishes unseen.

    The interpreter's exit waits for that, unless `daemon` says that it is safe to cut short.
    """
    if not is_long or threading.current_thread() is not threading.main_thread():
        return function()
    from concurrent.futures import Future, wait

    outcome: Future[_T] = Future()

    def work() -> None:
        try:
            outcome.set_result(function())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, name="priorci", daemon=daemon).start()
    while not wait([outcome], 0.05).done:  # on Windows an endless wait ignores Ctrl-C
        pass
    return outcome.result()


def parts(count: int) -> Iterator[slice]:
    """Slices of range(count), each short enough for one call that holds the GIL."""
    return (slice(start, start + _PART) for start in range(0, count, _PART))
