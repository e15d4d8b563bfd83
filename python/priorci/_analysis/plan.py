"""`Plan`: all that can be settled before the data."""

from __future__ import annotations

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core, _labels
from .._checks import Array, Names, Simultaneous
from .._design.choices import Design
from .._design.experiment import Experiment
from .._design.observed import Observed
from .._design.run_sheet import run_sheet
from .._errors.many_responses import observed_batch
from .._errors.one_variance import observed_runs, with_estimated_variances
from .._input import FileOptions
from .._optimize.tuning import Lam, Tuning
from .._question.description import Description
from .._question.estimands import Estimands, compared_factors
from .._question.of_experiment import experiment_for, experiment_question
from .._question.of_model import model_question, on_design, positions_in
from .._question.question import Question
from .._question.scaling import Copies, Repeats
from .._reading.arrays_of_responses import responses_by_run
from .._reading.estimates import FROM_SE, INDEPENDENCE, EstimateReader, planned_design
from .._reading.fits import is_fit, read_fit
from .._reading.independence import replicates_note
from .._reading.origin import Origin
from .._reading.runs import Responses, by_cell, read_layout, read_runs
from .._report.captions import captions_of
from .._report.plots import plot_plan
from .._report.summary import plan_summary
from .._rules.one_rule import OneRule
from .._rules.own_rules import OwnRules
from .._rules.rho_table import RhoTable
from .._rules.rule import Rule, checked_rule
from .._rules.rule_set import RuleSet, mean_of_w
from .._rules.scaled_rules import ScaledRules, needs_a_table
from .._rules.sizing import Replicates, replicates_needed
from .._runtime import warn
from .._spelling import fold, shown
from .._storage import files
from .._storage.formats import PLAN_FORMAT, RULE_FORMAT, Record
from .._storage.plans import (
    Coding,
    checked_positions,
    estimates_record,
    experiment_record,
    label_from_json,
    label_to_json,
    require,
    restored_estimates,
    restored_experiment,
)
from . import departures
from .intervals import Intervals
from .parameters import estimate_parameters, experiment_parameters


