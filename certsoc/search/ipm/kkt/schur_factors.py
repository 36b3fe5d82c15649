"""Four ways to factor the system of schur.py, from the cheapest to the most accurate.

Each solves M u + F v = a and F'u = b. Adding F w^2 F' to M changes no solution and makes M regular, where the weight w
of a free coordinate is that of a half-line of its size.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array, diags_array, eye_array, hstack, triu

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.numerics.linalg.ldl import float_ldl
from certsoc.numerics.linalg.stacks import cholesky, product, substituted
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.product import ProductScaling, semidefinite_parts
from certsoc.search.algebra.program import System
from certsoc.search.algebra.semidefinite import factor
from certsoc.search.ipm.kkt.complement import Complement, add_products
from certsoc.search.ipm.kkt.sides import Sides

_SHIFTS = (0.0, 2.0**-48, 2.0**-43, 2.0**-36)  # of the diagonal of M, tried in turn until it has a factor
_SPARSE_SHIFT, _FREE_ROOM = 2.0**-44, 2.0**8  # the regularisation of a sparse factor, on the two sides
_ROUNDED_SHIFT = 2.0**-26  # of each row's length: it keeps the iterates from following rounding errors in the data
_LONG_COLUMN = 60  # entries, from which a column stays outside a sparse M


class SchurFactor(ABC):
    def __init__(self, system: System, sides: Sides) -> None:
        self.system, self.arithmetic, self.sides = system, system.arithmetic, sides

    @abstractmethod
    def update(self, columns: ProductScaling, weights: Array) -> None:
        """For a new C and w."""

    @abstractmethod
    def solve(self, a: Array, b: Array) -> tuple[Array, Array, Number]:
        """u, v and u'Mu."""

    @cached_property
    def _rows(self) -> Any:
        return self.sides.matrix(self.system)

    @cached_property
    def _curvature(self) -> Any:
        program, short = self.system.program, self.sides.short
        return csr_array((self.system.p_values, (program.p.row, program.p.col)), (program.size,) * 2)[short][:, short]

    def _complement_of(self, columns: ProductScaling) -> Complement:
        if not hasattr(self, "_complement"):
            self._complement = Complement(self._rows[:, self.system.program.in_cone], columns)
        return self._complement


class _Dense(SchurFactor):
    """M = LL', and then a second factor for F' inverse(M) F."""

    @abstractmethod
    def _lower_for(self, columns: ProductScaling) -> Array: ...

    @cached_property
    def _free(self) -> Array:
        """F."""
        return np.asarray(self._rows[:, self.sides.free].toarray())

    def update(self, columns: ProductScaling, weights: Array) -> None:
        self._weights = weights
        self._lower = self._lower_for(columns)
        if len(weights):
            self._reduced = substituted(self.arithmetic, self._lower, self._free)
            self._free_lower = self._root(self._reduced.T)

    def _root(self, rows: Array) -> Array:
        """LL' = rows rows'. Householder's method keeps small columns accurate if the large ones come first."""
        check_time()
        if not len(rows):
            return rows[:, :0]
        ordered = rows.take(np.argsort(-abs(rows).max(axis=0)), axis=1).T
        return np.asarray(qr(ordered, mode="raw", overwrite_a=True, check_finite=False)[1].T)

    def solve(self, a: Array, b: Array) -> tuple[Array, Array, Number]:
        arithmetic, v, weights = self.arithmetic, b, self._weights
        half = substituted(arithmetic, self._lower, a + self._free @ (b * weights * weights) if len(b) else a)
        if len(b):
            v = substituted(arithmetic, self._free_lower, half @ self._reduced - b)
            v = substituted(arithmetic, self._free_lower, v, backward=True)
            half = half - self._reduced @ v
        return substituted(arithmetic, self._lower, half, backward=True), v, np.dot(half, half) + arithmetic.scalar(0)


class CholeskyFactor(_Dense):
    """In float64, of M formed from the sparse rows."""

    _shifts: tuple[float, ...] = _SHIFTS

    def _root(self, rows: Array) -> Array:
        lower = cholesky(self.arithmetic, (rows @ rows.T)[None])
        return super()._root(rows) if lower is None else lower[0]

    def _lower_for(self, columns: ProductScaling) -> Array:
        while self._shifts:
            matrix = self._complement_of(columns).formed(columns)
            if len(self._weights):
                free = self._rows[:, self.sides.free]
                add_products(matrix, free, free @ diags_array(self._weights**2))
            if self.system.program.is_quadratic:
                matrix += self._curvature.toarray()
            np.fill_diagonal(matrix, matrix.diagonal() * (1 + self._shifts[0]))
            check_time()
            lower, failure = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
            if not failure:
                return np.asarray(lower)
            self._shifts = self._shifts[1:]
        raise PrecisionLost


