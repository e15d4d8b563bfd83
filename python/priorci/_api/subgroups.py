"""`subgroups`: a treatment's effect at each level of each variable, from a trial's patients."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array, Indices, Names
from .._data.origin import Groups, Origin
from .._data.patients import Patients
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands, combination_of
from .._design.layout import Layout, checked_levels
from .._design.outcomes import Binomial, CountOutcome, Normal, Outcome, Survival, checked_outcome
from .._design.targets import targets_of
from .._files import FileOptions
from .._models.choosing import fitted_model
from .._models.cox import cox_fit
from .._models.one_effect import one_effect
from .._phrases import STATUSES, first_few, joined
from .._report.description import Description
from .._report.groups_description import GroupsDescription
from .._rules.arrays import Arrays
from .._rules.batches import Level
from .._rules.choosing import interval_rules
from .._rules.mixed_rules import Part, mixed
from .._rules.rule_set import RuleSet
from .._rules.tuning import Tuning
from .._runtime import noting_warnings, report_progress, warn
from .._spelling import shown
from .groups import checked_level, intervals_of, statuses_of
from .intervals import Intervals
from .parameters import group_parameters

_IMPLIED = 1e-10  # A combination of a subgroup's covariates with less variance is only rounding.
_UNBOUNDED = 100  # A log hazard ratio with a larger error has no finite estimate.


@noting_warnings
@group_parameters
def subgroups(
    data: Any,
    response: str,
    treatment: str,
    variables: Names,
    *,
    versus: Any = None,
    outcome: Outcome | str | None = None,
    covariates: Names | None = None,
    levels: Mapping[str, Sequence[Any]] | None = None,
    confidence: float = 0.95,
    simultaneous: bool = False,
    max_loss: float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[Any] | None = None,
    hidden_rows: str | None = None,
) -> Intervals:
    """Return intervals for a treatment's effect in the subgroups of a trial.

    Each variable is taken in turn, with the belief that the effect is the same at all its levels.
    Every interval keeps its coverage whether or not that is true. Pre-specify the variables.

    Parameters
    ----------
    response : str
        The column of the outcome, or for `Survival` of the times. There is a row for each patient.
    treatment : str
        The column of the arms.
    variables : str or list of str
        The columns that make the subgroups. A continuous one must be cut first. A patient who lacks
        one is left out of that variable alone.
    versus : level, optional
        The control arm. By default each later arm is compared with each earlier one.
    outcome : Normal, Binomial, Poisson, Survival or str, optional
        By default the response is measured, and each arm of each subgroup has its own variance. A
        response of 0s and 1s gives differences of proportions, or with covariates odds ratios.
    covariates : str or list of str, optional
        Columns of numbers or labels to adjust for. Each subgroup has its own slopes.
    levels : mapping, optional
        From the treatment or a variable to its levels, in order. One that has no patients gets a
        row with no interval.
    {shared}

    Returns
    -------
    Intervals
        One for each level of each variable. Their frame has "variable", "level", each arm's
        patients and events, and "interaction_p_value". `plot` is the forest plot.

    Notes
    -----
    With no covariates, each variable's intervals are those of `compare` for the treatment and that
    variable, with ``Normal(equal_var=False)`` for a measured response. The overall effect is from
    all the patients, with its standard interval.

    Examples
    --------
    >>> trial = {"arm": ["placebo", "drug"] * 2, "sex": ["F", "F", "M", "M"],
    ...          "died": [60, 45, 130, 101], "patients": [400, 400, 700, 700]}
    >>> outcome = priorci.Binomial("patients", scale="ratio")
    >>> result = priorci.subgroups(trial, "died", "arm", "sex", versus="placebo", outcome=outcome)
    >>> result.labels, result.high.round(2), result.standard.high.round(2)
    ((('sex', 'F'), ('sex', 'M')), array([1.03, 0.96]), array([1.07, 0.98]))
    """
    level = checked_level(confidence, simultaneous, max_loss)
    names = [
        _checks.column_names(*each) for each in ((response, "response"), (treatment, "treatment"))
    ]
    if max(map(len, names)) > 1:
        raise ValueError("the response and the treatment are one column each")
    design = Design(
        factors=tuple(names[1]),
        covariates=tuple(_checks.optional_names(covariates, "covariates")),
        declared=checked_levels(levels),
        allows_empty_cells=True,
        is_of_subgroups=True,
        outcome=checked_outcome(outcome),
        may_be_binary=outcome is None,
    )
    if isinstance(design.outcome, CountOutcome):
        design.outcome._check_design(design)
    elif isinstance(design.outcome, Normal) and design.outcome.variance_by:
        raise ValueError("each arm of each subgroup has its own variance: leave `variance_by` out")
    options = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
    patients = Patients(
        data, names[0][0], _checks.column_names(variables, "variables"), design, options
    )
    return _Trial(patients, versus, level).result()


class _Found(NamedTuple):
    """The comparisons of the arms at each level of one variable, or in all the patients."""

    layout: Layout
    responses: Responses
    design: Design
    places: Indices  # of the intervals, among all the comparisons at all the levels
    rules: RuleSet
    arrays: Arrays
    counts: dict[str, Indices]  # as for `Groups`


class _Trial:
    """The analysis of all the patients, and then by each variable."""

    def __init__(self, patients: Patients, versus: Any, level: Level) -> None:
        """Analyse all the patients together, which also finds the arms."""
        self._patients, self._level = patients, level
        self._is_survival = bool(patients.statuses.size)
        runs = patients.runs(None)
        layout = runs[1]
        self._arms = layout.levels[0]
        self._control = (
            None
            if versus is None
            else combination_of(versus, list(layout.factors), layout.levels, "versus")
        )
        self._pairs = (
            self._estimands(layout).rows(layout).positions
        )  # [comparison, first or second]
        self._overall = self._analysed(*runs)

    def _estimands(self, layout: Layout) -> Estimands:
        """Return the comparisons. For all the patients the belief is never used."""
        is_by_variable = len(layout.factors) > 1
        return Estimands(
            subject="comparisons",
            effects=(tuple(range(len(layout.factors))),),
            confidence=self._level.confidence,
            simultaneous=self._level.simultaneous and is_by_variable,
            compared=(0,),
            control=self._control,
        )

    def _analysed(
        self, design: Design, layout: Layout, responses: Responses, rows: Indices
    ) -> _Found:
        """Return the intervals for those patients."""
        arms = len(self._arms)
        is_filled = (layout.counts > 0).reshape(-1, arms)
        is_compared = is_filled[:, self._pairs[:, 0]] & is_filled[:, self._pairs[:, 1]]
        if len(layout.factors) > 1 and is_compared.sum(axis=0).max() < 2:
            raise ValueError(
                f"the variable {layout.factors[1]!r} has under two levels at which the arms can be "
                "compared, so it makes no subgroups: leave it out"
            )
        cells = (arms * np.arange(len(is_filled))[:, None, None] + self._pairs).reshape(-1, 2)
        is_of_totals = layout.weights is not None and isinstance(design.outcome, (Normal, Binomial))
        by_cell = {"n": layout.totals if is_of_totals else layout.counts}
        if self._is_survival or isinstance(design.outcome, CountOutcome):
            events = self._patients.statuses[rows] if self._is_survival else responses.values
            by_cell["events"] = np.bincount(layout.cells, events, len(layout.counts))
        counts = {
            f"{name}_{arm}": values[cells[:, k]].astype(np.intp)
            for k, arm in enumerate(("first", "second"))
            for name, values in by_cell.items()
        }
        fit = self._by_cox if self._is_survival else self._by_model
        return _Found(layout, responses, design, *fit(design, layout, responses, rows), counts)

    def _by_model(
        self, design: Design, layout: Layout, responses: Responses, rows: Indices
    ) -> tuple[Indices, RuleSet, Arrays]:
        """Return the places, the rules and the intervals, by the route of `compare`."""
        groups = layout.cells // len(self._arms)
        slopes: dict[str, Array | None] = {}
        for group in range(groups.max() + 1 if self._patients.covariate_names else 0):
            members = np.flatnonzero(groups == group)
            for values in _independent(self._patients.covariates[rows[members]]).T:
                slopes[f"slope {len(slopes) + 1}"] = column = np.zeros(len(rows))
                column[members] = values
        layout = dataclasses.replace(layout, covariates=slopes)
        estimands = self._estimands(layout)
        try:
            model = fitted_model(design, layout, estimands, responses)
        except ValueError as error:
            cause = str(error).replace(
                joined(list(slopes)) or "\0", joined(self._patients.covariate_names)
            )
            raise ValueError(
                f"in the subgroups of {layout.factors[-1]!r}, {cause}"
                if len(layout.factors) > 1
                else cause
            ) from None
        question = model.question()
        is_overall = len(layout.factors) == 1
        rules = interval_rules(question, Tuning(None, self._level.max_loss, None, is_overall))
        if question.simultaneous:  # The result has no plan from which to take them.
            rules = dataclasses.replace(rules, directions=question.reduction.directions.tolist())
        whole = dataclasses.replace(layout, counts=np.ones_like(layout.counts))
        place_of = {label: k for k, label in enumerate(targets_of(whole, estimands).labels)}
        places = np.array([place_of[label] for label in question.description.labels])
        return places, rules, rules.apply(question, model.observe(responses))

    def _by_cox(
        self, design: Design, layout: Layout, responses: Responses, rows: Indices
    ) -> tuple[Indices, RuleSet, Arrays]:
        """Return the same from Cox's model in each subgroup. Each comparison has its own belief."""
        count = len(self._arms)
        groups, arms = np.divmod(layout.cells, count)
        contrasts = np.eye(count)[self._pairs[:, 0], 1:] - np.eye(count)[self._pairs[:, 1], 1:]
        estimates, errors = np.full((2, len(layout.counts) // count, len(contrasts)), np.nan)
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            covariates = _independent(self._patients.covariates[rows[members]])
            coefficients, covariance = cox_fit(
                responses.values[members],
                self._patients.statuses[rows[members]],
                np.hstack([np.eye(count)[arms[members], 1:], covariates]),
            )
            estimates[group] = contrasts @ coefficients[: count - 1]
            errors[group] = np.sqrt(
                (contrasts @ covariance[: count - 1, : count - 1] * contrasts).sum(axis=1)
            )
        estimates, errors = (
            np.where(errors < _UNBOUNDED, each, np.nan).ravel() for each in (estimates, errors)
        )
        sets = np.arange(len(estimates)) % len(contrasts)
        level = self._level if len(layout.factors) > 1 else self._level._replace(simultaneous=False)
        return np.arange(len(sets)), *intervals_of(
            level, estimates, errors, one_effect(estimates, errors, sets), 0 * sets
        )

    def result(self) -> Intervals:
        """Return the intervals of every variable, as one result."""
        found = []
        for variable in self._patients.variables:
            report_progress(f"analysing the subgroups of {variable.name}")
            found.append(self._analysed(*self._patients.runs(variable, self._arms)))
        comparisons = len(self._pairs)
        starts = np.cumsum([0, *(len(each.counts["n_first"]) for each in found)])
        parts: list[Part] = [
            (start + each.places, each.rules, each.arrays)
            for start, each in zip(starts, found, strict=False)
        ]
        rules, arrays = mixed(parts, (int(starts[-1]),))
        rows = np.arange(starts[-1])
        sets = rows % comparisons * len(found) + np.searchsorted(starts, rows, "right") - 1
        estimates = np.full(len(rows), np.nan)
        for places, _, own in parts:
            estimates[places] = own.get("smoothed", own["estimate"])
        counts = {
            name: np.concatenate([each.counts[name] for each in found]) for name in found[0].counts
        }
        overall = self._overall
        ends = np.full((comparisons, 3), np.nan)
        ends[overall.places] = np.column_stack(
            [overall.arrays[name] for name in ("estimate", "low", "high")]
        )
        groups = Groups(
            keys=1,
            sets=sets,
            interaction_p=one_effect(estimates, arrays["se"], sets, arrays["df"]).p_value,
            overall=ends.repeat(len(found), axis=0),
            counts=counts,
            overall_counts={
                name: values.repeat(len(found)) for name, values in overall.counts.items()
            },
        )
        origin = self._origin(found, groups, statuses_of(arrays["rho"], "no finite estimate"))
        about, is_ratio = self._description()
        return Intervals._of(arrays, rules, about, origin, is_ratio, None)

    def _origin(self, found: list[_Found], groups: Groups, statuses: Any) -> Origin:
        """Return the rows' names and statuses, and warn of subgroups that have no interval."""
        names = [
            (each.layout.factors[1], level, self._arms[first], self._arms[second])
            for each in found
            for level in each.layout.levels[1]
            for first, second in self._pairs
        ]
        columns = (np.fromiter(values, object) for values in zip(*names, strict=True))
        statuses[groups.counts["n_first"] * groups.counts["n_second"] == 0] = STATUSES.index(
            "missing cell"
        )
        causes = {
            "missing cell": "an arm has no patients",
            "no finite estimate": "the effect has no finite estimate, as when an arm has no events",
        }
        for status, cause in causes.items():
            if rows := np.flatnonzero(statuses == STATUSES.index(status)).tolist():
                where = list(dict.fromkeys(f"{names[k][0]}={shown(names[k][1])}" for k in rows))
                warn(f"there is no interval for {first_few(where, 6)}, where {cause}")
        responses = self._overall.responses
        return Origin(
            response=responses.name,
            backend=responses.backend,
            notes=responses.notes,
            identities=tuple(zip(("variable", "level", "first", "second"), columns, strict=True)),
            statuses=statuses,
            groups=groups,
        )

    def _description(self) -> tuple[Description, bool]:
        """Return the question in words, and whether the effects are ratios."""
        outcome, covariates = self._overall.design.outcome, self._patients.covariate_names
        is_own = getattr(outcome, "equal_var", False) is False
        kind, effect = outcome._kind, "mean difference"
        source = (
            "a variance for each arm of each subgroup"
            if is_own
            else "one pooled variance for each variable"
        )
        source = f"least squares, with {source}"
        if self._is_survival:
            kind, effect, source = Survival._kind, "hazard ratio", "Cox's model in each subgroup"
        elif isinstance(outcome, CountOutcome):
            effect = {"ratio": "risk ratio", "difference": "risk difference"}.get(
                outcome._link.comparison, outcome._link.comparison
            )
            source = "the score test for proportions"
            if kind == "poisson":
                dispersion = (
                    f"a dispersion of {outcome.dispersion:g}"
                    if outcome.dispersion
                    else "the dispersion estimated"
                )
                source = f"the score test for counts, with {dispersion}"
        if covariates:
            source += f", adjusted for {joined(covariates)} within each subgroup"
        about = Description(
            subject="subgroups",
            labels=(),
            belief="the effect is the same at every level of each variable",
            compared=self._overall.layout.factors,
            covariates=tuple((name, None) for name in covariates),
            model=GroupsDescription(kind, effect, source, is_own),
        )
        return about, "ratio" in effect


def _independent(covariates: Array) -> Array:
    """Return a subgroup's covariates, standardised, less any that are constant or implied."""
    varying = (
        covariates[:, np.ptp(covariates, axis=0) > 0] if len(covariates) else covariates[:, :0]
    )
    if not varying.size:
        return varying
    scaled = (varying - varying.mean(axis=0)) / varying.std(axis=0)
    shares, directions = np.linalg.eigh(scaled.T @ scaled / len(covariates))
    return np.asarray(scaled @ directions[:, shares > _IMPLIED])
