"""Properties that follow from the model, whatever the numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from priorci import Problem
from support.making import some_rule
from support.oracle import Oracle

COUNTS = st.sampled_from([[2, 2, 2, 2], [2, 3, 4, 5], [1, 2] * 4])
SEEDS = st.integers(0, 2**32)


@pytest.mark.parametrize(
    "problem", [Problem.cell_means([2, 3, 4, 5]), Problem.contrast(-0.7, df=5)]
)
def test_coverage_and_volume_are_even(problem):
    """The core assumes it. The oracle integrates over both signs of x, at any γ."""
    rule, gamma = some_rule(problem), np.array([0.4, 2.5, 7])
    oracle = Oracle(rule)
    assert_allclose(rule.coverage(gamma), oracle.coverage(-gamma, 2), rtol=0, atol=1e-8)
    assert_allclose(rule.scaled_volume(gamma), oracle.scaled_volume(-gamma), rtol=0, atol=1e-8)


@given(COUNTS, SEEDS, st.floats(1e-100, 1e100), st.sampled_from([-1, 1]))
def test_intervals_scale_with_the_data(counts, seed, size, sign):
    rule, means = (
        some_rule(Problem.cell_means(counts)),
        np.random.default_rng(seed).normal(size=len(counts)),
    )
    before, after = rule.apply(means, 0.7), rule.apply(sign * size * means, 0.7 * size)
    assert_allclose(after.center / size, sign * before.center, atol=1e-12)
    assert_allclose(after.half_width / size, before.half_width, atol=1e-12)


@given(COUNTS, SEEDS, st.floats(-1e3, 1e3), st.floats(-1e3, 1e3))
def test_intervals_shift_with_the_mean_and_the_other_effects(counts, seed, level, effect):
    rule, means = (
        some_rule(Problem.cell_means(counts)),
        np.random.default_rng(seed).normal(size=len(counts)),
    )
    shift = level + effect * (np.arange(len(counts)) % 2)
    assert_allclose(
        rule.apply(means + shift, 0.7).low - shift, rule.apply(means, 0.7).low, atol=1e-10
    )


@given(st.permutations([2, 3, 4, 5]), st.sampled_from([[0], [1], [0, 1]]), st.floats(0, 10))
def test_coverage_depends_only_on_the_loadings_sizes(counts, effect, gamma):
    relabelled = some_rule(Problem.cell_means(counts, effect=effect))
    assert relabelled.coverage(gamma) == some_rule(Problem.cell_means([2, 3, 4, 5])).coverage(gamma)
