"""Timing that survives a busy machine: the things compared take turns."""

from __future__ import annotations

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

Work = Callable[[], object]
Figure = tuple[str, float, str, str]  # name, value, target such as ">= 100", detail

SETUP = "import numpy as np, priorci, scipy.optimize"
_LARGE_BLOCK = 30_000_000  # bytes: glibc's threshold follows blocks of up to 32 MB


def warm_allocator() -> None:
    """Until it has freed a large block, glibc gives NumPy's temporary arrays back to the system.

    That slows the baseline by a third, which would flatter priorci.
    """
    bytearray(_LARGE_BLOCK)


def once(work: Work) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median(work: Work, runs: int) -> float:
    return statistics.median(once(work) for _ in range(runs))


def in_turns(*timers: Callable[[], float], rounds: int = 5) -> list[float]:
    """The median of each timer's readings."""
    readings = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*readings, strict=True)]


@contextlib.contextmanager
def beside_busy_processes(count: int) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.enter_context(spinner)
            stack.callback(spinner.kill)
        yield


def process_seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return once(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))


def in_fresh_process(setup: str, work: str, **environment: str) -> tuple[float, float, float]:
    """The work's seconds, the peak MB during it, and the MB that it added. Linux only."""
    code = f"""
import time
def megabytes(field):
    line = next(line for line in open("/proc/self/status") if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6
{setup}
open("/proc/self/clear_refs", "w").write("5")  # the peak starts again here
before, start = megabytes("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, megabytes("VmHWM"), megabytes("VmHWM") - before)
"""
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    seconds, peak, added = map(float, output.split())
    return seconds, peak, added
