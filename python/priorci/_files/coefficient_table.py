"""What the columns of another program's table of coefficients hold, and whether they agree.

The headings are those of R, Stata, SAS, SPSS and statsmodels. The other columns are used only to
check the one that is analysed: they show if it holds ratios, or if it belongs with other errors.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._checks import Array
from .._phrases import listing
from .._spelling import fold
from .named_rows import HOW_TO_EXPORT, NamedRows
from .summary_rows import rounding
from .table import position_of

# Each pattern is matched against a heading in lower case, with only its letters and digits.
_RATIO = r"(adj(usted)?|a|crude)?(or|hr|rr|irr|rrr|pr|(odds|haz(ard)?|risk|rate|time)ratios?)"
_KINDS = {
    "estimate": r"(parameter|point)?est(imates?)?|coef(f|s|ficients?)?|params?|b|beta|"
    rf"(log|ln)({_RATIO}|odds)",
    "vague estimate": r"value|mean|effect|x|y1",
    "ratio": rf"{_RATIO}(95ci)?|relativerisk|exp(onentiated)?(b|beta|coef|est|estimate)",
    "error": r"(robust|naive|cluster|san)?(b?se|std?err(or)?|standarderror|stde)(coef)?",
    "t": r"t(value|stat(istic)?|ratio)?",
    "statistic": r"(robust|naive)?z(value|stat(istic)?|ratio)?|statistic",
    "p of t": r"(p|pr|prob)t",
    "p": r"p(val(ue)?)?|(p|pr|prob)(z|chisq|chi|f)|sig",
    "limit": r"0?0?25|0?975|(conf|ci)?(low(er)?|high|upper)(cl|ci|95|bound|limit)?|[lu](l|cl|b)",
    "df": r"(den|resid(ual)?|error)?(df|dof)|df(resid|error)",
    "other": r"numdf|n|nobs|obs|label|(wald)?chi(sq|square|2)|wald|f(value)?|vif",
}
_CLOSE = 0.002  # Two figures agree within this share, beyond the rounding of what is written.
_SLACK = 1e-9  # For the error of the other program's own arithmetic.
_LOG_OF_MOST_DF = 25.0
_SAME_CRITICAL_VALUE = 0.01  # The df are known well enough if they fix it to within this share.


def kind_of(heading: str) -> str | None:
    """Return what a column with that heading holds, as a key of `_KINDS`, or None if unknown."""
    bare = re.sub(r"[\W_]", "", fold(heading))
    return next((kind for kind, pattern in _KINDS.items() if re.fullmatch(pattern, bare)), None)


class CoefficientTable:
    """A table of coefficients, with the column of estimates chosen."""

    def __init__(self, table: NamedRows, heading: str | None, decimal: Any) -> None:
        self._table = table
        self._decimal = decimal
        self._kinds = [kind_of(heading) for heading in table.headings]
        self._noun = "row" if table.is_transposed else "column"
        if table.delimiter == " " and kind_of(table.heading_of_names) == "estimate":
            raise ValueError(f"its headings do not line up with its columns. {HOW_TO_EXPORT}")
        self.column = (
            self._usual_column() if heading is None else position_of(table.headings, heading)
        )
        self.heading = table.headings[self.column]

    def source(self) -> str:
        """Return the sentence by which a report names the column that was analysed."""
        if not self.heading:
            return f"The estimates are from the {self._noun} with no heading."
        return f"The estimates are from the {self._noun} {self.heading!r}."

    def refuse_ratios(self, estimates: Array, errors: Array) -> None:
        """Refuse estimates that are odds, hazard or rate ratios, and not their logarithms.

        `errors` has the standard error that is to be used for each row of the table, or NaN.
        """
        if (estimates <= 0).any():
            return
        candidates = [*self._columns("error"), errors]
        statistics = self._columns("t", "statistic")
        pairs = [(statistic, error) for statistic in statistics for error in candidates]
        if any(_are_quotients(statistic, estimates, error) for statistic, error in pairs):
            return
        if self._kinds[self.column] == "ratio":
            evidence = "as its heading shows"
        elif any(_tests_logarithm(statistic, estimates, error) for statistic, error in pairs):
            evidence = "as the test statistics are those of its logarithms"
        elif self._has_geometric_limits(estimates):
            evidence = "as the confidence limits are symmetric about its logarithms"
        else:
            return
        raise ValueError(
            f"the {self._noun} {self.heading!r} holds ratios, {evidence}, but priorci needs their "
            "logarithms: export the coefficients without exponentiating them, and give --exp for "
            "intervals of the ratios"
        )

    def doubt_of_estimates(self, estimates: Array) -> str | None:
        """Return a clause if the test statistics are not the estimates over the table's errors."""
        statistics = self._columns("t", "statistic")
        errors = self._columns("error")
        pairs = [(statistic, error) for statistic in statistics for error in errors]
        if not pairs or any(_are_quotients(z, estimates, error) for z, error in pairs):
            return None
        return (
            f"the table's test statistics are not {self.heading!r} over its standard errors, so "
            f"that {self._noun} may not hold the estimates on their own scale"
        )

    def doubt_of_errors(self, estimates: Array, errors: Array, first: Iterable[int]) -> str | None:
        """Return a clause if the covariance's standard errors, `errors`, are not the table's own.

        A table with no errors implies them by its test statistics. The clause quotes one
        coefficient, from the rows in `first` if it can.
        """
        stated = self._columns("error")
        differences = [_differ(own, errors, _rounding(own)) for own in stated]
        if not stated:
            for statistic in self._columns("t", "statistic"):
                with np.errstate(all="ignore"):
                    stated.append(np.abs(estimates / statistic))
                differences.append(_quotients_differ(statistic, estimates, errors))
        if differences and all(each.any() for each in differences):
            row = next((row for row in first if differences[0][row]), differences[0].argmax())
            return (
                f"the table gives {self._table.names[row]!r} a standard error of "
                f"{stated[0][row]:#.3g}, but the covariance gives {errors[row]:#.3g}"
            )
        return None

    def shows_t_tests(self) -> bool:
        """Return whether the table's tests are t tests, by its headings or by its p-values."""
        if "t" in self._kinds or "p of t" in self._kinds:
            return True
        for statistic in self._columns("statistic"):
            smallest = np.abs(statistic) - _rounding(statistic)
            normal = np.array([math.erfc(z / math.sqrt(2)) for z in smallest])
            for p in self._columns("p"):
                if (p - _rounding(p) > (1 + _CLOSE) * normal).any():
                    return True
        return False

    def degrees_of_freedom(self, estimates: Array, rows: list[int]) -> float:
        """Return the df of the table's t tests, or refuse a table that does not show them.

        They are the least that it states for those rows, or else what its p-values imply.
        """
        for stated in self._columns("df"):
            # SAS has a column of 1s, which are the numerator's df.
            if (stated[rows] >= 1).all() and not (stated[rows] == 1).all():
                return float(stated[rows].min())
        with np.errstate(all="ignore"):
            quotients = [estimates / errors for errors in self._columns("error")]
        for t in self._columns("t", "statistic") or quotients:
            for p in self._columns("p of t", "p"):
                if df := _implied_df(t, p):
                    return df
        raise ValueError(
            "the table has t tests, but does not show their degrees of freedom: give the fit's "
            "residual df with --df, or for a large sample --df inf"
        )

    def _usual_column(self) -> int:
        """Return the position of the estimates: by their heading, or else the first."""
        kinds = self._kinds
        headings = self._table.headings
        is_known_otherwise = kinds[0] not in (None, "estimate", "vague estimate")
        found = [at for at, kind in enumerate(kinds) if kind == "estimate"]
        if not found and is_known_otherwise:
            found = [at for at, kind in enumerate(kinds) if kind in ("vague estimate", "ratio")]
        if len(found) == 1 or found[:1] == [0]:
            return found[0]
        if found or (self._table.is_transposed and len(kinds) > 1):
            choices = [headings[at] for at in found] or headings
            raise ValueError(
                f"any of {listing(choices)} could hold the estimates: name one with --estimate"
            )
        if is_known_otherwise:
            raise ValueError(
                f"its second {self._noun} is {headings[0]!r}: name the estimates' with --estimate"
            )
        return 0

    def _columns(self, *kinds: str) -> list[Array]:
        """Return the other columns of those kinds. A p-value such as "<.0001" is NaN in them."""
        table = self._table
        rows = [
            (number, ["" if str(field).lstrip().startswith("<") else field for field in fields])
            for number, fields in table.rows
        ]
        table = dataclasses.replace(table, rows=list(rows))
        columns = []
        for at, kind in enumerate(self._kinds):
            if kind in kinds and at != self.column:
                with contextlib.suppress(ValueError):  # It holds text, and is only for checking.
                    columns.append(table.numbers([at], self._decimal)[:, 0])
        return columns

    def _has_geometric_limits(self, estimates: Array) -> bool:
        """Return whether each estimate is its limits' geometric mean, and not their midpoint."""
        limits = self._columns("limit")
        if len(limits) != 2 or (np.array(limits) <= 0).any():
            return False
        room = _rounding(estimates) + _rounding(limits[0]) + _rounding(limits[1])
        from_midpoint = np.abs((limits[0] + limits[1]) / 2 - estimates)
        from_geometric = np.abs(np.sqrt(limits[0] * limits[1]) - estimates)
        # Profile limits are not quite symmetric, so the geometric mean need only be much nearer.
        is_telling = from_midpoint > room + _CLOSE * estimates
        is_nearer = from_geometric < from_midpoint / 3 + room
        return bool(is_telling.any() and is_nearer[is_telling].all())


