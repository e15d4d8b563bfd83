"""From the runs of a factorial experiment to estimates of its cell means, or of comparisons."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .._description import Description, cell_labels, effects_belief
from .._input.experiment import Runs
from .._input.names import Effect
from . import noise
from .comparisons import Comparisons
from .estimates import Estimates
from .noise import Noise

_ROUNDINGS = 64  # in adjusting a residual, each up to the response's last place


def is_cube(runs: Runs, effects: Sequence[Effect]) -> bool:
    """Whether the cell means are independent, of two-level factors, with one effect in question."""
    return (
        set(runs.cells.sizes) == {2}
        and len(runs.groups) <= _core.MOST_CELLS
        and len(effects) == 1
        and not runs.covariates
        and [term.is_complete for term in runs.terms] in ([], [True])
    )


def cube(runs: Runs, effect: Effect, outside: Noise | None) -> Estimates:
    """Complete blocks change only σ̂."""
    means, residuals = _core.group_means(runs.values, runs.cells.codes, len(runs.groups))
    df = len(residuals) - len(means)
    for term in runs.terms:
        residuals, df = _core.group_means(residuals, term.codes, term.count)[1], df - term.count + 1
    own = outside or _noise(runs, residuals, df, 2)
    found = _cell_means(runs, [effect], means, np.diag(runs.cells.counts**-0.5), own)
    return dataclasses.replace(found, cube_effect=effect)


def adjusted(
    runs: Runs, effects: Sequence[Effect], comparisons: Comparisons | None, outside: Noise | None
) -> Estimates:
    """Of the comparisons, or else of the cell means."""
    from .adjusting import adjusted_means  # it loads SciPy

    fit = adjusted_means(runs)
    targets = np.eye(len(fit.means)) if comparisons is None else comparisons.weights()
    if fit.cannot_estimate(targets):
        what = "the cell means" if comparisons is None else f"comparisons of {comparisons.factor!r}"
        raise ValueError(_inestimable(what, runs))
    for effect in effects:
        if fit.cannot_estimate(_restrictions(effect, runs.cells.sizes)):
            name = ":".join(runs.cells.factors[k] for k in effect)
            raise ValueError(_inestimable(f"the effect {name}, which prior names,", runs))
    own = outside or _noise(runs, fit.residuals, fit.df, _ROUNDINGS)
    found = _cell_means(runs, effects, fit.means, fit.errors, own)
    if comparisons is None:
        return found
    about = dataclasses.replace(
        found.description,
        subject="comparisons",
        labels=comparisons.labels(),
        compared=comparisons.factor,
        counts=None,
        observations=None,
    )
    return dataclasses.replace(found, targets=targets, description=about)


def _cell_means(
    runs: Runs, effects: Sequence[Effect], means: Array, errors: Array, own: Noise
) -> Estimates:
    cells = runs.cells
    names = tuple(tuple(cells.factors[k] for k in effect) for effect in effects)
    restrictions = np.vstack([_restrictions(effect, cells.sizes) for effect in effects])
    return Estimates(
        values=means,
        errors=errors,
        sigma=own.sigma,
        df=own.df,
        targets=np.eye(len(means)),
        restrictions=restrictions,
        believed=np.zeros(len(restrictions)),
        description=Description(
            subject="cell means",
            labels=cell_labels(cells.levels),
            belief=effects_belief(names, len(cells.factors)),
            factors=cells.factors,
            effects=names,
            counts=tuple(cells.counts.tolist()),
            response=runs.response,
            blocks=tuple(term.name for term in runs.terms),
            covariates=tuple((name, float(x.mean())) for name, x in runs.covariates.items()),
            observations=runs.groups,
            backend=runs.backend,
        ),
    )


def _restrictions(effect: Effect, sizes: Sequence[int]) -> Array:
    """Each of its factors' levels less their mean, summed over the other factors' levels."""
    parts: list[Any] = [
        (np.eye(size) - 1 / size)[1:] if k in effect else np.ones((1, size)) / math.sqrt(size)
        for k, size in enumerate(sizes)
    ]
    return np.asarray(functools.reduce(lambda inner, outer: np.kron(outer, inner), parts))


def _noise(runs: Runs, residuals: Array, df: int, roundings: int) -> Noise:
    allowed = " and ".join(["blocks"] * bool(runs.terms) + ["covariates"] * bool(runs.covariates))
    if df == 0:
        is_single = len(residuals) == len(runs.groups)
        cause = (
            "there is one run in each cell" if is_single else f"the {allowed} use up the spare runs"
        )
        raise ValueError(
            f"{cause}, so sigma cannot be estimated: replicate the experiment, or "
            f"{noise.OUTSIDE_SIGMA}"
        )
    flat = "there is no variation within cells"
    if allowed:
        flat += f" once the {allowed} are allowed for"
    return noise.from_residuals(residuals, df, runs.values, flat, roundings)


def _inestimable(what: str, runs: Runs) -> str:
    cells = runs.cells
    levels = np.unravel_index(cells.codes, cells.sizes, order="F")
    for term in runs.terms:
        is_whole = [
            len(np.unique(term.codes * len(cells.counts) + own)) == term.count for own in levels
        ]
        whole = [name for name, own in zip(cells.factors, is_whole, strict=True) if own]
        within = [name for name in cells.factors if name not in whole]
        if whole and within:
            return (
                f"{what} cannot be estimated: each block of {term.name!r} has only one level of "
                f"{' and '.join(whole)}, as in a split plot. A whole-plot factor and the cell "
                "means cannot be had from fixed blocks, but compare on the sub-plot factor can: "
                f"compare(..., of={within[0]!r}), or priorci compare --of {within[0]}"
            )
    causes = [f"the blocks of {term.name!r}" for term in runs.terms]
    causes += [f"the covariate {name!r}" for name in runs.covariates]
    return (
        f"{what} cannot be estimated, being confounded with {' or '.join(causes)}. Leave one of "
        "those out, or use compare and prior only on effects that vary within the blocks"
    )
