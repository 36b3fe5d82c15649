"""Which side a Schur complement eliminates, and which free coordinates it can do without."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from certsoc.arithmetic import FLOAT64
from certsoc.cones import ROTATED
from certsoc.core.program import Program, System
from certsoc.exact import Array, Matrix, Vector

_CLEAR_PIVOT = 2.0**-30  # in the Gram matrix of rows of length 1
_LARGEST_GRAM = 12_000

_known: WeakKeyDictionary[Program, Sides] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Sides:
    """A free coordinate whose column of Q depends on those of others is left out, and never moves."""

    long_is_x: bool
    is_long: Array  # by coordinate
    short: Array  # the coordinates that are kept
    free: Array  # those of the long side that are free, and kept
    products: float  # that a dense factorisation takes

    @staticmethod
    def of(program: Program) -> Sides:
        if program not in _known:
            _known[program] = _chosen(program)
        return _known[program]

    def entries(self, system: System) -> tuple[Array, Array, Array]:
        """The rows, columns and values of [B, I], on the kept rows and all coordinates."""
        program, values = system.program, system.values
        ends = program.row + program.y.start, program.col
        (row, col), place = ends if self.long_is_x else ends[::-1], np.full(program.size, -1)
        place[self.short] = np.arange(len(self.short))
        kept, ones = place[row] >= 0, system.arithmetic.from_floats(np.ones(len(self.short)))
        values = np.concatenate([values[kept] if self.long_is_x else -values[kept], ones])
        return np.append(place[row[kept]], place[self.short]), np.append(col[kept], self.short), values

    def dense(self, system: System) -> Array:
        row, col, values = self.entries(system)
        rows = system.arithmetic.zeros(len(self.short) * len(self.is_long)).reshape(len(self.short), len(self.is_long))
        rows[row, col] = values
        return rows


def _chosen(program: Program) -> Sides:
    in_cone = np.zeros(program.size, dtype=bool)
    in_cone[program.cone] = True
    kept = [np.flatnonzero(in_cone & (program.is_x == is_x)) for is_x in (True, False)]
    free = [_independent(program, is_x) for is_x in (True, False)]
    # A matrix on the short side has a row of M for each entry, so its side is the long one unless that is far dearer.
    is_matrix = program.conic.cones.matrices[program.forms]
    sizes = [len(own) + len(others) + 2 * is_matrix[own].sum() for own, others in zip(kept, free, strict=True)]
    long = int(sizes[1] > sizes[0] or program.is_quadratic)
    short = np.union1d(kept[1 - long], free[1 - long])
    products = float(len(short)) ** 2 * (in_cone.sum() + len(free[long]))
    return Sides(long == 0, program.is_x == (long == 0), short, free[long], products)


def _independent(program: Program, is_x: bool) -> Array:
    """Of one side's free coordinates. Floats choose a well conditioned basis, and exact arithmetic says how large."""
    from scipy.linalg.lapack import dpstrf

    span, ends = program.free_x if is_x else program.free_y, (program.col, program.row + program.y.start)
    row, col = ends if is_x else ends[::-1]
    has_p = is_x and program.is_quadratic
    row, col = (np.append(row, program.p.row), np.append(col, program.p.col)) if has_p else (row, col)
    parts = [program.a] + [program.p] * has_p
    chosen = np.flatnonzero((row >= span.start) & (row < span.stop))
    if not len(chosen):
        return chosen
    # Rotated cones can leave entries that cancel.
    if (program.conic.cones.kind == ROTATED).any():
        chosen = chosen[Vector.join([part.exact_values for part in parts])[chosen].nonzero()]
    alone = np.unique(row[chosen][np.bincount(col[chosen])[col[chosen]] == 1])  # rows with a column of their own
    chosen = chosen[~np.isin(row[chosen], alone)]
    if not len(chosen):
        return alone
    (rows, row), (cols, col) = (np.unique(part[chosen], return_inverse=True) for part in (row, col))
    shape, by_floats = (len(rows), len(cols)), rows[:0]
    if len(rows) <= _LARGEST_GRAM:
        from certsoc.newton.projectors.complement import add_products

        floats = np.concatenate([part.values_in(FLOAT64) for part in parts])[chosen]
        gram = np.zeros((len(rows), len(rows)))
        unit = csr_array((np.nan_to_num(floats / np.sqrt(np.bincount(row, floats**2))[row]), (row, col)), shape=shape)
        add_products(gram, unit, unit)
        _, order, rank, _ = dpstrf(gram.T, tol=_CLEAR_PIVOT, lower=1, overwrite_a=1)
        by_floats = order[:rank] - 1
    if len(by_floats) < min(shape):
        from certsoc.linalg.rational import independent_rows

        values = Vector.join([part.exact_values for part in parts])[chosen]
        exact = independent_rows(Matrix.of(shape, row, col, values))
        by_floats = by_floats if len(by_floats) == len(exact) else exact
    return np.union1d(alone, rows[by_floats])
