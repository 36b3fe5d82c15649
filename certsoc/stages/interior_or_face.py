"""The paper's question by either method: a point strictly inside the cones, or a vector that exposes a face."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, takewhile

import numpy as np

from certsoc.exact import Vector
from certsoc.model.cones import ZERO
from certsoc.model.conic import Conic
from certsoc.model.faces import Face
from certsoc.paper.section5_ledger import Keeper
from certsoc.paper.section5_main_algorithm import PROCEDURES, Exit, Rescaling
from certsoc.results.statistics import phase
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, homogenised
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.faces.hidden import Support
from certsoc.search.ipm.iteration import Iteration
from certsoc.search.ipm.path import Path, Policy, Review, Stalled
from certsoc.search.ipm.polish import polished, projected
from certsoc.search.rounding.rounder import Rounder, equations_of
from certsoc.search.transforms.face import on_face
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.stages.options import Options
from certsoc.stages.pair import undone

_PROMISING_STEP = 1.02  # of the predictor: its whole step must end inside the cones, with a little to spare
_BITS_BEFORE_FACES = 12  # of the condition, after which the paper's method lets the other look for a face
_MOST_BLOCKS_AFTER_STALL = 100  # with more, the paper's n^3 steps for each cut would keep the user waiting in vain


class Search:
    """Iterating gives witnesses for as long as they are wanted, and ends only by raising `GaveUp`."""

    def __init__(self, conic: Conic, options: Options, *, exact_faces: bool = False) -> None:
        """With `exact_faces`, a y with b'y = 0 is always written out, so that it can join a chain."""
        self.conic, self.options, self.exact_faces = conic, options, exact_faces
        self._system, self._rounder = homogenised(conic), Rounder(conic)
        self.has_tau = len(self._system.c) > len(conic.c)
        self._support = Support(dense=len(conic.a.row) > 10_000 + 20 * sum(conic.a.shape))
        self._impossible = set[tuple[bytes, tuple[int, ...]]]()
        self._found: Iterator[Candidate] = iter(())

    def __iter__(self) -> Iterator[Candidate]:
        method, numerics, keeper = self.options.method, self.options.numerics, self.options.keeper
        if method in PROCEDURES:
            rescaling = Rescaling(Program(self._system), method, numerics, keeper)
            if self.exact_faces:  # cuts go on for ever where neither side has an interior
                yield from self._rounded(rescaling.candidates(_BITS_BEFORE_FACES))
                yield from takewhile(lambda found: found.x is None, self._by_interior_point())
        else:
            try:
                yield from self._by_interior_point()
            except Stalled:
                cone = self._latest.cone
                if not isinstance(cone, SecondOrderCones) or cone.degree > _MOST_BLOCKS_AFTER_STALL:
                    raise
            keeper = keeper or Keeper(self.conic)
            keeper.feed(self._multipliers())
            rescaling = Rescaling(Program(self._system), "paper", numerics, keeper)
        yield from self._rounded(rescaling.candidates())

    def _by_interior_point(self) -> Iterator[Candidate]:
        on_rows = None if self.options.keeper else self._rounder.preconditioner
        self._preconditioning = Preconditioning(self._system, on_rows)
        path = Path(Program(self._preconditioning.conic), self.options.numerics)
        while True:
            path.run(Policy(self._review))
            # They refer to this search, so left in place they would keep its factorisation alive.
            found, self._found = self._found, iter(())
            with suppress(ArithmeticError):
                yield from found
            self._feed_ledger()

    def _review(self, iteration: Iteration) -> Review:
        """It is done at an iterate's first witness. Any others are looked for only if that one is of no use."""
        self._latest, witnesses, review = iteration, self._rounded(self._exits(iteration)), Review()
        try:
            if (first := next(witnesses, None)) is not None:
                self._found = chain([first], witnesses)
                return Review(is_done=True)
        except ArithmeticError:
            review = Review(is_inaccurate=True)
        self._feed_ledger()
        return review

    def _feed_ledger(self) -> None:
        if (keeper := self.options.keeper) is not None and keeper.wants(self._latest.log2_condition):
            keeper.feed(self._multipliers())
            keeper.stop_at_eps()

    def _multipliers(self) -> Vector:
        """Of the latest iterate, in the system's own rows."""
        return undone(self._preconditioning.undo, DUAL, self._latest.system.point(DUAL, self._latest.iterate.z))

    def _exits(self, iteration: Iteration) -> Iterator[Exit]:
        # The predictor leads to half of P l and half of R l, so it says which of the two is worth a closer look.
        for side, step in enumerate(iteration.predictor.max_steps):
            if step > _PROMISING_STEP and (iterate := projected(iteration, side)) is not None:
                yield side, undone(self._preconditioning.undo, side, polished(iteration, side, iterate)), None
        with phase("faces"):
            faces = list(self._support.faces(iteration))
        if faces:
            y = self._multipliers()
            yield from ((DUAL, y, face) for face in faces)

    def _rounded(self, exits: Iterator[Exit]) -> Iterator[Candidate]:
        for side, point, face in exits:
            found = self._from_point(point) if side == PRIMAL else self._from_multiplier(point, face)
            if found is not None:
                yield found

    def _from_point(self, point: Vector) -> Candidate | None:
        """From an (x, tau) that is strictly inside and nearly meets the homogenised equations."""
        x = point[:-1] * (1 / point.at(-1)) if self.has_tau else point
        found = self._rounder.witness(x, exact=self.options.exact)
        return None if found is None else Candidate("interior", x=found, near_x=x)

    def _from_multiplier(self, y: Vector, face: Face | None) -> Candidate | None:
        """From a y whose multipliers lie nearly in the relative interior of a face, by default the whole cone."""
        m, n = self.conic.a.shape
        face = face or Face.whole(len(self._system.cones))
        # The alternative's forms are y, -A'y and -b'y, which is the multiplier of tau.
        order = np.r_[n + self.has_tau : n + self.has_tau + m, : n + self.has_tau]
        face = Face(face.cut[order], face.ray[order])
        if not self.has_tau:
            face = Face(np.append(face.cut, True), np.append(face.ray, 0))
        key = face.cut.tobytes(), tuple(face.ray[face.cut])
        if key in self._impossible:
            return None
        restriction = face.restrict(self.conic.alternative())
        if face.cut[:-1].any() and _only_zero_solves(restriction.conic):
            self._impossible.add(key)
            return None
        exact = self.options.exact or (self.exact_faces and face.cut[-1])
        found = Rounder(restriction.conic).witness(y[restriction.variables], exact=exact)
        if found is None:
            return None
        return Candidate("no-interior", y=on_face(restriction, found), near_y=restriction.x(centre_of(found)))


def _only_zero_solves(conic: Conic) -> bool:
    from certsoc.numerics.linalg.rational import has_independent_columns

    unknowns, equations = np.flatnonzero(conic.variables.kind != ZERO), equations_of(conic)
    rows = np.unique(equations.row)
    with phase("faces"):
        return len(rows) >= len(unknowns) and has_independent_columns(equations.select(rows, unknowns))
