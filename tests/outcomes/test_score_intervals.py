"""Proportions and counts, against direct searches, SciPy and statsmodels."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import priorci
from priorci import Binomial, Poisson
from support.counts import (
    FACTORS,
    SCALES,
    arms,
    compare,
    corrected,
    dishes,
    skewness,
    two_arm_statistic,
)
from support.mixed import indicators, json_of

D = stats.norm.ppf(0.975)
EDGES = {"difference": (-1, 1), "ratio": (0, np.inf), "odds ratio": (0, np.inf)}


@pytest.mark.parametrize("scale", SCALES)
def test_standard_ends_are_where_a_direct_search_puts_the_statistic(scale):
    rng = np.random.default_rng(2)
    tables = [([y0, y1], [5, 5]) for y0 in range(6) for y1 in range(6)]
    tables += [
        (rng.binomial(n := rng.integers(1, 400, 2), rng.random(2) ** 2), n) for _ in range(30)
    ]
    for events, trials in tables:
        table = arms([*events, 2, 3], [*trials, 9, 9])
        standard = compare(table, Binomial("n", scale=scale)).standard
        for end in {standard.low[0], standard.high[0]} - set(EDGES[scale]):
            assert two_arm_statistic(events, trials, scale, end) == pytest.approx(D, abs=2e-5)
        if 0 < sum(events) < sum(trials) and trials[0] == trials[1]:  # Then there is no skewness.
            counts = [events, np.subtract(trials, events)]
            pearson = stats.chi2_contingency(counts, correction=False).pvalue
            assert standard.p_value()[0] == pytest.approx(pearson, rel=1e-6)


@pytest.mark.parametrize("scale", SCALES)
def test_every_table_with_five_in_each_arm(scale):
    """The ends are checked by the definition, with the direct search's statistic."""
    null = 0 if scale == "difference" else 1
    link = np.asarray if scale == "difference" else np.log
    for count, events in enumerate(itertools.product(range(6), repeat=4)):
        result = compare(arms(events, 5), Binomial("n", scale=scale))
        low, high, estimate = result.low, result.high, result.estimate
        assert (low < high).all() and not ((estimate < low) | (estimate > high)).any()
        assert_array_equal(result.p_value() < 0.05, (low > null) | (high < null))
        if count % 13:
            continue
        smoothed = (np.array(events[:2]) + 0.5) / 6
        fit = np.diff(
            {"difference": smoothed, "ratio": np.log(smoothed)}.get(
                scale, np.log(smoothed / (1 - smoothed))
            )
        )[0]
        record, rule = json_of(result)["comparisons"][0], result.rules[0]
        for end, side in ((low[0], 1), (high[0], -1)):
            if end not in EDGES[scale]:
                z = side * two_arm_statistic(events[:2], [5, 5], scale, end)
                x = record["statistic"] + record["rho"] * (z - (fit - link(end)) / record["se"])
                assert abs(z - rule.b(x)) == pytest.approx(rule.s(x), abs=1e-4)


@pytest.mark.parametrize("scale", SCALES)
def test_a_proportion_gets_the_corrected_wilson_interval_on_every_scale(scale):
    table = arms([0, 7, 12, 30], [10, 20, 50, 30])
    outcome = Binomial("n", scale=scale)
    result = priorci.cell_means(table, "y", FACTORS, outcome=outcome, simultaneous=False)

    def statistics(means):
        sds = np.sqrt(table["n"] * means * (1 - means))
        return np.vectorize(corrected)(
            (table["y"] - table["n"] * means) / sds, (1 - 2 * means) / sds
        )

    assert_allclose(statistics(result.standard.low.clip(0.01))[1:], D, 1e-7)
    assert_allclose(statistics(result.standard.high.clip(0, 0.99))[:3], -D, 1e-7)
    assert_allclose(result.estimate, [0, 0.35, 0.24, 1])
    p = 2 * stats.norm.sf(np.abs(statistics(np.full(4, 0.3))))
    assert_allclose(result.standard.p_value(0.3), p, rtol=1e-6)
    assert list(result.to_frame("pandas").n) == [10, 20, 50, 30]


