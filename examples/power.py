"""What a contrast's rule costs in width and in power, at ρ = 0.707: the table in docs/guide.md."""

from __future__ import annotations

import math

import numpy as np

import priorci

GAMMA = np.linspace(-10, 10, 201)  # the worst cases are near ±4 and ±2
RULES = [(None, math.inf), (0.1, 8), (0.1, math.inf), (0.05, math.inf), (0.02, math.inf)]


def main() -> None:
    print("| rule | df | same width | same 80% power | one end wrong, at worst |")
    print("|---|---|---|---|---|")
    for cap, df in RULES:
        problem = priorci.Problem.contrast(0.5**0.5, df=df)
        rule = priorci.optimize(problem, lam=cap and 0.02, max_loss=cap, method="slsqp")
        width, power = (
            f"{1 - ratio(0):.0%} for {ratio(GAMMA).max() - 1:.0%}"
            for ratio in (rule.sample_size_ratio, rule.power_ratio)
        )
        name = f"capped at {cap:.0%}" if cap else "the paper's kind"
        print(f"| {name} | {df:g} | {width} | {power} | {rule.one_sided_error(GAMMA).max():.1%} |")


if __name__ == "__main__":
    main()
