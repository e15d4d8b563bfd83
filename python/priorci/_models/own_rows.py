"""Own variances for those rows of an array of responses that need them."""

from __future__ import annotations

import numpy as np

from .._checks import Array, Indices
from .experiment import MOST_AT_ONCE
from .observed import Observed
from .one_variance import OneVariance
from .own_variances import reduced, removed_parts, skewness_of
from .question import Question
from .sandwich import Sandwich, Scatter
from .variance_check import objects_to_pooling


def own_rows(
    pooled: OneVariance,
    sandwich: Sandwich,
    question: Question,
    responses: Array,
    observed: Observed,
    is_always_own: bool,
) -> tuple[Indices, dict[str, Array]]:
    """Return the rows that get own variances, and their arrays as `of_reduced` takes them."""
    sigma = np.asarray(observed.sigma)
    removed = removed_parts(question)
    size = responses.shape[1] * max(len(question.targets), len(sandwich.layout.filled))
    chosen, found = [], []
    for start in range(0, len(responses), step := max(MOST_AT_ONCE // size, 1)):
        rows = np.arange(start, min(start + step, len(responses)))
        with np.errstate(invalid="ignore"):  # A row with a NaN keeps it, whatever its variances.
            residuals = pooled.batch_solver().residuals(responses[start : start + step])
            scatter = sandwich.scatter(residuals / sigma[rows, None])
            if not is_always_own:
                is_own = objects_to_pooling(sandwich, scatter)
                rows, scatter = (
                    rows[is_own],
                    Scatter(scatter.residuals[is_own], scatter.squares[is_own]),
                )
            if rows.size:
                own = reduced(question, sandwich.parts(question.targets, removed, scatter))
                skewness = skewness_of(sandwich, scatter, question.targets)
                found.append([*own[:4], 0 * own.rho if skewness is None else skewness])
                chosen.append(rows)
    if not chosen:
        return np.empty(0, np.intp), {}
    rows = np.concatenate(chosen)
    errors, removed_errors, dfs, rho, skewness = np.concatenate(found, axis=1)
    means, unit = observed.values[rows], sigma[rows, None]
    arrays = {
        "estimate": means @ question.targets.T,
        "se": errors * unit,
        "statistic": means @ removed.T / (removed_errors * unit),
        "rho": rho,
        "df": dfs,
        "sigma": sigma[rows],
    }
    return rows, arrays | ({"skewness": np.nan_to_num(skewness)} if skewness.any() else {})
