"""The closed form against its equations: python tests/sweep/closed_forms.py [--count 100000]"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import closed_form


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100_000)
    options = parser.parse_args()
    worst = closed_form.worst_faults(options.seed, options.count)
    for name, limit in closed_form.LIMITS.items():
        print(f"{name}: at worst {worst[name]:.2g}, for a limit of {limit:g}")
    return int(not all(worst[name] <= limit for name, limit in closed_form.LIMITS.items()))


if __name__ == "__main__":
    sys.exit(main())
