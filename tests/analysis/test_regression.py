import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from priorci import Problem, Rule, regression
from support.making import some_rule

# The worked example in the manual of the R package ciuupi2 1.0.2.
X1, X2 = np.tile([-1, 1, -1, 1], 3), np.tile([-1, -1, 1, 1], 3)
X = np.c_[np.ones(12), X1, X2, X1 * X2]
Y = np.array([-1.3, 0.8, 2.6, 5.8, 0.3, 1.3, 4.3, 5.0, -0.4, 1.0, 5.2, 6.2])
CONTRASTS = {"target": [0, 2, 0, -2], "prior": [0, 0, 0, 1]}
RULE = some_rule(Problem.contrast(0.5**0.5, df=8))


def test_the_published_rule_gives_the_published_interval():
    knots = np.linspace(-6.7, 6.7, 13)
    b = np.array([0, 0.0287487, 0.2151595, 0.3430403, 0.3125889, 0.0852146, 0])
    s = np.array([1.979539, 2.0665414, 2.3984471, 2.6460159, 2.6170066, 2.3925494, 2.3060041352])
    rule = Rule.from_splines(
        Problem.contrast(-(0.5**0.5), df=8),
        CubicSpline(knots, np.r_[-b[:0:-1], b], bc_type="natural"),
        CubicSpline(knots, np.r_[s[:0:-1], s], bc_type="natural"),
    )
    result = regression((X, Y), rule=rule, **CONTRASTS)
    assert_allclose([*result.low, *result.high], [0.1404, 2.85704], atol=1e-5)
    assert_allclose([*result.standard.low, *result.standard.high], [-0.08185, 3.08185], atol=1e-5)
    # From the reference quadrature: the published rule dips below 0.95.
    assert rule.min_coverage().value == pytest.approx(0.949936, abs=1e-6)
    assert rule.min_coverage().gamma == pytest.approx(3.24, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_raw_observations_have_the_computed_coverage(sign):
    rng, size = np.random.default_rng(8), 60_000
    design = np.c_[np.ones(9), rng.normal(size=(9, 2)) @ [[1, 0.8], [0, 0.6]]]
    target, prior = np.array([0, 1, 0]), np.array([0, 0, sign])
    covariance = np.linalg.inv(design.T @ design)
    scales = np.sqrt(np.diag(covariance))[1:]
    rho = target @ covariance @ prior / scales.prod()
    rule = some_rule(Problem.contrast(rho, df=6, scales=scales), strength=1.5)
    beta = np.array([3, -1, sign * (0.4 + 2 * scales[1])])
    y = design @ beta + rng.normal(size=(size, 9))
    fitted, squares = np.linalg.lstsq(design, y.T, rcond=None)[:2]

    result = rule.apply(np.c_[target @ fitted, prior @ fitted - 0.4], np.sqrt(squares / 6))
    covered = ((result.low <= -1) & (result.high >= -1)).mean()
    assert covered == pytest.approx(rule.coverage(2), abs=4e-3)
    for i in range(20):
        alone = regression((design, y[i]), target=target, prior=prior, value=0.4, rule=rule)
        assert_allclose([alone.low, alone.high], [result.low[i], result.high[i]], atol=1e-9)


def test_a_redundant_column_changes_no_estimable_contrast():
    expected = regression((X, Y), rule=RULE, **CONTRASTS)
    wider = np.c_[X, X2]
    result = regression((wider, Y), target=[0, 2, 0, -2, 0], prior=[0, 0, 0, 1, 0], rule=RULE)
    assert_allclose([result.low, result.high], [expected.low, expected.high])
    with pytest.raises(ValueError, match="prior cannot be estimated"):
        regression((wider, Y), target=[0, 1, 0, 0, 0], prior=[0, 0, 1, 0, 0])


def test_units_and_offsets_do_not_matter():
    y, units = np.round(Y * 8) / 8, np.array([1, 1e12, 1e-12, 1])
    expected = regression((X, y), rule=RULE, **CONTRASTS)
    result = regression(
        (X * units, y + 1e9), target=[0, 2e12, 0, -2], prior=[0, 0, 0, 1], rule=RULE
    )
    assert_allclose([result.low, result.high], [expected.low, expected.high], atol=1e-6)


@pytest.mark.parametrize("time", ["first", "again, from the cache"])
def test_uncorrelated_contrasts_with_a_known_sigma_give_the_standard_interval(time):
    with pytest.warns(UserWarning, match="nothing can be gained"):
        result = regression(
            (X, Y), target=[0, 1, 0, 0], prior=[0, 0, 0, 1], sigma=1, confidence=0.9, lam=0.1
        )
    assert result.half_width[0] == pytest.approx(1.6448536269514722 / math.sqrt(12))
    assert "standard rule" in str(result)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ((X, Y), {"target": [0, 0, 0, -3]}, "proportional"),
        ((X, Y), {"target": [0, 0, 0, 0]}, "all zeros"),
        ((X, Y), {"target": [0, 1]}, "each of the 4"),
        ((X, Y), {"target": "x1"}, "no column names"),
        ((X, Y[:5]), {}, "a row for each"),
        ((X, np.r_[math.nan, Y[1:]]), {}, "NaN"),
        ((X[:4], Y[:4]), {}, "no residual degrees"),
        ((X, X @ [1, 0.1, 0.3, 0.7]), {}, "fits exactly"),
    ],
)
def test_refusals(model, changes, message):
    with pytest.raises(ValueError, match=message):
        regression(model, **CONTRASTS | changes)


