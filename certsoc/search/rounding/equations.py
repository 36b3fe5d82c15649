"""Prepares a program's equations for an enclosure: independent, well conditioned and quick to factor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from certsoc.checker.definite import gram_row_sums, is_dense, singular_values_exceed
from certsoc.checker.enclosure import RANGE
from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix, Vector, power_of_two
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.integers import affine, entry_sizes, log2_sizes, times_powers_of_two
from certsoc.numerics.linalg.equilibrate import balance
from certsoc.numerics.linalg.ldl import float_ldl
from certsoc.numerics.linalg.parallel_rows import parallel_rows
from certsoc.search.algebra.boosts import boost_weights

_MOST_FIXING_SWEEPS = 10
_MOST_DIFFERENCINGS = 24  # each gains about 30 bits on a nearly dependent row


@dataclass(frozen=True, eq=False)
class Equations:
    """Once the `fixed` variables have their `values`, the equations hold if matrix x + offsets = 0 on `rows`.

    Each row here is that of the program less `weights` times others, and so the rows left out are zero.
    """

    matrix: Matrix
    offsets: Vector
    rows: Array
    weights: Matrix
    fixed: Array
    values: Vector
    fixings: tuple[Matrix, ...]  # for each sweep, the entries that fixed a variable
    differenced: Array  # rows that nearly depended on others, and now hold the difference
    mixing: Matrix | None = None  # moves are multiplied by I + mixing, which undoes the stretch of a cone

    @cached_property
    def slopes(self) -> Matrix:
        """How the rows answer to a move."""
        return self.matrix if self.mixing is None else self.matrix + self.matrix.times(self.mixing)

    def combined(self, weights: Matrix, dropped: Array, differenced: Array) -> Equations:
        """After taking `weights` times rows from the dropped and differenced rows."""
        total = self.weights + weights - weights.times(self.weights)
        kept = np.setdiff1d(self.rows, dropped)
        # A dropped row is no longer solved, so where it was used, the rows that it follows from take its place.
        uses = total.keep(np.isin(total.col, dropped))
        total = total - uses + uses.times(total)
        matrix = self.matrix.keep(np.isin(self.matrix.row, kept))
        if len(differenced):
            matrix -= weights.keep(np.isin(weights.row, differenced)).times(self.matrix)
        offsets, differenced = self.offsets - weights @ self.offsets, np.union1d(self.differenced, differenced)
        return replace(self, matrix=matrix, offsets=offsets, rows=kept, weights=total, differenced=differenced)

    def preconditioner(self, a: Matrix) -> Matrix:
        """The weights of the differenced rows, which here also clear the fixed variables out of them."""
        weights = self.weights.keep(np.isin(self.weights.row, np.intersect1d(self.differenced, self.rows)))
        chosen = Matrix.identity(a.shape[0]).keep(np.isin(np.arange(a.shape[0]), weights.row))
        for pivots in reversed(self.fixings):
            inverse = replace(pivots, entries=Vector(np.ones(len(pivots.row), dtype=object)) / pivots.entries)
            weights += (chosen - weights).times(a).times(inverse.T)
        return weights


class Gram:
    """A factorisation of EE', shifted a little so that it exists when rows are dependent. E's entries are at most 1."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        lengths = matrix.power(2) @ np.ones(matrix.shape[1])
        self.shift = 2.0**-46 * (lengths + 1)
        if is_dense(matrix):
            from scipy.linalg import cho_factor, cho_solve

            dense = matrix.toarray()
            factor = cho_factor(dense @ dense.T + np.diag(self.shift), check_finite=False)
            self.pivots, self.solve = factor[0].diagonal() ** 2, lambda rhs: cho_solve(factor, rhs, check_finite=False)
        else:
            gram, diagonal = matrix @ matrix.T, np.arange(len(lengths))
            row = diagonal.repeat(np.diff(gram.indptr))
            above = row < gram.indices
            ldl = float_ldl(len(lengths), np.append(diagonal, row[above]), np.append(diagonal, gram.indices[above]))
            ldl.factor(np.append(gram.diagonal() + self.shift, gram.data[above]))
            self.pivots, self.solve = ldl.pivots(), ldl.solve

    def smallest_eigenvalue(self) -> float:
        """By inverse iteration, which may leave it a small factor too large."""
        vector, growth = np.random.default_rng(0).standard_normal(len(self.pivots)), 1.0
        for _ in range(8):
            vector = self.solve(vector / np.linalg.norm(vector))
            growth = float(np.linalg.norm(vector))
        return 1 / growth

    def is_provable(self, sigma: float) -> bool:
        """Whether the checker will accept this bound on the singular values. It is asked only in case of doubt."""
        longest = np.maximum(np.diff(self.matrix.indptr), min(len(self.pivots), 4096))
        errors = (longest + 16) * 2.0**-52 * gram_row_sums(self.matrix)
        return bool(sigma * sigma > 2.0**6 * errors.max()) or singular_values_exceed(self.matrix, sigma)

    def shortest(self, residual: Array) -> Array:
        """The least-norm solution of E d = residual."""
        move = self.matrix.T @ self.solve(residual)
        return np.asarray(move + self.matrix.T @ self.solve(residual - self.matrix @ move))

    def weights(self, row: Array) -> Array:
        """The combination of the rows of E that comes nearest to this one."""
        weights = self.solve(self.matrix @ row)
        return np.asarray(weights + self.solve(self.matrix @ (row - self.matrix.T @ weights)))


