"""Eigenvectors of symmetric integer matrices, beyond the precision of float64.

Floats find the large eigenvalues. The subspace of the small ones is refined against those, and the matrix on that
subspace is then treated in the same way. No proof rests on the result.
"""

import numpy as np

from certsoc.exact.counted import Array, longest
from certsoc.exact.dense import congruent, flint_product, times
from certsoc.exact.work import is_counting, spend

_FLOAT_BITS = 52
_SMALL = 2.0**-18  # the share of the largest eigenvalue below which one is left to the next level
_CLEAR = 2.0**-36  # and the share from which floats give one its sign and its first digits
_GAIN = 26  # bits, at least, that one step of refinement adds


def spend_on_floats(matrix: Array) -> None:
    """For rounding a square matrix to float64, and a factorisation or the eigenvectors there."""
    if is_counting():
        spend(100_000 + matrix.size * (200 + 10 * longest(matrix.diagonal()) + len(matrix) / 5))


def whole_columns(vectors: Array, bits: int) -> Array:
    """Times 2^bits, which must leave them below 2^63, as Python integers."""
    return np.asarray(np.rint(np.ldexp(vectors, bits)).astype(np.int64).astype(object))


def _bits(matrix: Array) -> int:
    return int(64 * longest(matrix))


def _floats(matrix: Array) -> tuple[Array, int]:
    """F and s such that F 2^s is the matrix, to the precision of its largest entry."""
    shift = max(_bits(matrix) - 100, 0)
    return (matrix >> shift).astype(np.float64), shift


def approx_eigenvectors(matrix: Array, *, only_least: bool = False) -> Array:
    """Integer columns T, least first, that make T'MT diagonal but for errors like those of rounding M's entries.

    Once a negative eigenvalue is found, only the first column is that good.
    """
    levels, above = [], np.inf
    while True:
        spend_on_floats(matrix)
        (floats, shift), length = _floats(matrix), _bits(matrix)
        values, vectors = np.linalg.eigh(floats)
        shares, whole = values / (abs(values).max() or 1), whole_columns(vectors, _FLOAT_BITS)
        if not _FLOAT_BITS < length < above or not -_CLEAR < shares[0] < _SMALL:
            break
        is_large, bits = shares >= _SMALL, length // 2 + _FLOAT_BITS
        small, large = whole[:, ~is_large] << (bits - _FLOAT_BITS), whole[:, is_large]
        inverse = vectors[:, is_large] / values[is_large]
        for _ in range(bits // _GAIN):
            # Newton's step toward large' M small = 0, in floats from the exact residual.
            residual, scale = _floats(flint_product(large.T, times(matrix, small)))
            size = int(np.frexp(abs(step := inverse @ residual).max())[1])
            step, exponent = whole_columns(step, _FLOAT_BITS - size), scale - shift + size - 2 * _FLOAT_BITS
            small -= step << exponent if exponent > 0 else step >> -exponent
            if exponent < -_GAIN:
                break
        levels.append((small, large, bits))
        matrix, above = congruent(matrix, small) >> (2 * bits), length
    result, unit = whole[:, :1] if only_least else whole, _FLOAT_BITS
    for small, large, bits in reversed(levels):
        result, unit = times(small, result) >> unit, bits
        if not only_least:
            result = np.hstack([result, large << (bits - _FLOAT_BITS)])
    return result
