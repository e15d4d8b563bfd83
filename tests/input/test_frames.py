import tempfile
from decimal import Decimal

import numpy as np
import pytest

from support.making import COLUMNS, LABELS, MEANS, analyse, assert_clean, text_of

pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])

WITH_A_GAP = {
    name: [*values, values[0] if name != "y" else None] for name, values in COLUMNS.items()
}
ORDER = ["unused", "high", "low"]


@pytest.mark.parametrize(
    "make",
    [
        pd.DataFrame,
        lambda data: pd.DataFrame(data).convert_dtypes(),
        lambda data: pd.DataFrame(data).convert_dtypes(dtype_backend="pyarrow"),
        lambda data: pd.DataFrame(data, index=[5] * 13).sample(frac=1, random_state=1),
        lambda data: pd.DataFrame(data).set_index(["dose", "heat"]),
        lambda data: pd.DataFrame(data).astype(object),
        lambda data: dict(pd.DataFrame(data).convert_dtypes().items()),
        lambda data: pd.DataFrame(data).to_records(index=False),
        pl.DataFrame,
        lambda data: pl.DataFrame(data, schema_overrides={"dose": pl.Categorical, "y": pl.Float32}),
        pa.table,
        lambda data: {name: pa.array(values) for name, values in data.items()},
        lambda data: data | {"y": np.ma.array([*COLUMNS["y"], 9], mask=[0] * 12 + [1])},
        lambda data: data | {"y": [*map(Decimal, COLUMNS["y"]), Decimal("NaN")]},
    ],
    ids=range(14),
)
def test_any_frame_with_a_missing_response(make):
    with pytest.warns(UserWarning, match="dropped 1 row"):
        assert_clean(analyse(make(WITH_A_GAP)))


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame(COLUMNS).astype({"dose": pd.CategoricalDtype(ORDER)}),
        COLUMNS | {"dose": pd.Categorical(COLUMNS["dose"], ORDER)},
        pl.DataFrame(COLUMNS, schema_overrides={"dose": pl.Enum(ORDER)}),
        pa.table(
            COLUMNS
            | {
                "dose": pa.DictionaryArray.from_arrays(
                    [ORDER.index(v) for v in COLUMNS["dose"]], ORDER
                )
            }
        ),
    ],
    ids=range(4),
)
def test_a_categorical_keeps_its_order_and_drops_unused_levels(data):
    result = analyse(data)
    assert result.labels[0] == ("high", "no")
    assert dict(zip(result.labels, result.estimate, strict=True)) == dict(
        zip(LABELS, MEANS, strict=True)
    )


@pytest.mark.parametrize(
    "make", [pd.DataFrame, lambda d: pd.DataFrame(d).convert_dtypes(), pl.DataFrame, pa.table]
)
def test_boolean_and_numeric_levels(make):
    levels = {
        "dose": [400 if v == "low" else 1100 for v in COLUMNS["dose"]],
        "heat": [v == "yes" for v in COLUMNS["heat"]],
    }
    result = analyse(make(COLUMNS | levels))
    assert_clean(result, ((400, False), (1100, False), (400, True), (1100, True)))
    assert "False" in str(result)


def test_columns_named_by_numbers():
    assert_clean(analyse(pd.DataFrame(COLUMNS).set_axis([0, 1, 2], axis=1), 2, [0, 1]))


def test_a_level_that_pandas_took_for_missing():
    frame = pd.DataFrame(COLUMNS).replace({"heat": {"no": None}})
    with pytest.raises(ValueError, match="pandas reads a level called NA or None as missing"):
        analyse(frame)


def test_series_that_are_not_aligned_are_refused():
    frame = pd.DataFrame(COLUMNS)
    with pytest.raises(ValueError, match="different indexes"):
        analyse(dict(frame.items()) | {"y": frame["y"].sort_values()})


@pytest.mark.parametrize(
    "data", [None, [1, 2], np.ones((3, 3)), pl.LazyFrame(COLUMNS)], ids=range(4)
)
def test_other_data_are_refused(data):
    with pytest.raises(TypeError, match="data"):
        analyse(data)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_to_frame_answers_in_the_library_of_the_data(make):
    result = analyse(make(COLUMNS))
    assert type(result.to_frame()) is type(make(COLUMNS))
    frame = result.to_frame("pandas")
    assert list(frame)[:8] == [
        "dose",
        "heat",
        "n",
        "estimate",
        "low",
        "high",
        "standard_low",
        "standard_high",
    ]
    assert tuple(zip(frame.dose, frame.heat, strict=True)) == LABELS
    assert frame.estimate.tolist() == MEANS
    assert frame.low.tolist() == result.low.tolist()


def test_to_frame_of_a_batch(paper_rule):
    frame = paper_rule.apply(np.arange(24).reshape(2, 3, 4), 1).to_frame()
    assert frame.estimate.tolist() == list(range(24))
    assert frame.experiment.tolist() == [i // 4 for i in range(24)]


def test_columns_with_a_multiindex():
    frame = pd.DataFrame(COLUMNS)
    frame.columns = pd.MultiIndex.from_tuples([("design", "dose"), ("heat", ""), ("y", "first")])
    for response in ("y", "y first", [("y", "first")]):
        assert_clean(analyse(frame, response))
    with pytest.raises(ValueError, match="no column 'z'"):
        analyse(frame, "z")


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
@pytest.mark.parametrize("kind", [np.array, list])
def test_numpy_dates_as_levels(unit, kind):
    days = np.array(["2026-03-01" if v == "low" else "2026-11-02" for v in COLUMNS["dose"]])
    result = analyse(COLUMNS | {"dose": kind(days.astype(f"datetime64[{unit}]"))})
    assert result.estimate.tolist() == MEANS
    assert "2026-11-02" in str(result)


@pytest.mark.parametrize("kind", [np.array, list, pd.Series])
def test_a_duration_as_the_response_is_refused(kind):
    with pytest.raises(ValueError, match="holds the duration .* such as seconds"):
        analyse(COLUMNS | {"y": kind(np.arange(12).astype("timedelta64[ns]"))})


def test_an_open_temporary_file():
    with tempfile.NamedTemporaryFile() as file:
        file.write(text_of().encode())
        file.seek(0)
        assert_clean(analyse(file))
