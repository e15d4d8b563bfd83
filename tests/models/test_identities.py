"""A frame's rows keep their identities, and frames as R exports them are read."""

import io
import pickle
import warnings

import numpy as np
import pytest

import priorci

pd, pl, pa = map(pytest.importorskip, ("pandas", "polars", "pyarrow"))

RNG = np.random.default_rng(3)
ARMS = ["a", "b", "c", "d"]
RATES, SE = RNG.normal(size=(5, 4)), RNG.uniform(0.2, 2, (5, 4))
ASKED = {"target": [{"b": 1, "a": -1}, {"c": 1, "a": -1}], "prior": [1, -1, -1, 1]}
PLAIN = ASKED | {"target": [[-1, 1, 0, 0], [-1, 0, 1, 0]]}
SHUFFLE = [3, 0, 4, 2, 1]
KEYS = {"text": ["x", "y", "w", "z", "v"], "numbers": [2**60 + k for k in (7, 3, 9, 1, 4)]}


def frame(make, values, keys, order=range(5), name="test"):
    columns = dict(zip(ARMS, values[list(order)].T, strict=True))
    return make(columns | {name: [keys[k] for k in order]})


@pytest.mark.parametrize("keys", KEYS.values(), ids=KEYS)
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_rows_align_by_id_and_keep_it(make, keys):
    sigma = np.arange(1.0, 6)
    expected = priorci.from_estimates(RATES, se=SE, sigma=sigma, **PLAIN)
    given = {
        "se": frame(make, SE, keys, SHUFFLE),
        "sigma": make({"test": keys[::-1], "s": sigma[::-1]}),
        "id": "test",
    }
    estimates = frame(make, RATES, keys)
    for result in (
        priorci.from_estimates(estimates, **given, **ASKED),
        priorci.Plan.from_estimates(names=ARMS, **ASKED).apply(estimates, **given),
    ):
        np.testing.assert_array_equal(result.low, expected.low)
        assert make is dict or type(result.to_frame()) is type(estimates)
        for each in (result, result.standard, result.exp(), pickle.loads(pickle.dumps(result))):
            assert each.to_frame("polars")[:, 0].to_list() == [k for k in keys for _ in range(2)]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["x", "y", "w", "z", "q"], "se has no row whose test is 'v'"),
        (["x", "y", "w", "z", "z"], "repeats 'z'"),
        (["x", "y", None, "z", "v"], "no value in row 2"),
    ],
)
@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_identities_that_do_not_match_are_refused(make, keys, cause):
    with pytest.raises(ValueError, match=cause):
        priorci.from_estimates(
            frame(make, RATES, KEYS["text"]), se=frame(make, SE, keys), id="test", **ASKED
        )


def test_errors_without_the_column_need_an_index_or_a_plain_array():
    estimates, se = (frame(pd.DataFrame, values, KEYS["text"]) for values in (RATES, SE))
    expected = priorci.from_estimates(RATES, se=SE, **PLAIN).low
    indexed = se.set_index("test").iloc[SHUFFLE]
    for errors in (SE, indexed, indexed.rename_axis(None)):
        result = priorci.from_estimates(estimates, se=errors, id="test", **ASKED)
        np.testing.assert_array_equal(result.low, expected)
    with pytest.raises(ValueError, match="se has no column 'test'"):
        priorci.from_estimates(estimates, se=se[ARMS], id="test", **ASKED)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_column_that_may_be_the_id_is_pointed_out(make):
    with pytest.raises(TypeError, match="column 'test'.*id='test'"):
        priorci.from_estimates(frame(make, RATES, KEYS["text"]), se=1, **ASKED)
    estimates, se = (frame(make, values, [7, 3, 9, 1, 4]) for values in (RATES, SE))
    asked = ASKED | {"prior": {"a": 1, "b": -1, "c": -1, "d": 1}}
    with pytest.raises(ValueError, match="distinct whole numbers.*id='test'"):
        priorci.from_estimates(estimates, se=frame(make, SE, [3, 7, 9, 1, 4]), **asked)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        priorci.from_estimates(estimates, se=se, **asked)
        priorci.from_estimates(estimates, se=1, **asked)
        priorci.from_estimates(estimates, se=se, **asked | {"target": {"test": 1, "a": 1}})


def test_an_index_is_carried_in_the_first_column():
    def columns(index):
        return priorci.from_estimates(pd.DataFrame(RATES, index, ARMS), se=SE, **ASKED).to_frame()

    plain, named = columns(None), columns(pd.Index(KEYS["text"], name="low"))
    assert list(named) == ["low_id", *plain]
    assert list(named["low_id"][::2]) == KEYS["text"]
    assert list(columns(SHUFFLE)["index"][::2]) == SHUFFLE


def test_responses_keep_their_index():
    plan = priorci.Plan.compare(priorci.layout({"A": 2, "B": 2}, replicates=2), ["A", "B"], of="A")
    genes = pd.DataFrame(RNG.normal(size=(5, 8)), pd.Index(KEYS["text"], name="gene"))
    assert list(plan.analyse(genes).to_frame()["gene"][::2]) == KEYS["text"]


@pytest.mark.parametrize(
    "read", [lambda file: pd.read_csv(file, index_col=0), pd.read_csv, pl.read_csv]
)
def test_frames_as_r_exports_them(read):
    def exported(table):
        return read(io.BytesIO(table.to_csv().encode()))

    expected = priorci.from_estimates(RATES[0], se=SE[0], **PLAIN).low
    estimates = exported(pd.DataFrame({"x": RATES[0]}, ARMS))
    covariance = exported(pd.DataFrame(np.diag(SE[0] ** 2), ARMS, ARMS).iloc[::-1])
    se = exported(pd.DataFrame({"x": SE[0]}, ARMS).iloc[::-1])
    for result in (
        priorci.from_estimates(estimates, covariance=covariance, **ASKED),
        priorci.from_estimates(estimates, se=se, **ASKED),
        priorci.Plan.from_estimates(covariance=covariance, **ASKED).apply(estimates),
    ):
        assert result.low == pytest.approx(expected, rel=1e-9)


def test_a_batch_of_one_coefficient_is_still_a_batch():
    result = priorci.from_estimates(pd.DataFrame({"a": [1.0, 2, 3]}), se=1, target="a", prior="a")
    assert result.estimate.tolist() == [[1], [2], [3]]


def test_intervals_know_their_df_and_confidence_and_what_was_assumed():
    result = priorci.from_estimates(RATES[0], se=SE[0], df=7, confidence=0.9, **PLAIN)
    assert (result.df, result.confidence) == (result.standard.df, 0.9) == (7, 0.9)
    plan, matrix = priorci.Plan.from_estimates(**PLAIN), np.diag(SE[0] ** 2)
    for each in (result, result.plan, plan.apply(RATES[0], se=SE[0]), plan.apply(RATES, se=SE)):
        assert "taken as independent" in str(each)
    assert "independent" not in str(plan.apply(RATES[0], covariance=matrix))
