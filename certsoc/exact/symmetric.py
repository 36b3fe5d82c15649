"""Exact decisions on dense symmetric matrices of Python integers. docs/semidefinite.md has the proofs."""

from typing import Any

import numpy as np

from certsoc.exact.vector import Array

_TINY, _SMALL = 4, 12  # up to these orders the characteristic polynomial is faster than floats, and than congruences
_SPARSE = 3  # entries for each term of a product's sums
_UNIT_BITS = 60  # kept of each entry, relative to the diagonal, on the way to float64
_CONGRUENCE_BITS = 50  # of the entries of a congruence
_CONGRUENCES = 64  # each one takes 50 bits or more off the condition number


def to_flint(matrix: Array) -> Any:
    from flint import fmpz_mat

    return fmpz_mat(matrix.tolist()) if matrix.size else fmpz_mat(*matrix.shape)


def from_flint(matrix: Any) -> Array:
    return np.fromiter(map(int, matrix.entries()), dtype=object).reshape(matrix.nrows(), matrix.ncols())


def _is_sparse(matrix: Array) -> bool:
    return bool(np.count_nonzero(matrix) <= _SPARSE * max(matrix.shape))


def times(left: Array, right: Array) -> Array:
    """The matrix product. A sparse factor costs one row of the other for each of its entries."""
    if not _is_sparse(left):
        return times(right.T, left.T).T if _is_sparse(right) else from_flint(to_flint(left) * to_flint(right))
    result = np.zeros((len(left), right.shape[1]), dtype=object)
    for i, k in zip(*np.nonzero(left), strict=True):
        result[i] += right[k] * left[i, k]
    return result


def congruent(matrix: Array, by: Array) -> Array:
    """T'MT."""
    if _is_sparse(by):
        return times(by.T, times(by.T, matrix).T)
    factor = to_flint(by)
    return from_flint(factor.transpose() * (to_flint(matrix) * factor))


def echelon(matrix: Array) -> tuple[Array, Array]:
    """The pivots, and as columns the basis of the row space that is one positive multiple of the identity on them."""
    nonzero = matrix.astype(bool)
    used, columns = np.flatnonzero(nonzero.any(axis=1)), np.flatnonzero(nonzero.any(axis=0))
    rank = len(columns)
    if not nonzero.sum() == len(used) == rank:  # with one entry in each of those rows and columns, the rank is full
        reduced, _, rank = to_flint(matrix[np.ix_(used, columns)]).rref()
    if rank == len(columns):
        return columns, np.eye(matrix.shape[1], dtype=int)[:, columns].astype(object)
    rows = np.zeros((rank, matrix.shape[1]), dtype=object)
    rows[:, columns] = from_flint(reduced)[:rank]
    pivots, divisor = rows.astype(bool).argmax(axis=1), np.gcd.reduce(rows[rows.astype(bool)], initial=0)
    return pivots, rows.T // (divisor if rows[0, pivots[0]] > 0 else -divisor)


def kernel(matrix: Array) -> Array:
    """A basis, as columns."""
    pivots, basis = echelon(matrix)
    others = np.setdiff1d(np.arange(len(basis)), pivots)
    result = np.zeros((len(basis), len(others)), dtype=object)
    result[others, np.arange(len(others))] = basis[pivots[0], 0] if len(pivots) else 1
    result[pivots] = -basis[others].T
    return result


def definiteness(matrix: Array) -> int:
    """The sign of the least eigenvalue, and 1 for a matrix of order 0. Floats only shorten the way to it."""
    if len(matrix) > _TINY and _clearly_definite(matrix):
        return 1
    if len(matrix) <= _SMALL:
        return _by_polynomial(matrix)
    # Whatever T is, M is definite if T'MT is, and is not semidefinite unless T'MT is.
    whitening = _approx_whitening(matrix)
    if min(matrix.diagonal()) < 0 or whitening[:, 0] @ matrix @ whitening[:, 0] < 0:
        return -1
    pivots, _ = echelon(matrix)
    if len(pivots) < len(matrix):  # it is congruent to its submatrix on the pivots, bordered by zeros
        return min(0, definiteness(matrix[np.ix_(pivots, pivots)]))
    image = matrix
    for _ in range(_CONGRUENCES):
        if min(image.diagonal()) <= 0:
            break
        image = congruent(image, whitening)
        if _clearly_definite(image):
            return 1
        whitening = _approx_whitening(image)
    return -1 if min(image.diagonal()) < 0 or min(matrix.diagonal()) == 0 else _by_polynomial(matrix)


