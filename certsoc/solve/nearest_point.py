"""Finds a feasible point near a given one, and has the checker prove how near it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.certificate import Witness
from certsoc.check.report import Rejected
from certsoc.check.witness import require_feasible
from certsoc.cones import FREE, PLUS, Cones
from certsoc.conic import Conic, Face
from certsoc.exact import Matrix, Rational, Vector, power_of_two
from certsoc.formats.squares import lifted_point
from certsoc.numerals import rounded
from certsoc.problem import Problem, conic_of, layout_of
from certsoc.solve.result import Result
from certsoc.stages.posed import posing_of


@dataclass(frozen=True, eq=False)
class Nearby:
    witness: Witness  # of a feasible point
    centre: Vector  # that point, or the centre of its enclosure
    distance: Rational  # in no variable does it differ by more from the given point
    objective: Rational  # its objective is at most this


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    problem: Problem
    point: Vector

    @cached_property
    def _own(self) -> Vector:
        """Distances count in the file's variables, not in those that a reader added."""
        layout = layout_of(self.problem)
        return self.point if layout is None else self.point[: layout.variables]

    @cached_property
    def _conic(self) -> Conic:
        """With quadratic rows in cones, as witnesses have them."""
        return conic_of(posing_of(self.problem).problem)

    @cached_property
    def _start(self) -> Vector:
        return lifted_point(posing_of(self.problem).squares, self.point)

    def is_near(self, nearby: Nearby, tol: Rational) -> bool:
        """Where a cone only touches the feasible set, a violation of tol leaves a point about sqrt(tol) away."""
        return bool(nearby.distance**2 <= tol * max(1, _largest(self._own)) ** 2)

    def nearest(
        self, known: Witness | None, tol: Rational, solve: Callable[..., Result]
    ) -> tuple[Nearby | None, str | None]:
        """The point itself or a known one if within `tol`, or else about the nearest; and why that search failed."""
        found = [self._measured(candidate) for candidate in (self._start, known) if candidate is not None]
        failure = None
        if all(nearby is None or nearby.distance > tol for nearby in found):
            result = solve(self._distance_program(), gap=min(tol, 1) / 10)
            failure = result.reason
            if result.certificate is not None and result.certificate.x is not None:
                found.append(self._measured(self._without_distance(result.certificate.x)))
        return min(filter(None, found), key=lambda nearby: nearby.distance, default=None), failure

    def _boxed(self, radius: Rational) -> Conic:
        """The problem with further rows: radius + (x - point) >= 0 and radius - (x - point) >= 0."""
        conic, size = self._conic, len(self._own)
        picks = Matrix.identity(len(conic.c)).select(np.arange(size), np.arange(len(conic.c)))
        radii = Vector.of([radius] * size)
        return replace(
            conic,
            a=Matrix.stack([conic.a, picks, -picks]),
            b=Vector.join([conic.b, radii - self._own, radii + self._own]),
            rows=Cones.join([conic.rows, Cones.linear(np.full(2 * size, PLUS))]),
        )

    def _distance_program(self) -> Problem:
        """Minimise the radius, as a last variable."""
        boxed, (m, n) = self._boxed(0), self._conic.a.shape
        radius = Vector.of([0] * m + [1] * (len(boxed.b) - m))
        variables = Cones.join([boxed.variables, Cones.linear(np.array([FREE]))])
        a = Matrix.beside([boxed.a, Matrix.column(radius)])
        return Problem(
            a, boxed.b, Vector.of([0] * n + [1]), variable_cones=variables.runs(), row_cones=boxed.rows.runs()
        )

    def _without_distance(self, witness: Witness) -> Witness:
        """From the distance program to the problem. Its added variable and rows take no part in any equation."""
        m, n = self._conic.a.shape
        if isinstance(witness, Vector):
            return witness[:n]
        cut, moving = (witness.cut != n) & (witness.cut <= n + m), witness.moving < n
        pairs = np.flatnonzero((witness.combined.reshape(-1, 2) < m).all(axis=1))
        return replace(
            witness,
            centre=witness.centre[:n],
            cut=witness.cut[cut] - (witness.cut[cut] > n),
            ray=witness.ray[cut],
            moving=witness.moving[moving],
            scales=witness.scales[moving],
            equations=witness.equations[witness.equations < m],
            combined=witness.combined[pairs],
            weights=witness.weights[pairs],
        )

    def _measured(self, witness: Witness) -> Nearby | None:
        """None unless the checker accepts the witness for the problem, inside a box round the point."""
        conic, size = self._conic, len(self._own)
        if isinstance(witness, Vector):
            centre, reach = witness, Vector.zeros(len(witness))
        else:
            forms = len(conic.cones)
            face = Face(np.isin(np.arange(forms), witness.cut), witness.ray.scatter(witness.cut, forms).num)
            restriction = conic.restrict(face)
            moves = Vector.of(map(power_of_two, witness.scales)).scatter(witness.moving, len(conic.c))
            centre, reach = restriction.x(witness.centre), restriction.x(moves) * witness.radius
        distance = rounded(_largest(centre[:size] - self._own) + 2 * _largest(reach[:size]), 2, up=True)
        try:
            objective = require_feasible(self._boxed(distance), witness, str).objective
        except Rejected:
            return None
        return Nearby(witness, centre, distance, objective)


def _largest(vector: Vector) -> Rational:
    return Vector(np.array([abs(vector.num).max(initial=0)], dtype=object), vector.den).at(0)
