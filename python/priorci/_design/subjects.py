"""The kinds of question, and how many intervals one may ask for."""

from __future__ import annotations

from contextvars import ContextVar
from typing import NamedTuple


class Subject(NamedTuple):
    """The words that a refusal uses for one kind of question."""

    noun: str
    fewer: str  # how to ask for fewer intervals
    individual: str = "`simultaneous=False`"  # how to ask for individual ones


SUBJECTS = {
    "cell means": Subject("the cell means", "Analyse fewer cells"),
    "comparisons": Subject(
        "comparisons",
        "Compare with one level, by `versus`, or in families, by `simultaneous='within'`",
    ),
    "named contrasts": Subject("contrasts", "Give fewer contrasts"),
    "contrasts": Subject(  # of a model's coefficients
        "targets", "Give fewer targets", "`simultaneous=False`"
    ),
}


_MOST_INTERVALS = 5000  # The reduction holds a dense matrix with a row for each.
# A caller with room for fewer sets that and its cure, so that no rule is sought in vain.
room_for_intervals: ContextVar[tuple[int, str] | None] = ContextVar("room", default=None)


def check_count(count: int, subject: str) -> None:
    """Refuse a question that has too many intervals, and say how to ask for fewer."""
    most, cure = room_for_intervals.get() or (_MOST_INTERVALS, SUBJECTS[subject].fewer)
    if count > most:
        raise ValueError(f"{count:,} intervals are too many: the limit is {most:,}. {cure}")
