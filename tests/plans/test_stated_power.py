"""The power and the sizes that a plan states."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import priorci
from priorci import Plan, Replicates, layout
from support.making import command

AB = ["a", "b"]
SQUARE = ["plan", "--levels", "a=2", "--levels", "b=2", "--replicates", 4]


def test_gamma_has_the_printed_unit_and_sign():
    plan = Plan.compare(
        layout({"a": 2, "b": 2}, replicates=4),
        AB,
        of="a",
        simultaneous=False,
        outcome=priorci.Normal(equal_var=True),
    )
    # The belief makes the first effect the mean of the two, so the part that it removes is half of
    # their difference, whose standard error is 1/2.
    assert re.search(r"0\.707 +0\.707 +0\.500", str(plan))
    noise = np.random.default_rng(3).normal(size=(40_000, 16))
    for gamma in (3, -3):
        result = plan.analyse(np.tile([0, 2, 0, 2 - 2 * 0.5 * gamma], 4) + noise)
        assert (result.low[:, 0] > 0).mean() == pytest.approx(
            plan.power(2, sigma=1, gamma=gamma)[0], abs=0.01
        )


def test_power_and_size_take_a_known_sigma():
    plan = Plan.compare(
        layout({"a": 2, "b": 2}, replicates=4), AB, of="a", simultaneous=False, sigma=2.5
    )
    shift = 3 / (2.5 * 0.5**0.5)
    assert_allclose(
        plan.standard.power(3), stats.norm.sf(1.959964 - np.array([shift, -shift])).sum(), 1e-6
    )
    assert plan.replicates(difference=3).standard == 11  # 2 (2.5 (1.96 + 0.84) / 3)² is 10.9
    with pytest.warns(UserWarning, match="takes sigma as 2.5"):
        plan.power(3, sigma=1)
    status, _, err = command(*SQUARE, "--sigma", 2.5, "--sd", 1, "--difference", 1)
    assert (status, "leave one of them out" in err) == (2, True)


def test_power_allows_for_covariates_that_are_still_to_come():
    runs = layout({"a": 2, "b": 2}, replicates=4)
    plan = Plan.compare(runs, AB, of="a", simultaneous=False, covariates=[*"uvw"]).standard

    # The variance is that of a balanced design over a beta variable (Hotelling's T² distribution).
    def power(share):
        return stats.nct(9, 2.35 * (2 * share) ** 0.5).sf(stats.t(9).ppf(0.975))

    exact = integrate.quad(lambda share: power(share) * stats.beta(5, 1.5).pdf(share), 0, 1)[0]
    assert plan.power(2.35, sigma=1)[0] == pytest.approx(power(1 / (1 + 3 / 8)), abs=1e-5)
    assert exact - 0.03 < plan.power(2.35, sigma=1)[0] < exact < power(1) - 0.09
    assert plan.replicates(sigma=1, difference=2.35).standard == 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--of", "a", "--log", "--sd", 0.3, "--difference", 1.2], "against a ratio of 3.32"),
        (["--sd", 1, "--difference", 1], r"tell each mean, if it is 1, from 0.*--of"),
        # The standard half-width is t(12) E[W] sd √(1/2): 2.179 × 0.9794 × 10 × 0.7071.
        (["--of", "a", "--individual", "--sd", 10], r"15\.1\n.*\n\nAll but rho are for sigma = 10"),
    ],
)
def test_a_size_says_what_it_is_for(options, words):
    assert re.search(words, command(*SQUARE, *options)[1])


def test_whole_plots_as_blocks_of_replicates():
    line = "plan --levels v=2 --levels f=3 --replicates 4 --block field:v --of f"
    assert "in 8 blocks of field:v; sigma is estimated on 12 df" in command(*line.split())[1]
    with pytest.raises(ValueError, match="one column's name"):
        layout({"v": 2, "f": 3}, replicates=4, block="field:v")


def test_a_belief_that_costs_replicates_says_so():
    assert "costs 7 replicates" in str(Replicates(227, 234, 250))


def test_an_experiments_plan_never_takes_sigma_as_1():
    runs = layout({"a": 2, "b": 2}, replicates=3)
    plan, known = (Plan.compare(runs, ["a", "b"], of="a", sigma=s) for s in (None, 2))
    for call in (lambda: plan.apply([1, 2, 3, 5]), lambda: plan.power(2)):
        with pytest.raises(ValueError, match="give sigma"):
            call()
    assert known.apply([1, 2, 3, 5]).sigma == 2
