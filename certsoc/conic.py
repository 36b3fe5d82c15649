"""The bare conic program that proofs are about, its dual, and its restriction to a face."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.cones import PLUS, ZERO, Cones
from certsoc.exact import Array, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Face:
    """Part of a product of cones: on each cut block, only the nonnegative multiples of `ray`, which may be zero."""

    cut: Array  # by coordinate, true on whole blocks
    ray: Array  # by coordinate, exact; zero off the cut blocks

    @staticmethod
    def whole(size: int) -> Face:
        return Face(np.zeros(size, dtype=bool), np.zeros(size, dtype=object))

    def pivots(self, cones: Cones) -> tuple[Array, Matrix]:
        """The first nonzero coordinate k of each ray, and the matrix N with N[j, k] = ray[j] / ray[k] for j > k."""
        support = np.flatnonzero(self.ray.astype(bool))
        leads = np.diff(cones.block[support], prepend=-1) != 0
        pivots, others = support[leads], support[~leads]
        own_pivot = pivots[np.cumsum(leads)[~leads] - 1]
        ratios = Vector(self.ray[others]) / Vector(self.ray[own_pivot])
        return pivots, Matrix.of((len(cones), len(cones)), others, own_pivot, ratios)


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
        """The same program with its forms held to a face, in linear cones on the cut blocks."""
        n, m = len(self.c), len(self.b)
        pivots, ratios = face.pivots(self.cones)
        kind = np.where(face.cut, ZERO, self.cones.kind).astype(np.int8)
        kind[pivots] = PLUS
        cones = Cones(kind, self.cones.first | face.cut)
        on_variables = ratios.select(np.arange(n), np.arange(n))
        on_rows = ratios.select(np.arange(n, n + m), np.arange(n, n + m))
        # A pivot variable moves along its ray: x = (I + N) x'. Rows leave theirs by (I - N)(Ax + b), which must be 0.
        a, b, c = self.a, self.b, self.c
        if len(ratios.row):
            a, c = a + a.times(on_variables), c + on_variables.T @ c
            a, b = a - on_rows.times(a), b - on_rows @ b
        return Restriction(Conic(a, b, c, cones[:n], cones[n:]), face, on_variables, on_rows)


@dataclass(frozen=True, eq=False)
class Restriction:
    """A program on a face, and the maps back from its points and multipliers, which keep their objectives."""

    conic: Conic
    face: Face
    on_variables: Matrix
    on_rows: Matrix

    def x(self, x: Vector) -> Vector:
        return x + self.on_variables @ x if len(self.on_variables.row) else x

    def y(self, y: Vector) -> Vector:
        return y - self.on_rows.T @ y if len(self.on_rows.row) else y
