"""Which side a Schur complement eliminates, and which free coordinates it can do without."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array, eye_array

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import ROTATED
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.search.algebra.product import semidefinite_parts
from certsoc.search.algebra.program import Program, System
from certsoc.search.ipm.kkt.complement import add_products

_CLEAR_PIVOT = 2.0**-30  # in the Gram matrix of rows of length 1
_LARGEST_GRAM = 12_000
_LEAST_SPARSE, _SPARSE_SHARE = 2000, 0.1  # the order from which the complement may be sparse, and its fill up to which

_known: WeakKeyDictionary[Program, Sides] = WeakKeyDictionary()


class Sides:
    """Call the side that is eliminated the long one, and B the block of Q that maps it to the short side.

    A free coordinate whose column of Q depends on those of others is left out, and never moves. Where the complement
    is sparse, regularisation takes care of those instead. `short` and `free` list what is kept of the short side, and
    of the long side's free coordinates.
    """

    def __init__(self, program: Program, kept_free: Array, *, is_sparse: bool) -> None:
        in_cone, is_matrix = np.zeros(program.size, dtype=bool), program.conic.cones.matrices[program.forms]
        in_cone[program.in_cone] = True
        kept = in_cone | (np.bincount(kept_free, minlength=program.size) > 0)
        # A matrix on the short side has a row of M for each entry, so it counts three times.
        x, y = (np.where(is_matrix[side], 3, 1)[kept[side]].sum() for side in program.sides)
        self.is_sparse, self.long_is_x = is_sparse, bool(x >= y and not program.is_quadratic)
        self.is_long = program.is_x == self.long_is_x  # by coordinate
        self.short, self.free = np.flatnonzero(kept & ~self.is_long), np.flatnonzero(kept & self.is_long & ~in_cone)

        m, free = len(self.short), len(self.free)
        self.cubes = sum(len(own) * cone.order**3 for cone, _, own in semidefinite_parts(program.cone))
        self.qr_entries = m * (len(program.cone.first) + free)  # of the matrix that a QR factorisation takes
        self.qr_products = m * (self.qr_entries + 2 * self.cubes)
        # Those of an iteration in a long arithmetic.
        self.long_products = m * (m * (m / 6 + free) + 4 * len(program.row) + 60 * program.size) + 30 * self.cubes

    def matrix(self, system: System) -> Any:
        """[B, I] in float64, on the kept rows and all coordinates."""
        program = system.program
        a = csr_array((system.values, (program.row + program.y.start, program.col)), shape=(program.size,) * 2)
        return csr_array((a if self.long_is_x else -a.T) + eye_array(program.size))[self.short]

    def across(self, system: System, v: Array) -> Array:
        """That matrix times v, in any arithmetic."""
        program = system.program
        if self.long_is_x:
            return np.asarray((v[program.y] + system.a @ v[program.x])[self.short - program.y.start])
        return np.asarray((v[program.x] - system.a_transposed @ v[program.y])[self.short])

    def back(self, system: System, u: Array) -> Array:
        """Its transpose times u."""
        program, whole = system.program, self._padded(system, u)
        if self.long_is_x:
            whole[program.x] = system.a_transposed @ whole[program.y]
        else:
            whole[program.y] = -(system.a @ whole[program.x])
        return whole

    def curvature(self, system: System, u: Array) -> Array:
        """Pu. Where there is a P, the short side is x."""
        if not system.program.is_quadratic:
            return system.arithmetic.zeros(len(u))
        return np.asarray((system.p @ self._padded(system, u)[system.program.x])[self.short])

    def _padded(self, system: System, u: Array) -> Array:
        whole = system.arithmetic.zeros(system.program.size)
        whole[self.short] = u
        return whole


def sides_of(program: Program) -> Sides:
    if program not in _known:
        sides = Sides(program, np.concatenate([program.a.row, program.a.col, program.p.row]), is_sparse=True)
        if len(sides.short) < _LEAST_SPARSE or _fill(program, sides) >= _SPARSE_SHARE:
            basis = np.concatenate([_independent(program, is_x) for is_x in (True, False)])
            sides = Sides(program, basis, is_sparse=False)
        _known[program] = sides
    return _known[program]


def _fill(program: Program, sides: Sides) -> float:
    """The share of the complement that matrix blocks fill, counted once for each block."""
    block = np.full(program.size, -1)
    for part in semidefinite_parts(program.cone):
        block[program.in_cone][part.places] = program.cone.block[part.places]
    row, col = (program.a.row, program.a.col) if sides.long_is_x else (program.a.col, program.a.row)
    row, col = np.append(row, sides.short), block[np.append(col, sides.short)]
    touched = np.bincount(np.unique((col * program.size + row)[col >= 0]) // program.size)
    return float(np.square(touched / len(sides.short)).sum())


def _independent(program: Program, is_x: bool) -> Array:
    """Of one side's free coordinates. Floats choose a well conditioned basis, and exact arithmetic says how large."""
    span, parts = program.free_x if is_x else program.free_y, [program.a]
    row, col = (program.a.col, program.a.row) if is_x else (program.a.row, program.a.col)
    if is_x and program.is_quadratic:
        row, col, parts = np.append(row, program.p.row), np.append(col, program.p.col), [program.a, program.p]
    chosen = np.flatnonzero((row >= span.start) & (row < span.stop))
    if len(chosen) and (program.conic.cones.kind == ROTATED).any():  # those can leave entries that cancel
        chosen = chosen[Vector.join([part.exact_values for part in parts])[chosen].nonzero()]
    alone = np.unique(row[chosen][np.bincount(col[chosen])[col[chosen]] == 1])  # rows with a column of their own
    chosen = chosen[~np.isin(row[chosen], alone)]
    if not len(chosen):
        return alone
    (rows, row), (cols, col) = (np.unique(part[chosen], return_inverse=True) for part in (row, col))
    shape, by_floats = (len(rows), len(cols)), rows[:0]
    if len(rows) <= _LARGEST_GRAM:
        floats = np.concatenate([part.values_in(FLOAT64) for part in parts])[chosen]
        gram = np.zeros((len(rows), len(rows)))
        unit = csr_array((np.nan_to_num(floats / np.sqrt(np.bincount(row, floats**2))[row]), (row, col)), shape=shape)
        add_products(gram, unit, unit)
        _, order, rank, _ = dpstrf(gram.T, tol=_CLEAR_PIVOT, lower=1, overwrite_a=1)
        by_floats = order[:rank] - 1
    if len(by_floats) < min(shape) and not (program.is_rounded and len(by_floats)):
        from certsoc.numerics.linalg.rational import independent_rows

        values = Vector.join([part.exact_values for part in parts])[chosen]
        exact = independent_rows(Matrix.of(shape, row, col, values))
        by_floats = by_floats if len(by_floats) == len(exact) else exact
    return np.union1d(alone, rows[by_floats])
