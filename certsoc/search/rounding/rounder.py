"""From a point that is strictly inside its cones and nearly meets its equations, to a witness."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.certificate import Witness
from certsoc.model.cones import PLUS, ZERO
from certsoc.model.cones.second_order import SecondOrder
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.dyadic import entry_sizes, log2_of, log2_sizes, on_grid
from certsoc.numerics.arithmetic.integers import affine, floats_of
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
            if not (exact or self.is_small) and self._factored is not None:
                from certsoc.search.rounding.enclosure import enclose

                if (enclosure := enclose(self._factored, point, box)) is not None:
                    return enclosure
            return _solved(self.conic, self._matrix, self._offsets, point, box)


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
        if isinstance(kind, SecondOrder) and doubtful[own[0]]:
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


def _solved(conic: Conic, equations: Matrix, offsets: Vector, point: Vector, box: Array) -> Vector | None:
    """Rounds the point to short numbers, and solves exactly for the variables that may move the furthest."""
    from certsoc.numerics.linalg.rational import solve_any

    for spare_bits in (16, 64):
        rounded = on_grid(point, int((box - spare_bits).min(initial=0)))  # the finest, as all share a denominator
        residual = affine(equations, rounded, offsets)
        if not residual.nonzero().any():
            return rounded
        rows = np.flatnonzero((np.diff(equations.pointers) > 0) | residual.nonzero())
        if (correction := solve_any(equations.select(rows, np.arange(len(point))), -residual[rows], box)) is None:
            return None
        if _log2_margins(conic, solved := rounded + correction) is not None:
            return solved
    return None
