"""Each experiment of a long table gets what its analysis alone would give it."""

import io
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import priorci
from priorci import Binomial, Normal, Poisson
from support.making import command

FACTORS = ["a", "b"]
MEANS = {"n": "n", "sd": "sd", "variance_by": "a:b"}
OUTCOMES = [
    *(Binomial("n", scale=scale) for scale in ("difference", "ratio", "odds ratio")),
    Poisson("n", dispersion=2),
    Normal(**MEANS),
    Normal(**MEANS, scale="ratio"),
]


def long_table(seed=1, experiments=6, b=2, largest=300):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(priorci.layout({"a": 2, "b": b}, replicates=experiments, block="test"))
    table["n"] = rng.integers(3, largest, len(table))
    table["y"] = rng.binomial(table.n, rng.uniform(0.05, 0.5, len(table)))
    return table.assign(mean=rng.uniform(9, 11, len(table)), sd=rng.uniform(1, 5, len(table)))


def analyse(table, outcome, **options):
    options = {"of": "a", "simultaneous": False} | options
    response = "mean" if isinstance(outcome, Normal) else "y"
    if options["of"] is None:
        del options["of"]
        return priorci.cell_means(table, response, FACTORS, outcome=outcome, **options)
    return priorci.compare(table, response, FACTORS, outcome=outcome, **options)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 999),
    b=st.sampled_from([2, 3]),
    largest=st.sampled_from([12, 3000]),
    outcome=st.sampled_from(OUTCOMES),
    asked=st.sampled_from([{}, {"of": "b"}, {"of": None}, {"confidence": 0.8}]),
)
def test_each_experiment_equals_its_analysis_alone(seed, b, largest, outcome, asked):
    table = long_table(seed, 3, b, largest)
    if b == 3:
        table = table.drop(7)  # The second experiment then keeps one of its two restrictions.
    batch = analyse(table.sample(frac=1, random_state=seed), outcome, by="test", **asked)
    null = 0.3 if asked == {"of": None} else None
    restored = pickle.loads(pickle.dumps(batch))
    assert str(restored) == str(batch)
    for row, test in enumerate(batch.to_frame().test.unique()):
        alone = analyse(table[table.test == test], outcome, incomplete=True, **asked)
        places = [batch.labels.index(label) for label in alone.labels]
        assert np.isnan(np.delete(batch.low[row], places)).all()
        assert_allclose(batch.estimate[row, places], alone.estimate, rtol=1e-9)
        assert_allclose(batch.standard.low[row, places], alone.standard.low, rtol=1e-7)
        assert_allclose(
            restored.standard.p_value(null)[row, places], alone.standard.p_value(null), rtol=1e-6
        )
        is_finite = np.isfinite(alone.half_width)
        for ours, theirs in (
            (batch.center[row], alone.center),
            (batch.low[row], alone.low),
            (batch.high[row], alone.high),
        ):
            assert (np.abs(ours[places] - theirs) <= 0.01 * (alone.high - alone.low))[
                is_finite
            ].all()


@pytest.mark.parametrize("outcome", OUTCOMES, ids=repr)
def test_p_values_are_alpha_at_the_ends(outcome):
    table = long_table(experiments=300, largest=9 if isinstance(outcome, Normal) else 3000)
    batch = analyse(table, outcome, by="test")
    for each in (batch, batch.standard):
        ends = np.array([each.low, each.high])
        is_inside = np.isfinite(ends) & (ends != 0)
        p = each.p_value(np.where(is_inside, ends, 0.5))
        assert_allclose(p[is_inside], 0.05, rtol=1e-5)


@pytest.mark.parametrize("outcome", [OUTCOMES[1], OUTCOMES[4]], ids=repr)
def test_one_bad_experiment_never_stops_the_rest(outcome):
    table = long_table(b=3)
    expected = analyse(table, outcome, by="test")
    bad = table.astype({"n": object, "y": float})
    bad.loc[6, "n"] = -1
    bad.loc[12, "n"] = "many"
    bad = bad.drop([18, 24, 26])
    with pytest.warns(
        UserWarning, match="in 4 of the 6 experiments.*6 using only part.* 'n'"
    ) as caught:
        result = analyse(bad, outcome, by="test")
    assert len(caught) == 1
    part, unusable, missing = "part of the belief", "unusable cell", "missing cell"
    statuses = result.to_frame().status.to_numpy().reshape(6, 3).tolist()
    assert statuses[:4] == [
        ["ok"] * 3,
        [unusable, part, part],
        [unusable, part, part],
        [missing, part, part],
    ]
    assert statuses[4] == [missing, missing, "standard"]
    assert_allclose(result.low[4, 2], expected.standard.low[4, 2])
    assert_array_equal(result.low[[0, 5]], expected.low[[0, 5]])
    assert_array_equal(np.isnan(result.low), np.isin(statuses, [unusable, missing]))
    assert_array_equal(np.isnan(result.p_value()), np.isnan(result.low))
    assert "nan" not in str(result)


