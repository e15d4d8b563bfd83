"""Theorem 1 in NumPy and SciPy, with fixed Gauss rules. It shares no code with the core."""

import math

import numpy as np
from scipy import integrate, ndimage, optimize, special, stats
from scipy.interpolate import CubicSpline, PPoly

from . import fourier_kernel

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
REACH = 6.8
SETTLED = 2e-9


def gauss(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (NODES + 1)).ravel(), (half * WEIGHTS).ravel()


def pdf(z):
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def on_grid(h, mass, step=0.004):
    """The masses shared among four grid points each, so that phi is interpolated within 1e-11."""
    place, t = np.divmod(h / step, 1)
    place, size = place.astype(int), int(place.max()) + 4
    shares = (
        -t * (t - 1) * (t - 2),
        3 * (t * t - 1) * (t - 2),
        -3 * t * (t + 1) * (t - 2),
        t * (t * t - 1),
    )
    total = sum(np.bincount(place + k, mass * share / 6, size) for k, share in enumerate(shares))
    return step * (np.arange(size) - 1), total


def chi(df):
    return stats.chi(df, scale=df**-0.5)


def chi_rule(df, edges):
    """Nodes and weights for W. The density is normalised here, as SciPy's errs at large df."""

    def shape(w):
        return np.exp((df - 1) * np.log(w) - df * (w - 1) * (w + 1) / 2)

    low, high = chi(df).ppf(1e-17), chi(df).isf(1e-17)
    graded = high * 0.5 ** np.arange(60)
    w, weight = gauss(np.union1d(np.linspace(low, high, 60), graded[graded > low]))
    total = weight @ shape(w)
    w, weight = gauss(edges)
    return w, weight * shape(w) / total


def critical_value(intervals, df, confidence):
    def miss(z):
        return -np.expm1(intervals * np.log1p(-2 * special.ndtr(-z)))

    def excess(log_d):
        d = math.exp(log_d)
        if math.isinf(df):
            return miss(d) - (1 - confidence)
        low, high = chi(df).ppf(1e-17), chi(df).isf(1e-17)
        edges = np.concatenate([np.linspace(low, high, 60), 9 / d * 0.8 ** np.arange(150)])
        w, weight = chi_rule(df, np.unique(np.clip(edges, low, high)))
        return weight @ miss(d * w) - (1 - confidence)

    return math.exp(optimize.brentq(excess, -1, 11, xtol=1e-14))


def splines(knots, b, s):
    odd = CubicSpline(np.r_[-knots[:0:-1], knots], np.r_[-b[:0:-1], b], bc_type="clamped")
    return odd, CubicSpline(knots, s, bc_type="natural")


def dense_splines(rule):
    """Cubics through many values of a rule that is no cubic spline, with a kink at each knot."""

    def joined(function):
        ends = zip(rule.knots[:-1], rule.knots[1:], strict=True)
        parts = [CubicSpline(x := np.linspace(*pair, 300), function(x)) for pair in ends]
        return PPoly(np.hstack([p.c for p in parts]), np.r_[0, *(p.x[1:] for p in parts)])

    shift = joined(rule.b)
    return lambda x, order=0: np.sign(x) ** (1 - order) * shift(np.abs(x), order), joined(rule.s)


