"""What is asked of a model's coefficients: contrasts by name, by a formula's term or by weights."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._design.model import Coefficients, ModelDesign
from .._labels import Axis
from .._phrases import joined, listing, positive_terms_first
from .._runtime import warn
from .description import Description
from .question import Question, check_count

_MOST_NAMED = 4  # coefficients in a contrast's name, or contrasts in a belief's
_MOST_LISTED = 40  # coefficients in a message
_CONTRADICTION = 1e-9  # as a share of the values

# With fewer clusters than this for each restriction, the new interval covers half a point less than
# the standard one, or worse: see examples/clusters.py, and its table in docs/method.md.
_CLUSTERS_PER_RESTRICTION = 10


def model_question(
    design: ModelDesign,
    *,
    target: Any,
    prior: Any,
    value: Any,
    confidence: Any,
    simultaneous: Any = False,
    is_one_contrast: bool = False,
) -> Question:
    confidence, simultaneous = _checks.confidence(confidence), _checks.simultaneous(simultaneous)
    coefficients = design.coefficients
    targets, belief = (
        _contrasts(coefficients, *pair) for pair in ((target, "target"), (prior, "prior"))
    )
    if is_one_contrast and len(targets.weights) > 1:
        raise ValueError(
            f"target must be one contrast, but this is {len(targets.weights)}: for several, give "
            f"the fit to from_estimates{_sum_hint(target, coefficients)}"
        )
    check_count(len(targets.weights), "contrasts")
    believed, words = _believed(belief, value)
    used = belief.weights[:, belief.weights.any(axis=0)]
    rank = int(np.linalg.matrix_rank(used / np.abs(used).max(axis=0)))
    question = Question(
        names=None,
        targets=targets.weights,
        restrictions=belief.weights,
        believed=believed,
        root=None,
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
    if design.root_of is None and question.simultaneous:
        raise ValueError(
            "simultaneous intervals need one covariance for the whole batch: analyse each row "
            "alone, or leave simultaneous False. In a plan, give the covariance that you expect"
        )
    if design.clusters is not None:
        _check_clusters(design.clusters, question.description.restrictions)
    rows = np.vstack([question.targets, question.restrictions])
    question = dataclasses.replace(
        question,
        names=None if design.coefficients.names is None else tuple(design.coefficients.names),
        root=None if design.root_of is None else design.root_of(rows),
        df=design.df,
    )
    about = dataclasses.replace(question.description, approximation=design.approximation)
    if question.root is not None:  # a singular covariance can make a restriction redundant
        about = dataclasses.replace(about, restrictions=len(question.reduction.whitening))
    return dataclasses.replace(question, description=about)


def positions_in(design: ModelDesign, planned: Question) -> list[int]:
    """Where the planned coefficients are among a fit's."""
    names, size, fitted = planned.names, planned.targets.shape[1], design.coefficients
    if names is None or fitted.names is None or _labels.is_default(names):
        if fitted.size != size:
            raise ValueError(f"the plan has {size} coefficients, but the fit has {fitted.size}")
        return list(range(size))
    if lacking := [name for name in names if str(name) not in fitted.names]:
        raise ValueError(
            f"the fit has no coefficient {lacking[0]!r}, which the plan names; it has "
            f"{listing(fitted.names, 40)}. Fit the planned model"
        )
    return [fitted.names.index(str(name)) for name in names]


def is_of_one_column(target: Any, frame: Any) -> bool:
    """Whether the target takes a frame's only column as a coefficient, so its rows are a batch."""
    names = _labels.columns_named_in(frame, ())
    try:
        return len(names) == 1 and bool(_contrasts(Coefficients(1, list(names)), target, "target"))
    except (TypeError, ValueError):
        return False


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


@dataclass(frozen=True)
class _Contrasts:
    weights: Array  # [contrast, coefficient]
    labels: tuple[str, ...]
    keys: Any = None  # the user's own labels for the rows, of any type
    names: tuple[str, ...] = ()  # of the coefficients and terms, if that is how they were given


