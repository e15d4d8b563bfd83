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
from .._design.linear_text import written_contrasts
from .._design.subjects import check_count
from .._design.terms import formula_parts
from .._labels import Axis
from .._phrases import counted, first_few, joined, listing, positive_terms_first
from .._report.description import Description
from .._runtime import warn
from .basis import Basis, Coefficients
from .question import Question

_MOST_NAMED = 4  # coefficients in a contrast's name, or contrasts in a belief's
_MOST_LISTED = 40  # coefficients in a message
_CONTRADICTION = 1e-9  # as a share of the values

# With fewer clusters than this for each restriction, the new interval covers half a point less than
# the standard one, or worse: see examples/clusters.py, and its table in
# docs/method/large_samples.md.
_CLUSTERS_PER_RESTRICTION = 10


def model_question(
    design: Basis,
    *,
    target: Any,
    prior: Any,
    value: Any,
    confidence: Any,
    simultaneous: Any = False,
    is_one_contrast: bool = False,
) -> Question:
    """Return the question that the public keywords ask of a model's coefficients.

    With `is_one_contrast` there must be one target, and it gets a rule of its own kind, as in
    `regression`.
    """
    confidence = _checks.confidence(confidence)
    simultaneous = _checks.simultaneous(simultaneous)
    coefficients = design.coefficients
    target = _from_text(coefficients, target, "target")[0]
    prior, stated = _from_text(coefficients, prior, "prior")
    if stated is not None and (np.ndim(value) or value != 0):
        raise ValueError("prior is an equation, which gives its own value: leave `value` out")
    value = value if stated is None else stated
    targets, belief = (
        _contrasts(coefficients, *pair) for pair in ((target, "target"), (prior, "prior"))
    )
    if is_one_contrast and len(targets.weights) > 1:
        raise ValueError(
            f"target must be one contrast, but this is {len(targets.weights)}: for several, give "
            f"the fit to from_estimates"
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
    return on_basis(question, design)


def on_basis(question: Question, design: Basis) -> Question:
    """Return the same contrasts on that basis, if it can estimate them."""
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
        check_clusters(design.clusters, question.description.restrictions)
    names = design.coefficients.names
    question = dataclasses.replace(
        design.ask(question), names=None if names is None else tuple(names)
    )
    about = dataclasses.replace(question.description, approximation=design.approximation)
    if question.root is not None:  # a singular covariance can make a restriction redundant
        about = dataclasses.replace(about, restrictions=len(question.reduction.whitening))
    return dataclasses.replace(question, description=about)


def positions_in(design: Basis, planned: Question) -> list[int]:
    """Return the position of each planned coefficient among those of a fit."""
    names = planned.names
    size = planned.targets.shape[1]
    fitted = design.coefficients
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
    """Return whether the target treats a frame's only column as a coefficient.

    Then the frame's rows are a batch of experiments, and not the coefficients of one.
    """
    names = _labels.columns_named_in(frame, ())
    try:
        return len(names) == 1 and bool(_contrasts(Coefficients(1, list(names)), target, "target"))
    except (TypeError, ValueError):
        return False


def check_clusters(clusters: int, restrictions: int) -> None:
    """Refuse, or warn of, too few clusters for a belief of that many restrictions."""
    # The clusters' scores sum to 0, so the covariance has one dimension fewer than their number.
    if clusters - 1 <= restrictions:
        raise ValueError(
            f"{clusters} clusters are too few for a belief of {restrictions} restrictions: they "
            "cannot estimate its covariance with the target. Use a belief of fewer restrictions, "
            "or the fit's own intervals"
        )
    needed = _CLUSTERS_PER_RESTRICTION * restrictions
    if clusters < needed:
        alternative = ", or fewer restrictions" if restrictions > 1 else ""
        warn(
            f"with {clusters} clusters and a belief of {counted(restrictions, 'restriction')}, the "
            "interval may cover less often than the fit's own, by half a point or more: it needs "
            f"about {needed} clusters{alternative}"
        )


@dataclass(frozen=True)
class _Contrasts:
    weights: Array  # [contrast, coefficient]
    labels: tuple[str, ...]
    keys: Any = None  # the user's own labels for the rows, of any type
    names: tuple[str, ...] = ()  # of the coefficients and terms, if that is how they were given


def _from_text(coefficients: Coefficients, given: Any, argument: str) -> tuple[Any, Array | None]:
    """Return the contrasts with any arithmetic as weights, and the values of any equations.

    An exact name comes first. In a belief, a "+" with no "=" joins terms, and adds nothing up.
    """
    items: list[Any] = []
    values: list[float] = []
    is_written = has_equation = False
    for item in given if isinstance(given, list) else [given]:
        found = None
        if isinstance(item, str) and not _is_name(item, coefficients):
            parts = _terms(item)
            are_names = all(part in (coefficients.names or []) for part in parts)
            if argument == "prior" and are_names and not _columns(coefficients, item):
                items, values, is_written = items + parts, values + [0.0] * len(parts), True
                continue
            if not _columns(coefficients, item) or (argument == "target" and parts[1:]):
                found = written_contrasts(item, coefficients.names or [])
        if found and argument == "target" and any(each.value for each in found):
            raise ValueError(
                f"the target {item!r} has a constant: give that to p_value as the null"
            )
        if found:
            items += [each.weights for each in found]
            values += [each.value for each in found]
            is_written, has_equation = True, has_equation or found[0].is_equation
        else:
            items.append(item)
            is_term = isinstance(item, str) and not _is_name(item, coefficients)
            values += [0.0] * (len(_columns(coefficients, item)) if is_term else 1)
    return items if is_written else given, np.array(values) if has_equation else None


def _contrasts(coefficients: Coefficients, given: Any, argument: str) -> _Contrasts:
    """Return the weights and labels of one contrast, or of several."""
    items, keys = _several(given, coefficients)
    if argument == "target":
        check_count(len(items), "contrasts")
    rows = [_weights_of(coefficients, item, argument) for item in items]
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
        names += [item] if _is_name(item, coefficients) else _terms(item)
    return _Contrasts(weights, tuple(labels), keys, tuple(names))


def _weights_of(coefficients: Coefficients, contrast: Any, argument: str) -> Array:
    """Return the weights of one contrast.

    For a term of the formula, there is a row for each column.
    """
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
    """Return whether the value is a coefficient's name, which may be a tuple.

    A tuple with a number for each coefficient is taken as weights instead.
    """
    is_weights = isinstance(given, tuple) and len(given) == coefficients.size
    is_weights = is_weights and not any(isinstance(item, str) for item in given)
    is_simple = not _checks.is_list(given) or (
        isinstance(given, tuple) and not any(map(_checks.is_list, given))
    )
    return is_simple and not is_weights and given in (coefficients.names or [])


def _goes_by_label(keys: Any, coefficients: Coefficients) -> bool:
    """Return whether a series of weights is matched to the coefficients by its labels.

    A default index, on either side, is matched only with a reordering of itself.
    """
    if all(isinstance(key, str) for key in keys):
        return True
    if coefficients.names is None:
        return False
    if _labels.is_default(keys):
        return set(keys) == set(coefficients.names)
    return not _labels.is_default(coefficients.names) or set(keys) <= set(coefficients.names)


def _by_name(coefficients: Coefficients, pairs: Iterable[tuple[Any, Any]], argument: str) -> Array:
    """Return a weight for every coefficient, from pairs of a name and its weight."""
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
            listed = first_few(coefficients.names, _MOST_LISTED)
            terms = f"; or a term: {', '.join(coefficients.terms)}" if coefficients.terms else ""
            raise ValueError(
                f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                f"{listed}{terms}"
            )
        weights[places[name][0]] += _checks.finite(weight, f"the weight of {name}")
    return weights


def _columns(coefficients: Coefficients, text: str) -> list[int]:
    """Return the columns of a formula's terms, joined by "+", or none if one is not a term.

    A term's factors may be in any order, with or without their C().
    """
    columns = []
    for part in _terms(text):
        matches = [
            at for name, at in coefficients.terms.items() if _factors(name) == _factors(part)
        ]
        if len(matches) != 1:
            return []
        columns += matches[0]
    return columns


def _warn_of_coding(coefficients: Coefficients, weights: Array) -> None:
    """Warn if a higher term contains the belief's, whose meaning then depends on coding."""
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
    """Return a contrast's label, such as "a - 0.5 b", or `fallback` if that would be unclear."""
    used = np.flatnonzero(weights)
    names = coefficients.names
    if names is None or len(used) > _MOST_NAMED:
        return fallback
    if not all(isinstance(names[i], str) for i in used):
        return fallback  # With numbers for names, "2 - 1" would read as arithmetic.
    terms = []
    for i in used:
        sign = "-" if weights[i] < 0 else "+"
        size = "" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} "
        terms.append(f"{sign} {size}{names[i]}")
    return " ".join(terms).removeprefix("+ ")


def _believed(prior: _Contrasts, value: Any) -> tuple[Array, str]:
    """Return the believed value of each restriction, and the belief in words."""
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
    """Return the contrasts as a list, and their labels if they have any."""
    if hasattr(given, "iterrows"):
        return [row for _, row in given.iterrows()], given.index
    if hasattr(given, "columns") and not isinstance(given, Mapping):  # a frame with no index
        weights, _, columns = _labels.read(given, "a frame of contrasts")
        return [dict(zip(columns, row, strict=True)) for row in weights], None
    is_list = isinstance(given, (list, tuple)) and not _is_name(given, coefficients)
    if is_list and (not given or any(map(np.iterable, given))):
        return list(given), None
    return (list(np.asarray(given)) if getattr(given, "ndim", 1) == 2 else [given]), None


def _terms(text: str) -> list[str]:
    return [":".join(term) for term in formula_parts(text)]


def _factors(term: str) -> frozenset[str]:
    """Return the names of a term's factors, without any C() around them."""
    return frozenset(
        re.sub(r"^C\((\w+)(,.*)?\)$", r"\1", factor) for factor in formula_parts(term)[0]
    )
