"""From a fitted model to estimates of a target and of what is believed."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._description import Description
from . import contrasts, matrices, statsmodels_fits
from .estimates import Estimates
from .noise import Noise


def estimates(model: Any, target: Any, prior: Any, value: Any, outside: Noise | None) -> Estimates:
    """The values are the target, and each restriction less its believed value."""
    is_pair = isinstance(model, (tuple, list)) and len(model) == 2
    fit = matrices.fit_pair(*model) if is_pair else statsmodels_fits.read(model)
    if outside and fit.approximation:
        raise ValueError(
            "sigma and df apply only to least squares with classical errors: this fit has its own "
            "standard errors"
        )
    theta, tau = fit.naming.read(target, "target"), fit.naming.read(prior, "prior")
    if len(theta.weights) > 1:
        raise ValueError(
            f"target must be one contrast, but this is {len(theta.weights)}: for several, give "
            "the fit's coefficients and covariance to from_estimates"
        )
    believed, belief = contrasts.believed(tau, value)
    own = fit.coefficients
    errors = [own.error_vector(theta.weights[0], "target")]
    errors += [own.error_vector(row, "prior") for row in tau.weights]
    values = [own.estimate(theta.weights[0]), *map(own.estimate, tau.weights, believed)]
    noise = outside or fit.noise()
    return Estimates(
        values=np.array(values),
        errors=np.array(errors),
        sigma=noise.sigma,
        df=noise.df,
        targets=np.eye(len(values))[:1],
        restrictions=np.eye(len(values))[1:],
        believed=np.zeros(len(believed)),
        description=Description(
            subject="contrasts", labels=theta.labels, belief=belief, approximation=fit.approximation
        ),
    )
