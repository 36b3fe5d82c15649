"""Bases in exact arithmetic, and the primal simplex method that starts from any of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.numerics.arithmetic.integers import exponents
from certsoc.numerics.linalg.rational import solve_square
from certsoc.numerics.linalg.rational.elimination import nonsingular_part
from certsoc.results.statistics import phase, progress
from certsoc.search.candidate import Candidate
from certsoc.search.simplex.program import Program, improving, masked, signs

# Every pivot solves its systems afresh, which suits a repair and not a long walk. Work counts entries times the
# length of the numbers.
_WORK = 20_000_000
_MOST_DEGENERATE = 30  # pivots in a row, before Bland's rule takes over


class Singular(Exception):
    """The columns are not a basis."""


@dataclass(frozen=True, eq=False)
class Basis:
    """Masks over z. A variable outside the basis is at its upper bound if so marked or if it has no other."""

    program: Program
    basic: Array
    at_upper: Array

    @staticmethod
    def completed(program: Program, rows: Array, cols: Array, at_upper: Array) -> Basis:
        """A nonsingular submatrix of the equations, and the slacks of the other rows."""
        m, n = program.a.shape
        basic = np.arange(n + m) >= n
        basic[n + rows] = False
        basic[cols] = True
        return Basis(program, basic, at_upper)

    @cached_property
    def _kernel(self) -> tuple[Array, Array, Matrix]:
        """The rows with no basic slack, the basic entries of x, and that part of A."""
        n = len(self.program.c)
        rows, cols = np.flatnonzero(~self.basic[n:]), np.flatnonzero(self.basic[:n])
        return rows, cols, self.program.a.select(rows, cols)

    def extend(self, outside: Vector) -> Vector:
        """The z = (x, Ax) that equals `outside`, which is 0 on the basis, off the basis."""
        (rows, cols, kernel), n = self._kernel, len(self.program.c)
        count_work(1e6 + 300 * len(self.program.a.row) + 2000 * len(outside))  # with the pricing that goes with it
        part = _solved(kernel, (outside[n:] - self.program.a @ outside[:n])[rows])
        return self.program.with_slacks(outside[:n] + part.scatter(cols, n))

    def multipliers(self, cost: Vector) -> Vector:
        """The y that makes the reduced costs 0 on the basis."""
        (rows, cols, kernel), (m, n) = self._kernel, self.program.a.shape
        known = -masked(cost[n:], self.basic[n:])
        return known + _solved(kernel.T, (cost[:n] - self.program.a.T @ known)[cols]).scatter(rows, m)

    @cached_property
    def on_upper(self) -> Array:
        return ~self.basic & self.program.upper.finite & (self.at_upper | ~self.program.lower.finite)

    @cached_property
    def z(self) -> Vector:
        return self.extend(masked(self.program.corner(self.on_upper), ~self.basic))

    @cached_property
    def y(self) -> Vector:
        return self.multipliers(self.program.cost)

    @cached_property
    def reduced(self) -> Vector:
        return self.program.reduced(self.program.cost, self.y)

    def nonsingular(self) -> Basis:
        """This basis, with slacks in place of any dependent columns."""
        try:
            _ = self.z
        except Singular:
            equations, cols = self.program.equations, np.flatnonzero(self.basic)
            rows, kept = nonsingular_part(equations.select(np.arange(equations.shape[0]), cols))
            return Basis.completed(self.program, rows, cols[kept], self.at_upper)
        return self

    @cached_property
    def optimum(self) -> Candidate | None:
        if not self.program.is_optimal(self.z, self.reduced):
            return None
        return Candidate("optimal", x=self.z[: len(self.program.c)], y=self.y)


def _solved(kernel: Matrix, rhs: Vector) -> Vector:
    if (solution := solve_square(kernel, rhs)) is None:
        raise Singular
    return solution


@phase("exact pivots")
def simplex(basis: Basis) -> Candidate | None:
    """Minimises the total violation of the bounds, and then the cost. None if that is too much work."""
    program, basis = basis.program, basis.nonsingular()
    n, size, work, degenerate = len(program.c), len(program.cost), 0, 0
    while work < _WORK:
        z = basis.z
        over_lower, under_upper = sides = program.sides(z)
        violation = (under_upper < 0).astype(np.int64) - (over_lower < 0)
        progress(f"exact pivot: {np.count_nonzero(violation)} bounds violated")
        cost = Vector(violation.astype(object)) if violation.any() else program.cost
        y = basis.multipliers(cost)
        reduced = program.reduced(cost, y)
        if not len(eligible := np.flatnonzero(improving(sides, reduced))):
            return Candidate("infeasible", y=y) if violation.any() else Candidate("optimal", x=z[:n], y=y)
        by_bland = degenerate > _MOST_DEGENERATE
        entering = eligible[0 if by_bland else np.argmax(np.abs(reduced.num[eligible]))]
        unit = Vector.of([-1 if reduced.num[entering] > 0 else 1])
        direction = basis.extend(unit.scatter(np.array([entering]), size))
        if (block := _ratio_test(program, z, direction, violation, by_bland)) is None:
            return Candidate("unbounded", x=z[:n], ray=direction[:n])
        leaving, to_upper, step = block
        basic, at_upper = basis.basic.copy(), basis.at_upper.copy()
        basic[entering] = True
        basic[leaving], at_upper[leaving] = False, to_upper
        basis, degenerate = Basis(program, basic, at_upper), 0 if step else degenerate + 1
        work += (len(program.a.row) + 4 * size + 2000) * (1 + (z.den.bit_length() + y.den.bit_length()) // 1000)
    return None


def _ratio_test(
    program: Program, z: Vector, direction: Vector, violation: Array, lowest_index: bool
) -> tuple[int, bool, Rational] | None:
    """The first variable to meet a bound, whether that is its upper one, and a positive multiple of the step."""
    sign = signs(direction)
    # A variable outside its bounds stops at the one that it violates, and at none if it moves away.
    to_upper = np.where(violation == 0, sign > 0, violation > 0)
    finite = np.where(to_upper, program.upper.finite, program.lower.finite)
    blocking = np.flatnonzero(finite & (sign != 0) & (sign != violation))
    if not len(blocking):
        return None
    gaps = (program.corner(to_upper)[blocking] - z[blocking]).num * sign[blocking].astype(object)
    speeds = np.abs(direction.num[blocking])
    # Sizes in bits rule out most of them without a long multiplication.
    steps = exponents(Vector(gaps)) - exponents(Vector(speeds))
    best, *others = np.flatnonzero(steps <= steps.min() + 8)
    for k in others:
        excess = gaps[k] * speeds[best] - gaps[best] * speeds[k]
        if excess < 0 or (excess == 0 and not lowest_index and speeds[k] > speeds[best]):
            best = k
    return int(blocking[best]), bool(to_upper[blocking[best]]), gaps[best]
