"""The public classes that say what kind of response an experiment has."""

from __future__ import annotations

import dataclasses
import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from .. import _checks
from .._checks import Names
from .._phrases import listing
from .._spelling import label_of
from .layout import Layout
from .links import IDENTITY, LOG_RATE, LOGARITHM, LOGIT, Link

if TYPE_CHECKING:
    from .choices import Design

_MOST_TRIALS = 10**12


class Outcome:
    """What the kinds of outcome share. Each subclass is a frozen dataclass of plain values."""

    _kind: ClassVar[str]  # The name by which a keyword, a flag or a file refers to it.
    _size_noun: ClassVar[str] = "run"  # What a row's weight counts.

    def _set(self, name: str, value: Any) -> None:
        """Replace a field by its checked value, while the object is being made."""
        object.__setattr__(self, name, value)

    def _record(self, encode: Callable[[Any], Any]) -> dict[str, Any]:
        """Return the kind and the fields for a saved plan, with `encode` applied to each."""
        return {"kind": self._kind} | {
            name: None if value is None else encode(value) for name, value in vars(self).items()
        }

    @property
    def _columns(self) -> dict[str, str]:
        """The columns that it names beside the response, by their roles."""
        return {}

    @property
    def _common_size(self) -> int | None:
        """The trials in every row, if a number was given in the place of a column's name."""
        return None

    def _check_design(self, design: Design) -> None:
        """Refuse any other choice that does not suit this outcome."""

    def _for_plan(self, layout: Layout) -> Outcome:
        """Return the outcome that a plan for that layout fixes."""
        return self

    @property
    def _variance_term(self) -> str | None:
        """The term whose levels each have a variance of their own, if there is one."""
        return None

    @property
    def _why_no_sigma(self) -> str | None:
        """Why no outside σ can be given, as the start of a sentence, or None if one can."""
        return None

    def __repr__(self) -> str:
        this: Any = self
        given = (f for f in dataclasses.fields(this) if getattr(self, f.name) != f.default)
        arguments = ", ".join(f"{f.name}={getattr(self, f.name)!r}" for f in given)
        return f"{type(self).__name__}({arguments})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Normal(Outcome):
    """A measured response with normal errors. With no arguments it is the default analysis.

    Parameters
    ----------
    equal_var : bool, optional
        True pools one variance, which is the paper's model and is exact if it is true. False gives
        each cell, or each kind of unit, its own, as Welch's test does. By default a large
        experiment gets its own variances, and a small one is pooled unless its data object.
    variance_by : str or list of str, optional
        A term whose levels each have a variance of their own: a column, or several joined by ":"
        or given as a list. Its columns need not be in the model. The intervals are then
        approximate, and each has its own df. For a variance in each cell, and nothing else in the
        model, the standard intervals are Welch's.
    n, sd, se : str, optional
        For a table of summaries, in which the response is each row's mean: the column with its
        number of runs, and the one with their standard deviation or with the mean's standard error.
        The result is just what the runs would give. Rows of one cell are combined, and any blocks
        and covariates belong to the whole row. They do not go with `log`, `unit` or `random`.
    scale : {"difference", "ratio"}
        "ratio" compares arithmetic means as ratios, in the belief that the ratios multiply. It
        needs a variance for each cell, and no other terms. σ is then a coefficient of variation.

    Examples
    --------
    >>> data = {
    ...     "feed": ["plain", "rich"] * 6,
    ...     "breed": ["a", "a", "b", "b"] * 3,
    ...     "gain": [10.1, 12.3, 11.0, 15.4, 10.4, 14.1, 10.7, 12.5, 10.0, 11.0, 11.2, 13.8],
    ... }
    >>> outcome = priorci.Normal(variance_by="feed")
    >>> result = priorci.compare(data, "gain", ["feed", "breed"], of="feed", outcome=outcome)
    >>> round(result.df, 1)
    4.2
    """

    variance_by: Names | None = None
    n: str | None = None
    sd: str | None = None
    se: str | None = None
    scale: str = "difference"
    equal_var: bool | None = None

    _kind = "normal"

    def __post_init__(self) -> None:
        """Check the fields, and join the columns of `variance_by` into one term."""
        term = ":".join(_checks.optional_names(self.variance_by, "variance_by"))
        self._set("variance_by", term or None)
        self._set("scale", _checked_scale(self.scale, ["difference", "ratio"]))
        if self.equal_var is not None:
            self._set("equal_var", _checks.flag(self.equal_var, "equal_var"))
            if term:
                raise ValueError(
                    "`variance_by` says how the variances differ: leave `equal_var` out"
                )
        for name in ("n", "sd", "se"):
            _one_column(getattr(self, name), name)
        spreads = sum(column is not None for column in (self.sd, self.se))
        if spreads != int(self.n is not None):
            raise ValueError("a table of summaries needs `n`, and either `sd` or `se`")

    @property
    def _columns(self) -> dict[str, str]:
        roles = {"size": self.n, "sd": self.sd, "se": self.se}
        return {role: name for role, name in roles.items() if name is not None}

    def _check_design(self, design: Design) -> None:
        """Refuse what summaries, or ratios of means, cannot serve."""
        of_runs = {"log": design.log, "unit": design.units, "random": design.random}
        if self.n is not None and (given := [name for name, value in of_runs.items() if value]):
            cure = '. For ratios of the means, give `scale="ratio"`' if given[0] == "log" else ""
            raise ValueError(
                f"`{given[0]}` needs the single runs, which a table of summaries "
                f"does not have: leave it out{cure}"
            )
        if self.scale == "ratio" and design.log:
            raise ValueError(
                '`log` gives ratios of geometric means, and `scale="ratio"` '
                "those of arithmetic ones: choose one"
            )
        has_terms = design.blocks or design.covariates or design.random or design.pooled
        if self.scale == "ratio" and (has_terms or self.variance_by is None):
            raise ValueError(needs_each_cell(design.factors))

    @property
    def _variance_term(self) -> str | None:
        return None if self.variance_by is None else str(self.variance_by)

    @property
    def _why_no_sigma(self) -> str | None:
        if self.variance_by is None and self.equal_var is not False:
            return None
        choice = "variance_by" if self.variance_by else "equal_var=False"
        return f"with `{choice}` the variances are estimated from the data"


