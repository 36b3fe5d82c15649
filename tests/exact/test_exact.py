"""Exact vectors, matrices and restrictions, against plain Fractions."""

import random
import sys
from fractions import Fraction

import numpy as np
import pytest
from check_support import dot, program

from certsoc.exact import Matrix, Vector, fraction, objects
from certsoc.exact import matrix as matrix_module
from certsoc.model.cones import Cones
from certsoc.model.faces import Face
from certsoc.model.homogeneous import lorentz_map
from certsoc.model.problem import conic_of


@pytest.fixture(params=["short", "long", "unrelated"])
def numbers(request):
    """Draws lists of Fractions. The three kinds are stored as ints, as GMP's integers and as GMP's rationals."""
    rng = random.Random(request.param)
    denominator = {
        "short": lambda: rng.choice([1, 2, 3, 10]),
        "long": lambda: rng.choice([1, 3**1000]),
        "unrelated": lambda: rng.getrandbits(600) + 1,
    }[request.param]
    return lambda size: [Fraction(rng.choice([0, 1, -1]) * rng.getrandbits(70), denominator()) for _ in range(size)]


def matrix_of(rows, columns):
    row, col = np.divmod(np.arange(len(rows) * columns)[::-1], max(columns, 1))
    return Matrix.of((len(rows), columns), row, col, Vector.of([t for line in rows for t in line][::-1]))


def dense(matrix):
    rows = [[0] * matrix.shape[1] for _ in range(matrix.shape[0])]
    places = list(zip(matrix.row.tolist(), matrix.col.tolist(), strict=True))
    assert places == sorted(set(places)) and matrix.entries.nonzero().all()
    for (i, j), entry in zip(places, matrix.entries.fractions(), strict=True):
        rows[i][j] = entry
    return rows


@pytest.mark.parametrize("size", [0, 1, 14])
def test_vector_arithmetic(numbers, size):
    p, q = numbers(size), [t or Fraction(-2, 7) for t in numbers(size)]
    u, v, pairs = Vector.of(p), Vector.of(q), list(zip(p, q, strict=True))
    assert (u + v).fractions() == [s + t for s, t in pairs]
    assert (-u - v).fractions() == [-s - t for s, t in pairs]
    assert (u * v).fractions() == [s * t for s, t in pairs]
    assert (u / v).fractions() == [s / t for s, t in pairs]
    assert (u * Fraction(-3, 5)).fractions() == [s * Fraction(-3, 5) for s in p]
    assert fraction(u.dot(v)) == dot(p, q)
    assert Vector.join([u, Vector.zeros(1), v]).fractions() == [*p, 0, *q]
    assert u.strings() == list(map(str, p))
    assert u.nonzero().tolist() == list(map(bool, p))


@pytest.mark.parametrize(("m", "n", "k"), [(0, 0, 0), (0, 3, 2), (3, 0, 2), (3, 2, 0), (5, 7, 3)])
def test_matrix_arithmetic(numbers, m, n, k, monkeypatch):
    monkeypatch.setattr(matrix_module, "_SLAB", 2)  # so that rows span several slabs
    p, q, x = [numbers(n) for _ in range(m)], [numbers(n) for _ in range(k)], numbers(n)
    a, b = matrix_of(p, n), matrix_of(q, n)
    assert (a @ Vector.of(x)).fractions() == [dot(row, x) for row in p]
    assert dense(a.times(b.T)) == [[dot(row, other) for other in q] for row in p]
    assert dense(a + a) == [[2 * t for t in row] for row in p]
    assert not len((a - a).row)
    assert dense(Matrix.stack([a, b])) == p + q
    assert dense(Matrix.beside([a, -a])) == [row + [-t for t in row] for row in p]
    assert dense(a.select(np.arange(m)[::-2], np.arange(n)[::-1])) == [row[::-1] for row in p[::-2]]
    with pytest.raises(ValueError, match="cannot multiply"):
        a @ Vector.zeros(n + 1)


def test_strings_of_many_distinct_entries():
    values = [Fraction(k, 360) for k in range(-600, 600)]
    assert Vector.of(values).strings() == list(map(str, values))


def test_floats_are_read_exactly():
    values = [0.0, -0.0, 0.1, -3.0, 2.0**60, 5e-324, -sys.float_info.max, 1 - 2.0**-53]
    for size in range(len(values) + 1):
        assert Vector.from_floats(np.array(values[:size])).fractions() == list(map(Fraction, values[:size]))
    assert Vector.from_floats(np.array([0.0, 6, -0.5])).den == 2


def test_floats_are_within_the_error_that_the_checker_allows(numbers):
    for scale in (1, 10**250, Fraction(1, 10**250), 10**400, Fraction(1, 10**400)):
        values = [t * scale for t in numbers(20)]
        for value, near in zip(values, Vector.of(values).floats().tolist(), strict=True):
            if abs(value) >= 2**1024:
                assert near == (np.inf if value > 0 else -np.inf)
            else:
                assert abs(Fraction(near) - value) <= max(abs(value) / 2**50, Fraction(1, 2**1000))


def test_one_long_denominator_does_not_lengthen_every_entry():
    vector = Vector.of([Fraction(1, 3**50000)] + [1] * 2000)
    assert sum(map(sys.getsizeof, vector.num)) < 10**6


def test_runs_merge_only_linear_cones():
    runs = [("L+", 2), ("F", 0), ("L+", 1), ("Q", 1), ("Q", 1), ("QR", 2), ("QR", 3), ("F", 1), ("L=", 2)]
    assert Cones.of(runs).runs() == [("L+", 3), *runs[3:]]
    assert Cones.of([]).runs() == []


def test_the_lorentz_map_keeps_determinants_and_products(numbers):
    cones = Cones.of([("L-", 1), ("QR", 3), ("Q", 2), ("QR", 2)])
    v, s = numbers(8), numbers(8)
    t = (lorentz_map(cones) @ Vector.of(v)).fractions()
    assert t == [-v[0], v[1] + v[2] / 2, v[1] - v[2] / 2, *v[3:6], v[6] + v[7] / 2, v[6] - v[7] / 2]
    assert dot(t, (lorentz_map(cones, dual=True) @ Vector.of(s)).fractions()) == dot(v, s)


def test_a_restriction_keeps_forms_and_objectives(numbers):
    a, b, c = [numbers(5) for _ in range(6)], numbers(6), numbers(5)
    conic = conic_of(program(a, b, c, "L- 1, Q 3, F 1", "QR 3, L+ 1, QR 2"))
    ray = [0, 5, -3, 4, 0, 1, 2, -2, 0, 0, 7]
    restriction = Face(np.array([1, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1], dtype=bool), objects(ray)).restrict(conic)
    small = restriction.conic
    assert small.variables.runs() == [("L=", 1), ("L+", 1), ("L=", 2), ("F", 1)]
    assert small.rows.runs() == [("L+", 1), ("L=", 2), ("L+", 1), ("L=", 1), ("L+", 1)]
    z, y = numbers(5), numbers(6)
    x = [z[0], z[1], z[2] - 3 * z[1] / 5, z[3] + 4 * z[1] / 5, z[4]]
    r = [dot(row, x) + offset for row, offset in zip(a, b, strict=True)]
    assert restriction.x(Vector.of(z)).fractions() == x
    assert small.forms(Vector.of(z)).fractions() == [*z, r[0], r[1] - 2 * r[0], r[2] + 2 * r[0], *r[3:]]
    assert dot(small.c.fractions(), z) == dot(c, x)
    assert dot(small.b.fractions(), y) == dot(b, restriction.y(Vector.of(y)).fractions())
