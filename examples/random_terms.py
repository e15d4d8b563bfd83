"""The coverage and the power with random terms, from simulated raw responses.

    python examples/random_terms.py [FITS]

Each experiment is analysed as a user would. In these balanced designs the cell means are
independent of the estimated variances, so each fit's rule is then tried on many more sets of raw
responses, which makes a thousand fits enough to compare the two intervals closely.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import priorci

# The levels of a and b, the replicates, the fixed blocks, and the random terms.
DESIGNS = {
    "split plot, 2×4 in 4 blocks": (2, 4, 4, "r", ["r:a"]),
    "strip plot, 3×3 in 3 blocks": (3, 3, 3, "r", ["r:a", "r:b"]),
    "12 animals at 4 times": (2, 4, 6, None, ["r:a"]),
}
RATIOS = (0.05, 0.5, 2, 8)  # each term's variance over the runs'
GAMMA = np.linspace(-6, 6, 25)
DRAWS = 400


def simulate(design: Any, ratio: float, fits: int, rng: np.random.Generator) -> tuple[Any, ...]:
    """For a's second level less its first, at b's first: the coverage at each γ, the standard
    interval's, the squared width if the belief is right, and the stated and the simulated power."""
    a, b, replicates, block, random = design
    runs = pd.DataFrame(priorci.layout({"a": a, "b": b}, replicates=replicates, block="r"))
    asked = {"of": "a", "versus": 1, "simultaneous": False, "block": block}
    units = [runs.groupby(term.split(":")).ngroup().to_numpy() for term in random]
    marks = [np.sqrt(ratio) * np.eye(codes.max() + 1)[codes] for codes in units]
    root = np.hstack([*marks, np.eye(len(runs))])  # of the responses' covariance

    # The weights on the runs of the estimate, and of the part that the belief removes.
    pair = (1.0 * (runs.a == 2) - (runs.a == 1)).to_numpy() / replicates
    target = pair * (runs.b == 1).to_numpy()
    removed = target - pair / b
    unit_of_gamma = np.linalg.norm(removed @ root)

    asked |= {"outcome": priorci.Normal(equal_var=True)}
    plan = priorci.Plan.compare(runs, ["a", "b"], random=dict.fromkeys(random, ratio**0.5), **asked)
    effects = np.linspace(0, 6, 601) * np.linalg.norm(target @ root)
    effect = effects[np.abs(plan.standard.power(effects, sigma=1)[:, 0] - 0.8).argmin()]

    covered, standard, widths, found = np.zeros(len(GAMMA)), 0.0, np.zeros(2), 0.0
    for _ in range(fits):
        y = rng.normal(size=(DRAWS, root.shape[1])) @ root.T
        result = priorci.compare(runs.assign(y=y[0]), "y", ["a", "b"], random=random, **asked)
        rule, half_width = result.rules[0], result.standard.half_width[0]
        scale = half_width / rule.problem.critical_value
        error, gap = y @ target, y @ removed
        x = (gap + GAMMA[:, None] * unit_of_gamma) * result.statistic[0] / gap[0]
        center, half = error - scale * rule.b(x), scale * rule.s(x)
        right = len(GAMMA) // 2
        np.testing.assert_allclose((center - half)[right, 0], result.low[0], atol=1e-7)

        covered += (np.abs(center) <= half).mean(axis=1) / fits
        standard += (np.abs(error) <= half_width).mean() / fits
        widths += half[right].mean(), half_width
        found += (np.abs(center + effect) > half)[right].mean() / fits
    return covered, standard, (widths[0] / widths[1]) ** 2, plan.power(effect, sigma=1)[0], found


def main(fits: int = 1000) -> None:
    rng = np.random.default_rng(33)
    print(
        "| design | ratio | new, at worst | standard | squared width | power: stated; simulated |"
    )
    print("|---|---|---|---|---|---|")
    for name, design in DESIGNS.items():
        for ratio in RATIOS:
            covered, standard, width, stated, found = simulate(design, ratio, fits, rng)
            figures = f"{covered.min():.1%} | {standard:.1%} | {width:.2f}"
            print(f"| {name} | {ratio} | {figures} | {stated:.1%}; {found:.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", priorci.AssumptionWarning)
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main(*map(int, sys.argv[1:]))
