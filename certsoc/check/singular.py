"""A rigorous lower bound on the smallest singular value of a sparse matrix."""

from typing import Any

import numpy as np

from certsoc.exact import Array, enforce_fill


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
        matrix, identity = matrix.toarray(), identity.toarray()
    else:
        enforce_fill(min(_products(matrix), rows * rows), "the Gram matrix of an enclosure's equations")
    shifted = matrix @ matrix.T - shift * identity
    factor = _approx_cholesky(shifted)
    if factor is None:
        return False
    with np.errstate(all="ignore"):
        residual = abs(shifted - factor @ factor.T) @ np.ones(rows)
        # shift - sigma^2 is shift / 5. Asking for shift / 6 covers the rounding of these sums of nonnegative terms.
        return bool(np.all(residual + _rounding(matrix, factor, shift) < shift / 6))


def _rounding(matrix: Any, factor: Any, shift: float) -> Array:
    """By row, how far the computed sum of the sizes of R's entries can be from the true one.

    A float sum of k products, in any order, errs by at most k 2^-52 times the sum of their sizes. The 16 covers the
    error in the entries and the two subtractions, and 2^-900 covers underflow.
    """
    terms = _row_counts(matrix) + _row_counts(factor) + 16
    return terms * 2.0**-52 * (_gram_row_sums(matrix) + _gram_row_sums(factor) + shift) + 2.0**-900


def is_dense(matrix: Any) -> bool:
    """Whether dense arithmetic is the faster way to the Gram matrix."""
    rows, columns = matrix.shape
    return bool(rows * rows * columns < 100 * _products(matrix) + 2e6 and rows * columns < 2e7)


def _products(matrix: Any) -> float:
    return float(np.square(np.bincount(matrix.indices), dtype=float).sum())


def _row_counts(matrix: Any) -> Array:
    return np.asarray((matrix != 0).sum(axis=1))


def _gram_row_sums(matrix: Any) -> Array:
    sizes = abs(matrix)
    return np.asarray(sizes @ (sizes.T @ np.ones(matrix.shape[0])))


def _approx_cholesky(matrix: Any) -> Any:
    import qdldl
    from scipy.sparse import csr_array, diags_array, eye_array

    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.cholesky(matrix)
        lower, pivots, order = qdldl.Solver(matrix.tocsc()).factors()
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        return None
    factor = csr_array((lower + eye_array(len(pivots))) @ diags_array(np.sqrt(abs(pivots))))
    return factor[np.argsort(order)]
