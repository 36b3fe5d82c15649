"""A short form of the cross-examination of random problems."""

from collections import Counter

import pytest
from cross_examination import examined


@pytest.mark.parametrize("first", [0, 20])
def test_no_crash_and_no_contradiction(first, tmp_path):
    statuses = Counter()
    for seed in range(first, first + 20):
        examination = examined(seed, tmp_path, time_limit=0.5)
        assert not examination.faults, f"seed {seed}"
        statuses += examination.statuses
    assert statuses.keys() >= {"optimal", "infeasible", "interior", "no-interior", "confirmed", "refuted"}
