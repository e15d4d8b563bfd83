"""A quick sample of the sweep; run.py runs all of it."""

import pytest

from support import sweep


@pytest.mark.parametrize("index", [*range(3, 9), sweep.FIRST_LOSING + 1, sweep.FIRST_CAPPED + 1])
def test_the_guarantee(index):
    found = sweep.examine(index)
    assert not sweep.faults(found), found
