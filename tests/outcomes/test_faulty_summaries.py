"""Tables of means as papers print them. By hand, the differences are 14 - 10 and 19 - 12."""

import io
import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Normal
from support.making import command, text_of

pytestmark = pytest.mark.filterwarnings("error")
HEADER = ("diet", "sex", "n", "mean", "SD")
ROWS = [
    ("a", "F", 6, 10, 2.0),
    ("b", "F", 9, 14, 2.5),
    ("a", "M", 10, 12, 2.2),
    ("b", "M", 6, 19, 2.4),
]
WELCH = {"variance_by": "diet:sex"}


def compare(rows, header=HEADER, spread=None, **options):
    outcome = Normal(n="n", **(spread or {"sd": header[4]}), **(WELCH if "by" in options else {}))
    file = io.StringIO(text_of(rows, header))
    return priorci.compare(
        file, "mean", ["diet", "sex"], of="diet", outcome=outcome, simultaneous=False, **options
    )


@pytest.mark.parametrize("word", ["Total", "Overall", "All", "Both", "Combined", "All animals"])
def test_rows_of_totals_are_refused(word):
    rows = [*ROWS, ("a", word, 16, 11.25, 2.3), ("b", word, 15, 16.0, 3.5)]
    with pytest.raises(ValueError, match=f"'{word}' of 'sex'.*summary of the other rows"):
        compare(rows)
    with pytest.raises(ValueError, match="summary of the other rows"):
        compare([(*row, test) for row in rows for test in "uv"], (*HEADER, "test"), by="test")


def test_both_is_a_level_where_the_counts_do_not_add_up():
    assert len(compare([*ROWS, ("a", "Both", 8, 11, 2), ("b", "Both", 8, 16, 2)]).low) == 3


def test_two_measures_are_not_merged():
    rows = [(*row, "mass") for row in ROWS] + [(*r[:3], 9 * r[3], 11, "sugar") for r in ROWS]
    with pytest.raises(ValueError, match="differs far beyond.*'measure' tells them apart"):
        compare(rows, (*HEADER, "measure"))
    assert_allclose(compare(rows, (*HEADER, "measure"), block="measure").estimate, [20, 35])
    with pytest.raises(ValueError, match="row 6 is a copy of row 2"):
        compare([*ROWS, ROWS[0]])


def test_any_other_merging_is_stated():
    result = compare([*ROWS, ("a", "F", 6, 11, 2.1)])
    assert_allclose(result.estimate, [3.5, 7])
    assert "Rows of the same cell were merged" in str(result)


@pytest.mark.parametrize(
    "heading", ["SEM", "s.e.", "Std. Error", "variance", "cv", "massSE", "95% CI"]
)
def test_a_heading_of_another_spread_is_refused(heading):
    with pytest.raises(ValueError, match="by its heading"):
        compare(ROWS, (*HEADER[:4], heading))


@pytest.mark.parametrize("heading", ["SD", "Std. Dev.", "spread", "Se_SD", "s"])
def test_the_report_names_the_column_of_spread(heading):
    assert f"deviations are from the column {heading}." in str(
        compare(ROWS, (*HEADER[:4], heading))
    )
    with pytest.raises(ValueError, match="holds standard deviations.*sd"):
        compare(ROWS, spread={"se": "SD"})


@pytest.mark.parametrize("cell", ["10.2 ± 2.4", "10.2 (2.4)", "n=8", "2/20", "± 2.4", "10.2 +/- 2"])
def test_a_cell_of_two_things_is_to_be_split(cell):
    with pytest.raises(ValueError, match="split such cells"):
        compare([(*row[:3], cell, row[4]) for row in ROWS])


@pytest.mark.parametrize(
    ("row", "options", "statuses"),
    [
        (("a", "F", 6, -999, 2), {}, ["unusable cell", "standard"]),
        (("", "M", 6, 10, 2), {}, ["standard", "unusable cell"]),
        (("a", "", 6, 10, 2), {}, ["unusable cell"] * 2),
        (("a", "X", 6, 10, 2), {"levels": {"sex": ["F", "M"]}}, ["unusable cell"] * 2),
    ],
)
def test_a_faulty_row_spoils_only_its_own_experiment(row, options, statuses):
    rows = [(*each, test) for test in "uv" for each in ROWS] + [(*row, "v")]
    with pytest.warns(UserWarning, match="1 of the 2 experiments.*row 10"):
        result = compare(rows, (*HEADER, "test"), by="test", **options)
    frame = result.to_frame("pandas")
    assert list(frame.status) == ["ok", "ok", *statuses]
    assert_allclose(result.estimate[0], [4, 7])
    assert "row 10" in frame.notes[0] and "row 10" in str(result)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_a_warning_is_in_every_format(form, tmp_path):
    (path := tmp_path / "means.csv").write_text(text_of([*ROWS, ("a", "F", 3, -999, 1)], HEADER))
    line = "compare", path, "--response", "mean", "--n", "n", "--cell-sd", "SD", "--of", "diet"
    status, out, error = command(
        *line, "--factors", "diet", "sex", "--missing", -999, "--format", form
    )
    assert (status, "dropped 1 row" in error, "dropped 1 row" in out) == (0, True, True)
    if form == "json":
        assert_allclose([each["estimate"] for each in json.loads(out)["comparisons"]], [4, 7])


@pytest.mark.parametrize("library", ["polars", "pyarrow", "views", "stream", "parquet"])
def test_arrows_kinds_of_table_keep_a_time_zone(library, tmp_path):
    pa, pl, pd = map(pytest.importorskip, ["pyarrow", "polars", "pandas"])
    days = pd.date_range("2025-03-01", periods=2, tz="Asia/Tokyo")
    frame = pd.DataFrame(
        [(*row, day, "t") for day in days for row in ROWS], columns=[*HEADER, "day", "test"]
    )
    data = table = pa.Table.from_pandas(frame)
    if library == "views":
        pytest.importorskip("pyarrow", "18", reason="earlier versions cannot convert views of text")
        data = pl.from_arrow(table).to_arrow(compat_level=pl.CompatLevel.newest())
    elif library == "parquet":
        frame.to_parquet(data := tmp_path / "tests.parquet")
    elif library != "pyarrow":
        data = table.to_reader() if library == "stream" else pl.from_arrow(table)
    outcome = Normal(n="n", sd="SD", **WELCH)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        result = priorci.compare(
            data,
            "mean",
            ["diet", "sex"],
            of="diet",
            outcome=outcome,
            simultaneous=False,
            by=["test", "day"],
        )
    assert_allclose(result.estimate, np.tile([4, 7], (2, 1)))
    assert "2025-03-02 00:00:00+09:00" in str(result)
    assert result.to_frame("pandas").day[0].utcoffset().seconds == 9 * 3600
    assert len(result.to_frame()) == 4
