"""Properties that follow from the model, whatever the numbers."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from priorci import Problem
from support.making import some_rule

COUNTS = st.sampled_from([[2, 2, 2, 2], [2, 3, 4, 5], [1, 2] * 4])
SEEDS = st.integers(0, 2**32)


@given(COUNTS, st.floats(0, 30))
def test_coverage_and_volume_are_even(counts, gamma):
    rule = some_rule(Problem.cell_means(counts))
    assert rule.coverage(gamma) == rule.coverage(-gamma)
    assert rule.scaled_volume(gamma) == rule.scaled_volume(-gamma)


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
