"""K(S, delta) by Fourier inversion: other mathematics than the core's halving recursion.

K(S, u) phi(u - k) is the density of sum(rho_i Z_i) on the cube, for Z_i ~ N(rho_i k, 1). Its
transform is a product of one-dimensional integrals. The tilt k keeps far-out u accurate.
"""

import numpy as np
from scipy import ndimage, special, stats

PAD = 24


def _tail_transform(a, frequency):
    """The integral of phi(z) exp(i frequency z) from a to infinity."""
    size = np.abs(a)
    signed = np.where(a < 0, -frequency, frequency)
    beyond = np.exp(-(a**2) / 2 + 1j * frequency * a) * special.wofz((signed + 1j * size) / 2**0.5)
    return np.where(a < 0, np.exp(-(frequency**2) / 2) - beyond / 2, beyond / 2)


def _spectrum(sizes, S, tilt, points):
    """[S, frequency]: the Fourier series of the density, whose support is one period."""
    period = 2 * sizes.sum() * S[:, None]
    spectrum = np.zeros((len(S), points + 1), complex)
    rows, start = np.arange(len(S)), 0
    while rows.size and start < points:
        stop = min(max(2 * start, 32), points)
        omega = 2 * np.pi * np.arange(start, stop) / period[rows]
        part = 1 / period[rows]
        for rho, times in zip(*np.unique(sizes, return_counts=True), strict=True):
            mean, edge = rho * tilt, S[rows, None]
            inside = _tail_transform(-edge - mean, rho * omega)
            inside -= _tail_transform(edge - mean, rho * omega)
            part = part * (np.exp(1j * rho * omega * mean) * inside) ** times
        spectrum[rows, start:stop] = part
        rows, start = rows[np.abs(part).max(axis=1) > 1e-14], stop
    return spectrum


def _density(sizes, S, tilt, points):
    """[S, t] on an even grid of t = u / S from 0 to sum(sizes), the end of the support."""
    return np.fft.irfft(_spectrum(sizes, S, tilt, points).conj())[:, : points + 1] * 2 * points


def at(loadings, S, delta):
    """One value of K, summed from the transform with no interpolation."""
    sizes = np.abs(loadings)
    if delta >= S * sizes.sum():
        return 0.0
    spectrum = _spectrum(sizes, np.array([S]), delta, 4096)[0]
    turns = np.exp(-1j * np.pi * np.arange(len(spectrum)) * delta / (S * sizes.sum()))
    return (2 * (spectrum @ turns).real - spectrum[0].real) / stats.norm.pdf(0)


def tabulate(loadings, largest_s, largest_delta, points=1024):
    """A function K(S, delta) for cell means, good up to the two limits."""
    sizes = np.abs(loadings)
    step = 0.0125 if len(sizes) > 16 else 0.025  # K rises more steeply in S with more cells
    S = step * np.arange(1, largest_s / step + PAD)
    u = S[:, None] * np.linspace(0, sizes.sum(), points + 1)
    table = np.zeros_like(u)
    for tilt in np.arange(0, largest_delta + 6, 6):
        rows = u[:, -1] >= tilt - 3
        normal = stats.norm.pdf(np.clip(u[rows] - tilt, -6.5, 6.5))
        values = _density(sizes, S[rows], tilt, points) / normal
        table[rows] = np.where(u[rows] >= tilt - 3, values, table[rows])
    table[:, -1] = 0
    # K is odd in S at fixed t, which gives the spline its continuation below zero.
    table = np.vstack([-table[PAD - 1 :: -1], 0 * table[0], table])
    spline = ndimage.spline_filter(np.pad(table, [(0, 0), (0, PAD)]), 3, mode="mirror")

    def kernel(half_width, delta):
        half_width, delta = np.broadcast_arrays(half_width, delta)
        t = np.minimum(np.abs(delta) / half_width / sizes.sum() * points, points + PAD)
        place = [half_width / step + PAD, t]
        return ndimage.map_coordinates(spline, place, order=3, mode="mirror", prefilter=False)

    return kernel
