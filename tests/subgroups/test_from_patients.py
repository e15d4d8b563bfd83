"""Subgroups from a trial's patients, against `compare`, statsmodels and R's survival package."""

import io
import pickle
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from priorci import Binomial, Normal, Poisson, Survival, compare, subgroups
from support.making import ROOT, command


@pytest.fixture
def trial():
    rng, count = np.random.default_rng(1), 400
    levels = {"arm": ["placebo", "drug"], "sex": ["F", "M"], "stage": ["I", "II", "III", None]}
    table = pd.DataFrame({name: rng.choice(values, count) for name, values in levels.items()})
    table["age"] = rng.normal(60, 10, count).round()
    table["y"] = rng.normal(table.age / 10, 1 + (table.arm == "drug"))
    return table.assign(
        died=rng.binomial(1, 0.3, count), visits=rng.poisson(rng.gamma(2, 1, count))
    )


@pytest.mark.parametrize("simultaneous", [False, True])
@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize(
    ("response", "given", "meant"),
    [
        ("y", None, Normal(equal_var=False)),
        ("died", None, Binomial(scale="difference")),
        ("died", Binomial(scale="ratio"), Binomial(scale="ratio")),
        ("visits", "poisson", Poisson()),
    ],
)
def test_each_variable_is_a_call_of_compare(trial, response, given, meant, arms, simultaneous):
    if arms == 3:
        trial.loc[::3, "arm"] = "other"
    asked = {"versus": "placebo", "simultaneous": simultaneous}
    result = subgroups(trial, response, "arm", ["sex", "stage"], outcome=given, **asked)
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    for variable, rows in frame.groupby("variable"):
        patients = trial.dropna(subset=variable)
        alone = compare(
            patients, response, ["arm", variable], of="arm", outcome=meant, **asked
        ).to_frame()
        assert rows.level.tolist() == alone[variable].tolist()
        for name in ("estimate", "low", "high", "standard_low", "p_value", "standard_p_value"):
            assert_allclose(rows[name], alone[name], rtol=1e-9)
        assert rows.n_second.sum() == (patients.arm == "placebo").sum() * (arms - 1)


def test_the_overall_effect_and_the_interaction_are_welchs(trial):
    stats = pytest.importorskip("scipy.stats")
    frame = subgroups(trial, "y", "arm", "sex").to_frame()
    welch = stats.ttest_ind(
        *(trial.y[trial.arm == arm] for arm in ("drug", "placebo")), equal_var=False
    )
    assert_allclose([frame.overall_low[0], frame.overall_high[0]], welch.confidence_interval())
    variances = frame.se**2
    df = variances.sum() ** 2 / (variances**2 / frame.df).sum()
    t = np.ptp(frame.estimate) / variances.sum() ** 0.5
    assert_allclose(frame.interaction_p_value, 2 * stats.t.sf(t, df))


def test_each_subgroup_has_its_own_slopes(trial):
    formula = pytest.importorskip("statsmodels.formula.api")
    trial["drug"] = (trial.arm == "drug") * 1
    asked = {"treatment": "arm", "variables": ["sex", "stage"], "covariates": ["age", "sex"]}
    measured, binary = (subgroups(trial, name, **asked) for name in ("y", "died"))
    for k, (variable, level) in enumerate(measured.labels):
        own = trial[trial[variable] == level]
        fit = formula.ols("y ~ drug + age + sex", own).fit(cov_type="HC2")
        assert_allclose(
            [measured.estimate[k], measured.se[k]], [fit.params["drug"], fit.bse["drug"]]
        )
        odds = formula.logit("died ~ drug + age + sex", own).fit(disp=False).params["drug"]
        assert_allclose(binary.estimate[k], np.exp(odds), rtol=1e-6)


def tied_times():
    i = np.arange(1, 241)
    times = 1 + i * i * 7 % 23 + 2 * (i % 3 == 1)
    return pd.DataFrame(
        {"arm": i % 3, "g": i // 3 % 2, "x": np.cos(i**2).round(2), "t": times, "e": i * i % 7 < 3}
    )


def test_cox_matches_r():
    """The figures are from survival's coxph(Surv(t, e) ~ factor(arm) + x), in each g and in all."""
    result = subgroups(
        tied_times(), "t", "arm", "g", versus=0, covariates="x", outcome=Survival("e")
    )
    assert_allclose(
        np.log(result.estimate),
        [-0.45532997807, -0.03842385393, -0.5296442544, 0.01381190323],
        atol=1e-8,
    )
    assert_allclose(
        result.se, [0.28087939804, 0.26799698723, 0.29280794787, 0.26821844402], rtol=1e-6
    )
    assert_allclose(
        np.log(result.to_frame().overall[:2]), [-0.51011725939, -0.01558507507], atol=1e-8
    )


def test_statuses_that_could_be_either_need_their_label(tmp_path):
    table = tied_times()
    expected = subgroups(table, "t", "arm", "g", outcome=Survival("e"))
    table.assign(e=table.e + 1).to_csv(path := tmp_path / "trial.csv", index=False)
    line = [
        "subgroups",
        path,
        *["--response", "t", "--status", "e", "--treatment", "arm", "--variables", "g"],
    ]
    status, _, message = command(*line)
    assert status == 2 and "--event" in message
    found = pd.read_csv(io.StringIO(command(*line, "--event", 2, "--format", "csv")[1]))
    assert_allclose(found.low, expected.low)
    with pytest.raises(ValueError, match="subgroups alone"):
        compare(table, "t", ["arm", "g"], of="arm", outcome=Survival("e"))


def test_a_subgroup_with_no_patients_or_no_events_spoils_only_itself(trial):
    trial.loc[(trial.stage == "III") & (trial.arm == "drug"), "died"] = 0
    asked = {"outcome": Survival("died"), "levels": {"stage": ["I", "II", "III", "IV"]}}
    with pytest.warns(UserWarning, match="no interval for stage=(III|IV)"):
        result = subgroups(trial, "age", "arm", "stage", **asked)
    assert result.to_frame().status.tolist() == ["ok", "ok", "no finite estimate", "missing cell"]
    rest = subgroups(trial[trial.stage != "III"], "age", "arm", "stage", outcome=Survival("died"))
    assert_array_equal(result.low[:2], rest.low)
    assert subgroups(trial, "died", "arm", "stage", outcome=Binomial(scale="ratio")).low[2] == 0


def test_a_file_may_spell_a_missing_variable_as_na(trial):
    text = trial.to_csv(index=False, na_rep="NA")
    expected = subgroups(trial, "y", "arm", ["sex", "stage"])
    assert_allclose(subgroups(io.StringIO(text), "y", "arm", ["sex", "stage"]).low, expected.low)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        ("age", "continuous: cut"),
        ("y2", "continuous: cut"),
        ("one", "only one level"),
        ("arm", "named twice"),
    ],
)
def test_refusals(trial, variable, message):
    with pytest.raises(ValueError, match=message):
        subgroups(trial.assign(one="x", y2=trial.y), "y", "arm", ["sex", variable])


def test_numbered_centres_are_not_continuous(trial):
    assert len(subgroups(trial.assign(centre=trial.index % 20 + 1), "y", "arm", "centre").low) == 20


@pytest.mark.parametrize("works", ["equal", "none in one"])
def test_simulated_trials_are_covered_in_every_subgroup(works):
    """With 400 trials, 95% is seen as over 91.5% but once in a thousand."""
    example = runpy.run_path(str(ROOT / "examples/subgroups.py"))
    coverage, width = example["from_patients"]("survival", example["WORKS"][works], 400)
    assert coverage.min() > 0.915 and 0.88 < width < 0.97