class CountOutcome(Outcome):
    """What proportions and counts share."""

    dispersion: float | None
    expected: Any

    @property
    def _link(self) -> Link:
        raise NotImplementedError

    @property
    def _size_column(self) -> str | None:
        raise NotImplementedError

    @property
    def _columns(self) -> dict[str, str]:
        return {} if self._size_column is None else {"size": self._size_column}

    @property
    def _why_no_sigma(self) -> str:
        return f"the variance of a {self._link.mean} follows from its mean and the dispersion"

    def _check_shared_fields(self, most: float) -> None:
        """Check the dispersion and the expected means, which must be under `most`."""
        if self.dispersion is not None:
            self._set("dispersion", _checks.positive(self.dispersion, "dispersion"))

        def checked(mean: Any) -> float:
            if (number := _checks.positive(mean, "expected")) >= most:
                hint = f": for {number:g}%, give {number / 100:g}" if 1 < number < 100 else ""
                raise ValueError(f"an expected proportion must be under 1, not {number:g}{hint}")
            return number

        given = self.expected
        if hasattr(given, "items"):
            given = tuple(given.items())
        if isinstance(given, tuple) and all(
            isinstance(pair, tuple) and len(pair) == 2 for pair in given
        ):
            self._set("expected", tuple((key, checked(mean)) for key, mean in given))
        elif _checks.is_list(given):
            raise TypeError(
                "expected must be one number, or map each cell's levels to its own, as "
                f'{{("low", "no"): 0.3, ...}} does, not {_checks.brief(given)}'
            )
        elif given is not None:
            self._set("expected", checked(given))

    def _check_design(self, design: Design) -> None:
        """Refuse a logarithm, and any adjustment that needs another scale."""
        if design.random and self.dispersion:
            raise ValueError("with `random` the units show the dispersion: leave `dispersion` out")
        if design.log:
            cure = (
                'give `scale="ratio"`'
                if self._link.is_binomial
                else "rates are always compared as ratios"
            )
            raise ValueError(f"`log` is for a measured response, so leave it out: {cure}")
        if self._link in (IDENTITY, LOGARITHM) and (
            design.blocks or design.covariates or design.pooled
        ):
            raise ValueError(
                "with blocks, covariates or pooling, proportions are compared only as odds ratios, "
                f"not on the scale {self._link.comparison!r}: leave `scale` out"
            )


