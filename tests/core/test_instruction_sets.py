import json

import pytest
from numpy.testing import assert_allclose

from priorci import _core
from support.making import python

# An optimised rule agrees only to the optimiser's tolerance, so its intervals are scaled down.
PROGRAM = """
import json, numpy as np
from priorci import Problem, Rule, _core, from_estimates
from support.making import KnotBasis, some_rule
numbers, gamma = [], np.linspace(0, 12, 67)
cells = Problem.cell_means([2, 3, 4, 5]), Problem.cell_means(2, factors=3)
for problem in (*cells, Problem.contrast(0.7, df=5)):
    rule = some_rule(problem)
    data = np.random.default_rng(0).normal(size=(37, len(problem.scales)))
    numbers += [*rule.coverage(gamma), rule.coverage(1.0), *rule.scaled_volume(gamma)]
    numbers += [*rule.apply(data, 0.5).low.ravel()]
    moments = _core.excess_curve(rule._native, 1e-8, True, []).extras(gamma)
    numbers += [*KnotBasis(rule.knots).gradients(moments).ravel()]
numbers += [*Rule.naive(Problem.cell_means(2)).apply([1, 2, 3, 5], 1).low]
values, se = np.random.default_rng(0).uniform(0.9, 1.1, (2, 37, 4))
for spread in ({"se": se}, {"se": se[0]}, {"covariance": se[..., None] * np.eye(4)}):
    found = from_estimates(values, **spread, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    numbers += [*found.statistic.ravel(), *found.standard.low.ravel(), *found.low.ravel() / 1e6]
print(json.dumps([_core.instruction_set(), numbers]))
"""


@pytest.mark.parametrize("name", _core.instruction_sets()[1:])
def test_each_path_agrees_with_the_portable_one(name):
    plain, other = (json.loads(python(PROGRAM, PRIORCI_SIMD=path)) for path in ("portable", name))
    assert (plain[0], other[0]) == ("portable", name)
    assert_allclose(other[1], plain[1], rtol=0, atol=1e-10)


def test_an_unknown_path_is_refused():
    code = "import priorci._cli.main as cli, sys; sys.stderr = sys.stdout; cli.main(['--version'])"
    assert "the choices on this machine are: portable" in python(code, PRIORCI_SIMD="mmx")
