"""What a wheel must have, though a build from source may do without: threads, and its C library."""

from __future__ import annotations

import ctypes
import sys
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

import priorci

_SUFFIXES = {"darwin": ".dylib", "win32": ".dll"}


def threads_started() -> int:
    rule, process = priorci.Rule.naive(priorci.Problem.cell_means(2)), psutil.Process()
    before = process.num_threads()
    with threadpool_limits(8 + before, user_api="openmp"):  # more than can have started yet
        rule.coverage(range(200))
    return process.num_threads() - before


def library_version() -> str:
    # This is the name for linking. Beside it is the same library, with its version in its name.
    (path,) = Path(priorci.get_library_dir()).glob(f"*priorci{_SUFFIXES.get(sys.platform, '.so')}")
    version = ctypes.CDLL(str(path)).priorci_version
    version.restype = ctypes.c_char_p
    return version().decode()


if __name__ == "__main__":
    if threads_started() < 1:
        sys.exit("this wheel starts no threads: it was built without OpenMP")
    if library_version() != priorci.__version__:
        sys.exit("the C library is of another version")
