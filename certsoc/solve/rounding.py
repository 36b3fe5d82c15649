"""From a point that is strictly inside its cones and nearly meets its equations, to a witness."""

from __future__ import annotations

import numpy as np

from certsoc.arithmetic.dyadic import log2_sizes, on_grid
from certsoc.certificate import Witness
from certsoc.cones import ZERO
from certsoc.conic import Conic
from certsoc.core.statistics import phase, progress
from certsoc.exact import Array, Matrix, Vector

_CHEAP_ENTRIES, _CHEAP_ROWS = 3000, 250  # equations up to this size are solved exactly even if nobody asks


def witness(conic: Conic, point: Vector, *, exact: bool) -> Witness | None:
    """The checker has yet to accept it."""
    with phase("rounding"):
        progress("rounding to a certificate")
        point = Vector(np.where(conic.variables.kind == ZERO, 0, point.num), point.den)
        room = _room(conic, point)
        if room is None:
            return None
        equations = equations_of(conic)
        rows = len(np.unique(equations.row))
        if not exact and (len(equations.row) > _CHEAP_ENTRIES or rows > _CHEAP_ROWS):
            from certsoc.solve.enclosure import enclose

            if (enclosure := enclose(conic, equations, _shortened(point, room - 24), room)) is not None:
                return enclosure
        return _solved(conic, equations, point, room)


def equations_of(conic: Conic) -> Matrix:
    """The part of A in the rows that must be zero and the variables that need not be."""
    return conic.a.keep((conic.rows.kind == ZERO)[conic.a.row] & (conic.variables.kind != ZERO)[conic.a.col])


def _room(conic: Conic, point: Vector) -> Array | None:
    """log2 of how far all variables may move at once before a block leaves its cone. None if one is not inside."""
    cones, a, values = conic.cones, conic.a, conic.forms(point)
    proper = np.flatnonzero(cones.proper[cones.block])
    part, values = cones[proper], values[proper]
    heads, determinants = part.heads(values.num), part.determinants(values.num)
    if not ((heads > 0).all() and (determinants > 0).all()):
        return None
    margins = np.full(len(cones), np.inf)
    by_block = log2_sizes(Vector(determinants, values.den)) - log2_sizes(Vector(heads)) - np.log2(part.sizes) - 2
    margins[proper] = by_block[part.block]
    room, row_margins = margins[: len(point)], margins[len(point) :] - np.log2(np.diff(a.pointers) + 1)
    limiting = np.flatnonzero(np.isfinite(row_margins)[a.row])
    np.minimum.at(room, a.col[limiting], row_margins[a.row[limiting]] - log2_sizes(a.entries[limiting]))
    # A variable that only equations hold passes its errors on to the others.
    sizes, limited = log2_sizes(point), np.isfinite(room)
    fallback = np.where(np.isfinite(sizes), sizes, 0) - 40 if not limited.any() else room[limited].max()
    return np.floor(np.where(limited, room, fallback)).astype(np.int64)


def _shortened(point: Vector, exponents: Array) -> Vector:
    """With each entry on a grid as fine as the finest of 2^exponents, since they share a denominator."""
    return on_grid(point, int(exponents.min(initial=0)))


def _solved(conic: Conic, equations: Matrix, point: Vector, room: Array) -> Vector | None:
    """Rounds the point to short numbers, and solves exactly for the variables that have the most room."""
    from certsoc.solve.linear import solve_any

    offsets = Vector(np.where(conic.rows.kind == ZERO, conic.b.num, 0), conic.b.den)
    for spare_bits in (16, 64):
        rounded = _shortened(point, room - spare_bits)
        residual = equations @ rounded + offsets
        if not residual.nonzero().any():
            return rounded
        if (correction := solve_any(equations, -residual, room)) is None:
            return None
        solved = rounded + correction
        if (conic.cones.position(conic.forms(solved).num) > 0).all():
            return solved
    return None
