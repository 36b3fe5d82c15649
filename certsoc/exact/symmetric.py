"""Exact decisions on dense symmetric matrices of Python integers. docs/semidefinite.md has the proofs."""

import numpy as np

from certsoc.exact.counted import Array, longest
from certsoc.exact.dense import congruent, echelon, to_flint
from certsoc.exact.spectrum import approx_eigenvectors, spend_on_floats, whole_columns
from certsoc.exact.work import product_cost, spend

_TINY, _SMALL = 4, 12  # up to these orders the characteristic polynomial is faster than floats, and than congruences
_UNIT_BITS = 60  # kept of each entry, relative to the diagonal, on the way to float64
CONGRUENCE_BITS = 50  # of the entries of a congruence from floats
CONGRUENCES = 64  # each one takes 50 bits or more off the condition number
_FLOAT_CONGRUENCES = 2  # after which one from long numbers is the faster way


def definiteness(matrix: Array) -> int:
    """The sign of the least eigenvalue, and 1 for a matrix of order 0. Floats only shorten the way to it."""
    if len(matrix) > _TINY and _clearly_definite(matrix):
        return 1
    if len(matrix) <= _SMALL:
        return _by_polynomial(matrix)
    # Whatever the square T is, M is definite if T'MT is, and is not semidefinite unless T'MT is.
    whitening = approx_whitening(matrix)
    if min(matrix.diagonal()) < 0 or _is_negative_along(matrix, whitening[:, :1]):
        return -1
    pivots, _ = echelon(matrix)
    if len(pivots) < len(matrix):  # it is congruent to its submatrix on the pivots, bordered by zeros
        return min(0, definiteness(matrix[np.ix_(pivots, pivots)]))
    if min(matrix.diagonal()) == 0:  # in a semidefinite matrix that row would be zero
        return -1
    image, bits = matrix, int(64 * longest(matrix)) + 128
    enough = 2 * len(matrix) * bits  # for the condition number of any integer matrix that has one
    for count in range(CONGRUENCES):
        if bits > enough:
            break
        if count >= _FLOAT_CONGRUENCES:
            image, whitening, bits = matrix, _long_whitening(matrix, bits), 2 * bits
            if _is_negative_along(matrix, whitening[:, :1]):
                return -1
        elif count:
            whitening = approx_whitening(image)
        assert whitening.shape == matrix.shape
        image = congruent(image, whitening)
        if min(image.diagonal()) <= 0:
            break
        if _clearly_definite(image):
            return 1
    return -1 if min(image.diagonal()) < 0 else _by_polynomial(matrix)


def _is_negative_along(matrix: Array, column: Array) -> bool:
    return bool(congruent(matrix, column)[0, 0] < 0)


def _by_polynomial(matrix: Array) -> int:
    """det(tI + M) has only real roots. So none is positive exactly when no coefficient is negative."""
    length = longest(matrix)
    spend(20_000 + len(matrix) ** 4 * product_cost(length, length) / 2)
    coefficients = (-to_flint(matrix)).charpoly().coeffs()
    return -1 if min(coefficients) < 0 else int(coefficients[0] > 0)


def _exponents(matrix: Array) -> Array:
    return np.array([(entry.bit_length() + 1) // 2 for entry in matrix.diagonal()], dtype=np.int64)


def balanced(matrix: Array) -> tuple[Array, Array]:
    """Exponents e, and the entries M[i, j] / 2^(e[i] + e[j]) in float64, with a diagonal below 1 in size.

    Each is within 2^-52, unless it is cut off at 1 in size, which happens in no semidefinite matrix.
    """
    exponents, is_lower = _exponents(matrix), np.tri(len(matrix), dtype=bool)
    entries, shifts = matrix[is_lower], (exponents[:, None] + exponents)[is_lower]
    try:
        lower = np.ldexp(entries.astype(np.float64), -shifts)
    except OverflowError:
        whole = np.clip((entries << _UNIT_BITS) >> shifts.astype(object), -(1 << _UNIT_BITS), 1 << _UNIT_BITS)
        lower = np.ldexp(whole.astype(np.float64), -_UNIT_BITS)
    floats = np.zeros(matrix.shape)
    floats[is_lower] = floats.T[is_lower] = np.clip(lower, -1, 1)
    return exponents, floats


def _clearly_definite(matrix: Array) -> bool:
    """For any F, A = FF' + shift I + R has no eigenvalue below the shift less R's largest absolute row sum.

    The coarse part of F lies on a grid on which floats multiply it without error. So each entry of R is computed to
    within 2^-51, which leaves a quarter of the shift to spare.
    """
    spend_on_floats(matrix)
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


def approx_whitening(matrix: Array) -> Array:
    """An integer T that brings T'MT nearer to a diagonal matrix. Its errors cost time, and never truth."""
    spend_on_floats(matrix)
    exponents, floats = balanced(matrix)
    return _unbalanced(whole_columns(np.linalg.eigh(floats)[1], CONGRUENCE_BITS), exponents)


def _long_whitening(matrix: Array, bits: int) -> Array:
    """The same where the condition number of the balanced matrix is up to about 2^bits."""
    spend(matrix.size * product_cost(longest(matrix) + bits / 64, 0))
    exponents = _exponents(matrix)
    fixed = (matrix << bits) >> (exponents[:, None] + exponents).astype(object)
    return _unbalanced(approx_eigenvectors(fixed), exponents)


def _unbalanced(vectors: Array, exponents: Array) -> Array:
    spend(vectors.size * product_cost(np.ptp(exponents) / 64, 0))
    return np.asarray(vectors << (exponents.max() - exponents).astype(object)[:, None])
