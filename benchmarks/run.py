"""Speed and memory, as ratios within one run: python benchmarks/run.py [SECTION ...]

The exit status is 1 if a figure misses its target. Needs Linux, threadpoolctl and pandas.
"""

from __future__ import annotations

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from analyses import data, families, random_terms, start
from long_tables import long_tables, outcomes
from measure import warm_allocator
from plans import embedded, plans
from rules import apply, coverage, optimize, threads

ORDER = [coverage, threads, apply, optimize, families, random_terms, outcomes, long_tables]
ORDER += [plans, embedded, data, start]
SECTIONS = {section.__name__: section for section in ORDER}


def main() -> int:
    warm_allocator()
    print("| measure | result | target | detail |\n|---|---|---|---|")
    missed = False
    for section in sys.argv[1:] or SECTIONS:
        for name, value, target, detail in SECTIONS[section]():
            bound = float(target[2:] or "nan")
            misses = value < bound if target.startswith(">") else value > bound
            missed |= misses
            shown = f"{value:.3g}" if value < 1000 else f"{value:,.0f}"
            verdict = " MISSED" if misses else ""
            print(f"| {name} | {shown} | {target}{verdict} | {detail} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
