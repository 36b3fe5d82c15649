"""Projection by a sparse LDL' of H + Q, where H = inverse(W)^2, with refinement in the system's own arithmetic.

On a block, H = h (I + (k - 1) ff' - (1 - 1/k) gg') with f, g = (1, +-n) / sqrt 2 and a unit vector n. A large block
enters as that diagonal with two more rows and columns. In float64 a small block is instead turned so that f and g
are axes, which leaves H diagonal: written out, its entries of size k would swamp the eigenvalue 1/k.
"""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from certsoc.arithmetic import FLOAT64, Arithmetic, Number
from certsoc.arithmetic.ldl import FloatLdl, GenericLdl
from certsoc.core.algebra import Blocks
from certsoc.core.program import Program, System
from certsoc.core.scaling import PrecisionLost, Scaling
from certsoc.exact import Array, objects

_SMALL = 6  # the largest dimension of a block that is turned
_REGULARISATION = float(os.environ.get("REG", 3e-8))
_TILT = 2.0 ** int(os.environ.get("TILT", 20))
_MOST_REFINEMENTS = int(os.environ.get("REF", 25))


@dataclass(frozen=True)
class _Spectrum:
    """H by block, and n by coordinate with 0 at the heads."""

    h: Array
    k: Array
    n: Array

    @staticmethod
    def of(arithmetic: Arithmetic, scaling: Scaling) -> _Spectrum:
        inverse, blocks = scaling.cones.inverse, scaling.program.blocks
        tails = blocks.tail_norms(arithmetic, inverse.a)
        largest, middle = inverse.a[blocks.starts] + tails, inverse.eta * inverse.determinants
        ratio = largest * largest / inverse.determinants
        flat = ~arithmetic.positive(tails)
        n = inverse.a / blocks.spread(np.where(flat, arithmetic.scalar(1), tails))
        n[blocks.starts[flat & (blocks.sizes > 1)] + 1] = arithmetic.scalar(1)
        n[blocks.starts] = arithmetic.scalar(0)
        return _Spectrum(middle * middle, ratio * ratio, n)


class _Pattern:
    """The symmetric matrix [[H_x, -A'], [-A, -H_y]], with the blocks of `expanded` as diagonal plus rank two."""

    def __init__(self, program: Program, expanded: Array, row: Array, col: Array) -> None:
        self.program, self.expanded = program, expanded
        blocks, count = program.blocks, int(expanded.sum())
        self.members = np.flatnonzero(blocks.spread(expanded))
        self.size = program.size + 2 * count
        extra = program.size + (np.cumsum(expanded) - 1)[blocks.block[self.members]]
        everything, members = np.arange(self.size), self.members + program.cone.start
        self.row = np.concatenate([everything, col, members, members])
        self.col = np.concatenate([everything, row + program.y.start, extra, extra + count])
        sides = program.block_is_x[expanded]
        self.signs = np.where(np.concatenate([program.is_x, ~sides, sides]), 1, -1)

    def values(self, arithmetic: Arithmetic, spectrum: _Spectrum, diagonal: Array, a: Array) -> Array:
        blocks, members, h, k = self.program.blocks, self.members, spectrum.h, spectrum.k
        head, n, block = blocks.identity(arithmetic)[members], spectrum.n[members], blocks.block[members]
        excess = np.where(arithmetic.positive(k - 1), k - 1, arithmetic.scalar(0)) * h / 2
        up, down = arithmetic.sqrt(excess)[block] * (head + n), arithmetic.sqrt(excess / k)[block] * (head - n)
        diagonal = np.concatenate([diagonal, arithmetic.zeros(self.size - len(diagonal)) + 1])
        return np.concatenate([np.where(self.signs > 0, diagonal, -diagonal), -a, up, down])

    def padded(self, arithmetic: Arithmetic, rhs: Array) -> Array:
        return np.concatenate([np.where(self.program.is_x, rhs, -rhs), arithmetic.zeros(self.size - len(rhs))])


def _shares(scaling: Scaling) -> Array:
    """W is far larger on free coordinates than their sizes call for. These factors take that back."""
    shares = np.full(scaling.program.size, 2.0**-13) if scaling.reach is None else scaling.reach.copy()
    shares[scaling.program.cone] = 1
    return shares


