"""What is asked of an experiment as matrices on its cell means, less what cannot be estimated."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._design.estimands import Effect, Estimands
from .._design.layout import Layout, cell_labels
from .._design.outcomes import Poisson
from .._design.subjects import SUBJECTS, check_count
from .._design.targets import targets_of
from .._phrases import capitalised, first_few, joined
from .._report.description import Description, effects_belief
from .._spelling import shown
from .experiment import Experiment
from .question import Question

_VISIBLE = 1e-7  # a contrast's weight on what cannot be estimated that is more than rounding
_MOST_NAMED = 12  # aliased targets
_OR_POOL = "if some interactions are surely zero, as a fraction assumes, name them with `pool`"
_OTHER_PRIOR = "name another effect with `prior`"


class _Targets(NamedTuple):
    """The targets as weights on the cells."""

    weights: Array  # [target, cell]
    labels: list[tuple[Any, ...]]
    families: Indices  # each one's combination of the other factors
    lacking: int  # how many more were asked for, and left out
    confounding: str | None = None  # the warning, if the design hides some of those


def least_squares_question(
    experiment: Experiment, estimands: Estimands, df: float | None = None
) -> Question:
    """Return the targets and the belief as matrices, with the errors of ordinary least squares.

    Whatever cannot be estimated is left out, and the description has a note of that. `df` replaces
    the residual df, for errors that need none.
    """
    layout = experiment.layout
    targets, notes = _estimable_targets(experiment, estimands)
    restrictions, notes_on_belief = _estimable_belief(experiment, estimands)
    notes += [*notes_on_belief, *estimands.mended_weights(), *_factors_within_units(layout)]
    cells = cell_labels(layout.levels)
    starts_of_families = np.flatnonzero(np.diff(targets.families)) + 1
    return Question(
        names=tuple(cells[cell] for cell in layout.modelled),
        targets=targets.weights,
        restrictions=restrictions,
        believed=np.zeros(len(restrictions)),
        root=np.vstack([targets.weights, restrictions]) @ experiment.means.root,
        df=experiment.df if df is None else df,
        confidence=estimands.confidence,
        simultaneous=estimands.simultaneous,
        within=tuple(np.split(np.arange(len(targets.weights)), starts_of_families)),
        confounding=targets.confounding,
        one_rule="cube" if experiment.is_cube else None,
        description=_description(experiment, estimands, targets, len(restrictions), notes),
    )


def _estimable_targets(experiment: Experiment, estimands: Estimands) -> tuple[_Targets, list[str]]:
    """Return the targets that can be estimated, on the model's cells, and notes on the others."""
    layout = experiment.layout
    targets = _targets(layout, estimands)
    weights = targets.weights[:, layout.modelled]
    asked = len(weights) + targets.lacking
    notes = []
    confounding = None
    if targets.lacking:
        notes.append(
            "Left out because they need a cell that has no observations: "
            f"{targets.lacking} of the {asked} intervals."
        )
    largest = np.abs(weights).max(axis=1, keepdims=True)
    is_hidden = (np.abs(weights @ experiment.means.unknown) > _VISIBLE * largest).any(axis=1)
    if is_hidden.all():
        what = SUBJECTS[estimands.subject].noun
        if estimands.compared:
            what += f" of {':'.join(layout.factors[k] for k in estimands.compared)!r}"
        raise ValueError(_inestimable(what, layout))
    if is_hidden.any() and layout.pooled:
        hidden = first_few(
            np.flatnonzero(is_hidden).tolist(),
            _MOST_NAMED,
            lambda k: _target_name(targets.labels[k], layout, estimands),
            "; ",
        )
        confounding = f"left out as aliased, {is_hidden.sum()} of the {asked} intervals: {hidden}"
    elif is_hidden.any():
        causes = _causes(experiment.fitted)
        confounding = (
            f"left out as confounded with {causes}: {is_hidden.sum()} of the {asked} intervals"
        )
    notes += [f"{capitalised(confounding)}."] if confounding else []
    kept = np.flatnonzero(~is_hidden)
    labels = [targets.labels[k] for k in kept]
    return _Targets(
        weights[kept], labels, targets.families[kept], asked - len(kept), confounding
    ), notes


