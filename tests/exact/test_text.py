import numpy as np
import pytest

from certsoc.exact.text import counts_line


@pytest.mark.parametrize("largest", [0, 9, 10, 300, 10**6, 2**62])
def test_counts_are_written_as_python_writes_them(largest):
    counts = np.append(np.random.default_rng(0).integers(0, largest + 1, 1000), [0, largest])
    assert counts_line(counts) == " ".join(map(str, counts.tolist()))
