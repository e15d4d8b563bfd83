"""Hundreds of crossed blocks or units, which are factorised in other ways than a few."""

import numpy as np
import pytest

import priorci
from priorci._models import block_diagonal, choosing


def crossed(rows, first, second):
    rng = np.random.default_rng(7)
    sizes = {"a": 2, "b": 3, "p": first, "q": second}
    runs = {name: rng.integers(size, size=rows) for name, size in sizes.items()}
    effects = rng.normal(size=first)[runs["p"]] + rng.normal(size=second)[runs["q"]]
    return runs | {"y": effects + rng.normal(size=rows)}


def test_many_crossed_blocks_give_the_estimates_and_errors_of_least_squares():
    """The expected values are from NumPy's pseudo-inverse of the whole design matrix."""
    runs = crossed(3000, 520, 510)
    found = priorci.compare(
        runs, "y", ["a", "b"], of="a", block=["p", "q"], outcome=priorci.Normal(equal_var=True)
    )
    cells = runs["a"] + 2 * runs["b"]
    design = np.hstack([np.eye(6)[cells], np.eye(520)[runs["p"]], np.eye(510)[runs["q"]]])
    inverse = np.linalg.pinv(design, 1e-10)
    weights = inverse[1:6:2] - inverse[0:6:2]
    residuals = runs["y"] - design @ (inverse @ runs["y"])
    df = 3000 - round(np.einsum("ij,ji->", design, inverse))
    errors = np.linalg.norm(weights, axis=1) * np.linalg.norm(residuals) / np.sqrt(df)
    assert found.estimate == pytest.approx(weights @ runs["y"], abs=1e-9)
    assert found.se == pytest.approx(errors, rel=1e-9)


@pytest.mark.parametrize("size", [1, 5, 150])
def test_blocks_of_every_size_are_inverted(size):
    """The expected values are NumPy's."""
    roots = np.random.default_rng(size).normal(size=(3, size, 2 * size))
    blocks = roots @ roots.swapaxes(1, 2)
    inverses, log_determinant = block_diagonal.inverses(blocks)
    assert inverses @ blocks == pytest.approx(np.tile(np.eye(size), (3, 1, 1)), abs=1e-10)
    assert log_determinant == pytest.approx(np.log(np.linalg.eigvalsh(blocks)).sum())


def test_variance_by_refuses_more_crossed_blocks_than_it_can_fit_quickly():
    outcome = priorci.Normal(variance_by="b")
    with pytest.raises(ValueError, match="there may be 500 blocks outside the term with the most"):
        priorci.compare(
            crossed(9000, 600, 550), "y", ["a", "b"], of="a", block=["p", "q"], outcome=outcome
        )


def test_too_many_intervals_are_refused_before_any_model_is_fitted(monkeypatch):
    monkeypatch.delattr(choosing, "model_for")
    row = np.arange(2000)
    runs = {"a": row % 100, "b": row // 100 % 10, "y": np.sin(row)}
    with pytest.raises(ValueError, match="49,500 intervals are too many"):
        priorci.compare(runs, "y", ["a", "b"], of="a")
