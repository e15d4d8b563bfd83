"""The summary of a result's model, from a pickle."""

from __future__ import annotations

from typing import Any

from .counts_summary import CountsSummary
from .error_summary import ErrorSummary
from .variances_summary import RandomTermsSummary, UnequalVariancesSummary, VarianceInEachCell


def restored_summary(fields: dict[str, Any]) -> ErrorSummary:
    """Return the summary whose `record` is among those fields, and remove the record from them."""
    if own := dict(fields.pop("errors", {})):
        kinds: dict[str | None, Any] = {
            kind.kind: kind for kind in (UnequalVariancesSummary, VarianceInEachCell, CountsSummary)
        }
        summary: ErrorSummary = kinds[own.pop("kind")](**own)
        return summary
    terms = fields.pop("random", ())
    blocks_would_be_exact = fields.pop("blocks_would_be_exact", False)
    if terms:
        return RandomTermsSummary(terms, blocks_would_be_exact)
    return ErrorSummary()
