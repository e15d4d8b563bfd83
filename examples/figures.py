"""The manual's figures: python examples/figures.py [FOLDER]. Needs Matplotlib."""

from __future__ import annotations

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from priorci import Problem, Rule, Survival, compare, optimize, subgroups

HERE = Path(__file__).parent
PROBLEM = Problem.cell_means(2)
GAMMA = np.linspace(0, 30, 601)
GREY, ORANGE, BLUE, GREEN = "#555555", "#d55e00", "#0072b2", "#009e73"  # colour-blind safe


def style(ax: Axes, title: str) -> None:
    ax.set(title=title, xlabel="true interaction, in standard errors")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.spines[["top", "right"]].set_visible(False)
    ax.margins(x=0)


def idea() -> Figure:
    rules = [
        ("standard", Rule.standard(PROBLEM), GREY, ":"),
        ("testing first", Rule.naive(PROBLEM), ORANGE, "-."),
        ("the paper's rule", optimize(PROBLEM), BLUE, "--"),
        ("capped at 5%", optimize(PROBLEM, max_loss=0.05), GREEN, "-"),
    ]
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.3), layout="constrained")
    for name, rule, colour, line in rules:
        left.plot(GAMMA, rule.coverage(GAMMA), line, color=colour, label=name)
        right.plot(GAMMA, rule.sample_size_ratio(GAMMA) ** 0.5 - 1, line, color=colour)
    style(left, "Coverage")
    style(right, "Width, against the standard")
    left.legend(frameon=False, loc="lower right", title="2×2, two runs a cell")
    return figure


def two_kinds() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 3.3), layout="constrained")
    for name, tuning, colour, line in [
        ("lam=0.2: the paper's kind", {"lam": 0.2}, BLUE, "--"),
        ("max_loss=0.05: capped", {"max_loss": 0.05}, GREEN, "-"),
    ]:
        rule = optimize(PROBLEM, **tuning)
        ax.plot(GAMMA, rule.sample_size_ratio(GAMMA) ** 0.5 - 1, line, color=colour, label=name)
    ax.axhline(0, color=GREY, linestyle=":")
    style(ax, "Width, against the standard")
    ax.legend(frameon=False, loc="lower right", title="2×2, two runs a cell")
    return figure


def forest() -> Figure:
    variables = ["sex", "age", "stage"]
    result = subgroups(HERE / "trial.csv", "days", "arm", variables, outcome=Survival("died"))
    return result.plot().figure


def mice() -> Figure:
    asked = {"of": "genotype", "versus": "WT", "levels": {"genotype": ["WT", "KO"]}}
    result = compare(HERE / "mice.csv", "weight", ["genotype", "diet"], **asked)
    return result.plot(kind="means").figure


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    for draw in (idea, two_kinds, forest, mice):
        draw().savefig(folder / f"{draw.__name__}.png", dpi=110)


if __name__ == "__main__":
    main()