def test_rates_and_their_ratios_have_closed_forms():
    table = arms([0, 7, 12, 30], [1.5, 2, 5, 0.3])
    y, t = np.array(table["y"]), table["n"]
    rates = priorci.cell_means(
        table, "y", FACTORS, outcome=Poisson("n", dispersion=1), simultaneous=False
    )
    for side, ends in ((1, rates.standard.low), (-1, rates.standard.high)):
        for count, mean in zip(y[1:], (ends * t)[1:], strict=True):
            assert corrected((count - mean) / mean**0.5, mean**-0.5) == pytest.approx(side * D)
    # Given the total, one arm's count is binomial.
    ratios = compare(table, Poisson("n", dispersion=1)).standard
    for side, ratio in ((1, ratios.low[1]), (-1, ratios.high[1])):
        share = 0.3 * ratio / (5 + 0.3 * ratio)
        sd = (42 * share * (1 - share)) ** 0.5
        assert corrected((30 - 42 * share) / sd, (1 - 2 * share) / sd) == pytest.approx(side * D)


@pytest.mark.parametrize("kind", [Binomial, Poisson])
@pytest.mark.parametrize("level", [-0.5, -3])
def test_blocks_and_covariates_agree_with_statsmodels_fits_with_an_offset(kind, level):
    runs = dishes(level=level, trials=40)
    runs.loc[(runs.r == 2) & (level < -1), "y"] = 0  # This block's effect has no finite fit.
    result = compare(runs, kind("n"), block="r", covariates="z")
    runs = runs[runs.groupby("r").y.transform("sum") > 0]
    cells = indicators(runs, "b:a")
    others = np.c_[cells[:, 0] + cells[:, 1], cells[:, 2:], indicators(runs, "r")[:, 1:], runs.z]

    def fit(columns, offset=0):
        if kind is Poisson:
            model = sm.GLM(runs.y, columns, sm.families.Poisson(), offset=offset + np.log(runs.n))
        else:
            model = sm.GLM(
                np.c_[runs.y, runs.n - runs.y],
                columns,
                sm.families.Binomial(),
                offset=offset + 0 * runs.n,
            )
        return model.fit(tol=1e-13)

    full = fit(np.c_[cells[:, 1], others])
    dispersion = max(full.pearson_chi2 / full.df_resid, 1)
    assert json_of(result)["outcome"]["dispersion"] == pytest.approx(dispersion)
    assert result.df == full.df_resid
    assert np.log(result.estimate[0]) == pytest.approx(np.asarray(full.params)[0])
    for end, side in ((result.standard.low[0], 1), (result.standard.high[0], -1)):
        held = fit(others, np.log(end) * cells[:, 1])
        statistic = held.score_test(exog_extra=cells[:, [1]], observed=False)[0][0]
        mu = np.asarray(held.mu)
        second = mu if kind is Poisson else runs.n.to_numpy() * mu * (1 - mu)
        weights = side * np.asarray(sm.WLS(cells[:, 1], others, second).fit().resid)
        g = skewness(weights, second, 0 if kind is Poisson else mu) * dispersion**0.5
        z = corrected(np.sqrt(statistic / dispersion), g)
        assert z == pytest.approx(stats.t.ppf(0.975, result.df), rel=1e-6)


@pytest.mark.parametrize("kind", [Binomial, Poisson])
@pytest.mark.parametrize("asked", [{}, {"average": "b"}, {"of": None}])
def test_one_block_gives_what_the_cells_alone_do_however_few_the_events(kind, asked):
    """The regression and the closed form share only the search for an end."""
    rng = np.random.default_rng(3)
    for _ in range(25):
        table = arms(rng.choice([0, 0, 1, 3, 6, 6], 4), 6) | {"r": [1] * 4}
        options = {
            "outcome": kind("n", dispersion=1),
            "simultaneous": False,
            "prior": "interactions",
        }
        analyse = priorci.cell_means
        if asked.get("of", "a"):
            analyse = priorci.compare
            options |= {"of": "a"} | asked
        plain, fitted = (
            analyse(table, "y", FACTORS, block=block, **options) for block in (None, "r")
        )
        for name in ("estimate", "low", "high"):
            assert_allclose(getattr(fitted, name), getattr(plain, name), rtol=2e-5, atol=1e-9)
        assert_allclose(fitted.p_value(0.4), plain.p_value(0.4), rtol=1e-3)