class TestStatsmodels:
    @pytest.fixture
    def sm(self):
        return pytest.importorskip("statsmodels.api")

    def test_a_formula_fit_by_names(self, sm):
        import pandas

        fit = sm.formula.ols("y ~ x1 * x2", pandas.DataFrame({"y": Y, "x1": X1, "x2": X2})).fit()
        expected = regression((X, Y), rule=RULE, **CONTRASTS)
        weights = {"x1:x2": -2, "x1": 2}
        for target in (weights, pandas.Series(weights)):
            result = regression(fit, target=target, prior="x1:x2", rule=RULE)
            assert_allclose(result.low, expected.low)
            assert result.labels == ("2 x1 - 2 x1:x2",)
        with pytest.raises(ValueError, match="Intercept, x1, x2, x1:x2"):
            regression(fit, target="x3", prior="x1:x2")

    def test_the_standard_interval_of_a_weighted_fit_is_statsmodels(self, sm):
        fit = sm.WLS(Y, X, weights=np.arange(1, 13) ** 2).fit()
        result = regression(fit, target="x1", prior="x3", lam=0.2)
        assert_allclose([*result.standard.low, *result.standard.high], fit.conf_int()[1])
        assert result.statistic == pytest.approx(fit.tvalues[3])

    def test_a_row_of_no_weight_is_no_observation(self, sm):
        fit = sm.WLS(np.r_[Y, 99], np.r_[X, X[:1]], weights=[1] * 12 + [0]).fit()
        assert regression(fit, rule=RULE, **CONTRASTS).rule.problem.df == 8

    def assert_standard_is_the_fits_own(self, fit):
        result = regression(fit, target=[0, 1, 0, 0], prior=[0, 0, 0, 1], lam=0.2)
        assert_allclose([*result.standard.low, *result.standard.high], np.array(fit.conf_int())[1])

    def test_degrees_of_freedom_or_a_scale_that_were_set(self, sm):
        model = sm.OLS(Y, X)
        model.df_resid = 4
        self.assert_standard_is_the_fits_own(model.fit())
        fit = sm.OLS(Y, X).fit()
        fit._results.scale = 9.0
        self.assert_standard_is_the_fits_own(fit)

    @pytest.mark.filterwarnings("ignore:.*[Ww]eights")
    def test_weights_that_ols_ignores(self, sm):
        self.assert_standard_is_the_fits_own(sm.OLS(Y, X, weights=np.arange(12.0)).fit())

    def test_a_refit_of_selected_columns_is_refused(self, sm):
        with pytest.raises(ValueError, match="penalised"):
            regression(sm.OLS(Y, X).fit_regularized(alpha=0.5, refit=True), **CONTRASTS)

    def test_a_fit_without_its_data(self, sm):
        fit, bare = sm.OLS(Y, X).fit(), sm.OLS(Y, X).fit()
        assert fit.bse.all()
        fit.remove_data(), bare.remove_data()
        self.assert_standard_is_the_fits_own(fit)
        with pytest.raises(ValueError, match="data were removed"):
            regression(bare, **CONTRASTS)

    def test_indicator_frames_and_patsys_names(self, sm):
        pandas, patsy = pytest.importorskip("pandas"), pytest.importorskip("patsy")
        expected = regression((X, Y), rule=RULE, **CONTRASTS).low
        cells = pandas.get_dummies(np.arange(12) % 4)
        for design in (cells, cells.astype({0: float}), cells.astype("boolean")):
            named = regression((design, Y), target=[-1, 1, 0, 0], prior=[1, -1, -1, 1], rule=RULE)
            assert_allclose(named.low, expected)
        design = patsy.dmatrix("a * b", {"a": X1, "b": X2})
        named = regression((design, Y), target={"a": 2, "a:b": -2}, prior="a:b", rule=RULE)
        assert_allclose(named.low, expected)

    def test_what_is_not_a_fit_with_a_covariance_is_refused(self, sm):
        for model in (sm.OLS(Y, X), sm.OLS(Y, X).fit_regularized(), "fit"):
            with pytest.raises(TypeError, match="statsmodels"):
                regression(model, **CONTRASTS)