class Factored:
    """The equations on the moving variables, as the checker will scale them."""

    def __init__(self, equations: Equations, moving: Array, scales: Array) -> None:
        self.equations, self.moving, self.scales = equations, moving, scales
        part = equations.slopes.select(equations.rows, moving)
        entries = FLOAT64.array(part.entries, scales[part.col])
        largest = np.zeros(part.shape[0])
        np.maximum.at(largest, part.row, abs(entries))
        self.row_exponents = -np.frexp(largest)[1]  # as `row_units` of the checker
        self.matrix = csr_array((np.ldexp(entries, self.row_exponents[part.row]), part.col, part.pointers), part.shape)

    @cached_property
    def gram(self) -> Gram:
        count_work(1e6 + 1000 * self.matrix.nnz)
        return Gram(self.matrix)

    @cached_property
    def log2_sigma(self) -> int | None:
        """Safely below the smallest singular value, unless that is too small to be proved in float64."""
        smallest = self.gram.smallest_eigenvalue()
        if not smallest > 2.0**8 * np.median(self.gram.shift):
            return None
        exponent = math.floor(math.log2(smallest / 4) / 2)
        return exponent if self.gram.is_provable(2.0**exponent) else None


def prepare(conic: Conic, matrix: Matrix, offsets: Vector) -> Factored | None:
    """None if the equations are inconsistent, or too ill-conditioned in a way that no row operation here mends."""
    equations = with_singletons_fixed(matrix, offsets)
    if np.delete(equations.offsets.nonzero(), equations.rows).any():
        return None
    if not len(equations.rows):
        return Factored(equations, equations.rows, equations.rows)
    copies, leaders, ratios = parallel_rows(equations.matrix, equations.offsets)
    if len(copies):
        equations = equations.combined(Matrix.of(equations.weights.shape, copies, leaders, ratios), copies, copies[:0])
    if boosts := boost_weights(equations.matrix, conic.variables):
        is_held = conic.variables.spread(conic.variables.any(equations.fixed))
        equations = replace(equations, mixing=-boosts.keep(~is_held[boosts.row]))
    for moving in _choices_of_moving(conic, equations.slopes):
        try:
            if factored := _factored(equations, moving):
                return factored
        except (np.linalg.LinAlgError, ZeroDivisionError):
            continue
    return None


def with_singletons_fixed(matrix: Matrix, offsets: Vector, sweeps: int = _MOST_FIXING_SWEEPS) -> Equations:
    """Gives a variable that is alone in an equation its exact value, and takes it out of the equations."""
    m, n = matrix.shape
    fixings: list[Matrix] = []
    fixed, values = np.zeros(n, dtype=bool), Vector.zeros(n)
    while len(fixings) < sweeps and len(alone := matrix.pointers[:-1][np.diff(matrix.pointers) == 1]):
        fixings.append(pivots := matrix.keep(np.sort(alone[np.unique(matrix.col[alone], return_index=True)[1]])))
        new = _reduced(-offsets[pivots.row] / pivots.entries).scatter(pivots.col, n)
        fixed[pivots.col] = True
        matrix, offsets, values = matrix.keep(~fixed[matrix.col]), affine(matrix, new, offsets), values + new
    rows = np.flatnonzero(np.diff(matrix.pointers))
    return Equations(matrix, offsets, rows, Matrix.zeros(m, m), fixed, values, tuple(fixings), rows[:0])


