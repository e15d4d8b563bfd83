"""What a result remembers of its data, besides the numbers."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._checks import Array, Indices
from .identities import NamedColumns, index_columns


class Groups(NamedTuple):
    """How the rows of a result for subgroups belong together. Their names are its `identities`."""

    keys: int  # So many of the identities, from the first, name a row's set.
    sets: Indices  # of each row: those that are believed to have one effect
    interaction_p: Array  # of each set
    overall: Array  # [set, 3]: its overall effect and the standard ends, on the working scale
    # From patients: each row's "n_first" and "n_second", and any "events_first" and
    # "events_second".
    counts: dict[str, Indices]
    overall_counts: dict[str, Indices]  # the same for each set's overall effect


class Origin(NamedTuple):
    """What is known of a result's data and its plan, besides the numbers."""

    response: str | None = None
    f_statistic: float | None = None  # of the belief, if it is not the one x squared
    observations: tuple[Array, ...] | None = None  # of each mean, in a pickle that lacks the data
    backend: str | None = None  # the data frame library that the data came in
    departures: tuple[str, ...] = ()  # sentences on how the study differed from its plan
    checksum: str | None = None  # of a plan that was saved
    notes: tuple[str, ...] = ()  # sentences on what a plan left to be settled by the data
    identities: NamedColumns = ()  # of a batch's rows: the columns that `id` or `by` named
    frame_index: NamedColumns = ()  # or else the levels of a pandas index
    typed_identities: tuple[Any, ...] = ()  # either of those, as the frame's library holds them
    is_by_plan: bool = False  # the choices were fixed beforehand, so advice on them is too late
    residuals: tuple[Array, ...] | None = None  # fitted values and standardised residuals, to plot
    statuses: Any = None  # with `by`, each interval's position in _phrases.STATUSES

    has_own_variances: Any = None  # for each experiment of a batch in which only some have
    groups: Groups | None = None
    warnings: tuple[str, ...] = ()  # those that were given while it was made

    def with_index(self, index: Any) -> Origin:
        """Return the same, with a batch's pandas index unless that is the default one."""
        if not (columns := index_columns(index)):
            return self
        levels = tuple(index.get_level_values(k) for k in range(index.nlevels))
        return self._replace(frame_index=columns, typed_identities=levels, backend="pandas")
