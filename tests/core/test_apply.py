import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorci import Problem, Rule
from support.making import some_rule

RULE = some_rule(Problem.cell_means(2))
RNG = np.random.default_rng(3)


@pytest.mark.parametrize(
    "rule",
    [
        RULE,
        Rule.naive(Problem.cell_means(2)),
        *(
            some_rule(Problem.cell_means(RNG.integers(2, 9, 2**k), effect=[0]))
            for k in (2, 3, 4, 5)
        ),
        some_rule(Problem.contrast(-0.6, df=5, scales=(2, 0.3))),
    ],
    ids=range(7),
)
def test_intervals_follow_the_formula_in_the_method(rule):
    rho, v = rule.problem.loadings, rule.problem.scales
    estimates, sigma = 4 * v * RNG.normal(size=(101, len(v))), RNG.uniform(0.5, 2, (101, 1))
    tau = (
        estimates[:, 1:] / v[1]
        if len(rho) == 1
        else estimates @ np.sign(rho)[:, None] / math.hypot(*v)
    )
    x, error = tau / sigma, sigma * v[: len(rho)]
    center = estimates[:, : len(rho)] - error * rho / np.sqrt(np.mean(rho**2)) * rule.b(x)
    half_width = error * rule.s(x)

    result = rule.apply(estimates, sigma[:, 0])
    assert_allclose(result.statistic, x[:, 0], atol=1e-12)
    assert_allclose([result.center, result.half_width], [center, half_width], atol=1e-12)
    assert_allclose(
        [result.low, result.high], [center - half_width, center + half_width], atol=1e-12
    )
    assert_allclose(result.standard.half_width, error * rule.problem.critical_value)
    assert_allclose(result.sample_size_ratio, (half_width / result.standard.half_width)[:, 0] ** 2)
    assert_array_equal(result.standard.center, result.estimate)
    assert_array_equal(rule.apply(estimates[100], sigma[100, 0]).low, result.low[100])


def test_sigma_broadcasts_against_the_batch():
    means = RNG.normal(size=(3, 5, 4))
    assert RULE.apply(means, 1).sigma.shape == (3, 5)
    assert_array_equal(RULE.apply(means, [[1], [2], [3]]).low[1], RULE.apply(means[1], 2).low)
    assert RULE.apply(means[0, 0], [1, 2]).low.shape == (2, 4)
    assert RULE.apply(np.empty((0, 4)), []).high.shape == (0, 4)
    with pytest.raises(ValueError, match="does not broadcast"):
        RULE.apply(means, [1, 2])


def test_any_layout_and_type_gives_the_same_intervals():
    means = RNG.integers(0, 9, (6, 4))
    expected = RULE.apply(means.astype(float), 2.0).low
    frozen = np.broadcast_to(means.astype(float), means.shape)
    spaced = np.repeat(means.astype(float), 2, axis=1)[:, ::2]
    for same in (
        means,
        means.astype("f4"),
        np.asfortranarray(means),
        frozen,
        spaced,
        means.tolist(),
    ):
        assert_array_equal(RULE.apply(same, np.float32(2)).low, expected)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_spoils_only_its_row(bad):
    means = np.ones((6, 4))
    np.fill_diagonal(means, bad)
    result = RULE.apply(means, [1, 1, 1, 1, abs(bad), 1])
    for values in (result.low, result.high, result.center, result.half_width, result.statistic):
        assert np.isnan(values[:5]).all()
        assert np.isfinite(values[5]).all()


def test_a_masked_estimate_counts_as_missing():
    assert np.isnan(RULE.apply(np.ma.array([1.0, 2, 3, 4], mask=[0, 1, 0, 0]), 1).low).all()


def test_bad_arguments():
    for sigma in (0, -1.0, [1, -1]):
        with pytest.raises(ValueError, match="sigma must be positive"):
            RULE.apply(np.ones((2, 4)), sigma)
    for estimates in (1.0, [1, 2, 3], np.ones((4, 2))):
        with pytest.raises(ValueError, match="4 cell means"):
            RULE.apply(estimates, 1)


def test_a_small_result_keeps_its_own_inputs():
    means, sigma = np.ones((2, 4)), np.ones(2)
    result = RULE.apply(means, sigma)
    means[:], sigma[:] = 5, 5
    assert (result.estimate == 1).all()
    assert (result.sigma == 1).all()
    assert_array_equal(pickle.loads(pickle.dumps(result)).high, result.high)


def test_a_large_result_notices_changed_inputs():
    means = RNG.normal(size=(200_000, 4))
    result = RULE.apply(means, 1.0)
    low = result.low.copy()
    means[[7, 8]] = means[[8, 7]]
    assert_array_equal(result.low, low)
    for name in ("center", "estimate", "standard", "statistic"):
        with pytest.raises(ValueError, match="changed since apply"):
            getattr(result, name)


def test_what_was_read_from_a_large_result_does_not_change():
    means, sigma = np.ones((200_000, 4)), np.ones(200_000)
    result = RULE.apply(means, sigma)
    read = result.estimate, result.sigma
    means[:], sigma[:] = 5, 5
    assert all((values == 1).all() for values in (*read, result.estimate, result.sigma))


def test_a_sigma_of_zero_is_named_by_its_first_row():
    sigma = np.ones(100_000)
    sigma[[70_000, 99_000]] = 0
    with pytest.raises(ValueError, match="is 0 in row 70000 of the batch"):
        RULE.apply(np.ones((100_000, 4)), sigma)
