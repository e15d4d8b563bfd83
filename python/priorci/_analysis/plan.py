"""`Plan`: all that can be settled before the data."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._design.models import statsmodels_fits
from .._design.observed import Observed
from .._design.runs.reading import Reading
from .._plan import exporting, facts, stored
from .._plan.settled import Settled
from .._report.records import Facts, Origin, PlanNumbers
from .._results import applying, intervals
from .._results.intervals import Intervals
from .._storage import files, json_labels
from . import estimates as from_numbers
from . import experiments
from .plan_price import Pricing


class Plan(Pricing):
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

    __slots__ = ()

    def __init__(self) -> None:
        raise TypeError("make a Plan with Plan.compare, Plan.cell_means or Plan.from_estimates")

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
            layout's runs, in order, and whose other axes are a batch of responses. A row with a NaN
            gets NaNs. For a plan from `from_estimates`, a fit.
        response : str or list of str, optional
            For a table: the response's column, or several that hold replicates side by side.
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
        plan, is_fit = self._settled, statsmodels_fits.is_fit(data)
        if is_fit != (plan.runs is None) or (is_fit and response is not None):
            raise TypeError(
                "an experiment's plan analyses a table or an array of responses, and a plan from "
                "from_estimates a statsmodels fit, with no response. For bare estimates, use apply"
            )
        if plan.runs is None:
            final, observed, origin = from_numbers.from_fit(plan, data)
        elif response is not None:
            how = Reading(sheet, decimal, encoding)
            final, observed, origin = experiments.by_plan(plan, plan.runs, data, response, how)
        elif _is_table(data, plan.question.description.factors):
            raise TypeError("name the response's column too, as in analyse(data, 'yield')")
        else:
            final, observed, origin = experiments.from_array(plan, data)
        origin = dataclasses.replace(origin, checksum=self._checksum)
        return applied(final, observed, origin, None if origin.departures else self)

    def apply(
        self, estimates: Any, sigma: ArrayLike = 1, *, se: Any = None, covariance: Any = None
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
        observed = from_numbers.observed_estimates(self._settled, estimates, sigma, se, covariance)
        return applied(self._settled, observed, Origin(checksum=self._checksum), self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON with a checksum, which reports by this plan then quote.

        The file holds the choices, the design and the rules, and every later version will open it.
        For a plan with no covariance, the whole table over ρ is built first.

        Parameters
        ----------
        path : str or path
            A file to write or replace. A failure leaves an old file whole.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.save("plan.json")
        """
        if self._settled.table is not None:
            self._settled.table.build()
        self._checksum = files.save(path, stored.record_of(self._settled, json_labels.encode))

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

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.save("plan.json")
        >>> priorci.Plan.load("plan.json").rules == plan.rules
        True
        """
        return files.load(
            path,
            "plan",
            lambda record: cls._of(stored.restore(record, json_labels.decode), record["checksum"]),
        )

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write all that applying the plan needs, for `priorci_plan_load` in C, C++ or Cython.

        Parameters
        ----------
        path : str or path
            A file to write or replace. It is binary, and the same on every platform.

        Examples
        --------
        >>> plan = priorci.Plan.from_estimates(se=1, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
        >>> plan.export("ab.plan")
        """
        files.write(path, exporting.export(self._settled))

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Plan) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.labels, self.df, self.confidence))

    def _key(self) -> dict[str, Any]:
        """A table is left out: the choices define it, however much of it is built."""
        record = stored.record_of(self._settled, json_labels.encode)
        return record | {"rules": record["rules"] | {"table": None}}

    def __getstate__(self) -> dict[str, Any]:
        return stored.record_of(self._settled, lambda label: label) | {"checksum": self._checksum}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._settled = stored.restore(state, lambda label: label)
        self._checksum = state["checksum"]


def applied(
    settled: Settled, observed: Observed, origin: Origin, plan: Plan | None = None
) -> Intervals:
    return intervals.make(applying.apply(settled, observed, origin, plan or Plan._of(settled)))


def report_of(plan: Plan) -> tuple[Facts, PlanNumbers]:
    return facts.of_plan(plan._settled, plan._checksum), facts.numbers(plan._settled)


def _is_table(data: Any, factors: Sequence[str]) -> bool:
    columns = getattr(data, "column_names", getattr(data, "columns", ()))
    is_file = isinstance(data, (str, os.PathLike)) or callable(getattr(data, "read", None))
    return is_file or isinstance(data, Mapping) or any(name in list(columns) for name in factors)
