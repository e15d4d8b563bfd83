"""A fit must be unpenalised, have converged, and have the standard interval as its conf_int."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from priorci import Plan, from_estimates, regression

pd = pytest.importorskip("pandas")
sm = pytest.importorskip("statsmodels.api")
smf = pytest.importorskip("statsmodels.formula.api")

from statsmodels.discrete import conditional_models, truncated_model  # noqa: E402
from statsmodels.miscmodels.ordinal_model import OrderedModel  # noqa: E402
from statsmodels.othermod.betareg import BetaModel  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:::scipy", "ignore:::numpy")

RNG, ROWS = np.random.default_rng(19), 480
A, B, GROUP = np.arange(ROWS) % 2, np.arange(ROWS) // 2 % 2, np.arange(ROWS) // 8
X = pd.DataFrame({"const": 1.0, "a": A, "b": B, "ab": A * B})
SLOPES, LEVEL = X.drop(columns="const"), 0.4 * A - 0.3 * B + 0.3 * RNG.normal(size=60)[GROUP]
Y, COUNT = LEVEL + RNG.normal(size=ROWS), RNG.negative_binomial(3, 3 / (3 + np.exp(1 + LEVEL)))
EVENT, NO_EVENTS = RNG.binomial(1, 1 / (1 + np.exp(-LEVEL))), 1 - A * B
BINOMIAL, POISSON = sm.families.Binomial(), sm.families.Poisson()
QUIET = {"disp": 0, "maxiter": 500}
ASKED = {"target": "a", "prior": "ab", "lam": 0.2}

ACCEPTED = {
    "GLS": lambda: sm.GLS(Y, X, 1.0 + A).fit(),
    "GLSAR": lambda: sm.GLSAR(Y, X, 1).iterative_fit(5),
    "HAC": lambda: sm.OLS(Y, X).fit(cov_type="HAC", cov_kwds={"maxlags": 3}),
    "QuantReg": lambda: sm.QuantReg(Y, X).fit(),
    "RecursiveLS": lambda: sm.RecursiveLS(Y, X).fit(),
    "Probit": lambda: sm.Probit(EVENT, X).fit(**QUIET),
    "Logit by BFGS": lambda: sm.Logit(EVENT, X).fit(method="bfgs", **QUIET),
    "Gamma": lambda: sm.GLM(np.exp(Y), X, sm.families.Gamma(sm.families.links.Log())).fit(),
    "Tweedie": lambda: sm.GLM(COUNT, X, sm.families.Tweedie(var_power=1.5)).fit(),
    "GLM by L-BFGS": lambda: sm.GLM(EVENT, X, BINOMIAL).fit(method="lbfgs"),
    "GLM of totals": lambda: sm.GLM(np.c_[COUNT, 3 + EVENT], X, BINOMIAL).fit(),
    "GLM with exposure": lambda: sm.GLM(COUNT, X, POISSON, exposure=1.0 + GROUP % 3).fit(),
    "Poisson with exposure": lambda: sm.Poisson(COUNT, X, exposure=1.0 + GROUP % 3).fit(**QUIET),
    "GLM constrained": lambda: sm.GLM(COUNT, X, POISSON).fit_constrained("b = -0.3"),
    "Poisson constrained": lambda: sm.Poisson(COUNT, X).fit_constrained("b = -0.3", disp=0),
    "NegativeBinomialP": lambda: sm.NegativeBinomialP(COUNT, X).fit(**QUIET),
    "GeneralizedPoisson": lambda: sm.GeneralizedPoisson(COUNT, X).fit(**QUIET),
    "ZeroInflatedPoisson": lambda: sm.ZeroInflatedPoisson(COUNT, X).fit(**QUIET),
    "truncated": lambda: truncated_model.TruncatedLFPoisson(COUNT + 1, X).fit(**QUIET),
    "hurdle": lambda: truncated_model.HurdleCountModel(COUNT, X).fit(**QUIET),
    "ordered": lambda: OrderedModel(np.digitize(Y, [-0.5, 0.5]), SLOPES).fit(
        method="bfgs", **QUIET
    ),
    "beta": lambda: BetaModel(1 / (1 + np.exp(-Y)), X).fit(**QUIET),
    "ConditionalLogit": lambda: conditional(EVENT).fit(),
    "ConditionalPoisson": lambda: conditional_models.ConditionalPoisson(
        COUNT, SLOPES, groups=GROUP
    ).fit(),
    "Poisson GEE": lambda: sm.GEE(COUNT, X, GROUP, family=POISSON).fit(),
    "GEE, bias reduced": lambda: sm.GEE(Y, X, GROUP).fit(cov_type="bias_reduced"),
    "MixedLM by ML": lambda: sm.MixedLM(Y, X, GROUP).fit(reml=False),
    "stratified PHReg": lambda: sm.PHReg(np.exp(Y), SLOPES, strata=GROUP % 3).fit(),
    "SARIMAX": lambda: sm.tsa.SARIMAX(Y, X, order=(1, 0, 0)).fit(disp=0),
    "ARIMA": lambda: sm.tsa.ARIMA(Y, SLOPES, order=(1, 0, 0)).fit(),
    "AutoReg": lambda: sm.tsa.AutoReg(Y, 1, exog=SLOPES).fit(),
}


def conditional(events):
    return conditional_models.ConditionalLogit(events, SLOPES, groups=GROUP)


def assert_own_interval(fit, found, name="a"):
    """The centre and the error must be the fit's. Its df are tested in test_statsmodels.py."""
    ends = pd.DataFrame(fit.conf_int())
    ends = ends.loc[name] if name in ends.index else ends.iloc[fit.model.exog_names.index(name)]
    has_t = getattr(fit, "use_t", False) and not isinstance(fit.model, sm.GEE)
    factor = 1 if has_t else stats.t.isf(0.025, found.df) / stats.norm.isf(0.025)
    expected = ends.mean() + factor * (ends - ends.mean())
    assert_allclose([*found.standard.low, *found.standard.high], expected, rtol=1e-5)


