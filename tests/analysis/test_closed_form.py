"""The rule in closed form, and the one planner that gives it to every interval outside the cube."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Plan, Problem, Rule, _core, from_estimates
from support import closed_form
from support.experiments import crossed
from support.oracle import Oracle

AB = ["a", "b"]


def pair(rho, t, x, **options):
    """The interval for one estimate t, whose correlation with the belief's statistic x is ρ."""
    values = np.stack(np.broadcast_arrays(t, x), axis=-1).astype(float)
    covariance = [[1, rho], [rho, 1]]
    return from_estimates(values, covariance=covariance, target=[1, 0], prior=[0, 1], **options)


# From the method's specification: the height, and the per cent saved at ρ = 0.2, 0.5, 0.707 and
# 0.95.
@pytest.mark.parametrize(
    ("df", "level", "cap", "height", "saved"),
    [
        (math.inf, 0.05, 0.1, 0.6334, [1.6, 6.3, 8.6, 10.1]),
        (15, 0.05, 0.1, 0.5732, [1.9, 7.0, 9.2, 10.6]),
        (4, 0.05, 0.1, 0.4368, [3.3, 9.1, 10.9, 11.8]),
        (20, 0.005, 0.06, 0.5827, [1.9, 5.2, 6.1, 6.3]),
        (math.inf, 0.05, 0.3, 0.8930, [1.7, 7.7, 11.1, 13.3]),
    ],
)
def test_the_height_and_the_gain(df, level, cap, height, saved):
    assert _core.largest_height(df, level, cap) == pytest.approx(height, abs=6e-5)
    for rho, expected in zip([0.2, 0.5, 0.707, 0.95], saved, strict=True):
        (rule,) = pair(rho, 0, 0, df=df, confidence=1 - level, max_loss=cap).rules
        assert 100 * (1 - rule.scaled_volume(0)) == pytest.approx(expected, abs=0.06)


def test_edges_and_p_values_meet_their_equations_and_the_cap_over_the_whole_range():
    worst = closed_form.worst_faults(seed=52, count=1500)
    assert all(worst[name] <= limit for name, limit in closed_form.LIMITS.items()), worst


@pytest.mark.parametrize(
    ("rho", "df", "confidence", "cap"),
    [(0.707, math.inf, 0.95, 0.1), (0.97, 12, 0.99, 0.3), (0.2, 3, 0.8, 0.05), (0.6, 30, 0.5, 1)],
)
def test_the_coverage_is_exact_by_the_independent_quadrature(rho, df, confidence, cap):
    (rule,) = pair(rho, 0, 0, df=df, confidence=confidence, max_loss=cap).rules
    coverage, _ = Oracle(rule).settled([0, 0.7, 2, 6, 15])
    assert_allclose(coverage, confidence, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("rho", "df", "confidence"), [(0.6, 9, 0.95), (0.9999, 1, 0.9999)])
def test_the_rule_on_demand_is_the_interval_and_can_be_saved(rho, df, confidence, tmp_path):
    (rule,) = pair(rho, 0, 0, df=df, confidence=confidence).rules
    x = 1.1 * rule.r * np.linspace(-1, 1, 2001) ** 3
    found = pair(rho, 0, x, df=df, confidence=confidence)
    size = max(1, rule.s(rule.r) / 100)
    assert_allclose(rule.b(x), -found.center[:, 0], rtol=0, atol=1e-7 * size)
    assert_allclose(rule.s(x), found.half_width[:, 0], rtol=0, atol=1e-7 * size)
    rule.save(tmp_path / "rule.json")
    assert Rule.load(tmp_path / "rule.json") == rule
    assert (rule.lam, rule.max_loss) == (None, 0.1)


def test_p_values_are_uniform_however_wrong_the_belief_is():
    rng, size, rho, df = np.random.default_rng(0), 200_000, 0.8, 6
    w, noise = np.sqrt(rng.chisquare(df, size) / df), rng.normal(size=(2, size))
    for gamma in (0, 2.5):
        t, x = (rho * noise[0] + 0.6 * noise[1]) / w, (noise[0] + gamma) / w
        assert stats.kstest(pair(rho, t, x, df=df).p_value()[:, 0], "uniform").pvalue > 0.001


