"""Tables as Stata, SAS and R save them. Each must give the Wald interval of the same numbers."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from support.making import command

NAMES = ["drug", "male", "both"]
B = np.array([0.75, 0.5, 0.125])
V = np.array([[0.25, 0.12, -0.24], [0.12, 0.36, -0.25], [-0.24, -0.25, 0.49]])
SE = np.sqrt(np.diag(V))
MATRIX = pd.DataFrame(V, NAMES, NAMES)
LOWER = MATRIX.where(np.tri(3, dtype=bool))


def table(**columns):
    return pd.DataFrame(columns, NAMES).to_csv()


def as_formulas(text):
    return "".join(
        ",".join(f'="{x}"' for x in line.split(",")) + "\n" for line in text.splitlines()
    )


@pytest.fixture
def run(tmp_path):
    def run(estimates=None, covariance=None, *words):
        (tmp_path / "b.csv").write_text(estimates or table(b=B))
        (tmp_path / "V.csv").write_text(covariance or MATRIX.to_csv())
        files = tmp_path / "b.csv", "--covariance", tmp_path / "V.csv"
        return command("estimates", *files, "--target", "drug", "--prior", "both", *words)

    return run


def assert_right(run, *files, df=np.inf, words=()):
    status, out, errors = run(*files, *words, "--format", "json")
    assert (status, errors) == (0, "")
    (record,) = json.loads(out)["contrasts"]
    assert record["standard_high"] == pytest.approx(0.75 + 0.5 * stats.t.ppf(0.975, df))
    return " ".join(json.loads(out)["notes"])


@pytest.mark.parametrize(
    ("estimates", "heading"),
    [
        (table(DF=[1, 1, 1], Estimate=B, StdErr=SE), "Estimate"),
        (table(**{"Std. Error": SE, "Coef.": B}), "Coef."),
        (table(**{"exp(coef)": np.exp(B), "coef": B}), "coef"),
        (table(N=[9, 9, 9], Value=B), "Value"),
        (
            table(Label=[*"pqr"], Estimate=B, Probt_=["<.0001"] * 3).replace("Probt_", "Sig."),
            "Estimate",
        ),
        (pd.DataFrame({"b": B, "term": NAMES}).to_csv(index=False), "b"),
        (pd.DataFrame({"effect": "fixed", "term": NAMES, "estimate": B}).to_csv(), "estimate"),
        ("drug,male,both\n0.75,0.5,0.125\n", "2"),
        (as_formulas(",e(b),,\n,drug,male,both\ny1,.75,.5,.125"), "y1"),
        (pd.DataFrame({"se": SE, "b": B}, NAMES).T.to_csv(), "b"),
    ],
)
def test_the_estimates_are_found_and_named(run, estimates, heading):
    assert f"{heading!r}." in assert_right(run, estimates, None)


@pytest.mark.parametrize(
    "covariance",
    [
        LOWER.to_csv(),
        LOWER.T.to_csv(),
        LOWER.fillna(0).to_csv(),
        "\n".join(line.rstrip(",") for line in LOWER.to_csv().splitlines()),
        as_formulas(",e(V),,\n" + MATRIX.to_csv()),
        MATRIX.to_csv(index=False),
        MATRIX.rename(columns=str.upper).to_csv(),
        LOWER.assign(**{"": NAMES}).to_csv(index=False),
        MATRIX.rename_axis("Variable")
        .reset_index()
        .assign(Model="M1")
        .iloc[:, ::-1]
        .to_csv(index=False),
    ],
)
def test_other_forms_of_a_covariance(run, covariance):
    assert_right(run, None, covariance)


def test_an_unused_name_that_one_file_lacks_is_passed_over(run):
    notes = assert_right(
        run, None, MATRIX.rename(index={"male": "x"}, columns={"male": "x"}).to_csv()
    )
    assert "only the estimates have 'male', and only the covariance's rows have 'x'" in notes


@pytest.mark.parametrize(
    "columns",
    [
        {"OR": np.exp(B)},
        {"Haz. Ratio": np.exp(B)},
        {"estimate": np.exp(B), "std.error": SE, "statistic": B / SE},
        {"b": np.exp(B), "se": SE * np.exp(B), "z": (B / SE).round(2)},
        {"x": np.exp(B), "2.5 %": np.exp(B - 2 * SE), "97.5 %": np.exp(B + 2 * SE)},
    ],
)
def test_ratios_are_refused(run, columns):
    status, _, errors = run(table(**columns), None, "--exp")
    assert status == 2
    assert "holds ratios" in errors and "logarithms" in errors


@pytest.mark.parametrize("columns", [{"se": 2.2 * SE}, {"z": B / SE / 2.2}])
def test_other_errors_than_the_covariances_get_a_warning(run, columns):
    assert "error of 1.10, but the covariance gives 0.500" in run(table(b=B, **columns))[2]


def test_rounded_tables_get_no_warning(run):
    assert_right(
        run, table(b=B, se=SE, z=(B / SE).round(1), p=(2 * stats.norm.sf(B / SE)).round(2)), None
    )


@pytest.mark.parametrize("columns", [{}, {"Pr(>|t|)": (2 * stats.t.sf(abs(B / SE), 9)).round(1)}])
def test_t_tests_ask_for_df_that_they_do_not_show(run, columns):
    text = table(b=B, **{"t value": B / SE}, **columns)
    status, _, error = run(text)
    assert (status, "--df" in error) == (2, True)
    assert_right(run, text, None, df=4, words=["--df", 4])
    assert_right(run, text, None, words=["--df", "inf"])


@pytest.mark.parametrize("df", [1, 4, 37])
def test_the_df_are_recovered_from_t_and_p(run, df):
    p = 2 * stats.t.sf(abs(B / SE), df)
    assert_right(run, table(b=B, statistic=B / SE, **{"p.value": p}), None, df=df)
    assert_right(run, table(b=B, t=B / SE, df=np.full(len(B), df + 0.5)), None, df=df + 0.5)


def test_clusters_give_the_df_and_the_guard(run):
    assert_right(run, None, None, df=39, words=["--clusters", 40])
    assert_right(run, None, None, words=["--clusters", 40, "--df", "inf"])
    assert "with 6 clusters" in run(None, None, "--clusters", 6)[2]


def test_a_printout_is_told_how_to_export(run):
    rows = "".join(f"{name} {b} 0.5 1.5 0.001 ***\n" for name, b in zip(NAMES, B, strict=True))
    assert "write.csv" in run(f"   Estimate Std. Error t value Pr(>|t|)\n{rows}")[2]


def test_an_infinite_ratio_is_null_in_json(run):
    status, out, errors = run(None, (MATRIX * 1e8).to_csv(), "--exp", "--format", "json")
    (record,) = json.loads(out)["contrasts"]
    assert (status, errors, record["low"], record["high"]) == (0, "", 0, None)


@pytest.mark.parametrize(
    ("low", "high", "text"), [(0.031, 86.6, "0.031 to 86.6"), (1.002, 900, "1.002 to  900")]
)
def test_a_ratios_ends_keep_their_digits(run, low, high, text):
    se = np.log(high / low) / 2 / stats.norm.ppf(0.975)
    estimates = table(b=[np.log(low * high) / 2, -1, 1])
    out = run(estimates, (MATRIX * 4 * se**2).to_csv(), "--exp")[1]
    assert " ".join(text.split()) in " ".join(out.split())


def test_a_difference_is_shown_with_its_positive_term_first(run):
    out = run(None, None, "--target", "drug=-1,male=1")[1]
    assert "male - drug" in out and "- drug + male" not in out


def test_two_values_of_one_flag_are_refused(run):
    status, _, error = run(None, None, "--df", 3, "--df", 4)
    assert (status, "--df is given twice" in error) == (2, True)
    assert run(None, None, "--df", 3, "--df", 3)[0] == 0


def test_a_covariance_that_contradicts_the_table_must_be_trusted(run):
    text = table(b=B, se=14 * SE)
    status, _, error = run(text)
    assert (status, "--trust-covariance" in error) == (2, True)
    assert_right(run, text, None, words=["--trust-covariance"])
