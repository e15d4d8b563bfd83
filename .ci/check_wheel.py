"""What a wheel must have, though a build from source may do without: threads, and its C library."""

from __future__ import annotations

import ctypes
import sys
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

import priorci


def threads_started() -> int:
    rule, process = priorci.Rule.naive(priorci.Problem.cell_means(2)), psutil.Process()
    before = process.num_threads()
    with threadpool_limits(8 + before, user_api="openmp"):  # more than can have started yet
        rule.coverage(range(200))
    return process.num_threads() - before


def library_version() -> str:
    folder = Path(priorci.get_library_dir())
    (path,) = (file for file in folder.iterdir() if file.suffix in (".so", ".dylib", ".dll"))
    version = ctypes.CDLL(str(path)).priorci_version
    version.restype = ctypes.c_char_p
    return version().decode()


if __name__ == "__main__":
    if threads_started() < 1:
        sys.exit("this wheel starts no threads: it was built without OpenMP")
    if library_version() != priorci.__version__:
        sys.exit("the C library is of another version")
