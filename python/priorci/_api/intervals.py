"""The result of an analysis, or of applying a rule or a plan."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _labels
from .._checks import Array, Simultaneous
from .._data.origin import Groups, Origin
from .._report.description import Description
from .._report.tables import ResultTable
from .._rules.arrays import Arrays, with_sigma
from .._rules.choosing import interval_rules
from .._rules.one_rule import OneRule
from .._rules.rule import Rule
from .._rules.rule_set import RuleSet
from .._rules.tuning import Tuning
from .._spelling import label_of
from .._storage.formats import INTERVALS_FORMAT, Record, migrated_intervals
from .nulls import aligned_null, mend_rounding

if TYPE_CHECKING:
    from .plan import Plan
    from .sources import Source


_NO_ORIGIN = Origin()
_PLOTTED = "observations", "residuals"  # The origin's arrays, which a pickle holds as lists.


class Intervals:
    """Confidence intervals for one experiment or a batch, with the intervals on the last axis.

    They come from an analysis, a `Plan` or `Rule.apply`. Printing them gives a report. `low` and
    `high` are computed at once, and the other arrays when first read. A batch of over 2¹⁹ estimates
    is not copied: read what you need before reusing its arrays, or you will get a ValueError.

    Attributes
    ----------
    low, high, center, half_width : ndarray
        The intervals.
    estimate, se, rho, statistic, sigma, df, labels, confidence, simultaneous, rule, rules, plan
        What they were made from.
    standard, sample_size_ratio
        How they compare with the standard intervals.

    Examples
    --------
    >>> result = priorci.from_estimates([10, 12, 11, 13], se=0.5, target=[-1, 1, 0, 0],
    ...                                 prior=[1, -1, -1, 1])
    >>> result.low.round(2), result.standard.low.round(2)
    (array([0.77]), array([0.61]))
    """

    __slots__ = ("_arrays", "_description", "_is_ratio", "_origin", "_plan", "_rules", "_source")
    _arrays: Arrays
    _rules: RuleSet
    _description: Description | None  # None if only a rule was applied
    _origin: Origin
    _is_ratio: bool  # the estimates and the ends are exponentiated when they are read
    _plan: Plan | None
    _source: Source | None

    def __init__(self) -> None:
        raise TypeError(
            "Intervals come from an analysis, such as priorci.cell_means, or Rule.apply"
        )

    @property
    def low(self) -> Array:
        """The lower ends."""
        return self._on_scale(self._arrays["low"])

    @property
    def high(self) -> Array:
        """The upper ends."""
        return self._on_scale(self._arrays["high"])

    @property
    def center(self) -> Array:
        """The midpoints: the estimates, shifted by the rules."""
        return self._on_scale(self._arrays["center"])

    @property
    def half_width(self) -> Array:
        """Half of each length. It stays on any log or log-odds scale, and may be infinite."""
        return self._arrays["half_width"]

    @property
    def estimate(self) -> Array:
        """The usual estimates: the cell means, their differences, or the targets.

        A ratio of proportions or counts may be 0, infinite or NaN, if some cells have no events.
        """
        return self._on_scale(self._arrays["estimate"])

    @property
    def se(self) -> Array:
        """The standard errors of the estimates. They stay on any log or log-odds scale."""
        return self._rules.reduced(self._arrays, "se")

    @property
    def rho(self) -> Array:
        """The correlation with the belief, from 0 to 1, that chose each interval's rule."""
        return self._rules.reduced(self._arrays, "rho")

    @property
    def statistic(self) -> Any:
        """x, the belief's t statistic: for each experiment, or if `rule` is None each interval."""
        return _checks.unboxed(self._rules.statistic(self._arrays))

    @property
    def sigma(self) -> Any:
        """The estimated standard deviation of one observation, for each experiment.

        With `variance_by` it is the root mean square of the levels'. For proportions and counts it
        is 1, as their errors include the dispersion.
        """
        return _checks.unboxed(self._arrays["sigma"])

    @property
    def df(self) -> float:
        """The degrees of freedom: `math.inf` if σ is known, and the least if they differ."""
        return float(min(self._rules.dfs))

    @property
    def confidence(self) -> float:
        """The probability of covering."""
        return self._rules.confidence

    @property
    def labels(self) -> tuple[Any, ...]:
        """A cell's levels; a comparison's levels or name, then the other factors'; or a name.

        A subgroup has its variable and its level, and then its two arms if there are more. A group
        has its values of `by`, and then its label or its row.
        """
        if not self._origin.groups:
            return self._about.labels
        named = self._origin.identities or self._origin.frame_index
        columns = [list(map(label_of, values)) for _, values in named]
        if self._about.subject == "subgroups" and len(set(zip(*columns[2:], strict=True))) == 1:
            columns = columns[:2]
        if len(columns) == self._origin.groups.keys:
            columns.append(list(range(len(self.low))))
        return tuple(columns[0] if len(columns) == 1 else zip(*columns, strict=True))

    @property
    def simultaneous(self) -> Simultaneous:
        """Whether the confidence is for all the intervals or for each; "within" for each family."""
        return self._rules.simultaneous

    @property
    def rule(self) -> Rule | None:
        """The rule that made all the intervals, or None if each has its own."""
        return self._rules.rule

    @property
    def rules(self) -> tuple[Rule, ...] | None:
        """The rule of each interval, or None if each row of a batch has its own covariance.

        They are made when first read, as splines through the closed form that are right to 1e-7.
        Where estimated variances give each interval its own df, they are for σ known.
        """
        return self._rules.rules or None

    @property
    def plan(self) -> Plan | None:
        """The `Plan` that was applied, or None if only a rule was, or if `by` was given."""
        return self._plan

    @property
    def standard(self) -> Intervals:
        """The standard intervals for the same data.

        They are for comparison. Reporting whichever set looks better voids the coverage.
        """
        arrays = self._rules.standard_arrays(self._arrays)
        plan = self._plan and self._plan.standard
        rules = self._rules.standard()
        origin = self._origin._replace(checksum=None)
        return self._with(_arrays=arrays, _rules=rules, _origin=origin, _plan=plan)

    @property
    def sample_size_ratio(self) -> Any:
        """The squared ratio of new to standard width: each experiment's geometric mean."""
        return _checks.unboxed(self._rules.observed_ratio(self._arrays))

    def p_value(self, null: ArrayLike | None = None) -> Array:
        """Return two-sided p-values, which always agree with the intervals.

        They are valid at every level, whether or not the belief is true, and are adjusted for the
        same family as the intervals. Halving one gives no one-sided test. Those of `standard` are
        the t test's, or for a family the single-step ones, as Tukey's and Dunnett's are.

        Parameters
        ----------
        null : array_like, optional
            On the intervals' scale, and broadcast against `low`. By default 0, or 1 for ratios.
            Means have no default. A series, a mapping or a frame is matched by its labels to the
            intervals, or to the rows of a batch.

        Returns
        -------
        ndarray
            Shaped like `low`, with NaN where that is.

        Raises
        ------
        ValueError
            For the cube, and for a rule that `optimize` did not make.

        Examples
        --------
        >>> result = priorci.from_estimates([10, 12, 11, 13], se=0.5, target=[-1, 1, 0, 0],
        ...                                 prior=[1, -1, -1, 1])
        >>> result.p_value().round(4), result.standard.p_value().round(4)
        (array([0.0029]), array([0.0047]))
        """
        if cause := self._why_no_p_value():
            raise ValueError(f"these intervals have no p-value: {cause}")
        if null is None and not self._about.has_null:
            raise ValueError("a mean has no natural null: give the value to test, as p_value(50)")
        if null is None:
            null = 1.0 if self._is_ratio else 0.0
        values = aligned_null(null, lambda: self.labels, self._origin, self._arrays["low"].shape)
        nulls = self._off_scale(values)
        try:
            is_outside = (self.low > values) | (self.high < values)
        except ValueError:
            raise ValueError(
                f"null has shape {values.shape}, which does not broadcast against the intervals', "
                f"{self.low.shape}"
            ) from None
        question = self._plan._question if self._plan else None
        p = self._rules.p_values(self._arrays, nulls, question)
        mend_rounding(p, is_outside, nulls, self._arrays, 1 - self._rules.confidence)
        return p

    def exp(self) -> Intervals:
        """Return the same intervals exponentiated, as for ratios from their logarithms.

        Returns
        -------
        Intervals
            Its `estimate`, `center`, `low` and `high` are exponentiated, as are its standard
            intervals'. `half_width`, `sigma` and the standard errors stay on the log scale.

        Examples
        --------
        >>> log_odds = priorci.from_estimates([-1, -0.4, -0.8, -0.1], se=0.15,
        ...                                   target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
        >>> odds_ratio = log_odds.exp()
        >>> odds_ratio.estimate.round(2), odds_ratio.low.round(2), odds_ratio.high.round(2)
        (array([1.82]), array([1.26]), array([2.64]))
        """
        if self._is_ratio:
            raise ValueError(
                "these intervals are already exponentiated, by log=True, by their outcome or by "
                "exp()"
            )
        if self._about.model.back_transform:
            raise ValueError("these intervals are for proportions, and not for logarithms")
        response = self._origin.response and f"exp({self._origin.response})"
        origin = self._origin._replace(response=response, checksum=None)  # no plan asked for this
        return self._with(_origin=origin, _is_ratio=True)

    def to_frame(self, backend: str | None = None) -> Any:
        """Return a data frame with a row for each interval.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, optional
            By default the library that the data came in, or else the first that is installed.

        Returns
        -------
        data frame
            A batch's rows are numbered in the column "experiment". They keep the columns that `id`
            or `by` named, or a pandas index that is not the default one. With `by`, the column
            "status" is "ok", "part of the belief", "standard", "missing cell" or "unusable cell".
            Groups may also have "missing estimate", "unusable row" or "no finite estimate".

        Examples
        --------
        >>> rule = priorci.Rule.standard(priorci.Problem.cell_means(2))
        >>> list(rule.apply([1, 2, 3, 4], 1).to_frame("pandas").columns[:9])
        ['A', 'B', 'n', 'estimate', 'low', 'high', 'standard_low', 'standard_high', 'se']
        """
        from .._report.frames import to_frame

        return to_frame(self._table(), backend)

    def to_json(self) -> str:
        """Return the result as JSON, just as the commands print it with ``--format json``."""
        from .._report.json_text import intervals_json

        return intervals_json(self._table())

    def to_html(self) -> str:
        """Return the report as a fragment of HTML, just as a notebook shows it."""
        from .._report.results import result_report

        return result_report(self._table()).html()

    def to_markdown(self) -> str:
        """Return the table of the new intervals for a paper, with its caption, as Markdown."""
        from .._report import markup, paper

        return markup.markdown(paper.intervals_table(self._table()))

    def to_latex(self) -> str:
        """Return the same as a LaTeX table, which needs no package.

        Labels in other alphabets than Latin and Greek need XeLaTeX or LuaLaTeX.
        """
        from .._report import markup, paper

        return markup.latex(paper.intervals_table(self._table()))

    def methods(self) -> str:
        """Return a paragraph for a methods section, with the citation and priorci's version."""
        from .._report.methods import methods

        return methods(self._table())

    def anova(self, backend: str | None = None) -> Any:
        """Return the analysis of variance, with the same variances as the intervals.

        Each term has Wald's F test of its type III hypothesis, or with own variances that of
        Brunner, Dette and Munk. Never choose the belief by the test of its interaction.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, optional
            As for `to_frame`.

        Returns
        -------
        data frame
            It has "term", "df1", "df2", "f_statistic", "p_value" and "note". Least squares also has
            "partial_eta_squared", and rows for its blocks and covariates.

        Examples
        --------
        >>> data = {"a": [1, 2] * 4, "b": [1, 1, 2, 2] * 2, "y": [5, 8, 6, 9, 4, 7, 5, 10]}
        >>> priorci.cell_means(data, "y", ["a", "b"]).anova("pandas").f_statistic.round(1).tolist()
        [49.0, 9.0, 1.0]
        """
        from .._report import paper
        from .._report.frames import frame_of

        columns = paper.anova_columns(self._table())
        return frame_of(columns, len(columns["term"]), backend, self._origin.backend)

    def letters(self, backend: str | None = None) -> Any:
        """Return each mean with its compact letters, from comparisons of all pairs.

        At one level of the other factors, two means share a letter unless their interval excludes
        no difference. The letters start again at each such level, with "a" for the least mean.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, optional
            As for `to_frame`.

        Returns
        -------
        data frame
            It has a column for each factor, and "mean" and "letters".
        """
        from .._report import paper
        from .._report.frames import frame_of

        columns = paper.letters_columns(self._table())
        return frame_of(columns, len(columns["letters"]), backend, self._origin.backend)

    def plot(self, ax: Any = None, *, kind: str | None = None) -> Any:
        """Draw one experiment's means, intervals or residuals, or the forest plot of subgroups.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made, to fit what is drawn.
        kind : {"means", "both", "new", "residuals"}, optional
            "means" draws the means upright, with the observations behind them, and joins those of
            a numeric or ordered factor by lines. It is the default for cell means. For comparisons
            it draws an individual interval for each mean, and any letters. "both" draws the new and
            the standard intervals, and is otherwise the default. "new" draws only the new ones, and
            is the default for subgroups. "residuals" draws standardised residuals against fitted
            values, from at most 5,000 observations, with any random effects fitted as blocks.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from .._report.plots import plot_result

        return plot_result(self._table(), ax, kind)

    @classmethod
    def _of(
        cls,
        arrays: Arrays,
        rules: RuleSet,
        description: Description | None,
        origin: Origin,
        is_ratio: bool,
        plan: Plan | None,
    ) -> Intervals:
        """Return the result that has those parts. Users cannot call the constructor."""
        result = cls.__new__(cls)
        result._arrays = arrays
        result._rules = rules
        result._description = description
        result._origin = origin
        result._is_ratio = is_ratio
        result._plan = plan
        result._source = None
        return result

    def _with(self, **parts: Any) -> Intervals:
        """Return the same result, but for those of its slots."""
        result = self.__new__(type(self))
        for name in self.__slots__:
            setattr(result, name, parts.get(name, getattr(self, name)))
        return result

    @classmethod
    def _by_rule(cls, rules: OneRule, estimates: ArrayLike, sigma: ArrayLike) -> Intervals:
        """Return the intervals that `Rule.apply` gives, which have no plan."""
        values = _checks.floats(estimates, "estimates")
        width = max(len(rules.rules), 2)
        if values.shape[-1:] != (width,):
            what = "theta-hat and tau-hat" if width == 2 else f"the {width} cell means"
            raise ValueError(
                f"the last axis of estimates must hold {what}, but its shape is {values.shape}"
            )
        rows = None if values is estimates else _labels.rows_of(estimates)
        arrays = rules.apply_directly(*with_sigma(values, sigma, rows))
        return cls._of(arrays, rules, None, _NO_ORIGIN, False, None)

    def _why_no_p_value(self) -> str | None:
        return self._rules.why_no_p_value(self._plan._question if self._plan else None)

    def _p_values_if_any(self) -> Array:
        """Return the p-values for a report, or NaNs if these intervals have none."""
        return np.full(self.low.shape, np.nan) if self._why_no_p_value() else self.p_value()

    def _on_scale(self, values: Array) -> Array:
        """Return values of the analysis on the scale that is reported."""
        if self._is_ratio:
            with np.errstate(over="ignore"):  # A ratio that is too large for a float is infinite.
                return np.exp(values)
        link = self._description and self._description.model.back_transform
        return link.inverse(values) if link else values

    def _off_scale(self, null: Array) -> Array:
        """Return nulls on the scale of the analysis, or refuse any that it does not have."""
        if link := self._about.model.back_transform:
            if ((null <= 0) | (null >= 1)).any():
                raise ValueError(
                    "these intervals are for proportions, so null must be between 0 and 1"
                )
            return link.of(null)
        if self._is_ratio and (null <= 0).any():
            raise ValueError("these intervals are exponentiated, so null must be positive")
        return np.log(null) if self._is_ratio else null

    def _with_plan(self, plan: Plan) -> Intervals:
        """Return the same intervals, as the result of that plan."""
        return self._with(_plan=plan)

    def _with_notes(self, notes: Sequence[str]) -> Intervals:
        """Return the same intervals, with more sentences for their report."""
        origin = self._origin._replace(notes=(*self._origin.notes, *notes))
        return self._with(_origin=origin)

    def _data_source(self) -> Source:
        """Return what is kept of the data, or refuse a result that has none."""
        if self._source:
            return self._source
        if self._origin.groups:
            raise ValueError(
                "groups have no means or analysis of variance. Their plot is the forest plot, "
                "and the "
                'column "interaction_p_value" of `to_frame()` has the test of each variable'
            )
        raise ValueError(
            "the means and the analysis of variance need one experiment's factors and data: use "
            "cell_means or compare, on a table or on a statsmodels fit, with no `by`"
        )

    def _means(self) -> Intervals:
        """Return this result if it is of means, or else an individual interval for each mean."""
        if not self._about.has_null and self._arrays["low"].ndim == 1:
            return self
        question, observed, is_ratio = self._data_source().means()
        rules = interval_rules(
            question, Tuning(None, self._rules.max_loss, None, self._rules.is_standard())
        )
        about = question.description
        if self._plan is None:  # The fit's description is of its comparisons.
            model = dataclasses.replace(self._about.model, is_of_means=True)  # type: ignore[call-arg]
            about = dataclasses.replace(about, model=model, approximation=self._about.approximation)
        origin = Origin(self._origin.response, backend=self._origin.backend)
        is_ratio = is_ratio or (
            self._is_ratio
            and not about.model.back_transform
            and about.model.nouns(True)[0] == "geometric mean"
        )
        return self._with(
            _arrays=rules.apply(question, observed),
            _rules=rules,
            _description=about,
            _origin=origin,
            _is_ratio=is_ratio,
            _plan=None,
        )

    def _observations(self) -> list[Array] | None:
        """Return the values behind each mean, on the scale that is reported."""
        if self._origin.observations:
            return list(map(self._on_scale, self._origin.observations))
        if self._source is None or self._about.has_null:
            return None
        return self._source.observations(self._about.labels, self._is_ratio)

    @property
    def _about(self) -> Description:
        return self._description or self._rules.rules[0].problem._description()

    def _table(self) -> ResultTable:
        """Return what reports read of this result."""
        rules, arrays, plan = self._rules, self._arrays, self._plan
        standard = functools.cache(lambda: self.standard)
        figures: dict[str, Callable[[], Any]] = {
            name: functools.partial(getattr, self, name)
            for name in ("estimate", "low", "high", "se", "rho", "half_width", "sigma")
        }
        figures |= {
            "standard_low": lambda: standard().low,
            "standard_high": lambda: standard().high,
            "statistic": lambda: rules.reduced(arrays, "statistic"),
            "df": lambda: rules.interval_dfs(arrays),
            "p_value": self._p_values_if_any,
            "standard_p_value": lambda: standard()._p_values_if_any(),
            "sample_size_ratio": lambda: self.sample_size_ratio,
            "shared_statistic": lambda: rules.shared_statistic(arrays),
            "observations": self._observations,
            "means": lambda: self._means()._table(),
            "anova": lambda: self._data_source().tests(),
        }
        return ResultTable(
            about=self._about,
            origin=self._origin,
            rules=rules,
            is_ratio=self._is_ratio,
            lacks_response=bool(plan and plan._lacks_response),
            figures=figures,
            is_of_logarithms=bool(plan and plan._is_ratio),
            is_by_rule=self._description is None,
        )

    def __str__(self) -> str:
        from .._report.results import result_report

        return result_report(self._table()).text()

    __repr__ = __str__
    _repr_html_ = to_html

    def __getstate__(self) -> Record:
        """Return what a pickle holds. Its format is numbered in `_storage/formats.py`."""
        origin = self._origin._asdict()
        for name in _PLOTTED:
            origin[name] = origin[name] and [values.tolist() for values in origin[name]]
        origin["groups"] = origin["groups"] and origin["groups"]._asdict()
        del origin["typed_identities"]  # A pickle must open without the frame's library.
        return {
            "format": INTERVALS_FORMAT,
            "source": self._rules.pickled(self._arrays),
            "description": self._description and self._description.record(),
            "origin": origin,
            "is_exponentiated": self._is_ratio,
            "plan": self._plan,
            "data": self._source and self._source.record(),
        }

    def __setstate__(self, state: Record) -> None:
        """Take the result from a pickle of any format."""
        from .._report.restoring import restored_description
        from .._rules.restoring import unpickled
        from .sources import restored_source

        record = migrated_intervals(state)
        source = record["source"]
        about = record["description"]
        origin = record["origin"]
        self._plan = record["plan"]
        self._rules, self._arrays = unpickled(source, self._plan._question if self._plan else None)
        self._description = None
        if about:
            fields = dict(about)
            if self._plan and "weighs_runs" not in about:  # See the migration from format 3.
                fields = self._plan._about.record() | about
            self._description = Description(model=restored_description(fields), **fields)
        plotted = {
            name: tuple(map(np.array, origin[name])) for name in _PLOTTED if origin.get(name)
        }
        groups = {"groups": Groups(**origin["groups"])} if origin.get("groups") else {}
        self._origin = Origin(**origin | plotted | groups)
        self._source = restored_source(record["data"]) if record.get("data") else None
        self._is_ratio = record["is_exponentiated"]
