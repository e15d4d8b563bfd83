"""What a family's rules promise: by the oracle, by the bound in SciPy, and by raw simulation."""

import numpy as np
import pytest
from scipy import stats

from priorci import cell_means, compare
from support import experiments, reference
from support.experiments import Dense, crossed
from support.oracle import Oracle, chi


@pytest.mark.parametrize(("sizes", "replicates", "prior", "ratio"), reference.FAMILIES)
def test_the_gain_the_cap_and_the_bound(sizes, replicates, prior, ratio):
    data = crossed(sizes, replicates)
    result = cell_means(data, "y", [*"abcde"][: len(sizes)], prior=prior)
    (rule,), count = set(result.rules), len(result.rules)
    oracle, df = Oracle(rule), rule.problem.df
    far = (oracle.d / result.standard.rules[0].problem.critical_value) ** 2
    assert (
        far * oracle.scaled_volume([0])[0] ** 2 < ratio + 0.02
    )  # The closed form gains within a point of the width that splines saved.
    assert far * oracle.max_ratio() <= 1.1

    x = np.linspace(0, rule.r, 20_001)
    reach = (oracle.s(x) + np.abs(oracle.b(x))).max()
    together = chi(df).expect(lambda w: (2 * stats.norm.cdf(reach * w) - 1) ** count)
    credit = count * 2 * stats.t(df).sf(reach) - (1 - together)
    assert 0.049 < count * (1 - oracle.min_coverage()) - credit <= 0.05


@pytest.mark.parametrize(
    ("make", "blocks", "covariates", "of"),
    [
        (experiments.with_covariate, [], ["z"], None),
        (experiments.incomplete_blocks, ["block"], [], None),
        (lambda: crossed((2, 3), [4, 4, 5, 3, 4, 4]), [], [], "b"),
    ],
    ids=["covariate", "incomplete blocks", "all pairs"],
)
def test_simulated_raw_experiments_cover(make, blocks, covariates, of):
    data, size = make(), 100_000
    options = {"block": blocks, "covariates": covariates} | ({"of": of} if of else {})
    result = (compare if of else cell_means)(data, "y", ["a", "b"], **options)
    model = Dense.of(data, blocks, covariates)
    targets = model.targets(result.labels, of)
    d = result.standard.rules[0].problem.critical_value
    assert all(rule.s(0) < rule.s(rule.r) for rule in result.rules)

    rng = np.random.default_rng(0)
    noise = rng.normal(size=(size, len(data["y"])))
    pattern, one_cell = np.array([1, -1, 0, 0, -1, 1]), np.eye(6)[4]
    for interaction in (0 * pattern, 0.6 * pattern, 3 * one_cell, 30 * pattern):
        truth = rng.normal(size=model.design.shape[1])
        truth[:6] = np.add.outer([0, 2, 1], [0, 3]).ravel() + interaction
        estimate, se, _, x = model.analyse(model.design @ truth + noise, targets)
        t = (estimate - targets @ model.means @ truth) / se
        shift, width = np.transpose(
            [(rule.b(at), rule.s(at)) for rule, at in zip(result.rules, x.T, strict=True)],
            (1, 2, 0),
        )
        error = 3 * (0.95 * 0.05 / size) ** 0.5
        assert 0.95 - error < (np.abs(t - shift) <= width).all(axis=1).mean() < 0.975
        assert (np.abs(t) <= d).all(axis=1).mean() == pytest.approx(0.95, abs=error + 5e-4)
        cost = ((se * width).mean(axis=0) / (se * d).mean(axis=0)) ** 2
        assert cost.max() < 1.102
        assert interaction.any() or cost.prod() < 1


def test_the_responses_choose_nothing():
    data = experiments.with_covariate()
    other = data | {"y": 50.0 * data["a"] * data["b"] - data["y"]}
    first, second = (cell_means(runs, "y", ["a", "b"], covariates="z") for runs in (data, other))
    assert first.rules == second.rules
    assert "wider at worst" in str(second)


def test_where_nothing_can_be_gained_the_intervals_are_the_standard_ones():
    result = compare(crossed((2, 8), 2), "y", ["a", "b"], of="b", max_loss=0.02)
    np.testing.assert_allclose(result.low, result.standard.low, rtol=1e-14)
    assert "the belief would gain nothing here" in str(result)


def test_a_comparison_that_the_belief_says_nothing_about_is_the_standard_one():
    result = compare(crossed((2, 3), 3), "y", ["a", "b"], of="a", prior="b", simultaneous=False)
    expected = stats.t(12).ppf(0.975) * result.sigma * (2 / 3) ** 0.5
    np.testing.assert_allclose([result.half_width, result.high - result.estimate], expected)
