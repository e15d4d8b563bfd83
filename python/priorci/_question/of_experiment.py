"""What is asked of an experiment as matrices on its cell means, less what cannot be estimated."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._design.choices import Design
from .._design.experiment import Experiment
from .._design.layout import Layout, cell_labels
from .._errors.kenward_roger import with_random_terms
from .._runtime import warn
from .._spelling import joined
from .description import SUBJECTS, Description, effects_belief
from .estimands import Effect, Estimands
from .question import Question, check_count

_VISIBLE = 1e-7  # a contrast's weight on what cannot be estimated that is more than rounding
_CONFOUNDED = "Left out as confounded with"
_OTHER_PRIOR = "name another effect with prior (--prior)"


class _Targets(NamedTuple):
    weights: Array  # [target, cell]
    labels: list[tuple[Any, ...]]
    families: Indices  # each one's combination of the other factors
    lacking: int  # how many more would need an empty cell


def experiment_for(design: Design, layout: Layout, estimands: Estimands) -> Experiment:
    """Its random terms are fitted as blocks if that only makes the result exact."""
    experiment = Experiment(design, layout, estimands.is_cube(layout))
    if not experiment.random or experiment.unmeasured:
        return experiment
    question = _by_least_squares(experiment, estimands)
    removed = question.reduction.combinations @ question.restrictions
    if experiment.random.is_balanced_in(np.vstack([question.targets, removed])):
        return _with_fixed_units(experiment, estimands, question) or experiment
    return experiment


def experiment_question(experiment: Experiment, estimands: Estimands) -> Question:
    question = _by_least_squares(experiment, estimands)
    for note in question.description.notes:
        if note.startswith(_CONFOUNDED):
            warn(note[0].lower() + note[1:-1])
    if not experiment.random:
        return question
    could_fix = _with_fixed_units(experiment, estimands, question) is not None
    about = dataclasses.replace(question.description, blocks_would_be_exact=could_fix)
    question = dataclasses.replace(question, description=about)
    return with_random_terms(question, experiment.moments(), len(experiment.unmeasured))


def _with_fixed_units(
    experiment: Experiment, estimands: Estimands, question: Question
) -> Experiment | None:
    """None unless it can answer the whole question."""
    layout = experiment.layout
    levels = np.unravel_index(layout.cells, layout.sizes, order="F")
    if any(all(term.fixes(levels[k]) for k in estimands.compared) for term in layout.random):
        return None  # nothing is compared within its units
    try:
        fixed = Experiment(experiment.design, layout, fixes_units=True)
        labels = _by_least_squares(fixed, estimands).description.labels
    except ValueError:
        return None
    return fixed if labels == question.description.labels else None


def _by_least_squares(experiment: Experiment, estimands: Estimands) -> Question:
    layout, fitted, notes = experiment.layout, experiment.fitted, []
    targets, unknown = _targets(layout, estimands), experiment.means.unknown
    weights = targets.weights[:, layout.filled]
    asked = len(weights) + targets.lacking
    if targets.lacking:
        notes.append(
            f"Left out for want of an empty cell: {targets.lacking} of the {asked} intervals."
        )
    largest = np.abs(weights).max(axis=1, keepdims=True)
    kept = np.flatnonzero(~(np.abs(weights @ unknown) > _VISIBLE * largest).any(axis=1))
    compared = tuple(layout.factors[k] for k in estimands.compared)
    if not kept.size:
        what = SUBJECTS[estimands.subject].noun + f" of {':'.join(compared)!r}" * bool(compared)
        raise ValueError(_inestimable(what, layout))
    if confounded := len(weights) - len(kept):
        notes.append(f"{_CONFOUNDED} {_causes(fitted)}: {confounded} of the {asked} intervals.")

    effects = tuple(tuple(layout.factors[k] for k in effect) for effect in estimands.effects)
    whole = np.vstack([_restrictions(effect, layout.sizes) for effect in estimands.effects])
    restrictions = _estimable_part(whole, layout, unknown)
    if not len(restrictions):
        names = " + ".join(map(":".join, effects))
        raise ValueError(_inestimable(f"the effect {names}, believed to be zero,", layout, True))
    if len(restrictions) < len(whole):
        notes.append(
            f"Only {len(restrictions)} of the belief's {len(whole)} restrictions can be estimated, "
            "and that part is used."
        )
    weights, families, cells = weights[kept], targets.families[kept], cell_labels(layout.levels)
    runs = (weights != 0) @ layout.counts[layout.filled]
    is_cube = estimands.is_cube(layout)
    return Question(
        names=tuple(cells[cell] for cell in layout.filled),
        targets=weights,
        restrictions=restrictions,
        believed=np.zeros(len(restrictions)),
        root=np.vstack([weights, restrictions]) @ experiment.means.root,
        df=experiment.df,
        confidence=estimands.confidence,
        simultaneous=estimands.simultaneous,
        within=tuple(np.split(np.arange(len(kept)), np.flatnonzero(np.diff(families)) + 1)),
        one_rule="cube" if is_cube else None,
        description=Description(
            subject=estimands.subject,
            labels=tuple(targets.labels[k] for k in kept),
            belief=effects_belief(effects, len(layout.factors)),
            restrictions=len(restrictions),
            factors=layout.factors,
            compared=compared,
            averaged=tuple(layout.factors[k] for k in estimands.averaged),
            effects=effects,
            counts=None if compared else tuple(runs.tolist()),
            blocks=tuple(term.name for term in layout.terms),
            covariates=tuple(
                (name, None if values is None else float(values.mean()))
                for name, values in layout.covariates.items()
            ),
            units=layout.units,
            notes=(*notes, *estimands.mended_weights(), *_factors_within_units(layout)),
            weights=estimands.weights_by_level(layout),
            finest_blocks=tuple(term.name for term in layout.finest_terms()),
            weighs_runs=is_cube and any(np.ptp(np.bincount(term.codes)) for term in layout.terms),
            rows_and_runs=None
            if layout.run_of_row is None
            else (len(layout.run_of_row), len(layout.cells)),
            has_outside_sigma=experiment.outside is not None,
            random=tuple(
                (term.name, term.count, term.sd if experiment.random else None)
                for term in layout.random
            ),
        ),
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
    subject, sizes, rows = SUBJECTS[estimands.subject], layout.sizes, estimands.rows(layout)
    others = [k for k in range(len(sizes)) if k not in estimands.compared + estimands.averaged]
    groups = others, estimands.compared, estimands.averaged
    # The cells, as [other factors' combination, thing compared, what is averaged over].
    cells = np.arange(len(layout.counts)).reshape(sizes, order="F")
    cells = cells.transpose([k for group in groups for k in group])
    cells = cells.reshape([math.prod(sizes[k] for k in group) for group in groups], order="F")

    has_gap = (layout.counts[cells] == 0).any(axis=2)
    needs_gap = (has_gap[:, rows.positions] & (rows.weights != 0)).any(axis=2)
    families, chosen = np.nonzero(~needs_gap)
    if not chosen.size:
        empty = layout.cell_name(int(layout.counts.argmin()))
        raise ValueError(
            f"none of the {subject.noun.removeprefix('the ')} can be estimated, as each needs an "
            f"empty cell such as {empty}. Average over fewer factors, or compare combinations that "
            "have runs, as with of=[A, B] (--of A:B)"
        )
    check_count(len(chosen), estimands.subject)
    weights = np.zeros((len(chosen), len(layout.counts)))
    terms = cells[families[:, None], rows.positions[chosen]]  # [target, term, cell]
    weights[np.arange(len(chosen))[:, None, None], terms] = (
        rows.weights[chosen, :, None] / cells.shape[2]
    )
    rest = cell_labels([layout.levels[k] for k in others])
    pairs = zip(families.tolist(), chosen.tolist(), strict=True)
    labels = [rows.label(row) + rest[family] for family, row in pairs]
    return _Targets(weights, labels, families, int(needs_gap.sum()))


def _restrictions(effect: Effect, sizes: Sequence[int]) -> Array:
    """Each of its factors' levels less their mean, summed over the other factors' levels."""
    parts: list[Any] = [
        (np.eye(size) - 1 / size)[1:] if k in effect else np.ones((1, size)) / math.sqrt(size)
        for k, size in enumerate(sizes)
    ]
    return np.asarray(functools.reduce(lambda inner, outer: np.kron(outer, inner), parts))


def _estimable_part(restrictions: Array, layout: Layout, unknown: Array) -> Array:
    """The combinations of them that need no empty cell and nothing confounded, on the filled cells.

    Any part of a belief is a belief (docs/method.md, "Several restrictions").
    """
    filled = restrictions[:, layout.filled]
    unseen = np.hstack([restrictions[:, layout.counts == 0], filled @ unknown])
    if not (np.abs(unseen) > _VISIBLE).any():
        return filled
    left, singular, _ = np.linalg.svd(unseen)
    part: Array = left[:, (singular > _VISIBLE).sum() :].T @ filled
    return part


def _causes(layout: Layout) -> str:
    causes = [f"the blocks of {term.name!r}" for term in layout.terms]
    return " or ".join(causes + [f"the covariate {name!r}" for name in layout.covariates])


def _inestimable(what: str, layout: Layout, is_belief: bool = False) -> str:
    if is_belief and not layout.counts.all():
        causes = " or ".join(filter(None, ["the empty cells", _causes(layout)]))
        return f"{what} cannot be estimated, even in part, because of {causes}: {_OTHER_PRIOR}"
    levels = np.unravel_index(layout.cells, layout.sizes, order="F")
    for term in layout.terms:
        is_whole = [
            len(np.unique(term.codes * len(layout.counts) + codes)) == term.count
            for codes in levels
        ]
        whole = [name for name, flag in zip(layout.factors, is_whole, strict=True) if flag]
        within = [name for name in layout.factors if name not in whole]
        if whole and within:
            return (
                f"{what} cannot be estimated: each block of {term.name!r} has only one level of "
                f"{' and '.join(whole)}, as in a split plot. For the whole-plot factor, give the "
                f"whole plots as random (--random {term.name}) in place of blocks. From fixed "
                f"blocks only the sub-plot factor can be had: compare(..., of={within[0]!r}), or "
                f"priorci compare --of {within[0]}"
            )
    cure = "name other effects in prior, such as 'interactions'"
    if not is_belief:
        cure = "average over a factor with average (--average), or compare within the blocks"
    return (
        f"{what} cannot be estimated, being confounded with {_causes(layout)}. Leave one of those "
        f"out, or {cure}"
    )
