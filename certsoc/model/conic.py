"""The bare conic program that proofs are about, and the programs that duality derives from it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Matrix, Rational, Vector
from certsoc.model.cones import FREE, MINUS, PLUS, ZERO, Cones


@dataclass(frozen=True, eq=False)
class Conic:
    """Minimise c'x + x'Qx/2 with x in `variables` and Ax + b in `rows`. Q is symmetric, and None if it is zero.

    Its n + m forms are the entries of x and then those of Ax + b. A row of `quadratic_rows` has x'Qx/2 added to it.
    Such rows are written in cones (readers/squares.py) before any duality is applied.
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
        if self.quadratic_rows:
            places = np.array([row for row, _ in self.quadratic_rows])
            stacked = Matrix.stack([Matrix.column(q @ p).T for _, q in self.quadratic_rows])
            slopes = Matrix(a.shape, places[stacked.row], stacked.col, stacked.entries)
            a, b = a + slopes, b - (slopes @ p) * mpq(1, 2)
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
