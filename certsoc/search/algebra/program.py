"""A program and its dual as one system: s = Qz + q, with z in a cone, s in its dual, and z's = 0.

Here z = (x, y), q = (c, b) and Q = [[P, -A'], [A, 0]], so s holds c + Px - A'y and Ax + b. P is the matrix of a
quadratic objective, and without it Q is skew. Rotated cones and negative half-lines are mapped to the standard ones,
and the matrix is equilibrated. The coordinates run: free x, x in cones, y in cones, free y. Where z is free, s is zero.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Matrix, Rational, Vector, spans
from certsoc.exact.matrix import run_starts
from certsoc.model.cones import FREE, PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import lorentz_map
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.numerics.arithmetic.base import Operator
from certsoc.numerics.arithmetic.integers import affine, entry_sizes, floats_of, times_powers_of_two
from certsoc.numerics.linalg.equilibrate import balance
from certsoc.search.algebra.product import product_cone

PRIMAL, DUAL = 0, 1  # the two sides


def homogenised(conic: Conic) -> Conic:
    """No objective, and b as the column of a last variable tau >= 0 unless it is zero (section 6.3 of the paper)."""
    a, variables = conic.a, conic.variables
    if conic.b.nonzero().any():
        a = Matrix.beside([a, Matrix.column(conic.b)])
        variables = Cones.join([variables, Cones.linear(np.array([PLUS]))])
    return Conic(a, Vector.zeros(a.shape[0]), Vector.zeros(a.shape[1]), variables, conic.rows)


def _balanced(cones: Cones, places: list[tuple[Array, Array]], sizes: list[Array]) -> Array:
    """The exponent of each form, for the entries of A and P. The unit of the objective is to make no difference."""
    (row, col), (p_row, p_col) = ((cones.block[row], cones.block[col]) for row, col in places)
    by_block = balance(len(cones.starts), row, col, sizes[0])
    if len(p_row):
        curvatures = sizes[1] - np.median((sizes[1] + by_block[p_row] + by_block[p_col])[p_row == p_col])
        by_block = balance(len(by_block), *map(np.concatenate, ((row, p_row), (col, p_col), (sizes[0], curvatures))))
    return by_block[cones.block]


def _quarters(arithmetic: Arithmetic, weights: Array) -> Array:
    """Multiples of 1/4 from -1 to 1, of which each is converted only once."""
    return arithmetic.from_floats(np.arange(-4, 5) / 4).take((4 * weights + 4).astype(np.int64))


class _Mixed:
    """A matrix between forms, times 2^exponents on both sides, in the coordinates.

    Its places are sorted by row. An entry in a rotated cone's first two rows or columns contributes to up to four.
    """

    def __init__(self, mixing: Matrix, entries: Vector, exponents: Array, row: Array, col: Array) -> None:
        self._entries, self._exponents = entries, exponents[row] + exponents[col]
        source, weights, ends = np.arange(len(row)), np.ones(len(row)), [row, col]
        pointers, size = mixing.pointers, max(mixing.shape[1], 1)
        factors, counts = floats_of(mixing.entries), pointers[1:] - pointers[:-1]
        for side in (0, 1) if len(row) else ():
            chosen = pointers[ends[side]]
            if counts.max() > 1:
                copies, chosen = spans(chosen, counts[ends[side]])
                source, weights, ends = source[copies], weights[copies], [end[copies] for end in ends]
            weights, ends[side] = weights * factors[chosen], mixing.col[chosen]
        keys = ends[0] * size + ends[1]
        order = np.argsort(keys, kind="stable")
        self._source, self._weights = source[order], weights[order]
        self._starts = run_starts(keys[order])
        self.row, self.col = (end[order[self._starts]] for end in ends)

    def values_in(self, arithmetic: Arithmetic) -> Array:
        entries = arithmetic.array(self._entries, self._exponents)[self._source]
        if (self._weights != 1).any():
            entries = entries * _quarters(arithmetic, self._weights)
        return np.add.reduceat(entries, self._starts) if len(self._starts) < len(entries) else entries

    @cached_property
    def exact_values(self) -> Vector:
        entries = times_powers_of_two(self._entries, self._exponents)[self._source]
        quarters = (4 * self._weights).astype(np.int64).astype(object)
        return Vector(np.add.reduceat(entries.num * quarters, self._starts), 4 * entries.den)


class Program:
    """The exact side: the layout, and the map z -> (x, y) = mixing 2^exponents z back to the conic."""

    def __init__(self, conic: Conic, *, is_rounded: bool = False) -> None:
        self.conic, self.is_rounded = conic, is_rounded  # if so, a dependence up to rounding counts as one
        m, n = conic.a.shape
        # Once glibc has freed a block this large, it keeps smaller ones. Else each iteration gets fresh pages.
        np.empty(min(200 * (m + n + len(conic.a.row)), 31 << 20), dtype=np.uint8)
        cones = Cones.join([conic.variables, conic.rows.dual()])
        is_x, proper, free = np.arange(n + m) < n, cones.kind >= PLUS, cones.kind == FREE
        parts = [np.flatnonzero(mask) for mask in (free & is_x, proper & is_x, proper & ~is_x, free & ~is_x)]
        ends = np.cumsum([len(part) for part in parts]).tolist()
        self.forms = np.concatenate(parts)  # the form of the conic that each coordinate belongs to
        self.size, self.shape = ends[3], (ends[3] - ends[1], ends[1])
        self.x, self.y, self.in_cone = slice(0, ends[1]), slice(ends[1], ends[3]), slice(ends[0], ends[2])
        self.sides = self.x, self.y
        self.free_x, self.free_y = slice(0, ends[0]), slice(ends[2], ends[3])
        self.is_x = np.arange(self.size) < ends[1]
        of_z = cones[self.forms[self.in_cone]]
        self.block_is_x = self.is_x[self.in_cone][of_z.starts]
        self.cone = product_cone(of_z, self.block_is_x)
        self.is_dual = ~self.block_is_x, self.block_is_x  # for each side, the blocks on which its forms are s

        to_x, to_y = lorentz_map(conic.variables, dual=True), lorentz_map(conic.rows)
        places = np.concatenate([to_x.col, to_y.col + n]), np.concatenate([to_x.row, to_y.row + n])
        mixing = Matrix.of((n + m, n + m), *places, Vector.join([to_x.entries, to_y.entries]))
        self.mixing = mixing.select(np.arange(n + m), self.forms)

        a, p, is_used = conic.a, conic.q or Matrix.zeros(n, n), cones.kind != ZERO
        in_a, in_p = is_used[a.row + n] & is_used[a.col], is_used[p.row] & is_used[p.col]
        of_a, of_p = (a.row[in_a] + n, a.col[in_a]), (p.row[in_p], p.col[in_p])
        by_form = _balanced(cones, [of_a, of_p], [entry_sizes(a)[in_a], entry_sizes(p)[in_p]])
        self.exponents = by_form[self.forms]
        self.a = _Mixed(self.mixing, a.entries if in_a.all() else a.entries[in_a], by_form, *of_a)
        self.p = _Mixed(self.mixing, p.entries if in_p.all() else p.entries[in_p], by_form, *of_p)
        self.row, self.col = self.a.row - self.y.start, self.a.col  # of A, within y and within x
        self.is_quadratic = conic.q is not None
        self.is_homogeneous = not (conic.has_objective or conic.b.nonzero().any())

    def of_side(self, side: int, z: Array, s: Array) -> Array:
        """The primal forms x and Ax + b, or the dual ones c - A'y and y. From those two it gives z or s back."""
        return np.concatenate((z[self.x], s[self.y]) if side == PRIMAL else (s[self.x], z[self.y]))

    def point_in(self, arithmetic: Arithmetic, x: Vector, y: Vector) -> Array:
        """The z of this x and y."""
        y = y.scatter(np.arange(len(y)), len(self.conic.b))  # a row that preconditioning added gets zero
        unmixed = [lorentz_map(self.conic.variables) @ x, lorentz_map(self.conic.rows, dual=True) @ y]
        return arithmetic.array(Vector.join(unmixed)[self.forms], -self.exponents)

    def point_of(self, side: int, z: Vector, onto: Vector | None = None) -> Vector:
        """The conic's x (side 0) or y (side 1), from that side's part of z, and added `onto` another."""
        return affine(self._maps_back[side], z, onto)

    @cached_property
    def _maps_back(self) -> list[Matrix]:
        (m, n), mixing = self.conic.a.shape, self.mixing
        scaled = replace(mixing, entries=times_powers_of_two(mixing.entries, self.exponents[mixing.col]))
        on_x = mixing.row < n
        return [
            scaled.keep(on_x).placed((n, self.x.stop)),
            scaled.keep(~on_x).placed((m, self.size - self.x.stop), -n, -self.x.stop),
        ]


