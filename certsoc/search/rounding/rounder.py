"""From a point that is strictly inside its cones and nearly meets its equations, to a witness."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Rational, Vector, power_of_two
from certsoc.model.certificate import Enclosure, Witness
from certsoc.model.cones import PLUS, ZERO
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.integers import (
    affine,
    entry_sizes,
    floats_of,
    log2_of,
    log2_sizes,
    on_grid,
    times_powers_of_two,
    whole,
)
from certsoc.numerics.margins import margins, margins_of
from certsoc.results.statistics import phase, progress

if TYPE_CHECKING:
    from certsoc.search.rounding.equations import Factored

_CHEAP_ENTRIES, _CHEAP_ROWS = 3000, 250  # equations up to this size are solved exactly even if nobody asks


class Rounder:
    """Makes witnesses for one program. The checker has yet to accept them."""

    def __init__(self, conic: Conic) -> None:
        self.conic, self._matrix = conic, equations_of(conic)
        self._offsets = Vector(np.where(conic.rows.kind == ZERO, conic.b.num, 0), conic.b.den)

    @cached_property
    def is_small(self) -> bool:
        """Whether the equations are solved exactly, with no enclosure."""
        return len(self._matrix.row) <= _CHEAP_ENTRIES and len(np.unique(self._matrix.row)) <= _CHEAP_ROWS

    @cached_property
    def _factored(self) -> Factored | None:
        """None where there can be no enclosure."""
        from certsoc.search.rounding.equations import prepare

        with phase("rounding"):
            return prepare(self.conic, self._matrix, self._offsets)

    @property
    def preconditioner(self) -> Matrix | None:
        """The weights for `Preconditioning`, if any equation nearly depends on others."""
        if not len(self._matrix.row) or self._factored is None or not len(self._factored.equations.differenced):
            return None
        return self._factored.equations.preconditioner(self._matrix)

    def witness(self, point: Vector, *, exact: bool, allowance: Rational | None = None) -> Witness | None:
        """Its objective is to exceed that of the point by far less than `allowance`."""
        with phase("rounding"):
            progress("rounding to a certificate")
            point = Vector(np.where(self.conic.variables.kind == ZERO, 0, point.num), point.den)
            if (box := inscribed_box(self.conic, point)) is None:
                return None
            if allowance:
                box = np.minimum(box, _affordable(self.conic, point, allowance)).astype(np.int64)
            factored = None if exact or self.is_small else self._factored
            if factored is not None and (enclosure := enclose(factored, point, box)) is not None:
                return enclosure
            return self._solved(point, box)

    def _solved(self, point: Vector, box: Array) -> Vector | None:
        """Rounds the point to short numbers, and solves exactly for the variables that may move the furthest."""
        from certsoc.numerics.linalg.rational import solve_any

        equations = self._matrix
        for spare_bits in (16, 64):
            rounded = on_grid(point, int((box - spare_bits).min(initial=0)))  # the finest, as all share a denominator
            residual = affine(equations, rounded, self._offsets)
            if not residual.nonzero().any():
                return rounded
            rows = np.flatnonzero((np.diff(equations.pointers) > 0) | residual.nonzero())
            if (correction := solve_any(equations.select(rows, np.arange(len(point))), -residual[rows], box)) is None:
                return None
            if _log2_margins(self.conic, solved := rounded + correction) is not None:
                return solved
        return None


def equations_of(conic: Conic) -> Matrix:
    """The part of A in the rows that must be zero and the variables that need not be."""
    return conic.a.keep((conic.rows.kind == ZERO)[conic.a.row] & (conic.variables.kind != ZERO)[conic.a.col])


def inscribed_box(conic: Conic, point: Vector) -> Array | None:
    """log2 of how far all variables may move at once before a block leaves its cone. None if one is not inside."""
    cones, a = conic.cones, conic.a
    count_work(1e6 + 500 * (len(a.row) + len(cones)))
    if (by_block := _log2_margins(conic, point)) is None:
        return None
    by_form = cones.spread(by_block - np.log2(cones.sizes) - 2)
    box, row_margins = by_form[: len(point)], by_form[len(point) :] - np.log2(np.diff(a.pointers) + 1)
    limiting = np.flatnonzero(np.isfinite(row_margins)[a.row])
    np.minimum.at(box, a.col[limiting], row_margins[a.row[limiting]] - entry_sizes(a)[limiting])
    # A variable that only equations hold passes its errors on to the others.
    sizes, limited = log2_sizes(point), np.isfinite(box)
    fallback = np.where(np.isfinite(sizes), sizes, 0) - 40 if not limited.any() else box[limited].max()
    return np.floor(np.where(limited, box, fallback)).astype(np.int64)


def _log2_margins(conic: Conic, point: Vector) -> Array | None:
    """By block, about the least eigenvalue of the forms, or None if one is not positive.

    It is found exactly only where floats leave it in doubt.
    """
    cones, rows = conic.cones, affine(conic.a.keep((conic.rows.kind >= PLUS)[conic.a.row]), point, conic.b)
    least, doubtful = np.full(len(cones.starts), np.inf), cones.proper.copy()
    floats = np.concatenate([floats_of(point), floats_of(rows)])
    for kind, blocks, places, own in cones.parts:
        if kind.is_lorentz and doubtful[own[0]]:
            with np.errstate(all="ignore"):
                tops, bottoms = margins_of(kind, blocks, floats[places]).T
                noise = 2.0**-46 * blocks.sizes * bottoms * bottoms + 2.0**-900
                least[own], doubtful[own] = np.log2(tops / bottoms), ~((bottoms > 0) & (tops > noise))
    if doubtful.any():
        places, n = np.flatnonzero(cones.spread(doubtful)), len(point)
        values = Vector.join([point[places[places < n]], rows[places[places >= n] - n]])
        tops, bottoms = margins(cones[places], values.num).T
        if not ((tops > 0).all() and (bottoms > 0).all()):
            return None
        least[doubtful] = log2_sizes(Vector(tops, values.den)) - log2_sizes(Vector(bottoms))
    return least


def _affordable(conic: Conic, point: Vector, allowance: Rational) -> Array:
    """log2 of how far all variables may move at once while the objective changes by a small part of the allowance."""
    slopes, limits = log2_sizes(conic.c), np.full(len(point), np.inf)
    if conic.q is not None:
        # The gradient is at most |c| + |Q||x|, and d'Qd at most the largest entry times the square of the sum of d.
        sizes, counts = entry_sizes(conic.q), np.diff(conic.q.pointers)
        np.maximum.at(slopes, conic.q.row, sizes + log2_sizes(point)[conic.q.col])
        slopes += np.log2(counts + 1)
        limits[counts > 0] = (log2_of(allowance) - sizes.max(initial=0)) / 2 - np.log2(len(point)) - 2
    return np.minimum(limits, log2_of(allowance / max(int(np.isfinite(slopes).sum()), 1)) - slopes - 4)


def enclose(factored: Factored, point: Vector, box: Array) -> Enclosure | None:
    """Refines the point until a move within the box can solve the equations, as checker/enclosure.py asks."""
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
