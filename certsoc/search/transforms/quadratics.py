"""The extended formulation of quadratic rows: each is a sum of squares, and each square gets a rotated cone."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from certsoc.checker.nearby import sizes
from certsoc.checker.quadratic import is_plainly_convex, uncertainty
from certsoc.deadline import GaveUp
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Convexity, Shift, Squares
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.model.quadratic import Factoriser, NotConvex
from certsoc.numerics.arithmetic.integers import log2_of
from certsoc.numerics.squares import lifted_multipliers, lifted_point
from certsoc.readers.squares import exact_squares, lifted
from certsoc.results.finding import Voice
from certsoc.results.findings.ipm import Numerical
from certsoc.results.findings.search import Curvature
from certsoc.results.statistics import phase
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.data import Shifted, Uncertain
from certsoc.search.transforms.stack import Stack, Transform

_CHEAP_FACTORING = 300_000  # of the Factoriser's work, which takes about 0.1 s
_ROUNDING = 1e-4  # of the largest entry: a smaller defect is what writing a convex matrix to six digits can cause

# What is known of a matrix is kept, since certify and conflicts solve many problems that share it.
_convexities: WeakKeyDictionary[Matrix, Convexity] = WeakKeyDictionary()
_squares: WeakKeyDictionary[Matrix, dict[tuple[Any, ...], Squares]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Quadratics(Transform):
    """The added variables and rows come last. A certificate keeps them, since the checker adds them too."""

    problem: Problem  # for a refusal's message
    base: Conic
    squares: tuple[Squares, ...]
    robust: Rational

    @cached_property
    def conic(self) -> Conic:
        return lifted(self.base, self.squares, inner=True)

    @property
    def sources(self) -> Array:
        (m, n), added = self.base.a.shape, np.full(len(self.conic.c) - len(self.base.c), -1)
        return np.concatenate([np.arange(n), added, n + np.arange(m), added.repeat(3)])

    @cached_property
    def convexity(self) -> Convexity | None:
        """Of the objective, unless it has none or that is written in cones. Raises NotConvex."""
        if (q := self.base.q) is None or any(part.row < 0 for part in self.squares):
            return None
        from certsoc.numerics.linalg.convexity import convexity

        q -= uncertainty(q, self.robust)
        if q not in _convexities:
            with _refusing(self.problem, -1, self.robust):
                _convexities[q] = convexity(q)
        size = len(self.conic.c)
        return replace(proof := _convexities[q], steps=tuple(step.placed((size, size)) for step in proof.steps))

    @cached_property
    def slack(self) -> Vector | None:
        """By how much b is larger in the outer program, on which the checker takes multipliers."""
        return lifted(self.base, self.squares).b - self.conic.b if any(part.slack for part in self.squares) else None

    def extended(self, x: Vector | None, y: Vector | None) -> tuple[Vector | None, Vector | None]:
        """From a point and multipliers of `base`. Those of `conic` stay as they are."""
        m, n = self.base.a.shape
        if y is not None and len(y) == m:
            y = lifted_multipliers(self.base, self.squares, y, Vector.zeros(n) if x is None else x[:n])
        return lifted_point(self.squares, x) if x is not None and len(x) == n else x, y

    def undo(self, candidate: Candidate) -> Candidate:
        written = (part if isinstance(part, Vector) else None for part in (candidate.x, candidate.y))
        x, y = self.extended(*written)
        has_tangent = candidate.claim in ("optimal", "bounds") and candidate.y is not None
        if y is not None and not has_tangent:
            y = y[: len(self.conic.b)]
        return replace(
            candidate,
            x=candidate.x if x is None else x,
            y=candidate.y if y is None else y,
            squares=self.squares,
            convexity=self.convexity if has_tangent else None,
        )


def stack_for(
    problem: Problem, data: Shifted | Uncertain | None = None, *, exact: bool = False, objective_too: bool = False
) -> Stack:
    """The bottom of every stack: the data in question, with quadratic rows in cones. Raises NotConvex.

    The squares are exact where that is cheap or asked for.
    """
    stack = Stack(problem, () if data is None else (data,))
    conic, robust = stack.conic, rational(data.robust if isinstance(data, Uncertain) else 0)
    written = dict(conic.quadratic_rows)
    if conic.q is not None and (objective_too or conic.cones.matrices.any()):  # a Schur complement has no place for Q
        written[-1] = conic.q
    squares = []
    for row, matrix in conic.quadratics.items():
        if row in written:
            known, key = _squares.setdefault(written[row], {}), (matrix is written[row], exact, robust)
            if key not in known:
                with _refusing(problem, row, robust):
                    known[key] = _squares_of(matrix, math.inf if exact else _CHEAP_FACTORING, robust)
            squares.append(replace(known[key], row=row))
    return stack.then(Quadratics(problem, conic, tuple(squares), robust))


def reshifted(stack: Stack, shift: Shift) -> Stack:
    """What `stack_for` gives with another shift of b and c, and the same squares.

    The quadratics stay the same objects, so what is known of them is kept.
    """
    old = stack[Shifted]
    conic = replace(old.conic, b=old.conic.b + shift.b - old.shift.b, c=old.conic.c + shift.c - old.shift.c)
    return Stack(stack.problem, (Shifted(conic, shift, old.within), replace(stack[Quadratics], base=conic)))


def _squares_of(matrix: Matrix, budget: float, robust: Rational) -> Squares:
    from certsoc.numerics.linalg.convexity import rounded_squares

    with suppress(InputError):  # too long, or not convex, which the search in floats then measures
        if not robust and len(matrix.row) < budget:
            return exact_squares(-1, matrix, Factoriser(budget))
    return rounded_squares(-1, matrix, 8 * robust * int(max(matrix.pointers[1:] - matrix.pointers[:-1])))


@contextmanager
def _refusing(problem: Problem, row: int, robust: Rational) -> Iterator[None]:
    """Turns a failure of convexity into a refusal with its size."""
    from certsoc.numerics.linalg.convexity import Indefinite, NearlySingular

    conic = conic_of(problem)
    which = Curvature.OBJECTIVE() if row < 0 else Curvature.ROW(form=len(conic.c) + row)
    try:
        with phase("convexity"):
            yield
    except NearlySingular:
        raise GaveUp(Numerical.NEARLY_SINGULAR()) from None
    except Indefinite as failure:
        if robust:
            raise GaveUp(Curvature.NOT_ROBUST(which=which)) from None
        largest, (rows, cost), hint = conic.quadratics[row].entries.largest(), sizes(conic), None
        if failure.defect < _ROUNDING * largest:
            bits = -log2_of(4 * failure.defect / (cost if row < 0 else rows.at(row)))
            hint = Curvature.ROUNDING(digits=min(9, math.floor(bits * math.log10(2))))
        elif row < 0 and is_plainly_convex(-conic.quadratics[row]):
            hint = Curvature.OTHER_SENSE(sense="min" if problem.sense == "max" else "max")
        shape = "concave" if row < 0 and problem.sense == "max" else "convex"
        finding = Curvature.WRONG(which=which, shape=shape, defect=failure.defect, largest=largest, hint=hint)
        refusal = NotConvex(Voice(problem).say(finding))
        vars(refusal)["finding"] = finding  # for a front end that words it itself
        raise refusal from None
