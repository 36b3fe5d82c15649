"""The compiled numbers and products, against exact fractions."""

import operator
import random
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

from certsoc.exact import Vector, objects
from certsoc.numerics import kernels
from certsoc.numerics.arithmetic.floats import Words

pytestmark = pytest.mark.skipif(kernels.native is None, reason="the kernels are not built")


@pytest.fixture(params=[128, 192, 256, 384, 512, 768, 1024])
def words(request):
    with Words(request.param).active():
        yield Words(request.param)


def awkward(rng, bits, count, spread=0):
    """Numbers that fit exactly, with the long runs of ones and zeros at which carries go wrong."""

    def one():
        mantissa = 0
        for _ in range(bits // 64):
            mantissa = mantissa << 64 | rng.choice([0, 1, 2**63, 2**64 - 1, rng.getrandbits(64), rng.getrandbits(64)])
        shift = rng.choice([0, 0, 1, 63, 64, 65, rng.randint(-spread, spread)]) if spread else 0
        return gmpy2.mpq(rng.choice([-1, 1]) * mantissa, 2**bits) * gmpy2.mpq(2) ** shift

    return objects(one() for _ in range(count))


def exactly(words, array):
    return words.exact(array.ravel()).rationals().reshape(array.shape)


def fits(value, bits):
    odd = abs(value.numerator) >> (gmpy2.bit_scan1(value.numerator) or 0)
    return value.denominator.bit_count() == 1 and odd.bit_length() <= bits


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_an_operation_errs_by_less_than_its_last_place(words, operation):
    rng = random.Random(words.bits)
    a, b = (awkward(rng, words.bits, 600, spread=words.bits + 200) for _ in range(2))
    b[:100] = a[:100] * objects(rng.choice([1, -1, 2, -4]) for _ in range(100))
    a[100:200], b[100:200] = (awkward(rng, 64, 100, spread=9) for _ in range(2))
    a[200:300] = a[100:200] * b[100:200]
    b[200:300] = b[100:200]
    a, b = a[b != 0], b[b != 0]
    x, y = a.astype(words.dtype), b.astype(words.dtype)
    assert list(exactly(words, x)) == list(a)
    for computed, expected in zip(exactly(words, operation(x, y)), operation(a, b), strict=True):
        assert abs(computed - expected) * 2 ** (words.bits - 1) <= abs(expected) * (not fits(expected, words.bits))


def test_roots_signs_and_comparisons(words):
    rng = random.Random(1)
    a, b = (awkward(rng, words.bits, 100, spread=3000) for _ in range(2))
    b[:30] = a[:30]
    x, y = a.astype(words.dtype), b.astype(words.dtype)
    for root, square in zip(exactly(words, words.sqrt(x)), a, strict=True):
        assert abs(root * root - max(square, 0)) * 2 ** (words.bits - 3) <= max(square, 0)
    for relation in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne):
        assert list(relation(x, y)) == list(relation(a, b))
    assert list(exactly(words, np.maximum(abs(x), -y))) == list(np.maximum(abs(a), -b))
    assert list(exactly(words, (x[:0] ** 2).sum() + words.scalar(1.5) ** 3 + words.zeros(1) ** 2)) == [Fraction(27, 8)]
    assert list(exactly(words, np.sort(np.minimum(x, y)))) == sorted(np.minimum(a, b))


def test_numbers_round_to_a_grid_and_to_other_lengths(words):
    values = awkward(random.Random(2), words.bits, 200, spread=words.bits + 70)
    array = values.astype(words.dtype)
    for exponent in (-3000, -words.bits, -64, -63, 0, 5):
        errors = abs(words.rounded(array, exponent).rationals() - values)
        assert errors.max() <= gmpy2.mpq(2) ** (exponent - 1)
    longest, shortest = Words(1024), Words(128)
    assert list(exactly(longest, longest.converted(words, array))) == list(values)
    assert (abs(exactly(shortest, shortest.converted(words, array)) - values) * 2**128 <= abs(values)).all()
    floats = np.array([0.0, 5e-324, -1e-310, 1 / 3, 1.0, -(2.0**53) + 1, 1.7e308])
    assert list(words.floats(words.from_floats(floats))) == list(floats)


def test_data_beyond_the_range_of_float64_are_held(words):
    values = [Fraction(10**400), Fraction(-3, 10**5000), Fraction(-(2**63)), Fraction(2**63)]
    for value in values:
        (held,) = words.exact(words.array(Vector.of([value]))).fractions()
        assert abs(held / value - 1) < Fraction(4, 2**words.bits)
    assert list(words.floats(words.array(Vector.of(values)))[:2]) == [np.inf, 0]


def test_what_is_not_a_number_spreads_and_is_never_positive(words):
    ones = words.from_floats(np.ones(8))
    huge = words.power_of_two(2**28 - 1)
    for bad in (ones / words.zeros(8), ones * huge * huge, words.from_floats(np.full(8, np.inf))):
        square = np.tile(bad, (8, 1))
        for result in (bad + 1, 0 * bad, -bad, words.sqrt(bad), square @ ones, words.product(square, square)[0]):
            assert not words.positive(result).any() and np.isnan(words.floats(result)).all()
        with pytest.raises(ZeroDivisionError):
            words.exact(bad)
    assert not (ones / huge / huge).any()


def test_dense_products_of_each_length(words, instructions):
    require_product(words, 7, 9, 11)


@pytest.mark.parametrize("shape", [(1, 30, 7), (7, 140, 6), (200, 4, 6), (6, 4, 110), (3, 0, 2)])
def test_dense_products_of_each_shape(shape, instructions):
    require_product(Words(192), *shape)


def require_product(words, m, depth, n):
    rng = random.Random(3)
    a, b = (awkward(rng, words.bits, rows * depth).reshape(rows, depth) for rows in (m, n))
    a[0], b[-1] = 0, b[-1] // gmpy2.mpq(1, 8)
    rows, terms = (objects(gmpy2.mpq(2) ** rng.randint(-900, 900) for _ in range(count)) for count in (m, depth))
    left, right = (a * terms * rows[:, None]).astype(words.dtype), (b / terms).T.astype(words.dtype)
    for computed in (words.product(left, right), left @ right):
        errors = abs(exactly(words, computed) / rows[:, None] - a @ b.T)
        assert (errors * 2 ** (words.bits - 24) <= abs(a) @ abs(b.T)).all()


def test_the_largest_digits_still_add_up_exactly(words, instructions):
    value = gmpy2.mpq(int("800000" * 43, 16) >> (1032 - words.bits + 3) | 1, 2**words.bits) + gmpy2.mpq(7, 8)
    matrix = np.full((6, 256), value, dtype=object)
    computed = exactly(words, words.product(matrix, matrix.T))
    assert abs(computed / (256 * value * value) - 1).max() * 2**words.bits <= 8


def test_sparse_products(words):
    rng = random.Random(4)
    row, col = np.divmod(np.array(sorted(rng.sample(range(40 * 30), 150))), 30)
    values, vector = awkward(rng, words.bits, 150, spread=300), awkward(rng, words.bits, 30, spread=300)
    dense = np.zeros((42, 30), dtype=object)
    dense[row, col] = values
    matrix = words.operator(dense.shape, row, col, values.astype(words.dtype))
    errors = abs(exactly(words, matrix @ vector.astype(words.dtype)) - dense @ vector)
    assert (errors * 2 ** (words.bits - 1) <= abs(dense) @ abs(vector)).all()
    with pytest.raises(ValueError, match="does not fit"):
        matrix @ words.zeros(3)
