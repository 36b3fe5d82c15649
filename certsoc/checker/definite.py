"""Rigorous lower bounds on the eigenvalues and singular values of sparse matrices, from a factor in float64.

docs/certificates.md has the rules, under convexity and enclosures.
"""

from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.checker.rejection import require
from certsoc.exact import Array, Matrix, Vector, enforce_fill, power_of_two
from certsoc.exact.work import spend
from certsoc.model.certificate import Convexity

_DENSE_COLUMN = 100  # entries, from which a column of a sparse factor is multiplied by the BLAS


def require_semidefinite(matrix: Matrix, proof: Convexity, **subject: Any) -> None:
    """Invertible steps turn the kernel into rows of zeros, and the rest must be clearly definite."""
    for step in proof.steps:
        require(step.shape == matrix.shape, "STEP_SHAPE", **subject)
        require(not len(np.intersect1d(step.row, step.col)), "STEP_OVERLAPS", **subject)
        matrix = matrix.congruent(step)
    if not len(matrix.row):
        return
    require(mpq(1, 2**100) <= proof.floor <= 1, "FLOOR_OUT_OF_RANGE", **subject)
    scaled = unit_diagonal(matrix)
    require(scaled is not None and eigenvalues_exceed(scaled[0], float(proof.floor)), "NOT_CONVEX", **subject)


def unit_diagonal(matrix: Matrix) -> tuple[Any, Array, Array] | None:
    """DMD without its rows of zeros, in float64; the rows that are left; and the exponents of D.

    D brings the diagonal between 1/8 and 2. None if an entry there is not positive, or another is plainly too large.
    """
    from scipy.sparse import csr_array

    support, diagonal = np.unique(matrix.row), matrix.entries[matrix.row == matrix.col].rationals()
    if len(diagonal) < len(support) or not (diagonal > 0).all():
        return None
    lengths = [value.numerator.bit_length() - value.denominator.bit_length() for value in diagonal]
    exponents, (row, col) = -np.array(lengths, dtype=np.int64) // 2, np.searchsorted(support, [matrix.row, matrix.col])
    if abs(exponents).max(initial=0) < 30:
        entries = np.ldexp(matrix.entries.floats(), exponents[row] + exponents[col])
    else:
        units = Vector.of(map(power_of_two, exponents))
        entries = (matrix.entries * units[row] * units[col]).floats()
    if not (abs(entries) <= 4).all():
        return None
    return csr_array((entries, (row, col)), shape=(len(support),) * 2), support, exponents


def eigenvalues_exceed(matrix: Any, floor: float) -> bool:
    """True only if every symmetric M within a relative 2^-50 of the matrix, and 2^-940, is positive definite.

    It succeeds where the floor lies below the smallest eigenvalue, and well above the rounding errors.
    """
    from scipy.sparse import eye_array

    size = matrix.shape[0]
    shifted = matrix - floor * eye_array(size, format="csr")
    errors = residual_bound(shifted.toarray() if size * size < 8 * matrix.nnz + 20_000 else shifted)
    return errors is not None and bool(np.all(errors + 2.0**-48 * (abs(matrix) @ np.ones(size) + floor) < 0.9 * floor))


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


def residual_bound(matrix: Any) -> Array | None:
    """By row, at least the sum of the sizes of the entries of M - FF', for some F. None if no F is found.

    The 2-norm of a symmetric matrix is at most its largest such sum. So F can come from anywhere, and only this bound
    is trusted. A float sum of k products, in any order, errs by at most k 2^-52 times the sum of their sizes. The 4
    covers the subtractions, 2^-900 covers underflow, and the caller leaves room for the rounding of the final sums.
    """
    if (factor := approx_cholesky(matrix)) is None:
        return None
    ones = np.ones(matrix.shape[0])
    with np.errstate(all="ignore"):
        sizes = gram_row_sums(factor) + abs(matrix) @ ones
        return np.asarray(_residual_sums(matrix, factor) + (row_counts(factor) + 4) * 2.0**-52 * sizes + 2.0**-900)


def _residual_sums(matrix: Any, factor: Any) -> Array:
    """Of the computed M - FF'. The long columns of a sparse F form one dense block."""
    if isinstance(factor, np.ndarray):
        return np.asarray(abs(matrix - factor @ factor.T).sum(axis=1))
    counts = np.bincount(factor.indices, minlength=factor.shape[1]).astype(np.float64)
    is_long = counts >= _DENSE_COLUMN
    if not is_long.any():
        return np.asarray(abs(matrix - factor @ factor.T) @ np.ones(matrix.shape[0]))
    front = np.unique(factor[:, is_long].tocoo().row)
    is_long &= len(front) ** 2 * (is_long.sum() + 100.0) < 100 * (counts[is_long] ** 2).sum()
    front = front if is_long.any() else front[:0]
    enforce_fill(len(front) ** 2 / 10, "the dense part of a factor")
    short, block = factor[:, ~is_long], factor[front][:, is_long].toarray()
    rest = (matrix - short @ short.T).tocoo()
    place = np.full(matrix.shape[0], -1)
    place[front] = np.arange(len(front))
    row, col = place[rest.row], place[rest.col]
    in_front = (row >= 0) & (col >= 0)
    dense = block @ block.T
    dense[row[in_front], col[in_front]] -= rest.data[in_front]
    sums = np.bincount(rest.row[~in_front], abs(rest.data[~in_front]), matrix.shape[0]).astype(np.float64)
    sums[front] += abs(dense).sum(axis=1)
    return sums


def row_counts(matrix: Any) -> Array:
    return np.asarray((matrix != 0).sum(axis=1))


def gram_row_sums(matrix: Any) -> Array:
    sizes = abs(matrix)
    return np.asarray(sizes @ (sizes.T @ np.ones(matrix.shape[0])))


def _least_factor_cost(matrix: Any) -> float:
    """With the residual. Of the two ends of an entry, the first to be eliminated brings along its whole row."""
    if isinstance(matrix, np.ndarray):
        return 500_000 + matrix.size * (30 + len(matrix) / 10)
    counts, entries = row_counts(matrix), matrix.tocoo()
    return 2e6 + 200 * matrix.nnz + float(np.minimum(counts[entries.row], counts[entries.col]).sum()) / 6


def approx_cholesky(matrix: Any) -> Any:
    import qdldl
    from scipy.sparse import csc_array, eye_array

    spend(_least_factor_cost(matrix))
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.cholesky(matrix)
        lower, pivots, order = qdldl.Solver(matrix.tocsc()).factors()
    except (np.linalg.LinAlgError, RuntimeError, ValueError):
        return None
    spend(np.square(np.diff(lower.indptr), dtype=float).sum() / 2)  # qdldl tells its fill only afterward
    if not (pivots > 0).all():
        return None
    lower = (lower + eye_array(len(pivots), format="csc")).tocsc()
    entries = lower.data * np.repeat(np.sqrt(pivots), np.diff(lower.indptr))
    return csc_array((entries, order[lower.indices], lower.indptr), shape=lower.shape).tocsr()
