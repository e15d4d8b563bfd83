"""What is asked of a model's coefficients, or of given estimates."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._design.models.design import ModelDesign
from .._warn import warn
from . import contrasts
from .description import Description
from .kinds import KINDS
from .question import Question, check_count

# With fewer clusters than this for each restriction, the new interval covers half a point less than
# the standard one, or worse: see examples/clusters.py, and its table in the guide.
_CLUSTERS_PER_RESTRICTION = 10


def pose(
    design: ModelDesign,
    *,
    target: Any,
    prior: Any,
    value: Any,
    confidence: float,
    simultaneous: bool = False,
    is_one_contrast: bool = False,
) -> Question:
    naming = design.naming
    targets, belief = (
        contrasts.read(naming, *pair) for pair in ((target, "target"), (prior, "prior"))
    )
    if is_one_contrast and len(targets.weights) > 1:
        raise ValueError(
            f"target must be one contrast, but this is {len(targets.weights)}: for several, give "
            f"the fit to from_estimates{contrasts.sum_hint(target, naming)}"
        )
    check_count(len(targets.weights), KINDS["contrasts"].fewer)
    believed, words = contrasts.believed(belief, value)
    used = belief.weights[:, belief.weights.any(axis=0)]
    rank = int(np.linalg.matrix_rank(used / np.abs(used).max(axis=0)))
    question = Question(
        names=None,
        targets=targets.weights,
        restrictions=belief.weights,
        believed=believed,
        errors=None,
        df=design.df,
        confidence=confidence,
        simultaneous=simultaneous,
        one_rule="contrast" if is_one_contrast else None,
        description=Description(
            subject="contrasts", labels=targets.labels, belief=words, restrictions=rank
        ),
    )
    return on_design(question, design)


def on_design(question: Question, design: ModelDesign) -> Question:
    """The same contrasts of this design's coefficients, with its errors and its df."""
    for weights, name in ((question.targets, "target"), (question.restrictions, "prior")):
        if design.space is not None and not design.space.holds(weights):
            raise ValueError(
                f"{name} cannot be estimated: the columns of X are linearly dependent, and it "
                "depends on how they are told apart. Drop a redundant column, or use a contrast "
                "that the design can estimate"
            )
    if design.errors_of is None and question.simultaneous:
        raise ValueError(
            "simultaneous intervals need one covariance for the whole batch: analyse each row "
            "alone, or leave simultaneous False. In a plan, give the covariance that you expect"
        )
    if design.clusters is not None:
        _check_clusters(design.clusters, question.description.restrictions)
    rows = np.vstack([question.targets, question.restrictions])
    return dataclasses.replace(
        question,
        names=None if design.naming.names is None else tuple(design.naming.names),
        errors=None if design.errors_of is None else design.errors_of(rows),
        df=design.df,
        description=dataclasses.replace(question.description, approximation=design.approximation),
    )


def _check_clusters(clusters: int, restrictions: int) -> None:
    """The clusters' sums give the covariance one dimension fewer than their number."""
    if clusters - 1 <= restrictions:
        raise ValueError(
            f"{clusters} clusters are too few for a belief of {restrictions} restrictions: they "
            "cannot estimate its covariance with the target. Use a belief of fewer restrictions, "
            "or the fit's own intervals"
        )
    if clusters < (needed := _CLUSTERS_PER_RESTRICTION * restrictions):
        warn(
            f"with {clusters} clusters and a belief of {restrictions} restriction"
            f"{'s' * (restrictions > 1)}, the interval may cover less often than the fit's own, by "
            f"half a point or more: it needs about {needed} clusters"
            + ", or fewer restrictions"
            * (restrictions > 1)
        )
