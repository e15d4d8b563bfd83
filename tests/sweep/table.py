"""The table over ρ, by the oracle: python tests/sweep/table.py [--count 200] [--df 8 inf]"""

import argparse
import math
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--df", type=float, nargs="+", default=[math.inf, 8])
    options = parser.parse_args()
    failed = False
    for df in options.df:
        results = []
        for rho in table.seeded_rho(options.seed, options.count):
            results.append(table.examine(rho, df))
            measures = "  ".join(f"{name} {value:.2g}" for name, value in results[-1].items())
            print(f"df {df:g}  rho {rho:.5f}  {measures}", flush=True)
        for name, limit in table.LIMITS.items():
            worst = max(found[name] for found in results)
            failed |= not worst <= limit
            print(f"df {df:g}: worst {name} {worst:.3g}, for a limit of {limit:g}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
