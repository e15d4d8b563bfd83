import math

import numpy as np
import pytest

from priorci import Problem, Rule, optimize
from support import reference
from support.oracle import Oracle

RHO = -(0.5**0.5)


def assert_guarantee(rule):
    oracle = Oracle(rule)
    assert oracle.min_coverage() >= rule.problem.confidence - 1e-7
    assert oracle.least_s() > 0
    assert oracle.criterion(rule.lam) <= 1e-9


@pytest.mark.parametrize("entry", reference.OPTIMA, ids=reference.name_of)
def test_both_methods_reach_the_reference_optima(entry):
    options = {name: entry[name] for name in ("lam", "r", "knots")}
    for method in ("trust-constr", "slsqp"):
        rule = optimize(reference.problem_of(entry), method=method, **options)
        assert rule.criterion(rule.lam) <= entry["criterion"] + 1e-5
        assert rule.sample_size_ratio(0) == pytest.approx(entry["sample_size_ratio_at_0"], abs=5e-4)
        worst = rule.max_sample_size_ratio().value
        assert worst == pytest.approx(entry["max_sample_size_ratio"], abs=5e-4)
        assert_guarantee(rule)


@pytest.mark.parametrize("method", ["trust-constr", "slsqp"])
@pytest.mark.parametrize(
    ("df", "r", "knots", "published"), [(8, 6.7, 7, 0.7988), (math.inf, 6.84238372, 11, 0.8383)]
)
def test_balanced_rules_gain_as_much_as_the_r_packages(method, df, r, knots, published):
    # The ratios of the rules published with ciuupi2 1.0.2 and ciuupi 1.2.3.
    rule = optimize(Problem.contrast(RHO, df=df), r=r, knots=knots, method=method)
    best, worst = rule.sample_size_ratio(0), rule.max_sample_size_ratio().value
    assert best == pytest.approx(published, abs=2e-3)
    assert 1 - best == pytest.approx(worst - 1, abs=1e-4)
    assert_guarantee(rule)


@pytest.mark.parametrize(
    ("problem", "cap", "method"),
    [
        (Problem.cell_means(3), 0.05, "slsqp"),
        (Problem.contrast(0.5, df=12), 0.02, "slsqp"),
        (Problem.contrast(0.74, df=math.inf), 0.009, "trust-constr"),
    ],
)
def test_max_loss_is_met_and_not_passed(problem, cap, method):
    rule = optimize(problem, max_loss=cap, method=method)
    worst = rule.max_sample_size_ratio()
    ratio = Oracle(rule).scaled_volume([worst.gamma])[0] ** (2 / len(problem.loadings))
    assert 1 + cap - 1e-4 <= ratio <= 1 + cap
    assert_guarantee(rule)


def test_a_dip_within_the_quadratures_tolerance_does_not_stall_the_search():
    # The first optimum here has a dip of 2.4e-9 at γ = 8.6. The oracle measures the balance.
    rule = optimize(Problem.contrast(0.25570277992339685, df=math.inf), method="slsqp")
    ratio = Oracle(rule).scaled_volume(np.linspace(0, 5, 101)) ** 2
    assert 1 - ratio[0] == pytest.approx(ratio.max() - 1, abs=1e-4)
    assert ratio[0] < 0.99


def test_slsqp_ends_where_more_constraints_bind_than_there_are_variables():
    # These knots can gain nothing, as trust-constr finds too, and the standard rule binds at all γ.
    problem, lam = Problem.cell_means(2, df=1e6), 2.2226601276714653
    rule = optimize(problem, lam=lam, knots=3, r=21.80092418956769, method="slsqp")
    assert Oracle(rule).criterion(lam) == pytest.approx(0, abs=1e-5)


def test_a_search_that_goes_to_and_fro_across_a_constraint_ends():
    # The λ is the first release's, whose finer derivatives did not cycle here.
    rule = optimize(Problem.contrast(0.9985124585876894, df=2, confidence=0.99), method="slsqp")
    assert rule.lam == pytest.approx(0.049004, rel=5e-3)


