"""The analysis of variance, against statsmodels and the formulas of the textbooks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Normal

formula = pytest.importorskip("statsmodels.formula.api")
POOLED = Normal(equal_var=True)


def experiment(levels, replicates, lost=(), seed=0):
    runs = pd.DataFrame(priorci.layout(levels, replicates=replicates, block="r")).drop(list(lost))
    rng = np.random.default_rng(seed)
    return runs.assign(x=rng.normal(size=len(runs)), y=rng.normal(runs.a + runs.r / 2)).reset_index(
        drop=True
    )


@pytest.mark.filterwarnings("ignore::priorci.AssumptionWarning")
@pytest.mark.parametrize(
    ("terms", "asked"),
    [("", {}), ("+ C(r, Sum) + x", {"block": "r", "covariates": "x"}), ("", {"average": "b"})],
)
def test_pooled_variances_give_the_type_three_table(terms, asked):
    from statsmodels.stats.anova import anova_lm

    runs = experiment({"a": 3, "b": 4, "c": 2}, 3, lost=[0, 7, 30])
    fit = formula.ols(f"y ~ C(a, Sum) * C(b, Sum) * C(c, Sum) {terms}", runs).fit()
    expected = anova_lm(fit, typ=3).rename(
        lambda term: term.replace("C(", "").replace(", Sum)", "")
    )
    result = priorci.compare(runs, "y", [*"abc"], of="a", outcome=POOLED, **asked)
    tables = [result.anova(), pickle.loads(pickle.dumps(result)).anova()]
    assert set(tables[0].term) == set(expected.index) - {"Intercept", "Residual"}
    tables.append(pickle.loads(pickle.dumps(priorci.compare(fit, of="a"))).anova("pandas"))
    for table in tables:
        rows = expected.loc[table.term]
        assert_allclose(table[["df1", "f_statistic", "p_value"]], rows[["df", "F", "PR(>F)"]])
        assert_allclose(table.partial_eta_squared, rows.sum_sq / (rows.sum_sq + fit.ssr))
        assert table.term[table.note != ""].tolist() == ["a:b:c"]


@pytest.mark.parametrize("outcome", [Normal(equal_var=False), Normal(variance_by="a:b")], ids=repr)
def test_own_variances_give_brunner_dette_and_munks_test(outcome):
    """The formulas are those of their paper of 1997, for independent cells."""
    runs = experiment({"a": 3, "b": 4}, 7, lost=[0, 12, 5])
    runs["y"] *= runs.b
    cells = runs.groupby(["a", "b"]).y.agg(["mean", "var", "size"])
    v = np.diag(cells["var"] / cells["size"])
    p = np.kron(np.eye(3) - 1 / 3, np.eye(4) - 1 / 4)
    trace = np.trace(p @ v)
    expected = [
        trace**2 / np.trace(p @ v @ p @ v),
        trace**2 / (np.diag(p @ v) ** 2 / (cells["size"] - 1)).sum(),
        cells["mean"] @ p @ cells["mean"] / trace,
    ]
    found = priorci.cell_means(runs, "y", [*"ab"], outcome=outcome).anova().iloc[2]
    assert_allclose([found.df1, found.df2, found.f_statistic], expected)


@pytest.mark.parametrize(
    "asked",
    [
        {"outcome": Normal(equal_var=False), "covariates": "x"},
        {"outcome": Normal(equal_var=False), "random": "r:a"},
        {"outcome": POOLED, "random": "r:a"},
    ],
)
@pytest.mark.filterwarnings("ignore::priorci.AssumptionWarning")
def test_one_df_gives_the_standard_t_test(asked):
    runs = experiment({"a": 2, "b": 3}, 8, lost=[0, 9])
    result = priorci.compare(runs, "y", [*"ab"], of="a", average="b", **asked)
    assert_allclose(result.anova().p_value[0], result.standard.p_value(), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::priorci.AssumptionWarning")
def test_a_split_plot_tests_each_term_in_its_stratum():
    from statsmodels.stats.anova import anova_lm

    runs = experiment({"a": 3, "b": 4}, 4)
    runs["y"] += 2 * np.cos((runs.r * 3 + runs.a) ** 2)
    squares = anova_lm(formula.ols("y ~ C(r) * C(a) + C(a) * C(b)", runs).fit()).mean_sq
    result = priorci.compare(runs, "y", [*"ab"], of="b", block="r", random="r:a", outcome=POOLED)
    table = result.anova()
    assert_allclose(table.df2, [6, 27, 27])
    errors = squares[["C(r):C(a)", "Residual", "Residual"]].to_numpy()
    assert_allclose(table.f_statistic, squares[["C(a)", "C(b)", "C(a):C(b)"]] / errors, rtol=1e-6)


def test_counts_have_walds_test_at_the_smoothed_fit():
    table = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": np.array([12, 30, 0, 9])}
    found = priorci.compare(
        table, "y", [*"ab"], of="a", outcome=priorci.Poisson(dispersion=1)
    ).anova("pandas")
    smoothed = table["y"] + 0.5
    z = np.log(smoothed) @ [1, -1, -1, 1] / (1 / smoothed).sum() ** 0.5
    assert_allclose(found.p_value[2], 2 * stats.norm.sf(abs(z)))


def test_a_result_without_factors_says_what_to_ask_for():
    with pytest.raises(ValueError, match="use cell_means or compare"):
        priorci.from_estimates([1, 2], se=1, target=[1, 0], prior=[1, -1]).anova()
    with pytest.raises(ValueError, match="interaction_p_value"):
        priorci.from_groups({"y": [1, 2], "se": [1, 1]}, "y", se="se").anova()
