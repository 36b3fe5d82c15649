"""Finds the evidence that check/definite.py needs for a semidefinite matrix, or a direction in which it is not."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.arithmetic.dyadic import log2_sizes, times_powers_of_two
from certsoc.certificate import Convexity, Squares
from certsoc.check.definite import approx_cholesky, eigenvalues_exceed, unit_diagonal
from certsoc.deadline import GaveUp, check_time
from certsoc.exact import Array, Matrix, Rational, Vector, enforce_fill, objects, power_of_two

_FLOORS = (10, 18, 30, 33, 36, 39, 42)  # bits, tried in turn. The checker's rounding errors grow with the order
_WEAK = 2.0**-14  # a smaller pivot, at a unit diagonal, marks a column that nearly depends on others
_MOST_STEPS = 8
_PROBES = 8  # weak columns on which the exact curvature is tried, before all of them are paid for
_SHORT = 720720 * 16  # a multiple of the denominators that modelled kernels have
_SINGULAR = mpq(1, 2**70)  # a curvature that the square of a float step's error explains
_SLAB = 256  # columns solved at once
_DENSE_ORDER = 1500  # up to which the least eigenvalue is computed for a message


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

    def refuse(direction: Vector) -> None:
        for step in reversed(steps):
            direction += step @ direction
        raise Indefinite(matrix, direction)

    while len(steps) <= _MOST_STEPS:
        check_time()
        if not len(current.row):
            return Convexity(tuple(steps), mpq(1))
        if (scaled := unit_diagonal(current)) is None:
            refuse(_plainly_downward(current))
        assert scaled is not None
        # One factorisation rules out most matrices for which all floors would fail.
        for bits in floors if _factor(scaled[0]) is not None else ():
            if eigenvalues_exceed(scaled[0], 2.0**-bits):
                return Convexity(tuple(steps), power_of_two(-bits))
        steps.append(_step(current, *scaled, refuse))
        current = current.congruent(steps[-1])
    raise GaveUp("a quadratic is too nearly singular to be proved convex; --within may help")


def least_lift(matrix: Matrix, least: Rational, most: Rational) -> Rational:
    """About the least raise of the diagonal that makes the matrix clearly definite: 0 if none is needed, or enough."""
    from scipy.sparse import diags_array, eye_array

    support, largest = np.unique(matrix.row), matrix.entries.largest()
    floats = (matrix * (1 / largest)).select(support, support).floats
    lifts = [0, *(least * 16**k for k in range(14) if least * 16**k < most), most * 15 / 16]
    for lift in lifts:
        raised = floats + float(lift / largest) * eye_array(len(support))
        if (raised.diagonal() > 0).all():
            units = diags_array(raised.diagonal() ** -0.5)
            floor = max(2.0 ** -_FLOORS[-1], float(lift / largest) / 16)
            if eigenvalues_exceed((units @ raised @ units).tocsr(), floor if lift else 2.0 ** -_FLOORS[2]):
                return lift
    return 0


def rounded_squares(row: int, matrix: Matrix, slack: Rational = 0) -> Squares:
    """Squares from a float factor, shrunk by a share that outweighs its errors. `slack` is the least to allow."""
    from scipy.sparse import coo_array

    proof, current = convexity(matrix, (4, 10, 16)), matrix
    for step in proof.steps:
        current = current.congruent(step)
    found = unit_diagonal(current)
    assert found is not None
    scaled, support, exponents = found
    size = len(support)
    lower = coo_array(_factor(scaled))
    entries = times_powers_of_two(_on_float_grid(lower.data), -exponents[lower.row])
    factor = Matrix.of((size, matrix.shape[1]), lower.col, support[lower.row], entries)
    for step in reversed(proof.steps):
        factor -= factor.times(step)  # the inverse of I + W, as W^2 = 0
    errors = power_of_two(int(np.diff(scaled.indptr).max()).bit_length() // 2 - 48)
    share = (errors + slack) / proof.floor
    weights = Vector.of([(1 - share) / 2] * size)
    return Squares(row, factor, weights, 3 * share, Convexity(proof.steps, proof.floor / 4))


def _factor(scaled: Any) -> Any:
    return approx_cholesky(scaled.toarray() if scaled.shape[0] ** 2 < 8 * scaled.nnz else scaled)


def _on_float_grid(values: Array) -> Vector:
    return Vector(objects(map(int, np.rint(np.ldexp(values, 56)).tolist())), 1 << 56)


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
    """-inverse(M_ss) M_sw: in short fractions where it has them, and else in floats or, on a kernel, exactly."""
    strong, weak = _split(scaled)
    row, col, values, curvatures = _float_step(scaled, strong, weak)
    row, col = strong[row], weak[col]
    shifts, row, col = exponents[row] - exponents[col], support[row], support[col]
    multiples = np.ldexp(values, shifts) * _SHORT
    is_long = np.isin(col, col[~(abs(multiples - np.rint(multiples)) < 1e-3) | (abs(multiples) > 2**40)])
    whole = Vector(np.rint(multiples[~is_long]).astype(np.int64).astype(object), _SHORT)
    short = Matrix.of(matrix.shape, row[~is_long], col[~is_long], whole)
    entries = times_powers_of_two(_on_float_grid(values[is_long]), shifts[is_long])
    long = Matrix.of(matrix.shape, row[is_long], col[is_long], entries)
    step, is_kernel = short + long, True
    for place in weak[np.argsort(curvatures)[:_PROBES]]:
        direction = Vector.of([1]).scatter(support[[place]], matrix.shape[0])
        direction += step @ direction
        if (curvature := direction.dot(matrix @ direction)) < 0:
            refuse(direction)
        is_kernel &= curvature * power_of_two(2 * exponents[place]) < _SINGULAR
    return short + _exact_step(matrix, support[strong], np.unique(long.col)) if is_kernel and len(long.row) else step


def _split(scaled: Any) -> tuple[Array, Array]:
    """Columns that are clearly independent, and those that are not."""
    import qdldl
    from scipy.linalg.lapack import dpstrf
    from scipy.sparse import eye_array

    size = scaled.shape[0]
    if size * size < 8 * scaled.nnz + 250_000:
        _, order, rank, _ = dpstrf(scaled.toarray(), tol=_WEAK)
        return np.split(order - 1, [min(rank, size - 1)])  # type: ignore[return-value]
    _, pivots, order = qdldl.Solver((scaled + 2.0**-43 * eye_array(size)).tocsc()).factors()
    is_weak = pivots <= max(_WEAK, pivots.min())
    # What follows a negative pivot means nothing.
    seen = np.cumsum(pivots < -(2.0**-30)) - (pivots < -(2.0**-30)) == 0
    return np.asarray(order)[seen & ~is_weak], np.asarray(order)[seen & is_weak]


def _float_step(scaled: Any, strong: Array, weak: Array) -> tuple[Array, ...]:
    """The entries of the step, and the curvature that it leaves to each weak column."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    rows, diagonal = csc_array(scaled[strong]), scaled.diagonal()
    factor = splu(rows[:, strong])

    def slabs() -> Iterator[tuple[Array, ...]]:
        for start in range(0, len(weak), _SLAB):
            check_time()
            chosen = weak[start : start + _SLAB]
            step = -factor.solve(sides := rows[:, chosen].toarray())
            row, col = np.nonzero(abs(step) > 2.0**-44)
            yield row, col + start, step[row, col], diagonal[chosen] + (sides * step).sum(axis=0)

    return tuple(map(np.concatenate, zip(*slabs(), strict=True)))


def _exact_step(matrix: Matrix, strong: Array, weak: Array) -> Matrix:
    """By FLINT, on each connected part of the matrix alone."""
    from flint import fmpq, fmpq_mat
    from scipy.sparse import csr_array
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
