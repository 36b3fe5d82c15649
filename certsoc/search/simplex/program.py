"""A linear program with bounds on its variables, and the way there and back from a Conic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, MINUS, PLUS, ZERO
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate


@dataclass(frozen=True, eq=False)
class Bound:
    """One side of the box. The value is 0 where there is no bound."""

    finite: Array
    value: Vector


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise c'x with z = (x, Ax) between its bounds. The entries of Ax are the slacks."""

    a: Matrix
    c: Vector
    lower: Bound
    upper: Bound

    @cached_property
    def equations(self) -> Matrix:
        """(A, -I), which sends z to 0."""
        return Matrix.beside([self.a, -Matrix.identity(self.a.shape[0])])

    @cached_property
    def cost(self) -> Vector:
        """Of z."""
        return Vector.join([self.c, Vector.zeros(self.a.shape[0])])

    @cached_property
    def fixed(self) -> Array:
        return self.lower.finite & self.upper.finite & ~(self.upper.value - self.lower.value).nonzero()

    def with_slacks(self, x: Vector) -> Vector:
        return Vector.join([x, self.a @ x])

    def reduced(self, cost: Vector, y: Vector) -> Vector:
        return cost + Vector.join([-(self.a.T @ y), y])

    def sides(self, z: Vector) -> tuple[Array, Array]:
        """The signs of z - lower and of upper - z, which are 1 where there is no bound."""
        over_lower, under_upper = np.ones((2, len(z)), dtype=np.int8)
        low, high = self.lower.finite, self.upper.finite
        over_lower[low] = signs(z[low] - self.lower.value[low])
        under_upper[high] = signs(self.upper.value[high] - z[high])
        return over_lower, under_upper

    def is_optimal(self, z: Vector, reduced: Vector) -> bool:
        """For a z that satisfies the equations: is it in the box, and held there by every nonzero reduced cost?"""
        sides = self.sides(z)
        return not ((np.minimum(*sides) < 0) | improving(sides, reduced)).any()

    def corner(self, at_upper: Array) -> Vector:
        return masked(self.upper.value, at_upper) + masked(self.lower.value, ~at_upper)

    def elastic(self) -> Program:
        """The least total violation of the rows. It has an optimum, and if that is positive its y is a Farkas proof."""
        m, n = self.a.shape
        identity = Matrix.identity(m)
        up, down = (identity.select(np.arange(m), np.flatnonzero(side.finite[n:])) for side in (self.lower, self.upper))
        added = up.shape[1] + down.shape[1]

        def widened(bound: Bound, finite: bool) -> Bound:
            values = Vector.join([bound.value[:n], Vector.zeros(added), bound.value[n:]])
            return Bound(np.insert(bound.finite, n, np.full(added, finite)), values)

        c = Vector.join([Vector.zeros(n), Vector(np.ones(added, dtype=object))])
        return Program(Matrix.beside([self.a, up, -down]), c, widened(self.lower, True), widened(self.upper, False))

    def recession(self) -> Program:
        """The best direction with no entry above 1 in size. It has an optimum, and if that is negative it is a ray."""
        is_variable = np.arange(len(self.cost)) < len(self.c)
        lower, upper = (
            Bound(bound.finite | is_variable, Vector((sign * (is_variable & ~bound.finite)).astype(object)))
            for sign, bound in ((-1, self.lower), (1, self.upper))
        )
        return replace(self, lower=lower, upper=upper)


def improving(sides: tuple[Array, Array], reduced: Vector) -> Array:
    """The variables that are free to move the way in which the cost falls."""
    sign = signs(reduced)
    return np.asarray((sign > 0) & (sides[0] > 0) | (sign < 0) & (sides[1] > 0))


def signs(vector: Vector) -> Array:
    return np.where(vector.num > 0, 1, -vector.nonzero().astype(np.int8))


def masked(vector: Vector, mask: Array) -> Vector:
    return Vector(np.where(mask, vector.num, 0), vector.den)


class Bounded:
    """A Conic in linear cones as a Program, in which each row with one entry has become a bound on its variable."""

    def __init__(self, conic: Conic) -> None:
        n, kind = len(conic.c), conic.rows.kind
        single = np.diff(conic.a.pointers) == 1
        self.conic, self.rows = conic, np.flatnonzero(~single & (kind != FREE))
        self._singles = conic.a.keep((single & (kind != FREE))[conic.a.row])
        kinds = np.concatenate([conic.variables.kind, kind[self.rows]])
        values = Vector.join([Vector.zeros(n), -conic.b[self.rows]])
        bounds = []
        self._sources = []  # for each side, the entries of _singles that give its tightest bounds
        for direction, own, other in ((1, PLUS, MINUS), (-1, MINUS, PLUS)):
            finite = (kinds == own) | (kinds == ZERO)
            applies = kind[self._singles.row] != np.where(signs(self._singles.entries) > 0, other, own)
            bound, sources = self._tightened(Bound(finite, masked(values, finite)), direction, np.flatnonzero(applies))
            bounds.append(bound)
            self._sources.append(sources)
        self.program = Program(conic.a.select(self.rows, np.arange(n)), conic.c, *bounds)

    def _tightened(self, bound: Bound, direction: int, places: Array) -> tuple[Bound, Array]:
        finite, values, sources = bound.finite.copy(), bound.value.rationals(), {}
        singles = self._singles
        limits = -self.conic.b[singles.row[places]].rationals() / singles.entries[places].rationals()
        for place, j, limit in zip(places.tolist(), singles.col[places].tolist(), limits, strict=True):
            if not finite[j] or direction * limit > direction * values[j]:
                finite[j], values[j], sources[j] = True, limit, place
        return Bound(finite, Vector.of(values)), np.array(list(sources.values()), dtype=np.int64)

    def crossed_bounds(self) -> Candidate | None:
        """The proof of infeasibility, if a lower bound is above its upper bound."""
        lower, upper = self.program.lower, self.program.upper
        crossed = lower.finite & upper.finite & (signs(upper.value - lower.value) < 0)
        if not crossed.any():
            return None
        weights = Vector(crossed.astype(np.int64).astype(object))
        return Candidate("infeasible", y=self._on_bound_rows(weights, -weights))

    def restore(self, answer: Candidate) -> Candidate:
        """The Conic's answer from the Program's: a reduced cost goes to the row that gave the bound."""
        if answer.multipliers is None:
            return answer
        reduced = -(self.program.a.T @ answer.multipliers)
        if answer.claim == "optimal":
            reduced += self.program.c
        on_bounds = self._on_bound_rows(masked(reduced, reduced.num > 0), masked(reduced, reduced.num < 0))
        return replace(answer, y=answer.multipliers.scatter(self.rows, len(self.conic.b)) + on_bounds)

    def _on_bound_rows(self, on_lower: Vector, on_upper: Vector) -> Vector:
        singles, y = self._singles, Vector.zeros(len(self.conic.b))
        for weights, places in zip((on_lower, on_upper), self._sources, strict=True):
            if len(places):
                y += (weights[singles.col[places]] / singles.entries[places]).scatter(singles.row[places], len(y))
        return y
