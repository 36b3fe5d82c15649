"""Exact linear systems, against planted answers and products in Python's own fractions."""

import random
from fractions import Fraction

import numpy as np
import pytest

from certsoc.deadline import OutOfTime, time_limit
from certsoc.exact import Matrix, Vector
from certsoc.numerics.linalg.rational import has_independent_columns, independent_rows, solve_any, solve_square
from certsoc.numerics.linalg.rational.lifting import DIGIT_BITS, Limbs


def matrix_of(rows, width):
    places = [(i, j) for i, row in enumerate(rows) for j in row]
    row, col = np.array(places, dtype=np.int64).reshape(-1, 2).T
    return Matrix.of((len(rows), width), row, col, Vector.of(rows[i][j] for i, j in places))


def times(rows, x):
    return [sum((value * x[j] for j, value in row.items()), Fraction(0)) for row in rows]


def combined(*terms):
    return {j: sum(factor * row.get(j, 0) for factor, row in terms) for _, source in terms for j in source}


NUMBERS = {
    "small": lambda rng: Fraction(rng.choice([-3, -2, -1, 1, 2, 3])),
    "decimal": lambda rng: Fraction(rng.randrange(1, 10**6), 10 ** rng.randrange(7)) * rng.choice([-1, 1]),
    "unrelated": lambda rng: Fraction(rng.randrange(1, 10**4), rng.randrange(1, 10**4)),
    "long": lambda rng: Fraction(rng.randrange(-(10**200), 10**200), 10**200),
}


def dominant(rng, size, per_row, number):
    """Rows that are nonsingular because, in some order, their diagonal dominates."""
    rows = []
    for own in rng.sample(range(size), size):
        row = {j: number(rng) for j in rng.sample(range(size), min(size, rng.randrange(per_row + 1)))}
        rows.append(row | {own: 1 + sum(map(abs, row.values()))})
    return rows


@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize(("size", "per_row"), [(0, 0), (1, 1), (12, 12), (150, 2), (60, 6)])
def test_square_systems_are_solved_exactly(kind, size, per_row):
    rng = random.Random(size)
    rows = dominant(rng, size, per_row, NUMBERS[kind])
    matrix, other = matrix_of(rows, size), [NUMBERS[kind](rng) for _ in rows]
    for planted in (other, [value * 10**700 for value in other], [Fraction(0)] * size, [Fraction(1, 4)] * size):
        assert solve_square(matrix, Vector.of(times(rows, planted))).fractions() == planted
    assert not (matrix @ solve_square(matrix, Vector.of(other)) - Vector.of(other)).nonzero().any()


def test_a_large_core_with_many_entries_in_a_row():
    rng = random.Random(5)
    matrix, rhs = matrix_of(dominant(rng, 150, 30, NUMBERS["decimal"]), 150), Vector.of(range(150))
    assert not (matrix @ solve_square(matrix, rhs) - rhs).nonzero().any()


@pytest.mark.parametrize("size", [6, 90])
@pytest.mark.parametrize("digits", [None, 8, 14, 17, 400])
def test_nearly_singular_is_told_from_singular(size, digits):
    rng = random.Random(1)
    rows = dominant(rng, size, 6, NUMBERS["decimal"])
    nudge = 0 if digits is None else Fraction(1, 10**digits)
    rows[0] = combined((nudge, rows[0]), (Fraction(1, 3), rows[1]), (7, rows[2]))
    planted = [NUMBERS["unrelated"](rng) for _ in rows]
    x = solve_square(matrix_of(rows, size), Vector.of(times(rows, planted)))
    assert x is None if digits is None else x.fractions() == planted


def test_a_long_cycle_that_floats_take_for_singular():
    rows = [{i: 1, (i + 1) % 600: -1} for i in range(600)]
    rows[0][0] += Fraction(1, 10**40)
    planted = [Fraction(i + 1, 7) for i in range(600)]
    assert solve_square(matrix_of(rows, 600), Vector.of(times(rows, planted))).fractions() == planted


