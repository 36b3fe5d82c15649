"""The sign of the least eigenvalue, on matrices whose inertia is planted by a congruence."""

import numpy as np
import pytest
import sympy
from gmpy2 import mpq

from certsoc.exact import dense, symmetric
from certsoc.exact.dense import echelon, kernel
from certsoc.exact.symmetric import definiteness
from certsoc.exact.work import counting
from certsoc.numerics.margins import least_eigenvalue

BIG = 10**300


def planted(diagonal, seed=0):
    """T'DT for a dense T of determinant 1."""
    n, rng = len(diagonal), np.random.default_rng(seed)
    lower, upper = (np.tril(rng.integers(-1, 2, (n, n)), -1) + np.eye(n, dtype=int) for _ in range(2))
    t = (lower @ upper.T).astype(object)
    return t.T @ (np.array(diagonal, dtype=object)[:, None] * t)


@pytest.mark.parametrize("order", [1, 2, 5, 12, 13, 24])
@pytest.mark.parametrize("least", [-1, 0, 1])
@pytest.mark.parametrize("others", [1, 10**20, BIG], ids=["1", "1e20", "1e300"])
def test_the_least_eigenvalue_has_the_planted_sign(order, least, others):
    assert definiteness(planted([least] + [others] * (order - 1))) == least


def test_a_singular_matrix_that_misses_by_1e_minus_300_is_outside():
    assert definiteness(planted([0, -1, 0] + [BIG] * 17)) == -1
    assert definiteness(planted([0, 1, 0] + [BIG] * 17)) == 0


@pytest.mark.parametrize("least", [-1, 1])
def test_congruences_decide_without_the_polynomial(least, monkeypatch):
    monkeypatch.setattr(symmetric, "_by_polynomial", None)
    assert definiteness(planted([least, 10**50, 10**100] + [BIG] * 17)) == least


@pytest.mark.parametrize("least", [-1, 0, 1])
def test_wrong_floats_change_no_answer(least, monkeypatch):
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: np.eye(len(matrix)))
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (np.arange(len(matrix)), np.ones(matrix.shape)))
    assert definiteness(planted([least] + [9] * 14)) == least


@pytest.mark.parametrize("least", [-1, 0, 1])
@pytest.mark.parametrize("forged", ["zero", "singular", "identity", "large eigenvalues only"])
def test_wrong_long_eigenvectors_change_no_answer(least, forged, monkeypatch):
    honest, identity = symmetric.approx_eigenvectors, np.eye(13, dtype=int).astype(object)
    forgeries = {
        "zero": lambda matrix: 0 * identity,
        "singular": lambda matrix: identity * 0 + 1,
        "identity": lambda matrix: identity,
        "large eigenvalues only": lambda matrix: honest(matrix)[:, [1, *range(1, 13)]],
    }
    monkeypatch.setattr(symmetric, "approx_eigenvectors", forgeries[forged])
    assert definiteness(planted([least] + [10**80] * 12)) == least


def test_a_congruence_must_be_square(monkeypatch):
    honest = symmetric.approx_eigenvectors
    monkeypatch.setattr(symmetric, "approx_eigenvectors", lambda matrix: honest(matrix)[:, 1:])
    with pytest.raises(AssertionError):  # the matrix is definite on those columns
        definiteness(planted([-1] + [BIG] * 12))


@pytest.mark.parametrize("rank", [3, 6])
def test_a_rank_that_drops_modulo_the_prime_is_not_believed(rank, monkeypatch):
    monkeypatch.setattr(dense, "next_prime", lambda start: 7)
    with counting(lambda: 0, "it"):
        assert len(echelon(planted([-7, 1, 14, 21, 3, 5][:rank] + [0] * (6 - rank)))[0]) == rank


def by_elimination(matrix):
    rows, sign = [[mpq(entry) for entry in row] for row in matrix], 1
    while rows:
        (pivot, *top), *rows = rows
        if pivot < 0 or (pivot == 0 and any(top)):
            return -1
        sign = sign if pivot else 0
        rows = [[a - first * b / (pivot or 1) for a, b in zip(rest, top, strict=True)] for first, *rest in rows]
    return sign


@pytest.mark.parametrize("seed", range(24))
def test_against_elimination_near_a_singular_matrix(seed):
    rng, order = np.random.default_rng(seed), 13
    factor = rng.integers(-(2**31), 2**31, (rng.choice([4, 12, 12]), order)).astype(object)
    matrix = factor.T @ factor << int(rng.choice([0, 60, 250]))
    matrix[0, 0] += seed % 3 - 1
    scales = 1 << rng.integers(0, rng.choice([1, 70]), order).astype(object)
    matrix *= scales * scales[:, None]
    sign = by_elimination(matrix)
    with counting(lambda: 0, "it"):
        assert definiteness(matrix) == sign
    if sign < 0:
        least, identity = least_eigenvalue(matrix), np.eye(order, dtype=int).astype(object)
        assert by_elimination(matrix - identity * least * mpq(1025, 1024)) == 1
        assert by_elimination(matrix - identity * least) < 1


def test_a_zero_on_the_diagonal_needs_a_zero_row():
    matrix = np.eye(20, dtype=int).astype(object) * BIG
    matrix[0, 0] = 0
    assert definiteness(matrix) == 0
    matrix[0, 7] = matrix[7, 0] = 1
    assert definiteness(matrix) == -1


@pytest.mark.parametrize("rank", [0, 3, 6])
def test_kernel_and_echelon_split_the_space(rank):
    matrix = planted([-2, 3, 5, 7, 11, 13][:rank] + [0] * (6 - rank))
    (pivots, basis), null = echelon(matrix), kernel(matrix)
    assert basis.shape == (6, rank) and null.shape == (6, 6 - rank)
    assert not (matrix @ null).any() and not (basis.T @ null).any()
    assert np.linalg.matrix_rank(np.hstack([basis, null]).astype(float)) == 6
    assert all(basis[pivots].diagonal() > 0)


def test_a_one_on_the_diagonal_needs_no_zero_row():
    matrix = np.eye(13, dtype=int).astype(object)
    matrix[:2, :2] = [[1, BIG], [BIG, BIG**2 + 1]]
    assert definiteness(matrix) == 1


@pytest.mark.parametrize("seed", range(20))
def test_echelon_forms_kernels_and_products_of_any_shape(seed):
    rng = np.random.default_rng(seed)
    rows, rank, cols = rng.integers(1, 8, 3)
    left, right = (rng.choice([-3, 0, 0, 2], shape).astype(object) for shape in ((rows, rank), (rank, cols)))
    matrix = left @ right
    assert np.array_equal(dense.times(left, right), matrix)
    (pivots, basis), null = echelon(matrix), kernel(matrix)
    reduced, places = sympy.Matrix(matrix).rref()
    assert tuple(pivots) == places and null.shape == (cols, cols - len(places)) and not (matrix @ null).any()
    if places:
        scale = basis[pivots[0], 0]
        assert scale > 0 and sympy.Matrix(basis.T) == reduced[: len(places), :] * scale


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_pivot_of_one_gives_a_positive_multiple(sign):
    assert echelon(np.array([[sign, 2 * sign]], dtype=object))[1].tolist() == [[1], [2]]
