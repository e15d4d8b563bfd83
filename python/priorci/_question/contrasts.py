"""Contrasts as users give them: by name, by a formula's term, or by weights."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._design.models.design import Naming
from .._labels import Axis
from .._warn import warn

_MOST_NAMED = 4  # coefficients in a contrast's name, or contrasts in a belief's
_MOST_LISTED = 40  # coefficients in a message
_CONTRADICTION = 1e-9  # as a share of the values


@dataclass(frozen=True)
class Contrasts:
    weights: Array  # [contrast, coefficient]
    labels: tuple[str, ...]
    keys: Any = None  # the user's own labels for the rows, of any type
    whole: str | None = None  # a name for them all, such as a term's


def read(naming: Naming, given: Any, argument: str) -> Contrasts:
    """One contrast, or a list, a matrix or a labelled table of them."""
    items, keys = _several(given, naming)
    found = [_one(naming, item, argument) for item in items]
    if not found:
        raise ValueError(f"{argument} is empty: give it at least one contrast")
    weights = np.vstack(found)
    is_named = len(weights) > 1 and all(isinstance(item, str) for item in items)
    if keys is not None and all(isinstance(key, str) for key in keys):
        labels = list(keys)
    else:
        numbered = [f"{argument} {i + 1}" for i in range(len(weights))]
        fallbacks = numbered if len(weights) > 1 else [argument]
        labels = [_name(naming, *pair) for pair in zip(weights, fallbacks, strict=True)]
        keys = labels if keys is None and is_named else keys
    is_term = isinstance(given, str) and given not in (naming.names or [])
    if argument == "prior" and (is_named or is_term):
        _warn_of_coding(naming, weights)
    return Contrasts(weights, tuple(labels), keys, " and ".join(items) if is_named else None)


def _one(naming: Naming, contrast: Any, argument: str) -> Array:
    """A term has a row for each of its columns."""
    is_name = _is_name(contrast, naming)
    if isinstance(contrast, str) and not is_name and (columns := _columns(naming, contrast)):
        return np.asarray(np.array(columns)[:, None] == np.arange(naming.size), float)
    if is_name or isinstance(contrast, str):
        contrast = {contrast: 1}
    if isinstance(contrast, Mapping):
        weights = _by_name(naming, contrast.items(), argument)
    else:
        weights, _, keys = _labels.read(contrast, argument)
        if keys is not None and weights.ndim == 1 and _goes_by_label(keys, naming):
            weights = _by_name(naming, zip(keys, weights, strict=True), argument)
        if weights.shape != (naming.size,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{argument} must be a name, or a finite weight for each of the {naming.size} "
                f"coefficients, not {_checks.brief(contrast)}"
            )
    if not weights.any():
        raise ValueError(f"{argument} is all zeros: give it a weight on some coefficient")
    return weights


def _is_name(given: Any, naming: Naming) -> bool:
    """A tuple of numbers is weights, unless there are not as many as coefficients."""
    is_weights = isinstance(given, tuple) and len(given) == naming.size
    is_weights = is_weights and not any(isinstance(item, str) for item in given)
    is_simple = not _checks.is_list(given) or (
        isinstance(given, tuple) and not any(map(_checks.is_list, given))
    )
    return is_simple and not is_weights and given in (naming.names or [])


def _goes_by_label(keys: Any, naming: Naming) -> bool:
    """A default index, on either side, aligns only with a reordering of itself."""
    if all(isinstance(key, str) for key in keys):
        return True
    if naming.names is None:
        return False
    if _labels.is_default(keys):
        return set(keys) == set(naming.names)
    return not _labels.is_default(naming.names) or set(keys) <= set(naming.names)


def _by_name(naming: Naming, pairs: Iterable[tuple[Any, Any]], argument: str) -> Array:
    if naming.names is None:
        raise ValueError(f"there are no column names, so {argument} must be {naming.size} weights")
    places: dict[Any, list[int]] = {}
    for position, name in enumerate(naming.names):
        for spelling in {name, str(name)}:
            places.setdefault(spelling, []).append(position)
    weights = np.zeros(naming.size)
    for name, weight in pairs:
        if len(places.get(name, [])) != 1:
            listed = ", ".join(map(str, naming.names[:_MOST_LISTED])) + ", ..." * (
                naming.size > _MOST_LISTED
            )
            terms = f"; or a term: {', '.join(naming.terms)}" if naming.terms else ""
            raise ValueError(
                f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                f"{listed}{terms}{sum_hint(name, naming)}"
            )
        weights[places[name][0]] += _checks.finite(weight, f"the weight of {name}")
    return weights


def sum_hint(text: Any, naming: Naming) -> str:
    """How to write a sum or difference of coefficients, if the text is one."""
    parts = re.split(r"\s*([-+])\s*(?![^\[(]*[\])])", f"+{text}".replace("+-", "-"))[1:]
    weights = {name: int(sign + "1") for sign, name in zip(parts[::2], parts[1::2], strict=False)}
    is_sum = isinstance(text, str) and len(weights) > 1 and set(weights) <= set(naming.names or [])
    return f". For their sum or difference, give the weights: {weights}" if is_sum else ""


def _columns(naming: Naming, text: str) -> list[int]:
    """Of terms joined by +, whatever their factors' order, and with or without their C()."""
    columns = []
    for part in _split(text, "+"):
        found = [at for name, at in naming.terms.items() if _factors(name) == _factors(part)]
        if len(found) != 1:
            return []
        columns += found[0]
    return columns


