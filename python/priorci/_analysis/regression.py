"""An interval for one contrast in a linear regression."""

from __future__ import annotations

from typing import Any

from .._choice.settings import Settings
from .._models import noise
from .._models.regression import estimates
from .._optimize.goals import Lam
from .._results.intervals import Intervals
from .._rules.rule import Rule
from . import pipeline


def regression(
    model: Any,
    *,
    target: Any,
    prior: Any,
    value: float = 0,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    lam: Lam = None,
    max_loss: float | None = None,
    rule: Rule | None = None,
) -> Intervals:
    """An interval for the contrast `target`, using the belief that `prior` equals `value`.

    It keeps its coverage whether or not the belief is true. Choose `prior`, `value`, `lam` and
    `max_loss` before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    model
        A pair (X, y), or a fitted statsmodels OLS or WLS model. No intercept is added to X.
    target, prior
        Each is a coefficient's name, a weight for every coefficient, or a mapping from names to
        weights.
    sigma, df
        An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
    lam, max_loss
        As for `optimize`, which runs once for each design.
    rule
        A rule made beforehand for the same |ρ|, df and confidence.
    """
    settings, outside = Settings.checked(confidence, lam, max_loss, rule), noise.outside(sigma, df)
    return pipeline.intervals(estimates(model, target, prior, value, outside), settings)
