"""Independent normal errors with one variance, for which the intervals are exact."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.noise import OUTSIDE_SIGMA, Noise
from .base import Model
from .experiment import Experiment
from .many_responses import ManyResponses
from .observed import ADJUSTING_ROUNDINGS, PLAIN_ROUNDINGS, Observed, residual_noise
from .question import Question
from .scaling import Copies


class OneVariance(Model):
    """Ordinary least squares. σ̂ scales the intervals, but has no effect on their rules."""

    _batch_solver: ManyResponses | None = None  # It is made for the first batch, and then kept.

    @classmethod
    def of(cls, design: Design, layout: Layout, estimands: Estimands) -> OneVariance:
        """Return the model of an experiment that has no random terms."""
        return cls(Experiment(design, layout, is_cube=estimands.is_cube(layout)), estimands)

    def observe(self, responses: Responses) -> Observed:
        experiment = self.experiment
        means, residuals = experiment.means.fit(responses.values)
        noise = experiment.outside or least_squares_noise(experiment, residuals, responses)
        return Observed(means, noise.sigma)

    def batch_solver(self) -> ManyResponses:
        if self._batch_solver is None:
            self._batch_solver = ManyResponses(self.experiment)
        return self._batch_solver

    def at_other_sizes(self, question: Question) -> Copies:
        return Copies(self.experiment, question)


def least_squares_noise(experiment: Experiment, residuals: Array, responses: Responses) -> Noise:
    """Return σ̂ and its df from the residuals of least squares, or refuse if they are all zero."""
    fault = "there is no variation within cells"
    roundings = PLAIN_ROUNDINGS
    if experiment.layout.pooled:
        fault = "the model fits the responses exactly"
        roundings = ADJUSTING_ROUNDINGS
    elif experiment.adjustments:
        fault += f" once the {experiment.adjustments} are allowed for"
        roundings = ADJUSTING_ROUNDINGS
    cure = OUTSIDE_SIGMA if experiment.design.accepts_outside_sigma else "check the response"
    if responses.scatter is not None:
        residuals = np.concatenate([experiment.layout.whitened(residuals), responses.scatter])
    return residual_noise(residuals, experiment.df, responses.values, fault, roundings, cure)
