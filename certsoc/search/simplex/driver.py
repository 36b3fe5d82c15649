"""The exact answer to a linear program, from guessed bases or from accurate points. Exact pivots repair either."""

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.integers import exponents
from certsoc.numerics.linalg.rational import solve_any
from certsoc.numerics.linalg.rational.basis import weighted_basis
from certsoc.results.statistics import phase, progress
from certsoc.search.candidate import Candidate
from certsoc.search.simplex.guess import Guesser
from certsoc.search.simplex.pivots import Basis, simplex
from certsoc.search.simplex.program import Bounded, Program, masked, signs

_REFINEMENTS = 12
_NOISE_BITS = 8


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


@phase("exact solve")
def _from_points(program: Program, x: Vector, y: Vector) -> Candidate | None:
    progress("moving the points onto the optimal faces")
    partition = _Partition(program, x, y)
    return partition.optimum() or simplex(partition.basis())


def _from_guesses(program: Program) -> Candidate | None:
    # The interior-point method with crossover is the faster on large programs, though not on elastic ones.
    guesser = Guesser(program)
    optimal, basis = guesser.first("ipm")
    if not optimal and (answer := _without_optimum(program)):
        return answer
    basis = _refine(guesser, basis)
    # A program that has an optimum in floats may just fail to have one.
    return basis.optimum or (_without_optimum(program) if optimal else None) or simplex(basis)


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
    guesser = Guesser(program)
    basis = _refine(guesser, guesser.first("simplex")[1])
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
        refined = guesser.refined(basis)
        if refined is None or _key(refined) in seen:
            return basis
        basis = refined


def _key(basis: Basis) -> bytes:
    return np.packbits([basis.basic, basis.on_upper]).tobytes()


class _Partition:
    """From an accurate primal and dual point to an exact optimum, with no outside solver.

    Near the end of the central path each variable has either its distance to a bound or its reduced cost near 0. That
    tells the optimal faces, and a small exact correction puts each point on its face (Mehrotra and Ye, Mathematical
    Programming 62, 1993). Degeneracy does no harm, because neither point has to be a vertex.
    """

    def __init__(self, program: Program, x: Vector, y: Vector) -> None:
        self.program, self.z, self.y = program, program.with_slacks(x), y
        self.reduced = program.reduced(program.cost, y)
        # The distance to the nearer bound, if any, and the size of the reduced cost, as exponents of two.
        gaps = self.z - program.lower.value, program.upper.value - self.z
        below, above = np.where([program.lower.finite, program.upper.finite], list(map(exponents, gaps)), np.inf)
        self.at_upper = above < below
        distance, price = np.minimum(below, above), np.where(program.fixed, np.inf, exponents(self.reduced))
        self.noise = np.minimum(distance, price).max(initial=-np.inf)
        outside = np.minimum(*program.sides(self.z)) < 0
        pulls_away = ~program.fixed & (signs(self.reduced) != np.where(self.at_upper, -1, 1))
        self.distance = np.where(outside, -np.inf, distance)
        self.price = np.where(pulls_away, -np.inf, price)

    def optimum(self) -> Candidate | None:
        """None if the points were not accurate enough."""
        inside = self.distance > self.price
        # Off the central path, as at a degenerate vertex, both may be noise. Then both are made 0.
        tied = np.maximum(self.distance, self.price) <= self.noise + _NOISE_BITS
        answer = self._on_faces(inside, inside)
        return self._on_faces(inside & ~tied, inside | tied) if answer is None and tied.any() else answer

    def _on_faces(self, loose: Array, costless: Array) -> Candidate | None:
        """Puts all but the loose variables on their bounds, and makes the costless ones' reduced costs 0."""
        program, (m, n) = self.program, self.program.a.shape
        z = masked(self.z, loose) + masked(program.corner(self.at_upper), ~loose)
        columns = program.equations.select(np.arange(m), np.flatnonzero(loose))
        if (step := solve_any(columns, -(program.equations @ z), _preference(self.distance[loose]))) is None:
            return None
        z += step.scatter(np.flatnonzero(loose), n + m)
        if (np.minimum(*program.sides(z)) < 0).any():
            return None
        columns = program.equations.select(np.arange(m), np.flatnonzero(costless))
        if (step := solve_any(columns.T, self.reduced[costless], _preference(self.price[n:]))) is None:
            return None
        y = self.y + step
        return Candidate("optimal", x=z[:n], y=y) if program.is_optimal(z, program.reduced(program.cost, y)) else None

    def basis(self) -> Basis:
        """The basis that the points suggest, for pivots to start from."""
        weights = _preference(self.distance) - _preference(self.price)
        return Basis.completed(self.program, *weighted_basis(self.program.equations, weights), self.at_upper)


def _preference(sizes: Array) -> Array:
    """The sizes as integers, with the infinite ones just beyond the others."""
    finite = sizes[np.isfinite(sizes)]
    return np.clip(sizes, finite.min(initial=0) - 10, finite.max(initial=0) + 10).astype(np.int64)
