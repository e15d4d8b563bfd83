"""Every kind of fit, against its own conf_int and Wald test."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from priorci import regression

pandas = pytest.importorskip("pandas")
sm = pytest.importorskip("statsmodels.api")
smf = pytest.importorskip("statsmodels.formula.api")

TUNING = {"lam": 0.2}


def trial(rows=360):
    rng = np.random.default_rng(7)
    drug, site, clinic = np.arange(rows) % 2, np.arange(rows) // 2 % 3, np.arange(rows) // 12
    level = 0.5 * drug - 0.2 * site + 0.4 * rng.normal(size=rows // 12)[clinic]
    return pandas.DataFrame(
        {
            "drug": drug,
            "site": site,
            "clinic": clinic,
            "y": level + rng.normal(size=rows) * (1 + drug),
            "cured": rng.binomial(1, 1 / (1 + np.exp(-level))),
            "count": rng.poisson(np.exp(1 + level)),
            "time": rng.exponential(np.exp(-level)),
            "seen": rng.binomial(1, 0.8, rows),
        }
    )


DATA = trial()
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.clinic}}
FITS = {
    "OLS": lambda f: smf.ols(f"y ~ {f}", DATA).fit(),
    "WLS": lambda f: smf.wls(f"y ~ {f}", DATA, weights=1 / (1 + DATA.drug) ** 2).fit(),
    "HC3": lambda f: smf.ols(f"y ~ {f}", DATA).fit(cov_type="HC3"),
    "HC1 with t": lambda f: smf.ols(f"y ~ {f}", DATA).fit().get_robustcov_results("HC1"),
    "clustered": lambda f: smf.ols(f"y ~ {f}", DATA).fit(**CLUSTERED),
    "clustered with t": lambda f: smf.ols(f"y ~ {f}", DATA).fit(**CLUSTERED, use_t=True),
    "GLM": lambda f: smf.glm(f"cured ~ {f}", DATA, family=sm.families.Binomial()).fit(),
    "quasi-Poisson": lambda f: smf.glm(f"count ~ {f}", DATA, family=sm.families.Poisson()).fit(
        scale="X2", use_t=True
    ),
    "Logit": lambda f: smf.logit(f"cured ~ {f}", DATA).fit(disp=0),
    "Poisson": lambda f: smf.poisson(f"count ~ {f}", DATA).fit(disp=0),
    "NegativeBinomial": lambda f: smf.negativebinomial(f"count ~ {f}", DATA).fit(
        disp=0, method="bfgs", gtol=1e-8, maxiter=500
    ),
    "GEE": lambda f: smf.gee(
        f"cured ~ {f}",
        "clinic",
        DATA,
        family=sm.families.Binomial(),
        cov_struct=sm.cov_struct.Exchangeable(),
    ).fit(),
    "MixedLM": lambda f: smf.mixedlm(f"y ~ {f}", DATA, groups="clinic").fit(),
    "PHReg": lambda f: smf.phreg(f"time ~ {f}", DATA, status=DATA.seen.to_numpy()).fit(),
    "RLM": lambda f: smf.rlm(f"y ~ {f}", DATA).fit(),
}


@pytest.mark.parametrize("kind", FITS)
def test_the_standard_interval_is_the_fits_own_in_any_coding(kind):
    fit = FITS[kind]("drug * C(site)")
    at = fit.model.exog_names.index("drug")
    found = regression(fit, target="drug", prior="drug:C(site)", confidence=0.9, **TUNING)
    expected = np.asarray(fit.params)[at] + np.asarray(fit.bse)[at] * stats.t.ppf(
        [0.05, 0.95], found.df
    )
    assert_allclose([*found.standard.low, *found.standard.high], expected, rtol=1e-9)
    assert ("Large-sample" in str(found)) == (kind not in ("OLS", "WLS"))

    # x, from the fit's estimate under the belief, by generalised least squares.
    beta, covariance = np.asarray(fit.params), np.asarray(fit.cov_params())
    rows = [k for k, name in enumerate(fit.model.exog_names) if name.startswith("drug:")]
    weights = np.linalg.solve(covariance[np.ix_(rows, rows)], covariance[rows, at])
    x = weights @ beta[rows] / np.sqrt(weights @ covariance[rows, at])
    assert found.statistic == pytest.approx(x)

    other = FITS[kind]("drug * C(site, Sum)")
    same = {"drug": 1, "drug:C(site, Sum)[S.0]": 1}
    again = regression(other, target=same, prior="site:drug", confidence=0.9, **TUNING)
    assert_allclose([again.low, again.high], [found.low, found.high], atol=1e-4)


def test_a_belief_may_be_written_in_any_way():
    fit = FITS["Logit"]("drug * C(site)")
    names = ["drug:C(site)[T.1]", "drug:C(site)[T.2]"]
    first, second = (np.eye(6)[fit.model.exog_names.index(name)] for name in names)
    expected = regression(fit, target="drug", prior="drug:C(site)", value=[0.1, 0.3], **TUNING)
    for prior, value in [
        (names, [0.1, 0.3]),
        ([{names[0]: 2}, second], [0.2, 0.3]),
        (np.array([first + second, first - second, first]), [0.4, -0.2, 0.1]),
    ]:
        found = regression(fit, target="drug", prior=prior, value=value, **TUNING)
        assert_allclose(found.low, expected.low, atol=1e-9)
    assert str(pickle.loads(pickle.dumps(expected))) == str(expected)
    with pytest.raises(ValueError, match="contradict"):
        regression(fit, target="drug", prior=[first, second, first + second], value=[0, 0, 1])
    with pytest.raises(ValueError, match="target is a combination of prior"):
        regression(fit, target=first + second, prior=names)


def separated():
    return DATA.assign(cured=np.where((DATA.drug == 1) & (DATA.site == 2), 1, DATA.cured))


FORMULA = "cured ~ drug * C(site)"
BINOMIAL = {"family": sm.families.Binomial()}
REFUSED = {
    "Logit cut short": (lambda: smf.logit(FORMULA, DATA).fit(maxiter=1, disp=0), "converge"),
    "GLM cut short": (lambda: smf.glm(FORMULA, DATA, **BINOMIAL).fit(maxiter=1), "converge"),
    "GEE cut short": (
        lambda: smf.gee(FORMULA, "clinic", DATA, **BINOMIAL).fit(1, start_params=np.zeros(6)),
        "converge",
    ),
    "PHReg cut short": (
        lambda: smf.phreg("time ~ drug * C(site)", DATA).fit(maxiter=1, method="bfgs"),
        "converge",
    ),
    "separated Logit": (lambda: smf.logit(FORMULA, separated()).fit(disp=0), "converge"),
    "separated GLM": (lambda: smf.glm(FORMULA, separated(), **BINOMIAL).fit(), "converge"),
    "lasso Logit": (lambda: smf.logit(FORMULA, DATA).fit_regularized(alpha=1, disp=0), "penalised"),
    "ridge GLM": (
        lambda: smf.glm(FORMULA, DATA, **BINOMIAL).fit_regularized(alpha=0.1, L1_wt=0),
        "penalised",
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", REFUSED)
def test_fits_that_give_no_valid_interval(name):
    make, message = REFUSED[name]
    with pytest.raises((ValueError, TypeError), match=message):
        regression(make(), target="drug", prior="drug:C(site)")


@pytest.mark.parametrize(("value", "message"), [(np.nan, "finite"), (9.0, "semi-definite")])
def test_a_covariance_that_is_impossible(value, message):
    fit = FITS["HC3"]("drug * C(site)")
    target, prior = list(fit.params.index).index("drug"), -1
    covariance = fit._results.cov_params_default
    covariance[target, prior] = covariance[prior, target] = value
    with pytest.raises(ValueError, match=message):
        regression(fit, target="drug", prior="drug:C(site)")


def test_an_outside_sigma_is_only_for_least_squares():
    with pytest.raises(ValueError, match="its own standard errors"):
        regression(FITS["Logit"]("drug * site"), target="drug", prior="drug:site", sigma=1)


def test_a_multinomial_coefficient_is_named_by_its_outcome():
    fit = smf.mnlogit("grade ~ drug * site", DATA.assign(grade=5 + DATA.cured + DATA.seen))
    fit = fit.fit(disp=0)
    found = regression(fit, target="7:drug", prior="drug:site", **TUNING)
    assert_allclose([*found.standard.low, *found.standard.high], fit.conf_int().loc["7", "drug"])
    assert "on 2 df" in str(found)


def test_an_estimated_scale_or_clusters_give_their_own_df():
    """statsmodels' own t intervals are those of use_t=True."""
    clustered = {"cov_type": "cluster", "cov_kwds": {"groups": np.arange(len(DATA)) % 12}}
    counts = DATA.assign(y=DATA.y.abs().round())
    poisson = smf.glm("y ~ drug * C(site)", counts, family=sm.families.Poisson())
    for model, options in [
        (smf.ols("y ~ drug * C(site)", DATA), clustered),
        (smf.ols("y ~ drug * C(site)", DATA), {"cov_type": "HC1"}),
        (smf.glm("y ~ drug * C(site)", DATA), {}),
        (poisson, {"scale": "X2"}),
    ]:
        found = regression(model.fit(**options), target="drug", prior="drug:C(site)").standard
        expected = model.fit(**options, use_t=True).conf_int().loc["drug"]
        assert_allclose([*found.low, *found.high], expected, rtol=1e-8)
    assert regression(poisson.fit(), target="drug", prior="drug:C(site)").df == np.inf
