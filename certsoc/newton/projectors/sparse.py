"""Projection by a regularised float64 LDL' of H + Q, with refinement in the system's own arithmetic.

A small block is turned so that H is diagonal on it: written out, its entries of size k would swamp its eigenvalue 1/k.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from certsoc.arithmetic import FLOAT64, Number
from certsoc.core.lorentz import LorentzBlocks
from certsoc.core.program import Program, System
from certsoc.core.scaling import PrecisionLost, Projector, Scaling
from certsoc.exact import Array
from certsoc.linalg.ldl import float_ldl
from certsoc.newton.projectors.hessian import Pattern, Spectrum

_SMALL = 6  # the largest dimension of a block that is turned
_REGULARISATION = 2.0**-25  # a little above the square root of the rounding unit
_P_REGULARISATION = 2.0**-47  # of its own diagonal: above the rounding errors of eliminating a singular P
_TILT = 2.0**20
_MOST_REFINEMENTS = 25


class SparseProjector(Projector):
    """Factors in float64, whatever the system's arithmetic."""

    correctors, error = 2, 0.0

    def __init__(self, program: Program) -> None:
        sizes = program.blocks.sizes
        in_p = program.blocks.any((np.bincount(program.p.row, minlength=program.size) > 0)[program.cone])
        self.turned = (sizes > 1) & (sizes <= _SMALL) & ~in_p
        first = np.ones(program.size, dtype=bool)
        first[program.cone] = program.blocks.first | ~program.blocks.spread(self.turned)
        self.groups = LorentzBlocks(first)  # the turned blocks, and every other coordinate alone
        self.by_row = _Turn(self.groups, program.row + program.y.start, program.col)
        self.by_column = _Turn(self.groups, self.by_row.other, self.by_row.own)
        expanded = (sizes > 1) & ~self.turned
        self.pattern = Pattern(program, expanded, self.by_column.other - program.y.start, self.by_column.own)
        self.ldl = float_ldl(self.pattern.size, self.pattern.row, self.pattern.col)
        row, col = self.groups.pairs
        self.axes = csr_array((np.ones(len(row)), (row, col)), shape=(program.size, program.size))
        self.axes_transposed = self.axes.T  # shares the values
        self.turning = np.flatnonzero(self.groups.spread(self.groups.sizes)[row] > 1)
        self.turning_row, self.turning_col = (index[self.turning] - program.cone.start for index in (row, col))
        self.values_of: System | None = None
        self._favoured: Array | None = None

    @property
    def products(self) -> float:
        """How many a factorisation takes."""
        return self.ldl.products()

    def rescale(self, system: System, scaling: Scaling) -> None:
        self.system, self.scaling = system, scaling
        program, floats = system.program, system.arithmetic.floats
        if self.values_of is not system:
            self.values_of, self.a, self.p = system, floats(system.values), floats(system.p_values)
        exact = Spectrum.of(system.arithmetic, scaling)
        spectrum = Spectrum(floats(exact.h), floats(exact.k), floats(exact.n))
        on_cones, heads = program.blocks.spread(spectrum.h), program.blocks.starts[self.turned]
        on_cones[heads] *= spectrum.k[self.turned]
        on_cones[heads + 1] /= spectrum.k[self.turned]
        self.axes.data[self.turning] = self._axes(program.blocks, spectrum.n)
        a = self.by_column(self.by_row(self.a, self.axes.data), self.axes.data)
        free = floats(np.array([scaling.free_x, scaling.free_y]))
        sizes = np.where(program.is_x, free[0], free[1]) * _shares(scaling)
        sizes[program.cone] = on_cones**-0.5
        self._numbers = spectrum, a, sizes
        self._factor(None)

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        if self._favoured is not None and (only is None or (self._favoured != only).any()):
            self._factor(only)
        if only is not None and self._favoured is None:
            solution = self._refined(target, residual, accuracy, only, 3)
            if self.error < 8:
                return solution
            self._factor(only)
        return self._refined(target, residual, accuracy, only, _MOST_REFINEMENTS)

    def _refined(
        self, target: Array, residual: Array, accuracy: Number, only: Array | None, most: int
    ) -> tuple[Array, Array]:
        """Makes up for the regularisation by generalised conjugate residuals, in the scaled space."""
        arithmetic, scaling, size = self.system.arithmetic, self.scaling, len(target)
        weights = _shares(scaling) if only is None else _shares(scaling) * only
        left, rhs = target + scaling(residual), scaling.inverse(target) + residual
        moves: list[tuple[Array, Array, Array]] = []
        images, sizes = np.zeros((0, size)), [np.inf] * 2
        wanted = arithmetic.floats(left / accuracy) * weights
        while True:
            move = self._rough_solve(rhs)
            scaled = scaling.inverse(move)
            moves.append((move, scaled, scaled + scaling(self.system.skew(move))))
            images = np.vstack([images, arithmetic.floats(moves[-1][2] / accuracy) * weights])
            shares = arithmetic.from_floats(_best_shares(images, wanted))
            move, scaled, image = (_combination([entry[k] for entry in moves], shares) for k in range(3))
            error = arithmetic.floats((left - image) / accuracy) * weights
            self.error = float(abs(error).max(initial=0))
            sizes.append(float(np.linalg.norm(error)))
            if not np.isfinite(self.error):
                raise PrecisionLost
            if self.error < 1 or len(moves) == most or sizes[-1] > 0.7 * sizes[-3]:
                return move, scaled
            rhs = scaling.inverse(left - image)
            rhs = rhs if only is None else np.where(only, rhs, arithmetic.scalar(0))

    def _factor(self, favoured: Array | None) -> None:
        """Raises the diagonal d of the scaled matrix just above the rounding errors of an elimination in any order.

        Eliminating j adds a_ij^2 / d_j to d_i, so it is the product d_i d_j that must exceed 2^-53 a_ij^2. Raising d_i
        spoils equation i. Where only one side's equations matter, the other side bears most of it.
        """
        (spectrum, a, sizes), self._favoured = self._numbers, favoured
        size, row, col = len(sizes), self.by_column.other, self.by_column.own
        entries, diagonal = abs(a) * sizes[row] * sizes[col], np.zeros(size)
        diagonal[self.system.program.cone] = 1
        floor = _REGULARISATION * (np.bincount(row, entries, size) + np.bincount(col, entries, size)) + 2.0**-60
        floor = np.maximum(diagonal, floor if favoured is None else floor * np.where(favoured, 1 / _TILT, _TILT))
        entries *= entries
        gained = np.bincount(row, entries / floor[col], size) + np.bincount(col, entries / floor[row], size)
        diagonal = np.maximum(floor, diagonal + _REGULARISATION**2 * gained)
        p, diagonal = self.system.program.p, diagonal / (sizes * sizes)
        on_diagonal = p.row == p.col
        diagonal[p.row[on_diagonal]] += _P_REGULARISATION * self.p[on_diagonal]
        self.ldl.factor(self.pattern.values(FLOAT64, spectrum, diagonal, a, self.p))

    def _axes(self, blocks: LorentzBlocks, n: Array) -> Array:
        """For each turned block, the orthogonal columns f, g, and those of a reflection that takes n to an axis."""
        row, col = self.turning_row, self.turning_col
        second = blocks.starts[blocks.block[row]] + 1
        lead = n[second]
        mirror_row = n[row] + (row == second) * np.copysign(1, lead)
        others = (row == col) - mirror_row * n[col] / (1 + abs(lead))
        return np.where(col > second, others, (blocks.first[row] + np.where(col == second, -1, 1) * n[row]) * 0.5**0.5)

    def _rough_solve(self, rhs: Array) -> Array:
        arithmetic = self.system.arithmetic
        unit = arithmetic.power_of_two(max(arithmetic.largest_log2(rhs), -arithmetic.bits * 10))
        solution = self.ldl.solve(self.pattern.padded(FLOAT64, self.axes_transposed @ arithmetic.floats(rhs / unit)))
        if not np.isfinite(solution).all():
            raise PrecisionLost
        return arithmetic.from_floats(self.axes @ solution[: len(rhs)]) * unit


