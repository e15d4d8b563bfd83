"""What long work is doing now, for whoever listens. The command line does."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(activity: str) -> None:
    if (hear := listener.get()) is not None:
        hear(activity)
