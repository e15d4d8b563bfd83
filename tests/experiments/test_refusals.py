"""Each refusal names its cause, and its cure if there is one."""

import numpy as np
import pytest

from priorci import Problem, Rule, cell_means, compare
from support import experiments
from support.experiments import crossed


def named(replicates=3):
    data = crossed((2, 3), replicates)
    return data | {"b": [["control", "nitrogen", "potash"][k] for k in data["b"]]}


def with_row(data, **row):
    return {name: [*values, row[name]] for name, values in data.items()}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (named([2, 2, 2, 0, 2, 2]), "a=1, b=nitrogen is empty"),
        (named([2, 2, 5, 0, 2, 2]), "a=1, b=nitrogen is empty"),
        (with_row(named(), a=0, b="nitrogn", y=1), "'nitrogn'.*18.*slip for 'nitrogen'"),
        (with_row(named(), a=0, b="lime", y=1), "'lime'.*18.*only once"),
        (with_row(named(), a=0, b="Total", y=1), "'Total'.*18.*summary"),
    ],
    ids=["empty cell of a rare level", "empty cell", "slip", "once", "total"],
)
def test_odd_levels_and_empty_cells(data, message):
    with pytest.raises(ValueError, match=message):
        cell_means(data, "y", ["a", "b"])


@pytest.mark.parametrize("options", [{}, {"of": "a"}])
def test_a_split_plot_points_to_the_sub_plot_factor(options):
    analyse = compare if options else cell_means
    with pytest.raises(ValueError, match="split plot.*whole-plot factor.*of='b'"):
        analyse(experiments.split_plot(), "y", ["a", "b"], block="field:a", **options)


def test_a_belief_that_is_confounded():
    with pytest.raises(ValueError, match="the effect a, believed to be zero, cannot be estimated"):
        compare(experiments.split_plot(), "y", ["a", "b"], of="b", block="field:a", prior="a")


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda data: np.full(18, 2.5), "'z' is constant"),
        (lambda data: ["wet", "dry"] * 9, "must be numeric"),
        (lambda data: 3.0 * data["a"], "confounded with the covariate 'z'"),
    ],
)
def test_bad_covariates(column, message):
    data = named()
    with pytest.raises(ValueError, match=message):
        cell_means(data | {"z": column(data)}, "y", ["a", "b"], covariates=["z"])


def test_a_row_whose_covariate_is_missing_is_dropped():
    data = experiments.with_covariate()
    with pytest.warns(UserWarning, match=r"dropped 1 row with a missing covariate \('z'\)"):
        found = cell_means(with_row(data, a=0, b=0, y=1.5, z=np.nan), "y", [*"ab"], covariates="z")
    np.testing.assert_allclose(found.low, cell_means(data, "y", [*"ab"], covariates="z").low)


def test_too_large_a_family_is_refused_before_any_rule_is_sought(monkeypatch):
    monkeypatch.delattr("priorci._rules.choosing.family_of")
    with pytest.raises(ValueError, match="870 .* limit is 500.*versus.*individual"):
        compare(crossed((30, 2), 2), "y", ["a", "b"], of="a")


@pytest.mark.parametrize(("sizes", "limit"), [((101, 2), "100"), ((33, 32), "1,024")])
def test_the_limits_on_levels_and_cells(sizes, limit):
    with pytest.raises(ValueError, match=limit):
        cell_means(crossed(sizes, 2), "y", ["a", "b"], simultaneous=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"of": "y"}, "of .*'a', 'b'|of .*a, b"),
        ({"of": "b", "versus": "water"}, "levels are .*control"),
        ({"of": "b", "prior": "a:c"}, "factors a, b.*not 'a:c'"),
        ({"of": "b", "lam": "balanced"}, "lam"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare(named(), "y", ["a", "b"], **options)


def test_one_rule_cannot_serve_a_family():
    with pytest.raises(ValueError, match="each estimate gets its own rule"):
        cell_means(named(), "y", ["a", "b"], rule=Rule.standard(Problem.cell_means(3)))
