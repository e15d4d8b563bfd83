"""The coverage with pooled effects, when they are zero and when they are not.

    python examples/pooling.py

Each experiment has one run in each cell, and pools the interactions of three or more factors. The
belief is that those of two are zero, and the target is the effect of a in the first cell of the
rest.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

import priorci

DESIGNS = {"2⁴": [2] * 4, "2⁵": [2] * 5, "3×3×3": [3] * 3}
SIZES = (0, 0.25, 0.5, 1)  # The most that the interaction a:b:c moves a cell's mean, over σ.
WRONGNESS = np.linspace(-2, 2, 17)  # The same for a:b, which is believed to be zero.
EXPERIMENTS = 100_000


def coverages(levels: list[int], experiments: int = EXPERIMENTS) -> Iterator[tuple[float, float]]:
    """Yield, for each size of the pooled effect, the new interval's least coverage and the
    standard's.
    """
    factors = list("abcde"[: len(levels)])
    runs = pd.DataFrame(priorci.layout(dict(zip(factors, levels, strict=True)), replicates=1))
    plan = priorci.Plan.compare(
        runs,
        factors,
        of="a",
        versus=1,
        pool=3,
        simultaneous=False,
        outcome=priorci.Normal(equal_var=True),
    )
    # Each is 1 at a factor's first level, −1 at its second, and 0 at any third.
    a, b, c = (runs[name].map({1: 1, 2: -1, 3: 0}).to_numpy() for name in "abc")
    noise = np.random.default_rng(46).normal(size=(experiments, len(runs)))
    for size in SIZES:
        found = []
        for wrongness in WRONGNESS:
            means = size * a * b * c + wrongness * a * b
            truth = means[1] - means[0]
            result = plan.analyse(means + noise)
            both = result, result.standard
            found.append([((r.low[:, 0] <= truth) & (truth <= r.high[:, 0])).mean() for r in both])
        new, standard = np.min(found, axis=0)
        yield new, standard


def main() -> None:
    print(f"| design | {' | '.join(f'{size:g}σ' for size in SIZES)} |")
    print("|---" * (len(SIZES) + 1) + "|")
    for name, levels in DESIGNS.items():
        entries = (f"{100 * new:.1f} / {100 * standard:.1f}" for new, standard in coverages(levels))
        print(f"| {name} | {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main()