def _implied_df(t: Array, p: Array) -> float | None:
    """Return the least df on which those statistics have those two-sided p-values.

    The result is None if no df fit them all, or if their digits leave the critical value in doubt.
    """
    from scipy import special

    is_known = np.isfinite(t * p) & (t != 0)
    t, p = np.abs(t[is_known]), p[is_known]
    # A p-value falls as the df rise, so each one's rounding bounds them on both sides.
    sizes = np.array([np.maximum(t - _rounding(t), 0), t + _rounding(t)])
    limits = np.array([p + _rounding(p), p - _rounding(p)]) * [[1 + _SLACK], [1 - _SLACK]]
    logs = np.zeros(sizes.shape)
    for step in _LOG_OF_MOST_DF / 2 ** np.arange(1, 50):
        is_under = 2 * special.stdtr(np.exp(logs + step), -np.array([sizes[1], sizes[0]])) > limits
        logs += step * is_under
    least = math.exp(logs[0].max(initial=0))
    most = math.exp(logs[1].min(initial=_LOG_OF_MOST_DF))
    if math.ceil(least - _SLACK) <= most + _SLACK:
        least, most = math.ceil(least - _SLACK), math.floor(most + _SLACK)
    widest, narrowest = special.stdtrit([least, most], 0.975)
    return least if least <= most and widest <= (1 + _SAME_CRITICAL_VALUE) * narrowest else None