def test_every_route_gives_the_same_interval():
    design, y = np.eye(4).repeat([2, 3, 4, 3], axis=0), np.cos(np.arange(12.0) ** 2)
    question = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
    fitted = priorci.regression((design, y), **question)
    means, se = design.T @ y / design.sum(axis=0), fitted.sigma / np.sqrt(design.sum(axis=0))
    runs = {"a": design @ [0, 1, 0, 1], "b": design @ [0, 0, 1, 1], "y": y}
    others = [
        from_estimates(means, se=se, df=8, **question),
        from_estimates(means[None], se=se[None], df=8, **question),
        priorci.compare(runs, "y", AB, of="a", simultaneous=False),
        priorci.regression((design, y), **question, rule=fitted.rule),
        pickle.loads(pickle.dumps(fitted)),
    ]
    for other in others:
        found = [values.flat[0] for values in (other.low, other.high, other.p_value())]
        assert_allclose(found, np.r_[fitted.low, fitted.high, fitted.p_value()], atol=1e-8)
    tau = np.dot(question["prior"], means) / np.linalg.norm(se)
    assert fitted.statistic == pytest.approx(tau)
    assert fitted.rule.problem.loadings[0] < 0


# From the method's specification, for independent estimates: the standard value, level and height.
@pytest.mark.parametrize(
    ("count", "df", "expected"),
    [(2, math.inf, [2.23648, 0.0250329, 0.676057]), (6, 18, [2.92917, 0.00847182, 0.627765])],
)
def test_a_family_settles_its_level(count, df, expected):
    form, d = _core.Family(np.eye(count), df, 0.95).choose([], 0.1)
    assert_allclose([d, form.level, form.height], expected, rtol=1e-5)


@pytest.mark.parametrize(("levels", "df"), [(3, 2), (5, 20), (12, 200), (30, 60)])
def test_the_simulated_critical_value_is_tukeys(levels, df):
    first, second = np.triu_indices(levels, 1)
    directions = (np.eye(levels)[first] - np.eye(levels)[second]) / math.sqrt(2)
    tukey = stats.studentized_range.ppf(0.95, levels, df) / math.sqrt(2)
    assert _core.Family(directions, df, 0.95).standard_value() == pytest.approx(tukey, rel=0.002)


@pytest.mark.parametrize("replicates", [3, [2, 3, 4, 5, 3, 3, 6, 2, 4, 4, 3, 5]])
def test_the_order_of_the_levels_changes_no_interval_of_a_family(replicates):
    data = crossed((4, 3), replicates)
    widths = []
    for order in ([0, 1, 2, 3], [2, 0, 3, 1], [3, 2, 1, 0]):
        levels = {"a": order, "b": [k for k in order if k < 3]}
        found = priorci.compare(data, "y", AB, of="a", levels=levels)
        widths.append(np.sort([found.half_width, found.standard.half_width]))
    assert_allclose(widths[1:], [widths[0]] * 2, rtol=1e-8)


def test_only_the_closed_form_claims_a_cap_for_every_data_set():
    data, claim = crossed((2, 3), 4), "never over 4.9% wider"
    assert claim in str(priorci.compare(data, "y", AB, of="a"))
    assert claim in str(Plan.compare(data, AB, of="a"))
    assert claim not in str(priorci.compare(data, "y", AB, of="a", simultaneous=False, lam=0.02))
    assert claim not in str(priorci.cell_means(crossed((2, 2), 4), "y", AB))
    counts = data | {"y": np.arange(24) % 7 + 3}
    assert claim not in str(priorci.compare(counts, "y", AB, of="a", outcome="poisson"))


def test_lam_is_refused_for_a_family_and_a_batch_and_dropped_where_a_cube_gives_way():
    with pytest.raises(ValueError, match="drop lam"):
        priorci.compare(crossed((2, 3), 4), "y", AB, of="a", lam=0.02)
    with pytest.raises(ValueError, match="drop lam"):
        Plan.from_estimates(target=[1, 0], prior=[1, -1], lam=0.02)
    runs = priorci.layout({"a": 2, "b": 2}, replicates=3, block="day")
    lost = {name: column[1:] for name, column in runs.items()} | {"y": np.cos(np.arange(11))}
    plain = priorci.cell_means(lost, "y", AB, block="day")
    planned = Plan.cell_means(runs, AB, block="day", lam=0.3).analyse(lost, "y")
    for found in (planned, priorci.cell_means(lost, "y", AB, block="day", lam=0.3)):
        assert "lam = 0.3 was dropped" in str(found)
        assert_allclose(found.low, plain.low)


def test_the_costs_rise_with_rho_so_that_the_largest_gives_the_worst():
    for df in (3, math.inf):
        rules = [pair(rho, 0, 0, df=df).rules[0] for rho in (0.1, 0.4, 0.7, 0.9, 0.999)]
        gamma = np.linspace(-12, 12, 97)
        least = [rule.power(3, gamma).min() for rule in rules]
        assert least == sorted(least, reverse=True)
        assert_allclose([_core.least_power(rule._native, 3) for rule in rules], least, atol=3e-4)


def test_a_users_knots_keep_their_limit():
    problem = Problem.contrast(0.5, df=5)
    with pytest.raises(ValueError, match="to 1000"):
        Rule.from_knots(problem, [0, 2000], [0, 0], [problem.critical_value] * 2)
