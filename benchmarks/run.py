"""Speed and memory, as ratios within one run: python benchmarks/run.py [SECTION ...]

The exit status is 1 if a figure misses its target. Needs threadpoolctl.
"""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import baselines
import numpy as np
from measure import Work, in_fresh_process, in_turns, median, once, process_seconds
from threadpoolctl import threadpool_limits

import priorci
from priorci import Problem, Rule

Figure = tuple[str, float, str, str]  # name, value, target such as ">= 100", detail

GAMMA = np.linspace(0, 12, 64)
RNG = np.random.default_rng(0)
PAPER = Problem.cell_means(2)
SETUP = "import numpy as np, priorci, scipy.optimize"


def knot_values(problem: Problem, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A rule of the usual shape that no earlier call has seen."""
    u = np.linspace(0, 1, count)
    b = RNG.normal(0.26, 0.01) * np.sin(np.pi * u) ** 2 * np.minimum(2 * u, 1)
    s = 1 + (1 - u) * (RNG.normal(0.14, 0.002) - 0.285 * np.exp(-4.5 * u))
    return 8 * u, b, s * problem.critical_value


def design_of(problem: Problem, count: int = 7) -> baselines.Design:
    knots = np.linspace(0, 8, count)
    return baselines.Design(problem.df, problem.confidence, problem.critical_value, knots)


def our_curve(problem: Problem, count: int = 7) -> np.ndarray:
    return Rule.from_knots(problem, *knot_values(problem, count)).coverage(GAMMA)


def numpy_curve(problem: Problem, count: int = 7) -> Work:
    baseline = baselines.NumpyCoverage(design_of(problem, count), GAMMA)
    knots, b, s = knot_values(problem, count)
    ours = Rule.from_knots(problem, knots, b, s).coverage(GAMMA)
    np.testing.assert_allclose(baseline(b, s), ours, rtol=0, atol=1e-7)
    return partial(baseline, b, s)


def timed(work: Work, runs: int, threads: int) -> float:
    with threadpool_limits(threads, user_api="openmp"):
        return median(work, runs)


def coverage() -> Iterator[Figure]:
    cases = [
        ("the paper's design", PAPER, 7, ">= 100"),
        ("df 8, 99%", Problem.cell_means(3, confidence=0.99), 7, ""),
        ("df 76", Problem.cell_means(20), 7, ""),
        ("15 knots", PAPER, 15, ""),
    ]
    for name, problem, count, target in cases:
        ours = partial(timed, partial(our_curve, problem, count), 40, 1)
        theirs, mine = in_turns(partial(once, numpy_curve(problem, count)), ours)
        detail = f"{mine * 1e3:.1f} ms against {theirs * 1e3:.0f} ms"
        yield f"coverage curve, {name}, times NumPy", theirs / mine, target, detail

    paper = partial(timed, partial(our_curve, PAPER), 40)
    one, two = in_turns(partial(paper, 1), partial(paper, 2), rounds=15)
    yield "coverage curve, two threads, times one", one / two, ">= 1.6", ""
    for name, problem in [
        ("counts 4, 4, 6, 5", Problem.cell_means([4, 4, 6, 5])),
        ("8 cells", Problem.cell_means(2, factors=3)),
        ("a contrast", Problem.contrast(0.7, df=8)),
    ]:
        usual, other = in_turns(
            partial(paper, 1), partial(timed, partial(our_curve, problem), 20, 1)
        )
        yield f"time of a curve for {name}, over the paper's design's", other / usual, "", ""

    knots, b, s = knot_values(PAPER, 7)
    rule, found = Rule.from_knots(PAPER, knots, b, s), []
    theirs = once(lambda: found.append(baselines.quad_coverage(design_of(PAPER), b, s, 1.5)))
    np.testing.assert_allclose(found[0], rule.coverage(1.5), rtol=0, atol=3e-8)
    mine = timed(lambda: rule.coverage(1.5), 200, 1)
    yield (
        "one γ, times nested quad",
        theirs / mine,
        "",
        f"{mine * 1e6:.0f} µs against {theirs:.1f} s",
    )
    small, large = (once(partial(rule.coverage, RNG.uniform(0, 12, n))) / n for n in (10**4, 10**6))
    yield "time per γ at 10⁶, over that at 10⁴", large / small, "<= 1.5", f"{large * 1e6:.0f} µs"


def apply() -> Iterator[Figure]:
    knots, b, s = knot_values(PAPER, 7)
    rule, design = Rule.from_knots(PAPER, knots, b, s), design_of(PAPER)
    means, sigma = RNG.normal(size=(10**7, 4)), np.sqrt(RNG.chisquare(4, 10**7) / 4)

    def ours(n: int) -> float:
        return timed(lambda: rule.apply(means[:n], sigma[:n]), 3, 1) / n

    n = 4_000_000
    arguments = design, *baselines.splines(design, b, s), means[:n], sigma[:n] * 0.5**0.5
    result = rule.apply(means[:n], sigma[:n])
    np.testing.assert_allclose(baselines.numpy_apply(*arguments)[0], result.low, atol=1e-9)
    theirs, mine = in_turns(
        lambda: once(lambda: baselines.numpy_apply(*arguments)) / n, lambda: ours(n)
    )
    detail = f"{mine * 1e9:.0f} ns against {theirs * 1e9:.0f} ns an experiment"
    yield "apply to 4 million, times NumPy", theirs / mine, ">= 6", detail
    small, large = in_turns(lambda: ours(2 * 10**6), lambda: ours(10**7), rounds=3)
    yield "time per experiment at 10⁷, over that at 2 × 10⁶", large / small, "<= 1.5", ""
    row = means[0]
    batch = median(lambda: [rule.apply(row, 1.0).low for _ in range(1000)], 200)
    yield "apply to one experiment, µs", batch * 1e3, "<= 10", ""

    setup = f"{SETUP}; rule = priorci.Rule.standard(priorci.Problem.cell_means(2))"
    setup += f"; means, sigma = np.ones(({n}, 4)), np.ones({n})"
    added = in_fresh_process(setup, "result = rule.apply(means, sigma); result.low, result.high")[2]
    yield "memory of apply, over that of low and high", added / (64e-6 * n), "<= 1.2", ""


def optimize() -> Iterator[Figure]:
    curve, contrast = partial(once, numpy_curve(PAPER)), Problem.contrast(-(0.5**0.5), df=8)
    for name, problem, options, target in [
        ("the paper's rule, trust-constr", PAPER, {}, "<= 5"),
        ("the paper's rule, SLSQP", PAPER, {"method": "slsqp"}, "<= 0.5"),
        ("a balanced contrast, trust-constr", contrast, {"r": 6.7}, ""),
        ("a balanced contrast, SLSQP", contrast, {"r": 6.7, "method": "slsqp"}, "<= 2"),
    ]:
        theirs, mine = in_turns(curve, partial(once, partial(priorci.optimize, problem, **options)))
        yield f"{name}, in NumPy curves", mine / theirs, target, f"{mine:.2f} s"


def designs() -> Iterator[Figure]:
    def fresh(counts: list[int], method: str) -> tuple[float, float, float]:
        work = f"priorci.optimize(priorci.Problem.cell_means({counts}), method={method!r})"
        return in_fresh_process(SETUP, work)

    yield "peak MB, equal 2×2", fresh([2] * 4, "trust-constr")[1], "<= 300", ""
    uneven = RNG.integers(1, 7, 32).tolist()
    yield "peak MB, unequal 2⁵", fresh(uneven, "trust-constr")[1], "<= 500", ""
    for method in ("trust-constr", "slsqp"):
        cases = [[2] * 4, [4, 4, 6, 5], [2] * 8, uneven]
        equal, *others = in_turns(*(lambda c=c, m=method: fresh(c, m)[0] for c in cases), rounds=3)
        names = ("unequal 2×2", "<= 3"), ("equal 2³", "<= 3"), ("unequal 2⁵", "<= 30")
        for (name, target), seconds in zip(names, others, strict=True):
            label = f"{name} over equal 2×2, set-up included, {method}"
            yield label, seconds / equal, target, f"{seconds:.2f} s"


def process() -> Iterator[Figure]:
    data = Path(__file__).parents[1] / "examples" / "nitration.csv"
    command = ["-m", "priorci", "cell-means", str(data), "--response", "yield", "--sigma", "0.8"]
    theirs, mine = in_turns(
        partial(process_seconds, "-c", "import scipy.optimize"),
        partial(process_seconds, *command, "--factors", "time", "heel"),
    )
    name = "the README's analysis, over importing scipy.optimize"
    yield name, mine / theirs, "<= 2.5", f"{mine:.2f} s"

    def read(rows: int) -> tuple[float, float, float]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "runs.csv")
            lines = (f"{i % 2},{i // 2 % 2},{y:.4f}\n" for i, y in enumerate(RNG.normal(size=rows)))
            path.write_text("A,B,y\n" + "".join(lines))
            return in_fresh_process(SETUP, f"priorci.cell_means({str(path)!r}, 'y', ['A', 'B'])")

    small, large = read(250_000), read(1_000_000)
    yield (
        "time for 10⁶ rows, over a quarter of them",
        large[0] / small[0],
        "<= 5",
        f"{large[0]:.1f} s",
    )
    yield "memory for the same", large[2] / small[2], "<= 5", f"{large[2]:.0f} MB"


def main() -> int:
    sections = {f.__name__: f for f in (coverage, apply, optimize, designs, process)}
    print("| measure | result | target | detail |\n|---|---|---|---|")
    missed = False
    for section in sys.argv[1:] or sections:
        for name, value, target, detail in sections[section]():
            bound = float(target[2:] or "nan")
            misses = value < bound if target.startswith(">") else value > bound
            missed |= misses
            shown = f"{value:.3g}" if value < 1000 else f"{value:,.0f}"
            print(f"| {name} | {shown} | {target}{' MISSED' * misses} | {detail} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
