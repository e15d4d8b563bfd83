"""No level is merged or taken for another in silence, and none that is right raises an alarm.

The inputs are examples/barley.csv, relabelled. Its σ̂ of 1.516 on 15 df is statsmodels' OLS figure.
"""

import csv
import datetime
import itertools
import json
from decimal import Decimal

import numpy as np
import pytest

import priorci
from support.making import ROOT, command

ROWS = list(csv.DictReader((ROOT / "examples/barley.csv").read_text().splitlines()))
ASKED = "yield", ["variety", "fertiliser"]
LINE = "--response", "yield", "--factors", *ASKED[1], "--block", "field", "--of", "fertiliser"


def barley(levels=("none", "compost", "nitrate"), **slips):
    """Each slip is a column's rows, and what is typed in them."""
    data = {name: [row[name] for row in ROWS] for name in ROWS[0]}
    names = dict(zip(("none", "compost", "nitrate"), levels, strict=True))
    data["fertiliser"] = [names[level] for level in data["fertiliser"]]
    for column, (rows, typed) in slips.items():
        data[column] = [typed if i in rows else value for i, value in enumerate(data[column])]
    return data


def compare(data, **options):
    return priorci.compare(data, *ASKED, **{"of": "fertiliser", "block": "field"} | options)


def assert_clean(result):
    assert (round(result.sigma, 3), result.plan.df) == (1.516, 15)


def saved(data, path):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([data, *zip(*data.values(), strict=True)])
    return path


@pytest.mark.parametrize("levels", [("none", "Co", "CO"), ("0", "1.1", "1.10"), ("WT", "Aa", "aa")])
def test_like_spellings_with_their_full_replicates_stay_apart(levels, tmp_path):
    path = saved(barley(levels), tmp_path / "runs.csv")
    assert_clean(compare(path))
    assert_clean(found := compare(path, levels={"fertiliser": levels[::-1]}))
    assert found.labels[0] == (levels[1], levels[2], "early")
    status, out, err = command("compare", path, *LINE)
    assert (status, err, "1.516" in out) == (0, "", True)


@pytest.mark.parametrize("rows", [[2], [2, 5], [2, 5, 8, 11], [2, 8, 14, 20]])
@pytest.mark.parametrize("typed", ["Nitrate", "nitrate."])
def test_spellings_that_complete_the_design_are_merged(rows, typed):
    with pytest.warns(UserWarning, match="were taken as one level"):
        assert_clean(compare(barley(fertiliser=(rows, typed))))


def test_spellings_that_the_design_cannot_explain_are_refused():
    genotypes = np.repeat(["WT", "AA", "Aa", "aa"], [100, 50, 40, 10])
    data = {"g": genotypes, "sex": np.arange(200) % 2, "y": np.cos(np.arange(200))}
    data["sex"][:30] = 0
    with pytest.raises(ValueError, match="'AA', 'Aa', 'aa' of 'g' may be one level or several"):
        priorci.compare(data, "y", ["g", "sex"], of="g")


def test_levels_that_are_alike_but_common_raise_no_alarm():
    names = ["Urban/Phone", "Urban/Multichannel", "Rural/Phone", "Rural/Web", "Urban/Web"]
    segment = np.repeat(names, [1000, 3000, 4000, 4000, 4000])
    data = {"s": segment, "arm": np.arange(16_000) % 2, "y": np.cos(np.arange(16_000))}
    assert len(priorci.compare(data, "y", ["s", "arm"], of="arm").labels) == 5


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (barley(fertiliser=([2, 5], "nitrata")), "'nitrata' of 'fertiliser', at row 3.*'nitrate'"),
        (barley(("0", "50", "100"), fertiliser=([2, 5], "10")), "'10' of .*row 3.*'100'"),
    ],
)
def test_a_slip_is_caught_by_the_design(data, message):
    with pytest.raises(ValueError, match=message + ".*levels"):
        compare(data)


def test_a_slip_is_caught_when_empty_cells_are_allowed():
    with pytest.raises(ValueError, match="'nitrte' .*slip for 'nitrate'"):
        compare(barley(fertiliser=([2], "nitrte")), incomplete=True)


