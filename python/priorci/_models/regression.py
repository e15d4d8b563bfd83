"""From a fitted model to estimates of a target and of what is believed."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks
from .._description import Description
from . import contrasts, matrices, statsmodels_fits
from .estimates import Estimates
from .noise import Noise


def estimates(model: Any, target: Any, prior: Any, value: Any, outside: Noise | None) -> Estimates:
    value = _checks.finite(value, "value")
    is_pair = isinstance(model, (tuple, list)) and len(model) == 2
    fit = matrices.fit_pair(*model) if is_pair else statsmodels_fits.read(model)
    own, names = fit.coefficients, fit.names
    theta = contrasts.weights_of(target, "target", names, own.size)
    tau = contrasts.weights_of(prior, "prior", names, own.size)
    errors = np.array([own.error_vector(theta, "target"), own.error_vector(tau, "prior")])
    noise = outside or fit.noise()
    return Estimates(
        values=np.array([own.estimate(theta), own.estimate(tau, less=value)]),
        errors=errors,
        sigma=noise.sigma,
        df=noise.df,
        targets=np.eye(2)[:1],
        restrictions=np.eye(2)[1:],
        believed=np.zeros(1),
        description=Description(
            subject="contrasts",
            labels=(contrasts.name_of(theta, names, "target"),),
            belief=f"{contrasts.name_of(tau, names, 'prior')} = {value:g}",
        ),
    )
