"""The default's choice of variances, and the sandwich, against SciPy, statsmodels and matrices."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import priorci
from priorci import Normal, Plan, _core
from support.making import command

AB = ["a", "b"]
OWN = Normal(equal_var=False)


def experiment(replicates, sds=(1, 1, 1, 1), seed=0, levels=2):
    runs = pd.DataFrame(priorci.layout({"a": 2, "b": levels}, replicates=replicates, block="r"))
    noise = np.random.default_rng(seed).normal(size=(2, len(runs)))
    return runs.assign(y=noise[0] * np.resize(sds, len(runs)) + runs.a, x=noise[1])


def effects(data, **options):
    return priorci.compare(data, "y", AB, **{"of": "a", "simultaneous": False} | options)


def variances(result):
    return json.loads(result.to_json())["outcome"]["variances"]


def arms(data, b):
    return [data.y[(data.a == a) & (data.b == b)] for a in (2, 1)]


@pytest.mark.parametrize("df", [1, 2, 7, 40, 1001])
def test_the_tail_of_chi_square_is_scipys(df):
    x = df * np.array([0.01, 0.8, 1.3, 4])
    assert_allclose(_core.chi_square_tails(np.full(4, df), x), stats.chi2.sf(x, df), 1e-9, 1e-300)


@pytest.mark.parametrize(("replicates", "sds"), [(30, (1, 1, 1, 1)), (8, (1, 6, 1, 1))])
def test_a_large_or_an_unequal_experiment_gets_scipys_welch_interval(replicates, sds):
    data = experiment(replicates, sds).iloc[3:]
    result = effects(data)
    assert variances(result) == "own" and "Variances: each group's own" in str(result)
    for k, b in enumerate((1, 2)):
        welch = stats.ttest_ind(*arms(data, b), equal_var=False)
        assert_allclose(
            [result.standard.low[k], result.standard.high[k]], welch.confidence_interval()
        )
        assert_allclose(result.standard.p_value()[k], welch.pvalue, 1e-6)


def test_a_small_experiment_that_agrees_is_the_exact_one():
    data = experiment(4, seed=1)
    result = priorci.cell_means(data, "y", AB)
    exact = priorci.cell_means(data, "y", AB, outcome=Normal(equal_var=True))
    assert variances(result) == "pooled" and result.rule == exact.rule
    assert_allclose(result.low, exact.low)


@pytest.mark.parametrize("more", [{}, {"pool": 3}])
def test_covariates_and_pooling_give_statsmodels_hc2(more):
    data = experiment(24, (1, 3, 2, 1)).iloc[5:]
    data = data.assign(c=data.r % 2 - 0.5)
    factors, formula = AB, "y ~ C(a) * C(b) + x"
    if more:
        factors, formula = [*AB, "c"], "y ~ (C(a) + C(b) + c)**2 + x"
        more = more | {"average": "c"}
    result = priorci.compare(data, "y", factors, of="a", covariates="x", outcome=OWN, **more)
    assert_allclose(result.se[0], smf.ols(formula, data).fit(cov_type="HC2").bse["C(a)[T.2]"])


def dense_cr2(design, y, covariance, units, target):
    """Bell and McCaffrey's (2002) variance, from whole matrices."""
    whitening = np.real(linalg.fractional_matrix_power(covariance, -0.5))
    design, y = whitening @ design, whitening @ y
    weights = target @ np.linalg.pinv(design)
    left = np.eye(len(y)) - design @ np.linalg.pinv(design)
    total = 0
    for unit in np.unique(units):
        rows = units == unit
        root = np.real(linalg.sqrtm(np.linalg.pinv(left[np.ix_(rows, rows)], 1e-9)))
        total += (weights[rows] @ root @ (left @ y)[rows]) ** 2
    return total


def test_small_blocks_with_a_covariate_give_cr2():
    data = experiment(12, (1, 3, 2, 1)).iloc[2:]
    design = smf.ols("y ~ C(a) * C(b) + x + C(r)", data)
    target = np.equal(design.exog_names, "C(a)[T.2]") * 1.0
    expected = dense_cr2(design.exog, design.endog, np.eye(len(data)), data.r.to_numpy(), target)
    result = effects(data, block="r", covariates="x", outcome=OWN)
    assert_allclose(result.se[0] ** 2, expected, 1e-6)


def test_trials_within_subjects_give_the_paired_error_of_their_means():
    data = experiment(60).assign(subject=lambda d: d.r % 10)
    slopes = np.random.default_rng(2).normal(size=10)
    data["y"] += slopes[data.subject] * data.a
    result = effects(data, random="subject")
    means = data[data.b == 1].groupby(["a", "subject"]).y.mean()
    assert_allclose(result.se[0], stats.sem(means[2] - means[1]))
    assert 9 <= result.df < 10


def test_skewed_responses_get_halls_interval():
    """Hall (1992), with the pooled skewness of docs/method/unequal_variances.md."""
    data = experiment(200).query("a == 1 or r <= 30").assign(y=lambda d: np.exp(d.x))
    result = effects(data)
    cells = data.groupby(AB).y
    third = ((data.y - cells.transform("mean")) ** 3).sum() / (
        cells.size() * cells.std() ** 3
    ).sum()
    g = third * (30**-2 - 200**-2) / (1 / 30 + 1 / 200) ** 1.5
    welch = stats.ttest_ind(*arms(data, 1), equal_var=False)
    edge = stats.t.ppf(0.975, welch.df)
    t = optimize.brentq(lambda t: t + g * t**2 / 3 + g**2 * t**3 / 27 + g / 6 - edge, 0, 9)
    assert_allclose(result.standard.low[0], result.estimate[0] * (1 - t / welch.statistic))
    for each in (result, result.standard, pickle.loads(pickle.dumps(result))):
        assert_allclose(each.p_value([each.low, each.high]), 0.05, 1e-6)


