"""`optimize`: one rule for one problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .. import _checks
from .._optimize.finding import find_rule
from .._optimize.options import checked_method
from .._optimize.tuning import Lam, Tuning
from .._rules.diagnostics import Diagnostics
from .._rules.problem import Problem
from .._rules.rule import Rule, public_rule
from .._warn import warn


def optimize(
    problem: Problem,
    *,
    lam: Lam = None,
    max_loss: float | None = None,
    r: float | None = None,
    knots: int | Sequence[float] | None = None,
    method: str = "trust-constr",
    progress: Callable[[Diagnostics], object] | None = None,
) -> Rule:
    """The rule that minimises the paper's criterion while keeping its coverage at every γ.

    Choose every argument before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    problem : Problem
        The design, its degrees of freedom and the confidence.
    lam : float or "balanced", optional
        The weight λ on the volume where the prior information is wrong. A smaller λ gains more and
        risks more. "balanced" makes the gain in sample-size ratio at γ = 0 equal the largest loss.
        The default is 0.08 for cell means and "balanced" for a contrast.
    max_loss : float, optional
        The most that a wrong belief may cost in width: the sample-size ratio stays within
        `1 + max_loss`. The cost in power is larger: see `Rule.power_ratio`.
        With a number for `lam`, such as 0.02, it is a constraint, and the rule is *capped*. Alone,
        it chooses λ, which gains less but costs over a narrower range of γ.
    r : float, optional
        The t statistic from which the intervals are the standard ones. The default is 6 + 8/df,
        or twice that for a capped rule.
    knots : int or array_like, optional
        A number of knots, or their positions from 0 to r. The default is 7, evenly spaced. A capped
        rule has 11, and its knots are at r times the power 1.5 of an even spacing.
    method : {"trust-constr", "slsqp"}
        The SciPy method that solves each step. They give the same rule; "slsqp" is faster.
    progress : callable, optional
        Called with the `Diagnostics` of each step.

    Returns
    -------
    Rule
        Its coverage is at least `confidence - 1e-7` everywhere, and its criterion is no worse than
        the standard rule's.

    Raises
    ------
    ConvergenceError
        If no rule with the guarantee was found.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell means,
       for two-by-two factorial data, that utilize uncertain prior information", arXiv:0812.1625.

    Examples
    --------
    >>> rule = priorci.optimize(priorci.Problem.cell_means(2), lam=0.02, max_loss=0.05)
    >>> round(rule.sample_size_ratio(0), 3), round(rule.max_sample_size_ratio().value, 3)
    (0.814, 1.05)
    """
    tuning = Tuning.checked(lam, max_loss).for_one_rule(
        _checks.instance(problem, Problem, "problem")
    )
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function, not {_checks.brief(progress)}")
    rule, warning = find_rule(
        problem, tuning, method=checked_method(method), r=r, knots=knots, progress=progress
    )
    if warning:
        warn(warning)
    return public_rule(rule)
