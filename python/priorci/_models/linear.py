"""From a linear model to estimates of a target and of what is believed."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks, _interruptible
from .._description import Description
from . import contrasts, noise
from .estimates import Estimates
from .fits import linear_model
from .least_squares import LeastSquares
from .noise import Noise


def estimates(model: Any, target: Any, prior: Any, value: Any, outside: Noise | None) -> Estimates:
    value = _checks.finite(value, "value")
    design, y, names = linear_model(model)
    steps = design.size * (min(design.shape) + 100)
    fit = _interruptible.call(lambda: LeastSquares(design, y), is_long=steps > 1e7)
    theta = contrasts.weights_of(target, "target", names, design.shape[1])
    tau = contrasts.weights_of(prior, "prior", names, design.shape[1])
    errors = np.array([fit.error_vector(theta, "target"), fit.error_vector(tau, "prior")])
    if outside is None:
        if fit.df == 0:
            raise ValueError(
                "the model has no residual degrees of freedom, so sigma cannot be estimated: "
                + noise.OUTSIDE_SIGMA
            )
        size = float(np.abs(y).max())
        outside = noise.from_residuals(fit.residuals, fit.df, size, "the model fits exactly")
    return Estimates(
        values=np.array([fit.estimate(theta), fit.estimate(tau, less=value)]),
        errors=errors,
        sigma=outside.sigma,
        df=outside.df,
        targets=np.eye(2)[:1],
        restrictions=np.eye(2)[1:],
        believed=np.zeros(1),
        description=Description(
            subject="contrasts",
            labels=(contrasts.name_of(theta, names, "target"),),
            belief=f"{contrasts.name_of(tau, names, 'prior')} = {value:g}",
        ),
    )