def test_rows_and_columns_beyond_the_range_of_floats():
    rng = random.Random(2)
    scales = [Fraction(10) ** rng.randrange(-400, 400) for _ in range(60)]
    rows = dominant(rng, 60, 6, NUMBERS["small"])
    rows = [{j: value * scales[j] * scales[i] for j, value in row.items()} for i, row in enumerate(rows)]
    planted = [NUMBERS["decimal"](rng) / scale for scale in scales]
    assert solve_square(matrix_of(rows, 60), Vector.of(times(rows, planted))).fractions() == planted


def test_a_pattern_that_is_singular():
    assert solve_square(matrix_of([{0: 1}, {0: 2}, {0: 1, 1: 1, 2: 1}], 3), Vector.of([1, 2, 3])) is None


@pytest.mark.parametrize("kind", ["small", "decimal", "long"])
@pytest.mark.parametrize(("rank", "per_row"), [(1, 1), (8, 3), (60, 2), (26, 26)])
def test_planted_rank_and_consistency(kind, rank, per_row):
    rng, number, width = random.Random(rank), NUMBERS[kind], rank + 5
    rows = [row | {rng.randrange(rank, width): number(rng)} for row in dominant(rng, rank, per_row, number)]
    rows += [combined((2, rng.choice(rows)), (Fraction(-1, 3), rng.choice(rows))) for _ in range(4)] + [{}]
    rhs = times(rows, [number(rng) for _ in range(width)])
    matrix = matrix_of(rows, width)
    chosen = independent_rows(matrix)
    gram = matrix.select(chosen, np.arange(width))
    assert len(chosen) == rank
    assert solve_square(gram.times(gram.T), Vector.zeros(rank)) is not None
    x = solve_any(matrix, Vector.of(rhs), np.array([rng.randrange(-700, 700) for _ in range(width)]))
    assert not (matrix @ x - Vector.of(rhs)).nonzero().any()
    assert x.nonzero().sum() <= rank
    rhs[rank] += Fraction(1, 10**300)
    assert solve_any(matrix, Vector.of(rhs)) is None


@pytest.mark.parametrize("size", [5, 30])
@pytest.mark.parametrize(
    ("nudge", "used"), [(0, "light"), (Fraction(1, 10**250), "light"), (Fraction(1, 10**40), "heavy")]
)
def test_a_light_column_enters_only_where_the_heavy_ones_fail(size, nudge, used):
    rng = random.Random(3)
    columns = [{i: NUMBERS["unrelated"](rng) + 10**7 * (i == j) for i in range(size)} for j in range(size)]
    columns.append(combined((nudge, columns[0]), (Fraction(1, 3), columns[1]), (Fraction(1, 7), columns[2])))
    x = solve_any(matrix_of(columns, size).T, Vector.of(range(1, size + 1)), np.array([-300] + [300] * size))
    assert x.nonzero()[0] == (used == "light")


@pytest.mark.parametrize("bits", [1, 31, 32, 64, 200])
def test_products_in_limbs_carry_correctly_at_the_extremes(bits):
    rng, long, short = random.Random(bits), 2**bits - 1, 2**DIGIT_BITS
    rows = [dict.fromkeys(range(2000), long), dict.fromkeys(range(2000), -long), {5: 1, 7: -rng.getrandbits(bits)}]
    limbs = Limbs(matrix_of(rows, 2000))
    for x in ([short] * 2000, [short - 1] * 2000, [-short] * 2000, [rng.randint(-short, short) for _ in range(2000)]):
        assert limbs.times(np.array(x)).tolist() == times(rows, x)


def test_the_time_limit_is_noticed():
    rows = dominant(random.Random(4), 80, 6, NUMBERS["decimal"])
    with time_limit(0), pytest.raises(OutOfTime):
        solve_square(matrix_of(rows, 80), Vector.of([1] * 80))


def test_the_rank_of_a_sparse_matrix_that_fills_in():
    rng = random.Random(0)
    rows = [{j: Fraction(rng.randrange(1, 99)) for j in [i, *rng.sample(range(300), 5)]} for i in range(300)]
    assert has_independent_columns(matrix_of(rows, 300))
    rows[7] = combined((2, rows[8]), (-1, rows[9]))
    assert not has_independent_columns(matrix_of(rows, 300))
    assert len({7, 8, 9}.intersection(chosen := independent_rows(matrix_of(rows, 300)))) == 2
    assert len(chosen) == 299
