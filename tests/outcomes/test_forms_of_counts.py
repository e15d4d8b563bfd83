"""One experiment of counts, in each form that people write it.

By hand, the odds ratio at site x is (21/39) / (9/51) = 3.051, and at y (30/30) / (12/48) = 4.
"""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import priorci
from priorci import Binomial, Poisson
from support.making import ROOT, command, text_of

pytestmark = pytest.mark.filterwarnings("error")
CELLS = [("none", "x"), ("high", "x"), ("none", "y"), ("high", "y")]
DEATHS = [(2, 3, 4), (6, 8, 7), (5, 3, 4), (9, 11, 10)]
DISHES = [(*cell, dead) for cell, each in zip(CELLS, DEATHS, strict=True) for dead in each]
TOTALS = [(*cell, dead) for cell, dead in zip(CELLS, [9, 21, 12, 30], strict=True)]
ODDS_RATIOS = [21 / 39 * 51 / 9, 4]


def compare(rows, names, outcome, **options):
    file = io.StringIO(text_of(rows, ("dose", "site", *names), ";"))
    options = {"of": "dose", "outcome": outcome, "simultaneous": False} | options
    return priorci.compare(file, names[0], ["dose", "site"], **options)


def individuals(event, other):
    return [(*cell, event if k < dead else other) for *cell, dead in TOTALS for k in range(60)]


@pytest.mark.parametrize(
    ("form", "names", "outcome", "heading"),
    [
        (lambda y: (y, 20), ("dead", "n"), Binomial("n"), "dead out of n"),
        (
            lambda y: (y, 20 - y),
            ("dead", "alive"),
            Binomial(failures="alive"),
            "dead out of dead + alive",
        ),
        (lambda y: (y,), ("dead",), Binomial(20), "dead out of 20"),
        (lambda y: (y,), ("dead",), Binomial("20"), "dead out of 20"),
        (lambda y: (y / 20, 20), ("share", "n"), Binomial("n"), "share out of n"),
        (lambda y: (f"{5 * y}%", 20), ("share", "n"), Binomial("n"), "share out of n"),
    ],
)
def test_each_way_to_give_the_trials(form, names, outcome, heading):
    result = compare([(*cell, *form(dead)) for *cell, dead in DISHES], names, outcome)
    assert_allclose(result.estimate, ODDS_RATIOS)
    assert (heading in str(result).splitlines()[0], result.df) == (True, 8)


def test_rounded_proportions_must_show_their_counts():
    rounded = [(*cell, round(dead / 60, 2), 60) for *cell, dead in TOTALS]
    assert_allclose(compare(rounded, ("p", "n"), Binomial("n")).estimate, ODDS_RATIOS)
    with pytest.raises(ValueError, match="not one whole number"):
        compare([(*row[:3], 613) for row in rounded], ("p", "n"), Binomial("n"))


def test_a_table_of_frequencies_needs_its_event():
    rows = [(*cell, y, n) for *cell, dead in TOTALS for y, n in ((1, dead), (0, 60 - dead))]
    with pytest.raises(ValueError, match="table of frequencies.*event.{1,4}1"):
        compare(rows, ("died", "Freq"), Binomial("Freq"))
    result = compare(rows, ("died", "Freq"), Binomial("Freq", event=1))
    assert_allclose(result.estimate, ODDS_RATIOS)
    assert "died = 1" in str(result)


@pytest.mark.parametrize(
    ("event", "other"), [("+", "-"), ("+", "−"), ("-", "+"), ("ill", "none"), ("x", ".")]
)
def test_beside_one_other_label_a_word_for_missing_is_a_label(event, other):
    result = compare(individuals(event, other), ["sign"], Binomial(event=event))
    assert_allclose(result.estimate, ODDS_RATIOS)


