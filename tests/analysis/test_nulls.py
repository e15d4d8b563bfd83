"""The null of a p-value: broadcasting it, and matching its labels."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Problem, Rule, cell_means, compare, from_estimates
from priorci._rules.interval_rules import IntervalRules
from support.mixed import split_plot

ASKED = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
MEANS = np.random.default_rng(0).normal(0, 2, (3, 4))
SE = np.random.default_rng(1).uniform(0.3, 1.5, (3, 4))
TWO = {"target": [[-1, 1, 0, 0], [0, 0, -1, 1]], "prior": ASKED["prior"]}


def compared(a=2, b=3, **options):
    runs = split_plot(a, b).drop(1).assign(y=lambda runs: runs.y + 10)
    return compare(runs, "y", ["a", "b"], **{"of": "a"} | options)


def counted(outcome, **options):
    runs = split_plot(2, 3).assign(n=30, y=lambda runs: (10 + 2 * runs.y).round().clip(0, 30), sd=3)
    return compare(runs, "y", ["a", "b"], of="a", outcome=outcome, **options)


BY = {"by": "r", "simultaneous": False}
SUMMARIES = priorci.Normal(n="n", sd="sd", variance_by="a:b")
KINDS = {
    "a family with unequal variances": lambda: compared(outcome=priorci.Normal(variance_by="b")),
    "a family of odds ratios": lambda: counted(priorci.Binomial("n")),
    "one rate ratio in blocks": lambda: counted("poisson", block="r", average="b"),
    "many tests of proportions": lambda: counted(priorci.Binomial("n"), **BY),
    "many tests of one rate ratio": lambda: counted(
        priorci.Poisson(dispersion=1), average="b", **BY
    ),
    "many tests of means": lambda: counted(SUMMARIES, **BY),
    "many tests of one mean": lambda: counted(SUMMARIES, average="b", **BY),
    "a main effect": lambda: compared(average="b"),
    "a main effect with random terms": lambda: compared(average="b", random="r:a"),
    "a family": compared,
    "families": lambda: compared(3, 2, simultaneous="within"),
    "families of one": lambda: compared(simultaneous="within"),
    "ratios": lambda: compared(log=True, simultaneous=False),
    "means": lambda: cell_means(split_plot(2, 3), "y", ["a", "b"]),
    "a family with random terms": lambda: compared(random="r:a"),
    "a regression": lambda: priorci.regression(
        (np.eye(4).repeat(3, axis=0), MEANS.ravel()), **ASKED, lam=0.1
    ),
    "the standard cube": lambda: Rule.standard(Problem.cell_means(2)).apply(MEANS, 1),
    "a batch of one target": lambda: from_estimates(MEANS, se=SE[0], df=5, **ASKED),
    "a batch of families": lambda: from_estimates(MEANS, se=SE[0], simultaneous=True, **TWO),
    "the table": lambda: from_estimates(MEANS, se=SE, **ASKED),
    "the table, with two targets": lambda: from_estimates(MEANS, se=SE, **TWO),
}


@functools.cache
def result_of(kind):
    return KINDS[kind]()


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(data=st.data())
def test_a_broadcast_null_gives_what_each_of_its_values_gives_alone(kind, data):
    result = result_of(kind).standard if data.draw(st.booleans()) else result_of(kind)
    # Each axis of the null is 1 or the intervals' own, and may be anything where theirs is 1.
    sizes = [st.sampled_from([1, n] if n > 1 else [3, 1]) for n in (1, *result.low.shape)]
    shape = data.draw(st.tuples(*sizes))[data.draw(st.integers(0, result.low.ndim)) :]
    null = np.random.default_rng(data.draw(st.integers(0, 99))).uniform(0.5, 4, shape)
    p = result.p_value(null)
    assert p.shape == np.broadcast_shapes(shape, result.low.shape)
    for value in null.flat:
        alone, where = np.broadcast_arrays(result.p_value(value), null == value)
        assert_allclose(p[where], alone[where], rtol=1e-12)


def test_several_nulls_for_one_standard_interval_are_t_tests():
    result = from_estimates(MEANS[0], se=1, df=7, **ASKED).standard
    t = (MEANS[0, 1] - MEANS[0, 0] - np.array([0, 2, 3])) / 2**0.5
    assert_allclose(result.p_value([0, 2, 3]), 2 * stats.t.sf(np.abs(t), 7), rtol=1e-9)


def test_a_gross_disagreement_is_not_passed_off_as_rounding(monkeypatch):
    result = result_of("a main effect")
    monkeypatch.setattr(IntervalRules, "p_values", lambda *_: np.array([-1.9]))
    with pytest.warns(UserWarning, match="more than rounding"):
        assert result.p_value(result.center).tolist() == [-1.9]


def test_a_labelled_null_goes_to_its_intervals():
    result = from_estimates({"a": 1, "b": 3, "c": 2}, se=1, target=["a", "b"], prior=[1, 1, -1])
    expected = result.p_value([0.5, 2])
    for null in ({"b": 2, "a": 0.5}, pd.Series({"b": 2, "a": 0.5})):
        assert_allclose(result.p_value(null), expected)
    assert_allclose(result.p_value(pd.DataFrame({"b": [2], "a": [0.5]})), [expected])
    for null in ({"a": 1, "z": 2}, {"a": 1}):
        with pytest.raises(ValueError, match="labels of the intervals"):
            result.p_value(null)


@pytest.mark.parametrize("by_id", [False, True])
def test_a_labelled_null_goes_to_its_rows(by_id):
    frame = pd.DataFrame(MEANS, pd.Index([*"xyz"], name="test"), [*"abcd"])
    given, more = (frame.reset_index(), {"id": "test"}) if by_id else (frame, {})
    result = from_estimates(given, se=1, **ASKED, **more)
    expected, null = result.p_value([[1], [2], [3]]), pd.Series({"z": 3, "x": 1, "y": 2})
    assert_allclose(result.p_value(null), expected)
    assert_allclose(result.p_value(null.to_frame("null")), expected)
    if by_id:
        assert_allclose(result.p_value(null.rename_axis("test").reset_index()), expected)
    with pytest.raises(ValueError, match="labels of the rows"):
        result.p_value(null.rename({"x": "w"}))