@pytest.mark.parametrize(
    "outcome", [*(Binomial("n", scale=s) for s in SCALES), Poisson("n")], ids=repr
)
@pytest.mark.parametrize(
    "asked", [{}, {"simultaneous": True}, {"of": "b", "simultaneous": "within"}]
)
def test_p_values_are_alpha_at_the_ends_and_survive_a_pickle(outcome, asked):
    block = "r" if getattr(outcome, "scale", "odds ratio") == "odds ratio" else None
    result = compare(dishes(), outcome, block=block, **asked)
    restored = pickle.loads(pickle.dumps(result))
    assert str(restored) == str(result)
    for each in (result, result.standard, restored, restored.standard):
        assert_allclose(each.p_value(np.array([each.low, each.high])), 0.05, rtol=1e-4)


def test_nulls_broadcast_against_one_interval():
    result = compare(dishes(), Binomial("n"), average="b")
    nulls = np.array([[0.5, 1, 2], [3, 4, np.inf]])
    assert_allclose(result.p_value(nulls).ravel(), [result.p_value(x)[0] for x in nulls.ravel()])


def test_the_dispersion_is_pearsons_without_the_cells_that_cannot_vary():
    runs = dishes()
    runs.loc[(runs.a == 1) & (runs.b == 3), "y"] = 0
    result = compare(runs, Binomial("n", scale="difference"))
    runs = runs[(runs.a > 1) | (runs.b < 3)]
    p = runs.groupby(FACTORS).y.transform("sum") / runs.groupby(FACTORS).n.transform("sum")
    squares = ((runs.y - runs.n * p) ** 2 / (runs.n * p * (1 - p))).sum()
    assert result.df == 15
    assert json_of(result)["outcome"]["dispersion"] == pytest.approx(squares / 15)
    assert "estimated on 15 df" in str(result)
    assert "no overdispersion allowed for" in str(compare(arms([1, 2, 3, 4], 9), Binomial("n")))


def test_huge_counts_give_walds_interval():
    events = np.array([3e11, 3.00001e11, 2e11, 2.00001e11])
    result = compare(arms(events, 1e12), Binomial("n", scale="difference"))
    p = events / 1e12
    asked = {"target": [[-1, 1, 0, 0], [0, 0, -1, 1]], "prior": [1, -1, -1, 1]}
    wald = priorci.from_estimates(p, se=np.sqrt(p * (1 - p) / 1e12), **asked)
    assert_allclose([result.low, result.high], [wald.low, wald.high], rtol=1e-4)


def test_infinite_ends_print_plot_and_serialise():
    result = compare(arms([0, 4, 0, 0], 20), Binomial("n", scale="ratio"))
    assert_array_equal(result.estimate, [np.inf, np.nan])
    assert result.low[1] == 0 and result.low[0] > 0 and np.isinf(result.high).all()
    report = str(result)
    assert "undefined" in report and "nan" not in report
    assert "no events in a=0, b=0; a=0, b=1; a=1, b=1" in report and "scale='difference'" in report
    assert json_of(result)["comparisons"][0]["high"] is None
    assert pd.notna(result.to_frame("pandas")[["low", "high", "p_value"]]).all(axis=None)
    low, high = result.plot().get_xlim()
    assert 0.1 < low < 1 < high < 100
    pyplot.close("all")


def test_the_residual_plot_has_standardised_pearson_residuals():
    runs = dishes()
    columns = np.c_[indicators(runs, "a:b"), indicators(runs, "r")[:, 1:]]
    fit = sm.GLM(runs.y, columns, sm.families.Poisson(), exposure=runs.n).fit()
    expected = np.asarray(fit.get_influence().resid_studentized)
    points = compare(runs, Poisson("n"), block="r").plot(kind="residuals").lines[0]
    assert_allclose(points.get_ydata(), expected / np.sqrt(np.mean(expected**2)), atol=1e-5)
    pyplot.close("all")