@pytest.mark.parametrize("replicates", [4, 25])
@pytest.mark.parametrize("options", [{}, {"block": "r"}, {"covariates": "x"}, {"random": "r"}])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_every_route_gives_the_same_answer(replicates, options, simultaneous):
    runs = experiment(replicates, levels=3).iloc[: None if options else -2]
    random = np.random.default_rng(3)
    responses = random.normal(size=(8, len(runs))) * np.exp(np.outer([0, 0.7] * 4, runs.b))
    responses[-1] = np.exp(responses[0])
    options = options | {"of": "a", "simultaneous": simultaneous}
    plan = Plan.compare(runs, AB, **options)
    batch = pickle.loads(pickle.dumps(plan.analyse(responses)))
    batches = [batch]
    if len(options) == 2 and not simultaneous:
        long = pd.concat([runs.assign(y=y, gene=k) for k, y in enumerate(responses)])
        batches.append(effects(long, by="gene"))
    kinds = set()
    for k, y in enumerate(responses):
        alone = effects(runs.assign(y=y), **options)
        kinds.add(variances(alone))
        wanted = [alone.low, alone.high, alone.standard.low, alone.p_value()]
        for one in (
            plan.analyse(runs.assign(y=y), "y"),
            plan.analyse(y),
            pickle.loads(pickle.dumps(alone)),
        ):
            assert_allclose([one.low, one.high, one.standard.low, one.p_value()], wanted, 1e-6)
        for many in batches:
            found = [many.low, many.high, many.standard.low, many.p_value()]
            assert_allclose([each[k] for each in found], wanted, 1e-5, 1e-12)
            frame = many.to_frame("pandas")[3 * k : 3 * k + 3]
            assert set(frame.variances) == {variances(alone)}
            assert_allclose(frame.df, alone.to_frame("pandas").df, 1e-6)
    assert kinds == ({"own"} if replicates > 21 else {"own", "pooled"})


def test_a_constant_cell_keeps_the_pooled_variance():
    data = experiment(25)
    data.loc[(data.a == 1) & (data.b == 1), "y"] = 3
    pooled = smf.ols("y ~ C(a) * C(b)", data).fit().scale
    for outcome in (None, Normal(variance_by="a:b")):
        result = priorci.cell_means(data, "y", AB, outcome=outcome, simultaneous=False)
        assert_allclose(result.se[0] ** 2, pooled / 25)


def test_a_binary_response_gives_differences_of_proportions():
    data = experiment(30).assign(y=lambda d: d.y > 1.5)
    expected = effects(data, outcome=priorci.Binomial(scale="difference"))
    for table in (data, data.astype({"y": int})):
        assert_allclose(effects(table).low, expected.low)
    numbers = data.astype({"y": float}).iloc[:40]
    assert "as the response is binary" in str(effects(numbers, covariates="x"))
    assert json.loads(effects(numbers, outcome="normal").to_json())["outcome"]["kind"] == "normal"


def test_readings_side_by_side_are_averaged_and_different_ones_are_refused():
    data = experiment(6).assign(z=lambda d: d.y + d.x / 5)
    result = priorci.compare(data, ["y", "z"], AB, of="a")
    assert_allclose(
        result.low, effects(data.assign(y=(data.y + data.z) / 2), simultaneous=True).low
    )
    with pytest.raises(ValueError, match="means of the columns y and z differ"):
        priorci.compare(data.assign(z=data.z + 2), ["y", "z"], AB, of="a")


def test_only_a_choice_against_the_data_gets_a_warning(tmp_path):
    data = experiment(12, (1, 6, 1, 1))
    with pytest.warns(priorci.AssumptionWarning, match="leave out the choice of `equal_var`"):
        effects(data, outcome=Normal(equal_var=True))
    with pytest.raises(ValueError, match="random units of 'r' themselves"):
        effects(data, random="r", outcome=Normal(variance_by="r"))
    data.to_csv(path := tmp_path / "runs.csv", index=False)
    line = "compare", path, "--response", "y", "--factors", "a", "b", "--of", "a"
    assert "--equal-var" in command(*line, "--equal-var", "yes")[2]
    assert command(*line)[2] == ""


def test_apply_means_one_variance_even_after_own_ones():
    data = experiment(30)
    exact = Plan.compare(data, AB, of="a", simultaneous=False, outcome=Normal(equal_var=True))
    means = [1, 2, 3, 4.5]
    assert_allclose(effects(data).plan.apply(means, 1.0).low, exact.apply(means, 1.0).low)


@pytest.mark.parametrize(
    ("replicates", "outcome"),
    [(3, None), (3, OWN), (5, OWN), (22, None), (3, Normal(variance_by="a:b"))],
)
@pytest.mark.parametrize("simultaneous", [False, True])
def test_the_stated_power_is_that_of_simulated_experiments(replicates, outcome, simultaneous):
    runs = experiment(replicates)
    options = {"of": "a", "simultaneous": simultaneous, "outcome": outcome}
    plan = Plan.compare(runs, AB, **options)
    difference = optimize.brentq(lambda d: plan.power(d, sigma=1)[0] - 0.8, 0.1, 20)
    count = 1200 if outcome and outcome.variance_by else 20_000
    noise = np.random.default_rng(4).normal(size=(count, len(runs)))
    responses = noise + difference * runs.a.to_numpy()
    if count < 20_000:
        lows = np.array([plan.analyse(runs.assign(y=y), "y").low for y in responses])
    else:
        lows = plan.analyse(responses).low
    assert abs((lows > 0).mean() - 0.8) < 0.03
