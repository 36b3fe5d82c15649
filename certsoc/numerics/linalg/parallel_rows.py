"""Rows that are exact multiples of other rows."""

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.numerics.arithmetic.integers import entry_sizes, log2_sizes, numerators_of

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, and 2^64 over the golden ratio


def parallel_rows(a: Matrix, b: Vector) -> tuple[Array, Array, Vector]:
    """Rows i, for each the first row k that it repeats, and the ratios t with (a_i, b_i) = t (a_k, b_k)."""
    # Most rows differ from all others in their columns alone, and so in a sum of one hash for each column.
    counts, hashes = a.pointers[1:] - a.pointers[:-1], np.arange(1, a.shape[1] + 2, dtype=np.uint64) * _MIXER
    hashes = (hashes ^ (hashes >> 29)) * _MIXER
    rows = counts.nonzero()[0]
    patterns = np.add.reduceat(hashes[a.col], a.pointers[rows])
    order = patterns.argsort()
    repeats = (patterns[order[1:]] == patterns[order[:-1]]).nonzero()[0]
    if not len(repeats):
        return repeats, repeats, Vector.zeros(0)
    is_suspect = np.zeros(len(counts), dtype=bool)
    is_suspect[rows[order[repeats]]] = is_suspect[rows[order[repeats + 1]]] = True
    a, rows, random = a.keep(is_suspect[a.row]), is_suspect.nonzero()[0], hashes * 2.0**-64 + 1
    starts = a.pointers[rows]
    sizes, positive, owner = entry_sizes(a), _positive(a.entries), np.repeat(starts, counts[rows])

    def fingerprint(sizes_of: Array, positive_of: Array, lead: Array) -> Array:
        """Of the ratio to the row's first entry."""
        return np.sin(sizes_of - sizes[lead]) + np.where(positive_of == positive[lead], 3, 6)

    # Parallel rows have equal keys, up to rounding. Neighbours in the order of the keys are then compared exactly.
    keys = np.add.reduceat(random[a.col] * fingerprint(sizes, positive, owner), starts)
    shifted = np.flatnonzero(b[rows].nonzero())
    offsets = b[rows[shifted]]
    keys[shifted] += random[-1] * fingerprint(log2_sizes(offsets), _positive(offsets), starts[shifted])
    order = np.argsort(keys, kind="stable")
    is_new = np.diff(keys[order], prepend=-np.inf) > 1e-13 * counts[rows[order]] + 1e-12
    leaders = np.minimum.reduceat(rows[order], np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    copies, leaders = rows[order][rows[order] != leaders], leaders[rows[order] != leaders]
    if not len(copies):
        return copies, leaders, Vector.zeros(0)
    ratios = a.entries[a.pointers[copies]] / a.entries[a.pointers[leaders]]
    index = np.arange(len(copies))
    weights = Vector.join([Vector(np.ones(len(copies), dtype=object)), -ratios])
    difference = Matrix.of((len(copies), len(b)), np.tile(index, 2), np.concatenate([copies, leaders]), weights)
    equal = (np.diff(difference.times(a).pointers) == 0) & ~(difference @ b).nonzero()
    return copies[equal], leaders[equal], ratios[equal]


def _positive(values: Vector) -> Array:
    try:
        return numerators_of(values) > 0
    except OverflowError:
        return np.asarray(values.num > 0)
