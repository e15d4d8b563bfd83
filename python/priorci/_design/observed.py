"""What the responses give: the estimates and σ̂. Nothing that chooses a rule may import this."""

from __future__ import annotations

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core, _labels
from .._checks import Array, Indices
from .._runtime import warn
from .experiment import Experiment
from .identities import NamedColumns, index_columns
from .model import OUTSIDE_SIGMA, Noise

_ROUNDINGS = 64  # in adjusting a residual, each up to the response's last place
_LARGEST_BASIS = 4_000_000  # values; past that, many responses are fitted one at a time
_solvers: WeakKeyDictionary[Experiment, _ManyResponses] = WeakKeyDictionary()


class Observed(NamedTuple):
    values: Any  # the coefficients are on the last axis, and any others are a batch
    sigma: Array | float
    spread: Array | None = None  # over σ, each row's own standard errors or covariance
    is_matrix: bool = False

    def ignoring(self, unused: Indices) -> Observed:
        """Return the same data, with zeros for any missing values of the unused coefficients.

        A coefficient with no weight, such as an aliased one, must not make the intervals NaN.
        """
        values = _with_zeros_if_missing(self.values, unused, -1)
        spread = self.spread
        if spread is not None:
            spread = _with_zeros_if_missing(spread, unused, -1)
            if self.is_matrix:
                spread = _with_zeros_if_missing(spread, unused, -2)
        return self._replace(values=values, spread=spread)

    def with_possible_sigma(self) -> Observed:
        """Return the same batch, with NaN and a warning for any row's σ that is not positive.

        That is only where each row has its own errors, whose faults also spoil one row alone.
        """
        if self.spread is None or isinstance(self.sigma, float):
            return self
        if not (is_impossible := self.sigma <= 0).any():
            return self
        rows = np.flatnonzero(is_impossible)
        warn(
            f"{rows.size:,} of the {self.sigma.size:,} rows got NaNs, the first in row {rows[0]} "
            "(counting from 0): sigma must be positive"
        )
        return self._replace(sigma=np.where(is_impossible, np.nan, self.sigma))


def _with_zeros_if_missing(values: Array, positions: Indices, axis: int) -> Array:
    if np.isfinite(values.take(positions, axis)).all():
        return values
    values = values.copy()
    np.moveaxis(values, axis, 0)[positions] = 0
    return values


class Origin(NamedTuple):
    """What is known of a result's data, beyond its numbers."""

    response: str | None = None
    f_statistic: float | None = None  # of the belief, if it is not the one x squared
    observations: tuple[Array, ...] | None = None  # of each interval's cell
    backend: str | None = None  # the data frame library that the data came in
    departures: tuple[str, ...] = ()  # sentences on how the study differed from its plan
    checksum: str | None = None  # of a plan that was saved
    notes: tuple[str, ...] = ()  # sentences on what a plan left to be settled by the data
    identities: NamedColumns = ()  # of a batch's rows: the column that `id` named
    frame_index: NamedColumns = ()  # or else the levels of a pandas index
    typed_identities: tuple[Any, ...] = ()  # either of those, as the frame's library holds them
    is_by_plan: bool = False  # the choices were fixed beforehand, so advice on them is too late

    def with_index(self, index: Any) -> Origin:
        """Return the same, with a batch's pandas index unless that is the default one."""
        if not (columns := index_columns(index)):
            return self
        levels = tuple(index.get_level_values(k) for k in range(index.nlevels))
        return self._replace(frame_index=columns, typed_identities=levels, backend="pandas")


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
    roundings = _ROUNDINGS if experiment.adjustments else 2
    cure = "check the response" if experiment.layout.random else OUTSIDE_SIGMA
    return residual_noise(residuals, experiment.df, y, flat, roundings, cure)


def observed_batch(experiment: Experiment, responses: Array) -> Observed:
    """Many responses on one experiment, with the runs on the last axis."""
    if experiment not in _solvers:
        _solvers[experiment] = _ManyResponses(experiment)
    return _solvers[experiment].observed(experiment, responses)