def test_a_search_that_creeps_along_a_curved_constraint_ends():
    # The criterion is the first release's, by either method.
    problem = Problem.contrast(0.9969746725370453, df=math.inf, confidence=0.5)
    rule = optimize(problem, lam=0.001, knots=25, method="slsqp")
    assert Oracle(rule).criterion(0.001) == pytest.approx(-0.397432, abs=2e-5)


def test_nothing_is_gained_at_rho_zero_with_sigma_known():
    with pytest.warns(UserWarning, match="nothing can be gained"):
        rule = optimize(Problem.contrast(0, df=math.inf))
    assert rule.s(0) == rule.problem.critical_value
    assert "standard rule" in rule.diagnostics.message


def test_something_is_gained_at_rho_zero_with_sigma_estimated():
    rule = optimize(Problem.contrast(0, df=2), method="slsqp")
    assert rule.sample_size_ratio(0) < 0.95
    assert not rule.b(rule.knots).any()
    assert_guarantee(rule)


def test_a_problem_with_no_balance_says_so():
    with pytest.warns(UserWarning, match="no lam balances"):
        rule = optimize(Problem.contrast(0, df=4, confidence=0.5), method="slsqp")
    assert rule.max_sample_size_ratio().value < 1.001


def test_lam_zero_is_legal():
    rule = optimize(Problem.cell_means(2), lam=0, method="slsqp")
    assert rule.sample_size_ratio(0) < 0.8374  # the reference optimum for lam = 0.08
    assert_guarantee(rule)


def test_defaults_progress_and_diagnostics():
    steps = []
    rule = optimize(Problem.cell_means(3), progress=steps.append)
    np.testing.assert_allclose(rule.knots, np.linspace(0, 7, 7))
    assert [step.iterations for step in steps] == list(range(1, rule.diagnostics.iterations + 1))
    assert (rule.lam, rule.diagnostics.method, rule.diagnostics.converged) == (
        0.08,
        "trust-constr",
        True,
    )
    assert rule.diagnostics.criterion == rule.criterion(0.08)


def test_knots_may_be_positions():
    rule = optimize(Problem.cell_means(2), knots=[0, 1, 2.5, 5, 9], method="slsqp")
    assert rule.knots.tolist() == [0, 1, 2.5, 5, 9]
    assert_guarantee(rule)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": -1}, "lam must be from 0"),
        ({"lam": "even"}, "balanced"),
        ({"lam": "balanced", "max_loss": 0.05}, "needs a number for lam"),
        ({"max_loss": 5}, "give 0.05"),
        ({"knots": 10**7}, "from 3 to 50"),
        ({"knots": 2}, "from 3 to 50"),
        ({"knots": [0, 1, 2], "r": 3}, "last knot must be r"),
        ({"knots": [0, 2, 1]}, "increasing"),
        ({"r": 1e300}, "at most 100"),
        ({"r": 1e-5}, "apart"),
        ({"method": "newton"}, "trust-constr"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        optimize(Problem.cell_means(2), **options)


def test_an_almost_perfect_correlation_is_refused():
    with pytest.raises(ValueError, match=r"limit for optimising is 0\.9999"):
        optimize(Problem.contrast(1 - 1e-9, df=4))


def test_a_rule_is_not_a_problem():
    with pytest.raises(TypeError, match="Problem"):
        optimize(Rule.standard(Problem.cell_means(2)))


def test_a_ripple_between_the_curves_nodes_is_found():
    """The promise is 1e-7. With 25 knots, one panel's fit missed a dip of 4.6e-7 near γ = 1.27."""
    problem = Problem.cell_means([1] + [1000] * 7, df=20, confidence=0.9)
    rule = optimize(problem, lam=1.3058534273668356, knots=25, r=5.639036083959772, method="slsqp")
    assert rule.coverage(np.linspace(0, 4, 81), tol=1e-9).min() > 0.9 - 1e-7