@pytest.mark.parametrize("kind", ACCEPTED)
def test_the_standard_interval_is_the_fits_own(kind):
    fit = ACCEPTED[kind]()
    target, prior = ("x1", "x3") if kind == "hurdle" else ("a", "ab")  # it drops the names
    assert_own_interval(fit, regression(fit, target=target, prior=prior, lam=0.2), target)


REFUSED = {
    "binomial GEE": (
        lambda: sm.GEE(EVENT * NO_EVENTS, X, GROUP, family=BINOMIAL).fit(),
        "converge",
    ),
    "Poisson GEE": (lambda: sm.GEE(COUNT * NO_EVENTS, X, GROUP, family=POISSON).fit(), "converge"),
    "conditional, cut short": (lambda: conditional(EVENT).fit(maxiter=1), "converge"),
    "conditional, separated": (lambda: conditional(EVENT * NO_EVENTS).fit(), "converge"),
    "hurdle, cut short": (
        lambda: truncated_model.HurdleCountModel(COUNT, X).fit(maxiter=1, disp=0),
        "converge",
    ),
    "penalised logit": (lambda: sm.Logit(EVENT, X).fit_regularized(alpha=2, disp=0), "penalised"),
    "regressors as states": (
        lambda: sm.tsa.SARIMAX(Y, X[["a", "ab"]], order=(1, 0, 0), mle_regression=False).fit(
            disp=0
        ),
        "exactly one of the coefficients: ar.L1",
    ),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_the_cause_of_a_refusal(kind):
    make, cause = REFUSED[kind]
    with pytest.raises(ValueError, match=cause):
        regression(make(), **ASKED)


def test_fits_whose_errors_cannot_be_told_apart_are_refused():
    vector = sm.tsa.VAR(np.c_[Y, 50 * RNG.normal(size=ROWS)]).fit(1)
    with pytest.raises((TypeError, ValueError), match="from_estimates"):
        regression(vector, target=np.eye(6)[1], prior=np.eye(6)[2])
    bayes = sm.BinomialBayesMixedGLM(EVENT, X, np.eye(60)[GROUP], np.zeros(60, int)).fit_vb()
    with pytest.raises(TypeError, match="penalised"):
        regression(bayes, **ASKED)


def test_a_fit_whose_arrays_changed_is_refused():
    fit = sm.OLS(y := Y.copy(), X).fit()
    y *= 10
    with pytest.raises(ValueError, match="arrays have changed"):
        regression(fit, **ASKED)


@pytest.mark.parametrize(
    "errors", [{"cov_type": "HC1"}, {"cov_type": "cluster", "cov_kwds": {"groups": GROUP}}]
)
def test_asymmetry_by_rounding_is_no_fault(errors):
    year = 1990.0 + np.arange(ROWS) % 31
    fit = sm.OLS(Y, X.assign(year=year, square=year**2)).fit(**errors)
    assert_own_interval(fit, regression(fit, **ASKED))


def test_two_way_clustering_is_judged_on_the_target_and_the_belief():
    period = np.arange(ROWS) % 8 * 3 + GROUP % 3
    design = X.join(pd.get_dummies(GROUP, prefix="g", drop_first=True, dtype=float))
    fit = sm.OLS(Y, design).fit(cov_type="cluster", cov_kwds={"groups": np.c_[GROUP, period]})
    assert np.linalg.eigvalsh(fit.cov_params()).min() < -1e-6
    assert_own_interval(fit, regression(fit, **ASKED))


def repeated_measures(subjects):
    subject, time = np.divmod(np.arange(12 * subjects), 12)
    data = pd.DataFrame({"drug": subject % 2, "time": time, "y": RNG.normal(size=len(time))})
    return smf.ols("y ~ drug * C(time)", data).fit(cov_type="cluster", cov_kwds={"groups": subject})


def test_few_clusters_for_many_restrictions():
    asked = {"target": "drug", "prior": "drug:C(time)", "lam": 0.2}
    for subjects in (30, 50):
        with pytest.warns(
            UserWarning, match=f"{subjects} clusters and a belief of 11 restrictions"
        ):
            regression(repeated_measures(subjects), **asked)
    with pytest.raises(ValueError, match="8 clusters are too few for a belief of 11"):
        regression(repeated_measures(8), **asked)
    assert regression(repeated_measures(300), **asked).low.size == 1


def test_a_sum_of_coefficients_has_statsmodels_interval():
    fit = sm.OLS(Y, X).fit()
    found = regression(fit, target="a + ab", prior="ab").standard
    assert [*found.low, *found.high] == pytest.approx(fit.t_test("a + ab").conf_int()[0])


def test_several_targets_of_one_fit_as_odds_ratios():
    fit, targets = sm.Logit(EVENT, X).fit(disp=0), ["a", {"a": 1, "ab": 1}]
    ratios = from_estimates(fit, target=targets, prior="ab").exp()
    expected = np.exp(fit.t_test("a, a + ab").conf_int())
    assert_allclose(np.c_[ratios.standard.low, ratios.standard.high], expected)
    assert ratios.labels == ("a", "a + ab")
    with pytest.raises(ValueError, match="its own errors and df"):
        from_estimates(fit, se=1, target=targets, prior="ab")


@pytest.mark.parametrize("se", [None, 1])
def test_a_fits_own_df_and_covariance_govern_its_plan(se):
    fit, asked = sm.OLS(Y[:30], X[:30]).fit(), {"target": "a", "prior": "ab"}
    found = Plan.from_estimates(se=se, names=list(X), **asked).analyse(fit)
    assert_own_interval(fit, found)
    assert_allclose(found.low, from_estimates(fit, **asked).low, atol=2e-3 * found.half_width[0])
    assert "26 df, not inf" in str(found)
