"""Recognises rational numbers and rational subspaces from approximations."""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from certsoc.deadline import count_work
from certsoc.exact import Array, Rational
from certsoc.exact.dense import from_flint, kernel, to_flint

_GUARD = 8  # bits that are kept below the tolerance
_EVIDENCE = 3  # bits by which a fit must beat what any subspace would allow
_LARGEST_LLL = 2e9  # order^4 times bits, which takes about a second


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
