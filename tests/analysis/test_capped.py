import json
import math
import pickle
import re

import numpy as np
import pytest
from scipy import optimize as scipy_optimize

from priorci import ConvergenceError, Problem, Rule, _core, optimize, regression
from support import reference
from support.making import COLUMNS, KnotBasis, analyse, command, some_rule
from support.oracle import Oracle

PAPER = Problem.cell_means(2)


@pytest.fixture(scope="module")
def rule():
    return optimize(PAPER, lam=0.02, max_loss=0.05, method="slsqp")


@pytest.mark.parametrize("method", ["trust-constr", "slsqp"])
@pytest.mark.parametrize("entry", reference.CAPPED, ids=reference.name_of)
def test_the_reference_optima_are_reached_within_the_guarantee(entry, method):
    found = optimize(
        reference.problem_of(entry), lam=0.02, max_loss=entry["max_loss"], method=method
    )
    oracle = Oracle(found)
    assert oracle.criterion(0.02) <= entry["criterion"] + 1e-5
    assert found.sample_size_ratio(0) == pytest.approx(entry["ratio_at_0"], abs=2e-4)
    assert oracle.min_coverage() >= entry["confidence"] - 1e-7
    assert oracle.max_ratio() <= 1 + entry["max_loss"]


def test_defaults_and_other_knots(rule):
    np.testing.assert_allclose(rule.knots, (12 + 16 / 4) * (np.arange(11) / 10) ** 1.5)
    fewer = optimize(PAPER, lam=0.02, max_loss=0.05, r=8, knots=5, method="slsqp")
    assert fewer.knots.tolist() == pytest.approx([0, 1, 8**0.5, 27**0.5, 8])
    alone = optimize(PAPER, max_loss=0.05, r=8, knots=5, method="slsqp")
    assert (alone, alone.lam, alone.max_loss) == (fewer, 0.02, 0.05)


@pytest.mark.parametrize("confidence", [0.9, 0.9997])
def test_a_search_that_goes_to_and_fro_ends(confidence):
    problem = Problem.cell_means([2] * 32, df=1, confidence=confidence)
    found = optimize(problem, lam=0.02, max_loss=0.09, method="slsqp")
    assert found.diagnostics.iterations < 40
    assert Oracle(found).max_ratio() <= 1.09


@pytest.mark.parametrize(
    "problem", [Problem.cell_means([2, 3, 2, 5]), Problem.contrast(0.7, df=40)]
)
def test_the_volumes_derivatives_match_finite_differences(problem):
    start, gamma = some_rule(problem), np.linspace(0, 9, 12)
    knots = start.knots
    basis, direction = KnotBasis(knots), np.random.default_rng(2).normal(size=len(knots) - 1)

    def at(step):
        s = start.s(knots) + step * np.r_[direction, 0]
        nudged = Rule.from_knots(problem, knots, start.b(knots), s)
        moments = _core.saving_curve(nudged._native, 1e-10, True, []).extras(gamma)
        return 1 - Oracle(nudged).scaled_volume(gamma), basis.gradients(moments), moments

    (_, gradients, moments), ahead, behind = at(0), at(1e-4), at(-1e-4)
    along = np.r_[np.zeros(len(knots) - 2), direction]
    np.testing.assert_allclose(gradients @ along, (ahead[0] - behind[0]) / 2e-4, atol=1e-6)
    products = [basis.hessian(row) @ along for row in moments]
    np.testing.assert_allclose(products, (ahead[1] - behind[1]) / 2e-4, atol=1e-6)


def test_the_cap_is_stored_printed_and_drawn(rule, tmp_path):
    rule.save(tmp_path / "rule.json")
    for opened in (rule, Rule.load(tmp_path / "rule.json"), pickle.loads(pickle.dumps(rule))):
        assert opened.max_loss == 0.05
        assert "capped at 5%" in str(opened)
        felt = re.search(r"wrong by (\S+) to (\S+)", str(opened.apply([1, 2, 3, 4], 1))).groups()
        ratios = Oracle(opened).scaled_volume(np.array(felt, float)) ** 0.5
        assert ratios == pytest.approx(1.025, abs=2e-3)
    plt = pytest.importorskip("matplotlib.pyplot")
    assert list(rule.plot()[3].lines[-1].get_ydata()) == [1.05, 1.05]
    plt.close("all")


def test_the_analyses_and_the_command_line_take_a_cap():
    line = "optimize --replicates 2 --lam 0.02 --max-loss 0.05 --format json"
    found = json.loads(command(*line.split())[1])
    assert (round(found["sample_size_ratio_at_0"], 3), found["max_loss"]) == (0.814, 0.05)
    assert found["cost_range"] == pytest.approx([2.9, 20], abs=0.5)
    assert analyse(COLUMNS, lam=0.02, max_loss=0.07).rule.max_loss == 0.07
    model = np.eye(4).repeat(3, axis=0), COLUMNS["y"]
    fitted = regression(model, target=[1, -1, 0, 0], prior=[1, -1, -1, 1], lam=0.02, max_loss=0.1)
    assert fitted.rule.sample_size_ratio(0) == pytest.approx(0.809, abs=1e-3)  # the reference's


def test_a_failure_that_scipy_reports_is_not_ignored(monkeypatch):
    def give_up(function, start, constraints, **_):
        multipliers = [np.zeros(len(constraints.A))]
        return scipy_optimize.OptimizeResult(
            x=start, success=False, message="no luck", barrier_parameter=math.inf, v=multipliers
        )

    monkeypatch.setattr(scipy_optimize, "minimize", give_up)
    with pytest.raises(ConvergenceError, match="trust-constr could not solve a step: no luck"):
        optimize(PAPER)


@pytest.mark.parametrize("method", ["trust-constr", "slsqp"])
def test_noise_in_the_tail_does_not_stall_the_search(method):
    """SLSQP reached -0.0805 in the second release, where trust-constr stopped at -0.0737."""
    problem = Problem.cell_means([1, 1, 1, 1000], df=1e6, confidence=0.5)
    rule = optimize(problem, lam=0.02, max_loss=0.006689558072143793, method=method)
    assert rule.criterion(0.02) < -0.0804
