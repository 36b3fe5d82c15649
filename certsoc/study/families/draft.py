"""The parameters of an instance, and its program while it is being built and disguised."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from random import Random

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.problem import Problem
from certsoc.study.families.cones import Cone, Form, SecondOrder, Semidefinite, Sparse, shifted


@dataclass(frozen=True)
class Recipe:
    """Everything that decides an instance. `catalogue.recipe` validates one and fills in its defaults."""

    family: str
    kind: str
    digits: int
    blocks: int
    dim: int
    rows: int
    depth: int  # 0 where the family has none
    density: float
    seed: int
    order: int | None  # set where the cones are semidefinite, and `dim` is then that of its triangle

    @property
    def cone(self) -> Cone:
        return Semidefinite(self.dim) if self.order else SecondOrder(self.dim)

    @property
    def name(self) -> str:
        """Unique to the recipe, and safe as part of a file name."""
        depth = f"-depth{self.depth}" if self.depth else ""
        density = f"-density{self.density!r}" if self.density < 1 else ""
        cone = f"order{self.order}" if self.order else self.dim
        shape = f"{self.blocks}x{cone}-rows{self.rows}"
        return f"{self.family}-{self.kind}-digits{self.digits}-{shape}{depth}{density}-seed{self.seed}"

    @property
    def eps(self) -> Rational:
        return mpq(1, 10**self.digits)

    def nudge(self) -> Vector:
        """eps times the paper's e."""
        return Vector.of(self.cone.identity() * self.blocks) * self.eps

    def inside(self, rng: Random) -> Vector:
        return Vector.of(self.cone.inside(rng, self.blocks))

    def complementary(self, rng: Random) -> tuple[Vector, Vector]:
        """x in the cones and s in their duals, with x's = 0, x + s interior and s nonzero."""
        return joined([self.cone.complementary(rng, block) for block in range(self.blocks)])

    def random_rows(self, rng: Random, first: Vector) -> Matrix:
        """All of the recipe's rows, with the first one given."""
        return Matrix.stack([row(first), random_rows(rng, self.rows - 1, len(first), self.density)])

    def draft(self, a: Matrix, c: Vector, point: Vector, status: str) -> Draft:
        """On one half-line and the recipe's cones, with the right side that the point meets."""
        return Draft(a, a @ point, c, point, [1] + [self.dim] * self.blocks, status, cone=type(self.cone))


