"""The summary of a result's model, from a pickle."""

from __future__ import annotations

from typing import Any

from .counts_description import CountsDescription
from .fit_description import FitDescription
from .groups_description import GroupsDescription
from .model_description import ModelDescription
from .variances_description import (
    OwnVariancesDescription,
    PooledInEachExperiment,
    RandomTermsDescription,
    UnequalVariancesDescription,
    VarianceInEachCell,
)


def restored_description(fields: dict[str, Any]) -> ModelDescription:
    """Return the summary whose `record` is among those fields, and remove the record from them."""
    if own := dict(fields.pop("errors", {})):
        kinds: dict[str | None, Any] = {
            kind.kind: kind
            for kind in (
                UnequalVariancesDescription,
                VarianceInEachCell,
                CountsDescription,
                OwnVariancesDescription,
                FitDescription,
                GroupsDescription,
                PooledInEachExperiment,
            )
        }
        summary: ModelDescription = kinds[own.pop("kind")](**own)
        return summary
    terms = fields.pop("random", ())
    blocks_would_be_exact = fields.pop("blocks_would_be_exact", False)
    if terms:
        return RandomTermsDescription(terms, blocks_would_be_exact)
    return ModelDescription()
