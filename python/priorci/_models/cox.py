"""Cox's proportional hazards model, with Efron's method for tied times."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from .._core import ConvergenceError

# This is added to the information. A coefficient that the data do not bound then has a huge
# variance.
_RIDGE = 1e-9
_SETTLED = 1e-12  # in twice the rise that a step predicts for the log likelihood
_LONGEST_STEP = 3  # in any patient's log hazard
_MOST_STEPS = 200


class _PartialLikelihood:
    """The patients from the last time to the first, so that a running sum is over those at risk."""

    def __init__(self, times: Array, statuses: Array, design: Array) -> None:
        """Sort the patients, and find the events that are tied."""
        order = np.argsort(-times, kind="stable")
        self.design = np.ascontiguousarray((design - design.mean(axis=0))[order])
        times = times[order]
        self._time_of = np.cumsum(np.diff(times, prepend=times[0]) != 0)  # each patient
        self._last = np.flatnonzero(np.diff(times, append=-np.inf) != 0)  # at each time
        self._events = np.flatnonzero(statuses[order])
        self._at = at = self._time_of[self._events]
        self._first_tied = np.searchsorted(at, at)
        self._after_tied = np.searchsorted(at, at, "right")
        # Efron takes this share of the tied events out of each one's risk set.
        self._shares = (np.arange(len(at)) - self._first_tied) / (
            self._after_tied - self._first_tied
        )

    def at(self, coefficients: Array) -> tuple[float, Array, Array]:
        """Return the log likelihood, its gradient, and the information."""
        design, events, shares = self.design, self._events, self._shares
        predictor = design @ coefficients
        predictor -= predictor.max()
        risks = np.exp(predictor)
        terms = np.column_stack([risks, risks[:, None] * design])
        sums = np.cumsum(terms, axis=0)[self._last[self._at]]
        if shares.any():
            running = np.vstack([0 * terms[:1], np.cumsum(terms[events], axis=0)])
            sums -= shares[:, None] * (running[self._after_tied] - running[self._first_tied])
        totals, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        jumps, excess = (
            np.bincount(self._at, each / totals, len(self._last)) for each in (1, shares)
        )
        hazards = np.cumsum(jumps[::-1])[::-1][self._time_of]
        hazards[events] -= excess[self._at]
        information = (terms[:, 1:] * hazards[:, None]).T @ design - means.T @ means
        value = float(predictor[events].sum() - np.log(totals).sum())
        return value, (design[events] - means).sum(axis=0), information


def cox_fit(times: Array, statuses: Array, design: Array) -> tuple[Array, Array]:
    """Return the coefficients and their covariance. The columns must be of about unit size."""
    likelihood = _PartialLikelihood(times, statuses, design)
    coefficients = np.zeros(design.shape[1])
    value, gradient, information = likelihood.at(coefficients)
    for _ in range(_MOST_STEPS):
        covariance = np.linalg.inv(information + _RIDGE * np.eye(len(coefficients)))
        step = covariance @ gradient
        if step @ gradient < _SETTLED * (1 + abs(value)):
            return coefficients + step, np.asarray(covariance, float)
        step /= max(np.ptp(likelihood.design @ step) / _LONGEST_STEP, 1)
        while (
            not (found := likelihood.at(coefficients + step))[0] >= value
            and step @ gradient > _SETTLED
        ):
            step /= 2
        coefficients = coefficients + step
        value, gradient, information = found
    raise ConvergenceError("the fit of Cox's model did not converge")
