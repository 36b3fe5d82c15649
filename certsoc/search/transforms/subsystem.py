"""Some of a program's constraints alone, and the way back for a proof that they conflict."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.model.certificate import Squares
from certsoc.model.cones import FREE, Cones
from certsoc.model.conic import Conic
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.stack import Transform


@dataclass(frozen=True, eq=False)
class Subsystem(Transform):
    """Without the objective, and with every block free but the `members`. Each form keeps its place."""

    base: Conic
    members: Array  # a mask over the blocks of the forms
    squares: tuple[Squares, ...] = ()  # of every quadratic, as the checker needs them for those that are left out too
    mirrored: tuple[int, ...] = ()  # blocks of rows that are negated; a proof that uses one does not hold for `base`

    @cached_property
    def conic(self) -> Conic:
        base, n = self.base, len(self.base.c)
        kept = base.cones.spread(self.members)
        cones = Cones(np.where(kept, base.cones.kind, FREE).astype(np.int8), base.cones.first | ~kept)
        a, b = base.a.keep(kept[n + base.a.row]), Vector(np.where(kept[n:], base.b.num, 0), base.b.den)
        if self.mirrored:
            signs = Vector(np.where(np.isin(base.cones.block[n:], self.mirrored), -1, 1).astype(object))
            a, b = replace(a, entries=a.entries * signs[a.row]), b * signs
        quadratic_rows = tuple((row, q) for row, q in base.quadratic_rows if kept[n + row])
        return Conic(a, b, Vector.zeros(n), cones[:n], cones[n:], None, quadratic_rows)

    def undo(self, candidate: Candidate) -> Candidate:
        """For an exact proof of infeasibility. A free block has the multiplier 0, and so have its squares' cones."""
        assert isinstance(candidate.y, Vector)
        own = {part.row: part for part in candidate.squares}
        squares = tuple(own.get(part.row, part) for part in self.squares)
        of_squares = (np.full(3 * len(part.weights), part.row in own) for part in squares)
        is_own = np.concatenate([np.ones(len(self.base.b), dtype=bool), *of_squares])
        y, *faces = (vector.scatter(np.flatnonzero(is_own), len(is_own)) for vector in (candidate.y, *candidate.faces))
        return replace(candidate, y=y, faces=tuple(faces), squares=squares)
