"""Families within, marginal means, contrasts, holes, units and logarithms.

Expected values are from dense least squares, the studentised range, or a simulation.
"""

import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from priorci import cell_means, compare
from support.experiments import Dense, crossed
from support.making import ROOT, command

FACTORS = ["a", "b"]
UNEQUAL = crossed((2, 3), [2, 5, 3, 4, 2, 6])
CELL = np.eye(6).reshape(3, 2, 6).swapaxes(0, 1)  # [a, b, cell]
HOLED = crossed((3, 3), [3, 3, 3, 3, 0, 3, 3, 3, 3])


def confounded():
    """A 2x2x2 in six blocks of four, with a:b:c confounded."""
    data = crossed((2, 2, 2), 3)
    return data | {"day": (data["a"] + data["b"] + data["c"]) % 2 + 2 * (np.arange(24) % 3)}


def as_json(result):
    return json.loads(result.to_json())


def numbers(result):
    found = as_json(result)
    records = found.get("cells") or found["comparisons"]
    return [[record[key] for record in records] for key in ("estimate", "se", "rho", "statistic")]


@pytest.mark.parametrize(
    ("options", "targets"),
    [
        ({"average": "a"}, CELL.mean(axis=0)),
        ({"of": "a", "average": ["b"]}, [(CELL[1] - CELL[0]).mean(axis=0)]),
        ({"of": FACTORS, "versus": (1, 0)}, np.delete(np.eye(6), 1, axis=0) - CELL[1, 0]),
        ({"of": "b", "contrasts": {"bend": [1, -2, 1]}}, CELL[:, 0] - 2 * CELL[:, 1] + CELL[:, 2]),
        ({"of": "b", "contrasts": {"ends": {2: 1, 0: -1}}}, CELL[:, 2] - CELL[:, 0]),
    ],
)
def test_against_dense_least_squares(options, targets):
    found = (compare if "of" in options else cell_means)(UNEQUAL, "y", FACTORS, **options)
    expected = Dense.of(UNEQUAL).analyse(UNEQUAL["y"], np.array(targets))
    assert_allclose(numbers(found), expected, atol=1e-9)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_families_within_have_tukeys_critical_value():
    found = compare(crossed((2, 3), 4), "y", FACTORS, of="b", simultaneous="within")
    tukey = stats.studentized_range(3, 18).ppf(0.95) / 2**0.5
    assert as_json(found)["critical_value"] == pytest.approx(tukey, rel=3e-3)
    assert as_json(found)["simultaneous"] == found.simultaneous == "within"
    assert "within each a" in str(found)
    assert (
        as_json(compare(UNEQUAL, "y", FACTORS, of="b", simultaneous="within"))["critical_value"]
        is None
    )
    assert "simultaneous='within'" in str(compare(crossed((2, 3), 4), "y", FACTORS, of="b").plan)


def test_a_balanced_main_effect_says_why_it_gains_nothing():
    found = compare(crossed((2, 3), 4), "y", FACTORS, of="b", average="a")
    assert (found.low == found.standard.low).all()
    assert "The belief says nothing" in str(found)


def test_with_an_empty_cell_the_belief_is_the_additive_model():
    found = compare(HOLED, "y", FACTORS, of="a", incomplete=True)
    additive = np.hstack([np.eye(3)[HOLED[name]] for name in FACTORS])
    full = np.eye(9)[HOLED["a"] + 3 * HOLED["b"]]
    small, large = (np.sum((HOLED["y"] @ linalg.null_space(x.T)) ** 2) for x in (additive, full))
    assert as_json(found)["f_statistic"] == pytest.approx((small - large) / 3 / (large / 16))
    assert "2 of the 9 intervals" in str(found)
    assert "Only 3 of the belief's 4" in str(found)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (crossed((2, 3), 3), {"of": "b", "simultaneous": "within"}),
        (HOLED, {"of": "a", "incomplete": True, "simultaneous": False}),
        (confounded(), {"of": "a", "average": "c", "block": "day", "prior": "interactions"}),
    ],
    ids=["within", "an empty cell", "confounded in part"],
)
def test_simulated_raw_experiments_cover(data, options):
    plan = compare(data, "y", [name for name in "abc" if name in data], **options).plan
    assert all(rule.s(0) < rule.s(rule.r) for rule in plan.rules)
    size, rng = 100_000, np.random.default_rng(23)
    noise = rng.normal(size=(size, len(data["y"]))) + data.get("day", 0)
    for wrong in (0, 1, 2.5, 30):
        means = np.add.outer([0, 1, 3], [0, 2, 1]) + wrong * np.array(
            [[1, 0, 0], [0, 1, 0], [0, 0, 0]]
        )
        table = means if options["of"] == "a" else means.T
        truth = [table[i, rest] - table[j, rest] for i, j, rest in plan.labels]
        found = plan.analyse(means[data["a"], data["b"]] + noise)
        covered = (found.low <= truth) & (truth <= found.high)
        together = {"within": 3, False: 1, True: len(truth)}[plan.simultaneous]
        shares = covered.reshape(size, -1, together).all(axis=2).mean(axis=0)
        assert 0.95 - 3.5 * (0.0475 / size) ** 0.5 < shares.min() <= shares.max() < 0.97


