"""The order in which a linear program is guessed at, solved exactly and repaired."""

import numpy as np

from certsoc.exact import Vector
from certsoc.model.conic import Conic
from certsoc.results.statistics import phase, progress
from certsoc.search.candidate import Candidate
from certsoc.search.simplex.guess import Guesser
from certsoc.search.simplex.partition import Partition
from certsoc.search.simplex.pivots import Basis, simplex
from certsoc.search.simplex.program import Bounded, Program

_REFINEMENTS = 12


def solve_lp(conic: Conic, near: tuple[Vector, Vector] | None = None) -> Candidate | None:
    """An exact answer for a Conic whose cones are all linear, or None if it would take too long.

    `near` is an accurate optimal x and y to start from. With it, no outside solver is called.
    """
    bounded = Bounded(conic)
    if crossed := bounded.crossed_bounds():
        return crossed
    program = bounded.program
    answer = _from_guesses(program) if near is None else _from_points(program, near[0], near[1][bounded.rows])
    return None if answer is None else bounded.restore(answer)


def _from_points(program: Program, x: Vector, y: Vector) -> Candidate | None:
    with phase("exact solve"):
        progress("moving the points onto the optimal faces")
        partition = Partition(program, x, y)
        return partition.optimum() or simplex(partition.basis())


def _from_guesses(program: Program) -> Candidate | None:
    # The interior-point method with crossover is the faster on large programs, though not on elastic ones.
    guesser, optimal, basis = _guess(program, "ipm")
    if not optimal and (answer := _without_optimum(program)):
        return answer
    basis = _refine(guesser, basis)
    # A program that has an optimum in floats may just fail to have one.
    return basis.optimum or (_without_optimum(program) if optimal else None) or simplex(basis)


def _guess(program: Program, solver: str) -> tuple[Guesser, bool, Basis]:
    with phase("basis guess"):
        progress("asking HiGHS for a basis")
        guesser = Guesser(program)
        return guesser, *guesser.first(solver)


def _without_optimum(program: Program) -> Candidate | None:
    """Proves a program infeasible or unbounded by the optima of two others that always have one."""
    elastic = program.elastic()
    if (least := _optimum(elastic)) is None or (x := least.point) is None:
        return None
    if elastic.c.dot(x) > 0:
        return Candidate("infeasible", y=least.y)
    if (best := _optimum(program.recession())) and (ray := best.point) is not None and program.c.dot(ray) < 0:
        return Candidate("unbounded", x=x[: len(program.c)], ray=ray)
    return None


def _optimum(program: Program) -> Candidate | None:
    guesser, _, basis = _guess(program, "simplex")
    basis = _refine(guesser, basis)
    return basis.optimum or simplex(basis)


def _refine(guesser: Guesser, basis: Basis) -> Basis:
    """A nonsingular basis: an optimal one, or the last before refinement stopped finding new ones."""
    seen: set[bytes] = set()
    while True:
        with phase("exact solve"):
            progress("solving a basis exactly")
            basis = basis.nonsingular()
            if basis.optimum or _key(basis) in seen or len(seen) == _REFINEMENTS:
                return basis
        seen.add(_key(basis))
        with phase("basis guess"):
            refined = guesser.refined(basis)
        if refined is None or _key(refined) in seen:
            return basis
        basis = refined


def _key(basis: Basis) -> bytes:
    return np.packbits([basis.basic, basis.on_upper]).tobytes()
