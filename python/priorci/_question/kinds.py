"""The kinds of question, as a table. A new kind is a row here, and the functions that it names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from . import captions
from .asking import Asking
from .captions import Captions
from .description import Description


class Rows(NamedTuple):
    """What is asked at each combination of the other factors, in terms of the things compared."""

    positions: Indices  # [row, term]: among the things compared
    weights: Array  # [row, term]
    label: Callable[[int], tuple[Any, ...]]  # the start of a row's label


def _one_mean(asking: Asking, compared: Sequence[Any]) -> Rows:
    return Rows(np.zeros((1, 1), np.intp), np.ones((1, 1)), lambda row: ())


def _pairs(asking: Asking, compared: Sequence[Any]) -> Rows:
    """Each level less the control, or else each later level less each earlier one."""
    if asking.control is None:
        second, first = np.triu_indices(len(compared), 1)
    else:
        first = np.delete(np.arange(len(compared)), asking.control)
        second = np.full(len(first), asking.control)
    pairs = np.column_stack([first, second])
    weights = np.broadcast_to([1.0, -1.0], pairs.shape)
    return Rows(pairs, weights, lambda row: tuple(compared[k] for k in pairs[row]))


def _named(asking: Asking, compared: Sequence[Any]) -> Rows:
    weights = np.array([weights for _, weights in asking.contrasts])
    positions = np.broadcast_to(np.arange(len(compared)), weights.shape)
    return Rows(positions, weights, lambda row: (asking.contrasts[row][0],))


class Kind(NamedTuple):
    rows: Callable[[Asking, Sequence[Any]], Rows] | None  # None if it is not asked of an experiment
    captions: Callable[[Description, str | None, bool], Captions]
    noun: str  # in a refusal
    fewer: str  # how to ask for fewer intervals


KINDS = {
    "cell means": Kind(_one_mean, captions.of_means, "the cell means", "Analyse fewer cells"),
    "comparisons": Kind(
        _pairs,
        captions.of_comparisons,
        "comparisons",
        "Compare with one level, by versus (--versus), or in families (--within)",
    ),
    "named contrasts": Kind(
        _named, captions.of_named_contrasts, "contrasts", "Give fewer contrasts"
    ),
    "contrasts": Kind(None, captions.of_targets, "targets", "Give fewer targets"),
}


def captions_of(about: Description, response: str | None, is_ratio: bool) -> Captions:
    return KINDS[about.subject].captions(about, response, is_ratio)