class QrFactor(_Dense):
    """In float64, from the rows of E C' written out, which loses half as many digits. It takes no P."""

    def _lower_for(self, columns: ProductScaling) -> Array:
        rows = self._rows.toarray()
        rows = np.hstack([columns(rows[:, self.system.program.in_cone]), self._free * self._weights])
        if self.system.program.is_rounded:
            rows = np.hstack([rows, np.diag(np.linalg.norm(rows, axis=1) * _ROUNDED_SHIFT)])
        return self._root(rows)


class LongFactor(_Dense):
    """In a long arithmetic, of M formed column by column."""

    def _unit(self, size: int, index: int) -> Array:
        return self.arithmetic.from_floats(np.eye(1, size, index)[0])

    @cached_property
    def _free(self) -> Array:
        units = (self._unit(self.system.program.size, index) for index in self.sides.free.tolist())
        return np.array([self.sides.across(self.system, unit) for unit in units]).T

    def _lower_for(self, columns: ProductScaling) -> Array:
        system, sides, size = self.system, self.sides, len(self.sides.short)
        cone, matrix = system.program.in_cone, self.arithmetic.zeros(size * size).reshape(size, size)
        for k in range(size):
            check_time()
            row, image = sides.back(system, unit := self._unit(size, k)), self.arithmetic.zeros(system.program.size)
            image[cone], image[sides.free] = columns.then_adjoint(row[cone]), row[sides.free] * self._weights**2
            matrix[k] = self.arithmetic.trim(sides.across(system, image) + sides.curvature(system, unit))
        return factor(self.arithmetic, matrix[None])[0]

    def _root(self, rows: Array) -> Array:
        return factor(self.arithmetic, product(self.arithmetic, rows, rows.T)[None])[0]


class SparseFactor(SchurFactor):
    """In float64, an LDL' of [[M, K], [K', -S]], where K S K' holds the free and the long columns and S is +-1."""

    _ldl: Any = None

    def update(self, columns: ProductScaling, weights: Array) -> None:
        size, (matrix, terms, factors) = len(self.sides.short), self._complement_of(columns).in_pieces(columns)
        if self._ldl is None:
            self._analyse(columns)
        inner, self._weights = terms[:, ~self._is_outer], weights
        outer = hstack([terms[:, self._is_outer], self._rows[:, self.sides.free]], format="csr")
        squares = np.append(factors[self._is_outer], (weights * _FREE_ROOM) ** 2)
        matrix = matrix + inner @ diags_array(factors[~self._is_outer]) @ inner.T + self._curvature
        shift = _SPARSE_SHIFT * (matrix.diagonal() + outer.power(2) @ np.maximum(squares, 0))
        upper = hstack([triu(matrix + diags_array(shift)), outer @ diags_array(np.sqrt(abs(squares)))], format="coo")
        values = np.zeros(len(self._keys))
        values[self._places(upper.row, upper.col)] = upper.data
        extra = size + np.arange(len(squares))
        values[self._places(extra, extra)] = np.where(squares < 0, 1.0, -1.0)
        self._ldl.factor(values[self._order])

    def _places(self, row: Array, col: Array) -> Array:
        return np.searchsorted(self._keys, row.astype(np.int64) * self._size + col)

    def _analyse(self, columns: ProductScaling) -> None:
        """The pattern holds all that any scaling can fill, since products of sparse matrices drop their zeros."""
        cone, size = columns.cone, len(self.sides.short)
        rows = abs(self._rows[:, self.system.program.in_cone])
        by_block = rows @ csr_array((np.ones(rows.shape[1]), (np.arange(rows.shape[1]), cone.block)))
        terms = hstack([rows[:, :0], *(other.pattern() for other in self._complement.others.values())], format="csc")
        self._is_outer = np.diff(terms.indptr) > _LONG_COLUMN
        of_matrices = (by_block[:, part.blocks] for part in semidefinite_parts(cone))
        inner = hstack([terms[:, ~self._is_outer], *of_matrices], format="csr")
        square = triu(inner @ inner.T + abs(self._curvature) + eye_array(size), 1)
        upper = hstack([square, terms[:, self._is_outer], self._rows[:, self.sides.free]], format="coo")
        self._size = upper.shape[1]
        row, col = (np.append(np.arange(self._size), part) for part in (upper.row, upper.col))
        self._keys, self._order = np.unique(row * self._size + col, return_inverse=True)
        self._ldl = float_ldl(self._size, row, col)

    def solve(self, a: Array, b: Array) -> tuple[Array, Array, Number]:
        weights = self._weights * _FREE_ROOM
        solution = self._ldl.solve(np.concatenate([a, np.zeros(self._is_outer.sum()), b * weights]))
        u, v = solution[: len(a)], solution[len(solution) - len(b) :] * weights
        return u, v, abs(u @ a - v @ b) + np.square(b * self._weights).sum()


FACTORS: dict[str, Any] = {"sparse": SparseFactor, "cholesky": CholeskyFactor, "qr": QrFactor, "long": LongFactor}