@dataclass(frozen=True, eq=False)
class System:
    """A program's numbers in one arithmetic."""

    program: Program
    arithmetic: Arithmetic

    @cached_property
    def values(self) -> Array:
        """Of A, at `row` and `col`."""
        return self.program.a.values_in(self.arithmetic)

    @cached_property
    def q(self) -> Array:
        return self.slack(0, self.program.conic.c) + self.slack(1, self.program.conic.b)

    def slack(self, side: int, values: Vector) -> Array:
        """The s of a vector like c - A'y (side 0) or Ax + b (side 1). It is zero on the other side."""
        program, part, s = self.program, self.program.sides[side], self.arithmetic.zeros(self.program.size)
        places = program.forms[part] - side * program.conic.a.shape[1]
        s[part] = self.arithmetic.array(values[places], program.exponents[part])
        return s if self._mixing_transposed is None else self._mixing_transposed @ s

    @cached_property
    def _mixing_transposed(self) -> Operator | None:
        """None for the identity."""
        program, mixing = self.program, self.program.mixing
        if ((weights := floats_of(mixing.entries)) == 1).all():
            return None
        coordinate, order = np.zeros(mixing.shape[0], dtype=np.int64), mixing.col.argsort(kind="stable")
        coordinate[program.forms] = np.arange(program.size)
        places = mixing.col[order], coordinate[mixing.row[order]]
        return self.arithmetic.operator((program.size,) * 2, *places, _quarters(self.arithmetic, weights[order]))

    @cached_property
    def a(self) -> Operator:
        return self.arithmetic.operator(self.program.shape, self.program.row, self.program.col, self.values)

    @cached_property
    def a_transposed(self) -> Operator:
        if hasattr(self.a, "T"):
            return self.a.T
        program, order = self.program, np.argsort(self.program.col, kind="stable")
        m, n = program.shape
        return self.arithmetic.operator((n, m), program.col[order], program.row[order], self.values[order])

    @cached_property
    def p_values(self) -> Array:
        return self.program.p.values_in(self.arithmetic)

    @cached_property
    def p(self) -> Operator:
        program = self.program
        return self.arithmetic.operator((program.x.stop,) * 2, program.p.row, program.p.col, self.p_values)

    def skew(self, z: Array) -> Array:
        """Q z."""
        x, costs = z[self.program.x], -(self.a_transposed @ z[self.program.y])
        return np.concatenate([costs + self.p @ x if self.program.is_quadratic else costs, self.a @ x])

    def padded(self, on_cone: Array) -> Array:
        """With zeros on the free coordinates."""
        v = self.arithmetic.zeros(self.program.size)
        v[self.program.in_cone] = on_cone
        return v

    def point(self, side: int, z: Array) -> Vector:
        """The conic's x or y, exactly as z has it."""
        with self.arithmetic.active():
            return self.program.point_of(side, self.arithmetic.exact(z[self.program.sides[side]]))

    def objective(self, z: Array) -> Rational:
        """c'x + x'Px/2, to this precision."""
        arithmetic, x = self.arithmetic, z[self.program.x]
        with arithmetic.active():
            costs = self.q[self.program.x]
            costs = costs + self.p @ x / 2 if self.program.is_quadratic else costs
            value = np.dot(costs, x) + arithmetic.scalar(0)
            if isinstance(value, float) and math.isfinite(value):
                return mpq(value)
            return arithmetic.exact(np.array([value])).at(0)
