"""Error estimates beside true errors: python tests/sweep/calibrate.py [--count 400] [--seed 1]

This is what the fitted numbers in csrc/window/heuristics.hpp answer to. The truth is the same
integral at a tolerance a thousand times finer, where the cells are other ones; the sweep checks
the integral itself. The status is 1 if a true error passes its tolerance.
"""

import argparse
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from priorci import _core
from support import sweep
from support.making import some_rule

TOLERANCES = 1e-6, 1e-8


def kind_of(problem):
    cells = len(problem.loadings)
    design = "a contrast" if cells == 1 else "4 cells" if cells == 4 else "more cells"
    df = "under 12" if problem.df < 12 else "from 12" if problem.df < np.inf else "infinite"
    return f"{design}, df {df}"


def errors(problem, rng):
    """For each tolerance, the true errors and their estimates, as shares of it."""
    r = rng.uniform(4, 16)
    rule = some_rule(problem, r, strength=rng.uniform(0.3, 1.5))._native
    gamma = rng.uniform(0, 1.5 * r, 48)
    truth = _core.excess_with_errors(rule, gamma, min(TOLERANCES) / 1000)[0]
    for tolerance in TOLERANCES:
        value, estimate = _core.excess_with_errors(rule, gamma, tolerance)
        yield np.array([np.abs(value - truth), estimate]) / tolerance


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    found = defaultdict(list)
    for index in range(options.count):
        problem = sweep.make_case(index, options.seed)[0]
        found[kind_of(problem)] += errors(problem, np.random.default_rng([options.seed, index]))
    print("| problems | median estimate | median error | largest error |\n|---|---|---|---|")
    for kind in sorted(found):
        error, estimate = np.hstack(found[kind])
        print(
            f"| {kind} | {np.median(estimate):.2g} | {np.median(error):.2g} | {error.max():.2g} |"
        )
    return int(max(np.hstack(parts)[0].max() for parts in found.values()) > 1)


if __name__ == "__main__":
    sys.exit(main())
