"""The KKT solver by a regularised float64 LDL' of H + Q, with refinement in the system's own arithmetic.

A small block is not expanded, but turned to the orthogonal axes in which H is diagonal. Written out, its large entries
would swamp its small eigenvalue.
"""

import math
from typing import Any

import numpy as np

from certsoc.exact import Array, spans
from certsoc.exact.matrix import run_starts
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic, Number
from certsoc.numerics.linalg.ldl import float_ldl
from certsoc.search.algebra.cone import PrecisionLost, Spectrum
from certsoc.search.algebra.program import Program
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.ipm.kkt.long import Pattern
from certsoc.search.ipm.kkt.solver import KktSolver

_SMALL = 6  # the largest dimension of a block that is turned
_REGULARISATION = 2.0**-25  # a little above the square root of the rounding unit
_P_REGULARISATION = 2.0**-47  # of its own diagonal: above the rounding errors of eliminating a singular P
_FREE_SHARE = 2.0**-13  # unless the scaling has its own: W is far larger on free coordinates than their sizes call for
_TILT = 2.0**20
_MOST_REFINEMENTS = 25
_SURE = 2.0**-5  # an unrefined error below which an iteration's further solves, which are alike, go unmeasured


class SparseSolver(KktSolver):
    """Factors in float64, whatever the system's arithmetic."""

    correctors = 2

    def __init__(self, program: Program) -> None:
        sizes = program.cone.sizes
        in_p = program.cone.any((np.bincount(program.p.row, minlength=program.size) > 0)[program.in_cone])
        self.turned = (sizes > 1) & (sizes <= _SMALL) & ~in_p
        first = np.ones(program.size, dtype=bool)
        first[program.in_cone] = program.cone.first | ~program.cone.spread(self.turned)
        self.axes = Axes(first, is_second_order=isinstance(program.cone, SecondOrderCones))
        self.by_row = Turn(self.axes, program.row + program.y.start, program.col)
        self.by_column = Turn(self.axes, self.by_row.other, self.by_row.own)
        expanded = (sizes > 1) & ~self.turned
        self.pattern = Pattern(program, expanded, self.by_column.other - program.y.start, self.by_column.own)
        self.ldl = float_ldl(self.pattern.size, self.pattern.row, self.pattern.col)
        self._p_diagonal = np.flatnonzero(program.p.row == program.p.col)
        self._rhs = np.zeros(self.pattern.size)
        self._favoured: Array | None = None
        self._sure_at: Number = None

    def work(self) -> float:
        return 0.3 * self.ldl.products()

    def convert(self) -> None:
        self.a, self.p = map(self.system.arithmetic.floats, (self.system.values, self.system.p_values))

    def update(self) -> None:
        program, floats, scaling = self.system.program, self.system.arithmetic.floats, self.scaling
        spectrum = Spectrum(*map(floats, scaling.inverse.on_cone.spectrum()))
        on_cones, heads = program.cone.spread(spectrum.h), program.cone.starts[self.turned]
        on_cones[heads] *= spectrum.high[self.turned]
        on_cones[heads + 1] /= spectrum.low[self.turned]
        if not self.axes.is_identity:
            self.axes.point_along(spectrum, program.in_cone)
        a = self.by_column(self.by_row(self.a))
        free = floats(np.array([scaling.free_x, scaling.free_y]))
        self._shares = scaling.shares
        if scaling.shares is None:
            self._shares = np.full(program.size, _FREE_SHARE)
            self._shares[program.in_cone] = 1
        sizes = np.where(program.is_x, free[0], free[1]) * self._shares
        sizes[program.in_cone] = 1 / np.sqrt(on_cones)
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
        if only is None and accuracy is self._sure_at:
            move = self._rough_solve(self.scaling.inverse(target) + residual)
            return move, self.scaling.inverse(move)
        return self._refined(target, residual, accuracy, only, _MOST_REFINEMENTS)

    def _refined(
        self, target: Array, residual: Array, accuracy: Number, only: Array | None, most: int
    ) -> tuple[Array, Array]:
        """Makes up for the regularisation by generalised conjugate residuals, in the scaled space."""
        arithmetic, scaling = self.system.arithmetic, self.scaling
        weights = self._shares if only is None else self._shares * only
        left, rhs = target + scaling(residual), scaling.inverse(target) + residual
        if in_floats := left.dtype == np.float64:
            weights = weights / accuracy

        def weighed(v: Array) -> Array:
            return (v if in_floats else arithmetic.floats(v / accuracy)) * weights

        sizes, span = [math.inf] * 2, None
        while True:
            move = self._rough_solve(rhs)
            scaled = scaling.inverse(move)
            image = scaled + scaling(self.system.skew(move))
            if span is not None:
                span.add(move, scaled, image, weighed(image))
                image = span.combined(2)
            error = weighed(missing := left - image)
            self.error = float(abs(error).max(initial=0))
            if not math.isfinite(self.error):
                raise PrecisionLost
            if self.error < _SURE and span is None and only is None:
                self._sure_at = accuracy
            if self.error >= 1:
                sizes.append(math.sqrt(error @ error))
            if self.error < 1 or len(sizes) - 2 == most or sizes[-1] > 0.7 * sizes[-3]:
                return (move, scaled) if span is None else (span.combined(0), span.combined(1))
            if span is None:
                span = _Span(arithmetic, most, error)
                span.add(move, scaled, image, weighed(image))
            rhs = scaling.inverse(missing)
            rhs = rhs if only is None else np.where(only, rhs, arithmetic.scalar(0))

    def _factor(self, favoured: Array | None) -> None:
        """Raises the diagonal d of the scaled matrix just above the rounding errors of an elimination in any order.

        Eliminating j adds a_ij^2 / d_j to d_i, so it is the product d_i d_j that must exceed 2^-53 a_ij^2. Raising d_i
        spoils equation i. Where only one side's equations matter, the other side bears most of it.
        """
        (spectrum, a, sizes), self._favoured, self._sure_at = self._numbers, favoured, None
        row, col, diagonal = self.by_column.other, self.by_column.own, np.zeros(len(sizes))
        diagonal[self.system.program.in_cone] = 1
        floor, squares = _REGULARISATION * sizes * symmetric_sums(row, col, a, sizes) + 2.0**-60, sizes * sizes
        floor = np.maximum(diagonal, floor if favoured is None else floor * np.where(favoured, 1 / _TILT, _TILT))
        gained = squares * symmetric_sums(row, col, a, squares / floor, squared=True)
        diagonal = np.maximum(floor, diagonal + _REGULARISATION**2 * gained) / squares
        diagonal[self.system.program.p.row[self._p_diagonal]] += _P_REGULARISATION * self.p[self._p_diagonal]
        self.ldl.factor(self.pattern.values(FLOAT64, spectrum, diagonal, a, self.p))

    def _rough_solve(self, rhs: Array) -> Array:
        """A long arithmetic's numbers may lie beyond the range of float64, so they are measured in a unit."""
        arithmetic, program = self.system.arithmetic, self.system.program
        if rhs.dtype != np.float64:
            unit = arithmetic.power_of_two(max(arithmetic.largest_log2(rhs), -arithmetic.bits * 10))
            if not np.isfinite(solution := self._rough_solve(arithmetic.floats(rhs / unit))).all():
                raise PrecisionLost
            return np.asarray(arithmetic.from_floats(solution) * unit)
        rhs = self.axes.times(rhs, transposed=True)
        self._rhs[program.x] = rhs[program.x]
        np.negative(rhs[program.y], out=self._rhs[program.y])
        return self.axes.times(self.ldl.solve(self._rhs)[: len(rhs)])


