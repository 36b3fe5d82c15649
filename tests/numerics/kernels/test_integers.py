"""The compiled operations on Python's integers, against Fractions."""

import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq, mpz

from certsoc.exact import Matrix, Vector, objects
from certsoc.numerics.arithmetic.integers import affine, floats_of, whole


def integers(rng, count, bits):
    """Many lie next to a power of two, where carries run far."""
    sizes = [rng.choice([0, 1, 29, 30, 31, 59, 60, 61, 90, rng.randint(0, bits), bits]) for _ in range(count)]
    near = [rng.choice([rng.getrandbits(size), 2**size, 2**size - 1]) for size in sizes]
    return objects(rng.choice([-1, 1]) * value for value in near)


@pytest.mark.parametrize("bits", [1, 64, 200, 1919, 2500])
def test_affine_maps_are_exact(bits):
    rng = random.Random(bits)
    for _ in range(40):
        m, n = rng.randint(0, 6), rng.randint(1, 5)
        dense, dens = integers(rng, m * n, bits).reshape(m, n), abs(integers(rng, 3, bits)) + 1
        row, col = np.indices((m, n)).reshape(2, -1)
        a = Matrix.of((m, n), row, col, Vector(dense.ravel(), dens[0]))
        x, b = Vector(integers(rng, n, bits), dens[1]), Vector(integers(rng, m, bits), dens[2])
        products = [Fraction(sum(line * x.num), dens[0] * dens[1]) for line in dense]
        assert affine(a, x).fractions() == products
        assert affine(a, x, b).fractions() == [p + Fraction(v, dens[2]) for p, v in zip(products, b.num, strict=True)]


def test_a_sum_that_cancels_is_the_integer_zero():
    a = Matrix.of((1, 2), [0, 0], [0, 1], Vector(objects([2**200, -(2**100)])))
    (zero,) = affine(a, Vector(objects([-(3**50), -(3**50) << 100]))).num
    assert (zero, bool(zero), str(zero)) == (0, False, "0")


def test_numbers_of_other_types_take_the_long_way():
    a = Matrix.of((1, 2), [0, 0], [0, 1], Vector(objects([mpq(1, 3), mpz(2)])))
    assert affine(a, Vector.of([3, 5]), Vector.of([1])).fractions() == [12]
    assert floats_of(a.entries).tolist() == [1 / 3, 2]
    with pytest.raises(ValueError, match="cannot multiply"):
        affine(a, Vector.of([1]))


@pytest.mark.parametrize("bits", [100, 1000, 1100])
def test_floats_are_near(bits):
    values = Vector(integers(random.Random(bits), 300, bits), 3**70)
    for near, value in zip(floats_of(values), values.fractions(), strict=True):
        assert abs(Fraction(near) - value) <= abs(value) / 2**50


def test_whole_floats_keep_every_bit():
    assert whole(np.array([0.0, -2.5, 2.0**62, -3 * 2.0**500])).tolist() == [0, -2, 2**62, -3 * 2**500]
