"""Independent normal errors with one variance, for which the intervals are exact."""

from __future__ import annotations

from .._checks import Array
from .._design.experiment import Experiment
from .._design.model import OUTSIDE_SIGMA, Noise
from .._design.observed import ADJUSTING_ROUNDINGS, Observed, residual_noise


def observed_runs(experiment: Experiment, y: Array) -> Observed:
    means, residuals = experiment.means.fit(y)
    if experiment.outside:
        return Observed(means, experiment.outside.sigma)
    if experiment.random:
        from .reml import Fit

        fit = Fit(experiment.random, experiment.ratios, residuals)
        return Observed(means + fit.change_of_means, fit.sigma)
    return Observed(means, _noise(experiment, residuals, y).sigma)


def with_estimated_variances(experiment: Experiment, y: Array) -> Experiment:
    """They are all that a rule may learn from the responses, and only where it is approximate."""
    if not experiment.random:
        return experiment
    from .reml import estimated_ratios

    _noise(experiment, residuals := experiment.means.fit(y)[1], y)
    return experiment.with_ratios(estimated_ratios(experiment.random, residuals))


def _noise(experiment: Experiment, residuals: Array, y: Array) -> Noise:
    flat = "there is no variation within cells"
    if experiment.adjustments:
        flat += f" once the {experiment.adjustments} are allowed for"
    roundings = ADJUSTING_ROUNDINGS if experiment.adjustments else 2
    cure = "check the response" if experiment.layout.random else OUTSIDE_SIGMA
    return residual_noise(residuals, experiment.df, y, flat, roundings, cure)
