"""A hundred thousand invented A/B tests in Parquet files, analysed on Dask.

Each test changes a price and a layout at once, so it has four arms, and a row for each. No
experiment's result depends on another's. So the files may be analysed apart, on any number of
machines, provided that each experiment lies in one file.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd

import priorci

# Declaring the levels keeps their order the same in every file, whichever rows it happens to have.
LEVELS = {"price": ["old", "new"], "layout": ["old", "new"]}
LIFT = 1.1  # of the new price, whatever the layout


def invented_table(tests: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    table = pd.DataFrame(priorci.layout(LEVELS, replicates=tests, block="test"))
    table["visitors"] = rng.integers(5_000, 20_000, len(table))
    table["buyers"] = rng.binomial(table.visitors, np.where(table.price == "new", LIFT, 1) * 0.03)
    return table


def write_partitioned(table: pd.DataFrame, folder: Path, files: int) -> None:
    """Write the table as Parquet files, with all the rows of each test in one of them."""
    for number, part in table.groupby(table.test % files):
        part.to_parquet(folder / f"part_{number}.parquet", index=False)


def lifts(table: pd.DataFrame) -> pd.DataFrame:
    """Return the new price's lift under each layout, for every test in the table."""
    result = priorci.compare(
        table,
        "buyers",
        list(LEVELS),
        of="price",
        levels=LEVELS,
        by="test",
        simultaneous=False,
        outcome=priorci.Binomial("visitors", scale="ratio"),
    )
    return result.to_frame().drop(columns="experiment")  # That numbers the tests within one file.


def lifts_in(folder: Path) -> dd.DataFrame:
    """Return the same for a folder of such files, as a Dask frame with a partition for each."""
    files = [str(path) for path in sorted(folder.glob("*.parquet"))]
    empty = lifts(invented_table(1))[:0]
    return dd.from_map(_lifts_in_file, files, meta=empty)


def _lifts_in_file(path: str) -> pd.DataFrame:
    return lifts(pd.read_parquet(path))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_partitioned(invented_table(100_000), Path(folder), files=8)
        found = lifts_in(Path(folder)).compute()
    coverage = ((found.low <= LIFT) & (found.high >= LIFT)).mean()
    width = (
        np.log(found.high / found.low) / np.log(found.standard_high / found.standard_low)
    ).mean()
    print(f"coverage {coverage:.1%}, and {1 - width:.0%} narrower than the standard intervals")


if __name__ == "__main__":
    main()
