"""Each step of the decision on a symmetric matrix, on matrices small enough to work out another way."""

from fractions import Fraction

import numpy as np
import pytest
from check_support import positive_definite

from certsoc.exact import symmetric
from certsoc.exact.dense import congruent, echelon, kernel, times
from certsoc.exact.symmetric import balanced, definiteness


def drawn(rng, shape, density):
    return (rng.integers(-4, 5, shape) * (rng.random(shape) < density)).astype(object)


@pytest.mark.parametrize("densities", [(0.2, 1), (1, 0.2), (1, 1)])
def test_products(densities):
    rng = np.random.default_rng(0)
    left, right = drawn(rng, (6, 7), densities[0]), drawn(rng, (7, 5), densities[1])
    assert (times(left, right) == left @ right).all()
    assert (congruent(left.T @ left, right) == right.T @ left.T @ left @ right).all()


def test_bases_of_the_rows_and_of_the_kernel():
    rng = np.random.default_rng(0)
    for _ in range(80):
        matrix = drawn(rng, rng.integers(1, 5, 2), rng.choice([0.3, 0.8]))
        (pivots, basis), null, rank = echelon(matrix), kernel(matrix), np.linalg.matrix_rank(matrix.astype(float))
        assert basis.shape == (matrix.shape[1], rank) and np.linalg.matrix_rank(
            np.hstack([basis, null]).astype(float)
        ) == len(basis)
        assert not (matrix @ null).any() and not (basis.T @ null).any()
        if rank:
            assert basis[pivots[0], 0] > 0 and (basis[pivots] == basis[pivots[0], 0] * np.eye(rank, dtype=int)).all()


@pytest.mark.parametrize(("small", "congruences"), [(12, 64), (0, 64), (0, 0)])
def test_every_route_gives_the_sign_that_fractions_give(small, congruences, monkeypatch):
    monkeypatch.setattr(symmetric, "_SMALL", small)
    monkeypatch.setattr(symmetric, "CONGRUENCES", congruences)
    rng, hair = np.random.default_rng(1), np.diag([Fraction(1, 10**99)] * 3)
    for _ in range(40):
        factor = drawn(rng, (3, 3), 0.7)
        matrix = factor.T @ np.diag(rng.choice([-1, 0, 1, 1, 2**60, 2**60], 3).astype(object)) @ factor
        assert definiteness(matrix) == positive_definite(matrix + 0 * hair) + positive_definite(matrix + hair) - 1
    assert [definiteness(np.array([[k, 1], [1, 2 * k]], dtype=object)) for k in (0, 1)] == [-1, 1]


@pytest.mark.parametrize("scale", [1, 3**700])
def test_balancing_is_exact_to_the_last_bit(scale):
    matrix = np.array([[7**30, -(3**40), 0], [-(3**40), 5**21, 9**99], [0, 9**99, 3]], dtype=object) * scale
    matrix[1, 2] = matrix[2, 1] = -matrix[1, 2] if scale > 1 else matrix[1, 2]
    exponents, floats = balanced(matrix)
    assert (floats.diagonal() >= 0.25).all() and (floats.diagonal() < 1).all()
    for (i, j), entry in np.ndenumerate(matrix):
        exact = max(-1, min(1, Fraction(entry, 2 ** int(exponents[i] + exponents[j]))))
        assert abs(Fraction(floats[i, j]) - exact) <= Fraction(1, 2**52)


@pytest.mark.parametrize(("error", "holds"), [(0.4, True), (-0.4, True), (0.6, False), (-0.6, False)])
def test_a_factor_counts_only_by_its_residual(error, holds, monkeypatch):
    matrix, shift, cholesky = (
        np.array([[3, 1, 0], [1, 3, 1], [0, 1, 2]], dtype=object),
        3 * 2.0**-49,
        np.linalg.cholesky,
    )
    wrong = np.array([[0, 1, -1], [1, 0, 0], [-1, 0, 0]]) * error * shift / 2
    exact = balanced(matrix)[1] - shift * np.eye(3)
    monkeypatch.setattr(np.linalg, "cholesky", lambda _: cholesky(exact + wrong))
    assert symmetric._clearly_definite(matrix) == holds


def test_the_residual_is_computed_almost_exactly(monkeypatch):
    rng, shift, cholesky, verdicts = np.random.default_rng(0), 3 * 2.0**-49, np.linalg.cholesky, []
    exact = np.vectorize(Fraction, otypes=[object])
    for _ in range(200):
        matrix = drawn(rng, (3, 3), 1)
        matrix = matrix @ matrix.T + np.eye(3, dtype=int)
        shifted = balanced(matrix)[1] - shift * np.eye(3)
        factor = cholesky(shifted + np.diag([0, 0, shift / 2]))
        monkeypatch.setattr(np.linalg, "cholesky", lambda _, factor=factor: factor)
        sums = abs(exact(shifted) - exact(factor) @ exact(factor).T).sum(axis=1)
        verdicts.append((symmetric._clearly_definite(matrix), max(sums) < shift / 2))
    assert set(verdicts) == {(True, True), (False, False)}


@pytest.mark.parametrize("congruences", [1, 64])
@pytest.mark.parametrize("least", [-1, 1])
def test_what_floats_cannot_tell_is_not_guessed(least, congruences, monkeypatch):
    monkeypatch.setattr(symmetric, "_SMALL", 0)
    monkeypatch.setattr(symmetric, "CONGRUENCES", congruences)
    turn = np.eye(5, dtype=int).astype(object) + 1
    for others in (1, 10**40, 10**200):
        assert definiteness(turn @ np.diag(np.array([least, *[others] * 4], dtype=object)) @ turn) == least
    assert definiteness(np.array([[least]], dtype=object)) == least


def test_a_useless_congruence_decides_nothing(monkeypatch):
    monkeypatch.setattr(symmetric, "_SMALL", 0)
    monkeypatch.setattr(symmetric, "approx_whitening", lambda matrix: matrix * 0)
    assert [definiteness(np.array([[2, k], [k, 2]], dtype=object)) for k in (1, 3)] == [1, -1]