def _by_polynomial(matrix: Array) -> int:
    """det(tI + M) has only real roots. So none is positive exactly when no coefficient is negative."""
    coefficients = (-to_flint(matrix)).charpoly().coeffs()
    return -1 if min(coefficients) < 0 else int(coefficients[0] > 0)


def balanced(matrix: Array) -> tuple[Array, Array]:
    """Exponents e, and the entries M[i, j] / 2^(e[i] + e[j]) in float64, with a diagonal below 1 in size.

    Each is within 2^-52, unless it is cut off at 1 in size, which happens in no semidefinite matrix.
    """
    exponents = np.array([(entry.bit_length() + 1) // 2 for entry in matrix.diagonal()], dtype=np.int64)
    is_lower = np.tri(len(matrix), dtype=bool)
    entries, shifts = matrix[is_lower], (exponents[:, None] + exponents)[is_lower]
    try:
        lower = np.ldexp(entries.astype(np.float64), -shifts)
    except OverflowError:
        whole = np.clip((entries << _UNIT_BITS) >> shifts.astype(object), -(1 << _UNIT_BITS), 1 << _UNIT_BITS)
        lower = np.ldexp(whole.astype(np.float64), -_UNIT_BITS)
    floats = np.zeros(matrix.shape)
    floats[is_lower] = floats.T[is_lower] = np.clip(lower, -1, 1)
    return exponents, floats


def log2_margin(matrix: Array) -> float | None:
    """Roughly a lower bound on log2 of the least eigenvalue, and None if that is not positive. It proves nothing."""
    image, loss = matrix, 0
    for count in range(_CONGRUENCES):
        if min(image.diagonal()) <= 0:
            break
        exponents, floats = balanced(image)
        least, noise = np.linalg.eigvalsh(floats)[0], len(matrix) * 2.0**-50
        if least > noise:
            return float(np.log2(least) + 2 * exponents.min() - loss)
        if least < -noise or (count == 1 and len(echelon(matrix)[0]) < len(matrix)):
            break
        image, loss = congruent(image, _approx_whitening(image)), loss + 2 * (_CONGRUENCE_BITS + int(np.ptp(exponents)))
    return None


def _clearly_definite(matrix: Array) -> bool:
    """For any F, A = FF' + shift I + R has no eigenvalue below the shift less R's largest absolute row sum.

    The coarse part of F lies on a grid on which floats multiply it without error. So each entry of R is computed to
    within 2^-51, which leaves a quarter of the shift to spare.
    """
    n, floats = len(matrix), balanced(matrix)[1]
    shift = n * 2.0**-49
    shifted = floats - shift * np.eye(n)
    try:
        factor = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    coarse = np.rint(factor * 2.0**25) * 2.0**-25
    fine = factor - coarse
    residual = (shifted - coarse @ coarse.T) - (coarse @ fine.T + fine @ factor.T)
    bounded = n <= 2**14 and np.all(abs(floats) < 1) and np.all(np.square(factor).sum(axis=1) < 1.5)
    return bool(bounded and np.all(abs(residual).sum(axis=1) < shift / 2))


def _approx_whitening(matrix: Array) -> Array:
    """An integer T that brings T'MT nearer to a diagonal matrix. Its errors cost time, and never truth."""
    exponents, floats = balanced(matrix)
    vectors = np.rint(np.ldexp(np.linalg.eigh(floats)[1], _CONGRUENCE_BITS)).astype(np.int64).astype(object)
    return np.asarray(vectors << (exponents.max() - exponents).astype(object)[:, None])