class Plan:
    """A design, a question, a belief and their rules: all that is fixed before the responses.

    The intervals keep their coverage only if these are chosen in advance, so make a plan first, and
    file it with the protocol. Printing it says what is asked, and what it gains and costs. It is
    immutable, and pickles. Make one with a class method.

    Attributes
    ----------
    labels, rules, confidence, df, simultaneous
        As for `Intervals`.
    names
        The coefficients that `apply` takes.
    standard
        The plan of the standard intervals.

    Examples
    --------
    >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
    >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
    >>> plan.replicates(sigma=1.5, difference=3).at_worst
    8
    """

    __slots__ = ("_estimands", "_experiment", "_origin", "_question", "_rules", "_tuning")
    _question: Question
    _tuning: Tuning
    _rules: RuleSet
    _experiment: Experiment | None  # these two ask the question again, if the runs change
    _estimands: Estimands | None
    _origin: Origin  # the planned response, and the checksum of the plan's file once it has one

    def __init__(self) -> None:
        raise TypeError("make a Plan with Plan.compare, Plan.cell_means or Plan.from_estimates")

    @classmethod
    @experiment_parameters
    def cell_means(
        cls,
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
        response: Names | None = None,
        random: Names | Mapping[str, float] | None = None,
    ) -> Plan:
        """A plan for a factorial experiment's means: `priorci.cell_means` with no response.

        Parameters
        ----------
        {shared}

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
        design = Design.checked(
            layout,
            factors,
            block=block,
            covariates=covariates,
            unit=unit,
            levels=levels,
            incomplete=incomplete,
            log=log,
            sigma=sigma,
            df=df,
            random=random,
            response=response,
        )
        tuning = Tuning.checked(lam, max_loss, checked_rule(rule))
        runs = read_layout(layout, design, FileOptions(sheet, decimal, encoding))
        estimands = Estimands.checked(
            runs, confidence=confidence, simultaneous=simultaneous, prior=prior, average=average
        )
        return cls._for_runs(experiment_for(design, runs, estimands), estimands, tuning)

    @classmethod
    @experiment_parameters
    def compare(
        cls,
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
        response: Names | None = None,
        random: Names | Mapping[str, float] | None = None,
    ) -> Plan:
        """A plan for comparisons in a factorial experiment: `priorci.compare` with no response.

        Parameters
        ----------
        {shared}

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
        design = Design.checked(
            layout,
            factors,
            block=block,
            covariates=covariates,
            unit=unit,
            levels=levels,
            incomplete=incomplete,
            log=log,
            sigma=sigma,
            df=df,
            random=random,
            response=response,
        )
        tuning = Tuning.checked(lam, max_loss)
        runs = read_layout(layout, design, FileOptions(sheet, decimal, encoding))
        estimands = Estimands.checked(
            runs,
            confidence=confidence,
            simultaneous=simultaneous,
            prior=prior,
            average=average,
            of=compared_factors(of),
            versus=versus,
            contrasts=contrasts,
        )
        return cls._for_runs(experiment_for(design, runs, estimands), estimands, tuning)

    @classmethod
    @estimate_parameters
    def from_estimates(
        cls,
        *,
        covariance: Any = None,
        se: Any = None,
        names: Sequence[Any] | None = None,
        target: Any,
        prior: Any,
        value: ArrayLike = 0,
        df: float = _checks.DEFAULT_DF,
        confidence: float = 0.95,
        simultaneous: bool = False,
        lam: float | None = None,
        max_loss: float | None = None,
        clusters: int | None = None,
    ) -> Plan:
        """A plan for contrasts of normal estimates: `priorci.from_estimates` with no estimates.

        Parameters
        ----------
        covariance, se : array_like, optional
            The estimates' covariance, or their standard errors if they are independent, over σ.
            With one of them the rules are fixed. With neither, the plan serves any covariance from
            a table over ρ, and each experiment brings its own.
        names : list, optional
            The coefficients, in order. By default they are the labels of `covariance` or `se`.
        {shared}

        Returns
        -------
        Plan

        Examples
        --------
        >>> plan = priorci.Plan.from_estimates(target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
        >>> plan.apply([10, 12, 11, 13], se=[0.5, 0.5, 0.4, 0.4]).low.round(2)
        array([0.79])
        """
        design = planned_design(covariance, se, names, df, clusters, [target, prior])
        tuning = Tuning.checked(lam, max_loss)
        question = model_question(
            design,
            target=target,
            prior=prior,
            value=value,
            confidence=confidence,
            simultaneous=simultaneous,
        )
        return cls._for(question, tuning)

    @property
    def labels(self) -> tuple[Any, ...]:
        """The intervals' labels, as `Intervals.labels`."""
        return self._about.labels

    @property
    def names(self) -> tuple[Any, ...]:
        """The coefficients that `apply` takes: for an experiment, the cells that have runs."""
        question = self._question
        return question.names or tuple(range(question.targets.shape[1]))

    @property
    def rules(self) -> tuple[Rule, ...] | None:
        """The rule of each interval, or None if each experiment's covariance chooses its own."""
        return self._rules.each or None

    @property
    def confidence(self) -> float:
        """The probability of covering."""
        return self._question.confidence

    @property
    def df(self) -> float:
        """The degrees of freedom of the estimate of σ; `math.inf` if σ is known."""
        return self._question.df

    @property
    def simultaneous(self) -> Simultaneous:
        """Whether the confidence is for all the intervals or for each; "within" for each family."""
        return self._rules.simultaneous

    @property
    def standard(self) -> Plan:
        """The plan of the standard intervals for the same question."""
        return self._of(
            self._question,
            Tuning(is_standard=True),
            self._rules.standard(),
            self._experiment,
            self._estimands,
        )

    def analyse(
        self,
        data: Any,
        response: str | Sequence[str] | None = None,
        *,
        sheet: str | int | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Intervals:
        """The planned intervals, from the data.

        The planned runs, in any order, get the stored rules. If runs were lost or added, covariates
        have arrived, or a fit has another df or covariance, rules are made for the design as it
        turned out, and the report says what differed. That is valid provided that the responses had
        no part in the change: it is not for outliers that were dropped, or runs added after a look.

        Parameters
        ----------
        data : table, array_like or statsmodels fit
            For an experiment, a table with the planned columns; or an array whose last axis has the
            layout's runs, in order or with its row labels, and whose other axes are a batch of
            responses. A row with a NaN gets NaNs. For a plan from `from_estimates`, a fit.
        response : str or list of str, optional
            For a table: the response's column, or several that hold replicates side by side. By
            default the plan's. Another is reported against the plan.
        sheet, decimal, encoding : optional
            Settle what a file leaves ambiguous.

        Returns
        -------
        Intervals

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> genes = np.random.default_rng(1).normal(size=(20_000, 24))
        >>> plan.analyse(genes).low.shape
        (20000, 3)
        """
        experiment = self._experiment
        if is_fit(data) != (experiment is None) or (is_fit(data) and response is not None):
            raise TypeError(
                "an experiment's plan analyses a table or an array of responses, and a plan from "
                "from_estimates a statsmodels fit, with no response. For bare estimates, use apply"
            )
        if experiment is None:
            return self._analyse_fit(data)
        planned = experiment.design.response
        if response is not None or _is_table(data, self._about.factors):
            if response is None and not planned:
                raise TypeError("name the response's column too, as in analyse(data, 'yield')")
            names = planned if response is None else _checks.column_names(response, "response")
            return self._analyse_table(data, names, FileOptions(sheet, decimal, encoding))
        if self._question.mixed:
            raise ValueError(needs_a_table("take an array of responses"))
        values, name = responses_by_run(experiment, data), getattr(data, "name", None)
        names = (
            [f"a batch of {values[..., 0].size:,}"]
            if values.ndim > 1
            else [str(name)]
            if name
            else planned
        )
        origin = self._origin_for(names, [])
        origin = origin.with_index(_labels.rows_of(data))
        if values.ndim == 1 and np.isfinite(values).all():
            responses = Responses(", ".join(names) if planned else None, np.array(values), None)
            return self._analyse_runs(responses, origin)
        if values.ndim == 1:
            warn(
                "a response is not finite, so the intervals are NaN. For a lost run, give a table "
                "and name its response"
            )
        return self._intervals(observed_batch(experiment, np.ascontiguousarray(values)), origin)

    @estimate_parameters
    def apply(
        self,
        estimates: Any,
        sigma: ArrayLike = 1,
        *,
        se: Any = None,
        covariance: Any = None,
        id: str | None = None,
    ) -> Intervals:
        """The planned intervals, from the coefficients of one experiment or of a batch.

        Parameters
        ----------
        estimates : array_like, series, mapping or data frame
            The last axis holds the coefficients, in the order of `names` or labelled by them. For
            an experiment they are the adjusted cell means, of the logarithms with `log`.
        sigma : array_like
            The estimated standard deviation of one run, which multiplies the plan's errors. It
            must have the plan's df, and broadcasts against the batch.
        se, covariance : array_like, optional
            One or the other, for a plan that has none.
        {shared}

        Returns
        -------
        Intervals
            A row with a NaN, or with an impossible covariance, gets NaNs.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.apply([10, 12, 11, 13.5, 9, 11], sigma=0.8).low.round(1)
        array([0.6, 1.1, 0.6])
        """
        question, outside = self._question, self._experiment and self._experiment.outside
        origin = self._origin
        if question.mixed:
            raise ValueError(needs_a_table("be applied to estimates"))
        by_row, size = question.root is None, question.targets.shape[1]
        if not by_row and (se is not None or covariance is not None):
            raise ValueError(
                "this plan has its own covariance, and its rules serve no other: leave se and "
                "covariance out, or make the plan with neither"
            )
        if outside and isinstance(sigma, (int, float)) and sigma != outside.sigma:
            warn(
                f"the plan takes sigma as {outside.sigma:g}, but {sigma:g} was used: give "
                f"sigma={outside.sigma:g}"
            )
            origin = origin._replace(
                departures=departures.sentences([f"sigma is {sigma:g}, not {outside.sigma:g}"])
            )
        is_plain = type(estimates) is np.ndarray and estimates.shape[-1:] == (size,)
        if is_plain and type(sigma) is float and not by_row and id is None:  # no labels to align
            return self._intervals(Observed(_checks.floats(estimates, "estimates"), sigma), origin)
        reader = EstimateReader(question.names, size)
        values = reader.estimates(estimates, id, is_column=size > 1)
        if by_row:
            reader.errors(covariance, se)
        return self._applied(reader, reader.observed(values, sigma, by_row), origin)

    def power(
        self, difference: ArrayLike, *, sigma: ArrayLike | None = None, gamma: ArrayLike = 0
    ) -> Array:
        """The chance that each interval excludes 0.

        Each argument is a number or an array. An array whose last axis has one value for each
        interval gives each its own; any other array gets a last axis for them. The power allows
        for the chance imbalance of covariates that are still to come.

        Parameters
        ----------
        difference : array_like
            The true value of what the interval is for. With `log`, it is the log of a ratio.
        sigma : array_like, optional
            The true standard deviation of one run. By default the plan's, or else 1.
        gamma : array_like
            How wrong the belief is: the true value less what the belief would make it, in standard
            errors of that difference. A printed plan gives each interval's unit of γ. Where one
            rule doubts one contrast, γ has that contrast's sign, and so a unit may be negative.

        Returns
        -------
        ndarray
            With the intervals on the last axis.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.power(2.5).round(2), plan.standard.power(2.5).round(2)
        (array([0.86, 0.86, 0.86]), array([0.81, 0.81, 0.81]))
        """
        errors, arguments = self._question.reduction.standard_errors, []
        if self._experiment:
            errors = errors * math.sqrt(self._experiment.imbalance)
            if math.isinf(self._experiment.imbalance):
                raise ValueError(
                    "the covariates leave under 2 df, so their imbalance has no finite mean, and "
                    "the power is unknown: add runs, or leave a covariate out"
                )
        given = {"difference": difference, "sigma": self._expected(sigma, 1), "gamma": gamma}
        is_labelled = any(np.shape(values)[-1:] == errors.shape for values in given.values())
        for values in _labels.aligned(given, self.labels if is_labelled else None):
            is_by_interval = values.shape[-1:] in (errors.shape, (1,))
            arguments.append(values if is_by_interval else values[..., None])
        if not ((arguments[1] > 0) & np.isfinite(arguments[1])).all():
            raise ValueError(f"sigma must be positive and finite, not {_checks.brief(sigma)}")
        try:
            effect, scale, wrong, errors = np.broadcast_arrays(*arguments, errors)
        except ValueError:
            raise ValueError("the shapes of difference, sigma and gamma do not broadcast") from None
        effects, intervals = effect / scale / errors, range(len(self.labels))
        return np.stack(
            [self._rules.power(k, effects[..., k], wrong[..., k]) for k in intervals], -1
        )

    def replicates(
        self,
        *,
        sigma: float | None = None,
        difference: float | None = None,
        power: float = 0.8,
        half_width: float | None = None,
    ) -> Replicates:
        """The fewest runs in every cell that give each interval a power, or an expected half-width.

        Any blocks and random units must be copies of one replicate, which is then repeated. Each
        size has its own df and rules, and allows for the chance imbalance of any covariates.

        A plan from estimates takes its covariance as that of one replicate, such as one patient in
        every arm. It divides that by the number of replicates, and keeps the df.

        Parameters
        ----------
        sigma : float, optional
            The standard deviation of one run that you expect. By default the plan's, if it has one,
            and 1 for a plan from estimates.
        difference : float, optional
            The size, of either sign, that is to be detected. With `log`, it is the log of a ratio.
        power : float
            The chance of detecting it.
        half_width : float, optional
            In place of `difference`: the most that an interval's expected half-width may be.

        Returns
        -------
        Replicates
            For the standard intervals, if the belief is right, and at worst.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> print(plan.replicates(sigma=1.5, difference=3))
        Runs in every cell: 6 for the standard intervals, 6 if the belief is right, and 8 at worst.
        The belief saves no whole replicate here.
        """
        if self._question.root is None:
            raise ValueError(
                "this plan has no covariance for replicates to divide: make it with the covariance "
                "or the se that you expect of one replicate"
            )
        if (difference is None) == (half_width is None):
            raise ValueError(
                "give the difference to detect, or the half_width to reach, but not both"
            )
        sigma = _checks.positive(self._expected(sigma, None if self._experiment else 1), "sigma")
        if half_width is not None:
            size, wanted = _checks.positive(half_width, "half_width"), None
        else:
            size = _checks.positive(
                abs(_checks.real(difference, "difference")), "the size of difference"
            )
            _checks.powers(np.array([wanted := _checks.real(power, "power")]), self.confidence)
        question, experiment = self._question, self._experiment
        design = Copies(experiment, question) if experiment else Repeats(question)
        return replicates_needed(type(self._rules), design, self._tuning, size / sigma, wanted)

    def run_sheet(self, seed: int | None = None) -> dict[str, list[Any]]:
        """The planned runs as columns, with an empty one for a response that the plan names.

        Parameters
        ----------
        seed : int, optional
            Puts the rows in a random order, numbered from 1 in a column "run". The rows of each
            block and of each nested unit stay together. Complete blocks keep their own order, and
            other blocks and units are shuffled. A seed gives the same sheet on every machine.

        Returns
        -------
        dict
            A list for each column.

        Examples
        --------
        >>> runs = priorci.layout({"feed": 2, "breed": 2}, replicates=2, block="pen")
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed", block="pen")
        >>> sheet = plan.run_sheet(seed=7)
        >>> list(sheet), sheet["pen"]
        (['run', 'feed', 'breed', 'pen'], [1, 1, 1, 1, 2, 2, 2, 2])
        """
        if self._experiment is None:
            raise ValueError("a run sheet is for an experiment's plan, and this one has no runs")
        return run_sheet(self._experiment, seed)

    def plot(self, ax: Any = None) -> Any:
        """Draw the width and the power against how wrong the belief is.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return plot_plan(self, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON with a checksum, which reports by this plan then quote.

        The file holds the choices, the design and the rules, and every later version will open it.
        For a plan with no covariance, the whole table over ρ is built first.

        Parameters
        ----------
        path : str or path
            A file to write or replace. A failure leaves an old file whole.
        """
        content, checksum = self._saved()
        files.write({path: content})
        self._origin = self._origin._replace(checksum=checksum)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Plan:
        """Read a saved plan. Nothing is optimised, so it gives the same numbers on any machine.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Plan

        Raises
        ------
        ValueError
            If the file is damaged, edited, from a later version, or not a plan.
        """
        return files.load(
            path, "plan", lambda record: cls.__new__(cls)._restore(record, label_from_json)
        )

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write all that applying the plan needs, for `priorci_plan_load` in C, C++ or Cython.

        Parameters
        ----------
        path : str or path
            A file to write or replace. It is binary, and the same on every platform.
        """
        files.write({path: self._exported()})

    # Making a plan. Nothing here is given a response.

    @classmethod
    def _of(
        cls,
        question: Question,
        tuning: Tuning,
        rules: RuleSet,
        experiment: Experiment | None = None,
        estimands: Estimands | None = None,
    ) -> Plan:
        plan = cls.__new__(cls)
        plan._question, plan._tuning, plan._rules = question, tuning, rules
        plan._experiment, plan._estimands = experiment, estimands
        plan._origin = _origin_of(question, experiment)
        return plan

    @classmethod
    def _for(cls, question: Question, tuning: Tuning) -> Plan:
        return cls._of(question, tuning, _kind_for(question).choose(question, tuning))

    @classmethod
    def _for_runs(cls, experiment: Experiment, estimands: Estimands, tuning: Tuning) -> Plan:
        if tuning.rule and experiment.layout.random:
            raise ValueError("with random terms each estimate gets its own rule, so leave rule out")
        question = experiment_question(experiment, estimands)
        rules = _kind_for(question).choose(question, tuning)
        return cls._of(question, tuning, rules, experiment, estimands)

    def _as_it_turned_out(self, question: Question, experiment: Experiment | None = None) -> Plan:
        """The plan for the design that was really run. Its rules stay if they are right for it."""
        if question.needs_the_rules_of(self._question):
            tuning, rules = self._tuning, self._rules.for_question(question)
        else:
            tuning = self._tuning.for_any_design()
            if not question.one_rule and tuning.lam == "balanced":  # a cube's blocks are incomplete
                tuning = Tuning()
            rules, cap = _kind_for(question).choose(question, tuning), self._rules.max_loss
            if cap and rules.max_loss is None and rules.width_price().worst > 1 + cap:
                tuning = Tuning(self._rules.lam, cap)  # it became a cube, which is capped only so
                rules = _kind_for(question).choose(question, tuning)
        return self._of(question, tuning, rules, experiment, self._estimands)

    def _expected(self, sigma: Any, default: Any) -> Any:
        """The true σ for a power or a size."""
        if not (outside := self._experiment and self._experiment.outside):
            return default if sigma is None else sigma
        if sigma is not None and (_checks.floats(sigma, "sigma") != outside.sigma).any():
            warn(
                f"the plan takes sigma as {outside.sigma:g}. This result is for a plan that takes "
                "it as the sigma that you gave: leave sigma out for this plan's own"
            )
        return outside.sigma if sigma is None else sigma

    # Applying it.

    def _intervals(self, observed: Observed, origin: Origin | None = None) -> Intervals:
        question, origin = self._question, origin or self._origin
        if question.unused.size:
            observed = observed.ignoring(question.unused)
        if observed.values.ndim == 1 and isinstance(observed.sigma, float):
            f_statistic = self._rules.f_statistic(question, observed.values, observed.sigma)
            origin = origin._replace(f_statistic=f_statistic)
        arrays = self._rules.apply(question, *observed)
        return Intervals._of(arrays, self._rules, self._about, origin, self._is_ratio, self)

    def _applied(
        self, reader: EstimateReader, observed: Observed, origin: Origin | None = None
    ) -> Intervals:
        reader.warn_of_identities(observed.values, self._question)
        origin = reader.origin(origin or self._origin, observed.values)
        return self._intervals(observed.with_possible_sigma(), origin)

    def _analyse_runs(self, responses: Responses, origin: Origin | None = None) -> Intervals:
        assert self._experiment is not None
        is_by_cell = self._about.counts is not None and self.labels == self._question.names
        origin = origin or self._origin._replace(is_by_plan=False)
        origin = origin._replace(
            response=responses.name,
            notes=(*origin.notes, *responses.notes),
            observations=by_cell(self._experiment.layout, responses.values) if is_by_cell else None,
            backend=responses.backend,
        )
        return self._intervals(observed_runs(self._experiment, responses.values), origin)

    def _analyse_table(self, data: Any, response: Any, options: FileOptions) -> Intervals:
        assert self._experiment is not None and self._estimands is not None
        design = self._experiment.design
        layout, responses = read_runs(data, response, design, options)
        if not design.allows_empty_cells and not layout.counts.all():
            raise ValueError(
                f"the cell {layout.cell_name(int(layout.counts.argmin()))} is empty, and the plan "
                "does not allow that. If the responses had no part in the loss, make the plan "
                "again with incomplete=True (--incomplete), and report the change"
            )
        experiment = experiment_for(design, layout, self._estimands)
        experiment = with_estimated_variances(experiment, responses.values)
        final = self._as_it_turned_out(experiment_question(experiment, self._estimands), experiment)
        origin = self._origin_for(response, departures.of_runs(self, final))
        origin = origin._replace(notes=departures.arrivals(self._experiment))
        return self._own(final._analyse_runs(responses, origin), origin)

    def _origin_for(self, response: Sequence[str], changes: list[str]) -> Origin:
        """Only the planned response's result may quote the checksum."""
        origin, planned = self._origin, self._experiment.design.response if self._experiment else ()
        if planned and set(map(fold, response)) != set(map(fold, planned)):
            changes = [f"the response is {', '.join(response)}, not {origin.response}", *changes]
            origin = Origin(is_by_plan=True)
        return origin._replace(departures=departures.sentences(changes), notes=())

    def _analyse_fit(self, fit: Any) -> Intervals:
        """The fit's own df and covariance govern."""
        (design, observed), planned = read_fit(fit), self._question
        positions = positions_in(design, planned)

        def widened(weights: Array) -> Array:
            on_fit = np.zeros((len(weights), design.coefficients.size))
            on_fit[:, positions] = weights
            return on_fit

        question = on_design(
            dataclasses.replace(
                planned,
                targets=widened(planned.targets),
                restrictions=widened(planned.restrictions),
            ),
            design,
        )
        if planned.root is not None or design.root_of is None:
            final = self._as_it_turned_out(question)
        else:  # the fit is one row, which brings its own covariance
            used = np.asarray(np.vstack([planned.targets, planned.restrictions]).any(axis=0))
            root = used[:, None] * design.root_of(widened(np.diag(used * 1.0)))
            observed = Observed(observed.values[positions], observed.sigma, root @ root.T, True)
            question = dataclasses.replace(planned, df=design.df, description=question.description)
            if math.isclose(design.df, planned.df):
                final = self._of(question, self._tuning, self._rules)
            else:
                final = self._for(question, self._tuning)
        changes, notes = departures.of_fit(self, final, design.coefficients.size - len(positions))
        origin = self._origin._replace(departures=changes, notes=notes)
        return self._own(final._intervals(observed, origin), origin)

    def _own(self, result: Intervals, origin: Origin) -> Intervals:
        """A study that kept to this plan has this plan as its own."""
        if not (origin.departures or origin.notes):
            result._plan = self
        return result

    # What reports and files read.

    @property
    def _about(self) -> Description:
        return self._question.description

    @property
    def _is_ratio(self) -> bool:
        return self._experiment is not None and self._experiment.design.log

    def _columns(self) -> dict[str, list[float]]:
        """What each interval can expect, over σ, unless each experiment brings its own errors."""
        if self._question.root is None:
            return {}
        reduction, rules = self._question.reduction, self._rules
        errors = reduction.standard_errors
        mixed = self._question.mixed
        signs = np.where(rules.rule.problem.loadings < 0, -1, 1) if rules.rule else 1
        return {
            "se": errors.tolist(),
            "rho": reduction.rho.tolist(),
            "half_width": (errors * rules.expected_half_widths()).tolist(),
            "standard_half_width": (errors * rules.critical_values * mean_of_w(rules.dfs)).tolist(),
            "gamma_unit": (
                errors * signs * (mixed.estimated_rho if mixed else reduction.rho)
            ).tolist(),
        }

    def _saved(self) -> tuple[bytes, str]:
        """The content of its file, and the checksum."""
        self._rules.complete()
        return files.encoded(self._record(label_to_json))

    def _exported(self) -> bytes:
        names = (name if isinstance(name, tuple) else (name,) for name in self.names)
        labels = captions_of(self).rows if self._experiment else [[label] for label in self.labels]
        rows = [*(list(map(shown, name)) for name in names), *labels]
        return self._rules.export(self._question, self._is_ratio, list(map(" / ".join, rows)))

    def __str__(self) -> str:
        return plan_summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return plan_summary(self).html()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.labels, self.df, self.confidence))

    def _key(self) -> dict[str, Any]:
        """The record, less any table, and less the labels that only a run sheet shows."""
        record = self._record(label_to_json)
        record.get("experiment", {}).pop("groupings", None)
        return record | {"rules": record["rules"] | {"table": None}}

    def __getstate__(self) -> Record:
        return self._record(lambda label: label) | {"checksum": self._origin.checksum}

    def __setstate__(self, state: Record) -> None:
        self._restore(state, lambda label: label)

    def _record(self, encode: Coding) -> Record:
        tuning = self._tuning
        record: Record = {"kind": "plan", "format": PLAN_FORMAT, "version": _core.VERSION}
        record["choices"] = {
            "confidence": self.confidence,
            "simultaneous": self._question.simultaneous,
            "lam": tuning.lam,
            "max_loss": tuning.max_loss,
            "has_own_rule": tuning.rule is not None,
            "is_standard": tuning.is_standard,
        }
        if self._experiment and self._estimands:
            record["experiment"] = experiment_record(self._experiment, self._estimands, encode)
        else:
            record["estimates"] = estimates_record(self._question, encode)
        return record | {"rules": self._rules.record()}

    def _restore(self, record: Record, decode: Coding) -> Plan:
        """The stored rules are used as they are, and never optimised again."""
        if record["format"] > PLAN_FORMAT:
            raise ValueError(f"this plan has format {record['format']}: upgrade priorci to read it")
        choices, stored = record["choices"], record["rules"]
        confidence = _checks.confidence(choices["confidence"])
        simultaneous = _checks.simultaneous(choices["simultaneous"], "experiment" in record)
        self._experiment = self._estimands = None
        if "experiment" in record:
            design, layout, self._estimands = restored_experiment(
                record["experiment"], confidence, simultaneous, decode
            )
            self._experiment = experiment_for(design, layout, self._estimands)
            question = experiment_question(self._experiment, self._estimands)
        else:
            question = restored_estimates(record["estimates"], confidence, simultaneous, decode)
        distinct = [Rule.__new__(Rule) for _ in stored["distinct"]]
        for rule, state in zip(distinct, stored["distinct"], strict=True):
            rule.__setstate__({"format": RULE_FORMAT, **state})
        each = tuple(distinct[k] for k in checked_positions(stored["of_interval"], len(distinct)))
        tuning = Tuning.checked(
            choices["lam"], choices["max_loss"], each[0] if choices["has_own_rule"] else None
        )
        self._question = question
        self._tuning = dataclasses.replace(tuning, is_standard=bool(choices["is_standard"]))
        critical_values = [
            _checks.positive(d, "a critical value") for d in stored["critical_values"]
        ]
        require(len(critical_values) == len(question.targets), "it lacks a critical value")
        self._rules = _kind_for(question).restored(
            question, self._tuning, each, stored | {"critical_values": critical_values}
        )
        self._origin = _origin_of(question, self._experiment, record["checksum"])
        return self


def _origin_of(
    question: Question, experiment: Experiment | None, checksum: str | None = None
) -> Origin:
    response = ", ".join(experiment.design.response) if experiment else None
    notes: tuple[str, ...] = (
        (INDEPENDENCE,) if question.description.approximation == FROM_SE else ()
    )
    if experiment and len(experiment.design.response) > 1:
        notes = (replicates_note(experiment.design.response),)
    return Origin(response=response or None, checksum=checksum, notes=notes, is_by_plan=True)


def _kind_for(question: Question) -> type[RuleSet]:
    if question.root is None:
        return RhoTable
    if question.mixed:
        return ScaledRules
    return OneRule if question.one_rule else OwnRules


def _is_table(data: Any, factors: Sequence[str]) -> bool:
    columns = _labels.columns_named_in(data, ())
    is_file = isinstance(data, (str, os.PathLike)) or callable(getattr(data, "read", None))
    return is_file or isinstance(data, Mapping) or any(name in list(columns) for name in factors)