def _shares(scaling: Scaling) -> Array:
    """W is far larger on free coordinates than their sizes call for. These factors take that back."""
    shares = np.full(scaling.program.size, 2.0**-13) if scaling.shares is None else scaling.shares.copy()
    shares[scaling.program.cone] = 1
    return shares


def _best_shares(images: Array, wanted: Array) -> Array:
    """The combination of the images that comes nearest to what is wanted. A lone image is taken whole."""
    if len(images) == 1:
        return np.ones(1)
    gram, products = images @ images.T, images @ (wanted - images[0])
    if not (np.isfinite(gram).all() and np.isfinite(products).all()):
        raise PrecisionLost
    norms = np.sqrt(gram.diagonal()) + 1e-150
    return (
        np.linalg.lstsq(gram / norms / norms[:, None], products / norms, rcond=1e-15)[0] / norms + np.eye(len(gram))[0]
    )


def _combination(vectors: list[Array], shares: Array) -> Array:
    return vectors[0] if len(vectors) == 1 else np.asarray(shares @ np.array(vectors))


class _Turn:
    """Multiplies one side of a sparse matrix by a block diagonal one. The result's pattern never changes."""

    def __init__(self, groups: LorentzBlocks, own: Array, other: Array) -> None:
        counts = groups.spread(groups.sizes)
        self.own, self.other, self.source = own, other, None
        if (counts[own] > 1).any():
            self.source = np.repeat(np.arange(len(own)), counts[own])
            within = np.arange(len(self.source)) - (np.cumsum(counts[own]) - counts[own])[self.source]
            self.factor = (np.cumsum(counts) - counts)[own][self.source] + within
            keys = (groups.spread(groups.starts)[own][self.source] + within) * len(counts) + other[self.source]
            keys, self.target = np.unique(keys, return_inverse=True)
            self.own, self.other = np.divmod(keys, len(counts))

    def __call__(self, values: Array, factors: Array) -> Array:
        return values if self.source is None else np.bincount(self.target, values[self.source] * factors[self.factor])
