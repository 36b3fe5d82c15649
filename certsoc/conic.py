"""The bare conic program that proofs are about, its dual, and its restriction to a face."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from certsoc.cones import KINDS, PLUS, ZERO, Cones
from certsoc.cones.semidefinite import Semidefinite
from certsoc.exact import Array, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Face:
    """Part of a product of cones: on each cut block, only the nonnegative multiples of `ray`, which may be zero.

    On a semidefinite block it holds all matrices of the cone whose columns lie in the range of `ray`.
    """

    cut: Array  # by coordinate, true on whole blocks
    ray: Array  # by coordinate, exact; zero off the cut blocks

    @staticmethod
    def whole(size: int) -> Face:
        return Face(np.zeros(size, dtype=bool), np.zeros(size, dtype=object))

    def pivots(self, cones: Cones) -> tuple[Array, Matrix]:
        """The coordinates that span the face, and the matrix N that gives the others from them.

        A ray is spanned by its first nonzero coordinate k, and has N[j, k] = ray[j] / ray[k] for j > k.
        """
        nonzero = self.ray.astype(bool)
        support = np.flatnonzero(nonzero & ~cones.matrices)
        leads = np.diff(cones.block[support], prepend=-1) != 0
        pivots, others = support[leads], support[~leads]
        own_pivot = pivots[np.cumsum(leads)[~leads] - 1]
        parts = [(pivots, others, own_pivot, Vector(self.ray[others]) / Vector(self.ray[own_pivot]))]
        for block in np.unique(cones.block[nonzero & cones.matrices]).tolist():
            start, kind = cones.starts[block], KINDS[cones.kind[cones.starts[block]]]
            spanning, ratios = cast(Semidefinite, kind).on_face(self.ray[start : start + cones.sizes[block]])
            parts.append((start + spanning, start + ratios.row, start + ratios.col, ratios.entries))
        *places, entries = zip(*parts, strict=True)
        pivots, row, col = map(np.concatenate, places)
        return pivots, Matrix.of((len(cones), len(cones)), row, col, Vector.join(entries))


@dataclass(frozen=True, eq=False)
class Conic:
    """Minimise c'x with x in `variables` and Ax + b in `rows`.

    Its n + m forms are the entries of x and then those of Ax + b.
    """

    a: Matrix
    b: Vector
    c: Vector
    variables: Cones
    rows: Cones

    @cached_property
    def cones(self) -> Cones:
        """The cones of the forms."""
        return Cones.join([self.variables, self.rows])

    @cached_property
    def has_objective(self) -> bool:
        return bool(self.c.nonzero().any())

    def forms(self, x: Vector) -> Vector:
        return Vector.join([x, self.a @ x + self.b])

    def multipliers(self, y: Vector) -> Vector:
        """(-A'y, y): one weight for each form, such that the weighted forms add up to b'y at every x."""
        return Vector.join([-(self.a.T @ y), y])

    @cached_property
    def dual(self) -> Conic:
        """Minimise b'y with y in rows* and c - A'y in variables*. Each such y proves c'x >= -b'y."""
        return Conic(-self.a.T, self.c, self.b, self.rows.dual(), self.variables.dual())

    def homogeneous(self) -> Conic:
        """The recession cone: the directions in which a feasible point can move for ever."""
        return replace(self, b=Vector.zeros(len(self.b)))

    def alternative(self) -> Conic:
        """The y with y in rows*, -A'y in variables* and, as a last row, -b'y >= 0. The objective is b'y."""
        a = Matrix.stack([self.dual.a, Matrix.column(-self.b).T])
        rows = Cones.join([self.dual.rows, Cones.linear(np.array([PLUS]))])
        return Conic(a, Vector.zeros(len(rows)), self.b, self.dual.variables, rows)

    def combined(self, weights: Matrix) -> Conic:
        """With `weights` times the rows taken from the rows."""
        return replace(self, a=self.a - weights.times(self.a), b=self.b - weights @ self.b)

    def restrict(self, face: Face) -> Restriction:
        """The same program with its forms held to a face.

        A cut block becomes linear cones, or a smaller matrix that its coordinates are reordered to put first.
        """
        n, m = len(self.c), len(self.b)
        pivots, ratios = face.pivots(self.cones)
        kind = np.where(face.cut, ZERO, self.cones.kind).astype(np.int8)
        kind[pivots] = np.where(self.cones.matrices[pivots], self.cones.kind[pivots], PLUS)
        is_smaller = face.cut & self.cones.matrices & (kind != ZERO)
        order = np.argsort(2 * self.cones.block + ~is_smaller, kind="stable")
        cones = Cones(kind[order], self.cones.first | (face.cut & ~is_smaller[order]))
        on_variables = ratios.select(np.arange(n), np.arange(n))
        on_rows = ratios.select(np.arange(n, n + m), np.arange(n, n + m))
        # A pivot variable moves along its ray: x = (I + N) x'. Rows leave theirs by (I - N)(Ax + b), which must be 0.
        a, b, c = self.a, self.b, self.c
        if len(ratios.row):
            a, c = a + a.times(on_variables), c + on_variables.T @ c
            a, b = a - on_rows.times(a), b - on_rows @ b
        variables, rows = order[:n], order[n:] - n
        if is_smaller.any():
            a, b, c = a.select(rows, variables), b[rows], c[variables]
        return Restriction(Conic(a, b, c, cones[:n], cones[n:]), face, on_variables, on_rows, variables, rows)


@dataclass(frozen=True, eq=False)
class Restriction:
    """A program on a face, and the maps back from its points and multipliers, which keep their objectives."""

    conic: Conic
    face: Face
    on_variables: Matrix
    on_rows: Matrix
    variables: Array  # for each variable here, its place in the whole program
    rows: Array

    def x(self, x: Vector) -> Vector:
        x = x.scatter(self.variables, len(x))
        return x + self.on_variables @ x if len(self.on_variables.row) else x

    def y(self, y: Vector) -> Vector:
        y = y.scatter(self.rows, len(y))
        return y - self.on_rows.T @ y if len(self.on_rows.row) else y
