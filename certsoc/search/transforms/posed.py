"""The problem that the search works on, where that is not the user's own: its quadratic rows are written in cones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from certsoc.checker.nearby import shifted, sizes
from certsoc.checker.quadratic import is_plainly_convex, uncertainty
from certsoc.deadline import GaveUp
from certsoc.errors import InputError
from certsoc.exact import Matrix, Vector
from certsoc.exact.numerals import approximate_text, rational
from certsoc.model.certificate import Certificate, Convexity, Shift, Squares
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, form_name, restated
from certsoc.model.quadratic import Factoriser, NotConvex
from certsoc.numerics.arithmetic.dyadic import log2_of
from certsoc.readers.squares import exact_squares, lifted, lifted_multipliers, lifted_point
from certsoc.results.statistics import phase

_CHEAP_FACTORING = 300_000  # of the Factoriser's work, which takes about 0.1 s
_ROUNDING = 1e-4  # of the largest entry: a smaller defect is what writing a convex matrix to six digits can cause

# What is known of a matrix is kept, since certify and conflicts pose many problems that share it.
_convexities: WeakKeyDictionary[Matrix, Convexity] = WeakKeyDictionary()
_squares: WeakKeyDictionary[Matrix, dict[tuple[Any, ...], Squares]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Posing:
    """How a certificate about the posed problem becomes one about `origin`."""

    origin: Problem
    squares: tuple[Squares, ...] = ()
    shift: Shift | None = None
    within: Fraction | None = None
    robust: Fraction | None = None

    @cached_property
    def unlifted(self) -> Conic:
        return conic_of(self.origin) if self.shift is None else shifted(conic_of(self.origin), self.shift)

    @cached_property
    def problem(self) -> Posed:
        posed = object.__new__(Posed)
        vars(posed).update(vars(restated(self.origin, lifted(self.unlifted, self.squares, inner=True))), _posing=self)
        return posed

    @cached_property
    def convexity(self) -> Convexity | None:
        """Of the objective, unless it has none or that is written in cones. Raises NotConvex."""
        if (q := self.unlifted.q) is None or any(part.row < 0 for part in self.squares):
            return None
        from certsoc.numerics.linalg.convexity import convexity

        q -= uncertainty(q, rational(self.robust or 0))
        if q not in _convexities:
            with _refusing(self.origin, -1, self.robust):
                _convexities[q] = convexity(q)
        size = self.problem.shape[1]
        return replace(proof := _convexities[q], steps=tuple(step.placed((size, size)) for step in proof.steps))

    def shifted_by(self, shift: Shift) -> Posing:
        """With another shift of b and c, and the same diagonals."""
        assert self.shift is not None
        other, b, c = replace(self, shift=shift), shift.b - self.shift.b, shift.c - self.shift.c
        vars(other)["unlifted"] = replace(self.unlifted, b=self.unlifted.b + b, c=self.unlifted.c + c)
        return other

    def lift(self, x: Vector | None, y: Vector | None) -> tuple[Vector | None, Vector | None]:
        """From the user's point and multipliers. Vectors that are already of the posed problem stay as they are."""
        m, n = self.origin.shape
        if y is not None and len(y) == m:
            y = lifted_multipliers(self.unlifted, self.squares, y, Vector.zeros(n) if x is None else x[:n])
        return lifted_point(self.squares, x) if x is not None and len(x) == n else x, y

    def certificate(self, claim: str, fields: dict[str, Any]) -> Certificate:
        own = {name: part for name in "xy" if isinstance(part := fields.get(name), Vector)}
        x, y = self.lift(own.get("x"), own.get("y"))
        has_tangent = claim in ("optimal", "bounds") and fields.get("y") is not None
        y = y if y is None or has_tangent else y[: self.problem.shape[0]]
        fields = fields | {name: part for name, part in (("x", x), ("y", y)) if name in own}
        certificate = Certificate(claim + "-nearby" * (self.shift is not None), self.origin.digest, **fields)
        convexity = self.convexity if has_tangent else None
        extras = {name: getattr(self, name) for name in ("squares", "shift", "within", "robust")}
        return replace(certificate, convexity=convexity, **extras)


class Posed(Problem):
    _posing: Posing


def posing_of(problem: Problem) -> Posing:
    return problem._posing if isinstance(problem, Posed) else pose(Posing(problem))


def pose(posing: Posing, *, exact: bool = False, objective_too: bool = False) -> Posing:
    """With squares for its quadratic rows: exact ones where that is cheap or asked for. Raises NotConvex."""
    conic, robust = posing.unlifted, rational(posing.robust or 0)
    objective_too = objective_too or bool(conic.cones.matrices.any())  # their Schur complement has no place for Q
    written = dict(conic.quadratic_rows) | ({-1: conic.q} if objective_too and conic.q else {})
    squares = []
    for row, matrix in conic.quadratics.items():
        if row in written:
            known, key = _squares.setdefault(written[row], {}), (matrix is written[row], exact, robust)
            if key not in known:
                with _refusing(posing.origin, row, posing.robust):
                    known[key] = _squares_of(matrix, math.inf if exact else _CHEAP_FACTORING, robust)
            squares.append(replace(known[key], row=row))
    return replace(posing, squares=tuple(squares)) if squares else posing


def _squares_of(matrix: Matrix, budget: float, robust: Any) -> Squares:
    from certsoc.numerics.linalg.convexity import rounded_squares

    with suppress(InputError):  # too long, or not convex, which the search in floats then measures
        if not robust and len(matrix.row) < budget:
            return exact_squares(-1, matrix, Factoriser(budget))
    return rounded_squares(-1, matrix, 8 * robust * int(max(matrix.pointers[1:] - matrix.pointers[:-1])))


@contextmanager
def _refusing(problem: Problem, row: int, robust: Fraction | None) -> Iterator[None]:
    """Turns a failure of convexity into a message with its size."""
    from certsoc.numerics.linalg.convexity import Indefinite

    conic = conic_of(problem)
    name = "the quadratic objective" if row < 0 else f"the quadratic {form_name(problem, len(conic.c) + row)}"
    try:
        with phase("convexity"):
            yield
    except Indefinite as failure:
        if robust:
            raise GaveUp(f"{name} is not proved to stay convex for all such data") from None
        largest, (rows, cost) = conic.quadratics[row].entries.largest(), sizes(conic)
        shape = "concave" if row < 0 and problem.sense == "max" else "convex"
        message = (
            f"{name}, taken exactly, is not {shape}: its matrix has an eigenvalue of the wrong sign and of size "
            f"{approximate_text(failure.defect)}, beside entries of up to {approximate_text(largest)}"
        )
        if failure.defect < _ROUNDING * largest:
            digits = min(
                9, math.floor(-log2_of(4 * failure.defect / (cost if row < 0 else rows.at(row))) * math.log10(2))
            )
            message += f". That is the level of rounding: --within 1e-{digits} solves a convex problem that near"
        elif row < 0 and is_plainly_convex(-conic.quadratics[row]):
            message += f". It would suit --sense {'min' if problem.sense == 'max' else 'max'}"
        raise NotConvex(message) from None
