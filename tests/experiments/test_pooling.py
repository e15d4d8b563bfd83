"""Pooled effects and fractions, against statsmodels' fits of the same formulas."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import priorci
from priorci import Binomial, Normal, Poisson
from support.making import command
from support.mixed import json_of

FACTORS = ["a", "b", "c"]
PAIRS = "(C(a) + C(b) + C(c)) ** 2"


def experiment(replicates=1, seed=1, **levels):
    runs = pd.DataFrame(
        priorci.layout(levels or {"a": 2, "b": 3, "c": 3}, replicates=replicates, block="r")
    )
    rng = np.random.default_rng(seed)
    return runs.assign(y=runs.a + rng.normal(size=len(runs)), z=rng.normal(size=len(runs)))


def half_fraction(factors):
    runs = experiment(**dict.fromkeys(factors, 2))
    return runs[runs[list(factors)].sum(axis=1) % 2 == 0]


def compare(runs, factors=FACTORS, **options):
    return priorci.compare(
        runs, "y", list(factors), **{"of": "a", "simultaneous": False, "pool": 3} | options
    )


def first_effect(fit):
    """With treatment coding, this coefficient is the effect of a at the others' first levels."""
    return fit.params["C(a)[T.2]"], *fit.conf_int().loc["C(a)[T.2]"]


@pytest.mark.parametrize(
    ("replicates", "lost", "options", "formula"),
    [
        (1, [], {}, PAIRS),
        (1, [0], {"incomplete": True}, PAIRS),
        (2, [3, 20], {"block": "r", "covariates": "z"}, f"{PAIRS} + C(r) + z"),
        (1, [], {"pool": "b:c"}, "C(a) * (C(b) + C(c))"),
        (1, [], {"pool": [["b", "c"], "a:c"]}, "C(a) * C(b) + C(c)"),
    ],
)
def test_the_standard_result_is_that_of_the_smaller_model(replicates, lost, options, formula):
    runs = experiment(replicates).drop(lost)
    fit = smf.ols(f"y ~ {formula}", runs).fit()
    result = compare(runs, **options)
    assert len(result.labels) == 9 and result.df == fit.df_resid
    assert_allclose(
        [result.estimate[0], result.standard.low[0], result.standard.high[0]], first_effect(fit)
    )
    # The default belief is in all the interactions of two factors that are left.
    believed = [name for name in fit.params.index if ":" in name]
    expected = priorci.from_estimates(fit, target="C(a)[T.2]", prior=believed)
    assert json_of(result)["restrictions"] == len(believed)
    assert_allclose([result.low[0], result.high[0]], [expected.low[0], expected.high[0]], atol=1e-4)


def test_a_half_fraction_gives_a_mean_to_every_cell():
    runs = half_fraction("abcdef")
    fit = smf.ols("y ~ (a + b + c + d + e + f) ** 2", runs).fit()
    asked = {"pool": 3, "incomplete": True, "simultaneous": False}
    result = priorci.cell_means(runs, "y", list("abcdef"), **asked)
    assert_allclose(result.estimate, fit.predict(experiment(**dict.fromkeys("abcdef", 2))))
    assert "all 42 interactions of 3 or more factors" in str(result)
    assert "pooling is an assumption, and the coverage rests on it" in str(result)
    assert len(result.plot().lines) > 0


def test_aliased_targets_are_named_and_the_restrictions_left_are_counted():
    runs = pd.concat([half_fraction("abcd"), half_fraction("abcd").assign(y=lambda r: r.z)])
    result = compare(runs, "abcd", incomplete=True, average=["b", "c", "d"])
    assert "Only 3 of the belief's 6 restrictions" in str(
        result
    )  # a:b is aliased with c:d, and so on.
    with pytest.raises(ValueError, match="aliased with other effects.*pool"):
        compare(runs, "abcd", incomplete=True)
    with pytest.warns(
        UserWarning, match="aliased, 3 of the 9 intervals: 2 against 1 at b=3, c=1; "
    ):
        assert len(compare(experiment(2).query("a + b < 5"), incomplete=True).labels) == 6


def test_the_coverage_is_exact_whatever_the_believed_effects_are():
    runs = experiment()
    plan = priorci.Plan.compare(runs, FACTORS, of="a", pool=3, simultaneous=False)
    noise = np.random.default_rng(1).normal(size=(200_000, len(runs)))
    assert_allclose(plan.analyse(noise[:2]).low[1], compare(runs.assign(y=noise[1])).low)
    for size in (0, 0.5, 1, 2, 5):
        means = (size * runs.a * (runs.b == 1) + runs.b * runs.c * size).to_numpy()
        result = plan.analyse(means + noise)
        covered = (result.low <= means[1::2] - means[::2]) & (
            means[1::2] - means[::2] <= result.high
        )
        assert_allclose(covered.mean(axis=0), 0.95, atol=0.003)  # That is six standard errors.