@dataclass(frozen=True, repr=False)
class Binomial(CountOutcome):
    """A response that counts events out of a number of trials, such as seeds that germinate.

    `cell_means` gives proportions, and `compare` their differences, ratios or odds ratios. The
    standard intervals are the score intervals, with Gart and Nam's correction for skewness. All are
    approximate, and any arm may have no events, or only events.

    Parameters
    ----------
    trials : str or int, optional
        The column with each row's number of trials, or one number for every row. The response is
        the number of events, or their proportion if that is given to enough digits to show the
        number. Without trials a row is one trial, and the response is 0 or 1, or a truth value.
    failures : str, optional
        In the place of `trials`: the column with each row's number of trials that had no event.
    event : label, optional
        For a response of two labels, the one that is the event. `trials` is then how many
        individuals the row stands for, and each is a single trial.
    scale : {"odds ratio", "ratio", "difference"}
        How proportions are compared. The belief, and any average, is on that scale too. Blocks and
        covariates need odds ratios.
    dispersion : float, optional
        The variance over the binomial one, if it is known. Give 1 for independent individuals. By
        default it is estimated from any replicates, and is at least 1.
    expected : float or mapping, optional
        For a plan's power and size: one proportion, or one for each cell, by a tuple of its levels.
        In a comparison it is the reference arm's, and the difference gives the other.
        If the layout has no column of trials, each run is then one trial, the dispersion is fixed
        at 1, and the plan accepts the same trials as totals. It is kept as a tuple of pairs.

    Examples
    --------
    >>> trial = {
    ...     "drug": ["no", "yes", "no", "yes"],
    ...     "diet": ["no", "no", "yes", "yes"],
    ...     "deaths": [30, 18, 27, 0],
    ...     "patients": [100, 100, 100, 10],
    ... }
    >>> outcome = priorci.Binomial("patients", scale="difference")
    >>> priorci.compare(trial, "deaths", ["drug", "diet"], of="drug", outcome=outcome).estimate
    array([-0.12, -0.27])
    """

    trials: str | int | None = None
    _: dataclasses.KW_ONLY
    failures: str | None = None
    event: Any = None
    scale: str = "odds ratio"
    dispersion: float | None = None
    expected: Any = None

    _kind = "binomial"
    _size_noun = "trial"

    def __post_init__(self) -> None:
        """Check the fields, and that only one of them says what the events are out of."""
        if isinstance(self.trials, numbers.Real):
            self._set("trials", _checks.whole(self.trials, "trials", 1, _MOST_TRIALS))
        else:
            _one_column(self.trials, "trials")
        if _one_column(self.failures, "failures") and (self.trials, self.event) != (None, None):
            raise ValueError(
                "with `failures`, the trials are the events and the failures together: "
                "leave `trials` and `event` out"
            )
        self._set("scale", _checked_scale(self.scale, list(_LINK_OF_SCALE)))
        if _checks.is_list(self.event):
            raise TypeError(f"event must be one label, not {_checks.brief(self.event)}")
        self._set("event", label_of(self.event))
        self._check_shared_fields(most=1)

    @property
    def _link(self) -> Link:
        return _LINK_OF_SCALE[self.scale]

    @property
    def _size_column(self) -> str | None:
        return self.failures if self.trials is None else str(self.trials)

    @property
    def _columns(self) -> dict[str, str]:
        return {"failures": self.failures} if self.failures else super()._columns

    @property
    def _common_size(self) -> int | None:
        return int(self.trials) if self.trials and str(self.trials).isdecimal() else None

    @property
    def _has_single_trials(self) -> bool:
        """Whether each row is one trial, or stands for individuals that each are."""
        return self._size_column is None or self.event is not None

    def _for_plan(self, layout: Layout) -> Outcome:
        is_by_trial = self.expected is not None and layout.weights is None and not layout.units
        is_fixed = is_by_trial and not layout.random
        return dataclasses.replace(self, dispersion=self.dispersion or 1.0) if is_fixed else self


