import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from priorci import from_estimates, regression
from support.making import COLUMNS, python

QUESTION = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
NAMES = ["neither", "a", "b", "both"]


def batch(rows, seed=0):
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.8, 1.2, (rows, 4))
    return rng.normal(size=(rows, 4)) * se, se


def test_one_covariance_gives_what_regression_does():
    design, y = np.eye(4).repeat(3, axis=0), np.array(COLUMNS["y"])
    fitted = regression((design, y), **QUESTION)
    means = y.reshape(4, 3).mean(axis=1)
    for spread in ({"se": 3**-0.5}, {"covariance": np.eye(4) / 3}):
        found = from_estimates(means, **spread, sigma=fitted.sigma, df=8, **QUESTION)
        assert_allclose([found.low, found.high], [fitted.low, fitted.high], atol=1e-10)
        assert_allclose(found.standard.low, fitted.standard.low)


def test_each_row_has_its_own_error_rho_and_statistic():
    """Against the formulae of docs/method/families.md in NumPy, with a restriction that others
    imply.
    """
    rng = np.random.default_rng(1)
    roots, values = 3 * np.eye(5) + rng.normal(size=(37, 5, 5)) / 4, rng.normal(size=(37, 5))
    covariance, sigma = roots @ roots.transpose(0, 2, 1), rng.uniform(0.2, 0.3, 37)
    target = np.array([[1, 0, 1, 0, 0], [0, 1, 0, 1, 0.0]])
    prior, value = np.array([[0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 1, 1, 0.0]]), [1, 2, 3]
    options = {"target": target, "prior": prior, "value": value, "sigma": sigma}
    found = from_estimates(values, covariance=covariance, **options)
    cross = target @ covariance @ prior.T
    weights = cross @ np.linalg.pinv(prior @ covariance @ prior.T, 1e-10)
    u = np.einsum("rtk,rk->rt", weights, values @ prior.T - value)
    se = sigma[:, None] * np.sqrt(np.einsum("ti,rij,tj->rt", target, covariance, target))
    assert_allclose(found.statistic, u / sigma[:, None] / np.sqrt((weights * cross).sum(axis=2)))
    assert_allclose(found.standard.high, values @ target.T + stats.norm.ppf(0.975) * se)
    alone = from_estimates(values[5], covariance=covariance[5], **options | {"sigma": sigma[5]})
    assert_allclose(found.low[5], alone.low, atol=3e-3 * se[5].max())


@pytest.mark.parametrize("interaction", [0, 3, 8])
def test_a_simulated_batch_covers(interaction):
    values, se = batch(400_000)
    found = from_estimates(values + np.array([0, 0, 0, interaction]), se=se, **QUESTION)
    assert ((found.low < 0) & (found.high > 0)).mean() > 0.95 - 3 * (0.95 * 0.05 / 400_000) ** 0.5
    cost = (found.half_width.mean() / found.standard.half_width.mean()) ** 2
    assert cost < (1.101 if interaction else 0.84)


def test_no_row_depends_on_the_others_or_on_the_order_of_use():
    code = """
import numpy as np, priorci
se = np.random.default_rng(0).uniform(0.8, 1.2, (50_000, 4))
se = se[%s]
found = priorci.from_estimates(se, se=se, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
print(found.low[%s].item().hex())
"""
    alone = python(code % ("slice(77, 78)", 0), OMP_NUM_THREADS="1")
    assert alone == python(code % ("slice(None)", 77), OMP_NUM_THREADS="3")


def test_bad_rows_get_nans_and_no_other_row_changes():
    values, se = batch(9)
    clean = from_estimates(values, se=se, **QUESTION)
    values[0, 3], values[1, 0], se[2, 1], se[3, 2], se[4] = np.nan, np.inf, np.nan, -1, 0
    found = from_estimates(values, se=se, **QUESTION)
    assert np.isnan([found.low[:5], found.high[:5], found.standard.low[:5]]).all()
    assert_array_equal(found.low[5:], clean.low[5:])
    matrices = np.array([[[1, 0.7], [0.7, 1]], [[1, 1.2], [1.2, 1]], [[1, 0.7], [0.2, 1]]])
    found = from_estimates([0, 0], covariance=matrices, target=[1, 0], prior=[0, 1])
    assert np.isnan(found.low[:, 0]).tolist() == [False, True, True]


@pytest.mark.parametrize("rho", [0, 0.99995, 1])
def test_a_rho_out_of_the_optimisers_range_gets_the_standard_interval(rho):
    matrix = [[1, rho], [rho, 1]]
    for covariance in (matrix, [matrix]):
        found = from_estimates([3, 1], covariance=covariance, target=[1, 0], prior=[0, 1], df=5)
        assert found.low.item() == pytest.approx(3 - stats.t(5).ppf(0.975))


def test_labels_name_the_coefficients_and_a_batch_makes_a_frame():
    pandas = pytest.importorskip("pandas")
    values, se = batch(6)
    expected = from_estimates(values, se=se, **QUESTION)
    frames = [pandas.DataFrame(table, columns=NAMES) for table in (values, se)]
    named = {"target": {"a": 1, "neither": -1}, "prior": QUESTION["prior"]}
    found = from_estimates(frames[0], se=frames[1][NAMES[::-1]], **named)
    assert_array_equal(found.low, expected.low)
    frame = found.to_frame("pandas")
    assert (list(frame.experiment), set(frame.target)) == ([*range(6)], {"- neither + a"})
    assert_array_equal(frame.high, expected.high[:, 0])
    one = from_estimates(frames[0].iloc[0], se=frames[1].iloc[0], **named)
    assert (one.labels, len(one.rules), found.rules) == (found.labels, 1, None)
    opened = pickle.loads(pickle.dumps(found))
    assert (str(opened), opened.center.tolist()) == (str(found), found.center.tolist())


def test_sigma_and_one_covariance_broadcast_against_the_batch():
    values = batch(6)[0].reshape(2, 3, 4)
    options = {"se": [1, 2, 1, 2], "target": np.eye(4), "prior": QUESTION["prior"]}
    found = from_estimates(values, sigma=[1, 2, 3], simultaneous=True, **options)
    alone = from_estimates(values[1, 2], sigma=3, simultaneous=True, **options)
    assert (found.low.shape, found.rules) == ((2, 3, 4), alone.rules)
    assert_array_equal(found.low[1, 2], alone.low)
    assert_allclose(alone.standard.half_width[0], 3 * stats.norm.ppf((1 + 0.95**0.25) / 2))


def test_a_large_batch_is_not_copied():
    values, se = batch(500_000)
    from_estimates(values, se=se, **QUESTION)
    tracemalloc.start()
    found = from_estimates(values, se=se, **QUESTION)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * (found.low.nbytes + found.high.nbytes)
    se[0] *= 2
    with pytest.raises(ValueError, match="changed since"):
        _ = found.center


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "covariance, or their se"),
        ({"se": 1, "covariance": np.eye(4)}, "not both"),
        ({"se": [1, 1, 1]}, "4 coefficients"),
        ({"se": np.ones((3, 4))}, "do not broadcast"),
        ({"se": np.ones((2, 4)), "simultaneous": True}, "one covariance"),
        ({"se": [1, 1, -1, 1]}, "not negative"),
        ({"covariance": np.ones((4, 4)) - np.eye(4) / 2}, "semi-definite"),
        ({"se": 1, "df": 0.5}, "df must be at least 1"),
        ({"se": 1, "sigma": [1, 0]}, "sigma"),
        ({"se": 1, "value": [1, 2]}, "value must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        from_estimates(np.zeros((2, 4)), **QUESTION, **options)
