"""Independent estimates with one effect, against the general route and the textbook's formulas."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from priorci import from_estimates, from_groups
from support.making import command

PUBLISHED = pd.DataFrame(
    {
        "variable": ["sex", "age", "sex", "age", "age", "all"],
        "level": ["men", "<50", "women", "50-70", ">70", "everyone"],
        "hr": [0.70, 0.60, 0.80, 0.75, 0.90, 0.74],
        "lower": [0.58, 0.41, 0.60, 0.62, 0.61, 0.63],
        "upper": [0.85, 0.89, 1.07, 0.91, 1.33, 0.87],
    }
)
ASKED = {"limits": ("lower", "upper"), "ratio": True, "label": "level", "by": "variable"}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    spread=st.sampled_from([0.1, 1, 4]),
    simultaneous=st.booleans(),
    tuning=st.sampled_from([{}, {"confidence": 0.8}, {"max_loss": 0.003}]),
)
def test_each_set_equals_from_estimates(seed, spread, simultaneous, tuning):
    rng = np.random.default_rng(seed)
    sets = rng.permutation(np.arange(4).repeat([2, 2, 3, 9]))
    se = rng.lognormal(0, spread, len(sets))
    table = {"set": sets, "y": 2 * se * rng.normal(size=len(se)), "se": se}
    asked = tuning | {"simultaneous": simultaneous}
    result = pickle.loads(pickle.dumps(from_groups(table, "y", se="se", by="set", **asked)))
    for rows in (np.flatnonzero(sets == k) for k in range(4)):
        each = np.eye(len(rows))
        alone = from_estimates(
            table["y"][rows], se=se[rows], target=each, prior=each[1:] - each[0], **asked
        )
        for ours, theirs in ((result, alone), (result.standard, alone.standard)):
            assert_allclose((ours.low[rows] - theirs.low) / se[rows], 0, atol=1e-6)
            assert_allclose((ours.high[rows] - theirs.high) / se[rows], 0, atol=1e-6)
            assert_allclose(ours.p_value()[rows], theirs.p_value(), rtol=1e-5)


def test_a_published_table_keeps_its_rows_and_has_cochrans_test():
    frame = from_groups(PUBLISHED, "hr", **ASKED).to_frame()
    assert frame[["variable", "level"]].equals(PUBLISHED[["variable", "level"]])
    se = np.log(PUBLISHED.upper / PUBLISHED.lower) / 2 / stats.norm.isf(0.025)
    assert_allclose(frame.se, se)
    y, w = np.log(PUBLISHED.hr)[[1, 3, 4]], se[[1, 3, 4]] ** -2
    mean = np.average(y, weights=w)
    assert_allclose(frame.overall[1], np.exp(mean))
    assert_allclose(frame.interaction_p_value[1], stats.chi2.sf(w @ (y - mean) ** 2, 2))
    alone = frame.iloc[5]
    assert (alone.status, alone.low) == ("standard", pytest.approx(alone.standard_low))


def test_a_thousand_groups_are_a_family_at_any_confidence():
    table = {"y": np.zeros(1000), "se": np.ones(1000)}
    result = from_groups(table, "y", se="se", simultaneous=True, confidence=0.9999)
    assert_allclose(result.standard.high, stats.norm.isf((1 - 0.9999**0.001) / 2))
    assert (result.high < result.standard.high).all()


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("hr", 1.5, "row 2.*must hold the estimate"),
        ("lower", 0, "row 2.*must be positive"),
        ("upper", np.nan, "row 2.*is missing"),
        ("hr", "many", "row 2.*not a finite number"),
    ],
)
def test_a_bad_row_is_refused_or_spoils_only_itself(column, value, message):
    bad = PUBLISHED.astype({column: object})
    bad.loc[1, column] = value
    with pytest.raises(ValueError, match=message):
        from_groups(bad, "hr", **ASKED | {"by": None})
    with pytest.warns(UserWarning, match=f"1 of the 6 rows.*{message}"):
        result = from_groups(bad, "hr", **ASKED, simultaneous=True)
    assert result.to_frame().status[1] == "unusable row"
    rest = from_groups(PUBLISHED.drop(1), "hr", **ASKED, simultaneous=True)
    assert_array_equal(result.low, np.insert(rest.low, 1, np.nan))
    assert "unusable row" in str(result)
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert "unusable row" in [text.get_text() for text in result.plot().texts]
    pyplot.close("all")


def test_limits_that_are_symmetric_on_the_other_scale_are_refused():
    with pytest.raises(ValueError, match="ratio=True"):
        from_groups(PUBLISHED, "hr", **ASKED | {"ratio": False})
    differences = {"d": [5.0, 6], "low": [1.0, 4], "high": [9.0, 8]}
    with pytest.raises(ValueError, match="leave .ratio. out"):
        from_groups(differences, "d", limits=["low", "high"], ratio=True)
    with pytest.warns(UserWarning, match="row 2.*far from symmetric"):
        from_groups(differences | {"low": [1.01, 2]}, "d", limits=["low", "high"])


def test_a_row_for_the_overall_effect_is_no_group():
    table = {"study": ["A", "B", "Overall"], "y": [1, 2, 1.5], "se": [1, 1, 0.7]}
    with pytest.raises(ValueError, match="row 3.*not independent"):
        from_groups(table, "y", se="se", label="study")


def test_every_way_in_and_out_agrees(tmp_path):
    expected = from_groups(PUBLISHED, "hr", **ASKED)
    assert expected.labels[0] == ("sex", "men")
    PUBLISHED.to_parquet(parquet := tmp_path / "table.parquet")
    PUBLISHED.to_csv(path := tmp_path / "table.csv", index=False, sep=";", decimal=",")
    for data in (parquet, path, pl.from_pandas(PUBLISHED)):
        assert_array_equal(from_groups(data, "hr", **ASKED).to_frame()["low"], expected.low)
    line = "--estimate hr --limits lower upper --ratio --label level --by variable --format"
    text = command("groups", path, *line.split(), "csv")[1]
    assert_allclose(pd.read_csv(io.StringIO(text)).low, expected.low)
    record = json.loads(command("groups", path, *line.split(), "json")[1])["groups"][1]
    assert (record["group"], record["low"]) == (
        {"variable": "age", "level": "<50"},
        expected.low[1],
    )
    null = dict.fromkeys(expected.labels[::-1], 0.7)
    assert_array_equal(expected.p_value(null), expected.p_value(0.7))