def symmetric_sums(row: Array, col: Array, entries: Array, v: Array, *, squared: bool = False) -> Any:
    """|M| v, or the same of the squares, for the symmetric M that has these entries on one side of its diagonal."""
    if kernels.native:
        return kernels.native.symmetric_sums(row, col, entries, v, squared)
    sizes = entries * entries if squared else abs(entries)
    return np.bincount(row, sizes * v[col], len(v)) + np.bincount(col, sizes * v[row], len(v))


class _Span:
    """The moves so far, and the combination of them whose weighed image leaves the least error."""

    def __init__(self, arithmetic: Arithmetic, most: int, first_error: Array) -> None:
        self._arithmetic, self._first_error, self._count = arithmetic, first_error, 0
        self._vectors = np.empty((3, most, len(first_error)), dtype=arithmetic.zeros(0).dtype)
        self._images = np.empty((most, len(first_error)))
        self._gram, self._products = np.zeros((most, most)), np.zeros(most)

    def add(self, move: Array, scaled: Array, image: Array, weighed: Array) -> None:
        last, count = self._count, self._count + 1
        for vectors, vector in zip(self._vectors, (move, scaled, image), strict=True):
            vectors[last] = vector
        self._images[last], self._products[last], self._count = weighed, weighed @ self._first_error, count
        self._gram[last, :count] = self._gram[:count, last] = self._images[:count] @ weighed
        if not math.isfinite(self._gram[last].sum() + self._products[last]):
            raise PrecisionLost
        if last:  # the first move is taken whole, and the shares correct what it leaves
            norms = np.sqrt(self._gram.diagonal()[:count]) + 1e-150
            gram, products = self._gram[:count, :count] / norms / norms[:, None], self._products[:count] / norms
            shares = np.linalg.lstsq(gram, products, rcond=1e-15)[0] / norms
            shares[0] += 1
            self._shares = self._arithmetic.from_floats(shares)

    def combined(self, which: int) -> Array:
        """Of the moves, the scaled moves or the images."""
        return np.asarray(self._shares @ self._vectors[which, : self._count])