def _reduced(values: Vector) -> Vector:
    """With as short a denominator as they allow."""
    if set(map(type, entries := [values.den, *values.num.tolist()])) != {int}:
        return Vector.of(values.rationals())
    common = math.gcd(*entries)
    return Vector(values.num // common, values.den // common)


def _choices_of_moving(conic: Conic, matrix: Matrix) -> list[Array]:
    """Every column that moves fills in the Gram matrix, so the first choice leaves out those that seem needless."""
    n, sizes = matrix.shape[1], entry_sizes(matrix)
    counts = np.bincount(matrix.col, minlength=n)
    movable = counts > 0
    movable[conic.a.col[abs(entry_sizes(conic.a)) > RANGE - 1]] = False
    costs = abs(log2_sizes(conic.c))
    movable[(costs > RANGE - 1) & (costs < np.inf)] = False
    # A row with a column of its own needs no other.
    served = np.zeros(matrix.shape[0], dtype=bool)
    served[matrix.row[(movable & (counts == 1))[matrix.col] & (abs(sizes) < 40)]] = True
    needed = movable & ((counts == 1) | (np.bincount(matrix.col, ~served[matrix.row], n) > 0))
    sparse = needed & (counts**2 <= 20 * len(matrix.row) + 16 * np.median(counts[counts > 0]) ** 2)
    return [np.flatnonzero(choice) for choice in ([sparse, movable] if (sparse != movable).any() else [sparse])]


def _factored(equations: Equations, moving: Array) -> Factored | None:
    part = equations.slopes.select(equations.rows, moving)
    if not np.diff(part.pointers).all():
        return None
    scales = balance(sum(part.shape), part.row + len(moving), part.col, log2_sizes(part.entries))[: len(moving)]
    factored = Factored(equations, moving, np.clip(scales, -RANGE, RANGE))
    for _ in range(_MOST_DIFFERENCINGS):
        dependent = factored.gram.pivots < 2.0**20 * factored.gram.shift
        if not dependent.any():
            if factored.log2_sigma is not None:
                return factored
            dependent[np.argmin(factored.gram.pivots)] = True
        if (separated := _separated(factored, dependent)) is None:
            return None
        factored = Factored(separated, moving, factored.scales)
    return None


def _separated(factored: Factored, dependent: Array) -> Equations | None:
    """Takes from each dependent row the combination of the others that is nearest to it."""
    equations, exponents, size = factored.equations, factored.row_exponents, len(factored.equations.offsets)
    gram, others = Gram(factored.matrix[np.flatnonzero(~dependent)]), equations.rows[~dependent]
    whole = Matrix.beside([equations.slopes, Matrix.column(equations.offsets)])
    columns, parts = np.arange(whole.shape[1]), []
    budget = 300_000 + 10 * len(whole.row)  # of exact products, past which one exact solve is the quicker way
    dropped: list[int] = []
    differenced: list[int] = []
    for index, row in zip(np.flatnonzero(dependent), equations.rows[dependent], strict=True):
        count_work(1e6 + 100 * len(whole.row))
        floats = gram.weights(factored.matrix[[index]].toarray().ravel())
        used = np.flatnonzero(abs(floats) > 2.0**-36 * abs(floats).max(initial=0))
        places, shifts = others[used], exponents[~dependent][used] - exponents[index]
        target, sources = whole.select(np.array([row]), columns).T @ Vector.of([1]), whole.select(places, columns).T
        if (budget := budget - len(sources.row)) < 0:
            return None
        for weights in _guesses(floats[used], shifts, sources, target):
            left = target - sources @ weights
            if not left.nonzero().any() or _stands_out(factored, gram, left):
                break
        if left.nonzero().any():
            if not left[factored.moving].nonzero().any():
                return None
            # The row becomes 2^k times what is left of it, which restores its size.
            gain = power_of_two(-exponents[index] - _log2_size(factored, left))
            weights, places = Vector.join([weights * gain, Vector.of([1 - gain])]), np.append(places, row)
        (differenced if left.nonzero().any() else dropped).append(row)
        parts.append((np.full(len(places), row), places, weights))
    rows, cols, values = zip(*parts, strict=True)
    weights_of_all = Matrix.of((size, size), np.concatenate(rows), np.concatenate(cols), Vector.join(values))
    return equations.combined(weights_of_all, *(np.array(part, dtype=np.int64) for part in (dropped, differenced)))


def _guesses(floats: Array, shifts: Array, sources: Matrix, target: Vector) -> Iterator[Vector]:
    """Exact weights near the float ones, the cheapest first. Those of a network or a mesh are short fractions."""
    distinct, place = np.unique(np.ldexp(floats, shifts).clip(-1e30, 1e30).astype(np.float32), return_inverse=True)
    yield Vector.of(Fraction(value).limit_denominator(1000) for value in distinct.tolist())[place]
    yield times_powers_of_two(Vector.from_floats(floats), shifts)
    from certsoc.numerics.linalg.rational import solve_any

    if (exact := solve_any(sources, target)) is not None:
        yield exact


def _log2_size(factored: Factored, row: Vector) -> int:
    return round((log2_sizes(row[factored.moving]) + factored.scales).max())


def _stands_out(factored: Factored, gram: Gram, row: Vector) -> bool:
    """Whether a fair part of the row lies outside the span of the independent ones."""
    if not row[factored.moving].nonzero().any():
        return False
    floats = FLOAT64.array(row[factored.moving], factored.scales - _log2_size(factored, row))
    return bool(np.linalg.norm(floats - gram.matrix.T @ gram.weights(floats)) > 2.0**-11 * np.linalg.norm(floats))
