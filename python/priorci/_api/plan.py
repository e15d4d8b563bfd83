"""`Plan`: all that can be settled before the data."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _labels
from .._checks import Array, Names, Simultaneous
from .._data.origin import Origin
from .._design.keywords import Keywords
from .._design.outcomes import Outcome
from .._files import FileOptions
from .._models.estimates import FROM_SE, INDEPENDENCE, EstimateReader, planned_basis
from .._models.experiment import Experiment
from .._models.fits import is_fit
from .._models.observed import Observed
from .._models.of_model import model_question
from .._models.question import Question
from .._models.scaling import Repeats
from .._phrases import joined
from .._report.description import Description
from .._report.tables import PlanTable
from .._rules.choosing import choose_rules, retuned
from .._rules.rule import Rule, checked_rule
from .._rules.rule_set import RuleSet
from .._rules.sizing import Replicates, replicates_needed
from .._rules.tuning import Lam, Tuning
from .._runtime import noting_warnings, remembered, warn
from .._spelling import shown
from .._storage.formats import Record
from .._storage.plans import label_from_json, label_to_json
from . import departures
from .intervals import Intervals
from .parameters import estimate_parameters, experiment_parameters
from .plan_figures import checked_goal, expected_figures, power_of

if TYPE_CHECKING:
    from .._models.base import Model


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

    __slots__ = ("_cache", "_model", "_origin", "_question", "_rules", "_tuning")
    _question: Question
    _tuning: Tuning
    _rules: RuleSet
    _model: Model | None  # An experiment's, with its runs. A plan from estimates has none.
    _origin: Origin  # It has the planned response, and the checksum once the plan is saved.

    def __init__(self) -> None:
        raise TypeError("make a Plan with Plan.compare, Plan.cell_means or Plan.from_estimates")

    @classmethod
    @noting_warnings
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
        outcome: Outcome | str | None = None,
        pool: Names | int | None = None,
        missing: Sequence[Any] | None = None,
        hidden_rows: str | None = None,
    ) -> Plan:
        """Return a plan for a factorial experiment's means: `priorci.cell_means` with no response.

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
        from .requests import Request

        keywords = Keywords(
            response=response,
            factors=factors,
            confidence=confidence,
            simultaneous=simultaneous,
            sigma=sigma,
            df=df,
            prior=prior,
            block=block,
            random=random,
            covariates=covariates,
            levels=levels,
            average=average,
            pool=pool,
            incomplete=incomplete,
            unit=unit,
            log=log,
            outcome=outcome,
            is_plan=True,
        )
        reading = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
        tuning = Tuning.checked(lam, max_loss, checked_rule(rule))
        request = Request(layout, keywords, tuning, reading)
        return cls._for_experiment(request.planned_model(), request.tuning)

    @classmethod
    @noting_warnings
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
        outcome: Outcome | str | None = None,
        pool: Names | int | None = None,
        missing: Sequence[Any] | None = None,
        hidden_rows: str | None = None,
    ) -> Plan:
        """Return a plan for comparisons: `priorci.compare` with no response.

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
        from .requests import Request

        keywords = Keywords(
            response=response,
            factors=factors,
            of=of,
            versus=versus,
            contrasts=contrasts,
            confidence=confidence,
            simultaneous=simultaneous,
            sigma=sigma,
            df=df,
            prior=prior,
            block=block,
            random=random,
            covariates=covariates,
            levels=levels,
            average=average,
            pool=pool,
            incomplete=incomplete,
            unit=unit,
            log=log,
            outcome=outcome,
            is_comparison=True,
            is_plan=True,
        )
        reading = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
        tuning = Tuning.checked(lam, max_loss)
        request = Request(layout, keywords, tuning, reading)
        return cls._for_experiment(request.planned_model(), request.tuning)

    @classmethod
    @noting_warnings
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
        df: float | None = None,
        confidence: float = 0.95,
        simultaneous: bool = False,
        lam: float | None = None,
        max_loss: float | None = None,
        clusters: int | None = None,
    ) -> Plan:
        """Return a plan for contrasts: `priorci.from_estimates` with no estimates.

        Parameters
        ----------
        covariance, se : array_like, optional
            The estimates' covariance, or their standard errors if they are independent, over σ.
            With one of them the rules are fixed. With neither, the plan serves any covariance, and
            each experiment brings its own.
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
        array([0.77])
        """
        design = planned_basis(covariance, se, names, df, clusters, [target, prior])
        tuning = Tuning.checked(lam, max_loss)
        question = model_question(
            design,
            target=target,
            prior=prior,
            value=value,
            confidence=confidence,
            simultaneous=simultaneous,
        )
        return cls._for_model(question, tuning)

    @property
    def labels(self) -> tuple[Any, ...]:
        """The intervals' labels, as `Intervals.labels`."""
        return self._about.labels

    @property
    def names(self) -> tuple[Any, ...]:
        """The coefficients that `apply` takes: the cells that have runs, or with `pool` all."""
        question = self._question
        return question.names or tuple(range(question.targets.shape[1]))

    @property
    def rules(self) -> tuple[Rule, ...] | None:
        """The rule of each interval, or None if each experiment's covariance chooses its own."""
        return self._rules.rules or None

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
        tuning = Tuning(is_standard=True)
        return self._of(self._question, tuning, self._rules.standard(), self._model)

    @noting_warnings
    def analyse(
        self,
        data: Any,
        response: str | Sequence[str] | None = None,
        *,
        sheet: str | int | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        missing: Sequence[Any] | None = None,
        hidden_rows: str | None = None,
    ) -> Intervals:
        """Return the planned intervals, from the data.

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
        sheet, decimal, encoding, missing, hidden_rows : optional
            Settle what the data leave ambiguous, as in `priorci.compare`.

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
        from . import reconciling
        from .applying import analyse_array

        model = self._model
        if is_fit(data) != (model is None) or (is_fit(data) and response is not None):
            raise TypeError(
                "an experiment's plan analyses a table or an array of responses, and a plan from "
                "from_estimates a statsmodels fit, with no response. For bare estimates, use apply"
            )
        if model is None:
            return reconciling.analyse_fit(self, data)
        if response is None and not _is_table(data, self._about.factors):
            return analyse_array(self, model, data)
        planned = model.experiment.design.response
        if response is None and not planned:
            raise TypeError("name the response's column too, as in analyse(data, 'yield')")
        names = planned if response is None else _checks.column_names(response, "response")
        options = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
        return reconciling.analyse_table(self, data, names, options)

    @estimate_parameters
    def apply(
        self,
        estimates: Any,
        sigma: ArrayLike | None = None,
        *,
        se: Any = None,
        covariance: Any = None,
        id: Names | None = None,
    ) -> Intervals:
        """Return the planned intervals, from the coefficients of one experiment or of a batch.

        Parameters
        ----------
        estimates : array_like, series, mapping or data frame
            The last axis holds the coefficients, in the order of `names` or labelled by them. For
            an experiment they are the adjusted cell means, of the logarithms with `log`.
        sigma : array_like, optional
            The estimated standard deviation of one run, which multiplies the plan's errors. It
            must have the plan's df, and broadcasts against the batch. An experiment's plan needs
            it, unless the plan was given its own. For a plan from estimates it is 1 by default.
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
        if self._has_own_variances_by_default:
            return self._with_one_variance().apply(
                estimates, sigma, se=se, covariance=covariance, id=id
            )
        question = self._question
        origin = self._origin
        if self._model:
            self._model.require_fixed_rules("be applied to estimates")
        needs_errors = question.root is None
        if not needs_errors and (se is not None or covariance is not None):
            raise ValueError(
                "this plan has its own covariance, and its rules serve no other: leave se and "
                "covariance out, or make the plan with neither"
            )
        planned = self._outside_sigma
        if sigma is None:
            sigma = self._unstated_sigma()
        elif planned and isinstance(sigma, (int, float)) and sigma != planned:
            warn(f"the plan takes sigma as {planned:g}, but {sigma:g} was used: leave sigma out")
            change = f"sigma is {sigma:g}, not {planned:g}"
            origin = origin._replace(departures=departures.sentences([change]))
        size = question.targets.shape[1]
        is_array = type(estimates) is np.ndarray and estimates.shape[-1:] == (size,)
        if is_array and type(sigma) is float and not needs_errors and id is None:
            # There are no labels to align, and this path is timed in microseconds.
            return self._intervals(Observed(_checks.floats(estimates, "estimates"), sigma), origin)
        reader = EstimateReader(question.names, size)
        values = reader.estimates(estimates, id, is_column=size > 1)
        if needs_errors:
            reader.errors(covariance, se)
        return self._apply_estimates(reader, reader.observed(values, sigma, needs_errors), origin)

    def power(
        self, difference: ArrayLike, *, sigma: ArrayLike | None = None, gamma: ArrayLike = 0
    ) -> Array:
        """Return the chance that each interval excludes 0.

        Each argument is a number or an array. An array whose last axis has one value for each
        interval gives each its own; any other array gets a last axis for them. The power allows
        for the chance imbalance of covariates that are still to come.

        Parameters
        ----------
        difference : array_like
            The true value of what the interval is for. For a ratio or an odds ratio, it is
            the logarithm of that. In a comparison, `expected` is then the reference arm's.
        sigma : array_like, optional
            The true standard deviation of one run. An experiment's plan needs it, unless the plan
            was given its own. For a plan from estimates it is 1 by default. Proportions and counts
            take none, and use the means that their outcome expects.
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
        >>> plan.power(2.5, sigma=1).round(2), plan.standard.power(2.5, sigma=1).round(2)
        (array([0.86, 0.86, 0.86]), array([0.81, 0.81, 0.81]))
        """
        given = {"difference": difference, "sigma": self._true_sigma(sigma), "gamma": gamma}
        priced = self._as_analysed()
        return power_of(
            priced._question,
            priced._rules,
            self._imbalance,
            given,
            self._model.score_power() if self._model else None,
        )

    def replicates(
        self,
        *,
        sigma: float | None = None,
        difference: float | None = None,
        power: float = 0.8,
        half_width: float | None = None,
    ) -> Replicates:
        """Return the fewest runs in every cell that reach a power or a half-width.

        Any blocks and random units must be copies of one replicate, which is then repeated. Each
        size has its own df and rules, and allows for the chance imbalance of any covariates.

        A plan from estimates takes its covariance as that of one replicate, such as one patient in
        every arm. It divides that by the number of replicates, and keeps the df.

        Parameters
        ----------
        sigma : float, optional
            The standard deviation of one run that you expect. By default the plan's, if it has one,
            and 1 for a plan from estimates. Proportions and counts take none.
        difference : float, optional
            The size, of either sign, that is to be detected. For a ratio or an odds ratio, it is
            the logarithm of that. For proportions and counts the sign matters, as `expected` is the
            reference arm's.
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
        from .._models.choosing import sizes_of

        if self._question.root is None:
            raise ValueError(
                "this plan has no covariance for replicates to divide: make it with the covariance "
                "or the se that you expect of one replicate"
            )
        size, wanted_power = checked_goal(difference, power, half_width, self.confidence)
        sigma = _checks.positive(self._true_sigma(sigma), "sigma")
        question = self._with_one_variance()._question
        model = self._model
        scoring = model.score_power if model and model.score_power() else None
        sizes = sizes_of(self._model, question) if self._model else Repeats(question)
        return replicates_needed(
            question.one_rule == "cube",
            sizes,
            self._tuning,
            size / sigma,
            wanted_power,
            cast("Any", scoring),
        )

    def run_sheet(self, seed: int | None = None) -> dict[str, list[Any]]:
        """Return the planned runs as columns, with an empty one for a response that the plan names.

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
        from .._design.run_sheet import run_sheet

        if self._experiment is None:
            raise ValueError("a run sheet is for an experiment's plan, and this one has no runs")
        return run_sheet(self._experiment.design, self._experiment.layout, seed)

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
        from .._report.price_plots import plot_plan

        return plot_plan(self._table(), ax)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the plan as JSON with a checksum, which reports by this plan then quote.

        The file holds the choices, the design and the rules, and every later version will open it.

        Parameters
        ----------
        path : str or path
            A new file, or one that holds this plan. A file of any other kind is never replaced.
        overwrite : bool
            Allows a different plan in that file to be replaced. A failure leaves it whole.
        """
        from .._storage import files

        files.check_replaceable(path, "plan")
        content, checksum = self._saved(path, _checks.flag(overwrite, "overwrite"))
        files.write({path: content})
        self._note_checksum(checksum)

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
        from .._storage import files

        return files.load(path, "plan", cls._from_file)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write all that applying the plan needs, for `priorci_plan_load` in C, C++ or Cython.

        Parameters
        ----------
        path : str or path
            A new file, or an exported plan to replace. It is binary, and the same on every
            platform.
        """
        from .._storage import files

        files.check_replaceable(path, "exported plan")
        files.write({path: self._exported()})

    # Making a plan. Nothing here is given a response.

    @classmethod
    def _of(
        cls, question: Question, tuning: Tuning, rules: RuleSet, model: Model | None = None
    ) -> Plan:
        """Return the plan that has those parts."""
        plan = cls.__new__(cls)
        plan._set(question, tuning, rules, model, checksum=None)
        return plan

    @classmethod
    def _for_model(cls, question: Question, tuning: Tuning) -> Plan:
        """Return the plan for contrasts of a model's coefficients, with its rules chosen."""
        return cls._of(question, tuning, choose_rules(question, tuning))

    @classmethod
    def _for_experiment(cls, model: Model, tuning: Tuning) -> Plan:
        """Return the plan for the experiment that has that error model, with its rules chosen."""
        if tuning.rule:
            model.check_given_rule()
        question = model.question()
        asks_for_cube = model.estimands.asks_for_cube(model.experiment.layout)
        if tuning.lam is not None and asks_for_cube and not question.one_rule:
            tuning = tuning.for_closed_form()
        return cls._of(question, tuning, choose_rules(question, tuning), model)

    def _for_model_of_runs(self, model: Model) -> Plan:
        """Return the plan by the same choices for another model of the very same runs."""
        question = model.question(is_new=False)
        if question.needs_the_rules_of(self._question):
            return self._of(question, self._tuning, self._rules, model)
        tuning = retuned(question, self._tuning)
        return self._of(question, tuning, choose_rules(question, tuning), model)

    @property
    def _has_own_variances_by_default(self) -> bool:
        return self._model is not None and self._model.variances in ("large", "objected")

    @remembered
    def _with_one_variance(self) -> Plan:
        """Return this plan, or if it has own variances, the same with one."""
        if self._model is None or self._model.pooled is self._model:
            return self
        return self._for_model_of_runs(self._model.pooled.because("one by choice"))

    @remembered
    def _as_analysed(self) -> Plan:
        """Return the plan whose price is that of the analysis that a table will get."""
        from .._models.choosing import as_analysed

        model = self._model and as_analysed(self._model)
        return self if model is None or model is self._model else self._for_model_of_runs(model)

    @classmethod
    def _from_file(cls, record: Record) -> Plan:
        from .plan_records import restored_parts

        plan = cls.__new__(cls)
        plan._set(*restored_parts(record, label_from_json), record["checksum"])
        return plan

    def _set(
        self,
        question: Question,
        tuning: Tuning,
        rules: RuleSet,
        model: Model | None,
        checksum: str | None,
    ) -> None:
        """Give a new plan its parts."""
        self._cache: dict[Any, Any] = {}
        self._question = question
        self._tuning = tuning
        self._rules = rules
        self._model = model
        response = model.experiment.design.response if model else ()
        notes = list(tuning.notes)
        if len(response) > 1:
            notes.append(f"The columns {joined(response)} hold readings of one response.")
        if question.description.approximation == FROM_SE:
            notes.append(INDEPENDENCE)
        self._origin = Origin(", ".join(response) or None, checksum=checksum, notes=tuple(notes))

    def _note_checksum(self, checksum: str) -> None:
        """Remember the checksum under which the plan is saved. Nothing else ever changes a plan."""
        self._origin = self._origin._replace(checksum=checksum)

    def _true_sigma(self, sigma: Any) -> Any:
        """Return the σ for a power or a size: the one given, or else the plan's."""
        if self._model:
            self._model.check_planning(sigma)
        if sigma is None:
            return self._unstated_sigma()
        outside = self._outside_sigma
        if outside and (_checks.floats(sigma, "sigma") != outside).any():
            warn(
                f"the plan takes sigma as {outside:g}. This result is for a plan that takes "
                "it as the sigma that you gave: leave sigma out for this plan's own"
            )
        return sigma

    def _unstated_sigma(self) -> float:
        """Return the σ that holds when the user gives none, or refuse if the plan has none."""
        sigma = self._outside_sigma or (self._model.planning_sigma if self._model else 1.0)
        if sigma is None:
            raise ValueError(
                "give sigma, the standard deviation of one run: this plan estimates it from the "
                "data, and has no value of its own"
            )
        return sigma

    # Applying it.

    def _intervals(self, observed: Observed, origin: Origin | None = None) -> Intervals:
        """Return the intervals for those estimates. By default their origin is the plan's."""
        question = self._question
        origin = origin or self._origin
        if notes := self._tuning.notes:
            origin = origin._replace(notes=tuple(dict.fromkeys((*notes, *origin.notes))))
        if question.unused.size:
            observed = observed.ignoring(question.unused)
        if observed.values.ndim == 1 and isinstance(observed.sigma, float):
            f_statistic = self._rules.f_statistic(question, observed.values, observed.sigma)
            origin = origin._replace(f_statistic=f_statistic)
        arrays = self._rules.apply(question, observed)
        return Intervals._of(arrays, self._rules, self._about, origin, self._is_ratio, self)

    @noting_warnings
    def _apply_estimates(
        self, reader: EstimateReader, observed: Observed, origin: Origin | None = None
    ) -> Intervals:
        """Return the intervals for what that reader has read, with its rows' identities."""
        reader.refuse_crossed_identities(observed.values, self._question)
        origin = reader.origin(origin or self._origin, observed.values)
        return self._intervals(observed.with_possible_sigma(), origin)

    # What reports and files read.

    @property
    def _about(self) -> Description:
        return self._question.description

    @property
    def _experiment(self) -> Experiment | None:
        return self._model.experiment if self._model else None

    @property
    def _outside_sigma(self) -> float | None:
        """The σ that the plan takes from outside the data, if it does."""
        outside = self._model.experiment.outside if self._model else None
        return outside.sigma if outside else None

    @property
    def _is_ratio(self) -> bool:
        return self._model is not None and self._model.is_ratio

    @property
    def _imbalance(self) -> float:
        return self._model.experiment.imbalance if self._model else 1.0

    @property
    def _lacks_response(self) -> bool:
        return self._model is not None and not self._model.experiment.design.response

    def _table(self) -> PlanTable:
        """Return what reports read of this plan."""
        has_errors = self._model is None or self._model.knows_its_errors
        is_large = self._about.variances == "to be own"
        priced = self._as_analysed() if is_large else self
        return PlanTable(
            about=priced._about,
            origin=self._origin,
            rules=priced._rules,
            is_ratio=self._is_ratio,
            lacks_response=self._lacks_response,
            figures=expected_figures(priced._question, priced._rules, has_errors),
            layout=self._experiment.layout if self._experiment else None,
            outside_sigma=self._outside_sigma,
            imbalance=self._imbalance,
        )

    def _saved(self, path: str | os.PathLike[str], overwrite: bool) -> tuple[bytes, str]:
        """Return what the plan's file is to hold, and its checksum, or refuse to lose a filed plan.

        If that file has the same plan, it stays as it was filed, even by an earlier version.
        """
        from .._storage import files
        from .plan_records import record_of

        content, checksum = files.encoded(record_of(self, label_to_json))
        if overwrite or not files.has_content(path):
            return content, checksum
        filed = files.read_json(path, "plan")["checksum"]
        with contextlib.suppress(ValueError):  # What cannot be opened is not this plan.
            if (old := Plan.load(path)) == self and old._origin.checksum == filed:
                return Path(path).read_bytes(), filed
        raise ValueError(
            f"{path} holds a different plan, with the checksum {filed}, which would be lost: give "
            "a new name, or to replace it give `overwrite=True`"
        )

    def _exported(self) -> bytes:
        """Return the content of the binary file that the C interface reads."""
        from .._report.captions import captions_of

        if self._has_own_variances_by_default:
            return self._with_one_variance()._exported()
        if self._model:
            self._model.require_fixed_rules("export")
            labels = [" / ".join(row) for row in captions_of(self._table()).rows]
        else:
            labels = list(self.labels)
        parts = (name if isinstance(name, tuple) else (name,) for name in self.names)
        names = [" / ".join(map(shown, name)) for name in parts]
        return self._rules.export(self._question, self._is_ratio, [*names, *labels])

    def __str__(self) -> str:
        from .._report.plans import plan_report

        return plan_report(self._table()).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from .._report.plans import plan_report

        return plan_report(self._table()).html()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.labels, self.df, self.confidence))

    def _key(self) -> dict[str, Any]:
        """Return what decides whether two plans are equal.

        That is their record, without the labels that only a run sheet shows.
        """
        from .plan_records import record_of

        record = record_of(self, label_to_json)
        record.get("experiment", {}).pop("groupings", None)
        return record

    def __getstate__(self) -> Record:
        from .plan_records import record_of

        return record_of(self, lambda label: label) | {"checksum": self._origin.checksum}

    def __setstate__(self, state: Record) -> None:
        from .plan_records import restored_parts

        self._set(*restored_parts(state, lambda label: label), state["checksum"])


def _is_table(data: Any, factors: Sequence[str]) -> bool:
    """Return whether the data are a table of runs, and not an array of responses."""
    if isinstance(data, (str, os.PathLike, Mapping)) or callable(getattr(data, "read", None)):
        return True
    columns = list(_labels.columns_named_in(data, ()))
    return any(name in columns for name in factors)
