"""Faces of a product of cones, and a program that is held to one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import KINDS, MINUS, PLUS, ZERO, Cones
from certsoc.model.conic import Conic


@dataclass(frozen=True, eq=False)
class Face:
    """Part of a product of cones: on each cut block, the least face that holds `ray`, which may be zero.

    In a second-order cone those are its nonnegative multiples. On a semidefinite block they are all matrices of the
    cone whose columns lie in its range.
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
        nonzero, is_ray = self.ray.astype(bool), cones.having("faces_are_rays")
        support = np.flatnonzero(nonzero & is_ray)
        leads = np.diff(cones.block[support], prepend=-1) != 0
        pivots, others = support[leads], support[~leads]
        own_pivot = pivots[np.cumsum(leads)[~leads] - 1]
        parts = [(pivots, others, own_pivot, Vector(self.ray[others]) / Vector(self.ray[own_pivot]))]
        for span in map(cones.span, np.unique(cones.block[nonzero & ~is_ray])):
            spanning, ratios = KINDS[cones.kind[span.start]].on_face(self.ray[span])
            parts.append((span.start + spanning, span.start + ratios.row, span.start + ratios.col, ratios.entries))
        *places, entries = zip(*parts, strict=True)
        pivots, row, col = map(np.concatenate, places)
        return pivots, Matrix.of((len(cones), len(cones)), row, col, Vector.join(entries))

    def restrict(self, conic: Conic) -> Restriction:
        """The same program with its forms held to this face.

        A cut block becomes linear cones, or a smaller cone of its kind that its coordinates are reordered to put first.
        """
        assert not conic.quadratic_rows
        (m, n), whole = conic.a.shape, conic.cones
        pivots, ratios = self.pivots(whole)
        keeps_kind, kind = whole.having("faces_keep_kind"), np.where(self.cut, ZERO, whole.kind).astype(np.int8)
        kind[pivots] = np.where(keeps_kind[pivots], whole.kind[pivots], np.where(self.ray[pivots] > 0, PLUS, MINUS))
        is_smaller = self.cut & keeps_kind & (kind != ZERO)
        order = np.argsort(2 * whole.block + ~is_smaller, kind="stable")
        cones = Cones(kind[order], whole.first | (self.cut & ~is_smaller[order]))
        on_variables = ratios.select(np.arange(n), np.arange(n))
        on_rows = ratios.select(np.arange(n, n + m), np.arange(n, n + m))
        # A pivot variable moves along its ray: x = (I + N) x'. Rows leave theirs by (I - N)(Ax + b), which must be 0.
        conic = conic.substituted(on_variables).combined(on_rows) if len(ratios.row) else conic
        a, b, c, q, variables, rows = conic.a, conic.b, conic.c, conic.q, order[:n], order[n:] - n
        if is_smaller.any():
            a, b, c, q = a.select(rows, variables), b[rows], c[variables], q and q.select(variables, variables)
        return Restriction(Conic(a, b, c, cones[:n], cones[n:], q), self, on_variables, on_rows, variables, rows)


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
