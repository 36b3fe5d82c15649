"""Finds the evidence that the checker needs for a semidefinite matrix, or a direction in which it is not."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from gmpy2 import mpq
from scipy.linalg import lapack, lu_factor, lu_solve
from scipy.sparse import coo_array, csc_array, csr_array, eye_array
from scipy.sparse.linalg import splu

from certsoc.checker.definite import approx_cholesky, eigenvalues_exceed, unit_diagonal
from certsoc.deadline import check_time
from certsoc.exact import Array, Matrix, Rational, Vector, enforce_fill, power_of_two
from certsoc.model.certificate import Convexity, Squares
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.integers import log2_of, log2_sizes, times_powers_of_two

_FLOORS = (10, 18, 30, 33, 36, 39, 42)  # bits, tried in turn. The checker's rounding errors grow with the order
_CLEAR = 2.0**-30  # a floor that needs no shift
_MOST_STEPS, _MOST_ENTRIES = 12, 50_000  # a step is no longer begun once the earlier ones have so many entries
_PROBES = 8  # weak columns on which the exact curvature is tried, before all of them are paid for
_SHORT = (1, 60, 720720 * 16)  # multiples of the denominators that modelled kernels have
_SINGULAR = mpq(1, 2**70)  # a curvature that the square of a float step's error explains
_GRID = -56  # the exponent to which floats of about 1 are rounded
_DENSE_ORDER = 1500  # up to which the least eigenvalue is computed for a message
_DEPENDENT, _WEAK = 2.0**-27, 2.0**-14  # the first that some pivot is below marks the weak columns
_SLAB = 256  # columns solved at once


class NearlySingular(Exception):
    """Neither evidence nor a counterexample was found."""


class Indefinite(Exception):
    """The matrix has an eigenvalue of about -`defect`."""

    def __init__(self, matrix: Matrix, direction: Vector) -> None:
        self.defect = -direction.dot(matrix @ direction) / direction.dot(direction)
        if len(support := np.unique(matrix.row)) <= _DENSE_ORDER:
            largest = matrix.entries.largest()
            least = np.linalg.eigvalsh((matrix * (1 / largest)).select(support, support).floats.toarray())[0]
            self.defect = max(self.defect, mpq(-least) * largest if least < -1e-13 else 0)


def convexity(matrix: Matrix, floors: tuple[int, ...] = _FLOORS) -> Convexity:
    """Each step takes from the weak columns what the others explain. Raises Indefinite."""
    steps: list[Matrix] = []
    current = matrix

    def refuse(direction: Vector) -> NoReturn:
        for step in reversed(steps):
            direction += step @ direction
        raise Indefinite(matrix, direction)

    while True:
        check_time()
        if not len(current.row):
            return Convexity(tuple(steps), mpq(1))
        if (scaled := unit_diagonal(current)) is None:
            refuse(_plainly_downward(current))
        # One factorisation rules out most matrices for which all floors would fail.
        for bits in floors if _factor(scaled[0]) is not None else ():
            if eigenvalues_exceed(scaled[0], 2.0**-bits):
                return Convexity(tuple(steps), power_of_two(-bits))
        if len(steps) == _MOST_STEPS or sum(len(step.row) for step in steps) > _MOST_ENTRIES:
            raise NearlySingular
        steps.append(_step(current, *scaled, refuse))
        current = current.congruent(steps[-1])


def least_diagonal_shift(matrix: Matrix, least: Rational, most: Rational) -> Rational:
    """About the least shift of the diagonal that makes the matrix clearly definite: 0 if none is needed, or enough."""
    support, exponent = np.unique(matrix.row), round(log2_of(matrix.entries.largest()))
    size, unit, (row, col) = len(support), power_of_two(exponent), np.searchsorted(support, [matrix.row, matrix.col])
    floats = csr_array((FLOAT64.array(matrix.entries, -exponent), (row, col)), shape=(size, size))

    def is_enough(shift: Rational) -> bool:
        raised = floats + float(shift / unit) * eye_array(size, format="csr")
        if not (raised.diagonal() > 0).all():
            return False
        roots = raised.diagonal() ** -0.5
        raised.data *= roots[raised.indices] * roots.repeat(np.diff(raised.indptr))
        return eigenvalues_exceed(raised, max(2.0 ** -_FLOORS[-1], float(shift / unit) / 16) if shift else _CLEAR)

    shifts = [*(least * 16**k for k in range(14) if least * 16**k < most), most * 15 / 16]
    if is_enough(0) or (place := bisect_left(shifts, True, key=is_enough)) == len(shifts):
        return 0
    return shifts[place]


def rounded_squares(row: int, matrix: Matrix, slack: Rational) -> Squares:
    """Squares from a float factor, shrunk by a share that outweighs its errors. `slack` is the least to allow."""
    proof, current = convexity(matrix, (4, 10, 16)), matrix
    for step in proof.steps:
        current = current.congruent(step)
    found = unit_diagonal(current)
    assert found is not None
    scaled, support, exponents = found
    size = len(support)
    lower = coo_array(_factor(scaled))
    entries = times_powers_of_two(FLOAT64.rounded(lower.data, _GRID), -exponents[lower.row])
    factor = Matrix.of((size, matrix.shape[1]), lower.col, support[lower.row], entries)
    for step in reversed(proof.steps):
        factor -= factor.times(step)  # the inverse of I + W, as W^2 = 0
    errors = power_of_two(int(np.diff(scaled.indptr).max()).bit_length() // 2 - 48)
    share = (errors + slack) / proof.floor
    weights = Vector.of([(1 - share) / 2] * size)
    return Squares(row, factor, weights, 3 * share, Convexity(proof.steps, proof.floor / 4))


def _factor(scaled: Any) -> Any:
    return approx_cholesky(scaled.toarray() if scaled.shape[0] ** 2 < 8 * scaled.nnz else scaled)


def _plainly_downward(matrix: Matrix) -> Vector:
    """Where an entry of the diagonal is negative, or one off it outweighs its two there."""
    n, on_diagonal = matrix.shape[0], matrix.row == matrix.col
    diagonal = matrix.entries[on_diagonal].scatter(matrix.row[on_diagonal], n)
    if diagonal.num.min() < 0:
        return Vector.of([1]).scatter(np.array([diagonal.num.argmin()]), n)
    sizes = log2_sizes(diagonal)
    worst = np.argmax(2 * log2_sizes(matrix.entries) - sizes[matrix.row] - sizes[matrix.col])
    i, j = sorted((matrix.row[worst], matrix.col[worst]), key=diagonal.at)
    entry = matrix.entries.at(int(worst))
    return Vector.of([1, -entry / (diagonal.at(j) or abs(entry))]).scatter(np.array([i, j]), n)


def _step(matrix: Matrix, scaled: Any, support: Array, exponents: Array, refuse: Callable[[Vector], None]) -> Matrix:
    """-inverse(M_ss) M_sw: the columns that are short fractions, or else all in floats or, on a kernel, exactly."""
    strong, weak = _split(scaled)
    row, col, values, curvatures = _explained(scaled, strong, weak)
    row, col = strong[row], weak[col]
    shifts = exponents[row] - exponents[col]

    def in_floats(chosen: Array) -> Matrix:
        entries = times_powers_of_two(FLOAT64.rounded(values[chosen], _GRID), shifts[chosen])
        return Matrix.of(matrix.shape, support[row[chosen]], support[col[chosen]], entries)

    is_kernel = True
    for place in weak[np.argsort(curvatures)[:_PROBES]]:
        direction = Vector.of([1]).scatter(support[[place]], matrix.shape[0])
        direction += in_floats(col == place) @ direction
        if (curvature := direction.dot(matrix @ direction)) < 0:
            refuse(direction)
        is_kernel &= curvature * power_of_two(2 * exponents[place]) < _SINGULAR
    for denominator in _SHORT:
        whole = np.rint(np.ldexp(values, shifts) * denominator)
        in_kernel = _in_kernel(scaled, row, col, np.ldexp(whole / denominator, -shifts), weak)
        if (kept := np.isin(col, weak[in_kernel]) & (abs(whole) < 2**50)).any():
            entries = Vector(whole[kept].astype(np.int64).astype(object), denominator)
            return Matrix.of(matrix.shape, support[row[kept]], support[col[kept]], entries)
    return _exact_step(matrix, support[strong], support[weak]) if is_kernel else in_floats(np.arange(len(row)))


def _in_kernel(scaled: Any, row: Array, col: Array, values: Array, weak: Array) -> Array:
    """Which weak columns this step takes to zero, as far as floats can tell."""
    vectors = (csc_array((values, (row, col)), shape=scaled.shape) + eye_array(scaled.shape[0], format="csc"))[:, weak]
    errors, sizes = (abs(part).max(axis=0).toarray().ravel() for part in (scaled @ vectors, abs(scaled) @ abs(vectors)))
    return np.asarray(errors <= 2.0**-48 * sizes)


def _exact_step(matrix: Matrix, strong: Array, weak: Array) -> Matrix:
    """By FLINT, on each connected part of the matrix alone."""
    from flint import fmpq, fmpq_mat
    from scipy.sparse.csgraph import connected_components

    part = connected_components(csr_array((np.ones(len(matrix.row)), (matrix.row, matrix.col)), matrix.shape))[1]
    rows, cols, values = [], [], []
    for label in np.unique(part[weak]):
        check_time()
        own, sides = strong[part[strong] == label], weak[part[weak] == label]
        enforce_fill(len(own) ** 2 * (len(sides) + 1), "the exact kernel of a quadratic")
        blocks = []
        for block in (matrix.select(own, own), matrix.select(own, sides)):
            blocks.append(fmpq_mat(*block.shape))
            for i, j, value in zip(block.row.tolist(), block.col.tolist(), block.entries.num, strict=True):
                blocks[-1][i, j] = fmpq(int(value.numerator), int(value.denominator))
        values += [mpq(-int(value.p), int(value.q)) for value in blocks[0].solve(blocks[1]).entries()]
        rows.append(own.repeat(len(sides)))
        cols.append(np.tile(sides, len(own)))
    return Matrix.of(matrix.shape, np.concatenate(rows), np.concatenate(cols), Vector.of(values))


def _split(matrix: Any) -> tuple[Array, Array]:
    """The columns of a float matrix that are clearly independent (strong), and at least one that is not (weak)."""
    size = matrix.shape[0]
    if _is_dense(matrix):
        factor, order, rank, _ = lapack.dpstrf(matrix.toarray(), tol=_DEPENDENT)
        pivots, order = np.where(np.arange(size) < rank, factor.diagonal() ** 2, 0), order - 1
    else:
        import qdldl

        _, pivots, order = qdldl.Solver((matrix + 2.0**-46 * eye_array(size)).tocsc()).factors()
    least = pivots.min()
    is_weak = pivots <= (_DEPENDENT if least <= _DEPENDENT else max(_WEAK, least))
    is_negative = pivots < -_DEPENDENT
    seen = np.cumsum(is_negative) == is_negative  # what follows a negative pivot means nothing
    return np.asarray(order)[seen & ~is_weak], np.asarray(order)[seen & is_weak]


def _explained(matrix: Any, strong: Array, weak: Array) -> tuple[Array, ...]:
    """The rows, columns and entries of -inverse(M_ss) M_sw, and the curvature that it leaves to each weak column."""
    rows, diagonal, slabs = csc_array(matrix[strong]), matrix.diagonal(), []
    block = rows[:, strong]
    solve = partial(lu_solve, lu_factor(block.toarray())) if _is_dense(block) else splu(block).solve
    for start in range(0, len(weak), _SLAB):
        check_time()
        chosen = weak[start : start + _SLAB]
        step = -solve(sides := rows[:, chosen].toarray())
        row, col = np.nonzero(abs(step) > 2.0**-44)
        slabs.append((row, col + start, step[row, col], diagonal[chosen] + (sides * step).sum(axis=0)))
    return tuple(map(np.concatenate, zip(*slabs, strict=True)))


def _is_dense(matrix: Any) -> bool:
    return bool(matrix.shape[0] ** 2 < 8 * matrix.nnz + 250_000)
