"""A program and its dual, each on a face: what the interior-point method iterates on, and where it rounds."""

from collections.abc import Callable
from functools import cached_property, partial

from certsoc.exact import Rational, Vector
from certsoc.search.algebra.boosts import with_boosts
from certsoc.search.algebra.program import PRIMAL
from certsoc.search.candidate import Candidate
from certsoc.search.rounding.rounder import Rounder
from certsoc.search.transforms.face import DualReduction, Reduction, Relaxation
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.search.transforms.stack import Stack
from certsoc.stages.bounds import Bounds


class Pair:
    def __init__(self, stack: Stack, primal: Reduction, dual: Reduction, *, is_thorough: bool = False) -> None:
        """If `is_thorough`, even a small program is searched for nearly dependent equations."""
        self.primal, self.dual, self.is_thorough = primal, dual, is_thorough
        on_dual_face = DualReduction(primal.conic, dual)
        self.on_faces = stack.then(primal, on_dual_face)
        self.relaxed = self.on_faces.then(Relaxation(on_dual_face))

    @cached_property
    def _rounders(self) -> tuple[Rounder, Rounder]:
        return Rounder(self.primal.conic), Rounder(self.dual.conic)

    @cached_property
    def preconditioned(self) -> Stack:
        on_rows, on_costs = (
            side.preconditioner if self.is_thorough or not side.is_small else None for side in self._rounders
        )
        conic = self.relaxed.conic
        return self.relaxed.then(Preconditioning(conic, *with_boosts(conic, (on_rows, on_costs))))

    def round(self, bounds: Bounds, top: Stack, side: int, iterate: Vector, allowance: Rational) -> None:
        """From a point that is strictly inside one side of `top.conic` and nearly meets its equations, to a bound."""
        point = undone(partial(top.undo, down_to=self.on_faces), side, iterate)
        found = self._rounders[side].witness(point, exact=bounds.exact, allowance=allowance)
        bounds.add(*((found, None) if side == PRIMAL else (None, found)), on=self.on_faces)


def undone(undo: Callable[[Candidate], Candidate], side: int, iterate: Vector) -> Vector:
    """One side's iterate, taken back as a candidate's point or as its multipliers."""
    point = undo(Candidate(x=iterate)).point if side == PRIMAL else undo(Candidate(y=iterate)).multipliers
    assert point is not None
    return point
