"""What clustered errors cost when the belief has many restrictions.

Half the subjects are treated, and each is measured at q + 1 times, with a correlation of 0.5. The
target is the effect at the first time. The belief, of q restrictions, is that it never changes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import priorci

TRIALS = 40_000  # so the difference in coverage has a standard error of about 0.08 points
SUBJECTS, RESTRICTIONS = (20, 30, 50, 100, 200), (1, 2, 5, 11)

Entry = tuple[float, float, int]  # the new and the standard coverage, and the trials behind them


def coverages(subjects: int, restrictions: int, rng: np.random.Generator) -> Entry:
    """With the belief true, and the covariance and df of statsmodels' clustered OLS."""
    times, arm = restrictions + 1, subjects // 2
    root = np.linalg.cholesky((np.eye(times) + 1) / 2)
    effects = rng.normal(size=(TRIALS, times)) @ root.T * (2 / arm) ** 0.5

    # The residuals' sums of products are Wishart, which Bartlett's triangle draws directly.
    triangle = np.tril(rng.normal(size=(TRIALS, times, times)), -1)
    lengths = np.sqrt(rng.chisquare(subjects - 2 - np.arange(times), (TRIALS, times)))
    residuals = root @ (triangle + lengths[:, None] * np.eye(times))
    size = subjects * times
    correction = subjects / (subjects - 1) * (size - 1) / (size - 2 * times)
    new = priorci.from_estimates(
        effects,
        covariance=correction * residuals @ residuals.swapaxes(1, 2) / arm**2,
        target=np.eye(times)[0],
        prior=np.diff(np.eye(times), axis=0),
        df=subjects - 1,
    )
    shares = [(np.abs(one.center) <= one.half_width).mean() for one in (new, new.standard)]
    return shares[0], shares[1], TRIALS


def rows() -> Iterator[tuple[int, list[Entry]]]:
    rng = np.random.default_rng(1)
    for restrictions in RESTRICTIONS:
        yield restrictions, [coverages(subjects, restrictions, rng) for subjects in SUBJECTS]


def main() -> None:
    print("| restrictions | " + " | ".join(f"{count} clusters" for count in SUBJECTS) + " |")
    print("|---" * (len(SUBJECTS) + 1) + "|")
    for name, entries in rows():
        cells = (f"{100 * new:.1f} / {100 * standard:.1f}" for new, standard, _ in entries)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
