"""The size of a trial whose outcome is binary, from one patient's variance in each arm."""

import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import priorci

RATES = np.array([0.30, 0.22, 0.30, 0.22])  # neither, A, B and both
EFFECT = special.logit(0.22) - special.logit(0.30)
ASKED = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
TRIALS = 40_000  # so that a power's standard error is 0.002


def plan_for(rates, **more):
    return priorci.Plan.from_estimates(se=(rates * (1 - rates)) ** -0.5, **ASKED, **more)


def simulated_power(rates, size):
    """The saturated logistic fit is each arm's log odds, with variance 1/events + 1/others."""
    events = np.random.default_rng(size).binomial(size, rates, (TRIALS, 4))
    se = np.sqrt(1 / events + 1 / (size - events))
    result = priorci.from_estimates(special.logit(events / size), se=se, **ASKED)
    return (result.high < 0).mean(), (result.standard.high < 0).mean()


def test_the_three_sizes():
    plan = plan_for(RATES)
    sizes = plan.replicates(difference=EFFECT)
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)  # the textbook's formula, for a log odds ratio
    assert sizes.standard == math.ceil(z**2 * (1 / 0.21 + 1 / 0.1716) / EFFECT**2) == 475
    assert simulated_power(RATES, sizes.standard)[1] == pytest.approx(0.8, abs=0.012)
    assert simulated_power(RATES, sizes.if_right)[0] == pytest.approx(0.8, abs=0.012)
    powers = []
    for interaction in np.linspace(-1, 1, 21):  # it leaves the mean of B's two arms' log odds
        odds = special.logit(RATES) + np.array([0, 0, -0.5, 0.5]) * interaction
        powers.append(simulated_power(special.expit(odds), sizes.at_worst)[0])
    assert min(powers) == pytest.approx(0.8, abs=0.012)


def test_the_df_are_kept_and_large_sizes_are_served():
    se = math.sqrt(1 / 0.21 + 1 / 0.1716)
    mean_of_w = stats.chi.mean(9) / 3
    expected = math.ceil((stats.t.ppf(0.975, 9) * mean_of_w * 2 * se / 0.005) ** 2)
    assert plan_for(RATES, df=9).replicates(sigma=2, half_width=0.005).standard == expected > 1e6


def test_the_sizes_speak_of_no_runs():
    sizes = pickle.loads(pickle.dumps(plan_for(RATES).replicates(difference=EFFECT)))
    assert isinstance(sizes, priorci.Replicates)
    assert str(sizes).startswith("Replicates: 475 for the standard")
    assert repr(sizes).startswith("Replicates(standard=475")


def test_a_plan_with_no_covariance_has_no_size():
    with pytest.raises(ValueError, match="no covariance"):
        priorci.Plan.from_estimates(**ASKED).replicates(difference=1)
