"""Evaluating, applying and optimising one rule."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import baselines
import numpy as np
from measure import (
    SETUP,
    Figure,
    Work,
    beside_busy_processes,
    in_fresh_process,
    in_turns,
    median,
    once,
)
from threadpoolctl import threadpool_limits

import priorci
from priorci import Problem, Rule

GAMMA = np.linspace(0, 12, 64)
RNG = np.random.default_rng(0)
PAPER = Problem.cell_means(2)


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


def in_curves(name: str, work: Work, target: str, rounds: int = 5, runs: int = 1) -> Figure:
    timers = partial(once, numpy_curve(PAPER)), partial(median, work, runs)
    curve, mine = in_turns(*timers, rounds=rounds)
    return f"{name}, in curves", mine / curve, target, f"{mine:.2g} s"


def coverage() -> Iterator[Figure]:
    curve = partial(once, numpy_curve(PAPER))
    for name, problem, target in [
        ("the paper's design", PAPER, ">= 180"),
        ("df 76", Problem.cell_means(20), ">= 300"),
        ("a contrast at df 36", Problem.contrast(0.7, df=36), ">= 1000"),
        ("counts 4, 4, 6, 5", Problem.cell_means([4, 4, 6, 5]), ""),
        ("8 cells", Problem.cell_means(2, factors=3), ""),
    ]:
        theirs, mine = in_turns(curve, partial(timed, partial(our_curve, problem), 40, 1))
        detail = f"{mine * 1e3:.2g} ms against {theirs * 1e3:.0f} ms"
        yield f"coverage at 64 γ, {name}, per curve", theirs / mine, target, detail

    first = "priorci.Rule.naive(priorci.Problem.cell_means(2)).coverage(np.linspace(0, 12, 64))"
    theirs, mine = in_turns(curve, lambda: in_fresh_process(SETUP, first, OMP_NUM_THREADS="1")[0])
    yield "a first call, table included, per curve", theirs / mine, "", f"{mine * 1e3:.0f} ms"
    many = RNG.uniform(0, 12, 10**6)
    for name, method in [("coverage", Rule.coverage), ("volume", Rule.scaled_volume)]:
        yield in_curves(
            f"{name} at a million γ",
            lambda method=method: method(Rule.from_knots(PAPER, *knot_values(PAPER, 7)), many),
            "<= 0.4",
        )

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


def threads() -> Iterator[Figure]:
    paper = partial(timed, partial(our_curve, PAPER), 40)
    one, two = in_turns(partial(paper, 1), partial(paper, 2), rounds=15)
    yield "coverage on two threads, times one", one / two, ">= 1.6", f"{two:.2g} s"
    search = partial(timed, partial(priorci.optimize, PAPER, method="slsqp"), 11)
    with beside_busy_processes(2):
        one, two = in_turns(partial(search, 1), partial(search, 2))
    yield (
        "time on two threads over one, beside two busy processes",
        two / one,
        "<= 1.25",
        f"{two:.2g} s",
    )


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
    def search(problem: Problem, method: str = "slsqp", **tuning: float) -> Work:
        return partial(priorci.optimize, problem, method=method, **tuning)

    yield in_curves("the paper's rule by trust-constr", search(PAPER, "trust-constr"), "<= 0.6")
    yield in_curves("the same by SLSQP", search(PAPER), "<= 0.07", runs=9)
    yield in_curves("a balanced contrast", search(Problem.contrast(0.7, df=8)), "<= 0.06", runs=9)
    capped = search(Problem.contrast(0.7, df=36), lam=0.02, max_loss=0.1)
    yield in_curves("a capped contrast", capped, "<= 0.05", runs=9)
    sharp = search(Problem.contrast(0.999, df=2, confidence=0.8))
    yield in_curves("a sharp contrast: ρ = 0.999, df 2, 80%", sharp, "<= 0.3")

    def fresh(counts: list[int]) -> tuple[float, float, float]:
        return in_fresh_process(SETUP, f"priorci.optimize(priorci.Problem.cell_means({counts}))")

    equal, uneven = fresh([2] * 4), fresh(RNG.integers(1, 7, 32).tolist())
    name = "time for an unequal 2⁵ over an equal 2×2, tables included"
    yield name, uneven[0] / equal[0], "<= 30", f"{uneven[0]:.2f} s"
    yield "peak MB for that 2⁵", uneven[1], "<= 500", ""
