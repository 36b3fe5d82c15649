"""Finds a feasible point near a given one, and has the checker prove how near it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.checker.quadratic import sandwich
from certsoc.checker.report import Rejected
from certsoc.checker.witness import require_feasible
from certsoc.drivers.derived import with_rows, without_added
from certsoc.exact import Matrix, Rational, Vector
from certsoc.exact.numerals import rounded
from certsoc.model.certificate import Witness
from certsoc.model.cones import FREE, PLUS, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.readers.squares import lifted_point
from certsoc.results.readout import located
from certsoc.results.result import Result
from certsoc.search.transforms.posed import posing_of

_LEEWAY = 100  # times the distance of the nearest point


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
        """With quadratic rows in cones, as witnesses have them. Nothing is proved of those until `_measured`."""
        return conic_of(posing_of(self.problem).problem)

    @cached_property
    def _start(self) -> Vector:
        return lifted_point(posing_of(self.problem).squares, self.point)

    def is_near(self, nearby: Nearby, tol: Rational) -> bool:
        return is_near(nearby.distance, self._own, tol)

    def nearest(
        self, known: Witness | None, tol: Rational, solve: Callable[..., Result]
    ) -> tuple[Nearby | None, str | None]:
        """The point itself or a known one if within `tol`, or else about the nearest; and why that search failed."""
        found = [self._measured(candidate) for candidate in (self._start, known) if candidate is not None]
        failure = None
        if all(nearby is None or nearby.distance > tol for nearby in found):
            result = solve(program := self.distance_program(), gap=min(tol, 1) / 10)
            failure = result.reason
            if result.certificate is not None and result.certificate.x is not None:
                found.append(self._measured(without_added(result.certificate.x, self._conic.a.shape, program.shape)))
        return min(filter(None, found), key=lambda nearby: nearby.distance, default=None), failure

    def improved(self, nearby: Nearby, tol: Rational, solve: Callable[..., Result]) -> Nearby:
        """The nearest point pays no heed to the objective. One that is a little further away may be much better."""
        program = restated(self.problem, self._boxed(_LEEWAY * nearby.distance))
        if (found := solve(program).certificate) is None or found.x is None:
            return nearby
        other = self._measured(without_added(found.x, self._conic.a.shape, program.shape))
        return other if other and self.is_near(other, tol) and other.objective < nearby.objective else nearby

    def _boxed(self, radius: Rational) -> Conic:
        """The problem with further rows: radius + (x - point) >= 0 and radius - (x - point) >= 0."""
        conic, size = self._conic, len(self._own)
        picks = Matrix.identity(len(conic.c)).select(np.arange(size), np.arange(len(conic.c)))
        radii = Vector.of([radius] * size)
        return with_rows(
            conic, Matrix.stack([picks, -picks]), Vector.join([radii - self._own, radii + self._own]), PLUS
        )

    def distance_program(self) -> Problem:
        """Minimise the radius, as a last variable."""
        boxed, (m, n) = self._boxed(0), self._conic.a.shape
        radius = Vector.of([0] * m + [1] * (len(boxed.b) - m))
        variables = Cones.join([boxed.variables, Cones.linear(np.array([FREE]))])
        a = Matrix.beside([boxed.a, Matrix.column(radius)])
        return Problem(
            a, boxed.b, Vector.of([0] * n + [1]), variable_cones=variables.runs(), row_cones=boxed.rows.runs()
        )

    def _measured(self, witness: Witness) -> Nearby | None:
        """None unless the checker accepts the witness for the problem, inside a box round the point."""
        conic, size = self._conic, len(self._own)
        centre, reach = (witness, Vector.zeros(size)) if isinstance(witness, Vector) else located(conic, witness)
        distance = rounded((centre[:size] - self._own).largest() + 2 * reach[:size].largest(), 2, up=True)
        try:
            # Only if the squares bound their quadratics is a point of the cones one of the problem.
            sandwich(conic_of(self.problem), posing_of(self.problem).squares, 0)
            objective = require_feasible(self._boxed(distance), witness, str).objective
        except Rejected:
            return None
        return Nearby(witness, centre, distance, objective)


def is_near(distance: Rational, point: Vector, tol: Rational) -> bool:
    """Where a cone only touches the feasible set, a violation of tol leaves a point about sqrt(tol) away."""
    return bool(distance**2 <= tol * max(1, point.largest()) ** 2)
