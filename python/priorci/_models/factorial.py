"""From the runs of a factorial experiment to estimates of its cell means."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._description import Description, effect_belief
from .._input.experiment import Runs
from . import noise
from .estimates import Estimates
from .noise import Noise


def cell_means(runs: Runs, effect: tuple[int, ...], outside: Noise | None) -> Estimates:
    counts = tuple(map(len, runs.groups))
    means, residuals = _core.group_means(runs.values, runs.cells, len(counts))
    df = len(residuals) - len(means)
    if runs.blocks is not None:
        block_means, residuals = _core.group_means(residuals, runs.blocks, runs.blocks.max() + 1)
        df -= len(block_means) - 1
    if outside is None:
        if df == 0:
            raise ValueError(
                "there is one run in each cell, so sigma cannot be estimated: replicate the "
                f"experiment, or {noise.OUTSIDE_SIGMA}"
            )
        flat = "there is no variation within cells"
        flat += "" if runs.blocks is None else " once the blocks are allowed for"
        outside = noise.from_residuals(residuals, df, runs.values, flat)
    names = tuple(runs.factors[k] for k in effect)
    signs = np.prod([2.0 * (np.arange(len(means)) >> k & 1) - 1 for k in effect], axis=0)
    return Estimates(
        values=means,
        errors=np.diag(np.power(counts, -0.5)),
        sigma=outside.sigma,
        df=outside.df,
        targets=np.eye(len(means)),
        restrictions=signs[None],
        believed=np.zeros(1),
        cube_effect=effect,
        description=Description(
            subject="cell means",
            labels=runs.labels,
            belief=effect_belief(names),
            factors=runs.factors,
            effects=(names,),
            counts=counts,
            response=runs.response,
            blocks=() if runs.block is None else (runs.block,),
            observations=runs.groups,
            backend=runs.backend,
        ),
    )
