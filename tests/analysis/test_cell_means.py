import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from priorci import Problem, cell_means
from priorci._rules import one_rule
from support.making import COLUMNS, MEANS, ROOT, SIGMA, analyse, assert_clean, some_rule


def layout(counts):
    """Factor columns, and each run's cell, for counts in standard order."""
    cells = np.repeat(np.arange(len(counts)), counts)
    return {
        name: cells >> k & 1 for k, name in enumerate("ABCDE"[: len(counts).bit_length() - 1])
    }, cells


def test_the_papers_nitration_intervals():
    result = cell_means(ROOT / "examples/nitration.csv", "yield", ["time", "heel"], sigma=0.8)
    assert_allclose(result.center, [87.1748, 88.4252, 86.7252, 89.1748], rtol=0, atol=1e-3)
    assert_allclose(result.half_width, 1.88504, rtol=0, atol=1e-3)
    assert_allclose(result.standard.half_width, 1.99272, rtol=0, atol=2e-5)
    assert result.sample_size_ratio == pytest.approx(0.8948, abs=1e-3)
    assert result.statistic == pytest.approx(0.8125)


def test_means_and_sigma_by_hand():
    assert_clean(analyse(COLUMNS))


@pytest.mark.parametrize(
    ("counts", "prior", "effect", "blocks"),
    [
        ([2] * 4, None, [0, 1], 0),
        ([1, 6, 2, 3], None, [0, 1], 0),
        ([3, 2, 2, 4], "B", [1], 0),
        ([2, 1, 3, 2, 1, 2, 4, 2], "A:C", [0, 2], 0),
        ([2] * 16, None, [0, 1, 2, 3], 0),
        ([1, 2] * 16, "E:B:A", [0, 1, 4], 0),
        ([3] * 4, None, [0, 1], 3),
    ],
)
def test_raw_observations_have_the_computed_coverage(counts, prior, effect, blocks):
    """The bulk goes through `apply`, and `cell_means` must match it on the first experiments."""
    rng, size, gamma = np.random.default_rng(5), 60_000, 2.0
    factors, cells = layout(counts)
    df = (blocks - 1) * 3 if blocks else len(cells) - len(counts)
    rule = some_rule(Problem.cell_means(counts, effect=effect, df=df), strength=1.5)
    signs = np.prod([2 * (np.arange(len(counts)) >> k & 1) - 1 for k in effect], axis=0)
    truth = rng.normal(0, 5, len(counts))
    truth[0] += signs[0] * (gamma * 3 * math.sqrt(sum(1 / n for n in counts)) - signs @ truth)
    y = truth[cells] + rng.normal(0, 3, (size, len(cells)))
    design, block = np.eye(len(counts))[cells], np.arange(len(cells)) % max(blocks, 1)
    means = y @ design / counts
    if blocks:
        y += np.array([-9, 2, 7])[block]
        design = np.c_[design, np.eye(blocks)[block]]
    sigma = np.sqrt(((y - y @ design @ np.linalg.pinv(design)) ** 2).sum(axis=1) / df)

    result = rule.apply(means, sigma)
    covered = ((result.low <= truth) & (truth <= result.high)).all(axis=1).mean()
    assert covered == pytest.approx(
        rule.coverage(gamma), abs=4 * math.sqrt(covered * (1 - covered) / size)
    )
    for i in range(20):
        data = factors | {"y": y[i], "day": block}
        alone = cell_means(
            data, "y", list(factors), prior=prior, block="day" if blocks else None, rule=rule
        )
        assert_allclose([alone.low, alone.high], [result.low[i], result.high[i]], atol=1e-9)


@given(st.permutations("ABC"), st.lists(st.booleans(), min_size=3, max_size=3), st.randoms())
def test_no_order_of_rows_levels_or_factors_matters(names, flips, random):
    factors, cells = layout([2, 3, 1, 2, 4, 2, 2, 3])
    y = np.random.default_rng(6).normal(size=len(cells))
    expected = cell_means(factors | {"y": y}, "y", list("ABC"), prior="A:C")
    order = random.sample(range(len(y)), len(y))
    flipped = {name: (factors[name] ^ flip)[order] for name, flip in zip(names, flips, strict=True)}
    result = cell_means(flipped | {"y": y[order]}, "y", names, prior="C:A")
    for label, low, high in zip(result.labels, result.low, result.high, strict=True):
        levels = {name: level ^ flip for name, level, flip in zip(names, label, flips, strict=True)}
        i = expected.labels.index(tuple(levels[name] for name in "ABC"))
        assert (low, high) == pytest.approx((expected.low[i], expected.high[i]), abs=1e-12)


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (-1e15, 1), (0, 1e-200), (0, 1e200)])
def test_extreme_responses_lose_no_digits(offset, scale):
    result = analyse(COLUMNS | {"y": offset + scale * np.array(COLUMNS["y"])})
    assert result.sigma == pytest.approx(scale * SIGMA, rel=1e-14, abs=0)
    assert result.statistic == pytest.approx(analyse(COLUMNS).statistic, rel=1e-13)
    assert_allclose(result.estimate, offset + scale * np.array(MEANS), rtol=1e-15)


