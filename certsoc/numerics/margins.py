"""How far a block lies inside its cone, or outside. These only measure, and no proof rests on them."""

from math import floor
from typing import Any

import numpy as np
from gmpy2 import isqrt, mpq

from certsoc.exact import Array, Rational, counted
from certsoc.exact.counted import longest, spend_on_pair
from certsoc.exact.dense import congruent, echelon, flint_product
from certsoc.exact.spectrum import approx_eigenvectors
from certsoc.exact.symmetric import CONGRUENCE_BITS, CONGRUENCES, approx_whitening, balanced
from certsoc.exact.work import product_cost, spend
from certsoc.model.cones import Blocks, Cones
from certsoc.model.cones.semidefinite import over_one_denominator

_SURE_BITS = 40  # by which an eigenvalue must exceed the last place of the entries, for that to be rounded safely


def margins(cones: Cones, values: Array) -> Array:
    """By block, a row (p, q). Both are positive just in the interior, and p / q is about the least eigenvalue."""
    result = np.zeros((len(cones.starts), 2), dtype=object)
    for kind, blocks, places, own in cones.parts:
        result[own] = margins_of(kind, blocks, values[places])
    return result


def margins_of(kind: Any, blocks: Blocks, values: Array) -> Array:
    """The same for the blocks of one kind. Those of a second-order cone may be floats."""
    if kind.is_lorentz:
        return np.column_stack([kind.determinants(blocks, values), kind.heads(blocks, values)])
    rows = []
    for block in np.split(values, blocks.starts[1:]):
        whole, den = over_one_denominator(block)
        if (size := _log2_margin(kind.matrix(whole))) is None:
            rows.append((0, 1))
        else:
            rows.append((1 << max(floor(size), 0), den * kind.off_diagonal << max(-floor(size), 0)))
    return np.array(rows, dtype=object)


def shortfall(kind: Any, values: Array) -> Rational:
    """How far the rationals of one block lie outside its cone, which they must: minus their least eigenvalue."""
    if kind.is_linear:
        return abs(values[0])
    if kind.is_matrix:
        whole, den = over_one_denominator(values)
        return -least_eigenvalue(kind.matrix(whole)) / (den * kind.off_diagonal)
    # |tail| - head, after the rotation onto Q that takes the head to head / sqrt(lead).
    block = Blocks(np.arange(len(values)) == 0)
    head, determinant = kind.heads(block, values)[0], kind.lead * kind.determinants(block, values)[0]
    counted.spend_on_number(max(head, determinant, key=counted.words))
    tail = _root(head * head - determinant)
    difference = -determinant / (head + tail) if head > 0 else tail - head  # free of cancellation
    return difference / _root(mpq(kind.lead))


def _root(value: Rational) -> Rational:
    """Within a relative 2^-100, and exact for a square."""
    return mpq(isqrt((value.numerator * value.denominator) << 200), value.denominator << 100)


def _log2_margin(matrix: Array) -> float | None:
    """Roughly a lower bound on log2 of the least eigenvalue, and None if that is not positive."""
    image, loss = matrix, 0
    for count in range(CONGRUENCES):
        if min(image.diagonal()) <= 0:
            break
        exponents, floats = balanced(image)
        least, noise = np.linalg.eigvalsh(floats)[0], len(matrix) * 2.0**-50
        if least > noise:
            return float(np.log2(least) + 2 * exponents.min() - loss)
        if least < -noise or (count == 1 and len(echelon(matrix)[0]) < len(matrix)):
            break
        image, loss = congruent(image, approx_whitening(image)), loss + 2 * (CONGRUENCE_BITS + int(np.ptp(exponents)))
    return None


def least_eigenvalue(matrix: Array) -> Rational:
    """Of a matrix that is not semidefinite, within a relative 2^-10. It is a Rayleigh quotient, so never too low."""
    length, bits = int(64 * longest(matrix)), 128
    enough = len(matrix) * (length + 16) + _SURE_BITS  # no eigenvalue of an integer matrix is smaller, unless it is 0
    while True:
        spend(matrix.size * product_cost((length + bits) / 64, 0))
        vector = approx_eigenvectors((matrix << bits) >> length, only_least=True)
        value, square = congruent(matrix, vector)[0, 0], flint_product(vector.T, vector)[0, 0]
        if -value << bits > square << (length + _SURE_BITS) or bits > enough:
            spend_on_pair(value, square)
            return mpq(value, square)
        bits = max(2 * bits, length + 128)
