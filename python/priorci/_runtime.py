"""What the package needs in another program's process: warnings, progress, Ctrl-C and its paths."""

from __future__ import annotations

import functools
import inspect
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from . import _core

_T = TypeVar("_T")
_Method = TypeVar("_Method", bound=Callable[..., Any])
_PART = 1 << 18  # So many Python objects take only a few hundredths of a second to go through.

# The function that is told what long work is doing now. The command line sets it.
progress_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_given_warnings: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class AssumptionWarning(UserWarning):
    """One variance was chosen, and the data object to it.

    The message gives the evidence and the cure, and the report repeats it. The analysis itself is
    never changed.

    Examples
    --------
    To make such doubts errors:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", priorci.AssumptionWarning)
    """


def warn(message: str, category: type[Warning] = UserWarning, is_noted: bool = False) -> None:
    """Issue a warning that points at the user's own line, however deep in the package it arises.

    The report repeats it, unless it `is_noted` there already.
    """
    if not is_noted and (given := _given_warnings.get()) is not None:
        given.append(message)
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("priorci._"):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


def noting_warnings(function: _Method) -> _Method:
    """Decorate a function that makes a result or a plan, so that its report has the warnings."""

    @functools.wraps(function)
    def noting(*arguments: Any, **keywords: Any) -> Any:
        if _given_warnings.get() is not None:  # An outer call will note them.
            return function(*arguments, **keywords)
        given: list[str] = []
        token = _given_warnings.set(given)
        try:
            made = function(*arguments, **keywords)
        finally:
            _given_warnings.reset(token)
        if given:
            made._origin = made._origin._replace(warnings=tuple(dict.fromkeys(given)))
        return made

    return cast("_Method", noting)


def report_progress(activity: str) -> None:
    if (hear := progress_listener.get()) is not None:
        hear(activity)


def interruptibly(function: Callable[[], _T], *, is_long: bool, daemon: bool = False) -> _T:
    """Return `function()`, and answer Ctrl-C meanwhile if the call `is_long`.

    A long call runs on another thread, so it must release the GIL. If it is interrupted, it
    finishes in the background. The interpreter waits for that at exit, unless `daemon` says that it
    is safe to cut short.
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


def short_slices(count: int) -> Iterator[slice]:
    """Return slices of range(count), each short enough to go between checks for Ctrl-C."""
    return (slice(start, start + _PART) for start in range(0, count, _PART))


def remembered(method: _Method) -> _Method:
    """Decorate a method so that its results are kept in its object's dictionary `_cache`.

    This stands in for `cached_property`, which before Python 3.12 takes a lock that a fork could
    leave held.
    """

    @functools.wraps(method)
    def from_cache(self: Any, *arguments: Any) -> Any:
        if (key := (method, *arguments)) not in self._cache:
            self._cache[key] = method(self, *arguments)
        return self._cache[key]

    return cast("_Method", from_cache)


def _beside_core(*parts: str) -> str:
    # In an editable install the built files are beside the extension, not beside this module.
    return os.path.join(os.path.dirname(os.path.abspath(_core.__file__)), *parts)


def get_include() -> str:
    """Return the folder that holds `priorci.h`."""
    return _beside_core("include")


def get_library_dir() -> str:
    """Return the folder that holds the shared library, for linking without CMake."""
    return _beside_core("lib")


def get_cmake_dir() -> str:
    """Return the folder to give CMake as `priorci_DIR`, for `find_package(priorci)`."""
    return _beside_core("lib", "cmake", "priorci")
