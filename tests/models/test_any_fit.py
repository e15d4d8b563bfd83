"""Comparisons from other packages' fits, contrasts as text, and formulas."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

import priorci
from support.making import command

RUNS = pd.DataFrame(priorci.layout({"a": ["n", "y"], "b": [*"pqr"]}, replicates=20, block="r"))
K = np.arange(len(RUNS))  # The data are a formula, so that R can make the same.
NOISE = np.sin(K**2.0) + np.cos(3.0 * K)
DATA = RUNS.assign(
    x=np.cos(K / 7), day=[f"d{k % 7 % 3}" for k in K], y=3 + NOISE + 0.5 * (RUNS.a == "y")
).assign(k=lambda d: (d.y**2 / 2).round(), z=lambda d: 1 * (d.y > 3.2), seen=1 * (K % 5 > 0))[7:]
DATA["score"] = pd.cut(DATA.y, [0, 2.5, 3.3, 4, 9])
RIGHT = "a * b + x + day"
FITS = {
    "ols": lambda: smf.ols(f"y ~ {RIGHT}", DATA).fit(),
    "hc3": lambda: smf.ols(f"y ~ {RIGHT}", DATA).fit(cov_type="HC3"),
    "logit": lambda: smf.logit(f"z ~ {RIGHT}", DATA).fit(disp=0),
    "poisson": lambda: smf.glm(f"k ~ {RIGHT}", DATA, family=sm.families.Poisson()).fit(),
    "ordinal": lambda: OrderedModel.from_formula(f"score ~ {RIGHT}", DATA, distr="logit").fit(
        method="newton", disp=0
    ),
    "cox": lambda: smf.phreg(f"y ~ {RIGHT}", DATA, status=DATA.seen).fit(),
}
# The limits of y against n at b = q, from emmeans in R, for lm, lm with sandwich::vcovHC, glm
# twice, MASS::polr and survival::coxph on the same data, with type = "response".
EMMEANS = {
    "ols": (0.058220, 1.417622),
    "hc3": (0.007738, 1.468104),
    "logit": (1.232314, 19.530565),
    "poisson": (1.111665, 1.918970),
    "ordinal": (0.881861, 9.258219),
    "cox": (0.236219, 1.166077),
}


@pytest.mark.parametrize("kind", FITS)
def test_the_standard_intervals_are_those_of_emmeans(kind):
    result = priorci.compare(FITS[kind](), of="a", simultaneous=False)
    assert result.labels[1] == ("y", "n", "q")
    assert_allclose([result.standard.low[1], result.standard.high[1]], EMMEANS[kind], 2e-4)


@pytest.mark.parametrize("right", [RIGHT, "C(a, Sum) * C(b, Helmert) + x + C(day, Sum)"])
@pytest.mark.parametrize("asked", [{}, {"of": "b"}, {"of": "b", "simultaneous": "within"}])
def test_least_squares_gives_what_the_table_does_however_it_is_coded(right, asked):
    analyse = priorci.compare if asked else priorci.cell_means
    one = priorci.Normal(equal_var=True)
    expected = analyse(DATA, "y", ["a", "b"], block="day", covariates="x", outcome=one, **asked)
    result = pickle.loads(pickle.dumps(analyse(smf.ols(f"y ~ {right}", DATA).fit(), **asked)))
    assert result.labels == expected.labels and "a:b" in str(result)
    assert_allclose([result.low, result.high], [expected.low, expected.high], atol=1e-3)
    assert_allclose(result.p_value(1), expected.p_value(1), 0.02, 1e-9)


@pytest.mark.filterwarnings("ignore")
def test_other_kinds_of_fit_give_their_own_coefficient():
    fits = [
        smf.gee("z ~ a * b", "r", DATA, family=sm.families.Binomial()).fit(),
        smf.negativebinomial("k ~ a * b", DATA.assign(k=DATA.k**2)).fit(disp=0),
        smf.mixedlm("np.log(y) ~ a * b", DATA.assign(y=DATA.y * DATA.r), groups="r").fit(),
    ]
    for fit in fits:
        result = priorci.compare(fit, of="a")
        assert_allclose(
            [np.log(result.estimate[0]), result.se[0]], [fit.params["a[T.y]"], fit.bse["a[T.y]"]]
        )
    shares = priorci.cell_means(fits[0]).estimate
    assert_allclose(shares, DATA.groupby(["b", "a"]).z.mean())


def test_an_empty_cell_is_left_out_and_a_missing_term_is_refused():
    with pytest.warns(UserWarning) as caught:
        fit = smf.ols("y ~ a * b", DATA.query("a != 'y' or b != 'r'")).fit()
        assert len(priorci.compare(fit, of="a").labels) == 2
    assert "1 of the 3 intervals" in str(caught[-1].message)
    for factors in (None, ["a", "b"]):
        with pytest.raises(ValueError, match="takes (the belief|it) as certain"):
            priorci.compare(smf.ols("y ~ a + b", DATA).fit(), factors=factors, of="a")


def test_contrasts_as_text_are_statsmodels_t_tests():
    fit = FITS["ols"]()
    targets = ["a[T.y] + a[T.y]:b[T.q]", "2 * (x - a[T.y]) / 3"]
    result = priorci.from_estimates(
        fit, target=targets, prior="a[T.y]:b[T.q] = a[T.y]:b[T.r] = 0.1"
    )
    assert_allclose(
        np.c_[result.standard.low, result.standard.high], fit.t_test(targets).conf_int()
    )
    names = ["a[T.y]:b[T.q]", "a[T.y]:b[T.r]"]
    assert_allclose(
        priorci.from_estimates(fit, target=targets, prior=names, value=0.1).low, result.low
    )
    with pytest.raises(ValueError, match="leave `value` out"):
        priorci.from_estimates(fit, target="x", prior="a[T.y] = 0", value=1)


NUMBERS = DATA.assign(t=1.0 * (DATA.a == "y"), g=1.0 * (DATA.b == "q"))
ASKED = {"target": ["t", "t + t:g"], "prior": "t:g = 0"}


@pytest.mark.filterwarnings("ignore")
def test_a_pyfixest_fit_gives_its_own_standard_interval():
    fit = pytest.importorskip("pyfixest").feols("y ~ t * g | day", NUMBERS, vcov={"CRV1": "r"})
    result = priorci.from_estimates(fit, **ASKED)
    assert result.df == 18
    assert_allclose([result.standard.low[0], result.standard.high[0]], fit.confint().loc["t"])


@pytest.mark.filterwarnings("ignore")
def test_a_lifelines_fit_gives_what_statsmodels_cox_model_does():
    fitter = pytest.importorskip("lifelines").CoxPHFitter
    data = NUMBERS[["y", "seen", "t", "g"]]
    result = priorci.from_estimates(fitter().fit(data, "y", "seen", formula="t * g"), **ASKED)
    expected = priorci.from_estimates(smf.phreg("y ~ t * g", data, status=data.seen).fit(), **ASKED)
    assert_allclose(result.low, expected.low, atol=1e-3)
    with pytest.raises(ValueError, match="penalised"):
        priorci.from_estimates(
            fitter(penalizer=0.1).fit(data, "y", "seen", formula="t * g"), **ASKED
        )


@pytest.mark.parametrize(
    ("formula", "keywords"),
    [
        ("log(y) ~ a * b + day + x", {"log": True, "block": "day", "covariates": "x"}),
        ("y ~ a * b + C(r) + (1 | r:a)", {"block": "r", "random": "r:a"}),
        ("y ~ (a + b + day)**2", {"factors": ["a", "b", "day"], "pool": 3}),
    ],
)
def test_a_formula_is_only_a_spelling(formula, keywords):
    data = DATA.drop(columns="score").assign(y=DATA.y + np.sin(DATA.r * (1 + (DATA.a == "y"))) / 2)
    keywords = {"factors": ["a", "b"], "of": "a"} | keywords
    expected = priorci.compare(data, "y", **keywords)
    for source in (data, io.StringIO(data.to_csv(index=False))):
        assert str(priorci.compare(source, formula, of="a")) == str(expected)
    assert priorci.Plan.compare(data, formula, of="a") == priorci.Plan.compare(
        data, response="y", **keywords
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a + b", "no interaction"),
        ("y ~ a + a:b", "lacks b"),
        ("y ~ a * b + log(x)", r"log\(x\) is not"),
        ("sqrt(y) ~ a * b", r"sqrt\(y\) is not"),
        ("y ~ a * b + (x | r)", "random slopes"),
        ("y ~ a * b +", "cannot be read"),
    ],
)
def test_what_a_formula_cannot_mean_is_refused(formula, message):
    with pytest.raises(ValueError, match=message):
        priorci.compare(DATA, formula, of="a")


def test_the_commands_take_a_formula(tmp_path):
    DATA.to_csv(path := tmp_path / "runs.csv", index=False)
    flags = "--response", "y", "--factors", "a", "b", "--block", "day"
    for name in ("compare", "plan"):
        found = command(name, path, "--formula", "y ~ a * b + day", "--of", "a")
        assert found[0] == 0 and found == command(name, path, *flags, "--of", "a")
