"""The whole sweep: python tests/sweep/run.py [--seed S] [--count 800] [--first 0] [--jobs N]"""

import argparse
import multiprocessing
import os
import sys
import time
from functools import partial
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # the processes are the threads
sys.path.insert(0, str(Path(__file__).parents[1]))

from support import sweep


def attempt(seed, index):
    start = time.perf_counter()
    try:
        found = sweep.examine(index, seed)
        return index, found, sweep.faults(found), time.perf_counter() - start
    except Exception as error:
        return index, None, [repr(error)], time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=sweep.SEED)
    parser.add_argument("--count", type=int, default=sweep.COUNT)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--step", type=int, default=1, help="take only every so many")
    parser.add_argument("--cubes", action="store_true", help="leave the contrasts to contrasts.py")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    indices = range(options.first, options.first + options.count, options.step)
    if options.cubes:
        indices = [i for i in indices if len(sweep.make_case(i, options.seed)[0].loadings) > 1]
    results, failures = [], 0
    with multiprocessing.Pool(options.jobs) as pool:
        for index, found, faults, seconds in pool.imap_unordered(
            partial(attempt, options.seed), indices
        ):
            results += [found] if found else []
            failures += bool(faults)
            measures = "  ".join(f"{name} {value:.2g}" for name, value in (found or {}).items())
            verdict = f"FAILED {faults} {sweep.make_case(index, options.seed)}" if faults else "ok"
            print(f"{index:4d} {seconds:5.1f} s  {measures}  {verdict}", flush=True)
    for name in results[0] if results else []:
        worst = (min if name == "least_s" else max)(found[name] for found in results)
        print(f"worst {name}: {worst:.3g}")
    print(f"{len(indices) - failures} passed, {failures} failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