class _ManyResponses:
    """Least squares for any number of responses on one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        layout = experiment.fitted
        self._basis = self._weights = None
        codes = [layout.filled_codes, *(term.codes for term in layout.terms)]
        if len(layout.cells) * sum(int(column.max()) + 1 for column in codes) <= _LARGEST_BASIS:
            columns = [column[:, None] == np.arange(column.max() + 1) for column in codes]
            slopes = [(x - x.mean()) / x.std() for x in layout.covariates.values() if x is not None]
            left = np.linalg.svd(np.column_stack([*columns, *slopes]) * 1.0, full_matrices=False)[0]
            self._basis = np.ascontiguousarray(left.T[: experiment.means.rank])
            self._weights = np.column_stack([experiment.means.fit(row)[0] for row in self._basis])

    def observed(self, experiment: Experiment, responses: Array) -> Observed:
        """A response with a NaN, or with no variation, gets NaNs."""
        rows, batch = responses.reshape(-1, responses.shape[-1]), responses.shape[:-1]
        if self._basis is not None and self._weights is not None:
            means, lengths = _core.project(self._basis, self._weights, rows)
        else:
            means, lengths = self._one_at_a_time(experiment, rows)
        if batch and (incomplete := np.flatnonzero(~np.isfinite(means[:, 0]))).size:
            warn(
                f"{incomplete.size:,} of the {len(rows):,} responses have a missing or infinite "
                f"value, the first in row {incomplete[0]} (counting from 0): their intervals are "
                "NaN. To use the runs that remain, give each such response as a table"
            )
        means = means.reshape(*batch, means.shape[-1])
        if experiment.outside:
            return Observed(means, experiment.outside.sigma)
        if (flat := np.flatnonzero(lengths == 0)).size:
            lengths[flat] = np.nan
            warn(
                f"{flat.size:,} of the responses have no variation from which to estimate sigma, "
                f"the first in row {flat[0]} (counting from 0): their intervals are NaN"
            )
        return Observed(means, lengths.reshape(batch) / math.sqrt(experiment.df))

    def _one_at_a_time(self, experiment: Experiment, rows: Array) -> tuple[Array, Array]:
        means = np.full((len(rows), len(experiment.means.root)), np.nan)
        lengths = np.full(len(rows), np.nan)
        for i in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            means[i], residuals = experiment.means.fit(rows[i])
            is_exact = _is_rounding(residuals, rows[i], _ROUNDINGS)
            lengths[i] = 0 if is_exact else _core.norm(residuals)
        return means, lengths


def responses_by_run(experiment: Experiment, data: Any) -> Array:
    """From an array with the layout's rows on its last axis, on the analysis's scale."""
    layout = experiment.layout
    if experiment.unmeasured:
        raise ValueError(
            f"the plan has no values of the covariate {experiment.unmeasured[0]!r}, so responses "
            "alone cannot be analysed: give a table, or plan from a layout that has them"
        )
    rows = len(layout.cells if layout.run_of_row is None else layout.run_of_row)
    values, _, labels = _labels.read(data, "the responses")
    if values.shape[-1:] != (rows,):
        raise ValueError(
            f"the last axis must hold a response for each of the plan's {rows} runs, in the "
            f"layout's order, but the shape is {values.shape}. If runs were lost or added, give a "
            "table, and name its response"
        )
    planned = range(rows) if layout.row_labels is None else layout.row_labels
    values = _labels.Axis("layout's rows", planned).align(values, labels, "the responses")
    values = _logarithms(values) if experiment.design.log else values
    if layout.run_of_row is not None:
        order, sizes = np.argsort(layout.run_of_row, kind="stable"), np.bincount(layout.run_of_row)
        values = np.add.reduceat(values[..., order], np.cumsum(sizes) - sizes, axis=-1) / sizes
    return values


def _logarithms(values: Array) -> Array:
    if (wrong := np.argwhere(values <= 0)).size:
        *row, run = wrong[0].tolist()
        place = f"run {run}" + (f" of row {', '.join(map(str, row))}" if row else "")
        raise ValueError(
            f"{place} (counting from 0) holds {values[tuple(wrong[0])]:g}, but a logarithm needs a "
            "positive response: correct it, or give that row NaN"
        )
    return np.log(values)


def residual_noise(
    residuals: Array, df: float, y: Array, flat: str, roundings: int = 2, cure: str = OUTSIDE_SIGMA
) -> Noise:
    """σ̂, whatever the rows' order. `flat` says what σ̂ = 0 means."""
    if _is_rounding(residuals, y, roundings):
        raise ValueError(f"{flat}, so sigma cannot be estimated: {cure}")
    return Noise(_core.norm(residuals) / math.sqrt(df), float(df))


def _is_rounding(residuals: Array, y: Array, roundings: int) -> bool:
    """Whether they are all within that many units in the last place of y."""
    return bool(_largest(residuals) <= roundings * np.spacing(_largest(y)))


def _largest(values: Array) -> float:
    return float(max(values.max(), -values.min()))