class Axes:
    """A group is a block that is turned, or one coordinate of any other. `values` are the entries, row by row."""

    def __init__(self, first: Array, *, is_second_order: bool) -> None:
        self.is_second_order = is_second_order  # so that f and g are (1, +-n), for which there is a kernel
        self.groups, self.is_identity = SecondOrderCones(first), bool(first.all())
        self._partition = kernels.native and kernels.native.partition(first)
        self.values = np.ones(len(first))

    def point_along(self, spectrum: Spectrum, span: slice) -> None:
        """Two reflections I - vv' and I - ww' take a block's first two axes to f and g, up to their signs."""
        groups, f, g = self.groups, np.zeros(len(self.groups.first)), np.zeros(len(self.groups.first))
        f[span], g[span] = spectrum.f, spectrum.g
        if self._partition and self.is_second_order:
            self.values = kernels.native.axes(self._partition, f - groups.centre)
            return
        is_turned, (row, col) = groups.spread(groups.sizes > 1), groups.pairs

        def reflector(u: Array, axis: Array) -> Array:
            lead = groups.spread(groups.sums(u * axis))
            return np.where(is_turned, (u + np.copysign(axis, lead)) / np.sqrt(1 + abs(lead)), 0)

        def reflected(u: Array) -> Array:
            return u - v * groups.spread(groups.sums(v * u))

        v = reflector(f / 2**0.5, groups.centre)
        w = reflector(reflected(g / 2**0.5), np.roll(groups.centre, 1) * ~groups.first)
        self.values = (row == col) - v[row] * v[col] - reflected(w)[row] * w[col]

    def times(self, v: Array, *, transposed: bool = False) -> Array:
        if self.is_identity:
            return v
        if self._partition:
            return np.asarray(kernels.native.turned(self._partition, self.values, v, transposed))
        row, col = reversed(self.groups.pairs) if transposed else self.groups.pairs
        return np.bincount(row, self.values * v[col], len(v))


class Turn:
    """Multiplies one side of a sparse matrix by the axes. The result's pattern never changes."""

    def __init__(self, axes: Axes, own: Array, other: Array) -> None:
        groups = axes.groups
        counts = groups.spread(groups.sizes)
        self.axes, self.own, self.other, self._source = axes, own, other, None
        if (counts[own] > 1).any():
            # The entries that share a group and a line on the other side become one dense piece.
            heads = groups.spread(groups.starts)[own]
            order = (keys := heads * len(counts) + other).argsort(kind="stable")
            starts = run_starts(keys[order])
            sizes = counts[heads[order[starts]]]
            piece = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(own)))
            entry, self._target = spans((sizes.cumsum() - sizes)[piece], sizes[piece])
            self._source = order[entry]
            self._factor = spans((counts.cumsum() - counts)[own[order]], sizes[piece])[1]
            owner, self.own = spans(heads[order[starts]], sizes)
            self.other = other[order[starts]][owner]

    def __call__(self, values: Array) -> Any:
        if self._source is None:
            return values
        size, factors = len(self.own), self.axes.values
        if kernels.native:
            return kernels.native.scattered_products(self._target, values, self._source, factors, self._factor, size)
        return np.bincount(self._target, values[self._source] * factors[self._factor], size)
