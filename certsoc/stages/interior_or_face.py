"""The paper's question by the newton method: a point strictly inside the cones, or a vector that exposes a face."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from certsoc.exact import Vector
from certsoc.model.cones import ZERO
from certsoc.model.conic import Conic, Face
from certsoc.paper.section5_ledger import Keeper, multipliers_of
from certsoc.paper.section5_main_algorithm import PROCEDURES, Rescaling
from certsoc.paper.section5_main_algorithm import Candidate as PaperCandidate
from certsoc.results.statistics import phase
from certsoc.search.algebra.program import DUAL, PRIMAL, Program, homogenised
from certsoc.search.candidate import Candidate, centre_of
from certsoc.search.faces.hidden import Support
from certsoc.search.ipm.iteration import Round
from certsoc.search.ipm.path import Path, Stalled
from certsoc.search.ipm.polish import polished, projected
from certsoc.search.rounding.rounder import Rounder, equations_of
from certsoc.search.transforms.face import on_face
from certsoc.search.transforms.preconditioning import Preconditioning
from certsoc.stages.options import Options

_PROMISING_REACH = 1.02  # of the predictor: its whole step must end inside the cones, with a little to spare
_BITS_BEFORE_FACES = 12  # of depth, after which the paper's method lets newton look for a face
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

    def __iter__(self) -> Iterator[Candidate]:
        method, numerics, keeper = self.options.method, self.options.numerics, self.options.keeper
        if method in PROCEDURES:
            rescaling = Rescaling(Program(self._system), method, numerics, keeper)
            if self.exact_faces:  # cuts go on for ever where neither side has an interior, so newton looks for a face
                yield from self._rounded(rescaling.candidates(_BITS_BEFORE_FACES))
                yield from takewhile(lambda found: found.x is None, self._by_newton())
        else:
            try:
                yield from self._by_newton()
            except Stalled:
                if self._latest.blocks.degree > _MOST_BLOCKS_AFTER_STALL or self.conic.cones.matrices.any():
                    raise
            keeper = keeper or Keeper(self.conic)
            keeper.feed(self._multipliers())
            rescaling = Rescaling(Program(self._system), "paper", numerics, keeper)
        yield from self._rounded(rescaling.candidates())

    def _by_newton(self) -> Iterator[Candidate]:
        preconditioning = Preconditioning(self._system, None if self.options.keeper else self._rounder.sharpening)
        path = Path(Program(preconditioning.conic), self.options.numerics)
        for round_ in path:
            self._latest, self._preconditioning = round_, preconditioning
            try:
                yield from self._found_in(round_, preconditioning)
            except ArithmeticError:
                path.sharpen()
            if self.options.keeper is not None:
                self.options.keeper.watch(round_, self._multipliers)

    def _multipliers(self) -> Vector:
        """Of the latest iterate, in the system's own rows."""
        return _undone(self._preconditioning, DUAL, multipliers_of(self._latest))

    def _rounded(self, candidates: Iterator[PaperCandidate]) -> Iterator[Candidate]:
        for each in candidates:
            found = self.from_point(each.point) if each.side == PRIMAL else self.from_multiplier(each.point, each.face)
            if found is not None:
                yield found

    def _found_in(self, round_: Round, preconditioning: Preconditioning) -> Iterator[Candidate]:
        # The predictor leads to half of P l and half of R l, so it says which of the two is worth a closer look.
        for side in (PRIMAL, DUAL):
            if round_.predictor.reach[side] > _PROMISING_REACH and (iterate := projected(round_, side)) is not None:
                point = _undone(preconditioning, side, polished(round_, side, iterate))
                found = self.from_point(point) if side == PRIMAL else self.from_multiplier(point)
                if found is not None:
                    yield found
        with phase("faces"):
            faces = list(self._support.faces(round_))
        if not faces:
            return
        y = self._multipliers()
        for face in faces:
            if (found := self.from_multiplier(y, face)) is not None:
                yield found

    def from_point(self, point: Vector) -> Candidate | None:
        """From an (x, tau) that is strictly inside and nearly meets the homogenised equations."""
        x = point[:-1] * (1 / point.at(-1)) if self.has_tau else point
        found = self._rounder.witness(x, exact=self.options.exact)
        return None if found is None else Candidate("interior", x=found, near_x=x)

    def from_multiplier(self, y: Vector, face: Face | None = None) -> Candidate | None:
        """From a y whose multipliers lie nearly in the relative interior of a face, by default the whole cone."""
        m, n = self.conic.a.shape
        face = face or Face.whole(len(self._system.cones))
        # The alternative's forms are y, -A'y and -b'y, which is the multiplier of tau.
        order = np.r_[n + self.has_tau : n + self.has_tau + m, : n + self.has_tau]
        on_tau = [] if self.has_tau else [True]
        face = Face(np.append(face.cut[order], on_tau).astype(bool), np.append(face.ray[order], [0] * len(on_tau)))
        key = face.cut.tobytes(), tuple(face.ray[face.cut])
        if key in self._impossible:
            return None
        restriction = self.conic.alternative().restrict(face)
        if face.cut[:-1].any() and _only_zero_solves(restriction.conic):
            self._impossible.add(key)
            return None
        exact = self.options.exact or (self.exact_faces and face.cut[-1])
        found = Rounder(restriction.conic).witness(y[restriction.variables], exact=exact)
        if found is None:
            return None
        near = restriction.x(centre_of(found))
        return Candidate("no-interior", y=on_face(restriction, found), near_y=near)


def _undone(preconditioning: Preconditioning, side: int, point: Vector) -> Vector:
    found = preconditioning.undo(Candidate(x=point) if side == PRIMAL else Candidate(y=point))
    undone = found.point if side == PRIMAL else found.multipliers
    assert undone is not None
    return undone


def _only_zero_solves(conic: Conic) -> bool:
    from certsoc.numerics.linalg.rational import has_independent_columns

    unknowns, equations = np.flatnonzero(conic.variables.kind != ZERO), equations_of(conic)
    rows = np.unique(equations.row)
    with phase("faces"):
        return len(rows) >= len(unknowns) and has_independent_columns(equations.select(rows, unknowns))