def _target_name(label: tuple[Any, ...], layout: Layout, estimands: Estimands) -> str:
    """Return the words for a target, such as "high against low at heat=no"."""
    unlisted = estimands.compared + estimands.averaged
    others = [name for k, name in enumerate(layout.factors) if k not in unlisted]
    start = len(label) - len(others)
    parts = (part if isinstance(part, tuple) else (part,) for part in label[:start])
    compared = " against ".join("/".join(map(shown, part)) for part in parts)
    place = ", ".join(
        f"{name}={shown(level)}" for name, level in zip(others, label[start:], strict=True)
    )
    return " at ".join(filter(None, [compared, place]))


def _estimable_belief(experiment: Experiment, estimands: Estimands) -> tuple[Array, list[str]]:
    """Return the estimable restrictions, as [restriction, modelled cell], and any note."""
    layout = experiment.layout
    whole = whole_belief(layout, estimands)
    restrictions = estimable_part(whole, layout, experiment.means.unknown)
    if not len(restrictions):
        names = " + ".join(map(":".join, _effect_names(layout, estimands)))
        raise ValueError(_inestimable(f"the effect {names}, believed to be zero,", layout, True))
    if len(restrictions) == len(whole):
        return restrictions, []
    note = (
        f"Only {len(restrictions)} of the belief's {len(whole)} restrictions can be estimated, "
        "and that part is used."
    )
    return restrictions, [note]


def whole_belief(layout: Layout, estimands: Estimands) -> Array:
    """Return the belief's restrictions, as [restriction, cell]."""
    return np.vstack([restrictions_of(effect, layout.sizes) for effect in estimands.effects])


def plain_description(
    layout: Layout, estimands: Estimands, labels: Sequence[Any], restrictions: int
) -> Description:
    """Return in words what is asked of the cells, and nothing of how they are fitted."""
    effects = _effect_names(layout, estimands)
    return Description(
        subject=estimands.subject,
        labels=tuple(labels),
        belief=effects_belief(effects, len(layout.factors)),
        restrictions=restrictions,
        factors=layout.factors,
        compared=tuple(layout.factors[k] for k in estimands.compared),
        averaged=tuple(layout.factors[k] for k in estimands.averaged),
        effects=effects,
        notes=tuple(estimands.mended_weights()),
        weights=estimands.weights_by_level(layout),
        ordered=layout.ordered,
    )


def _effect_names(layout: Layout, estimands: Estimands) -> tuple[tuple[str, ...], ...]:
    """Return the names of the factors in each effect that is believed to be zero."""
    return tuple(tuple(layout.factors[k] for k in effect) for effect in estimands.effects)


def _description(
    experiment: Experiment,
    estimands: Estimands,
    targets: _Targets,
    restrictions: int,
    notes: list[str],
) -> Description:
    """Return the question in words. The error model adds its own part afterwards."""
    layout = experiment.layout
    has_exposures = isinstance(experiment.design.outcome, Poisson)
    counts = layout.counts if has_exposures else layout.totals.astype(np.int64)
    runs_behind_each = (targets.weights != 0) @ counts[layout.modelled]
    has_unequal_blocks = experiment.is_cube and any(
        np.ptp(np.bincount(term.codes, layout.weights)) for term in layout.terms
    )
    rows_and_runs = None
    if layout.run_of_row is not None:
        rows_and_runs = len(layout.run_of_row), len(layout.cells)
    return dataclasses.replace(
        plain_description(layout, estimands, targets.labels, restrictions),
        counts=None if estimands.compared else tuple(runs_behind_each.tolist()),
        blocks=tuple(term.name for term in layout.terms),
        covariates=tuple(
            (name, None if values is None else float(np.average(values, weights=layout.weights)))
            for name, values in layout.covariates.items()
        ),
        units=layout.units,
        notes=tuple(notes),
        finest_blocks=tuple(term.name for term in layout.finest_terms()),
        weighs_runs=has_unequal_blocks,
        rows_and_runs=rows_and_runs,
        pooled=tuple(tuple(layout.factors[k] for k in effect) for effect in layout.pooled),
        has_outside_sigma=experiment.outside is not None,
    )


