"""Recognises the rational range of a matrix block's limit, from an iterate whose other eigenvalues are small."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from gmpy2 import mpq

from certsoc.deadline import check_time, count_work
from certsoc.exact import Array, Rational, Vector
from certsoc.exact.dense import echelon, from_flint, kernel, to_flint
from certsoc.model.cones import KINDS
from certsoc.model.cones.semidefinite import Semidefinite
from certsoc.model.faces import Face
from certsoc.numerics.arithmetic import Arithmetic
from certsoc.numerics.linalg.stacks import pivoted_cholesky, substituted
from certsoc.search.algebra.product import semidefinite_parts
from certsoc.search.algebra.program import DUAL, Program

# The error of the range is a power of the drop in the eigenvalues: at most the first, where the two sides' limits
# have complementary ranks, and a root of it where the face is hidden behind others.
_ERROR_POWERS = (0.5, 0.8, 0.25)
_LEAST_BITS = 3
_GUARD = 8  # bits that are kept below the tolerance
_EVIDENCE = 3  # bits by which a fit must beat what any subspace would allow
_LARGEST_LLL = 2e9  # order^4 times bits, which takes about a second


class Pivoted:
    """A Cholesky factor that took the largest pivot at each step, so that the pivots follow the eigenvalues."""

    def __init__(self, arithmetic: Arithmetic, matrix: Array) -> None:
        self.arithmetic, (self.order, self.lower) = arithmetic, pivoted_cholesky(arithmetic, matrix)
        self.log2_pivots = 2 * arithmetic.log2(self.lower.diagonal().copy())
        self._spans: dict[tuple[int, float], Array | None] = {}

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
            found[block] = Pivoted(arithmetic, matrix)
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


def simplest_near(value: Rational, tolerance: Rational) -> Rational:
    """The first convergent of the continued fraction that comes within the tolerance."""
    (p, q), (previous_p, previous_q) = (1, 0), (0, 1)
    numerator, denominator = value.numerator, value.denominator
    while True:
        whole, rest = divmod(numerator, denominator)
        p, q, previous_p, previous_q = whole * p + previous_p, whole * q + previous_q, p, q
        if abs(value - mpq(p, q)) <= tolerance:
            return mpq(p, q)
        numerator, denominator = denominator, rest


def rational_span(basis: Array, unit: int, bits: int) -> Array | None:
    """Integer columns whose span is within about 2^-bits of that of basis / unit, if it is strikingly simple.

    The basis is the identity on some of its rows, and has no large entries.
    """
    scaled = (basis << (bits + _GUARD)) // unit
    found = _by_denominator(scaled, bits)
    return _by_relations(scaled, bits) if found is None and len(basis) ** 4 * bits <= _LARGEST_LLL else found


def _by_denominator(scaled: Array, bits: int) -> Array | None:
    """Multiplies by the denominator of the entry that is furthest from whole, until all are whole."""
    one, common = 1 << (bits + _GUARD), 1
    while common.bit_length() <= bits // 2 + 1 and common.bit_length() + _EVIDENCE <= bits + 1:
        whole = (scaled * common + one // 2) // one
        errors = abs(scaled * common - whole * one).ravel()
        if errors[worst := errors.argmax()] <= common << _GUARD:
            return np.asarray(whole)
        common *= int(simplest_near(mpq(scaled.flat[worst] * common, one), mpq(common << _GUARD, one)).denominator)
    return None


def _by_relations(scaled: Array, bits: int) -> Array | None:
    """LLL finds the short integer vectors that are nearly orthogonal to the span. They must stand out from the next.

    It needs far fewer digits than the entries' denominators have, since it shares them out among the vectors.
    """
    order, rank = scaled.shape
    count_work(order**4 * bits / 2)
    lattice = np.hstack([np.eye(order, dtype=int).astype(object) << _GUARD, scaled])
    reduced = from_flint(to_flint(lattice).lll())
    lengths = (reduced * reduced).sum(axis=1)
    by_length = np.argsort(lengths, kind="stable")
    relations, others = by_length[: order - rank], by_length[order - rank :]
    if lengths[relations[-1]] << 2 * _EVIDENCE > lengths[others[0]]:
        return None
    return kernel(reduced[relations, :order])
