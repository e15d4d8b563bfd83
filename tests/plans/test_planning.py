"""Making a plan, and sizing an experiment by it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Plan, layout
from support.oracle import Oracle

FACTORS = ["a", "b"]


def two_by_three(replicates=4, block=None, **options):
    runs = layout({"a": 2, "b": 3}, replicates=replicates, block=block)
    return Plan.compare(runs, FACTORS, block=block, **{"of": "b", "versus": 1} | options)


def test_a_layout_keeps_the_order_in_which_its_levels_were_typed():
    runs = layout({"a": ["late", "early"], "b": ["Bt", "bt"]}, replicates=2, block="day")
    assert runs["day"] == [1, 1, 1, 1, 2, 2, 2, 2]
    for same in (runs, runs | {"note": [""] * 8}, pickle.loads(pickle.dumps(runs))):
        names = Plan.cell_means(same, FACTORS).names
        assert names == (("late", "Bt"), ("early", "Bt"), ("late", "bt"), ("early", "bt"))


@pytest.mark.parametrize(
    ("levels", "options", "cause"),
    [
        ({"a": 1, "b": 2}, {}, "levels of 'a'"),
        ({"a": ["x", "x"], "b": 2}, {}, "must all differ"),
        ({"a": "xy", "b": 2}, {}, "must be a list"),
        ({"a": 2, "b": 2}, {"replicates": 2.5}, "replicates"),
        ({"a": 2, "b": 2}, {"block": "a"}, "names the factor"),
    ],
)
def test_a_bad_layout(levels, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        layout(levels, **{"replicates": 2} | options)


def test_a_plan_is_immutable_and_says_its_price():
    plan = two_by_three(simultaneous=False)
    with pytest.raises(AttributeError):
        plan.confidence = 0.9
    for words in ("no a:b interaction", "narrower", "standard has 80%", "no one-sided test"):
        assert words in str(plan)
        assert words in plan._repr_html_()


def test_a_covariate_that_is_still_to_be_measured_costs_its_df():
    assert two_by_three(covariates="z").df == two_by_three().df - 1 == 17


@pytest.mark.parametrize("block", [None, "day"])
@pytest.mark.parametrize("difference", [0.4, 1, 3, -1])
def test_the_standard_size_is_the_noncentral_ts(block, difference):
    def power(n):
        df, shift = (5 if block else 6) * (n - 1), abs(difference) * (n / 2) ** 0.5
        return sum(stats.nct(df, sign * shift).sf(stats.t(df).ppf(0.975)) for sign in (1, -1))

    plan = two_by_three(block=block, simultaneous=False, outcome=priorci.Normal(equal_var=True))
    size = plan.replicates(sigma=1, difference=difference, power=0.9).standard
    assert power(size - 1) < 0.9 <= power(size)
    assert_allclose(plan.standard.power(difference, sigma=1), power(4), atol=1e-8)


def test_simulated_experiments_reach_the_power_at_each_size():
    sizes = two_by_three().replicates(sigma=2, difference=2.4)
    assert sizes.if_right < sizes.standard < sizes.at_worst
    rng, count, grid = np.random.default_rng(22), 40_000, np.linspace(-20, 20, 161)
    for case, size in sizes._asdict().items():
        plan, smaller = (
            two_by_three(n, outcome=priorci.Normal(equal_var=True)) for n in (size, size - 1)
        )
        if case == "standard":
            plan, smaller = plan.standard, smaller.standard
        gammas = grid if case == "at_worst" else np.zeros(1)
        exact, below = (each.power(2.4, sigma=2, gamma=gammas)[..., 0] for each in (plan, smaller))
        assert below.min() < 0.8 <= exact.min()
        # The first interval's γ is the interaction of a with b's first two levels, over its error.
        interaction = gammas[exact.argmin()] * 2 * (4 / size) ** 0.5
        means = np.array([0, 0, 2.4, 2.4 - interaction, 0, 0])
        found = plan.analyse(np.tile(means, size) + rng.normal(0, 2, (count, 6 * size)))
        share = ((found.low[:, 0] > 0) | (found.high[:, 0] < 0)).mean()
        assert abs(share - exact.min()) < 4 * (0.16 / count) ** 0.5


@pytest.mark.parametrize("sizes", [{"a": 2, "b": 2}, {"a": 2, "b": 3}], ids=["cube", "own rules"])
def test_simulated_experiments_reach_the_half_width(sizes):
    def half_width(size):
        plan = Plan.cell_means(layout(sizes, replicates=size), FACTORS)
        noise = np.random.default_rng(size).normal(size=(20_000, len(plan.names) * size))
        return plan.analyse(noise).half_width.mean()

    plan = Plan.cell_means(layout(sizes, replicates=2), FACTORS)
    size = plan.replicates(sigma=1, half_width=0.8).if_right
    assert half_width(size) < 0.8 < half_width(size - 1)


def test_it_is_said_when_no_whole_replicate_is_saved():
    assert "saves no whole replicate" in str(two_by_three().replicates(sigma=1, difference=8))


def test_sizes_that_cannot_be_found():
    with pytest.raises(ValueError, match="more than 1,000,000 runs"):
        two_by_three().replicates(sigma=1, difference=1e-4)
    with pytest.raises(ValueError, match="but not both"):
        two_by_three().replicates(sigma=1)
    runs = {
        name: column[1:]
        for name, column in layout({"a": 2, "b": 3}, replicates=3, block="day").items()
    }
    with pytest.raises(ValueError, match="complete blocks"):
        Plan.cell_means(runs, FACTORS, block="day").replicates(sigma=1, half_width=1)


def test_the_plot_has_the_cost_in_width_and_in_power():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    plan = two_by_three(simultaneous=False)
    axes = plan.plot().figure.axes
    curves = {line.get_label(): line.get_ydata() for ax in axes for line in ax.lines}
    pyplot.close("all")
    assert max(curves["width"]) == pytest.approx(Oracle(plan.rules[0]).max_ratio() ** 0.5, abs=1e-3)
    effect = 2.101 + 0.862  # about t(18)'s quantiles for 97.5% and 80%, in standard errors
    least = plan.power(effect * 0.5**0.5, sigma=1, gamma=np.linspace(0, 10, 101)).min()
    assert min(curves["power at γ"]) == pytest.approx(least, abs=2e-3)


def test_every_analysis_has_its_plan():
    fit = np.eye(4).repeat(2, axis=0), np.cos(np.arange(8))
    found = priorci.regression(fit, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1], lam=0.2)
    again = found.plan.apply(fit[1].reshape(4, 2).mean(axis=1), found.sigma)
    assert_allclose(again.low, found.low)
    assert found.standard.plan == found.plan.standard
