"""The specification's figures, made again without the core."""

import pytest
from numpy.testing import assert_allclose

from priorci import Rule
from support import reference
from support.oracle import Oracle


@pytest.mark.parametrize("entry", reference.FIXED_RULES, ids=reference.name_of)
def test_the_oracle_reproduces_the_reference_figures(entry):
    s = [*entry["s"], entry["critical_value"]]
    oracle = Oracle(Rule.from_knots(reference.problem_of(entry), reference.KNOTS, reference.B, s))
    assert oracle.d == pytest.approx(entry["critical_value"], abs=1e-9)
    assert_allclose(oracle.coverage(reference.GAMMA, 2), entry["coverage"], rtol=0, atol=4e-9)
    volume = oracle.scaled_volume(reference.GAMMA)
    assert_allclose(volume, entry["scaled_volume"], rtol=0, atol=4e-9)
    assert oracle.criterion(0.08) == pytest.approx(entry["criterion"], abs=4e-9)