def test_a_third_word_is_missing_unless_it_may_be_an_outcome():
    with pytest.warns(UserWarning, match="dropped 1 row"):
        result = compare([*individuals("+", "-"), (*CELLS[0], "NA")], ["y"], Binomial(event="+"))
    assert_allclose(result.estimate, ODDS_RATIOS)
    with pytest.raises(ValueError, match="third label"):
        compare(
            [*individuals("severe", "mild"), (*CELLS[0], "none")], ["y"], Binomial(event="severe")
        )
    with pytest.raises(ValueError, match="only 'x' and blanks"):
        compare(individuals("x", ""), ["y"], Binomial(event="x"))


@pytest.mark.parametrize("word", ["-", "none"])
def test_a_dash_among_counts_that_have_no_zero_is_refused(word):
    rows = [*DISHES, (*CELLS[0], word)]
    with pytest.raises(ValueError, match="no row holds 0.*missing="):
        compare(rows, ["y"], Poisson())
    with pytest.warns(UserWarning, match="dropped 1 row"):
        assert_allclose(compare(rows, ["y"], Poisson(), missing=[word]).estimate, [21 / 9, 30 / 12])


@pytest.mark.parametrize("trials", ["1,200", "1.200", "1 200"])
def test_trials_are_whole_so_their_mark_is_for_thousands(trials):
    rows = [(*cell, 20 * dead, trials) for *cell, dead in TOTALS]
    assert_allclose(compare(rows, ("y", "n"), Binomial("n")).estimate, ODDS_RATIOS)


def test_a_count_of_999_is_a_code_only_if_no_other_is_of_its_size():
    rows = [(*cell, y) for cell, y in zip(CELLS, [999, 700, 701, 702], strict=True)]
    assert_allclose(compare(rows, ["y"], Poisson(dispersion=1)).estimate[0], 700 / 999)
    with pytest.raises(ValueError, match="row 14 of 'y' holds 999"):
        compare([*DISHES, (*CELLS[0], 999)], ["y"], Poisson())


def test_poisson_counts_with_no_replicates_need_a_dispersion():
    with pytest.raises(ValueError, match="dispersion=1"):
        compare(TOTALS, ["y"], Poisson())
    with pytest.raises(ValueError, match="dispersion=1"):
        compare([(*row, "t") for row in TOTALS], ["y", "test"], Poisson(), by="test")
    assert_allclose(compare(TOTALS, ["y"], Poisson(dispersion=1)).estimate, [21 / 9, 30 / 12])


def test_a_stored_plan_keeps_its_dispersion_of_1():
    plan = priorci.Plan.load(ROOT / "tests/stored/plans_3/unreplicated.json")
    result = plan.analyse(io.StringIO(text_of(TOTALS, ("dose", "site", "y"))), "y")
    assert_allclose(result.standard.low, compare(TOTALS, ["y"], Poisson(dispersion=1)).standard.low)


def test_covariates_that_separate_the_events_are_refused():
    x = np.cos(np.arange(40))
    rows = [(*CELLS[k % 4], int(value > 0.1), round(value, 3)) for k, value in enumerate(x)]
    with pytest.raises(ValueError, match=r"covariates \(x\) separate"):
        compare(rows, ("y", "x"), Binomial(), covariates="x")


def test_a_covariate_may_separate_a_few_runs_that_no_interval_needs():
    rows = [(*row, 0) for row in individuals(1, 0)] + [(*cell, 0, 1) for cell in CELLS]
    result = compare(rows, ("y", "x"), Binomial(), covariates="x")
    assert_allclose(result.estimate, ODDS_RATIOS, rtol=1e-6)


def test_the_command_has_the_same_forms(tmp_path):
    rows = [(*cell, dead, 20 - dead) for *cell, dead in DISHES]
    (path := tmp_path / "d.csv").write_text(text_of(rows, ("dose", "site", "dead", "alive")))
    line = (
        "compare",
        path,
        "--response",
        "dead",
        "--factors",
        "dose",
        "--factors",
        "site",
        "--of",
        "dose",
    )
    for flags in (["--failures", "alive"], ["--trials", 20]):
        status, out, error = command(*line, *flags)
        assert (status, error, " 3.05 " in out) == (0, "", True)
    assert "--failures" in command(*line, "--trials", "alive")[2]
