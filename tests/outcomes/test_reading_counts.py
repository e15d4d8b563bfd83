"""Every form of a table of counts gives one result, and anything else is refused with its row."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Binomial, Poisson
from support.counts import FACTORS, arms, compare, dishes
from support.making import command

TOTALS = pd.DataFrame(arms([3, 9, 0, 12], [20, 25, 10, 12]))
pytestmark = pytest.mark.filterwarnings("error")


def individuals(totals=TOTALS):
    rows = totals.loc[totals.index.repeat(totals.n)]
    return rows.assign(y=(rows.groupby(level=0).cumcount() < rows.y).astype(int)).reset_index(
        names="dish"
    )


def as_file(frame):
    return io.StringIO(frame.to_csv(index=False))


@pytest.mark.parametrize("form", [lambda f: f, as_file, lambda f: pl.DataFrame(f.to_dict("list"))])
def test_totals_individuals_labels_and_frequencies_agree(form):
    expected = compare(TOTALS, Binomial("n"))
    rows = individuals().drop(columns="n")
    labelled = rows.assign(y=np.where(rows.y, "severe", "none"))
    frequencies = (
        labelled.groupby([*FACTORS, "y"]).size().unstack(fill_value=0).stack().reset_index(name="f")
    )
    for table, outcome in [
        (rows, "binomial"),
        (rows.assign(y=rows.y == 1), Binomial()),
        (rows.assign(y=2 - rows.y), Binomial(event="1")),
        (labelled, Binomial(event="severe")),
        (frequencies, Binomial("f", event="severe")),
    ]:
        result = compare(form(table), outcome)
        assert_allclose([result.low, result.high], [expected.low, expected.high])
        assert result.df == np.inf


def test_a_unit_adds_up_its_rows_and_shows_the_dispersion():
    runs = dishes()
    expected = compare(runs, Binomial("n"), block="r", covariates="z")
    result = compare(individuals(runs), "binomial", block="r", covariates="z", unit="dish")
    assert result.df == expected.df == 14
    assert_allclose(result.low, expected.low, rtol=1e-6)
    assert "are added up" in str(result)
    halves = pd.concat([runs.assign(y=runs.y // 2), runs.assign(y=runs.y - runs.y // 2)])
    by_unit = compare(halves.assign(n=halves.n / 2).reset_index(), Poisson("n"), unit="index")
    assert_allclose(by_unit.low, compare(runs, Poisson("n")).low)


def test_proportions_adjusted_for_a_covariate_do_not_depend_on_the_form():
    runs = dishes()
    asked = {"covariates": "z", "block": "r", "simultaneous": False}
    totals = priorci.cell_means(runs, "y", FACTORS, outcome=Binomial("n", dispersion=1), **asked)
    single = priorci.cell_means(individuals(runs), "y", FACTORS, outcome="binomial", **asked)
    assert_allclose(single.low, totals.low, rtol=1e-6)


def test_a_row_of_no_trials_is_dropped_with_a_warning():
    table = pd.concat([TOTALS, TOTALS[:1].assign(y=0, n=0)])
    with pytest.warns(UserWarning, match=r"dropped 1 row with no trials, at row 5"):
        assert_allclose(compare(table, Binomial("n")).low, compare(TOTALS, Binomial("n")).low)


@pytest.mark.parametrize(
    ("changes", "outcome", "message"),
    [
        ({"y": [1, -2, 3, 4]}, Binomial("n"), "row 2 .* holds -2: a count must be a whole number"),
        ({"y": [1, 2, 3.5, 4]}, Poisson(), "row 3 .* holds 3.5: .*exposure"),
        ({"y": [0.11, 0.2, 0.3, 0.4]}, Binomial("n"), "row 1 .*Give the number of events"),
        ({"y": ["10%", "8%", "0%", "5%"]}, Binomial(), "holds percentages.*number of events"),
        (
            {"y": [15, 36, 0, 100]},
            Binomial("n"),
            "row 2 .*more events than its 25 trials.*percentages",
        ),
        ({}, Binomial(), "row 1 .* holds 3 .*must hold 0 or 1"),
        ({"n": [20, 25, 10.5, 12]}, Binomial("n"), "row 3 .* of 'n' holds 10.5"),
        ({"n": [20, None, 10, 12]}, Binomial("n"), "row 2 .* of 'n' is missing"),
        ({"n": [20, 25, 0, 12]}, Poisson("n"), "row 3 .*an exposure must be positive"),
        ({"y": ["yes", "no", "no", "No"]}, Binomial(event="yes"), "row 4 .* a third label, 'No'"),
        ({"y": ["yes", "no", "no", "yes"]}, Binomial(event="si"), "must be one of the labels"),
        ({"y": ["yes", "no", "no", "yes"]}, Binomial(), "row 1 .*event"),
        ({"y": ["TRUE", "FALSE", "2", "0"]}, Binomial(), "row 3 .*among truth values"),
        ({}, Binomial("total"), "no column 'total'"),
        ({}, Binomial("y"), "named twice"),
    ],
)
def test_bad_rows_are_refused(changes, outcome, message):
    with pytest.raises(ValueError, match=message):
        compare(TOTALS.assign(**changes), outcome)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare(dishes(), Binomial("n", dispersion=1), random="r"), "leave `dispersion`"),
        (lambda: compare(dishes(), Poisson(), log=True), "log"),
        (lambda: compare(dishes(), Poisson(), sigma=1), "leave .?sigma.? and .?df"),
        (lambda: compare(dishes(), Binomial("n", scale="ratio"), block="r"), "only as odds ratios"),
        (lambda: compare(dishes(blocks=40, trials=2), Binomial("n"), block="r"), "square root"),
        (lambda: compare(dishes(), "gamma"), "outcome must be one of"),
        (lambda: Binomial(scale="logit"), "scale must be one of"),
        (lambda: Binomial(expected=30), "for 30%, give 0.3"),
        (lambda: Poisson(dispersion=0), "dispersion must be positive"),
    ],
)
def test_choices_that_do_not_suit_counts_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_flags_imply_the_outcome_and_refuse_those_of_another(tmp_path):
    TOTALS.to_csv(path := tmp_path / "arms.csv", index=False)
    line = "compare", path, "--response", "y", "--factors", "a", "b", "--of", "a"
    assert "for odds ratios of y" in command(*line, "--trials", "n", "--scale", "odds-ratio")[1]
    assert "for rate ratios of y" in command(*line, "--exposure", "n", "--dispersion", 1)[1]
    for flags, named in [
        (["--trials", "n", "--exposure", "n"], "--exposure does not suit a binomial"),
        (["--dispersion", 1], "--dispersion does not suit a normal"),
        (["--outcome", "poisson", "--variance-by", "a"], "--variance-by does not suit a poisson"),
    ]:
        status, _, error = command(*line, *flags)
        assert status == 2 and named in error
