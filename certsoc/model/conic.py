"""The bare conic program that proofs are about, its dual, and its restriction to a face."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.cones import FREE, KINDS, MINUS, PLUS, ZERO, Cones
from certsoc.model.cones.semidefinite import Semidefinite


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
    """Minimise c'x + x'Qx/2 with x in `variables` and Ax + b in `rows`. Q is symmetric, and None if it is zero.

    Its n + m forms are the entries of x and then those of Ax + b. A row of `quadratic_rows` has x'Qx/2 added to it.
    Such rows are written in cones (formats/squares.py) before any duality is applied.
    """

    a: Matrix
    b: Vector
    c: Vector
    variables: Cones
    rows: Cones
    q: Matrix | None = None
    quadratic_rows: tuple[tuple[int, Matrix], ...] = ()  # by increasing row, each in L+ or L-

    @cached_property
    def cones(self) -> Cones:
        """The cones of the forms."""
        return Cones.join([self.variables, self.rows])

    @cached_property
    def has_objective(self) -> bool:
        return self.q is not None or bool(self.c.nonzero().any())

    @property
    def quadratics(self) -> dict[int, Matrix]:
        """By row, with -1 for the objective: the matrices that are semidefinite if the program is convex."""
        signed = {row: q if self.rows.kind[row] == MINUS else -q for row, q in self.quadratic_rows}
        return signed if self.q is None else {-1: self.q} | signed

    def with_quadratics(self, convex: dict[int, Matrix]) -> Conic:
        """With these `quadratics`."""
        rows = tuple((row, q if self.rows.kind[row] == MINUS else -q) for row, q in convex.items() if row >= 0)
        return replace(self, q=convex.get(-1), quadratic_rows=rows)

    def objective(self, x: Vector) -> Rational:
        return self.c.dot(x) if self.q is None else self.c.dot(x) + x.dot(self.q @ x) / 2

    def gradient(self, x: Vector) -> Vector:
        return self.c if self.q is None else self.c + self.q @ x

    def forms(self, x: Vector) -> Vector:
        rows = self.a @ x + self.b
        if self.quadratic_rows:
            places = np.array([row for row, _ in self.quadratic_rows])
            rows += Vector.of(x.dot(q @ x) / 2 for _, q in self.quadratic_rows).scatter(places, len(rows))
        return Vector.join([x, rows])

    def tangent(self, p: Vector) -> tuple[Conic, Rational]:
        """Each quadratic replaced by its tangent at p, and the constant that this adds to the objective.

        If the program is convex, that is a relaxation of it.
        """
        if self.q is None and not self.quadratic_rows:
            return self, 0
        a, b, c = self.a, self.b, self.gradient(p)
        for row, q in self.quadratic_rows:
            slope = q @ p
            a += Matrix.column(slope).T.placed(a.shape, top=row)
            b -= Vector.of([p.dot(slope) / 2]).scatter(np.array([row]), len(b))
        return Conic(a, b, c, self.variables, self.rows), (self.c.dot(p) - c.dot(p)) / 2

    @cached_property
    def without_objective(self) -> Conic:
        return replace(self, c=Vector.zeros(len(self.c)), q=None)

    def multipliers(self, y: Vector) -> Vector:
        """(-A'y, y): one weight for each form, such that the weighted forms add up to b'y at every x."""
        return Vector.join([-(self.a.T @ y), y])

    @cached_property
    def dual(self) -> Conic:
        """Minimise b'y with y in rows* and c - A'y in variables*. Minus that, at any such y, is a lower bound.

        With Q it is Wolfe's dual, of the tangent at any point p: the variables are y and then p, the costs are c + Qp,
        and p'Qp/2 is added to the objective. Where Q has a column of zeros, p is zero.
        """
        assert not self.quadratic_rows
        if self.q is None:
            return Conic(-self.a.T, self.c, self.b, self.rows.dual(), self.variables.dual())
        m, n = self.a.shape
        a = -self.a.T.placed((n, m + n)) + self.q.placed((n, m + n), left=m)
        points = Cones.linear(np.where(np.diff(self.q.pointers) > 0, FREE, ZERO))
        costs, q = Vector.join([self.b, Vector.zeros(n)]), self.q.placed((m + n, m + n), m, m)
        return Conic(a, self.c, costs, Cones.join([self.rows.dual(), points]), self.variables.dual(), q)

    def homogeneous(self) -> Conic:
        """The directions d in which a feasible point can move for ever. With Q, n more rows say that Qd = 0."""
        assert not self.quadratic_rows
        a, rows = (self.a, self.rows) if self.q is None else (-self.dual.a.T, self.dual.variables.dual())
        return Conic(a, Vector.zeros(len(rows)), self.c, self.variables, rows)

    def alternative(self) -> Conic:
        """The y with y in rows*, -A'y in variables* and, as a last row, -b'y >= 0. The objective is b'y."""
        dual = (self if self.q is None else self.without_objective).dual
        a = Matrix.stack([dual.a, Matrix.column(-self.b).T])
        rows = Cones.join([dual.rows, Cones.linear(np.array([PLUS]))])
        return Conic(a, Vector.zeros(len(rows)), self.b, dual.variables, rows)

    def substituted(self, step: Matrix) -> Conic:
        """In the variables z, where x = z + step z."""
        q = None if self.q is None else self.q.congruent(step)
        return replace(self, a=self.a + self.a.times(step), c=self.c + step.T @ self.c, q=q)

    def combined(self, weights: Matrix) -> Conic:
        """With `weights` times the rows taken from the rows."""
        return replace(self, a=self.a - weights.times(self.a), b=self.b - weights @ self.b)

    def restrict(self, face: Face) -> Restriction:
        """The same program with its forms held to a face.

        A cut block becomes linear cones, or a smaller matrix that its coordinates are reordered to put first.
        """
        assert not self.quadratic_rows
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
        conic = self.substituted(on_variables).combined(on_rows) if len(ratios.row) else self
        a, b, c, q, variables, rows = conic.a, conic.b, conic.c, conic.q, order[:n], order[n:] - n
        if is_smaller.any():
            a, b, c, q = a.select(rows, variables), b[rows], c[variables], q and q.select(variables, variables)
        return Restriction(Conic(a, b, c, cones[:n], cones[n:], q), face, on_variables, on_rows, variables, rows)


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
