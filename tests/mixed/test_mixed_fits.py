"""Random terms against the analysis of variance, and against a dense REML."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import cell_means, compare
from support.making import command
from support.mixed import Dense, json_of, split_plot

WHOLE = {"of": "a", "block": "r", "random": "r:a", "simultaneous": False}


def analyse(runs, **options):
    return compare(runs, "y", ["a", "b"], **WHOLE | options)


def mean_squares(runs):
    """Of the whole plots' error and the sub-plots', in a 2×4 in 4 blocks."""
    y = runs.sort_values(["r", "a", "b"]).y.to_numpy().reshape(4, 2, 4)
    plots, within = y.mean(axis=2), y - y.mean(axis=2, keepdims=True)
    whole = plots - plots.mean(axis=0) - plots.mean(axis=1, keepdims=True) + plots.mean()
    return 4 * (whole**2).sum() / 3, ((within - within.mean(axis=0)) ** 2).sum() / 18


def test_a_balanced_split_plot_has_the_textbook_error_and_satterthwaites_df():
    runs = split_plot()
    (whole, sub), result = mean_squares(runs), analyse(runs)
    pooled = (whole + 3 * sub) / 4
    df = pooled**2 / ((whole / 4) ** 2 / 3 + (3 * sub / 4) ** 2 / 18)
    assert_allclose(result.standard.half_width, stats.t(df).ppf(0.975) * (pooled / 2) ** 0.5)
    record = json_of(result)
    assert record["df"] == pytest.approx(df) == record["comparisons"][0]["df"]
    sd = pytest.approx(((whole - sub) / 4) ** 0.5)
    assert record["random"] == [{"term": "r:a", "units": 8, "sd": sd}]
    assert result.sigma == pytest.approx(sub**0.5)


def test_the_whole_plots_main_effect_gets_their_own_t_interval():
    result = analyse(runs := split_plot(), average="b")
    assert_allclose(result.half_width, stats.t(3).ppf(0.975) * (mean_squares(runs)[0] / 8) ** 0.5)


def test_the_new_interval_is_the_rule_for_sigma_known_times_kappa():
    result = analyse(split_plot())
    first, rule = json_of(result)["comparisons"][0], result.rules[0]
    assert (rule.problem.df, rule.problem.loadings[0]) == (np.inf, first["rho"])
    scale = first["se"] * stats.t(first["df"]).ppf(0.975) / stats.norm.ppf(0.975)
    x = first["statistic"]
    assert first["low"] == pytest.approx(first["estimate"] - scale * (rule.b(x) + rule.s(x)))


@pytest.mark.parametrize(
    ("random", "block", "covariate", "sd", "replicates"),
    [
        (["r:a"], "r", None, 1.5, 4),
        (["r:a"], "r", "z", 0, 4),  # a component of 0
        (["r", "r:a"], None, "z", 1.5, 4),  # nested
        (["r:a", "r:b"], "r", None, 1.5, 4),  # strips
        (["r", "r:a", "r:b"], None, None, 0.5, 5),
        (["r:a"], "r", "z", 1.5, 105),  # so many blocks that they join the groups
    ],
)
def test_unbalanced_designs_agree_with_dense_matrices(random, block, covariate, sd, replicates):
    b = 3 if replicates < 100 else 2
    runs = split_plot(2, b, replicates, 3, random, sd).drop([0, 7, 15])
    runs["z"] = np.random.default_rng(1).normal(size=len(runs))
    dense = Dense(runs, random, block, covariate)
    one = priorci.Normal(equal_var=True)
    record = json_of(analyse(runs, random=random, block=block, covariates=covariate, outcome=one))
    found = [term["sd"] for term in record["random"]] + [record["sigma"]]
    assert_allclose(np.square(found), dense.theta, rtol=1e-5, atol=1e-7)
    belief = np.kron([-1, 1], np.diff(np.eye(b), axis=0))
    for level, row in enumerate(record["comparisons"]):
        expected = dense.interval(np.kron([-1, 1], np.eye(b)[level]), belief)
        names = "estimate", "se", "df", "rho", "statistic"
        assert_allclose([row[name] for name in names], expected, rtol=1e-4)


def test_means_over_random_blocks_agree_with_dense_matrices():
    runs = split_plot(2, 3, 4, 2, ["r", "r:a"]).drop(5)
    result = cell_means(runs, "y", ["a", "b"], random=["r", "r:a"], simultaneous=False)
    belief = np.kron([-1, 1], np.diff(np.eye(3), axis=0))
    expected = Dense(runs, ["r", "r:a"]).interval(np.eye(6)[0], belief)
    assert_allclose(
        [json_of(result)["cells"][0][n] for n in ("estimate", "se", "df")], expected[:3], 1e-5
    )


@pytest.mark.parametrize("sd", [30, 3000])
def test_a_term_far_larger_than_the_runs_still_gets_the_closed_form(sd):
    whole, sub = mean_squares(runs := split_plot(sd=sd))
    assert json_of(analyse(runs))["random"][0]["sd"] ** 2 == pytest.approx((whole - sub) / 4, 1e-6)


def test_no_order_of_rows_or_scale_of_the_response_matters():
    runs = split_plot().drop([3, 9])
    other = runs.sample(frac=1, random_state=0).assign(y=lambda d: 1e-40 * (d.y + 1e5))
    assert_allclose(analyse(other).low * 1e40, analyse(runs).low, rtol=1e-6)


def test_within_balanced_plots_the_result_is_the_exact_one():
    runs = split_plot()
    result, exact = analyse(runs, of="b"), analyse(runs, of="b", random=None, block=["r", "r:a"])
    assert_allclose([result.low, result.high], [exact.low, exact.high], rtol=1e-12)
    assert json_of(result)["random"] == [{"term": "r:a", "units": 8, "sd": None}]
    assert "exact" in result.methods()
    assert "approximate" not in str(result)
    asked = {"factors": ["a", "b"], "block": "r", "random": "r:a"}
    advised = priorci.Plan.compare(runs.drop(0), of="b", **asked)
    assert "`block=['r', 'r:a']` is the exact way" in str(advised)
    assert "exact way" not in str(priorci.Plan.compare(runs, of="a", **asked))


def test_every_output_says_approximate(tmp_path):
    result = analyse(runs := split_plot().drop(0))
    runs.to_csv(path := tmp_path / "runs.csv")
    words = ["compare", path, "--response", "y", "--factors", "a", "b", "--of", "a", "--individual"]
    words += ["--block", "r", "--random", "r:a"]
    assert command(*words)[1] == f"{result}\n"
    assert result.to_frame().approximate.all()
    legend = result.plot().get_legend().get_texts()[0].get_text()
    outputs = [command(*words, "--format", form)[1] for form in ("csv", "json")]
    for text in (*outputs, legend, result._repr_html_(), str(result.standard), str(result.plan)):
        assert "approximate" in text
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_unit_is_averaged_only_within_the_random_units():
    runs = split_plot()
    twice = pd.concat([runs.assign(y=runs.y - 1), runs.assign(y=runs.y + 1)]).assign(plot=1)
    result = analyse(twice, unit="plot", block=None)
    assert_allclose(result.low, analyse(runs, block=None).low, rtol=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random": "r:a:b"}, "'r:a:b' has one run"),
        ({"random": "a:b"}, "'a:b' cannot be estimated.*the factors"),
        ({"block": "r:a"}, "'r:a' cannot be estimated.*blocks of 'r:a'"),
        ({"random": ["r:a", "a:r"]}, "'a:r' cannot be estimated.*confounded with 'r:a'"),
        ({"random": "r"}, "'r' is named twice"),
        ({"random": {"r:a": -1}}, "sd of the random term 'r:a'"),
        ({"sigma": 1}, "leave sigma and df out"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        analyse(split_plot(), **options)


def test_copies_of_one_measurement_do_not_converge():
    runs = split_plot()
    with pytest.raises(ValueError, match="'r:a' did not converge"):
        analyse(runs.assign(y=runs.groupby(["r", "a"]).y.transform("mean")))


def test_a_connected_group_has_a_limit_but_the_groups_do_not():
    runs = split_plot(2, 2, 2100, terms=()).assign(site=lambda d: d.r % 2)
    assert json_of(analyse(runs, block=None))["random"][0]["units"] == 4200
    with pytest.raises(ValueError, match=r"2,102 units .* limit is 2,000"):
        analyse(runs, block=None, random=["r:a", "site:b"])


def animals(count, kept):
    rng, animal = np.random.default_rng(4), np.arange(1, count + 1).repeat(5)
    runs = pd.DataFrame({"id": animal.astype(str), "a": animal % 2, "b": np.arange(5 * count) % 5})
    runs["y"] = rng.normal(size=len(runs)) + rng.normal(size=count + 1)[animal]
    return runs[(rng.random(len(runs)) < kept) | (runs.id == "107")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [12, 300])
def test_animals_that_died_early_raise_no_alarm(count):
    runs = animals(count, 1)
    runs = runs[~((runs.id == "3") & (runs.b > 1) | (runs.id == "5") & (runs.b < 2))]
    assert len(analyse(runs, block=None, random="id").low) == 5


def test_numbered_units_are_the_same_as_text_as_numbers_and_as_words():
    runs = animals(150, 0.9)
    kinds = runs.id, runs.id.astype(int), runs.id.astype(float), "rat" + runs.id
    first, *others = (analyse(runs.assign(id=ids), block=None, random="id").low for ids in kinds)
    assert_allclose(others, [first] * 3, rtol=1e-7)


def test_a_mixed_model_has_its_groups_less_the_terms_that_are_constant_in_them():
    formulas = pytest.importorskip("statsmodels.formula.api")
    runs = split_plot(2, 2, 6)
    fit = formulas.mixedlm("y ~ a * b", runs, groups=runs.r * 2 + runs.a).fit()
    assert priorci.regression(fit, target="a", prior="a:b").df == 12 - 2
