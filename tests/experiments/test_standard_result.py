"""Families whose result is the standard intervals."""

import numpy as np
from scipy import stats

from priorci import Plan, layout

AB = ["a", "b"]


def test_standard_intervals_that_are_the_result_keep_the_guarantee():
    runs = layout({"a": 10, "b": 2}, replicates=10)
    result = Plan.compare(runs, AB, of="a", average="b").apply(np.zeros(20), 1)
    for intervals in (result, result.standard):
        d = intervals.half_width[0] / 0.1**0.5
        assert 0.95 <= stats.studentized_range(10, 180).cdf(d * 2**0.5) < 0.952
