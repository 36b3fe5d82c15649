"""A program with a known answer while it is being built, and the random pieces that go into it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.problem import Problem
from certsoc.study.families import matrices
from certsoc.study.families.recipe import Recipe

Form: TypeAlias = Mapping[int, Rational]  # a linear form, by column


@dataclass(frozen=True, eq=False)
class Draft:
    """Minimise c'x with Ax = rhs, and x in cones of the dimensions `dims`. A cone of dimension 1 is a half-line."""

    a: Matrix
    rhs: Vector
    c: Vector
    dims: Sequence[int]
    status: str
    value: Rational | None = None  # the infimum, where it is finite
    point: Vector | None = None  # a feasible point, where there is one
    free: int = 0  # so many of the last blocks, each of dimension 1, are free variables instead
    cone: str = "Q"  # or "PSD": that of every block of a higher dimension

    @property
    def file_order(self) -> Array:
        """Of the columns. CBF lists the matrices last, and the problem must be the one that its file gives back."""
        return np.argsort(np.repeat([dim > 1 and self.cone == "PSD" for dim in self.dims], self.dims), kind="stable")

    def problem(self) -> Problem:
        cones = [("L+" if dim == 1 else self.cone, dim) for dim in self.dims[: len(self.dims) - self.free]]
        cones = sorted(cones + [("F", 1)] * self.free, key=lambda cone: cone[0] == "PSD")
        a = self.a.select(np.arange(len(self.rhs)), self.file_order)
        return Problem(a, -self.rhs, self.c[self.file_order], variable_cones=cones)


def matrix(forms: Sequence[Form], columns: int) -> Matrix:
    row = np.repeat(np.arange(len(forms)), [len(form) for form in forms])
    col = np.array([column for form in forms for column in form], dtype=np.int64)
    return Matrix.of((len(forms), columns), row, col, Vector.of(v for form in forms for v in form.values()))


def tiny(digits: int) -> Rational:
    return mpq(1, 10**digits)


def identity(recipe: Recipe) -> Vector:
    """The paper's e."""
    return Vector.of(block_identity(recipe) * recipe.blocks)


def block_identity(recipe: Recipe) -> list[int]:
    return matrices.identity(recipe.order) if recipe.order else [1] + [0] * (recipe.dim - 1)


def after(first: Rational, rest: Vector) -> Vector:
    return Vector.join([Vector.of([first]), rest])


def on_boundary(rng: Random, dim: int) -> list[int]:
    """(|p|^2 + q^2; 2qp, |p|^2 - q^2) with its tail shuffled: whole numbers on the boundary of a cone, dim >= 2."""
    p = [rng.randint(-3, 3) for _ in range(dim - 2)]
    q = rng.randint(1, 3)
    square = sum(entry**2 for entry in p)
    tail = [*(2 * q * entry for entry in p), square - q**2]
    rng.shuffle(tail)
    return [square + q**2, *tail]


def inside(rng: Random, recipe: Recipe) -> Vector:
    """Whole numbers, well inside every block and its dual."""
    if recipe.order:
        return Vector.of(entry for _ in range(recipe.blocks) for entry in matrices.inside(rng, recipe.order))
    tails = [[rng.randint(-3, 3) for _ in range(recipe.dim - 1)] for _ in range(recipe.blocks)]
    return Vector.of(entry for tail in tails for entry in (sum(map(abs, tail)) + rng.randint(1, 3), *tail))


def complementary(rng: Random, recipe: Recipe) -> tuple[Vector, Vector]:
    """x in the cones and s in their duals, with x's = 0, x + s interior and s nonzero."""
    x: list[int] = []
    s: list[int] = []
    for block in range(recipe.blocks):
        if recipe.order:
            point, form = matrices.complementary(rng, recipe.order)
            x += point
            s += form
        elif recipe.dim == 1:
            size, is_primal = rng.randint(1, 5), block % 2
            x.append(size * is_primal)
            s.append(size * (1 - is_primal))
        else:
            head, *tail = on_boundary(rng, recipe.dim)
            weight = rng.randint(1, 5)
            x += [head, *tail]
            s += [weight * head, *(-weight * entry for entry in tail)]
    return Vector.of(x), Vector.of(s)


def random_rows(rng: Random, rows: int, columns: int, density: float) -> Matrix:
    """Single digits, in that share of the columns of each row."""
    used = min(columns, max(2, round(density * columns)))
    supports = (range(columns) if used == columns else rng.sample(range(columns), used) for _ in range(rows))
    return matrix([{column: rng.randint(-9, 9) for column in support} for support in supports], columns)


def under(first: Vector, rest: Matrix) -> Matrix:
    return Matrix.stack([Matrix.column(first).T, rest])


def annihilating(x: Vector, body: Matrix) -> Matrix:
    """`body` behind one more column, chosen so that (1, x) is in the kernel."""
    return Matrix.beside([Matrix.column(-(body @ x)), body])
