"""The public classes that say what kind of response an experiment has."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

from .. import _checks
from .._checks import Names
from .._phrases import listing


class Outcome:
    """What the kinds of outcome share. Each subclass is a frozen dataclass of plain values."""

    _kind: ClassVar[str]  # The name by which a keyword, a flag or a file refers to it.

    def _set(self, name: str, value: Any) -> None:
        """Replace a field by its checked value, while the object is being made."""
        object.__setattr__(self, name, value)

    def _record(self) -> dict[str, Any]:
        """Return the kind and the fields, as a saved plan holds them."""
        return {"kind": self._kind, **vars(self)}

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
    variance_by : str or list of str, optional
        A term whose levels each have a variance of their own: a column, or several joined by ":"
        or given as a list. Its columns need not be in the model. The intervals are then
        approximate, and each has its own df. For a variance in each cell, and nothing else in the
        model, the standard intervals are Welch's.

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

    _kind = "normal"

    def __post_init__(self) -> None:
        self._set(
            "variance_by", ":".join(_checks.optional_names(self.variance_by, "variance_by")) or None
        )

    @property
    def _variance_term(self) -> str | None:
        return None if self.variance_by is None else str(self.variance_by)

    @property
    def _why_no_sigma(self) -> str | None:
        if self.variance_by is None:
            return None
        return "with variance_by (--variance-by) the variances are estimated from the data"


KINDS: dict[str, type[Outcome]] = {kind._kind: kind for kind in (Normal,)}


def checked_outcome(outcome: Any) -> Outcome:
    """Return the outcome that the keyword gives, which may be an object, its kind's name or None."""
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


def restored_outcome(record: dict[str, Any]) -> Outcome:
    """Return the outcome whose `_record` that is."""
    fields = dict(record)
    return KINDS[fields.pop("kind")](**fields)
