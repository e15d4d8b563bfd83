"""What a contrast's rule costs in width and in power, at ρ = 0.707: the table in docs/guide.md."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

import priorci

GAMMA = np.linspace(-10, 10, 201)  # the worst cases are near ±4 and ±2
RULES = [(None, math.inf), (0.1, 8), (0.1, math.inf), (0.05, math.inf), (0.02, math.inf)]


def effect_for_80_per_cent(rule: priorci.Rule) -> float:
    return optimize.brentq(lambda effect: rule.power(effect) - 0.8, 0, 10)


def main() -> None:
    print("| rule | df | width | power, where the standard has 80% | one end wrong, at worst |")
    print("|---|---|---|---|---|")
    for cap, df in RULES:
        problem = priorci.Problem.contrast(0.5**0.5, df=df)
        plan = priorci.Plan.from_estimates(
            se=[1, 1], target=[1, 0], prior=[1, -1], df=df, max_loss=cap
        )
        rule = plan.rules[0] if cap and plan.rules else priorci.optimize(problem, method="slsqp")
        widths = rule.scaled_volume(GAMMA) - 1
        width = f"{1 - rule.scaled_volume(0):.1%} narrower, or {widths.max():.1%} wider"
        effect = effect_for_80_per_cent(priorci.Rule.standard(problem))
        power = f"{rule.power(effect):.1%}, or {rule.power(effect, GAMMA).min():.1%}"
        name = f"capped at {cap:.0%}" if cap else "the paper's kind"
        print(f"| {name} | {df:g} | {width} | {power} | {rule.one_sided_error(GAMMA).max():.1%} |")


if __name__ == "__main__":
    main()