@pytest.mark.parametrize("kind", [Binomial, Poisson])
def test_counts_take_their_dispersion_from_the_pooled_effects(kind):
    runs = experiment().assign(n=60, y=np.random.default_rng(1).integers(5, 40, 18))
    if kind is Poisson:
        fit = smf.glm(f"y ~ {PAIRS}", runs, family=sm.families.Poisson()).fit()
    else:
        fit = smf.glm(f"y + I(n - y) ~ {PAIRS}", runs, family=sm.families.Binomial()).fit()
    result = compare(runs, outcome=kind("n"))
    assert np.log(result.estimate[0]) == pytest.approx(first_effect(fit)[0])
    assert json_of(result)["outcome"]["dispersion"] == pytest.approx(fit.pearson_chi2 / 4)


@pytest.mark.filterwarnings("ignore")
def test_random_terms_unequal_variances_and_summaries_combine_with_it():
    runs = experiment(4).drop([2, 30])
    runs["y"] += 2 * np.sin(runs.r * runs.a)
    mixed = smf.mixedlm(f"y ~ {PAIRS}", runs, groups=2 * runs.r + runs.a).fit(
        method="powell", xtol=1e-10, ftol=1e-14
    )
    assert compare(runs, random="r:a").estimate[0] == pytest.approx(
        first_effect(mixed)[0], abs=1e-5
    )

    result = compare(runs, outcome=Normal(variance_by="b"))
    sds = np.array([each["sd"] for each in json_of(result)["outcome"]["standard_deviations"]])
    weighted = smf.wls(f"y ~ {PAIRS}", runs, weights=sds[runs.b - 1] ** -2).fit()
    assert_allclose([result.estimate[0], 1], [first_effect(weighted)[0], weighted.scale])

    table = runs.groupby(FACTORS).y.agg(y="mean", sd="std", n="size").reset_index()
    assert_allclose(compare(table, outcome=Normal(n="n", sd="sd")).low, compare(runs).low)


def test_a_plan_has_it(tmp_path):
    def plan_for(replicates):
        return priorci.Plan.compare(
            experiment(replicates), FACTORS, of="a", pool=3, simultaneous=False
        )

    plan_for(1).save(path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["format"] == 4
    result = priorci.Plan.load(path).analyse(experiment(), "y")
    assert_allclose(result.low, compare(experiment()).low)
    assert "a:b:c" in str(pickle.loads(pickle.dumps(result))) and "Against" not in str(result)
    size = plan_for(1).replicates(sigma=1, difference=1.5).standard
    assert (
        plan_for(size - 1).standard.power(1.5, sigma=1).min()
        < 0.8
        <= plan_for(size).standard.power(1.5, sigma=1).min()
    )


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (experiment(), {"pool": "a"}, "main effect of 'a'"),
        (experiment(), {"pool": 1}, "main effect"),
        (experiment(), {"pool": 4}, "from 1 to 3"),
        (experiment(), {"pool": "a:q"}, "pool must name an effect"),
        (experiment(), {"pool": 2}, "leaves no belief"),
        (experiment(), {"prior": "a:b:c"}, "a:b:c is pooled"),
        (experiment(a=2, b=2, c=2), {"covariates": "z"}, "too little is pooled"),
        (experiment(), {"pool": None}, "one run in each cell.*pool"),
        (
            half_fraction("abc"),
            {"pool": None, "incomplete": True},
            "none of the comparisons.*pool",
        ),
        (
            experiment(2, a=2, b=2, c=2).eval("half = (a + b + c) % 2"),
            {"pool": None, "block": "r:half"},
            "confounded with the blocks.*pool",
        ),
        (experiment(), {"outcome": Binomial(scale="ratio")}, "only as odds ratios"),
    ],
)
def test_refusals(runs, options, message):
    with pytest.raises(ValueError, match=message):
        compare(runs, **options)


def test_the_command_line_has_it(tmp_path):
    experiment().to_csv(path := tmp_path / "runs.csv", index=False)
    line = ["compare", path, "--response", "y", "--factors", *FACTORS, "--of", "a", "--individual"]
    assert (
        command(*line, "--pool", 3)[1]
        == command(*line, "--pool", "a:b:c")[1]
        == f"{compare(experiment())}\n"
    )
    assert json.loads(command(*line, "--pool", 3, "--format", "json")[1])["pool"] == [FACTORS]
