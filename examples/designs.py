"""What the default rule gains and risks in common designs: the table in docs/guide.md."""

from __future__ import annotations

import math

from priorci import Problem, optimize

DESIGNS = {
    "2×2, 2 runs a cell": Problem.cell_means(2),
    "2×2, 3 runs a cell": Problem.cell_means(3),
    "2×2, 5 runs a cell": Problem.cell_means(5),
    "2×2, 10 runs a cell": Problem.cell_means(10),
    "2×2, σ known": Problem.cell_means(1, df=math.inf),
    "2×2, counts 3, 3, 3, 2": Problem.cell_means([3, 3, 3, 2]),
    "2×2, counts 4, 1, 1, 4": Problem.cell_means([4, 1, 1, 4]),
    "2×2 in 4 blocks": Problem.cell_means(4, df=9),
    "2³, 2 runs a cell": Problem.cell_means(2, factors=3),
    "2³, 4 runs a cell": Problem.cell_means(4, factors=3),
    "2⁴, 2 runs a cell": Problem.cell_means(2, factors=4),
    "2⁵, 2 runs a cell": Problem.cell_means(2, factors=5),
    "one contrast, ρ = 0.3": Problem.contrast(0.3, df=8),
    "one contrast, ρ = 0.707": Problem.contrast(0.5**0.5, df=8),
    "one contrast, ρ = 0.707, σ known": Problem.contrast(0.5**0.5, df=math.inf),
}


def main() -> None:
    print("| design | df | fewer runs if the belief is right | more runs at worst |")
    print("|---|---|---|---|")
    for name, problem in DESIGNS.items():
        rule = optimize(problem, method="slsqp")
        gain, loss = 1 - rule.sample_size_ratio(0), rule.max_sample_size_ratio().value - 1
        print(f"| {name} | {problem.df:g} | {gain:.1%} | {loss:.1%} |")


if __name__ == "__main__":
    main()