def _contrasts(coefficients: Coefficients, given: Any, argument: str) -> _Contrasts:
    """One contrast, or a list, a matrix or a labelled table of them."""
    items, keys = _several(given, coefficients)
    if argument == "target":
        check_count(len(items), "contrasts")
    rows = [_one(coefficients, item, argument) for item in items]
    if not rows:
        raise ValueError(f"{argument} is empty: give it at least one contrast")
    weights = np.vstack(rows)
    is_named = len(weights) > 1 and all(isinstance(item, str) for item in items)
    if keys is not None and all(isinstance(key, str) for key in keys):
        labels = list(keys)
    else:
        numbered = [f"{argument} {i + 1}" for i in range(len(weights))]
        fallbacks = numbered if len(weights) > 1 else [argument]
        labels = [_name(coefficients, *pair) for pair in zip(weights, fallbacks, strict=True)]
        keys = labels if keys is None and is_named else keys
    is_term = isinstance(given, str) and given not in (coefficients.names or [])
    if argument == "prior" and (is_named or is_term):
        _warn_of_coding(coefficients, weights)
    names: list[str] = []
    for item in items if is_named else ():  # in a formula + joins terms, and adds nothing up
        names += [item] if _is_name(item, coefficients) else _split(item, "+")
    return _Contrasts(weights, tuple(labels), keys, tuple(names))


def _one(coefficients: Coefficients, contrast: Any, argument: str) -> Array:
    """One contrast's weights, or for a term a row for each of its columns."""
    is_name = _is_name(contrast, coefficients)
    if isinstance(contrast, str) and not is_name and (columns := _columns(coefficients, contrast)):
        return np.asarray(np.array(columns)[:, None] == np.arange(coefficients.size), float)
    if is_name or isinstance(contrast, str):
        contrast = {contrast: 1}
    if isinstance(contrast, Mapping):
        weights = _by_name(coefficients, contrast.items(), argument)
    else:
        weights, _, keys = _labels.read(contrast, argument)
        if keys is not None and weights.ndim == 1 and _goes_by_label(keys, coefficients):
            weights = _by_name(coefficients, zip(keys, weights, strict=True), argument)
        if weights.shape != (coefficients.size,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{argument} must be a name, or a finite weight for each of the "
                f"{coefficients.size} coefficients, not {_checks.brief(contrast)}"
            )
    if not weights.any():
        raise ValueError(f"{argument} is all zeros: give it a weight on some coefficient")
    return weights


def _is_name(given: Any, coefficients: Coefficients) -> bool:
    """A tuple of numbers is weights, unless there are not as many as coefficients."""
    is_weights = isinstance(given, tuple) and len(given) == coefficients.size
    is_weights = is_weights and not any(isinstance(item, str) for item in given)
    is_simple = not _checks.is_list(given) or (
        isinstance(given, tuple) and not any(map(_checks.is_list, given))
    )
    return is_simple and not is_weights and given in (coefficients.names or [])


def _goes_by_label(keys: Any, coefficients: Coefficients) -> bool:
    """A default index, on either side, aligns only with a reordering of itself."""
    if all(isinstance(key, str) for key in keys):
        return True
    if coefficients.names is None:
        return False
    if _labels.is_default(keys):
        return set(keys) == set(coefficients.names)
    return not _labels.is_default(coefficients.names) or set(keys) <= set(coefficients.names)


def _by_name(coefficients: Coefficients, pairs: Iterable[tuple[Any, Any]], argument: str) -> Array:
    if coefficients.names is None:
        raise ValueError(
            f"there are no column names, so {argument} must be {coefficients.size} weights"
        )
    places: dict[Any, list[int]] = {}
    for position, name in enumerate(coefficients.names):
        for spelling in {name, str(name)}:
            places.setdefault(spelling, []).append(position)
    weights = np.zeros(coefficients.size)
    for name, weight in pairs:
        if len(places.get(name, [])) != 1:
            listed = ", ".join(map(str, coefficients.names[:_MOST_LISTED])) + ", ..." * (
                coefficients.size > _MOST_LISTED
            )
            terms = f"; or a term: {', '.join(coefficients.terms)}" if coefficients.terms else ""
            raise ValueError(
                f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                f"{listed}{terms}{_sum_hint(name, coefficients)}"
            )
        weights[places[name][0]] += _checks.finite(weight, f"the weight of {name}")
    return weights


def _sum_hint(text: Any, coefficients: Coefficients) -> str:
    """How to write a sum or difference of coefficients, if the text is one."""
    parts = re.split(r"\s*([-+])\s*(?![^\[(]*[\])])", f"+{text}".replace("+-", "-"))[1:]
    weights = {name: int(sign + "1") for sign, name in zip(parts[::2], parts[1::2], strict=False)}
    is_sum = (
        isinstance(text, str) and len(weights) > 1 and set(weights) <= set(coefficients.names or [])
    )
    return f". For their sum or difference, give the weights: {weights}" if is_sum else ""


