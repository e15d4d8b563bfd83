"""The width that the rules gain and risk in common designs: the table in docs/guide.md."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import priorci
from priorci import Problem

ONE_RULE = {
    "2×2, 2 replicates": Problem.cell_means(2),
    "2×2, 10 replicates": Problem.cell_means(10),
    "2×2, σ known": Problem.cell_means(1, df=math.inf),
    "2³, 2 replicates": Problem.cell_means(2, factors=3),
    "2⁵, 2 replicates": Problem.cell_means(2, factors=5),
    "one contrast, ρ = 0.1": Problem.contrast(0.1, df=math.inf),
    "one contrast, ρ = 0.3": Problem.contrast(0.3, df=8),
    "one contrast, ρ = 0.707, σ known": Problem.contrast(0.5**0.5, df=math.inf),
}
OWN_RULES: dict[str, tuple[tuple[int, ...], int, dict[str, Any]]] = {
    "2×3, 10 replicates": ((2, 3), 10, {}),
    "the same, individual": ((2, 3), 10, {"simultaneous": False}),
    "3×4, 4 replicates": ((3, 4), 4, {}),
    "2⁵, 2 replicates, no interactions at all": ((2,) * 5, 2, {"prior": "interactions"}),
    "2×2×3, 2 replicates, no three-way interaction": ((2, 2, 3), 2, {}),
    "2×3, 4 replicates: the two levels compared": ((2, 3), 4, {"of": "A"}),
    "the same: two levels against a control": ((2, 3), 4, {"of": "B", "versus": 0}),
    "the same: all pairs of the three levels": ((2, 3), 4, {"of": "B"}),
    "2×5, 2 replicates: all pairs of the five": ((2, 5), 2, {"of": "B"}),
}


def trade(rule: priorci.Rule, standard: Problem) -> str:
    """A family's rules are at a higher level than the standard intervals, which costs too."""
    level = rule.problem.critical_value / standard.critical_value
    gain = 1 - level * rule.sample_size_ratio(0) ** 0.5
    cost = level * rule.max_sample_size_ratio().value ** 0.5 - 1
    return f"{gain:.1%} for {cost:.1%}" if gain > 1e-9 else "none"


def analysed(sizes: tuple[int, ...], replicates: int, options: dict[str, Any]) -> priorci.Intervals:
    """The responses are arbitrary: with one variance they never choose a rule."""
    cells = np.arange(math.prod(sizes)).repeat(replicates)
    factors = dict(zip("ABCDE", np.unravel_index(cells, sizes), strict=False))
    data = factors | {"y": np.cos(np.arange(len(cells)))}
    analyse = priorci.compare if "of" in options else priorci.cell_means
    return analyse(data, "y", list(factors), outcome=priorci.Normal(equal_var=True), **options)


def rows() -> Iterator[tuple[str, float, str, str]]:
    for name, problem in ONE_RULE.items():
        usual = priorci.optimize(problem, method="slsqp")
        capped = priorci.optimize(problem, max_loss=0.1, method="slsqp")
        if len(problem.loadings) == 1:
            rho = problem.loadings[0]
            pair = {"covariance": [[1, rho], [rho, 1]], "target": [1, 0], "prior": [0, 1]}
            capped = priorci.from_estimates([0, 0], **pair, df=problem.df).rules[0]
        yield name, problem.df, trade(usual, problem), trade(capped, problem)
    for name, design in OWN_RULES.items():
        result = analysed(*design)
        rule, standard = result.rules[0], result.standard.rules[0]  # balanced, so all are alike
        yield name, rule.problem.df, "", trade(rule, standard.problem)


def main() -> None:
    print("| design | df | the paper's kind of rule | capped at 10% |\n|---|---|---|---|")
    for name, df, usual, capped in rows():
        print(f"| {name} | {df:g} | {usual} | {capped} |")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main()
