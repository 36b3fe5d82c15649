"""Square systems: substitution on the triangular part, and the method that suits the core."""

from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.deadline import check_time, count_work
from certsoc.exact import Array, Matrix, Vector, objects
from certsoc.numerics.arithmetic.integers import bit_lengths, primitive, primitive_rows
from certsoc.numerics.linalg.rational.elimination import eliminate, nonsingular_part, peel, rows_of
from certsoc.numerics.linalg.rational.lifting import IllConditioned, solve_by_lifting

_SMALL = 40  # rows
_MEDIUM = 500  # up to here, fill costs a sparse exact elimination more than sparsity saves
_DENSE_SHARE = 0.2


def solve_square(matrix: Matrix, rhs: Vector) -> Vector | None:
    """The x with matrix @ x = rhs, or None unless the matrix is square and nonsingular."""
    size = len(rhs)
    if matrix.shape != (size, size):
        return None
    peeled = peel(matrix)
    if not len(peeled.rows) == len(peeled.cols) == size - len(peeled.first) - len(peeled.last):
        return None
    # Solve for the numerators, with the core's denominator apart, so that the substitutions cancel only short numbers.
    x, targets, den = np.zeros(size, dtype=object), rhs.num, 1
    _substitute(matrix, peeled.first, targets, den, x)
    if len(peeled.rows):
        numerators = replace(matrix, entries=Vector(matrix.entries.num))
        left = targets[peeled.rows] - (numerators @ Vector(x)).num[peeled.rows]
        if (core := _solve_core(numerators.select(peeled.rows, peeled.cols), left)) is None:
            return None
        den, x = core.den, x * core.den
        x[peeled.cols] = core.num
    _substitute(matrix, peeled.last[::-1], targets, den, x)
    return Vector.of(x) * mpq(matrix.entries.den, den * rhs.den)


def _substitute(matrix: Matrix, pivots: list[tuple[int, int]], targets: Array, factor: Any, x: Array) -> None:
    """Sets the unknown of each pivot in turn, so that the numerators of its row times x are factor * target."""
    entries, cols, pointers = matrix.entries.num.tolist(), matrix.col.tolist(), matrix.pointers.tolist()
    values, wanted = x.tolist(), targets.tolist()
    count_work(len(entries) * (200 + factor.bit_length() / 8))
    for count, (i, j) in enumerate(pivots):
        if not count % 64:
            check_time()
        left = wanted[i] * factor
        for place in range(pointers[i], pointers[i + 1]):
            if value := values[cols[place]]:
                left -= entries[place] * value
            elif cols[place] == j:
                diagonal = entries[place]
        if left:
            values[j] = mpq(left, diagonal)
    x[:] = values


def _solve_core(matrix: Matrix, rhs: Array) -> Vector | None:
    size = len(rhs)
    matrix, factors = primitive_rows(matrix)
    target, scale = primitive((rhs * factors).tolist())
    integers = objects(target)
    x: Vector | None
    if size <= _SMALL or len(matrix.row) > _DENSE_SHARE * size * size:
        x = _solve_dense(matrix, integers)
    else:
        try:
            x = solve_by_lifting(matrix, integers)
        except IllConditioned:
            solve = _solve_dense if size <= _MEDIUM else _solve_by_elimination
            x = solve(matrix, integers) if len(nonsingular_part(matrix)[0]) == size else None
    return None if x is None else x * (1 / scale)


def _solve_dense(matrix: Matrix, rhs: Array) -> Vector | None:
    from flint import fmpz_mat

    # Dixon's method takes about 2 n words steps, each a product with the matrix.
    size, words = len(rhs), 1 + bit_lengths(matrix.entries.num).max() / 64
    count_work(size**2 * (300 + 4 * size * words**2))
    dense = np.zeros(matrix.shape, dtype=object)
    dense[matrix.row, matrix.col] = matrix.entries.num
    try:
        num, den = fmpz_mat(dense.tolist()).solve(fmpz_mat(size, 1, rhs.tolist())).numer_denom()
    except ZeroDivisionError:
        return None
    return Vector(objects(mpz(int(value)) for value in num.entries()), mpz(int(den)))


def _solve_by_elimination(matrix: Matrix, rhs: Array) -> Vector:
    """In fractions throughout, for a nonsingular matrix."""
    size = len(rhs)
    extended = Matrix.beside([matrix, Matrix.column(Vector(rhs))])
    x = {size: mpq(-1)}
    entry_work = 1000 + size * bit_lengths(matrix.entries.num).mean()  # a minor is about that many bits long
    pivots = eliminate(rows_of(extended, extended.entries.rationals()), entry_work, lambda row: row.keys() - {size})
    for _, j, row in reversed(pivots):
        check_time()
        x[j] = -sum(value * x[k] for k, value in row.items() if k != j) / row[j]
    return Vector.of(x[j] for j in range(size))
