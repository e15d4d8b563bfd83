"""Unequal variances and proportions, alone and for many experiments in one long table."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from measure import Figure, in_fresh_process, in_turns, once
from rules import RNG, in_curves

import priorci

TESTS = 100_000
SAMPLE = 500  # Other libraries take one test at a time, and are timed on so many.
PROPORTIONS = "y", priorci.Binomial("n", scale="ratio")
MEANS = "mean", priorci.Normal(n="n", sd="sd", variance_by="a:b")
IN_A_FRESH_PROCESS = """
import sys
sys.path.insert(0, {folder!r})
from long_tables import PROPORTIONS, analysed, table_of
table = table_of({tests})
analysed(table[:4000], *PROPORTIONS)
"""


def outcomes() -> Iterator[Figure]:
    def in_blocks(outcome: priorci.Normal | priorci.Binomial) -> object:
        runs = pd.DataFrame(priorci.layout({"a": 2, "b": 3}, replicates=6, block="r")).assign(n=40)
        runs["y"] = RNG.binomial(40, 0.2 + 0.1 * runs.b)
        asked = {"of": "a", "block": "r", "simultaneous": False, "outcome": outcome}
        return priorci.compare(runs, "y", ["a", "b"], **asked).p_value()

    by_level = partial(in_blocks, priorci.Normal(variance_by="b"))
    yield in_curves("a variance for each level, in blocks", by_level, "<= 0.25")
    yield in_curves("proportions in blocks", partial(in_blocks, priorci.Binomial("n")), "<= 0.25")


def table_of(tests: int) -> pd.DataFrame:
    row = np.arange(4 * tests)
    table = pd.DataFrame({"test": row // 4, "a": row % 2, "b": row // 2 % 2})
    table["n"] = RNG.integers(500, 3000, len(row))
    table["y"] = RNG.binomial(table.n, 0.03)
    return table.assign(mean=RNG.normal(10, 0.1, len(row)), sd=RNG.uniform(2, 4, len(row)))


def analysed(
    table: pd.DataFrame, response: str, outcome: priorci.Normal | priorci.Binomial
) -> object:
    asked = {"of": "a", "by": "test", "simultaneous": False, "outcome": outcome}
    return priorci.compare(table, response, ["a", "b"], **asked).to_frame()


def long_tables() -> Iterator[Figure]:
    table = table_of(TESTS)
    proportions = partial(analysed, table, *PROPORTIONS)
    means = partial(analysed, table, *MEANS)
    proportions()  # The first call builds the table of rules.
    means()
    yield in_curves("100,000 tests of proportions, to a frame", proportions, "<= 2.5")
    yield in_curves("100,000 tests of means, to a frame", means, "<= 1")

    larger = partial(analysed, table_of(10 * TESTS), *PROPORTIONS)
    few, many = in_turns(partial(once, proportions), partial(once, larger), rounds=3)
    yield (
        "time per test for a million, over that for 100,000",
        many / few / 10,
        "<= 1.5",
        f"{many:.2g} s",
    )
    for tests in (TESTS, 10 * TESTS):
        setup = IN_A_FRESH_PROCESS.format(folder=__file__.rpartition("/")[0], tests=tests)
        added = in_fresh_process(setup, "analysed(table, *PROPORTIONS)")[2]
        size = table[["test", "a", "b", "n", "y"]].memory_usage().sum() * tests / TESTS / 1e6
        yield (
            f"memory for {tests:,} tests, over the table's",
            added / size,
            "<= 10",
            f"{added:.0f} MB",
        )

    rivals = {
        "statsmodels": (_by_statsmodels, proportions),
        "tea_tasting": (by_tea_tasting, means),
    }
    for library, (theirs, ours) in rivals.items():
        if importlib.util.find_spec(library):
            loop = theirs(table[: 4 * SAMPLE])
            slow, fast = in_turns(partial(once, loop), partial(once, ours), rounds=3)
            ratio = slow / SAMPLE / (fast / TESTS)
            name = f"time per test of {library.replace('_', '-')}'s standard intervals, over ours"
            yield name, ratio, "", f"{slow / SAMPLE * 1e3:.2g} ms each, in a loop"


def _by_statsmodels(table: pd.DataFrame) -> Callable[[], object]:
    """Return a loop that gives each pair of arms its score interval for the ratio, and its test."""
    from statsmodels.stats import proportion

    pairs = table[["y", "n"]].to_numpy().reshape(-1, 4).tolist()
    asked = {"method": "score", "compare": "ratio", "correction": False}
    functions = proportion.confint_proportions_2indep, proportion.test_proportions_2indep
    return lambda: [function(*pair, **asked) for pair in pairs for function in functions]


def by_tea_tasting(table: pd.DataFrame) -> Callable[[], object]:
    """Return a loop that gives each pair of arms Welch's interval and test."""
    import tea_tasting
    from tea_tasting.aggr import Aggregates

    rows = table[["n", "mean", "sd"]].itertuples(index=False)
    arms = [Aggregates(count_=n, mean_={"y": mean}, var_={"y": sd**2}) for n, mean, sd in rows]
    metric = tea_tasting.Mean("y")
    pairs = list(zip(arms[::2], arms[1::2], strict=True))
    return lambda: [metric.analyze_aggregates(*pair) for pair in pairs]
