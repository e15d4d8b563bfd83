"""Timing that survives a busy machine: the things compared take turns."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

Work = Callable[[], object]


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


def process_seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return once(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))


def in_fresh_process(setup: str, work: str, **environment: str) -> tuple[float, float, float]:
    """The work's seconds, the process's peak MB, and the MB that the work added. Linux only."""
    code = f"""
import time
def megabytes(field):
    line = next(line for line in open("/proc/self/status") if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6
{setup}
before, start = megabytes("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, megabytes("VmHWM"), megabytes("VmHWM") - before)
"""
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    seconds, peak, added = map(float, output.split())
    return seconds, peak, added
