"""The paper's scaled matrix A G_1 G_2 ..., kept as orthonormal rows from one cut to the next.

The projector supplies those rows for a first scaling, with free variables and dependent rows gone. Cuts then act on
them directly, until the automorphisms have magnified their errors enough that the projector must be asked again.
"""

from __future__ import annotations

import math

import numpy as np

from certsoc.arithmetic import Arithmetic
from certsoc.core.algebra import Automorphism, Blocks
from certsoc.core.cuts import ScaledCut, onto_truncation
from certsoc.core.newton import DUAL
from certsoc.core.paper import margin_for
from certsoc.core.program import System
from certsoc.core.scaling import PrecisionLost, Projector, Scaling
from certsoc.deadline import check_time
from certsoc.exact import Array

_FRESH, _USELESS = 46, 12  # in bits: the accuracy that is asked of the projector, and one that is too little to use


class Subspace:
    """The solutions of a homogeneous system, scaled so that the truncated cones of `normals` are the standard ones.

    `normals` and what `lift` returns are in the system's arithmetic. Scaled vectors are in `steps`, which is either
    the same or float64.
    """

    def __init__(self, system: System, projector: Projector, normals: Array, steps: Arithmetic) -> None:
        self.system, self.projector, self.steps = system, projector, steps
        program, arithmetic = system.program, system.arithmetic
        self.blocks = blocks = program.blocks
        self.on_x = program.is_x[program.cone]
        self.first = forward = onto_truncation(blocks, arithmetic, normals)
        a = np.where(self.on_x, forward.a, forward.inverse.a)
        cones = Automorphism(blocks, a, np.where(program.block_is_x, forward.eta, forward.inverse.eta))
        heads = arithmetic.log2(normals[blocks.starts])
        sizes = (heads - arithmetic.log2(blocks.determinants(normals))).max(), heads.max()  # of G and its inverse
        room = (arithmetic.bits - sum(sizes)) / 3  # the free coordinates get a third of the spare bits
        if not room > 1:
            raise PrecisionLost
        self.scaling = Scaling(program, cones, *(arithmetic.power_of_two(size + room) for size in sizes))
        projector.rescale(system, self.scaling)

        self.accuracy = float(_FRESH)
        size = len(self.on_x)
        self.identity = steps.from_floats(np.eye(size).ravel()).reshape(size, size)
        self.rows = self._row_space()
        self.drift = self.identity.copy()  # inverse(M)', where M is the product of the G since the first scaling
        self.e = blocks.identity(steps)
        self.log2_growth = np.zeros(len(blocks))  # by block, of sqrt(det(normal)) since the first scaling

    @property
    def projection(self) -> Array:
        """P."""
        return _trimmed(self.steps, self.identity - self.rows.T.dot(self.rows))

    def rescale(self, cut: ScaledCut) -> None:
        """Step 4 of section 5: A becomes A G, and M becomes M G."""
        steps, index = self.steps, np.flatnonzero(self.blocks.spread(cut.chosen))
        g = onto_truncation(Blocks(self.blocks.first[index]), steps, cut.normals[index])
        self.rows[:, index] = g(self.rows[:, index])
        self.rows = _orthonormal(steps, self.rows)
        corner = np.ix_(index, index)
        self.drift[corner] = _trimmed(steps, g.inverse(self.drift[corner]))
        self.log2_growth[cut.chosen] -= steps.log2(g.eta)

    @property
    def is_worn(self) -> bool:
        """Whether errors, magnified by the condition of M, may come near the margin of the basic procedure."""
        heads = self.steps.log2(self.drift[self.blocks.starts, self.blocks.starts])
        condition = max(heads.max(), 0) + max((heads - 2 * self.log2_growth).max(), 0)
        return not condition - self.accuracy < math.log2(margin_for(self.blocks)) - 6

    def unscaled_normals(self, scaled: Array | None = None) -> Array:
        """Of the present truncated cones, or of those that have these normals in the scaled space."""
        return self.first.inverse(self.widened(self.drift.dot(self.e if scaled is None else scaled)))

    def lift(self, side: int, scaled: Array) -> Array:
        """The program's z whose x gives a scaled vector of the kernel, or whose y gives one of the row space."""
        blocks = self.blocks
        if side == DUAL:
            return self._split(self.widened(self.drift.dot(scaled)))[0]
        # M = J inverse(M)' J / det(inverse(M)' e), as for every automorphism.
        determinants = blocks.spread(blocks.determinants(self.drift.dot(self.e)))
        return self._split(self.widened(blocks.reflect(self.drift.dot(blocks.reflect(scaled))) / determinants))[0]

    def widened(self, values: Array) -> Array:
        """In the system's arithmetic."""
        arithmetic = self.system.arithmetic
        return arithmetic.trim(values) if self.steps is arithmetic else arithmetic.from_floats(values)

    def _split(self, target: Array) -> tuple[Array, Array]:
        """Splits a vector of the first scaled space between kernel and row space. Returns z, and the second part."""
        program, arithmetic, cone = self.system.program, self.system.arithmetic, self.system.program.cone
        size = arithmetic.largest_log2(target)
        if not np.isfinite(size):
            raise PrecisionLost
        zeros, tolerance = arithmetic.zeros(program.size), arithmetic.power_of_two(size - _FRESH)
        padded, s = zeros.copy(), zeros.copy()
        padded[cone] = target
        z, scaled = self.projector.solve(padded, zeros, tolerance)
        scaled, errors = scaled[cone], [np.inf]
        while errors[-1] > -_FRESH and (len(errors) < 3 or errors[-1] < errors[-2] - 2):
            check_time()
            s[cone] = self.scaling.cones.inverse(target - scaled)
            move, change = self.projector.solve(zeros, arithmetic.trim(s - self.system.skew(z)), tolerance)
            z, scaled = arithmetic.trim(z + move), arithmetic.trim(scaled + change[cone])
            errors.append(arithmetic.largest_log2(change[cone]) - size)
        if not errors[-1] < -_USELESS:
            raise PrecisionLost
        self.accuracy = min(self.accuracy, -errors[-1])
        return z, np.where(self.on_x, target - scaled, scaled)

    def _row_space(self) -> Array:
        """The Cholesky factor of the projection I - P, with pivoting. Its rows are orthonormal, as many as the rank."""
        steps, arithmetic, rows = self.steps, self.system.arithmetic, []
        rest = np.array([self._split(self.widened(unit))[1] for unit in self.identity])
        rest = rest if steps is arithmetic else arithmetic.floats(rest)
        # What remains is again a projection, so its trace is a whole number.
        while (diagonal := steps.floats(rest.diagonal())).sum() > 0.5:
            check_time()
            pivot = int(diagonal.argmax())
            rows.append(steps.trim(rest[pivot] / steps.sqrt(rest[pivot, pivot : pivot + 1])[0]))
            rest = rest - np.outer(rows[-1], rows[-1])
        self.accuracy = min(self.accuracy, -steps.largest_log2(rest.ravel()))
        if not self.accuracy > _USELESS:
            raise PrecisionLost
        return np.array(rows, dtype=rest.dtype).reshape(len(rows), len(rest))


def _trimmed(arithmetic: Arithmetic, matrix: Array) -> Array:
    return arithmetic.trim(matrix.ravel()).reshape(matrix.shape)


def _orthonormal(arithmetic: Arithmetic, rows: Array) -> Array:
    """Rows with the same span: by LAPACK where it applies, and otherwise by the method of Gram and Schmidt."""
    if rows.dtype != object:
        return np.linalg.qr(rows.T)[0].T
    for index, row in enumerate(rows):
        check_time()
        row = arithmetic.trim(row - rows[:index].dot(row).dot(rows[:index]) if index else row)
        rows[index] = arithmetic.trim(row / arithmetic.sqrt(np.array([row.dot(row)]))[0])
    return rows