def _rounding(values: Sequence[float] | Array) -> Array:
    """Return half a unit in the last written place of each value."""
    return np.array([rounding(value) if math.isfinite(value) else 0 for value in values])


def _differ(first: Array, second: Array, room: Array) -> Any:
    """Return where two columns differ by more than rounding. A NaN differs from nothing."""
    return np.abs(first - second) > room + _CLOSE * np.abs(second)


def _quotients_differ(statistics: Array, estimates: Array, errors: Array) -> Any:
    """Return where a statistic is not its estimate over its error, allowing for their rounding."""
    room = _rounding(estimates) + np.abs(statistics) * _rounding(errors)
    room += _rounding(statistics) * (errors + _rounding(errors))
    return _differ(np.abs(statistics) * errors, np.abs(estimates), room)


def _are_quotients(statistics: Array, estimates: Array, errors: Array) -> bool:
    is_known = np.isfinite(statistics * estimates * errors)
    return bool(is_known.any() and not _quotients_differ(statistics, estimates, errors).any())


def _tests_logarithm(statistics: Array, ratios: Array, errors: Array) -> bool:
    """Return whether the statistics test the logarithms of these estimates.

    R leaves the errors on the log scale, while Stata multiplies each by its ratio.
    """
    is_known = np.isfinite(statistics * ratios * errors)
    room = _rounding(ratios) / ratios
    for scale in (1, ratios):
        spread = np.abs(statistics) * _rounding(errors) + _rounding(statistics) * errors
        differs = _differ(statistics * errors / scale, np.log(ratios), 2 * (room + spread / scale))
        if is_known.any() and not differs.any():
            return True
    return False
