"""The same work without priorci, for four equal cells: vectorised NumPy, and SciPy's quad."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special, stats
from scipy.interpolate import CubicSpline

SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


@dataclass(frozen=True)
class Design:
    df: float
    confidence: float
    d: float
    knots: np.ndarray


def splines(design: Design, b: np.ndarray, s: np.ndarray) -> tuple[CubicSpline, CubicSpline]:
    shift = CubicSpline(design.knots, b, bc_type=("natural", "clamped"))
    return shift, CubicSpline(design.knots, s, bc_type="natural")


def _panels(edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    z, weight = special.roots_sh_legendre(order)
    widths = np.diff(edges)
    return (edges[:-1, None] + np.outer(widths, z)).ravel(), np.outer(widths, weight).ravel()


def _phi(z: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)


class NumpyCoverage:
    """Fixed Gauss rules with no error estimate, and negligible nodes skipped.

    The nodes and the standard intervals' term are prepared outside the timing.
    """

    def __init__(self, design: Design, gamma: np.ndarray) -> None:
        self._design, self._gamma = design, gamma
        self._x, x_weight = _panels(np.union1d(-design.knots, design.knots), 8)
        chi = stats.chi(design.df, scale=design.df**-0.5)
        low, high = chi.ppf(1e-10), min(chi.isf(1e-10), 7.5 / design.d)
        self._w, w_weight = _panels(low + (high - low) * np.array([0, 0.25, 0.55, 1]), 14)
        self._weight = np.outer(x_weight, w_weight * self._w * chi.pdf(self._w)).ravel()
        self._t = special.roots_sh_legendre(14)
        self._standard = self._window(np.zeros_like(self._x), np.full_like(self._x, design.d))

    def __call__(self, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        shift, width = splines(self._design, b, s)
        size = np.abs(self._x)
        window = self._window(np.sign(self._x) * shift(size), width(size))
        return self._design.confidence + window - self._standard

    def _window(self, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        h, shift, half_width = (np.outer(v, self._w).ravel() for v in (self._x, 2 * b, s))
        totals = np.empty(len(self._gamma))
        for i, gamma in enumerate(self._gamma):
            weight = self._weight * _phi(h - gamma)
            used = weight > 1e-12
            totals[i] = weight[used] @ self._kernel(half_width[used], (h - shift)[used] - gamma)
        return totals

    def _kernel(self, half_width: np.ndarray, delta: np.ndarray) -> np.ndarray:
        z, weight = self._t
        size, edge = np.abs(delta)[:, None], half_width[:, None]
        end = np.clip(2 * edge - size, 0, 6.5)
        total = np.zeros(len(delta))
        for low, high in ((0, np.minimum(size, end)), (np.minimum(size, end), end)):
            t = low + (high - low) * z
            inside = special.erf(edge - (t + size) / 2) * special.erf(edge - np.abs(t - size) / 2)
            total += (2 * (high - low) * _phi(t) * inside) @ weight
        return total


def numpy_apply(
    design: Design, shift: CubicSpline, width: CubicSpline, means: np.ndarray, error: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`error` is a cell mean's standard error."""
    x = means @ SIGNS / (2 * error)
    size = np.minimum(np.abs(x), design.knots[-1])
    center = means - np.outer(error * np.sign(x) * shift(size), SIGNS)
    half_width = (error * width(size))[:, None]
    return center - half_width, center + half_width


def quad_coverage(design: Design, b: np.ndarray, s: np.ndarray, gamma: float) -> float:
    """The paper's triple integral by nested adaptive quadrature, to 1e-8."""
    shift, width = splines(design, b, s)
    density = stats.chi(design.df, scale=design.df**-0.5).pdf
    r, root = design.knots[-1], math.sqrt(2 * math.pi)

    def kernel(edge: float, delta: float) -> float:
        def inside(t: float) -> float:
            product = math.erf(edge - (t + size) / 2) * math.erf(edge - abs(t - size) / 2)
            return 2 * math.exp(-t * t / 2) / root * product

        size = abs(delta)
        end = max(2 * edge - size, 0)
        return integrate.quad(inside, 0, end, points=[min(size, end)], epsabs=1e-9)[0]

    def over_x(x: float, w: float) -> float:
        delta = w * x - gamma
        new = kernel(w * float(width(abs(x))), delta - 2 * w * np.sign(x) * float(shift(abs(x))))
        return (new - kernel(w * design.d, delta)) * math.exp(-delta * delta / 2) / root

    def over_w(w: float) -> float:
        knots = np.union1d(-design.knots, design.knots)
        inner = integrate.quad(over_x, -r, r, (w,), points=knots, epsabs=1e-8, limit=200)[0]
        return inner * w * density(w)

    return design.confidence + integrate.quad(over_w, 0, 7.5 / design.d, epsabs=1e-8)[0]
