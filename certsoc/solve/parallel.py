"""Rows that are exact multiples of other rows."""

from __future__ import annotations

import numpy as np

from certsoc.arithmetic.dyadic import log2_sizes
from certsoc.exact import Array, Matrix, Vector


def parallel_rows(a: Matrix, b: Vector) -> tuple[Array, Array, Vector]:
    """Rows i, an earlier row k for each, and the ratios t with (a_i, b_i) = t (a_k, b_k). No row is both an i and a k."""
    rows = np.flatnonzero(np.diff(a.pointers))
    starts, random = a.pointers[rows], np.random.default_rng(0).random(a.shape[1] + 1) + 1

    def fingerprint(values: Vector, lead: Array, weights: Array) -> Array:
        ratios = np.clip(log2_sizes(values) - log2_sizes(a.entries[starts])[lead], -4000, 4000)
        return weights * np.where(
            (values.num > 0) == (a.entries.num[starts] > 0)[lead], 3 + np.sin(ratios), np.cos(ratios)
        )

    # Equal ratios to the first entry give equal keys, up to rounding. Neighbours in that order are compared exactly.
    keys = np.add.reduceat(fingerprint(a.entries, np.searchsorted(rows, a.row), random[a.col]), starts)
    keys += np.where(b.nonzero()[rows], fingerprint(b[rows], np.arange(len(rows)), random[-1:]), 0)
    order = np.argsort(keys, kind="stable")
    is_new = np.diff(keys[order], prepend=-np.inf) > 1e-13 * np.diff(a.pointers)[rows[order]] + 1e-12
    leaders = np.minimum.reduceat(rows[order], np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    copies, leaders = rows[order][rows[order] != leaders], leaders[rows[order] != leaders]
    ratios = a.entries[a.pointers[copies]] / a.entries[a.pointers[leaders]]
    index = np.arange(len(copies))
    weights = Vector.join([Vector(np.ones(len(copies), dtype=object)), -ratios])
    difference = Matrix.of((len(copies), len(b)), np.tile(index, 2), np.concatenate([copies, leaders]), weights)
    equal = (np.diff(difference.times(a).pointers) == 0) & ~(difference @ b).nonzero()
    return copies[equal], leaders[equal], ratios[equal]
