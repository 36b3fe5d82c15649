"""Powers of two that bring the largest entry of every row and column of a matrix close to 1."""

import numpy as np

from certsoc.exact import Array

_MOST_SWEEPS = 20  # each halves the exponents that remain, so this many take care of 1e100000


def balance(size: int, row: Array, col: Array, log2_sizes: Array) -> Array:
    """Ruiz's iteration, on logarithms so that no entry overflows. Rows and columns are numbered together."""
    exponents = np.zeros(size)
    for _ in range(_MOST_SWEEPS):
        scaled, largest = log2_sizes + exponents[row] + exponents[col], np.full(size, -np.inf)
        np.maximum.at(largest, row, scaled)
        np.maximum.at(largest, col, scaled)
        largest[np.isinf(largest)] = 0
        exponents -= largest / 2
        if abs(largest).max(initial=0) < 0.5:
            break
    return np.rint(exponents).astype(np.int64)
