"""Every number and figure of Kabaila and Giri (arXiv:0812.1625), beside the printed one.

Usage: python examples/paper.py [FOLDER]    The two figures go to FOLDER, and need Matplotlib.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

import priorci


def show(what: str, printed: float, computed: float, digits: int = 4) -> None:
    print(f"  {what:<46} {printed:>9.{digits}f} {computed:>11.{digits + 1}f}")


def section_3() -> priorci.Rule:
    print("Section 3: two replicates, r = 8, lambda = 0.08")
    rule = priorci.optimize(priorci.Problem.cell_means(2), lam=0.08, r=8, knots=7)
    show("sample-size ratio at gamma = 0", 0.8558, rule.sample_size_ratio(0))
    show("largest sample-size ratio", 1.0956, rule.max_sample_size_ratio().value)
    print("  The optimum of the stated problem is better than the paper's pair on both counts.")
    return rule


def section_4() -> None:
    print("Section 4: the nitration data, r = 6")
    data = Path(__file__).with_name("nitration.csv")
    result = priorci.cell_means(data, "yield", ["time", "heel"], sigma=0.8)
    show("standard half-width", 1.99272, result.standard.half_width[0], 5)
    show("new half-width", 1.88504, result.half_width[0], 5)
    printed = [87.1748, 88.4252, 86.7252, 89.1748]
    for (time, heel), paper, ours in zip(result.labels, printed, result.center, strict=True):
        show(f"centre at {time} hours, heel {heel}", paper, ours)
    show("sample-size ratio for these data", 0.8948, result.sample_size_ratio)


def remark_5_2() -> None:
    print("Remark 5.2: testing first, two replicates")
    lowest = priorci.Rule.naive(priorci.Problem.cell_means(2)).min_coverage()
    show(f"minimum coverage (at gamma = {lowest.gamma:.2f})", 0.9078, lowest.value)


def remark_5_4() -> None:
    print("Remark 5.4: the coverage is said to equal 0.95 at every gamma")
    cases = [(f"c = {c}", priorci.Problem.cell_means(c), 8) for c in (2, 3, 7, 20)]
    for name, problem, r in [*cases, ("known sigma", priorci.Problem.cell_means(1, df=np.inf), 6)]:
        rule = priorci.optimize(problem, lam=0.08, r=r, knots=7)
        show(f"{name}: least coverage", 0.95, rule.min_coverage().value)
        show(f"{name}: greatest coverage", 0.95, rule.coverage(np.linspace(0, 20, 801)).max())


def save_figures(rule: priorci.Rule, folder: Path) -> None:
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        print("The figures need Matplotlib: pip install matplotlib")
        return
    figures = [plt.subplots(2, figsize=(6, 6), layout="constrained") for _ in range(2)]
    rule.plot([*figures[0][1], *figures[1][1]])
    for number, (figure, _) in enumerate(figures, 1):
        figure.savefig(folder / f"figure_{number}.png", dpi=150)
        print(f"Figure {number}: {folder / f'figure_{number}.png'}")


def main() -> None:
    print(f"{'paper':>58} {'computed':>11}")
    rule = section_3()
    section_4()
    remark_5_2()
    remark_5_4()
    save_figures(rule, Path(sys.argv[1] if len(sys.argv) > 1 else "."))


if __name__ == "__main__":
    main()
