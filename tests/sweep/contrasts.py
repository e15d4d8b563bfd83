"""Many contrasts, each checked by the nested quadrature: python tests/sweep/contrasts.py

The optimiser uses only the line integral. The NumPy oracle checks the cap of one rule in 50.
"""

import argparse
import math
import multiprocessing
import os
import sys
import warnings
from functools import partial
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # the processes are the threads
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np

import priorci
from priorci import _core
from support import sweep
from support.oracle import Oracle


def make_case(seed, index):
    """A fifth are sharp, and over half are capped."""
    rng = np.random.default_rng([seed, index])

    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    rho = 1 - spread(1e-4, 0.02) if rng.random() < 0.2 else rng.uniform(0, 0.98)
    df = rng.choice([1, 2, rng.integers(3, 60), spread(1, 10), spread(10, 1e6), math.inf])
    confidence = rng.choice([0.5, 0.8, 0.95, 0.95, 0.9999, 1 - spread(1e-4, 0.5)])
    problem = priorci.Problem.contrast(rho * rng.choice([-1, 1]), df=df, confidence=confidence)
    capped = [{"lam": 0.02, "max_loss": cap} for cap in (0.1, *[spread(0.005, 0.3)] * 2)]
    options = rng.choice([{}, {"lam": spread(0.001, 10)}, *capped])
    return problem, options | {"method": "trust-constr" if index % 20 == 1 else "slsqp"}


def examine(seed, index):
    problem, options = make_case(seed, index)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "nothing can be gained|no lam balances")
            rule = priorci.optimize(problem, **options)
        far = rule.r * (1 + 3 / problem.df**0.5) + 5
        gamma = np.r_[far * np.linspace(0, 1, 63) ** 1.5, min(rule.min_coverage().gamma, far)]
        nested = _core.nested_coverage(rule._native, gamma, 1e-9)
        # At 50% confidence the check can itself be out by a few times 1e-8, so it is then refined.
        for at in np.flatnonzero(np.abs(rule.coverage(gamma) - nested) > sweep.LIMITS["error"]):
            nested[at] = Oracle(rule).coverage(gamma[[at]], fineness=8)[0]
    except Exception as error:
        return index, {}, [repr(error)]
    found = {
        "dip": problem.confidence - nested.min(),
        "error": np.abs(rule.coverage(gamma) - nested).max(),
    }
    if "max_loss" in options:
        worst, at = rule.max_sample_size_ratio()
        worst = worst if index % 50 else Oracle(rule).max_ratio([at])
        found["overrun"] = worst - 1 - options["max_loss"]
    return index, found, [name for name in found if not found[name] <= sweep.LIMITS[name]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=sweep.SEED)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    worst, failures = {}, 0
    with multiprocessing.Pool(options.jobs) as pool:
        results = pool.imap_unordered(partial(examine, options.seed), range(options.count), 20)
        for index, found, faults in results:
            worst |= {name: max(value, worst.get(name, value)) for name, value in found.items()}
            if faults:
                failures += 1
                print(
                    f"{index} FAILED {faults} {found} {make_case(options.seed, index)}", flush=True
                )
    print(*(f"worst {name}: {value:.3g}" for name, value in worst.items()), sep="\n")
    print(f"{options.count - failures} passed, {failures} failed")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
