"""Builds auxiliary programs from affine expressions, on top of a given program or from nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.certificate import Witness
from certsoc.model.cones import FREE, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.stack import Transform


@dataclass(frozen=True, eq=False)
class Affine:
    """The vector a z + b, where z holds the variables that had been made by then. One entry stands for any number."""

    a: Matrix
    b: Vector

    def __len__(self) -> int:
        return len(self.b)

    def __getitem__(self, index: Array) -> Affine:
        """Distinct entries."""
        return Affine(self.a.select(index, np.arange(self.a.shape[1])), self.b[index])

    def __neg__(self) -> Affine:
        return Affine(-self.a, -self.b)

    def __add__(self, other: Affine | Vector | Rational) -> Affine:
        if not isinstance(other, Affine):
            constant = other if isinstance(other, Vector) else Vector.of([other])
            other = Affine(Matrix.zeros(len(constant), 0), constant)
        shape = len(other) if len(self) == 1 else len(self), max(self.a.shape[1], other.a.shape[1])
        left, right = self._spread(shape[0]), other._spread(shape[0])
        return Affine(left.a.placed(shape) + right.a.placed(shape), left.b + right.b)

    def __sub__(self, other: Affine | Vector | Rational) -> Affine:
        return self + -other

    def __mul__(self, weights: Vector) -> Affine:
        """Entry by entry."""
        return self._spread(len(weights)).mapped(Matrix.diagonal(weights))

    def mapped(self, matrix: Matrix) -> Affine:
        return Affine(matrix.times(self.a), matrix @ self.b)

    def dot(self, weights: Vector) -> Affine:
        return self.mapped(Matrix.column(weights).T)

    def scatter(self, index: Array, size: int) -> Affine:
        """At these places of a longer vector."""
        a = Matrix.of((size, self.a.shape[1]), index[self.a.row], self.a.col, self.a.entries)
        return Affine(a, self.b.scatter(index, size))

    def at(self, z: Vector) -> Vector:
        return self.a @ z[: self.a.shape[1]] + self.b

    def _spread(self, size: int) -> Affine:
        return self if len(self) == size else self.mapped(Matrix.column(Vector.of([1] * size)))


class Builder:
    """Starts with the variables `x`, the `rows` and the objective of `base`. What is added comes after them."""

    def __init__(self, base: Conic | None = None) -> None:
        none = Cones.linear(np.zeros(0))
        self.base = base or Conic(Matrix.zeros(0, 0), Vector.zeros(0), Vector.zeros(0), none, none)
        self.rows = Affine(self.base.a, self.base.b)  # may be replaced, to change those rows
        self._costs, self._q = Affine(Matrix.column(self.base.c).T, Vector.zeros(1)), self.base.q
        self._variables: list[Cones] = []
        self._added: list[tuple[Affine, Cones, Array]] = []
        self.x = self.variables(self.base.variables)

    def variables(self, cones: Cones | int) -> Affine:
        """New variables in these cones, or so many free ones."""
        cones = cones if isinstance(cones, Cones) else Cones.linear(np.full(cones, FREE))
        before = sum(map(len, self._variables))
        self._variables.append(cones)
        a = Matrix.identity(len(cones)).placed((len(cones), before + len(cones)), left=before)
        return Affine(a, Vector.zeros(len(cones)))

    def constrain(self, rows: Affine, cones: Cones | int, sources: Array | None = None) -> None:
        """New rows in these cones, or each in a linear cone of this kind. `sources` are as for a Transform."""
        cones = cones if isinstance(cones, Cones) else Cones.linear(np.full(len(rows), cones))
        self._added.append((rows, cones, np.full(len(rows), -1) if sources is None else sources))

    def minimise(self, cost: Affine, *, beside_objective: bool = False) -> None:
        self._costs, self._q = (self._costs + cost, self._q) if beside_objective else (cost, None)

    def built(self) -> Extension:
        base, variables = self.base, Cones.join(self._variables)
        (m, n), size = base.a.shape, len(variables)
        parts = [(self.rows, base.rows, n + np.arange(m)), *self._added]
        costs = self._costs.a
        conic = Conic(
            Matrix.stack([rows.a.placed((len(rows), size)) for rows, _, _ in parts]),
            Vector.join([rows.b for rows, _, _ in parts]),
            costs.entries.scatter(costs.col, size),
            variables,
            Cones.join([cones for _, cones, _ in parts]),
            self._widened(self._q, size) if self._q else None,
            tuple((row, self._widened(q, size)) for row, q in base.quadratic_rows),
        )
        return Extension(base, conic, np.concatenate([np.arange(n), np.full(size - n, -1), *(p[2] for p in parts)]))

    @staticmethod
    def _widened(q: Matrix, size: int) -> Matrix:
        return q if q.shape[0] == size else q.placed((size, size))  # the same object keeps what is known of it


def as_problem(conic: Conic) -> Problem:
    """For a program without quadratics that stands apart from the user's names, sense and constant."""
    return Problem(conic.a, conic.b, conic.c, variable_cones=conic.variables, row_cones=conic.rows)


@dataclass(frozen=True, eq=False)
class Extension(Transform):
    """Undoing it keeps the point alone. That is one of `base` if no row of `base` was changed."""

    base: Conic
    conic: Conic
    forms: Array

    @property
    def sources(self) -> Array:
        return self.forms

    def undo(self, candidate: Candidate) -> Candidate:
        x, near = (None if part is None else self._without_added(part) for part in (candidate.x, candidate.near_x))
        assert near is None or isinstance(near, Vector)
        return Candidate("feasible", x=x, near_x=near)

    def _without_added(self, witness: Witness) -> Witness:
        """The added variables and rows must take no part in an enclosure's move.

        The witness may go on past them, with the variables and rows of quadratics that are written in cones.
        """
        (m, n), (rows, variables) = self.base.a.shape, self.conic.a.shape
        size = len(witness if isinstance(witness, Vector) else witness.centre)
        columns = np.flatnonzero((np.arange(size) < n) | (np.arange(size) >= variables))
        if isinstance(witness, Vector):
            return witness[columns]
        cut = _closed_up(_closed_up(witness.cut, size + m, size + rows), n, variables)
        moving, equations = _closed_up(witness.moving, n, variables), _closed_up(witness.equations, m, rows)
        combined = _closed_up(witness.combined.reshape(-1, 2), m, rows)
        pairs = np.flatnonzero((combined >= 0).all(axis=1))
        return replace(
            witness,
            centre=witness.centre[columns],
            cut=cut[cut >= 0],
            ray=witness.ray[cut >= 0],
            moving=moving[moving >= 0],
            scales=witness.scales[moving >= 0],
            equations=equations[equations >= 0],
            combined=combined[pairs],
            weights=witness.weights[pairs],
            mixing=witness.mixing and witness.mixing.select(columns, columns),
        )


def _closed_up(index: Array, start: int, end: int) -> Array:
    """The places once those from start to end are gone, and -1 for these."""
    return np.where(index < start, index, np.where(index < end, -1, index - (end - start)))