def test_missing_responses_are_dropped_and_not_counted():
    y = [None, math.nan, *COLUMNS["y"][2:]]
    with pytest.warns(UserWarning, match="dropped 2 rows") as caught:
        result = analyse(COLUMNS | {"y": y})
    assert caught[0].filename.endswith("making.py")
    assert result.estimate[0] == 13
    assert result.rule.problem == Problem.cell_means([1, 3, 3, 3])
    assert result.sigma == pytest.approx(math.sqrt(26.125 / 6))


def test_one_cell_without_variation_is_fine():
    assert analyse(COLUMNS | {"y": [7.0] * 3 + COLUMNS["y"][3:]}).sigma == pytest.approx(
        math.sqrt(26.125 / 8)
    )


def test_an_outside_sigma_replaces_the_datas():
    result = analyse(COLUMNS, sigma=2, df=12.5)
    assert (result.sigma, result.rule.problem.df) == (2, 12.5)


def test_a_design_is_optimised_once(monkeypatch):
    analyse(COLUMNS)
    monkeypatch.setattr(one_rule, "find_rule", None)
    assert analyse(COLUMNS, prior="heat").rule.lam == 0.08


def test_a_rule_for_another_design_is_refused():
    for problem in (
        Problem.cell_means(2),
        Problem.cell_means(3, confidence=0.9),
        Problem.cell_means([2, 3, 3, 4]),
    ):
        with pytest.raises(ValueError, match="rule was made for"):
            analyse(COLUMNS, rule=some_rule(problem))
    assert_clean(analyse(COLUMNS, rule=some_rule(Problem.cell_means(7, df=8))))


def test_factor_names_may_hold_colons():
    data = {"a:b": COLUMNS["dose"], "c": COLUMNS["heat"], "y": COLUMNS["y"]}
    for prior, signs in [
        ("a:b", [-1, 1, -1, 1]),
        ("C : a:b", [1, -1, -1, 1]),
        (["c"], [-1, -1, 1, 1]),
    ]:
        result = analyse(data, factors=["a:b", "c"], prior=prior)
        assert np.sign(result.rule.problem.loadings).tolist() == signs


def test_blocks_with_every_cell_twice():
    factors, _ = layout([4] * 4)
    y = np.random.default_rng(7).normal(size=16)
    day = np.arange(16) % 2
    result = cell_means(factors | {"y": y, "day": day}, "y", ["A", "B"], block="day")
    design = np.c_[np.eye(4).repeat(4, axis=0), day]
    assert result.rule.problem.df == 11
    assert result.sigma**2 == pytest.approx(np.linalg.lstsq(design, y, rcond=None)[1][0] / 11)


ONE_EACH = {name: values[::3] for name, values in COLUMNS.items()}
CONFOUNDED = [
    1 if (a == "low") == (b == "no") else 2
    for a, b in zip(COLUMNS["dose"], COLUMNS["heat"], strict=True)
]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"response": "yield"}, "no column 'yield'; the columns are: 'dose', 'heat', 'y'"),
        ({"y": [1, 2, "<0.5", *range(9)]}, {}, "row 3 .* holds '<0.5'"),
        ({"y": [math.inf, *range(11)]}, {}, "row 1 .* not a finite number"),
        ({"dose": ["mid", *COLUMNS["dose"][1:]]}, {}, "'mid' of 'dose', at row 1 .*only once"),
        ({"dose": ["low"] * 12}, {}, "at least two levels, but has 1"),
        ({"dose": [None, *COLUMNS["dose"][1:]]}, {}, "row 1 .* no level of 'dose'"),
        ({"dose": COLUMNS["dose"][:9] + ["low"] * 3}, {}, "dose=high, heat=yes is empty"),
        (ONE_EACH, {}, "one run in each cell.*sigma"),
        ({"y": np.repeat([0.1, 0.2, 0.3, 0.7], 3)}, {}, "no variation within cells"),
        ({"y": [None] * 12}, {}, "every value of the response"),
        ({"y": [1, 2]}, {}, "same length"),
        ({}, {"confidence": 95}, "give 0.95"),
        ({}, {"sigma": 0}, "sigma must be positive"),
        ({}, {"df": 4}, "give sigma too"),
        ({}, {"factors": ["dose"]}, "from 2 to 10"),
        ({}, {"factors": ["dose", "dose"]}, "named twice"),
        ({}, {"prior": "dose:time"}, "effect of the factors dose, heat"),
        ({}, {"lam": 0.1, "rule": some_rule(Problem.cell_means(3))}, "not both"),
        ({"day": CONFOUNDED}, {"block": "day"}, "confounded with the blocks of 'day'"),
    ],
)
def test_bad_input_names_the_cause(changes, options, message):
    with pytest.raises(ValueError, match=message):
        analyse(COLUMNS | changes, **options)
