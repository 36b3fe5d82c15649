"""The range of the limit of a matrix block, from an iterate whose other eigenvalues are small."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array, Vector
from certsoc.exact.dense import echelon
from certsoc.model.cones import KINDS
from certsoc.model.cones.semidefinite import Semidefinite
from certsoc.model.faces import Face
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.numerics.linalg.stacks import pivoted_cholesky, substituted
from certsoc.search.algebra.product import semidefinite_parts
from certsoc.search.algebra.program import DUAL, Program
from certsoc.search.faces.lattice import rational_span

# The error of the range is a power of the drop in the eigenvalues: at most the first, where the two sides' limits
# have complementary ranks, and a root of it where the face is hidden behind others.
_ERROR_POWERS = (0.5, 0.8, 0.25)
_LEAST_BITS = 3


@dataclass(frozen=True, eq=False)
class Pivoted:
    """A Cholesky factor that took the largest pivot at each step, so that the pivots follow the eigenvalues."""

    arithmetic: Arithmetic
    order: Array
    lower: Array
    log2_pivots: Array
    _spans: dict[tuple[int, float], Array | None] = field(default_factory=dict)

    def span(self, rank: int, power: float) -> Array | None:
        """An integer basis of the range of the first columns, as columns."""
        if (rank, power) not in self._spans:
            check_time()
            drop = min(self.log2_pivots[rank - 1] - self.log2_pivots[rank], self.arithmetic.bits)
            bits, basis = max(round(power * drop) - 1, _LEAST_BITS), self._basis(rank)
            found = rational_span(basis.num.reshape(-1, rank), basis.den, bits)
            self._spans[rank, power] = None if found is None else echelon(found.T)[1]
        return self._spans[rank, power]

    def _basis(self, rank: int) -> Vector:
        with self.arithmetic.active():
            columns = self.lower[:, :rank]
            basis = substituted(self.arithmetic, columns[:rank], columns.T, backward=True).T
            return self.arithmetic.rounded(basis[np.argsort(self.order)].ravel(), -self.arithmetic.bits)


def pivoted_blocks(arithmetic: Arithmetic, program: Program, forms: Array) -> dict[int, Pivoted]:
    """By block, for the matrices among the dual side's forms on the cone."""
    found = {}
    for cone, places, blocks in semidefinite_parts(program.cone):
        matrices = cone.entries(arithmetic, forms[places], program.is_dual[DUAL][blocks])
        for block, matrix in zip(blocks.tolist(), matrices, strict=True):
            order, lower = pivoted_cholesky(arithmetic, matrix)
            found[block] = Pivoted(arithmetic, order, lower, 2 * arithmetic.log2(lower.diagonal().copy()))
    return found


def with_subspaces(face: Face, program: Program, matrices: dict[int, Pivoted], ranks: dict[int, int]) -> Iterator[Face]:
    """The face with its matrices cut down to these ranks, once for each way of reading their ranges."""
    flat = [block for block, rank in ranks.items() if 0 < rank < len(matrices[block].order)]
    blocks, places, seen = program.cone, program.forms[program.in_cone], set()
    for power in _ERROR_POWERS:
        spans = []
        for block in flat:
            # A block that does not show its range at this power may have shown it at an earlier one.
            readings = (matrices[block].span(ranks[block], each) for each in (power, *_ERROR_POWERS))
            if (span := next((each for each in readings if each is not None), None)) is None:
                return
            spans.append(span)
        if (key := tuple(tuple(span.ravel()) for span in spans)) not in seen:
            seen.add(key)
            narrower = Face(face.cut.copy(), face.ray.copy())
            for block, span in zip(flat, spans, strict=True):
                own = places[blocks.starts[block] :][: blocks.sizes[block]]
                narrower.cut[own] = True
                narrower.ray[own] = cast(Semidefinite, KINDS[program.conic.cones.kind[own[0]]]).inner(span)
            yield narrower