def _warn_of_coding(naming: Naming, weights: Array) -> None:
    used = set(np.flatnonzero(weights.any(axis=0)).tolist())
    inside = [name for name, columns in naming.terms.items() if used.issuperset(columns)]
    for name in inside:
        for higher in naming.terms:
            if _factors(name) < _factors(higher) and higher not in inside:
                warn(
                    f"the model also has {higher}, so what {name} = 0 means depends on how the "
                    "factors are coded: with treatment coding, it is about the reference levels"
                )
                return


def _name(naming: Naming, weights: Array, fallback: str) -> str:
    used = np.flatnonzero(weights)
    if naming.names is None or len(used) > _MOST_NAMED:
        return fallback
    if not all(isinstance(naming.names[i], str) for i in used):  # "2 - 1" would read as a number
        return fallback
    terms = [
        ("- " if weights[i] < 0 else "+ ")
        + ("" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} ")
        + naming.names[i]
        for i in used
    ]
    return " ".join(terms).removeprefix("+ ")


def believed(prior: Contrasts, value: Any) -> tuple[Array, str]:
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
    if prior.whole and not np.ptp(values):
        return values, f"{prior.whole} = {values[0]:g}"
    if count > _MOST_NAMED:
        return values, f"{count} contrasts {'have their given values' if values.any() else 'are 0'}"
    return values, ", ".join(
        f"{name} = {v:g}" for name, v in zip(prior.labels, values, strict=True)
    )


def _several(given: Any, naming: Naming) -> tuple[list[Any], Any]:
    """The contrasts, and their labels if they have any."""
    if hasattr(given, "iterrows"):
        return [row for _, row in given.iterrows()], given.index
    if hasattr(given, "columns") and not isinstance(given, Mapping):  # a frame with no index
        weights, _, columns = _labels.read(given, "a frame of contrasts")
        return [dict(zip(columns, row, strict=True)) for row in weights], None
    is_list = isinstance(given, (list, tuple)) and not _is_name(given, naming)
    if is_list and (not given or any(map(np.iterable, given))):
        return list(given), None
    return (list(np.asarray(given)) if getattr(given, "ndim", 1) == 2 else [given]), None


def _split(text: str, sign: str) -> list[str]:
    """At the signs that are outside brackets."""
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
