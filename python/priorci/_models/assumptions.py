"""The warnings for a user who chose a model that the data contradict."""

from __future__ import annotations

import numpy as np

from .._data.runs import Responses
from .._design.outcomes import Normal
from .._runtime import AssumptionWarning, warn
from .base import Model
from .own_variances import sandwich_for, scatter_of
from .sandwich import group_sums
from .variance_check import p_values

_FALSE_ALARM = 0.01  # The chance that equal variances are doubted.
_HARMFUL_RATIO = 1.5  # Standard deviations that differ by less do little to the coverage.
_RISING = 0.5  # With this correlation between the cells' means and spreads, logarithms may help.


def warn_of_one_variance(pooled: Model, responses: Responses) -> None:
    """Warn if one variance was asked for, and the data object strongly."""
    experiment = pooled.experiment
    outcome, layout = experiment.design.outcome, experiment.layout
    is_chosen = isinstance(outcome, Normal) and outcome.equal_var and not experiment.outside
    if not is_chosen or (sandwich := sandwich_for(pooled)) is None:
        return
    scatter = scatter_of(pooled, sandwich, responses)
    if p_values(sandwich, scatter)[0] >= _FALSE_ALARM:
        return
    columns = np.array([scatter.squares[0], responses.values * sandwich.copies, sandwich.copies])
    squares, totals, counts = group_sums(columns, layout.filled_codes, len(layout.filled))
    is_kept = counts > 1
    sds = pooled.observe(responses).sigma * np.sqrt(squares / (counts - 1).clip(1))[is_kept]
    evidence = "the observations within a unit are not equally correlated"
    cure = "leave out the choice of `equal_var` or `rule`"
    if sds.size and sds.max() > _HARMFUL_RATIO * sds.min():
        evidence = f"the cells' standard deviations run from {sds.min():.2g} to {sds.max():.2g}"
        means = (totals / counts)[is_kept]
        can_log = not experiment.design.log and responses.values.min() > 0 and np.ptp(means)
        if can_log and np.corrcoef(means, sds)[0, 1] > _RISING:
            evidence += " and rise with the mean"
            cure += ", or give `log=True`"
    elif sandwich.term is None:
        return
    warn(
        f"one variance was chosen, but {evidence}, so these intervals may not hold: {cure}",
        AssumptionWarning,
    )
