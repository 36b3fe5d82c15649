"""Rows that are exact multiples of other rows."""

from __future__ import annotations

import numpy as np

from certsoc.arithmetic.dyadic import entry_sizes, log2_sizes
from certsoc.exact import Array, Matrix, Vector


def parallel_rows(a: Matrix, b: Vector) -> tuple[Array, Array, Vector]:
    """Rows i, for each the first row k that it repeats, and the ratios t with (a_i, b_i) = t (a_k, b_k)."""
    rows = np.flatnonzero(np.diff(a.pointers))
    starts, random = a.pointers[rows], np.random.default_rng(0).random(a.shape[1] + 1) + 1
    sizes, positive, owner = entry_sizes(a), a.entries.num > 0, np.repeat(starts, np.diff(a.pointers)[rows])

    def fingerprint(sizes_of: Array, positive_of: Array, lead: Array) -> Array:
        """Of the ratio to the row's first entry."""
        return np.sin(sizes_of - sizes[lead]) + np.where(positive_of == positive[lead], 3, 6)

    # Parallel rows have equal keys, up to rounding. Neighbours in the order of the keys are then compared exactly.
    keys = np.add.reduceat(random[a.col] * fingerprint(sizes, positive, owner), starts)
    shifted = np.flatnonzero(b[rows].nonzero())
    offsets = b[rows[shifted]]
    keys[shifted] += random[-1] * fingerprint(log2_sizes(offsets), offsets.num > 0, starts[shifted])
    order = np.argsort(keys, kind="stable")
    is_new = np.diff(keys[order], prepend=-np.inf) > 1e-13 * np.diff(a.pointers)[rows[order]] + 1e-12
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
