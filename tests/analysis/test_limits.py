"""What is past a limit is refused before any work is done."""

import numpy as np
import pytest

from priorci import Plan, layout

AB = ["a", "b"]
RUNS = layout({"a": 2, "b": 3}, replicates=4, block="day") | {"z": np.cos(np.arange(24))}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: layout({"a": range(10**9), "b": 2}, replicates=2), "too many levels"),
        (lambda: Plan.compare(RUNS, AB, of="a", levels={"a": range(10**9)}), "the limit is"),
        (
            lambda: Plan.compare(RUNS, AB, of="b", contrasts=dict.fromkeys(range(200_000))),
            "200,000",
        ),
        (
            lambda: Plan.from_estimates(se=[1, 1], target=[[1, None]] * 200_000, prior=[0, 1]),
            "200,000",
        ),
        (
            lambda: Plan.compare(RUNS, AB, of="a").replicates(sigma=1e300, difference=1e-300),
            "more than",
        ),
    ],
)
def test_what_is_past_a_limit_is_refused_before_it_is_read(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
