"""The segments of invented A/B tests, from their users' rows in Parquet files, analysed on Dask.

Each test has its own countries, and two metrics. Revenue is adjusted by each user's revenue before
the test (CUPED). Clicks per view is a ratio metric, whose error is from the delta method. No test's
result depends on another's, so the files may be analysed apart if each test lies in one of them.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import priorci

SEGMENT = ["test", "country"]
EFFECTS = {"revenue": 0.5, "clicks per view": 0.01}  # in every country


def invented_users(tests: int) -> pd.DataFrame:
    """Return a row for each user. A test has from 2 to 12 countries, of 200 to 1,000 users."""
    rng = np.random.default_rng(1)
    countries = rng.integers(2, 13, tests)
    sizes = rng.integers(200, 1000, countries.sum())
    test = np.arange(tests).repeat(countries).repeat(sizes)
    country = np.concatenate([np.arange(count) for count in countries]).repeat(sizes)
    treated = rng.integers(2, size=len(test))
    before, views = rng.gamma(4, 2.5, len(test)), 1 + rng.poisson(9, len(test))
    revenue = 0.8 * before + rng.normal(2 + EFFECTS["revenue"] * treated, 3)
    clicks = rng.binomial(views, rng.beta(4, 16, len(test)) + EFFECTS["clicks per view"] * treated)
    columns = {"test": test, "country": country, "treated": treated, "before": before}
    return pd.DataFrame(columns | {"revenue": revenue, "views": views, "clicks": clicks})


def cuped(users: pd.DataFrame) -> pd.Series:
    """Return each user's revenue, less what the revenue before predicts within the segment."""
    segments = users.groupby(SEGMENT)
    before = users.before - segments.before.transform("mean")
    products = pd.DataFrame({"xy": before * users.revenue, "xx": before**2})
    sums = products.groupby(segments.ngroup()).transform("sum")
    return users.revenue - sums.xy / sums.xx * before


def linearised(users: pd.DataFrame) -> pd.Series:
    """Return values whose mean in an arm is its clicks per view, with the delta method's error."""
    means = users.groupby([*SEGMENT, "treated"])[["clicks", "views"]].transform("mean")
    ratio = means.clicks / means.views
    return ratio + (users.clicks - ratio * users.views) / means.views


def lifts(users: pd.DataFrame) -> pd.DataFrame:
    """Return each metric's difference between the arms in each segment, with its standard error."""
    tables = []
    for metric, values in zip(EFFECTS, (cuped(users), linearised(users)), strict=True):
        arms = (
            values.groupby([users[name] for name in (*SEGMENT, "treated")])
            .agg(["mean", "sem"])
            .unstack()
        )
        lift, se = arms["mean"][1] - arms["mean"][0], np.hypot(arms["sem"][1], arms["sem"][0])
        tables.append(pd.DataFrame({"metric": metric, "lift": lift, "se": se}).reset_index())
    return pd.concat(tables, ignore_index=True)


def intervals(users: pd.DataFrame) -> pd.DataFrame:
    """Return intervals that hold for all the countries of a test and a metric together."""
    asked = {"se": "se", "label": "country", "by": ["test", "metric"], "simultaneous": True}
    return priorci.from_groups(lifts(users), "lift", **asked).to_frame()


def write_partitioned(users: pd.DataFrame, folder: Path, files: int) -> None:
    """Write the users as Parquet files, with all the rows of each test in one of them."""
    for number, part in users.groupby(users.test % files):
        part.to_parquet(folder / f"part_{number}.parquet", index=False)


def intervals_in(folder: Path) -> dd.DataFrame:
    """Return the intervals for a folder of such files, with a Dask partition for each."""
    files = [str(path) for path in sorted(folder.glob("*.parquet"))]
    return dd.from_map(_intervals_in_file, files, meta=intervals(invented_users(1))[:0])


def _intervals_in_file(path: str) -> pd.DataFrame:
    return intervals(pd.read_parquet(path))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_partitioned(invented_users(1000), Path(folder), files=8)
        found = intervals_in(Path(folder)).compute().reset_index(drop=True)
    truth = found.metric.map(EFFECTS)
    is_covered = (
        ((found.low <= truth) & (truth <= found.high)).groupby([found.test, found.metric]).all()
    )
    width = ((found.high - found.low) / (found.standard_high - found.standard_low)).mean()
    print(f"All the segments were covered in {is_covered.mean():.0%} of the tests and metrics.")
    print(f"The intervals were {1 - width:.0%} narrower than Šidák's.")


if __name__ == "__main__":
    main()
