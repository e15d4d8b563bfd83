"""A million invented pairs of overlapping A/B tests, each with its own rule, across a Dask array.

A row holds the four arms' counts: neither change, the first, the second, and both.
"""

from __future__ import annotations

import dask.array as da
import numpy as np

import priorci

RATES = np.array([0.10, 0.11, 0.12, 0.13])  # the first change adds 0.01, and they don't interact


def lift(conversions: np.ndarray, visitors: np.ndarray) -> np.ndarray:
    """The first change's effect on its own: low, high, and the width over the standard one."""
    rates = conversions / visitors
    se = np.sqrt(rates * (1 - rates) / visitors)
    found = priorci.from_estimates(rates, se=se, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    return np.hstack([found.low, found.high, found.half_width / found.standard.half_width])


def main() -> None:
    rng = da.random.default_rng(1)
    visitors = rng.integers(5_000, 20_000, (1_000_000, 4), chunks=(250_000, 4))
    conversions = rng.binomial(visitors, RATES, chunks=visitors.chunks)
    found = da.map_blocks(
        lift, conversions, visitors, chunks=(visitors.chunks[0], 3), meta=np.empty((0, 3))
    )
    covered = (found[:, 0] <= 0.01) & (found[:, 1] >= 0.01)
    coverage, width = da.compute(covered.mean(), found[:, 2].mean())
    print(f"coverage {coverage:.1%}, and {1 - width:.0%} narrower than the standard intervals")


if __name__ == "__main__":
    main()
