"""The part of `Plan` that makes one, and says what it is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from .._optimize.tuning import Lam
from .._plan.settled import Settled
from .._question.question import Simultaneous
from .._rules.rule import Rule, public_rule
from .._text.column_names import Names
from . import estimates
from .experiments import Request, checked_tuning

_Plan = TypeVar("_Plan", bound="Making")


class Making:
    __slots__ = ("_checksum", "_settled")
    _checksum: str | None  # of its file, once it is saved
    _settled: Settled

    @classmethod
    def _of(cls: type[_Plan], settled: Settled, checksum: str | None = None) -> _Plan:
        plan = cls.__new__(cls)
        plan._settled, plan._checksum = settled, checksum
        return plan

    @classmethod
    def cell_means(
        cls: type[_Plan],
        layout: Any,
        factors: Sequence[str],
        *,
        rule: Rule | None = None,
        confidence: float = 0.95,
        simultaneous: bool = True,
        sigma: float | None = None,
        df: float | None = None,
        prior: Names | None = None,
        block: Names | None = None,
        covariates: Names | None = None,
        lam: Lam = None,
        max_loss: float | None = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        average: Names | None = None,
        incomplete: bool = False,
        unit: Names | None = None,
        log: bool = False,
        sheet: str | int | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> _Plan:
        """A plan for a factorial experiment's means: `priorci.cell_means` with no response.

        Parameters
        ----------
        layout : path, file, mapping or data frame
            A row for each run, from `priorci.layout` or in any table that `cell_means` reads. It
            needs no response. A covariate that it lacks is planned as balanced, and costs its df.
        factors : list of str
            Two or more columns.
        confidence, simultaneous : float, bool
            The confidence, and what it is for, as in `priorci.cell_means`.
        sigma, df : float, optional
            An estimate of σ from outside the data, which the analysis will use, and its df.
        prior : str or list, optional
            The effects believed to be zero. By default the highest interaction.
        block, covariates, unit : str or list of str, optional
            The columns of blocks, of covariates, and of what makes several rows one run.
        lam, max_loss : float, optional
            The tuning. `max_loss` caps the cost in width; lower it if power matters.
        levels : mapping, optional
            From a column to its levels, in order. Those of `priorci.layout` are already declared.
        average : str or list of str, optional
            Factors to average over.
        incomplete, log : bool
            Whether cells may be empty, and whether the response's logarithm is analysed.
        sheet, decimal, encoding : optional
            Settle what a file leaves ambiguous.
        rule : Rule, optional
            For the cube only: a rule made beforehand for this design.

        Returns
        -------
        Plan

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.cell_means(runs, ["feed", "breed"])
        >>> plan.labels[:2], plan.df
        ((('plain', 1), ('rich', 1)), 18.0)
        """
        return cls._of(Request.from_arguments(locals()).plan())

    @classmethod
    def compare(
        cls: type[_Plan],
        layout: Any,
        factors: Sequence[str],
        *,
        of: Names,
        versus: Any = None,
        contrasts: Mapping[str, Any] | None = None,
        confidence: float = 0.95,
        simultaneous: Simultaneous = True,
        sigma: float | None = None,
        df: float | None = None,
        prior: Names | None = None,
        block: Names | None = None,
        covariates: Names | None = None,
        lam: Lam = None,
        max_loss: float | None = None,
        levels: Mapping[str, Sequence[Any]] | None = None,
        average: Names | None = None,
        incomplete: bool = False,
        unit: Names | None = None,
        log: bool = False,
        sheet: str | int | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> _Plan:
        """A plan for comparisons in a factorial experiment: `priorci.compare` with no response.

        Parameters
        ----------
        layout : path, file, mapping or data frame
            A row for each run, from `priorci.layout` or in any table that `compare` reads. It
            needs no response. A covariate that it lacks is planned as balanced, and costs its df.
        factors : list of str
            Two or more columns.
        confidence, simultaneous : float, bool or "within"
            The confidence, and what it is for, as in `priorci.compare`.
        sigma, df : float, optional
            An estimate of σ from outside the data, which the analysis will use, and its df.
        prior : str or list, optional
            The effects believed to be zero. By default the highest interaction.
        block, covariates, unit : str or list of str, optional
            The columns of blocks, of covariates, and of what makes several rows one run.
        lam, max_loss : float, optional
            The tuning. `max_loss` caps the cost in width; lower it if power matters.
        levels : mapping, optional
            From a column to its levels, in order. Those of `priorci.layout` are already declared.
        average : str or list of str, optional
            Factors to average over.
        incomplete, log : bool
            Whether cells may be empty, and whether the response's logarithm is analysed.
        sheet, decimal, encoding : optional
            Settle what a file leaves ambiguous.
        of : str or list of str
            The factor whose levels are compared, or several whose combinations are.
        versus : level, optional
            The control. By default all pairs are compared.
        contrasts : mapping, optional
            In place of pairs: from each contrast's name to its weights.

        Returns
        -------
        Plan

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.labels
        (('rich', 'plain', 1), ('rich', 'plain', 2), ('rich', 'plain', 3))
        """
        return cls._of(Request.from_arguments(locals()).plan())

    @classmethod
    def from_estimates(
        cls: type[_Plan],
        *,
        covariance: Any = None,
        se: Any = None,
        names: Sequence[Any] | None = None,
        target: Any,
        prior: Any,
        value: ArrayLike = 0,
        df: float = math.inf,
        confidence: float = 0.95,
        simultaneous: bool = False,
        lam: float | None = None,
        max_loss: float | None = None,
    ) -> _Plan:
        """A plan for contrasts of normal estimates: `priorci.from_estimates` with no estimates.

        Parameters
        ----------
        covariance, se : array_like, optional
            The estimates' covariance, or their standard errors if they are independent, over σ.
            With one of them the rules are fixed. With neither, the plan serves any covariance from
            a table over ρ, and each experiment brings its own.
        names : list, optional
            The coefficients, in order. By default they are the labels of `covariance` or `se`.
        target, prior : str, mapping, list or array_like
            Each is a contrast, or a list or matrix of them.
        value : float or array_like
            What `prior` is believed to equal.
        df : float
            The degrees of freedom of the standard errors.
        confidence, simultaneous : float, bool
            The confidence, and whether it is for all the targets, which needs one covariance.
        lam, max_loss : float, optional
            The tuning. `max_loss` caps the cost in width; lower it if power matters.

        Returns
        -------
        Plan

        Examples
        --------
        >>> plan = priorci.Plan.from_estimates(target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
        >>> plan.apply([10, 12, 11, 13], se=[0.5, 0.5, 0.4, 0.4]).low.round(2)
        array([0.79])
        """
        asked = dict(locals())
        design = estimates.planned_design(covariance, se, names, df, [target, prior])
        return cls._of(estimates.plan_for(design, checked_tuning(lam, max_loss), asked))

    @property
    def labels(self) -> tuple[Any, ...]:
        """Of the intervals, as `Intervals.labels`."""
        return self._settled.question.description.labels

    @property
    def names(self) -> tuple[Any, ...]:
        """The coefficients that `apply` takes: for an experiment, the cells that have runs."""
        question = self._settled.question
        return question.names or tuple(range(question.targets.shape[1]))

    @property
    def rules(self) -> tuple[Rule, ...] | None:
        """The rule of each interval, or None if each experiment's covariance chooses its own."""
        return tuple(map(public_rule, self._settled.rules.each)) or None

    @property
    def confidence(self) -> float:
        """The probability of covering."""
        return self._settled.question.confidence

    @property
    def df(self) -> float:
        """The degrees of freedom of the estimate of σ; `math.inf` if σ is known."""
        return self._settled.question.df

    @property
    def simultaneous(self) -> Simultaneous:
        """Whether the confidence is for all the intervals or for each; "within" for each family."""
        return self._settled.rules.simultaneous

    @property
    def standard(self: _Plan) -> _Plan:
        """The plan of the standard intervals for the same question."""
        return self._of(self._settled.standard())