def test_units_are_averaged_into_runs():
    noise = np.random.default_rng(1).normal(size=22)
    rows = {name: np.tile(column, 2) for name, column in UNEQUAL.items()}
    rows |= {"pig": np.tile(np.arange(22) % 7, 2), "y": rows["y"] + np.r_[noise, -noise]}
    found = cell_means(rows, "y", FACTORS, unit="a:b:pig")
    assert_allclose(found.low, cell_means(UNEQUAL, "y", FACTORS).low)
    with pytest.warns(UserWarning, match="from 1 to 2 rows.*approximate"):
        cell_means(
            {name: column[1:] for name, column in rows.items()}, "y", FACTORS, unit="a:b:pig"
        )


def test_logarithms_give_ratios():
    logs = compare(UNEQUAL, "y", FACTORS, of="a")
    ratios = compare(UNEQUAL | {"y": np.exp(UNEQUAL["y"])}, "y", FACTORS, of="a", log=True)
    for found in (ratios, logs.exp(), pickle.loads(pickle.dumps(ratios))):
        assert_allclose(np.log([found.low, found.standard.high]), [logs.low, logs.standard.high])
        assert_allclose([*found.half_width, found.sigma], [*logs.half_width, logs.sigma])
    assert as_json(ratios)["log"] is True
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = ratios.plot()
    assert ax.get_xscale() == "log"
    assert [1, 1] in [list(line.get_xdata()) for line in ax.lines]
    pyplot.close("all")


@pytest.mark.parametrize(
    "options", [{"simultaneous": False}, {"simultaneous": "within", "versus": 0}]
)
def test_no_order_changes_an_interval(options):
    def ends(data, factors, **more):
        found = compare(data, "y", factors, of="a", incomplete=True, **options, **more)
        return {
            (*sorted(label[:2]), label[2]): (low, high) if label[0] > label[1] else (-high, -low)
            for label, low, high in zip(found.labels, found.low, found.high, strict=True)
        }

    expected, order = ends(HOLED, FACTORS), np.random.default_rng(0).permutation(24)
    shuffled = {name: column[order] for name, column in HOLED.items()}
    found = ends(shuffled, FACTORS[::-1], levels={"a": [2, 0, 1], "b": [1, 2, 0]})
    assert_allclose([found[key] for key in expected], list(expected.values()), atol=1e-8)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (HOLED, {}, "a=1, b=1 is empty.*incomplete"),
        (crossed((2, 2), [3, 3, 3, 0]), {"incomplete": True}, "cannot be estimated, even in part"),
        (HOLED, {"incomplete": True, "average": "b", "versus": 1}, "each needs an empty cell"),
        (UNEQUAL, {"contrasts": {"c": [1, 1]}}, "must sum to 0"),
        (UNEQUAL, {"contrasts": {"c": [1, 0, -1]}}, "each of the 2 levels"),
        (UNEQUAL, {"contrasts": {"c": {0: 1, 5: -1}}}, "must be a level of 'a'"),
        (UNEQUAL, {"average": "a"}, "both compared and averaged"),
        (UNEQUAL, {"log": True}, "row 2 .*positive"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(data, "y", FACTORS, of="a", **options)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--of fertiliser --within --log",
            {"of": "fertiliser", "simultaneous": "within", "log": True},
        ),
        (
            "--of variety:fertiliser --versus early,none --incomplete",
            {"of": ["variety", "fertiliser"], "versus": ["early", "none"], "incomplete": True},
        ),
        (
            "--of variety --levels variety=early,late --contrast gap=-1,1 "
            "--average fertiliser --unit variety:fertiliser:field",
            {
                "of": "variety",
                "contrasts": {"gap": {"early": -1, "late": 1}},
                "average": "fertiliser",
                "unit": "variety:fertiliser:field",
            },
        ),
    ],
)
def test_the_command_line_asks_the_same(flags, options):
    path, factors = ROOT / "examples/barley.csv", ["variety", "fertiliser"]
    line = "compare", path, "--response", "yield", "--factors", *factors, *flags.split(), "--format"
    expected = compare(path, "yield", factors, **options)
    assert json.loads(command(*line, "json")[1]) == as_json(expected)
    assert len(command(*line, "csv")[1].splitlines()) == 1 + len(expected.labels)
