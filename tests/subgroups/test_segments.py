"""`by` with many levels, ragged tests and families, against each experiment's analysis alone."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Binomial, Normal

WELCH = Normal(n="n", sd="sd", variance_by="a:b")
OUTCOMES = [
    WELCH,
    Binomial("n"),
    *(Normal(n="n", sd="sd", equal_var=each) for each in (True, False)),
]


def table_of(tests, a, b, seed=0):
    rng, row = np.random.default_rng(seed), np.arange(tests * a * b)
    table = pd.DataFrame({"test": row // (a * b), "a": row % a, "b": row // a % b})
    table["n"] = rng.integers(4, 60, len(row))
    return table.assign(y=rng.binomial(table.n, 0.4), sd=rng.uniform(5, 15, len(row)))


def analyse(table, outcome, of="a", **asked):
    if of is None:
        return priorci.cell_means(table, "y", ["a", "b"], outcome=outcome, **asked)
    return priorci.compare(table, "y", ["a", "b"], of=of, outcome=outcome, **asked)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    sizes=st.sampled_from([(2, 7), (7, 2), (3, 6), (4, 4), (6, 5)]),
    outcome=st.sampled_from(OUTCOMES),
    asked=st.sampled_from(
        [{}, {"versus": 1}, {"of": "b"}, {"of": None}, {"average": "b"}, {"prior": "b"}]
    ),
)
def test_the_linear_route_equals_the_analysis_alone(seed, sizes, outcome, asked):
    table = table_of(2, *sizes, seed)
    table = table if "average" in asked or "prior" in asked else table.drop(3)
    batch = analyse(table, outcome, by="test", simultaneous=False, **asked)
    alone = analyse(table[table.test == 0], outcome, incomplete=True, simultaneous=False, **asked)
    places = [batch.labels.index(label) for label in alone.labels]
    for name in ("low", "high", "se", "rho"):
        assert_allclose(getattr(batch, name)[0, places], getattr(alone, name), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("outcome", OUTCOMES, ids=repr)
def test_ragged_tests_are_families_of_their_own_sizes(outcome):
    table = table_of(4, 2, 6).query("b < 3 + test")
    batch = pickle.loads(pickle.dumps(analyse(table, outcome, by="test")))
    assert batch.low.shape == (4, 6)
    frame = batch.to_frame()
    assert len(frame) == len(json.loads(batch.to_json())["comparisons"]) == 3 + 4 + 5 + 6
    assert set(frame.status) == {"ok"}
    for test, rows in frame.groupby("test"):
        alone = analyse(table[table.test == test], outcome).to_frame()
        for name in ("low", "high", "standard_low", "p_value", "standard_p_value"):
            assert_allclose(rows[name], alone[name], rtol=1e-5)


@pytest.mark.parametrize(("simultaneous", "size"), [(True, 2000), ("within", 2)])
def test_a_thousand_segments_have_sidaks_standard_intervals(simultaneous, size):
    asked = {"versus": 0, "simultaneous": simultaneous, "confidence": 0.9999}
    frame = analyse(table_of(2, 3, 1000), WELCH, by="test", **asked).to_frame()
    t = stats.t.isf((1 - 0.9999 ** (1 / size)) / 2, frame.df)
    assert_allclose(frame.standard_high - frame.estimate, t * frame.se, rtol=1e-6)


def test_a_test_that_lacks_its_control_is_not_dropped_in_silence():
    table = table_of(2, 2, 3).query("test == 0 or a == 1")
    with pytest.warns(UserWarning, match="3 NaN"):
        assert (
            analyse(table, WELCH, by="test").to_frame().status[3:].tolist() == ["missing cell"] * 3
        )


def test_too_many_intervals_are_refused_at_once():
    with pytest.raises(ValueError, match="2,100 experiments of 4,900 intervals.*versus"):
        analyse(table_of(2100, 50, 4), WELCH, by="test")
