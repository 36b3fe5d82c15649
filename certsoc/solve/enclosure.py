"""Builds the enclosure that check/witness.py verifies: independent equations, a bound on their singular values,
and a centre that is refined until its residual fits the room that it has."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from certsoc.arithmetic import FLOAT64
from certsoc.arithmetic.dyadic import log2_sizes, times_powers_of_two
from certsoc.certificate import Enclosure
from certsoc.check.witness import RANGE, row_units
from certsoc.cones import ZERO
from certsoc.conic import Conic
from certsoc.core.equilibrate import balance
from certsoc.deadline import check_time
from certsoc.exact import Array, Matrix, Vector, objects, power_of_two
from certsoc.solve.gram import Gram
from certsoc.solve.linear import solve_any
from certsoc.solve.parallel import parallel_rows

_MOST_FIXING_SWEEPS = 10


@dataclass(frozen=True, eq=False)
class _Equations:
    """matrix x + offsets = 0 on `rows`. Every other row follows from them, by taking `weights` times them away."""

    matrix: Matrix
    offsets: Vector
    rows: Array
    weights: Matrix

    def without(self, rows: Array, weights: Matrix) -> _Equations:
        """Where rows that follow from others have themselves been used, those others take their place."""
        kept = np.setdiff1d(self.rows, rows)
        earlier = self.weights.keep(np.isin(self.weights.col, kept)) + self.weights.times(weights)
        return replace(
            self, matrix=self.matrix.keep(np.isin(self.matrix.row, kept)), rows=kept, weights=earlier + weights
        )


def enclose(conic: Conic, matrix: Matrix, point: Vector, room: Array) -> Enclosure | None:
    """`matrix` holds the equations, and `room` is log2 of how far each variable may move."""
    offsets = Vector(np.where(conic.rows.kind == ZERO, conic.b.num, 0), conic.b.den)
    matrix, offsets, point = _fix_singletons(matrix, offsets, point)
    size = len(offsets)
    equations = _Equations(matrix, offsets, np.unique(matrix.row), Matrix.zeros(size, size))
    if np.delete(offsets.nonzero(), equations.rows).any():
        return None
    if not len(equations.rows):
        return _enclosure(equations, point, equations.rows, equations.rows, 0, 0)
    copies, leaders, ratios = parallel_rows(matrix, offsets)
    equations = equations.without(copies, Matrix.of((size, size), copies, leaders, ratios))
    counts = np.bincount(equations.matrix.col, minlength=len(point))
    movable = counts > 0
    for part in (conic.a, Matrix.column(conic.c).T):
        movable[part.col[abs(log2_sizes(part.entries)) > RANGE - 1]] = False
    # A dense column fills the whole Gram matrix, so it is left where it is if the equations can do without it.
    sparse = movable & (counts <= max(10 * math.sqrt(len(equations.rows)), 4 * np.median(counts[counts > 0]), 100))
    sparse &= counts.astype(float) ** 2 <= 20 * len(equations.matrix.row) + 16 * np.median(counts[counts > 0]) ** 2
    for moving in [sparse] + [movable] * bool((sparse != movable).any()):
        try:
            if enclosure := _enclose(equations, np.flatnonzero(moving), point, room):
                return enclosure
        except (np.linalg.LinAlgError, RuntimeError):
            continue
    return None


def _fix_singletons(matrix: Matrix, offsets: Vector, point: Vector) -> tuple[Matrix, Vector, Vector]:
    """Gives a variable that is alone in an equation its exact value, and takes it out of the equations."""
    for _ in range(_MOST_FIXING_SWEEPS):
        entries = matrix.pointers[:-1][np.diff(matrix.pointers) == 1]
        if not len(entries):
            break
        columns, first = np.unique(matrix.col[entries], return_index=True)
        values = (-offsets[matrix.row[entries[first]]] / matrix.entries[entries[first]]).scatter(columns, len(point))
        values = Vector.of(values.rationals())
        fixed = np.isin(np.arange(len(point)), columns)
        point = Vector(np.where(fixed, 0, point.num), point.den) + values
        matrix, offsets = matrix.keep(~fixed[matrix.col]), offsets + matrix @ values
    return matrix, offsets, point


def _enclose(equations: _Equations, moving: Array, point: Vector, room: Array) -> Enclosure | None:
    part = equations.matrix.select(equations.rows, moving)
    if not np.diff(part.pointers).all():
        return None
    scales = balance(sum(part.shape), part.row + len(moving), part.col, log2_sizes(part.entries))[: len(moving)]
    scales = np.clip(scales, -RANGE, RANGE)
    scaled = csr_array((np.ldexp(part.entries.floats(), scales[part.col]), part.col, part.pointers), shape=part.shape)
    units = row_units(scaled)
    scaled = csr_array(scaled.multiply(units[:, None]))
    gram = Gram(scaled)
    if (dependent := gram.pivots < 2.0**17 * gram.shift).any():
        gram = Gram(scaled[np.flatnonzero(~dependent)])
        if (weights := _dependence(equations, dependent, scaled, units, gram)) is None:
            return None
        equations, units = equations.without(equations.rows[dependent], weights), units[~dependent]
    smallest = gram.smallest_eigenvalue()
    if not smallest > 2.0**10 * np.median(gram.shift):
        return None
    log2_sigma = math.floor(math.log2(smallest / 4) / 2)
    widest = int((room[moving] - scales).min()) - 6
    row_exponents, previous = np.frexp(units)[1] - 1, math.inf
    while True:
        check_time()
        residual = (equations.matrix @ point + equations.offsets)[equations.rows]
        largest = (log2_sizes(residual) + row_exponents).max()
        radius = largest + math.log2(len(residual)) / 2 - log2_sigma + 0.01
        if radius <= widest:
            return _enclosure(equations, point, moving, scales, log2_sigma, math.ceil(max(radius, widest - 20)))
        if radius > previous - 4:
            return None
        previous, unit = radius, math.floor(largest)
        move = gram.shortest(FLOAT64.array(residual, row_exponents - unit))
        step = Vector(objects(map(int, np.ldexp(move, 40).tolist())))
        point -= times_powers_of_two(step, scales + unit - 40).scatter(moving, len(point))


def _dependence(equations: _Equations, dependent: Array, scaled: Any, units: Array, gram: Gram) -> Matrix | None:
    """Exact weights that make each dependent row from the others. Floats say which rows take part."""
    size, kept = len(equations.offsets), equations.rows[~dependent]
    whole = Matrix.beside([equations.matrix, Matrix.column(equations.offsets)])
    columns, parts = np.arange(whole.shape[1]), []
    for index in np.flatnonzero(dependent):
        check_time()
        row, weights = equations.rows[index], gram.weights(scaled[[index]].toarray().ravel())
        used = abs(weights) > 1e-9 * abs(weights).max(initial=0)
        distinct, place = np.unique(
            (weights * units[~dependent] / units[index])[used].astype(np.float32), return_inverse=True
        )
        exact: Vector | None = Vector.of(Fraction(float(value)).limit_denominator(1000) for value in distinct)[place]
        others, target = whole.select(kept[used], columns).T, whole.T @ Vector.of([1]).scatter(np.array([row]), size)
        if exact is None or (others @ exact - target).nonzero().any():
            exact = solve_any(others, target)
        if exact is None:
            return None
        parts.append((np.full(len(exact), row), kept[used], exact))
    rows, cols, values = zip(*parts, strict=True)
    return Matrix.of((size, size), np.concatenate(rows), np.concatenate(cols), Vector.join(values))


def _enclosure(
    equations: _Equations, centre: Vector, moving: Array, scales: Array, sigma: int, radius: int
) -> Enclosure:
    weights, uncut = equations.weights, np.zeros(0, dtype=np.int64)
    combined = np.column_stack([weights.row, weights.col])
    bounds = power_of_two(sigma), power_of_two(radius)
    return Enclosure(centre, uncut, Vector.zeros(0), moving, scales, equations.rows, combined, weights.entries, *bounds)
