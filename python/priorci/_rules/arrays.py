"""A result's arrays, by name. The ends are computed at once, and the others when first read."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, _labels
from .._checks import Array
from .._storage.formats import Record
from .skewness import end_at, transformed

# From the estimates, sigma and flags to the arrays that the flags name, and then a fingerprint of
# the inputs. A plan's also takes the null for its p-values.
Apply = Callable[..., list[Any]]

MOST_COPIED = 1 << 19  # values; a larger batch is kept by reference
# Besides these there are "sigma", for each experiment, and "inputs", the estimates as given.
FLAGS = {
    "low": _core.LOW,
    "high": _core.HIGH,
    "center": _core.CENTER,
    "half_width": _core.HALF_WIDTH,
    "statistic": _core.STATISTIC,
    "estimate": _core.ESTIMATE,
    "se": _core.ERROR,
    "rho": _core.RHO,
}


OPTIONAL = "kappa", "df", "skewness", "place"


class Arrays(dict[str, Array]):
    """A dictionary that computes each of its arrays when that is first read.

    The statistic for a null is Wald's. With estimated variances there are "kappa" and "df" too,
    and for skewed responses "skewness". Where families differ in size, each interval has a "place"
    among the rules.
    """

    __slots__ = ("compute", "in_one_pass")

    def __init__(self, compute: Callable[[str], Array]) -> None:
        self.compute = compute
        self.in_one_pass: Callable[..., list[Array]] | None = None  # from flags, and any null

    @classmethod
    def of(cls, arrays: dict[str, Array]) -> Arrays:
        """Return those arrays, with the midpoints and the half-widths to follow from the ends."""
        known = cls(functools.partial(midpoint_or_half_width, arrays))
        known.update(arrays)
        return known

    def statistics(self, null: Array) -> Sequence[Array]:
        """Return the statistic for each null, the belief's statistic and ρ, all of one shape."""
        x, estimate, se, rho = self.several("statistic", "estimate", "se", "rho")
        t = (estimate - null) / se
        t = transformed(t, self["skewness"]) if "skewness" in self else t
        scaling = [self["kappa"], self["df"]] if "kappa" in self else []
        return np.broadcast_arrays(t, x, rho, *scaling)

    def standard(self, critical_values: Array) -> Arrays:
        """Return the standard intervals for the same estimates, from the rules' critical values."""
        scaling = {name: self[name] for name in OPTIONAL if name in self}
        if "skewness" in self:
            kept = {name: self[name] for name in ("estimate", "se", "statistic", "rho", "sigma")}
            edge, given = (
                critical_values * self["kappa"],
                (*self.several("estimate", "se"), self["skewness"]),
            )
            return Arrays.of(
                kept | scaling | {"low": end_at(edge, *given), "high": end_at(-edge, *given)}
            )

        def compute(name: str) -> Array:
            if name not in ("low", "high", "half_width"):
                return self["estimate" if name == "center" else name]
            half_width: Array = self["se"] * (critical_values * scaling.get("kappa", 1.0))
            if name == "half_width":
                return half_width
            return self["estimate"] + (half_width if name == "high" else -half_width)

        arrays = Arrays(compute)
        arrays.update(scaling)
        return arrays

    def stored(self) -> Record:
        """Return what a pickle holds. One experiment's numbers are lists, for any NumPy to open."""
        names = *FLAGS, "sigma", *(name for name in OPTIONAL if name in self)
        is_batch = self["low"].ndim > 1
        return {"arrays": {name: self[name] if is_batch else self[name].tolist() for name in names}}

    def several(self, *names: str) -> list[Array]:
        """Return those arrays, computing any that are lacking in one pass.

        Name them in the order of FLAGS.
        """
        lacking = [name for name in names if name not in self]
        if self.in_one_pass and lacking:
            found = self.in_one_pass(sum(FLAGS[name] for name in lacking))
            self.update(zip(lacking, found, strict=True))
        return [self[name] for name in names]

    def __missing__(self, name: str) -> Array:
        array = self.compute(name)
        if name != "inputs":  # a large batch's are the caller's own, and are checked each time
            self[name] = array
        return array


def midpoint_or_half_width(arrays: dict[str, Array], name: str) -> Array:
    """Return "half_width" or "center". The whole line has the smoothed estimate for its center."""
    if name == "half_width":
        return (arrays["high"] - arrays["low"]) / 2
    if name != "center":
        raise KeyError(name)
    with np.errstate(invalid="ignore"):
        center = (arrays["low"] + arrays["high"]) / 2
    return np.where(np.isnan(center), arrays.get("smoothed", np.nan), center)


def applied(apply: Apply, values: Array, sigma: Array | float) -> Arrays:
    """Return the arrays that `apply` gives for those estimates, with only the ends computed so far.

    A small batch is copied. A large one is kept by reference, and is checked by its fingerprint
    whenever it is used again.
    """
    is_copied = values.size <= MOST_COPIED
    if is_copied:
        values = values.copy()
        sigma = sigma if isinstance(sigma, float) else sigma.copy()
    low, high, first = apply(values, sigma, _core.LOW | _core.HIGH)

    def again(flags: int, *null: float) -> list[Array]:
        *results, fingerprint = apply(values, sigma, flags, *null)
        if fingerprint != first:
            raise ValueError(
                "the estimates or sigma have changed since apply, which does not copy a large "
                "batch: read the result before reusing them, or pass copies"
            )
        return results

    def compute(name: str) -> Array:
        if name in FLAGS or not is_copied:
            results = again(FLAGS.get(name, 0))
        if name == "sigma":
            return np.broadcast_to(np.array(sigma), values.shape[:-1])
        return values if name == "inputs" else results[0]

    arrays = Arrays(compute)
    arrays["low"] = low
    arrays["high"] = high
    arrays.in_one_pass = again
    return arrays


def with_sigma(estimates: Array, given: ArrayLike, rows: Any = None) -> tuple[Array, Array | float]:
    """Return the estimates and σ, which is one float or one for each experiment.

    `rows` are the labels of the estimates' rows, by which a series of σ is matched.
    """
    if isinstance(given, float) or type(given) is int:
        return estimates, float(given)
    sigma, _, labels = _labels.read(given, "sigma")
    sigma = _labels.Axis("rows", rows).align(sigma, labels, "sigma")
    if sigma.ndim == 0:
        return estimates, float(sigma)
    try:
        batch = np.broadcast_shapes(estimates.shape[:-1], sigma.shape)
    except ValueError:
        raise ValueError(
            f"sigma has shape {sigma.shape}, which does not broadcast against the batch of "
            f"experiments, of shape {estimates.shape[:-1]}"
        ) from None
    estimates = np.broadcast_to(estimates, (*batch, estimates.shape[-1]))
    return np.ascontiguousarray(estimates), np.ascontiguousarray(np.broadcast_to(sigma, batch))
