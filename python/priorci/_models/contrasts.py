"""Contrasts as users give them: by name, by a formula's term, or by weights."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._warn import warn

_MOST_NAMED = 4  # coefficients in a contrast's name, or contrasts in a belief's
_CONTRADICTION = 1e-9  # as a share of the values


@dataclass(frozen=True)
class Contrasts:
    weights: Array  # [contrast, coefficient]
    labels: tuple[str, ...]
    whole: str | None = None  # a name for them all, such as a term's


@dataclass(frozen=True)
class Naming:
    """What a model's coefficients are called."""

    size: int
    names: list[str] | None
    terms: dict[str, list[int]] = field(default_factory=dict)  # a formula's, with their columns

    def read(self, given: Any, argument: str) -> Contrasts:
        """One contrast, or a list, a matrix or a labelled table of them."""
        items, labels = _several(given)
        found = [self._one(item, argument) for item in items]
        if not found:
            raise ValueError(f"{argument} is empty: give it at least one contrast")
        weights = np.vstack(found)
        if labels is None or len(labels) != len(weights):
            numbered = [f"{argument} {i + 1}" for i in range(len(weights))]
            fallbacks = numbered if len(weights) > 1 else [argument]
            labels = [self._name(*pair) for pair in zip(weights, fallbacks, strict=True)]
        is_named = len(weights) > 1 and all(isinstance(item, str) for item in items)
        if is_named or (isinstance(given, str) and given not in (self.names or [])):
            self._warn_of_coding(weights, argument)
        return Contrasts(weights, tuple(labels), " and ".join(items) if is_named else None)

    def _one(self, contrast: Any, argument: str) -> Array:
        """A term has a row for each of its columns."""
        if isinstance(contrast, str):
            if contrast not in (self.names or []) and (columns := self._columns(contrast)):
                return np.eye(self.size)[columns]
            contrast = {contrast: 1}
        elif all(isinstance(key, str) for key in getattr(contrast, "keys", lambda: [0])()):
            contrast = dict(contrast)  # a labelled series goes by its labels, not by their order
        if isinstance(contrast, Mapping):
            weights = self._by_name(contrast, argument)
        else:
            weights = _checks.floats(contrast, argument)
            if weights.shape != (self.size,) or not np.isfinite(weights).all():
                raise ValueError(
                    f"{argument} must be a name, or a finite weight for each of the {self.size} "
                    f"coefficients, not {_checks.brief(contrast)}"
                )
        if not weights.any():
            raise ValueError(f"{argument} is all zeros: give it a weight on some coefficient")
        return weights

    def _by_name(self, contrast: Mapping[Any, Any], argument: str) -> Array:
        if self.names is None:
            raise ValueError(
                f"there are no column names, so {argument} must be {self.size} weights"
            )
        weights = np.zeros(self.size)
        for name, weight in contrast.items():
            if self.names.count(name) != 1:
                terms = f"; or a term: {', '.join(self.terms)}" if self.terms else ""
                raise ValueError(
                    f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                    f"{', '.join(self.names)}{terms}"
                )
            weights[self.names.index(name)] = _checks.finite(weight, f"the weight of {name}")
        return weights

    def _columns(self, text: str) -> list[int]:
        """Of terms joined by +, whatever their factors' order, and with or without their C()."""
        columns = []
        for part in _split(text, "+"):
            found = [own for name, own in self.terms.items() if _factors(name) == _factors(part)]
            if len(found) != 1:
                return []
            columns += found[0]
        return columns

    def _warn_of_coding(self, weights: Array, argument: str) -> None:
        used = set(np.flatnonzero(weights.any(axis=0)).tolist())
        inside = [name for name, own in self.terms.items() if used.issuperset(own)]
        for name in inside if argument == "prior" else []:
            for higher in self.terms:
                if _factors(name) < _factors(higher) and higher not in inside:
                    warn(
                        f"the model also has {higher}, so what {name} = 0 means depends on how the "
                        "factors are coded: with treatment coding, it is about the reference levels"
                    )
                    return

    def _name(self, weights: Array, fallback: str) -> str:
        used = np.flatnonzero(weights)
        if self.names is None or len(used) > _MOST_NAMED:
            return fallback
        terms = [
            ("- " if weights[i] < 0 else "+ ")
            + ("" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} ")
            + self.names[i]
            for i in used
        ]
        return " ".join(terms).removeprefix("+ ")


def believed(prior: Contrasts, value: Any) -> tuple[Array, str]:
    """A value for each restriction, and the belief in words."""
    count = len(prior.weights)
    if np.iterable(value) and not isinstance(value, str):
        values = _checks.floats(value, "value")
        if values.shape != (count,) or not np.isfinite(values).all():
            raise ValueError(
                f"value must be one finite number, or one for each of prior's {count} rows"
            )
    else:
        values = np.full(count, _checks.finite(value, "value"))
    sizes = np.abs(prior.weights).max(axis=0)
    rows = prior.weights / np.where(sizes > 0, sizes, 1)
    nearest = rows @ np.linalg.lstsq(rows, values, rcond=None)[0]
    if np.abs(nearest - values).max() > _CONTRADICTION * np.abs(values).max():
        raise ValueError("some rows of prior imply others, but their values contradict each other")
    if prior.whole and not np.ptp(values):
        return values, f"{prior.whole} = {values[0]:g}"
    if count > _MOST_NAMED:
        return values, f"{count} contrasts {'have their given values' if values.any() else 'are 0'}"
    return values, ", ".join(f"{own} = {v:g}" for own, v in zip(prior.labels, values, strict=True))


def _several(given: Any) -> tuple[list[Any], list[str] | None]:
    if hasattr(given, "iterrows"):
        is_labelled = all(isinstance(label, str) for label in given.index)
        return [row for _, row in given.iterrows()], list(given.index) if is_labelled else None
    if isinstance(given, (list, tuple)) and (not given or any(map(np.iterable, given))):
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
    return frozenset(re.sub(r"^C\((\w+)(,.*)?\)$", r"\1", own) for own in _split(term, ":"))