def _factors_within_units(layout: Layout) -> list[str]:
    """Return a sentence for each random term, on which factors vary within its units."""
    sentences = []
    for term in layout.random:
        names = [layout.factors[k] for k in layout.factors_varying_within(term)]
        varying = f"{joined(names)} vary"
        if len(names) < 2:
            varying = f"only {names[0]} varies" if names else "no factor varies"
        sentences.append(f"Within a unit of {term.name}, {varying}.")
    return sentences


def _targets(layout: Layout, estimands: Estimands) -> _Targets:
    """Return the targets that need no empty cell, as weights on all the cells."""
    targets = targets_of(layout, estimands)
    if not targets.labels:
        noun = SUBJECTS[estimands.subject].noun.removeprefix("the ")
        empty = layout.cell_name(int(layout.counts.argmin()))
        raise ValueError(
            f"none of the {noun} can be estimated, as each needs an "
            f"empty cell such as {empty}. Average over fewer factors, or compare combinations that "
            "have runs, as with `of='A:B'`. Or, " + _OR_POOL
        )
    check_count(len(targets.labels), estimands.subject)
    return _Targets(targets.dense(len(layout.counts)), *targets[2:])


def restrictions_of(effect: Effect, sizes: Sequence[int]) -> Array:
    """Return the contrasts of the cell means, as [row, cell], that are 0 if the effect is.

    They are the Kronecker product of each of its factors' levels less their mean, and of a sum over
    each other factor.
    """
    parts: list[Any] = [
        (np.eye(size) - 1 / size)[1:] if k in effect else np.ones((1, size)) / math.sqrt(size)
        for k, size in enumerate(sizes)
    ]
    return np.asarray(functools.reduce(lambda inner, outer: np.kron(outer, inner), parts))


def estimable_part(restrictions: Array, layout: Layout, unknown: Array) -> Array:
    """Return the combinations of the restrictions that can be estimated, on the model's cells.

    They need no empty cell and nothing confounded. Any part of a belief is a belief
    (docs/method/families.md, "Several restrictions").
    """
    filled = restrictions[:, layout.modelled]
    unseen = np.hstack([np.delete(restrictions, layout.modelled, axis=1), filled @ unknown])
    if not (np.abs(unseen) > _VISIBLE).any():
        return filled
    left, singular, _ = np.linalg.svd(unseen)
    part: Array = left[:, (singular > _VISIBLE).sum() :].T @ filled
    return part


def _causes(layout: Layout) -> str:
    """Return the blocks and covariates that could confound something, joined by "or"."""
    causes = [f"the blocks of {term.name!r}" for term in layout.terms]
    return " or ".join(causes + [f"the covariate {name!r}" for name in layout.covariates])


def _inestimable(what: str, layout: Layout, is_belief: bool = False) -> str:
    """Return the message which says why `what` cannot be estimated, and what to do about it."""
    or_pool = "`pool` more" if layout.pooled else _OR_POOL
    if not layout.counts.all() and (is_belief or layout.pooled):
        causes = " or ".join(filter(None, ["the empty cells", _causes(layout)]))
        if is_belief:
            return (
                f"{what} cannot be estimated, even in part, because of {causes}: "
                f"{_OTHER_PRIOR}. Or, {or_pool}"
            )
        return (
            f"{what} cannot be estimated, being aliased with other effects because of {causes}: "
            f"`average` over more factors, or {or_pool}"
        )
    for term in layout.terms:
        within = [layout.factors[k] for k in layout.factors_varying_within(term)]
        whole = [name for name in layout.factors if name not in within]
        if whole and within:
            return (
                f"{what} cannot be estimated: each block of {term.name!r} has only one level of "
                f"{' and '.join(whole)}, as in a split plot. For the whole-plot factor, give the "
                f"whole plots as `random={term.name!r}` in place of blocks. From fixed "
                f"blocks only the sub-plot factor can be had: compare it, with `of={within[0]!r}`"
            )
    cure = "name other effects in prior, such as 'interactions'"
    if not is_belief:
        cure = "average over a factor with `average`, or compare within the blocks"
    return (
        f"{what} cannot be estimated, being confounded with {_causes(layout)}. Leave one of those "
        f"out, or {cure}. Or, {or_pool}"
    )