@dataclass(frozen=True, eq=False)
class Draft:
    """Minimise c'x with Ax = rhs, and x in cones of the dimensions `dims`. A cone of dimension 1 is a half-line."""

    a: Matrix
    rhs: Vector
    c: Vector
    point: Vector  # feasible, unless the status is "infeasible"
    dims: Sequence[int]
    status: str = "optimal"
    value: Rational = 0  # the infimum, if the status is "optimal"
    free: int = 0  # so many of the last blocks, each of dimension 1, are free variables instead
    cone: type[Cone] = SecondOrder

    @property
    def file_order(self) -> Array:
        """Of the columns. CBF lists the matrices last, and the problem must be the one that its file gives back."""
        is_matrix = [dim > 1 and self.cone is Semidefinite for dim in self.dims]
        return np.argsort(np.repeat(is_matrix, self.dims), kind="stable")

    def problem(self) -> Problem:
        cones = [("L+" if dim == 1 else self.cone.name, dim) for dim in self.dims[: len(self.dims) - self.free]]
        cones = sorted(cones + [("F", 1)] * self.free, key=lambda cone: cone[0] == Semidefinite.name)
        a = self.a.select(np.arange(len(self.rhs)), self.file_order)
        return Problem(a, -self.rhs, self.c[self.file_order], variable_cones=cones)

    def by_block(self, values: Vector) -> Vector:
        """One for each column, from one for each block."""
        return values[np.repeat(np.arange(len(self.dims)), self.dims)]

    def beside(self, other: Draft) -> Draft:
        """The direct sum, with this one's status and kind of cone. Neither may have free variables."""
        shape = len(self.rhs) + len(other.rhs), len(self.c) + len(other.c)
        a = self.a.placed(shape) + other.a.placed(shape, *self.a.shape)
        rhs, c = Vector.join([self.rhs, other.rhs]), Vector.join([self.c, other.c])
        point, dims = Vector.join([self.point, other.point]), [*self.dims, *other.dims]
        return replace(self, a=a, rhs=rhs, c=c, point=point, dims=dims, value=self.value + other.value)

    def with_rows(self, rows: Matrix) -> Draft:
        """More equations, which the point meets."""
        return replace(self, a=Matrix.stack([self.a, rows]), rhs=Vector.join([self.rhs, rows @ self.point]))

    def with_columns(self, columns: Matrix, *, free: bool) -> Draft:
        """More half-lines or free variables, which cost nothing and are 0 at the point."""
        count = columns.shape[1]
        c, point = (Vector.join([vector, Vector.zeros(count)]) for vector in (self.c, self.point))
        a, dims = Matrix.beside([self.a, columns]), [*self.dims, *[1] * count]
        return replace(self, a=a, c=c, point=point, dims=dims, free=count if free else 0)

    # The rest keep the answer and hide how it was planted. Finite decimals stay finite decimals.

    def disguised(self, rng: Random, stretch: int, density: float) -> Draft:
        return self.turned(rng, stretch).mixed(rng, density).with_rows_in_objective()

    def turned(self, rng: Random, stretch: int) -> Draft:
        """By automorphisms that change the ratio of a block's eigenvalues by up to about 10^stretch."""
        rotated = self._mapped(lambda cone: cone.rotation(rng))
        return rotated._mapped(lambda cone: cone.stretch(rng, stretch))._mapped(lambda cone: cone.rotation(rng))

    def mixed(self, rng: Random, density: float) -> Draft:
        """Pairs off the rows and mixes each pair, with determinant 1. A pass at most doubles the entries of a row."""
        draft, rows = self, len(self.rhs)
        for _ in range(3 if density == 1 else 1):
            order = rng.sample(range(rows), rows)
            forms = [{i: 1} for i in range(rows)]
            for i, j in zip(order[::2], order[1::2], strict=False):
                sign = rng.choice((-1, 1))
                forms[i], forms[j] = {i: 1, j: sign}, {i: sign, j: 2}
            draft = draft.combined(matrix(forms, rows))
        return draft

    def combined(self, invertible: Matrix) -> Draft:
        """With these combinations of the rows in their place."""
        return replace(self, a=invertible.times(self.a), rhs=invertible @ self.rhs)

    def with_rows_in_objective(self) -> Draft:
        """(c + A'y)'x = c'x + rhs'y on every feasible point.

        The signs of y keep that shift small, so that a relative tolerance on the value cannot swallow a duality gap.
        """
        rhs, shift = self.rhs.rationals(), mpq(0)
        y = [0] * len(rhs)
        for i in sorted(range(len(rhs)), key=lambda i: -abs(rhs[i])):
            y[i] = -1 if shift * rhs[i] > 0 else 1
            shift += y[i] * rhs[i]
        return replace(self, c=self.c + self.a.T @ Vector.of(y), value=self.value + shift)

    def substituted(self, g: Matrix, inverse: Matrix) -> Draft:
        """The program in z, where x = G z for an automorphism G."""
        return replace(self, a=self.a.times(g), c=g.T @ self.c, point=inverse @ self.point)

    def _mapped(self, draw: Callable[[Cone], tuple[Sparse, Sparse]]) -> Draft:
        """`draw` gives each block's automorphism and its inverse."""
        g: list[Form] = []
        inverse: list[Form] = []
        for dim in self.dims:
            for whole, block in zip((g, inverse), draw(self.cone(dim)), strict=True):
                whole.extend(shifted(block, len(whole)))
        return self.substituted(matrix(g, len(g)), matrix(inverse, len(g)))


def matrix(forms: Sequence[Form], columns: int) -> Matrix:
    rows = np.repeat(np.arange(len(forms)), [len(form) for form in forms])
    cols = np.array([column for form in forms for column in form], dtype=np.int64)
    return Matrix.of((len(forms), columns), rows, cols, Vector.of(v for form in forms for v in form.values()))


def row(entries: Vector) -> Matrix:
    return Matrix.column(entries).T


def after(first: Rational, rest: Vector) -> Vector:
    return Vector.join([Vector.of([first]), rest])


def joined(pairs: Sequence[tuple[list[Rational], list[Rational]]]) -> tuple[Vector, Vector]:
    """A primal and a dual vector, from those of each block."""
    return Vector.of(entry for x, _ in pairs for entry in x), Vector.of(entry for _, s in pairs for entry in s)


def random_rows(rng: Random, rows: int, columns: int, density: float) -> Matrix:
    """Single digits, in that share of the columns of each row."""
    used = min(columns, max(2, round(density * columns)))
    supports = (range(columns) if used == columns else rng.sample(range(columns), used) for _ in range(rows))
    return matrix([{column: rng.randint(-9, 9) for column in support} for support in supports], columns)


def random_units(rng: Random, count: int, digits: int) -> Vector:
    """From 10^-digits to 10^digits."""
    return Vector.of(mpq(10) ** rng.randint(-digits, digits) for _ in range(count))


def annihilating(x: Vector, body: Matrix) -> Matrix:
    """`body` behind one more column, chosen so that (1, x) is in the kernel."""
    return Matrix.beside([Matrix.column(-(body @ x)), body])
