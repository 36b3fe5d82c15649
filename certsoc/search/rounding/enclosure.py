"""Refines a centre until the residual of the equations fits a given box, as checker/enclosure.py asks."""

from __future__ import annotations

import math

import numpy as np

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Vector, power_of_two
from certsoc.model.certificate import Enclosure
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.dyadic import entry_sizes, log2_sizes, times_powers_of_two
from certsoc.numerics.arithmetic.integers import affine, whole
from certsoc.search.rounding.equations import Factored


def enclose(factored: Factored, point: Vector, box: Array) -> Enclosure | None:
    """`box` is log2 of how far each variable may move."""
    equations, moving, scales = factored.equations, factored.moving, factored.scales
    if equations.fixings:
        loose = np.flatnonzero(~equations.fixed)
        point = affine(_placing(loose, len(point)), point[loose], equations.values)
    if not len(equations.rows):
        return _enclosure(factored, point, 0, 0)
    assert factored.log2_sigma is not None
    placing = _placing(moving, len(point))
    if (mixing := equations.mixing) is not None:
        placing, box = placing + mixing.times(placing), _shared(box, mixing)
    widest, previous = int((box[moving] - scales).min()) - 6, math.inf
    while True:
        count_work(500_000 + 300 * (len(equations.matrix.row) + len(point)))
        residual = affine(equations.matrix, point, equations.offsets)[equations.rows]
        largest = (log2_sizes(residual) + factored.row_exponents).max()
        radius = largest + math.log2(len(residual)) / 2 - factored.log2_sigma + 0.01
        if radius <= widest:
            return _enclosure(factored, point, factored.log2_sigma, math.ceil(max(radius, widest - 20)))
        if radius > previous - 4:
            return None
        previous, unit = radius, math.floor(largest)
        move = factored.gram.shortest(FLOAT64.array(residual, factored.row_exponents - unit))
        step = times_powers_of_two(Vector(whole(np.ldexp(-move, 40 + scales - scales.min()))), scales.min() + unit - 40)
        point = affine(placing, step, point)


def _shared(box: Array, mixing: Matrix) -> Array:
    """A move has only its share of the half-width of each variable that it changes."""
    sharers = np.ceil(np.log2(np.diff(mixing.pointers) + 1)).astype(np.int64)
    own = box - sharers
    np.minimum.at(own, mixing.col, own[mixing.row] - np.ceil(entry_sizes(mixing)).astype(np.int64))
    return np.asarray(own)


def _placing(index: Array, size: int) -> Matrix:
    """The matrix that scatters a vector to these increasing places."""
    return Matrix((size, len(index)), index, np.arange(len(index)), Vector(np.ones(len(index), dtype=object)))


def _enclosure(factored: Factored, centre: Vector, log2_sigma: int, log2_radius: int) -> Enclosure:
    weights = factored.equations.weights
    return Enclosure(
        centre=centre,
        cut=np.zeros(0, dtype=np.int64),
        ray=Vector.zeros(0),
        moving=factored.moving,
        scales=factored.scales,
        equations=factored.equations.rows,
        combined=np.column_stack([weights.row, weights.col]),
        weights=weights.entries,
        sigma=power_of_two(log2_sigma),
        radius=power_of_two(log2_radius),
        mixing=factored.equations.mixing,
    )