class _Refining:
    """Makes up for a rough solve by the method of generalised conjugate residuals, in the scaled space."""

    system: System
    scaling: Scaling
    error = 0.0  # of the last solve, in units of its accuracy

    def _rough_solve(self, rhs: Array) -> Array:
        raise NotImplementedError

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        return self._refined(target, residual, accuracy, only, _MOST_REFINEMENTS)

    def _refined(
        self, target: Array, residual: Array, accuracy: Number, only: Array | None, most: int
    ) -> tuple[Array, Array]:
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
                if os.environ.get("DBG") == "2":
                    print("      refine", " ".join(f"{s:.1e}" for s in sizes[2:]))
                return move, scaled
            rhs = scaling.inverse(left - image)
            rhs = rhs if only is None else np.where(only, rhs, arithmetic.scalar(0))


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


class LongProjector(_Refining):
    """Factors in the system's own arithmetic."""

    correctors = 4

    def __init__(self, program: Program) -> None:
        self.pattern = _Pattern(program, program.blocks.sizes > 1, program.row, program.col)
        self.ldl = GenericLdl(self.pattern.size, self.pattern.row, self.pattern.col)

    def rescale(self, system: System, scaling: Scaling) -> None:
        self.system, self.scaling = system, scaling
        program, arithmetic, spectrum = system.program, system.arithmetic, _Spectrum.of(system.arithmetic, scaling)
        free = objects([scaling.inverse.free_x, scaling.inverse.free_y])
        diagonal = (free * free)[(~program.is_x).astype(int)]
        diagonal[program.cone] = program.blocks.spread(spectrum.h)
        self.ldl.factor(arithmetic, self.pattern.values(arithmetic, spectrum, diagonal, system.values))

    def _rough_solve(self, rhs: Array) -> Array:
        return self.ldl.solve(self.pattern.padded(self.system.arithmetic, rhs))[: len(rhs)]


class SparseProjector(_Refining):
    """Factors in float64, whatever the system's arithmetic."""

    correctors = 2

    def __init__(self, program: Program) -> None:
        sizes = program.blocks.sizes
        self.turned = (sizes > 1) & (sizes <= _SMALL)
        first = np.ones(program.size, dtype=bool)
        first[program.cone] = program.blocks.first | ~program.blocks.spread(self.turned)
        self.groups = Blocks(first)  # the turned blocks, and every other coordinate alone
        self.by_row = _Turn(self.groups, program.row + program.y.start, program.col)
        self.by_column = _Turn(self.groups, self.by_row.other, self.by_row.own)
        self.pattern = _Pattern(program, sizes > _SMALL, self.by_column.other - program.y.start, self.by_column.own)
        self.ldl = FloatLdl(self.pattern.size, self.pattern.row, self.pattern.col)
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
            self.values_of, self.a = system, floats(system.values)
        exact = _Spectrum.of(system.arithmetic, scaling)
        spectrum = _Spectrum(floats(exact.h), floats(exact.k), floats(exact.n))
        on_cones, heads = program.blocks.spread(spectrum.h), program.blocks.starts[self.turned]
        on_cones[heads] *= spectrum.k[self.turned]
        on_cones[heads + 1] /= spectrum.k[self.turned]
        self.axes.data[self.turning] = self._axes(program.blocks, spectrum.n)
        a = self.by_column(self.by_row(self.a, self.axes.data), self.axes.data)
        free = floats(np.array([scaling.free_x, scaling.free_y]))
        sizes = np.where(program.is_x, *free) * _shares(scaling)
        sizes[program.cone] = on_cones**-0.5
        self._numbers = spectrum, a, sizes
        self._factor(None)

    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        if self._favoured is not None and not np.array_equal(self._favoured, only):
            self._factor(only)
        if only is not None and self._favoured is None:
            solution = self._refined(target, residual, accuracy, only, 3)
            if self.error < 8:
                return solution
            self._factor(only)
        return super().solve(target, residual, accuracy, only)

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
        self.ldl.factor(self.pattern.values(FLOAT64, spectrum, diagonal / (sizes * sizes), a))

    def _axes(self, blocks: Blocks, n: Array) -> Array:
        """An orthogonal matrix for each turned block, with columns f, g, and those of a reflection that takes n to an axis."""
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


class _Turn:
    """Multiplies one side of a sparse matrix by a block diagonal one. The result's pattern never changes."""

    def __init__(self, groups: Blocks, own: Array, other: Array) -> None:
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
