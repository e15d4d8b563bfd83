"""Which values are one response, and which rows are one unit. The data are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import priorci
from priorci import Plan, compare
from support.making import command

ASKED = {"factors": ["diet", "week"], "of": "diet", "simultaneous": False}


def animals(seed=1):
    """Twelve animals on each of two diets, weighed three times."""
    rng = np.random.default_rng(seed)
    tag = np.repeat(np.arange(24), 3)
    runs = pd.DataFrame({"diet": tag // 12, "week": np.arange(72) % 3, "animal": tag % 12 + 1})
    return runs.assign(tag=tag.astype(str), y=rng.normal(0, 3, 24)[tag] + rng.normal(size=72))


def assert_right_animals(result, runs):
    """The standard error of a balanced split plot is from its two mean squares."""
    y = runs.y.to_numpy().reshape(2, 12, 3)
    variance = y.var(axis=1, ddof=1).mean()
    assert_allclose(result.to_frame("pandas").se, np.sqrt(2 * variance / 12), rtol=1e-7)


def wide(values):
    cells = np.arange(len(values))
    return {"a": cells % 2 + 1, "b": cells // 2 % 2 + 1} | dict(zip("xyz", values.T, strict=True))


NOISE = np.random.default_rng(2).normal(size=(24, 4))


def test_columns_are_replicates_only_where_each_cell_has_one_row():
    data = wide(NOISE[:, :3])
    assert "x, y and z are averaged in each row" in str(compare(data, [*"xyz"], [*"ab"], of="a"))
    first = np.unique(np.c_[data["a"], data["b"]].astype(str), axis=0, return_index=True)[1]
    single = {name: np.asarray(values)[first] for name, values in data.items()}
    result = compare(single, [*"xyz"], [*"ab"], of="a")
    assert "x, y and z count as replicates" in str(result) and result.df == 8


def test_columns_with_different_means_are_refused_with_their_f():
    values = NOISE[:, :3] + [0, 2, 4]
    left = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    f = 24 * values.mean(axis=0).var(ddof=1) / ((left**2).sum() / 46)  # the two-way layout's
    with pytest.raises(ValueError, match=rf"z differ \(F = {f:.3g} on 2 and 46 df\), so"):
        compare(wide(values), [*"xyz"], [*"ab"], of="a")


def test_correlated_columns_count_as_their_subject():
    data = wide(NOISE[:, :3] + 3 * NOISE[:, 3:]) | {"tag": np.arange(24)}
    for named in ({}, {"unit": "tag"}, {"random": "tag"}):
        result = compare(data, [*"xyz"], [*"ab"], of="a", simultaneous=False, **named)
        means = np.mean([data[name] for name in "xyz"], axis=0)
        alone = compare(data | {"mean": means}, "mean", [*"ab"], of="a", simultaneous=False)
        assert_allclose(result.se, alone.se)


@pytest.mark.parametrize("spelling", ["NA", "n/a", ".", "NULL", "-", "missing"])
@pytest.mark.parametrize("role", ["random", "unit"])
def test_a_missing_unit_is_refused_with_its_row(spelling, role):
    runs = animals()
    runs.loc[[4, 9], "tag"] = spelling
    with pytest.raises(ValueError, match="row 5 .* stands for a missing value"):
        compare(runs, "y", **ASKED, **{role: "tag"})


def test_na_is_a_unit_if_declared_and_so_is_a_block():
    runs = animals().replace({"tag": {"3": "NA"}})
    declared = {"tag": list(runs.tag.unique())}
    assert_right_animals(compare(runs, "y", **ASKED, random="tag", levels=declared), runs)
    within = ASKED | {"of": "week", "block": "tag"}
    with pytest.raises(ValueError, match="'NA' for 'tag'.*block is unknown.*levels"):
        compare(runs, "y", **within)
    assert compare(runs, "y", **within, levels=declared).df == 44


@pytest.mark.filterwarnings("ignore::priorci.AssumptionWarning")
def test_animals_that_are_numbered_again_in_each_diet_get_a_warning():
    runs = animals()
    with pytest.warns(UserWarning, match="interact strongly with diet.*random.{1,4}diet:animal"):
        assert "Within a unit of animal, diet and week vary." in str(
            compare(runs, "y", **ASKED, random="animal", outcome=priorci.Normal(equal_var=True))
        )
    assert_right_animals(compare(runs, "y", **ASKED, random="diet:animal"), runs)
    plan = Plan.compare(runs, **ASKED, random="diet:animal")
    assert "Within a unit of diet:animal, only week varies." in str(plan)


def test_a_crossover_gets_no_warning():
    runs = animals()
    runs["y"] = np.random.default_rng(3).normal(size=72) + runs.animal
    assert compare(runs, "y", **ASKED, random="animal").df == 72 - 6 - 11


@pytest.mark.parametrize(
    "spell",
    [
        lambda tag: str(1180000000000000000 + tag),
        lambda tag: f"{1180000000000000000 + tag}.0",
        lambda tag: f"{tag // 12}.{tag % 12 + 1}",
        lambda tag: "1.10" if tag == 20 else f"1.{tag + 1}" if tag < 9 else f"2.{tag}1",
    ],
)
def test_identities_that_floats_would_merge_stay_apart(spell):
    runs = animals()
    runs["tag"] = [spell(int(tag)) for tag in runs.tag]
    assert_right_animals(compare(runs, "y", **ASKED, random="tag"), runs)


@pytest.mark.parametrize("role", ["random", "block", "unit"])
@pytest.mark.parametrize("start", [1e15, 1e18])
def test_identities_that_may_have_been_rounded_are_refused(role, start):
    runs = animals().assign(tag=lambda runs: start + 1024 * runs.tag.astype(float))
    with pytest.raises(ValueError, match="floating-point numbers of 16 digits"):
        compare(runs, "y", **ASKED, **{role: "tag"})
    with pytest.raises(ValueError, match="written as rounded numbers"):
        compare(runs.assign(tag=runs.tag.map("{:.5E}".format)), "y", **ASKED, **{role: "tag"})


@pytest.mark.parametrize(
    "text", ["animal/diet", "(1|animal/diet)", "(1 | animal) + (1|animal:diet)"]
)
def test_the_notation_of_lme4_is_translated(text):
    with pytest.raises(ValueError, match="animal animal:diet after the flag"):
        compare(animals(), "y", **ASKED, random=text)
    levels = "--levels", "diet=2", "--levels", "week=3", "--replicates", 3
    assert "animal animal:diet" in command("plan", *levels, "--random", text)[2]


def test_the_unit_of_gamma_is_from_the_true_correlation():
    """The belief removes 2/3 of the sub-plot variance, 2/4, of a difference."""
    line = "plan --levels v=e,l --levels f=n,c,x --replicates 4 --block field --of v --individual"
    printed = command(*line.split(), "--random", "field:v=1.5", "--format", "json")[1]
    assert json.loads(printed)["comparisons"][0]["gamma_unit"] == pytest.approx(3**-0.5)


def test_a_family_with_random_terms_takes_its_least_df():
    """A pair of weeks within animals has more df than a pair of diets."""
    weights = {"diets": [-1, 1, -1, 1, -1, 1], "weeks": [-1, 0, 1, 0, 0, 0]}
    result = compare(
        animals(), "y", ["diet", "week"], of="diet:week", contrasts=weights, random="tag"
    )
    frame = result.to_frame("pandas")
    assert_allclose(frame.df, [22, 22])
    # The two estimates are independent, so the critical value is the maximum modulus's.
    d = ((frame.standard_high - frame.estimate) / frame.se).to_numpy()
    for each in d:
        covered = stats.chi(22, scale=22**-0.5).expect(
            lambda w, d=each: (2 * stats.norm.cdf(d * w) - 1) ** 2
        )
        assert covered == pytest.approx(0.95, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"block": "tag"}, {"random": "tag"}])
@pytest.mark.filterwarnings("ignore::priorci.AssumptionWarning")
def test_two_responses_give_equal_rules_in_an_exact_analysis(options):
    asked = ASKED | {"of": "week", "outcome": priorci.Normal(equal_var=True)} | options
    first, second = (compare(animals(seed), "y", **asked) for seed in (1, 2))
    assert first.sigma != second.sigma
    assert first.rules == second.rules
