"""The paper's scaled matrix A G_1 G_2 ..., kept as orthonormal rows from one cut to the next.

The KKT solver supplies those rows for a first scaling, with free variables and dependent rows gone. Cuts then act on
them directly, until the automorphisms have magnified their errors enough that the KKT solver must be asked again.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic
from certsoc.numerics.linalg.stacks import trimmed
from certsoc.paper.section2_automorphism import onto_truncation
from certsoc.paper.section3_cuts import ScaledCut
from certsoc.paper.section4_basic_procedure import margin_for
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.ipm.kkt.solver import Scaling
from certsoc.search.ipm.precision import Precision

_FRESH, _USELESS = 44, 12  # in bits: the accuracy that is asked of the KKT solver, and one that is too little to use


class Subspace:
    """The solutions of a homogeneous system, scaled so that the truncated cones of `normals` are the standard ones.

    `normals` and what `preimage` returns are in the system's arithmetic. Scaled vectors are in `steps`, which is either
    the same or float64.
    """

    def __init__(self, precision: Precision, normals: Array) -> None:
        self.system, self.kkt = precision.system, precision.kkt
        program, arithmetic = precision.program, precision.system.arithmetic
        self.steps = steps = FLOAT64 if precision.is_automatic else arithmetic  # in the scaled space float64 is enough
        self.blocks = blocks = cast(SecondOrderCones, program.cone)
        self.on_x = program.is_x[program.in_cone]
        self.first = onto_truncation(blocks, arithmetic, normals)
        cones = self.first.inverted_on(~program.block_is_x)
        heads = arithmetic.log2(normals[blocks.starts])
        sizes = (heads - arithmetic.log2(blocks.determinants(normals))).max(), heads.max()  # of G and its inverse
        # The larger W is on free coordinates, the nearer to dependent rows may be. Factoring cancels its fourth power.
        room = max(min(24, arithmetic.bits / 3), (arithmetic.bits - 2 * sum(sizes) - 40) / 4)
        if not np.isfinite(sizes).all():
            raise PrecisionLost
        self.scaling = Scaling(program, cones, *(arithmetic.power_of_two(size + room) for size in sizes))
        self._measure = Scaling(program, cones, *map(arithmetic.power_of_two, sizes))
        self.kkt.use(self.system, self.scaling)

        self._refinements, self.accuracy = self._calibrate()
        size = len(self.on_x)
        self.identity = steps.zeros(size * size).reshape(size, size)
        np.fill_diagonal(self.identity, steps.scalar(1))
        self.rows = self._row_space()
        self.drift = self.identity.copy()  # inverse(M)', where M is the product of the G since the first scaling
        self.e = blocks.central_point(steps)
        self.log2_growth = np.zeros(blocks.degree)  # by block, of sqrt(det(normal)) since the first scaling

    @property
    def projection(self) -> Array:
        """P."""
        projection = self.identity.copy()
        height = 1 if self.rows.dtype == object else len(projection)  # long numbers are slow, and there is a time limit
        for top in range(0, len(projection), height):
            check_time()
            projection[top : top + height] -= self.rows.T[top : top + height].dot(self.rows)
        return trimmed(self.steps, projection)

    def rescale(self, cut: ScaledCut) -> None:
        """Step 4 of section 5: A becomes A G, and M becomes M G."""
        steps, index = self.steps, np.flatnonzero(self.blocks.spread(cut.chosen))
        g = onto_truncation(SecondOrderCones(self.blocks.first[index]), steps, cut.normals[index])
        self.rows[:, index] = g(self.rows[:, index])
        self.rows = _orthonormal(steps, self.rows)
        corner = np.ix_(index, index)
        self.drift[corner] = trimmed(steps, g.inverse(self.drift[corner]))
        self.log2_growth[cut.chosen] -= steps.log2(g.eta)

    @property
    def is_worn(self) -> bool:
        """Whether errors, magnified by the condition of M, may come near the margin of the basic procedure."""
        heads = self.steps.log2(self.drift[self.blocks.starts, self.blocks.starts])
        condition = max(heads.max(), 0) + max((heads - 2 * self.log2_growth).max(), 0)
        return not condition - self.accuracy < math.log2(margin_for(self.blocks)) - 3

    def unscaled_normals(self, scaled: Array | None = None) -> Array:
        """Of the present truncated cones, or of those that have these normals in the scaled space."""
        return self.first.inverse(self._widened(self.drift.dot(self.e if scaled is None else scaled)))

    def preimage(self, side: int, scaled: Array) -> Array:
        """The program's z whose x gives a scaled vector of the kernel, or whose y gives one of the row space."""
        blocks = self.blocks
        if side == DUAL:
            return self._split(self.drift.dot(scaled))[0]
        # M = J inverse(M)' J / det(inverse(M)' e), as for every automorphism.
        determinants = blocks.spread(blocks.determinants(self.drift.dot(self.e)))
        return self._split(blocks.reflect(self.drift.dot(blocks.reflect(scaled))) / determinants)[0]

    def _widened(self, values: Array) -> Array:
        """In the system's arithmetic."""
        arithmetic = self.system.arithmetic
        return arithmetic.trim(values) if self.steps is arithmetic else arithmetic.from_floats(values)

    def _splits(self, target: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Ever finer splits of a vector of the first scaled space: z, the part in the row space, and the last error."""
        program, arithmetic, cone = self.system.program, self.system.arithmetic, self.system.program.in_cone
        size = arithmetic.largest_log2(target)
        if not np.isfinite(size):
            raise PrecisionLost
        zeros, tolerance = arithmetic.zeros(program.size), arithmetic.power_of_two(size - _FRESH)
        z, scaled = self.kkt.solve(self.system.padded(target), zeros, tolerance)
        scaled, error = scaled[cone], target
        while True:
            check_time()
            yield z, np.where(self.on_x, target - scaled, scaled), error
            s = self.system.padded(self.scaling.on_cone.inverse(target - scaled))
            residual = arithmetic.trim(s - self.system.skew(z))
            move, change = self.kkt.solve(zeros, residual, tolerance)
            z, scaled = arithmetic.trim(z + move), arithmetic.trim(scaled + change[cone])
            error = np.concatenate([change[cone], self._measure(residual)])

    def _calibrate(self) -> tuple[int, float]:
        """How many refinements pay, and the bits that are then correct, judging by one vector in general position."""
        arithmetic, errors = self.system.arithmetic, list[float]()
        probe = arithmetic.from_floats(np.random.default_rng(0).uniform(-1, 1, len(self.on_x)))
        for _, _, error in islice(self._splits(probe), 1, None):
            errors.append(max(arithmetic.largest_log2(error), -_FRESH))
            if errors[-1] == -_FRESH or (len(errors) > 2 and not errors[-1] < errors[-3] - 4):
                break
        if not np.isfinite(errors).all():
            raise PrecisionLost
        return next((count, -error) for count, error in enumerate(errors) if error <= min(errors) + 4)

    def _split(self, scaled: Array) -> tuple[Array, Array]:
        return next(islice(self._splits(self._widened(scaled)), self._refinements, None))[:2]

    def _row_space(self) -> Array:
        """The Cholesky factor of the projection I - P, with pivoting. Its rows are orthonormal, as many as the rank."""
        steps, arithmetic, rows = self.steps, self.system.arithmetic, []
        rest = np.array([self._split(unit)[1] for unit in self.identity])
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


def _orthonormal(arithmetic: Arithmetic, rows: Array) -> Array:
    """Rows with the same span: by LAPACK where it applies, and otherwise by the method of Gram and Schmidt."""
    if rows.dtype != object:
        return np.linalg.qr(rows.T)[0].T
    for index, row in enumerate(rows):
        check_time()
        row = arithmetic.trim(row - rows[:index].dot(row).dot(rows[:index]) if index else row)
        rows[index] = arithmetic.trim(row / arithmetic.sqrt(np.array([row.dot(row)]))[0])
    return rows
