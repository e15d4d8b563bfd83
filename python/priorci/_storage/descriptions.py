"""A `Description` to its stored record and back. Names are spelled out: either may change."""

from __future__ import annotations

import numpy as np

from .._description import Description
from . import schema


def store(about: Description) -> schema.Description:
    cells = about.observations
    return schema.Description(
        subject=about.subject,
        labels=about.labels,
        belief=about.belief,
        factors=about.factors,
        effects=about.effects,
        counts=about.counts,
        response=about.response,
        blocks=about.blocks,
        observations=None if cells is None else [values.tolist() for values in cells],
        restrictions=about.restrictions,
        f_statistic=about.f_statistic,
        compared=about.compared,
        covariates=about.covariates,
        approximation=about.approximation,
        backend=about.backend,
    )


def restore(record: schema.Description) -> Description:
    cells = record["observations"]
    return Description(
        subject=record["subject"],
        labels=record["labels"],
        belief=record["belief"],
        factors=record["factors"],
        effects=record["effects"],
        counts=record["counts"],
        response=record["response"],
        blocks=record["blocks"],
        observations=None if cells is None else tuple(map(np.array, cells)),
        restrictions=record["restrictions"],
        f_statistic=record["f_statistic"],
        compared=record["compared"],
        covariates=record["covariates"],
        approximation=record["approximation"],
        backend=record["backend"],
    )
