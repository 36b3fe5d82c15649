"""Finds a feasible point near a given one, and has the checker prove how near it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.checker.claims import require_feasible
from certsoc.checker.quadratic import sandwich
from certsoc.checker.rejection import Rejected
from certsoc.exact import Rational, Vector
from certsoc.exact.numerals import rounded
from certsoc.model.certificate import Witness
from certsoc.model.cones import PLUS, ZERO
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.readers.squares import lifted_point
from certsoc.results.answer import located
from certsoc.results.result import Result
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.builder import Builder, Extension
from certsoc.search.transforms.quadratics import Quadratics, stack_for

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
        return stack_for(self.problem).conic

    @cached_property
    def _start(self) -> Vector:
        return lifted_point(stack_for(self.problem)[Quadratics].squares, self.point)

    def is_near(self, nearby: Nearby, tol: Rational) -> bool:
        return is_near(nearby.distance, self._own, tol)

    def nearest(
        self, known: Witness | None, tol: Rational, solve: Callable[..., Result]
    ) -> tuple[Nearby | None, str | None]:
        """The point itself or a known one if within `tol`, or else about the nearest; and why that search failed."""
        found = [self._measured(candidate) for candidate in (self._start, known) if candidate is not None]
        failure = None
        if all(nearby is None or nearby.distance > tol for nearby in found):
            result = solve(self.distance_program(), gap=min(tol, 1) / 10)
            failure = str(result.cause) if result.cause else None
            if result.certificate is not None and result.certificate.x is not None:
                found.append(self._measured(without_added(self._boxed(None), result.certificate.x)))
        return min(filter(None, found), key=lambda nearby: nearby.distance, default=None), failure

    def improved(self, nearby: Nearby, tol: Rational, solve: Callable[..., Result]) -> Nearby:
        """The nearest point pays no heed to the objective. One that is a little further away may be much better."""
        program = restated(self.problem, (boxed := self._boxed(_LEEWAY * nearby.distance)).conic)
        if (found := solve(program).certificate) is None or found.x is None:
            return nearby
        other = self._measured(without_added(boxed, found.x))
        return other if other and self.is_near(other, tol) and other.objective < nearby.objective else nearby

    def _boxed(self, radius: Rational | None) -> Extension:
        """With the rows radius + (x - point) >= 0 and radius - (x - point) >= 0. A radius of None is minimised."""
        builder = Builder(self._conic)
        move = builder.x[np.arange(len(self._own))] - self._own
        if radius is None:
            builder.minimise(radius := builder.variables(1))
        builder.constrain(move + radius, PLUS)
        builder.constrain(-move + radius, PLUS)
        return builder.built()

    def distance_program(self) -> Problem:
        conic = self._boxed(None).conic
        return Problem(conic.a, conic.b, conic.c, variable_cones=conic.variables, row_cones=conic.rows)

    def _measured(self, witness: Witness) -> Nearby | None:
        """None unless the checker accepts the witness for the problem, inside a box round the point."""
        conic, size = self._conic, len(self._own)
        centre, reach = (witness, Vector.zeros(size)) if isinstance(witness, Vector) else located(conic, witness)
        distance = rounded((centre[:size] - self._own).largest() + 2 * reach[:size].largest(), 2, up=True)
        try:
            # Only if the squares bound their quadratics is a point of the cones one of the problem.
            sandwich(conic_of(self.problem), stack_for(self.problem)[Quadratics].squares, 0)
            objective = require_feasible(self._boxed(distance).conic, witness).objective
        except Rejected:
            return None
        return Nearby(witness, centre, distance, objective)


def is_near(distance: Rational, point: Vector, tol: Rational) -> bool:
    """Where a cone only touches the feasible set, a violation of tol leaves a point about sqrt(tol) away."""
    return bool(distance**2 <= tol * max(1, point.largest()) ** 2)


def integers_fixed(problem: Problem, point: Vector) -> Extension:
    """One more equation holds each integer variable at its value in the point."""
    builder, integers = Builder(conic_of(problem)), np.array(problem.integers)
    builder.constrain(builder.x[integers] - point[integers], ZERO, sources=integers)
    return builder.built()


def with_integers_fixed(problem: Problem, point: Vector) -> Problem:
    return restated(problem, integers_fixed(problem, point).conic)


def without_added(extension: Extension, witness: Witness) -> Witness:
    found = extension.undo(Candidate(x=witness)).x
    assert found is not None
    return found
