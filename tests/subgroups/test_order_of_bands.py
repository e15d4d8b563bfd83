"""A forest plot lists a measurement's bands from the lowest up, however they are written."""

import numpy as np
import pytest

import priorci


@pytest.mark.parametrize(
    "bands",
    [
        ["under 65", "65 or over"],
        ["<65", "65-74", "75+", "unknown"],
        ["≤1", ">1"],
        ["< 50", "50 to <65", ">=65"],
        ["Below 9", "9 to 10", "Over 10"],
    ],
)
def test_bands_rise(bands):
    """The expected order is that of the numbers in each band."""
    rows = 8 * len(bands)
    trial = {"age": bands[::-1] * 8, "arm": np.arange(rows) * 2 // rows, "y": np.sin(range(rows))}
    assert [level for _, level in priorci.subgroups(trial, "y", "arm", "age").labels] == bands