def test_genotypes_stay_apart():
    assert_clean(compare(barley(("AA", "Aa", "aa"))))


def test_a_like_level_with_half_the_runs_is_analysed():
    data = barley(("none", "nitrite", "nitrate"))
    kept = [i for i in range(24) if i < 12 or data["fertiliser"][i] != "nitrite"]
    found = compare({name: [column[i] for i in kept] for name, column in data.items()})
    assert found.plan.df == 11


def test_lost_runs_raise_no_alarm():
    for lost in list(itertools.combinations(range(24), 3))[::97]:
        data = {name: np.delete(column, lost).tolist() for name, column in barley().items()}
        assert compare(data, of="variety", simultaneous=False).plan.df == 12


def test_an_undeclared_level_is_refused_with_its_row():
    levels = {"field": sorted(set(barley()["field"]))}
    with pytest.raises(ValueError, match="row 3.* 'North' of 'field'.*declared levels"):
        compare(barley(field=([2], "North")), levels=levels)
    with pytest.raises(ValueError, match="levels names 'soil'"):
        compare(barley(), levels={"soil": ["clay", "sand"]})


def test_labels_with_a_minus_sign(tmp_path):
    path = saved(barley(("-N", "+N - slow", "+N - fast")), tmp_path / "runs.csv")
    assert "(+N - fast) - (-N)   " in command("compare", path, *LINE, "--versus", "-N")[1]


DAYS = [datetime.date(2020, 1, day) for day in (1, 2, 3)]


@pytest.mark.parametrize(
    ("levels", "versus"),
    [
        (np.float32([0.1, 0.2, 0.3]), 0.1),
        ([Decimal("1.500"), Decimal("2.000"), Decimal("2.500")], 1.5),
        (DAYS, "2020-01-01"),
        (np.array(DAYS, "datetime64[ns]"), "2020-01-01"),
    ],
)
def test_typed_levels_are_matched_and_printed_as_typed(levels, versus):
    pandas = pytest.importorskip("pandas")
    found = compare(pandas.DataFrame(barley(levels)), versus=versus)
    assert_clean(found)
    assert f" - {versus}" in str(found)


def test_a_wide_integer_response():
    polars = pytest.importorskip("polars")
    tenths = (polars.col("yield").cast(float) * 10).round().cast(polars.Int128)
    assert round(compare(polars.DataFrame(barley()).with_columns(tenths)).sigma, 2) == 15.16


def test_nested_blocks_of_unequal_numbers_are_their_finest_term():
    data = barley() | {"site": ["hill"] * 6 + ["vale"] * 18}
    found = priorci.cell_means(data, *ASKED, block=["site", "site:field"])
    np.testing.assert_allclose(found.low, priorci.cell_means(data, *ASKED, block="site:field").low)


def test_a_million_levels_are_refused_before_any_is_read(monkeypatch):
    monkeypatch.delattr("priorci._data.columns.Column.readings")
    runs = np.arange(10**6)
    with pytest.raises(ValueError, match="1,000,000 levels"):
        priorci.cell_means({"a": runs, "b": runs % 2, "y": np.cos(runs)}, "y", ["a", "b"])


@pytest.mark.parametrize(
    ("more", "cure"),
    [
        (["--max-loss", "5%"], "0.05 for 5%"),
        (["--lam", "balanced"], "drop lam"),
        (["--factors", "variety,fertiliser"], "variety fertiliser"),
    ],
)
def test_messages_show_the_cure(more, cure):
    status, _, err = command("compare", ROOT / "examples/barley.csv", *LINE, *more)
    assert (status, cure in err) == (2, True), err


def test_declared_levels_are_a_record_of_csv(tmp_path):
    path = saved(barley(("none", "N, slow", "N, fast")), tmp_path / "runs.csv")
    levels = 'fertiliser="N, slow", none,"N, fast"'
    found = json.loads(command("compare", path, *LINE, "--levels", levels, "--format", "json")[1])
    assert [found["comparisons"][0][end] for end in ("first", "second")] == ["none", "N, slow"]