@dataclass(frozen=True, repr=False)
class Poisson(CountOutcome):
    """A response that counts events with no upper limit, such as insects on a plot.

    `cell_means` gives rates, and `compare` their ratios. The belief, and any average, is on the log
    scale. The intervals come from the score test, and are approximate.

    Parameters
    ----------
    exposure : str, optional
        The column with each row's time, area or other exposure, itself and not its logarithm. By
        default every row has 1.
    dispersion : float, optional
        The variance over the mean, if it is known. Give 1 for independent events. By default it is
        estimated, which needs replicates, and is at least 1.
    expected : float or mapping, optional
        For a plan's power and size: one rate, or one for each cell, by a tuple of its levels. In a
        comparison it is the reference arm's, and the difference gives the other.
        If the layout has no column of exposure, each run has one unit. It is kept as a tuple of
        pairs.

    Examples
    --------
    >>> plots = {
    ...     "spray": ["no", "yes"] * 4,
    ...     "net": ["no", "no", "yes", "yes"] * 2,
    ...     "insects": [14, 6, 9, 5, 18, 2, 11, 0],
    ... }
    >>> result = priorci.compare(plots, "insects", ["spray", "net"], of="spray", outcome="poisson")
    >>> result.estimate.round(2)
    array([0.25, 0.25])
    """

    exposure: str | None = None
    _: dataclasses.KW_ONLY
    dispersion: float | None = None
    expected: Any = None

    _kind = "poisson"
    _size_noun = "unit of exposure"

    def __post_init__(self) -> None:
        self._set("exposure", _one_column(self.exposure, "exposure"))
        self._check_shared_fields(most=math.inf)

    @property
    def _link(self) -> Link:
        return LOG_RATE

    @property
    def _size_column(self) -> str | None:
        return self.exposure


@dataclass(frozen=True, repr=False)
class Survival(Outcome):
    """A response that is the time to an event, or to censoring. It serves `subgroups` alone.

    Cox's model is fitted in each subgroup, with Efron's method for ties, and the intervals are for
    hazard ratios. They are large-sample ones, as Wald's are.

    Parameters
    ----------
    event : str
        The column of statuses: 1 or true for an event, and 0 or false for a censored time.
    label : label, optional
        For any other two statuses, the one that is the event, such as "dead" or 2.

    Examples
    --------
    >>> priorci.Survival("status", label="dead")
    Survival(event='status', label='dead')
    """

    event: str
    _: dataclasses.KW_ONLY
    label: Any = None

    _kind = "survival"

    def __post_init__(self) -> None:
        if _one_column(self.event, "event") is None:
            raise TypeError("event must name the column of statuses")
        self._set("label", label_of(self.label))

    @property
    def _columns(self) -> dict[str, str]:
        return {"status": self.event}

    def _check_design(self, design: Design) -> None:
        raise ValueError(
            "Survival serves subgroups alone. For a factorial design, fit Cox's model with "
            "statsmodels, and give that fit in the place of the data"
        )


KINDS: dict[str, type[Outcome]] = {kind._kind: kind for kind in (Normal, Binomial, Poisson)}
_LINK_OF_SCALE = {link.comparison: link for link in (IDENTITY, LOGARITHM, LOGIT)}


def needs_each_cell(factors: Sequence[str]) -> str:
    """Return the message which says what ratios of arithmetic means need."""
    cells = ":".join(factors)
    return (
        f"ratios of arithmetic means need a variance for each cell, by `variance_by={cells!r}`, "
        "and no other terms. Otherwise `log` gives ratios of geometric means"
    )


def _one_column(name: Any, argument: str) -> str | None:
    """Return the name of one column as text, or None if none was given."""
    if name is not None and not isinstance(name, str):
        raise TypeError(
            f"{argument} must be the name of a column, as text, not {_checks.brief(name)}"
        )
    return name


def _checked_scale(scale: Any, known: list[str]) -> str:
    """Return the name of a scale, which may have been written with a hyphen."""
    name = str(scale).lower().replace("-", " ").replace("_", " ")
    if name not in known:
        raise ValueError(f"scale must be one of {listing(known)} here, not {_checks.brief(scale)}")
    return name


def checked_outcome(outcome: Any) -> Outcome:
    """Return the outcome that the keyword gives, as an object, a kind's name or None."""
    if outcome is None:
        return Normal()
    if isinstance(outcome, Outcome):
        return outcome
    if isinstance(outcome, str) and outcome.lower() in KINDS:
        return KINDS[outcome.lower()]()
    classes = ", ".join(f"priorci.{kind.__name__}()" for kind in KINDS.values())
    error = ValueError if isinstance(outcome, str) else TypeError
    raise error(
        f"outcome must be one of {classes}, or one of the names {listing(list(KINDS))}, not "
        f"{_checks.brief(outcome)}"
    )


def restored_outcome(record: dict[str, Any], decode: Callable[[Any], Any]) -> Outcome:
    """Return the outcome whose `_record` that is."""
    fields = {name: None if value is None else decode(value) for name, value in record.items()}
    return KINDS[str(fields.pop("kind"))](**fields)
