"""Powers of two that bring the largest entry of every row and column of a matrix close to 1."""

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.linalg.ldl import float_ldl

_MOST_SWEEPS = 20  # each halves the exponents that remain, so this many take care of 1e100000
_UNEVEN = 6.0  # bits by which the entries lie below 1 in the mean square, from which the units are suspected
_EVENER = 0.6  # the share of that which other units must leave, to be taken


def balance(size: int, row: Array, col: Array, log2_sizes: Array, *, is_data: bool = True) -> Array:
    """On logarithms, so that no entry overflows. Rows and columns are numbered together.

    Many scalings make every largest entry 1, and from badly chosen units Ruiz's iteration ends at one that leaves
    most other entries tiny. The least-squares scaling of Curtis and Reid is the same in all units, so it starts again
    from there. That is for data, and not for a matrix that is graded by nature.
    """

    def scaled(exponents: Array) -> Array:
        return np.asarray(log2_sizes + exponents[row] + exponents[col])

    exponents = _by_largest(np.zeros(size), row, col, log2_sizes)
    if is_data and (uneven := np.linalg.norm(left := scaled(exponents))) > _UNEVEN * len(row) ** 0.5:
        # More often some entries are tiny in any units. A few of Jacobi's steps toward the least squares show that.
        other, spread = exponents, left.std()
        counts = np.maximum(np.bincount(row, minlength=size) + np.bincount(col, minlength=size), 1)
        for _ in range(3):
            other = other - 0.6 * (np.bincount(row, left, size) + np.bincount(col, left, size)) / counts
            left = scaled(other)
        if left.std() < _EVENER * spread:
            other = _by_largest(_by_least_squares(size, row, col, log2_sizes), row, col, log2_sizes)
            exponents = other if np.linalg.norm(scaled(other)) < _EVENER * uneven else exponents
    return np.rint(exponents).astype(np.int64)


def _by_largest(exponents: Array, row: Array, col: Array, log2_sizes: Array) -> Array:
    for _ in range(_MOST_SWEEPS):
        scaled, largest = log2_sizes + exponents[row] + exponents[col], np.full(len(exponents), -np.inf)
        np.maximum.at(largest, row, scaled)
        np.maximum.at(largest, col, scaled)
        largest[np.isinf(largest)] = 0
        exponents -= largest / 2
        if abs(largest).max(initial=0) < 0.5:
            break
    return exponents


def _by_least_squares(size: int, row: Array, col: Array, log2_sizes: Array) -> Array:
    """The shortest e that minimises the sum of (size + e[row] + e[col])^2, from the normal equations."""
    everything = np.arange(size)
    firsts = np.concatenate([np.minimum(row, col), row, col, everything])
    seconds = np.concatenate([np.maximum(row, col), row, col, everything])
    values = np.concatenate([1.0 + (row == col), np.ones(2 * len(row)), np.full(size, 2.0**-24)])
    keys, place = np.unique(firsts * size + seconds, return_inverse=True)
    ldl = float_ldl(size, *np.divmod(keys, size))
    ldl.factor(np.bincount(place, values))
    return -ldl.solve(np.bincount(row, log2_sizes, size) + np.bincount(col, log2_sizes, size))