def _columns(coefficients: Coefficients, text: str) -> list[int]:
    """The columns of terms joined by +, in any order of factors, with or without their C()."""
    columns = []
    for part in _split(text, "+"):
        matches = [
            at for name, at in coefficients.terms.items() if _factors(name) == _factors(part)
        ]
        if len(matches) != 1:
            return []
        columns += matches[0]
    return columns


def _warn_of_coding(coefficients: Coefficients, weights: Array) -> None:
    used = set(np.flatnonzero(weights.any(axis=0)).tolist())
    inside = [name for name, columns in coefficients.terms.items() if used.issuperset(columns)]
    for name in inside:
        for higher in coefficients.terms:
            if _factors(name) < _factors(higher) and higher not in inside:
                warn(
                    f"the model also has {higher}, so what {name} = 0 means depends on how the "
                    "factors are coded: with treatment coding, it is about the reference levels"
                )
                return


def _name(coefficients: Coefficients, weights: Array, fallback: str) -> str:
    used = np.flatnonzero(weights)
    if coefficients.names is None or len(used) > _MOST_NAMED:
        return fallback
    if not all(
        isinstance(coefficients.names[i], str) for i in used
    ):  # "2 - 1" would read as a number
        return fallback
    terms = [
        ("- " if weights[i] < 0 else "+ ")
        + ("" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} ")
        + coefficients.names[i]
        for i in used
    ]
    return " ".join(terms).removeprefix("+ ")


def _believed(prior: _Contrasts, value: Any) -> tuple[Array, str]:
    """A value for each restriction, and the belief in words."""
    count = len(prior.weights)
    if np.iterable(value) and not isinstance(value, str):
        values, _, keys = _labels.read(value, "value")
        are_names = keys is not None and set(keys) == set(prior.labels)
        rows = Axis("rows of prior", list(prior.labels) if are_names else prior.keys)
        values = rows.align(values, keys, "value")
        if values.shape != (count,) or not np.isfinite(values).all():
            raise ValueError(
                f"value must be one finite number, or one for each of prior's {count} rows"
            )
    else:
        values = np.full(count, _checks.finite(value, "value"))
    sizes = np.abs(prior.weights).max(axis=0)
    scaled = prior.weights[:, sizes > 0] / sizes[sizes > 0]
    nearest = scaled @ np.linalg.lstsq(scaled, values, rcond=None)[0]
    if np.abs(nearest - values).max() > _CONTRADICTION * np.abs(values).max():
        raise ValueError("some rows of prior imply others, but their values contradict each other")
    if prior.names and not np.ptp(values):
        return (
            values,
            f"{joined(prior.names)} {'are each' if prior.names[1:] else '='} {values[0]:g}",
        )
    if count > _MOST_NAMED:
        return values, f"{count} contrasts {'have their given values' if values.any() else 'are 0'}"
    return values, ", ".join(
        f"{positive_terms_first(name)} = {v:g}"
        for name, v in zip(prior.labels, values, strict=True)
    )


def _several(given: Any, coefficients: Coefficients) -> tuple[list[Any], Any]:
    """The contrasts, and their labels if they have any."""
    if hasattr(given, "iterrows"):
        return [row for _, row in given.iterrows()], given.index
    if hasattr(given, "columns") and not isinstance(given, Mapping):  # a frame with no index
        weights, _, columns = _labels.read(given, "a frame of contrasts")
        return [dict(zip(columns, row, strict=True)) for row in weights], None
    is_list = isinstance(given, (list, tuple)) and not _is_name(given, coefficients)
    if is_list and (not given or any(map(np.iterable, given))):
        return list(given), None
    return (list(np.asarray(given)) if getattr(given, "ndim", 1) == 2 else [given]), None


def _split(text: str, sign: str) -> list[str]:
    """The parts between the signs that are outside brackets."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if letter == sign and not depth:
            parts.append("")
        elif not letter.isspace():
            parts[-1] += letter
    return parts


def _factors(term: str) -> frozenset[str]:
    return frozenset(re.sub(r"^C\((\w+)(,.*)?\)$", r"\1", factor) for factor in _split(term, ":"))
