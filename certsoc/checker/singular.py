"""A rigorous lower bound on the smallest singular value of a sparse matrix."""

from typing import Any

import numpy as np

from certsoc.checker.definite import gram_row_sums, residual_bound, row_counts
from certsoc.exact import enforce_fill
from certsoc.exact.work import spend


def singular_values_exceed(matrix: Any, sigma: float) -> bool:
    """True only if EE' - sigma^2 I is positive definite for every E within a relative 2^-50 of `matrix`.

    For any F, EE' = FF' + shift I + R has no eigenvalue below shift - |R|, and the 2-norm of the symmetric R is at
    most its largest absolute row sum. So F can come from anywhere: only the bound on R is trusted.
    The entries must be at most 1 in size, and sigma between 2^-100 and 2^100.
    """
    from scipy.sparse import eye_array

    rows, shift = matrix.shape[0], 1.25 * sigma * sigma
    identity: Any = eye_array(rows, format="csr")
    if is_dense(matrix):
        spend(rows * matrix.shape[1] * (30 + rows / 20))
        matrix, identity = matrix.toarray(), identity.toarray()
    else:
        enforce_fill(min(_products(matrix), rows * rows), "the Gram matrix of an enclosure's equations")
        spend(5 * _products(matrix) + 50 * min(_products(matrix), rows * rows))
    if (errors := residual_bound(matrix @ matrix.T - shift * identity)) is None:
        return False
    # The computed Gram matrix errs as `residual_bound` says of any product. The 16 covers the error in the entries and
    # the shift. shift - sigma^2 is shift / 5, and asking for shift / 6 covers the rounding of these sums.
    errors += (row_counts(matrix) + 16) * 2.0**-52 * (gram_row_sums(matrix) + shift)
    return bool(np.all(errors < shift / 6))


def is_dense(matrix: Any) -> bool:
    """Whether dense arithmetic is the faster way to the Gram matrix."""
    rows, columns = matrix.shape
    return bool(rows * rows * columns < 100 * _products(matrix) + 2e6 and rows * columns < 2e7)


def _products(matrix: Any) -> float:
    return float(np.square(np.bincount(matrix.indices), dtype=float).sum())