def test_individuals_give_what_their_totals_do():
    table = long_table(largest=40)
    rows = table.loc[table.index.repeat(table.n)]
    rows["y"] = (rows.groupby(level=0).cumcount() < rows.y).astype(int)
    expected = analyse(table, Binomial("n"), by="test")
    assert_array_equal(analyse(rows, Binomial(), by="test").low, expected.low)
    rows["mean"] = 1e6 + np.random.default_rng(1).normal(size=len(rows))
    summaries = rows.groupby(["test", *FACTORS])["mean"].agg(mean="mean", sd="std", n="size")
    expected = analyse(summaries.reset_index(), Normal(**MEANS), by="test")
    assert_allclose(
        analyse(rows, Normal(variance_by=FACTORS), by="test").low, expected.low, atol=1e-7
    )


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "mapping", "file"])
def test_the_frame_starts_with_the_by_columns_in_their_own_types(library):
    table = long_table()
    expected = analyse(table, OUTCOMES[1], by="test")
    table["experiment"] = pd.Categorical(np.where(table.test % 2, "odd", "even"))
    table["day"] = pd.Timestamp("2026-01-01", tz="UTC") + pd.to_timedelta(
        (table.test - 1) // 2, "D"
    )
    data = {
        "pandas": table,
        "polars": pl.from_pandas(table),
        "pyarrow": pa.Table.from_pandas(table),
        "mapping": table.to_dict("list"),
        "file": io.StringIO(table.to_csv(index=False)),
    }[library]
    frame = analyse(data, OUTCOMES[1], by=["experiment", "day"]).to_frame()
    assert list(getattr(frame, "column_names", frame.columns))[:4] == [
        "experiment",
        "day",
        "first",
        "second",
    ]
    assert_array_equal(np.asarray(frame["low"]), expected.low.ravel())
    assert np.asarray(frame["experiment"]).tolist()[:4] == ["odd", "odd", "even", "even"]
    if library not in ("mapping", "file"):
        assert type(frame) is type(data)
        for name in ("experiment", "day"):
            kinds = (
                getattr(each[name], "dtype", None) or each[name].type for each in (frame, data)
            )
            assert next(kinds) == next(kinds)


@pytest.mark.parametrize("levels", [None, {"b": [1, 2]}])
def test_a_mistyped_level_spoils_only_its_own_experiment(levels):
    table = long_table()
    expected = analyse(table, OUTCOMES[0], by="test")
    table.loc[0, "b"] = 11
    with pytest.warns(UserWarning) as caught:
        result = analyse(table, OUTCOMES[0], by="test", levels=levels)
    assert "row 1 " in str(caught[0].message)
    assert_allclose(result.low[1:, :2], expected.low[1:], rtol=1e-9)


def test_a_row_with_no_experiment_is_dropped_with_a_warning():
    table = long_table()
    more = pd.concat([table, table[:1].assign(test=None)], ignore_index=True)
    with pytest.warns(UserWarning, match="dropped 1 row with no value of 'test', at row 25"):
        assert analyse(more, OUTCOMES[0], by="test").low.shape == (6, 2)


@pytest.mark.parametrize(
    ("outcome", "options", "message"),
    [
        (OUTCOMES[2], {"block": "sd"}, "leave .block.*in a loop"),
        (Normal(variance_by="a"), {}, "variance_by.{1,4}a:b"),
        (OUTCOMES[0], {"by": "half"}, "a=1, b=1 of half=1 has several rows.*dispersion"),
        (OUTCOMES[0], {"by": "a"}, "already named"),
    ],
)
def test_refusals(outcome, options, message):
    with pytest.raises(ValueError, match=message):
        analyse(long_table().eval("half = test % 2"), outcome, **{"by": "test"} | options)


def test_the_command_line_has_it(tmp_path):
    table = long_table(experiments=30)
    table.to_csv(path := tmp_path / "tests.csv", index=False)
    line = ["compare", path, "--response", "y", "--factors", "a", "b", "--of", "a", "--trials", "n"]
    line += ["--individual", "--by", "test"]
    expected = analyse(table, Binomial("n"), by="test")
    frame = pd.read_csv(io.StringIO(command(*line, "--format", "csv")[1]))
    assert_allclose(frame.p_value, expected.p_value().ravel())
    records = json.loads(command(*line, "--format", "json")[1])["comparisons"]
    assert records[3]["by"] == {"test": "2"} and records[3]["low"] == expected.low[1, 1]
    assert "For the 10 more experiments" in command(*line)[1]


def test_id_takes_several_columns():
    rng = np.random.default_rng(1)
    keys = {"site": ["x", "x", "y"], "week": [1, 2, 1]}
    values, errors = (
        pd.DataFrame(keys | dict(zip("pq", rng.random((2, 3)), strict=True))) for _ in "ve"
    )
    asked = {"target": "p", "prior": {"p": 1, "q": -1}}
    expected = priorci.from_estimates(values[["p", "q"]], se=errors[["p", "q"]], **asked)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for se in (errors[::-1].reset_index(drop=True), errors.set_index(list(keys))[::-1]):
            result = priorci.from_estimates(values, se=se, id=["site", "week"], **asked)
            assert_array_equal(result.low, expected.low)
    assert result.to_frame().iloc[:, :2].to_dict("list") == keys
    nulls = values[["site", "week", "p"]][::-1]
    assert_array_equal(result.p_value(nulls), expected.p_value(values[["p"]].to_numpy()))
    with pytest.raises(ValueError, match="repeats"):
        priorci.from_estimates(values.assign(week=1), se=errors, id=["site", "week"], **asked)