class Oracle:
    """Takes only a rule's defining numbers: loadings, df, confidence and knot values."""

    def __init__(self, rule):
        problem = rule.problem
        self.loadings, self.df, self.confidence = problem.loadings, problem.df, problem.confidence
        self.n, self.r, self.knots = len(self.loadings), rule.r, np.array(rule.knots)
        self.d = critical_value(self.n, self.df, self.confidence)
        self.b, self.s = splines(self.knots, rule.b(self.knots), rule.s(self.knots))
        if rule.diagnostics and rule.diagnostics.method == "closed form":
            self.b, self.s = dense_splines(rule)
        self.rho = math.sqrt(np.mean(self.loadings**2))
        self.largest = np.abs(self.loadings).max()
        self.residual = math.sqrt(1 - self.largest**2)
        self.lever = 1 if self.n == 1 else self.largest / self.rho
        self.w_range = self._w_range()
        self._table = self._masses = None

    def least_s(self):
        turns = self.s.derivative().roots(extrapolate=False)
        return self.s(np.r_[self.knots, turns[np.isfinite(turns)]]).min()

    def criterion(self, lam):
        m, n = self.df, self.n
        mu = 1 if math.isinf(m) else math.sqrt(2 / m) * special.poch((m + n) / 2, 0.5)

        def integrand(x):
            peak = -x * x / 2 if math.isinf(m) else -(m + n + 1) / 2 * math.log1p(x * x / m)
            return ((self.s(x) / self.d) ** n - 1) * (lam + math.exp(peak) * pdf(0))

        pieces = zip(self.knots[:-1], self.knots[1:], strict=True)
        return 2 * mu * sum(integrate.quad(integrand, *ends, epsabs=1e-11)[0] for ends in pieces)

    def scaled_volume(self, gamma):
        """A sum of masses at h = wx, each times phi(h - gamma) + phi(h + gamma)."""
        if self._masses is None:
            self._masses = on_grid(*self._volume_masses())
        h, mass = self._masses
        parts = (slice(*np.searchsorted(h, [abs(g) - 9, abs(g) + 9])) for g in gamma)
        return 1 + np.array(
            [
                mass[at] @ (pdf(h[at] - g) + pdf(h[at] + g))
                for g, at in zip(gamma, parts, strict=True)
            ]
        )

    def _volume_masses(self):
        x, x_weight = gauss(np.union1d(np.linspace(0, self.r, 400), self.knots))
        w, weight = np.ones(1), np.ones(1)
        if not math.isinf(self.df):
            low, high = chi(self.df).ppf(1e-14), chi(self.df + self.n).isf(1e-14)
            high *= math.sqrt(1 + self.n / self.df)
            w, weight = chi_rule(self.df, np.linspace(low, high, 80))
        weight = weight * w**self.n / (weight @ w**self.n) * w
        excess = x_weight * ((self.s(x) / self.d) ** self.n - 1)
        return np.outer(w, x).ravel(), np.outer(weight, excess).ravel()

    def coverage(self, gamma, fineness=1):
        gamma = np.asarray(gamma, float)
        if math.isinf(self.df):
            return self.confidence + self._over_x(1.0, gamma, 8 * fineness)
        low, high = self.w_range
        panels = max(10, (high - low) * self.r / 3) * fineness * (2 if self.residual < 0.4 else 1)
        edges = np.linspace(low, high, math.ceil(panels) + 1)
        graded = edges[1] * 0.4 ** np.arange(1, 4 + math.ceil(fineness))
        w, weight = chi_rule(self.df, np.union1d(edges, graded[graded > low]))
        parts = [self._over_x(each, gamma, fineness) for each in w]
        return self.confidence + weight @ np.array(parts)

    def settled(self, gamma, first=None, finenesses=(1.5, 2.5, 4, 8)):
        """Coverage, refined until two successive rules agree, and their last difference.

        Across kinks and sharp edges the error falls slowly and unevenly, so two rules can agree by
        chance. An agreement is therefore believed only if the γ on each side agree too, and it is
        not far better than the one before.
        """
        gamma = np.asarray(gamma, float)
        values = self.coverage(gamma) if first is None else first.copy()
        change, open_ = np.zeros(len(gamma)), np.full(len(gamma), True)
        for fineness in finenesses:
            if open_.any():
                finer, before = self.coverage(gamma[open_], fineness), change.copy()
                change[open_], values[open_] = np.abs(finer - values[open_]), finer
                open_ &= np.maximum(ndimage.maximum_filter1d(change, 3), before / 8) > SETTLED
        return values, change

    def standard_coverage(self, d):
        """Of intervals that are d standard errors wide, from K: nothing is assumed."""
        w, weight = chi_rule(self.df, np.linspace(self.w_range[0], chi(self.df).isf(1e-12), 60))
        delta, delta_weight = gauss(np.linspace(-REACH, REACH, 400))
        half_width = np.minimum(d * w, self.d * self.w_range[1])  # past that, all but surely inside
        return weight @ self._kernel(half_width[:, None], delta, 0) @ (delta_weight * pdf(delta))

    def scan(self):
        gamma = self.grid()
        return gamma, self.coverage(gamma)

    def grid(self):
        """Values of γ out to where no rule can differ from the standard one."""
        step = 0.25 if self.df < 50 else min(0.25, self.residual)
        gamma = [0.0]
        while gamma[-1] < self.r * self.w_range[1] + 6:
            gamma.append(gamma[-1] + max(step, gamma[-1] * min(0.05, 0.5 * self.df**-0.5)))
        return np.array(gamma)

    def min_coverage(self, scan=None, suspects=()):
        """The least coverage: the scan's spline finds the dips, and each is then integrated."""
        gamma, values = scan or self.scan()
        curve = CubicSpline(gamma, values, bc_type="clamped")
        turns = np.r_[0, curve.derivative().roots(extrapolate=False)]
        turns = turns[np.isfinite(turns) & (curve(turns, 2) >= 0)]
        dips = np.r_[turns[np.argsort(curve(turns))[:6]], suspects]
        return self.settled(np.r_[dips, gamma[values.argmin()]])[0].min()

    def max_ratio(self, suspects=()):
        """The greatest sample-size ratio: a spline through a grid finds the peaks."""
        gamma = np.union1d(self.grid(), np.linspace(0, 3 * self.r, 60))
        gamma = gamma[np.diff(gamma, prepend=-1) > 1e-3]
        values = self.scaled_volume(gamma)
        curve = CubicSpline(gamma, values, bc_type="clamped")
        turns = curve.derivative().roots(extrapolate=False)
        peaks = np.r_[turns[np.isfinite(turns) & (curve(turns) > 1 + 1e-9)], suspects]
        return max(values.max(), self.scaled_volume(peaks).max(initial=1)) ** (2 / self.n)

    def _w_range(self):
        if math.isinf(self.df):
            return 1.0, 1.0
        x = np.linspace(0, self.r, 1000)
        margin = min(self.d, (self.s(x) - self.lever * np.abs(self.b(x))).min())
        high = chi(self.df).isf(1e-12)
        if margin > 0:  # beyond this both sets of intervals cover, by the union bound
            high = min(high, stats.norm.isf(1e-11 / self.n) / margin)
        return chi(self.df).ppf(1e-12), high

    def _kernel(self, half_width, delta, shift):
        if self.n == 1:
            mean = self.rho * delta - shift
            upper, lower = (half_width - mean) / self.residual, (-half_width - mean) / self.residual
            return special.ndtr(upper) - special.ndtr(lower)
        if self._table is None:
            x, w = np.linspace(0, self.r, 1000), self.w_range[1]
            farthest = REACH + np.abs(self.b(x)).max() * w / self.rho
            points = 4096 if self.largest > 0.65 else 1024
            self._table = fourier_kernel.tabulate(
                self.loadings, self.s(x).max() * w, farthest, points
            )
        return self._table(half_width, delta - shift / self.rho)

    def _over_x(self, w, gamma, fineness):
        """The integral over |x| < r, in h = wx."""
        confined = 1 if self.n == 1 else min(1, self.d * w)
        kinked = self.n > 1 and (self.n == 4 or self.largest > 0.5)
        step = min(0.4 if kinked else 0.8, 2.5 * self.residual) * confined / fineness

        x = np.linspace(0, self.r, 500)
        speed = 1 + np.abs(self.b(x, 1)) / max(self.rho, 0.3) + np.abs(self.s(x, 1))
        arc = integrate.cumulative_trapezoid(speed * w, x, initial=0)
        edges = np.interp(np.linspace(0, arc[-1], math.ceil(arc[-1] / step) + 1), arc, x)
        edges = np.union1d(edges, self.knots)
        x, weight = gauss(np.r_[-edges[:0:-1], edges])
        delta = w * x - gamma[:, None]
        which, node = np.nonzero(np.abs(delta) < REACH)
        delta = delta[which, node]
        new = self._kernel((w * self.s(np.abs(x)))[node], delta, (w * self.b(x))[node])
        total = np.bincount(which, new * pdf(delta) * (w * weight)[node], len(gamma))

        limits = np.clip([-self.r * w - gamma, self.r * w - gamma], -REACH, REACH)
        end = REACH if self.n == 1 else min(REACH, self.d * w * np.abs(self.loadings).sum())
        edges = np.union1d(np.linspace(-end, end, math.ceil(4 * end / step) + 1), limits)
        delta, weight = gauss(edges)
        parts = (self._kernel(self.d * w, delta, 0) * pdf(delta) * weight).reshape(-1, len(NODES))
        lower, upper = np.r_[0, parts.sum(axis=1).cumsum()][np.searchsorted(edges, limits)]
        return total - (upper - lower)
