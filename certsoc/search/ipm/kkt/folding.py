"""A KKT solver that factors in float64 at any condition of the scaling, for dense programs in second-order cones.

However extreme W becomes, the rows of T C are nearly orthonormal for a suitable T. So T C is formed in long
arithmetic once in a while (a fold) and rounded to float64. In between, only the change in W since the last fold is
applied to it, in float64.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq
from scipy.sparse import csr_array

from certsoc.deadline import check_time
from certsoc.exact import Array, objects
from certsoc.numerics.linalg.dense import DenseMatrix, WordMatrix, balls, working_precision
from certsoc.results.statistics import phase
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import Program, System
from certsoc.search.algebra.second_order import Automorphism
from certsoc.search.ipm.kkt.dense import DenseSolver
from certsoc.search.ipm.kkt.solver import Scaling

_USABLE = 1e11  # the loss that a float64 solve may suffer between folds
_WELL_CONDITIONED = 1e6  # and right after one
_numerators: WeakKeyDictionary[Program, DenseMatrix] = WeakKeyDictionary()  # the same at every precision


class DenseSystem(System):
    """With A as a dense matrix, whose products run in C."""

    def dense(self, entries: Array) -> Any:
        if self.arithmetic.name == "mpfr":
            return DenseMatrix.of(entries)
        return WordMatrix(self.arithmetic, self.arithmetic.from_floats(entries))

    @cached_property
    def a(self) -> Any:
        program = self.program
        if self.arithmetic.name != "mpfr":
            return self._matrix(self.values)
        values = program.a.exact_values
        if mpq in set(map(type, values.num)):
            return self._matrix(balls(self.values))
        if program not in _numerators:
            _numerators[program] = self._matrix(objects(map(int, values.num)))
        return _numerators[program].divided(int(values.den))

    def _matrix(self, values: Array) -> Any:
        entries = np.zeros(self.program.shape, dtype=values.dtype)
        entries[self.program.row, self.program.col] = values
        return self.dense(entries)


class FoldingSolver(DenseSolver):
    """T is its preconditioner."""

    system: DenseSystem
    system_type = DenseSystem
    preconditioner: Any = None
    folded_at: Scaling | None = None
    plane: tuple[Array, Array] | None = None  # the latest v, and T v

    def convert(self) -> None:
        if self.preconditioner is None:
            self.preconditioner = self.system.dense(np.eye(min(self.program.shape)))
        elif isinstance(self.preconditioner, WordMatrix):
            self.preconditioner = self.system.dense(self.preconditioner.matrix)

    def update(self) -> None:
        columns, factor, self.plane = self.scaling.inverted_beside(self.long_is_x), None, None
        if self.folded_at is not None:
            change = _change(self.system, self.folded_at.inverse, columns)
            if np.isfinite(change.data).all():
                self._factor(self.folded @ change)
                if np.linalg.norm(self.triangle_inverse, 1) * abs(change.data).max() < _USABLE:
                    return
                factor = self.triangle_inverse.T
        with phase("folding"):
            self._fold(columns, factor)

    def _fold(self, columns: Scaling, factor: Array | None) -> None:
        """Each pass gains about 15 digits on the condition of T C, as in Rump's inversion."""
        self.folded_at = None
        for _ in range(self.system.arithmetic.bits // 20):
            check_time()
            if factor is not None:
                if not np.isfinite(factor).all():
                    raise PrecisionLost
                self.preconditioner = self.system.dense(factor).times(self.preconditioner)
            self.folded = self._scaled_rows(columns)
            try:
                self._factor(self.folded)
                if np.linalg.norm(self.triangle, 1) * np.linalg.norm(self.triangle_inverse, 1) < _WELL_CONDITIONED:
                    self.folded_at = columns
                    return
            except PrecisionLost:  # singular in float64
                self._factor(self.folded + 1e-16 * np.random.default_rng(0).standard_normal(self.folded.shape))
            factor = self.triangle_inverse.T
        raise PrecisionLost

    def _scaled_rows(self, columns: Scaling) -> Array:
        """T C in float64, after scaling the rows of T so that none of it overflows."""
        program, a, t = self.program, self.system.a, self.preconditioner
        if self.long_is_x:
            rows = np.hstack([t.times(a).entries(), t.entries()])
        else:
            rows = np.hstack([t.entries(), t.times(a.T).entries()])
        sides = np.where(self.is_long & (not self.long_is_x), -1.0, 1.0)  # the block of Q is A, or -A'
        if isinstance(t, WordMatrix):
            rows = columns(rows)
            exponents = -np.rint(np.log2(rows).max(axis=1, keepdims=True)).astype(np.int64)
            self.preconditioner = self.system.dense(np.ldexp(t.matrix, exponents))
            return np.asarray(np.ldexp(rows, exponents).astype(np.float64) * sides)
        with working_precision():
            w = cast(Automorphism, columns.on_cone)
            cones = replace(w, a=balls(w.a), eta=balls(w.eta))
            rows = Scaling(program, cones, *balls(objects([columns.free_x, columns.free_y])))(rows)
            floats = rows.astype(np.float64)
            sizes = abs(floats).max(axis=1, initial=0)
            if not ((sizes > 1e-100) & (sizes < 1e100)).all():
                units = objects((1 / max(abs(entry).mid() for entry in row)).mid() for row in rows)[:, None]
                self.preconditioner = DenseMatrix.of(t.entries() * units)
                floats = (rows * units).astype(np.float64)
        return np.asarray(floats * sides)

    def _precondition(self, v: Array) -> Array:
        """The solves of one iteration mostly have the same residual."""
        if self.plane is None or not np.array_equal(self.plane[0], v):
            self.plane = v, self.preconditioner @ v
        return self.plane[1]

    def _undo_preconditioner(self, u: Array) -> Array:
        return self.preconditioner.T @ u


def _change(system: System, left: Scaling, right: Scaling) -> csr_array:
    """The product of two scalings that nearly cancel, formed in long arithmetic and then rounded."""
    program, arithmetic = system.program, system.arithmetic
    first, second = cast(Automorphism, left.on_cone), cast(Automorphism, right.on_cone)
    row, col = first.blocks.pairs
    # (D + c a')(E + d b') = DE + c (E a)' + (D d + (a'd) c) b'
    entries = first.column[row] * (first.a * second.diagonal)[col] + first(second.column)[row] * second.a[col]
    entries[row == col] += first.diagonal * second.diagonal
    ratios = arithmetic.floats(objects([left.free_x * right.free_x, left.free_y * right.free_y]))
    free = np.r_[program.free_x, program.free_y]
    values = np.concatenate([arithmetic.floats(entries), ratios[(~program.is_x[free]).astype(int)]])
    places = (np.concatenate([index + program.in_cone.start, free]) for index in (row, col))
    return csr_array((values, tuple(places)), shape=(program.size, program.size))
