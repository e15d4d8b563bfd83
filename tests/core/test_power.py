"""Power and tails: against reference figures, SciPy's noncentral t, and simulated raw data."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Problem, Rule, _core
from support import reference
from support.making import command, some_rule

PROBLEMS = [(0.7, 8), (-0.5, 1), (0.95, math.inf), (-0.999, 2.5), (0.3, 1e6)]


@pytest.mark.parametrize("case", reference.POWER)
def test_the_reference_figures(case):
    problem = Problem.contrast(case["rho"], df=case["df"])
    rule = Rule.from_knots(problem, reference.KNOTS, reference.POWER_B, case["s"])
    gamma = reference.POWER_GAMMA
    assert_allclose(rule.power([[0.5], [3], [-2.5]], gamma), case["power"], atol=1e-7)
    assert_allclose(rule.one_sided_error(gamma), case["one_sided_error"], atol=1e-7)
    assert_allclose(rule.power_ratio(gamma), case["power_ratio"], atol=1e-6)


@pytest.mark.parametrize(("rho", "df"), PROBLEMS)
def test_the_standard_rules_power_is_the_noncentral_t(rho, df):
    rule, effect = Rule.standard(Problem.contrast(rho, df=df)), np.array([0, 0.7, -2, 4])
    law = stats.norm if df == math.inf else lambda shift: stats.nct(df, shift)
    expected = sum(law(sign * effect).sf(rule.problem.critical_value) for sign in (1, -1))
    assert_allclose(rule.power(effect, 1.3), expected, atol=1e-8)
    assert_allclose(rule.power_ratio([-2, 0, 5], [0.5, 0.8, 0.99]), 1, atol=1e-6)


@pytest.mark.parametrize(("rho", "df"), PROBLEMS)
def test_the_tails_sum_to_the_nested_quadratures_miss(rho, df):
    rule, gamma = some_rule(Problem.contrast(rho, df=df)), np.linspace(-12, 12, 25)
    covered = _core.nested_coverage(rule._native, gamma, 1e-10)
    assert_allclose(rule.coverage(gamma, tol=1e-10), covered, rtol=0, atol=2e-10)
    tails = rule.one_sided_error(gamma) + rule.one_sided_error(-gamma)
    assert_allclose([tails, rule.power(0, gamma)], [1 - covered] * 2, rtol=0, atol=1e-8)


@pytest.mark.parametrize("prior", [[1, -1, -1, 1], [-1, 1, 1, -1]], ids=["rho < 0", "rho > 0"])
def test_simulated_raw_data(prior):
    target, size, rng = np.array([-1, 1, 0, 0]), 200_000, np.random.default_rng(3)
    fit = np.eye(4).repeat(3, axis=0), rng.normal(size=12)
    rule = priorci.regression(fit, target=target, prior=prior, lam=0.02, max_loss=0.1).rule
    se, tau_se = (2 / 3) ** 0.5, (4 / 3) ** 0.5
    for effect, gamma in [(3, 0), (3, 3), (3, -3), (0, 2), (-2, 5)]:
        truth = np.linalg.pinv([target, prior]) @ [effect * se, gamma * tau_se]
        runs = truth[:, None] + rng.normal(size=(size, 4, 3))
        means, sigma = runs.mean(axis=2), np.sqrt(runs.var(axis=2, ddof=1).mean(axis=1))
        found = rule.apply(means @ np.transpose([target, prior]), sigma)
        for share, exact in [
            (((found.low > 0) | (found.high < 0)).mean(), rule.power(effect, gamma)),
            ((found.low > effect * se).mean(), rule.one_sided_error(gamma)),
        ]:
            assert abs(share - exact) < 4 * (exact * (1 - exact) / size) ** 0.5


@pytest.mark.parametrize(("rho", "df"), [(0.707, 8), (-0.9, "inf"), (0.4, 2)])
def test_the_largest_values_are_those_of_a_dense_grid(rho, df):
    tuning = "--lam", 0.02, "--max-loss", 0.1, "--method", "slsqp", "--format", "json"
    found = json.loads(command("optimize", f"--rho={rho}", "--df", df, *tuning)[1])
    problem = Problem.contrast(rho, df=float(df))
    rule = Rule.from_knots(problem, found["knots"], found["b"], found["s"])
    gamma = np.linspace(-30, 30, 1501)
    assert -1e-6 < found["max_power_ratio"] - rule.power_ratio(gamma).max() < 1e-4
    assert -1e-8 < found["max_one_sided_error"] - rule.one_sided_error(gamma).max() < 1e-5
    assert found["power_ratio_at_0"] == pytest.approx(rule.power_ratio(0))


def test_refusals():
    cube, contrast = Rule.standard(Problem.cell_means(2)), some_rule(Problem.contrast(0.5, df=9))
    for method in (cube.power, cube.one_sided_error, cube.power_ratio):
        with pytest.raises(ValueError, match="a contrast's rule"):
            method(1)
    with pytest.raises(ValueError, match=r"for 80%, give 0\.8"):
        contrast.power_ratio(0, 80)
    with pytest.raises(ValueError, match="do not broadcast"):
        contrast.power([1, 2], [1, 2, 3])
    assert np.isnan([contrast.power(np.nan), contrast.power_ratio(np.nan)]).all()
    assert contrast.power([np.inf, 1e6], [0, np.inf]) == pytest.approx(1)


def test_no_power_is_computed_unless_it_is_shown(monkeypatch):
    monkeypatch.delattr(_core, "standard_effect")
    found = priorci.from_estimates([1, 2, 4], se=1, target=[1, -1, 0], prior=[1, -2, 1], df=17)
    assert np.isfinite([found.low, found.standard.high]).all()
    with pytest.raises(AttributeError, match="standard_effect"):
        str(found)
