"""The Schur complement and the scaling, against the dense formulas."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import certsoc
from certsoc.model.cones import Cones
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.linalg.stacks import largest_eigenvalues
from certsoc.search.algebra.product import product_cone
from certsoc.search.ipm.kkt import complement, sides


def scaled(runs, rng):
    cones = Cones.of(runs)
    cone = product_cone(cones, cones.starts == 0)
    s, z = (cone.centre + rng.uniform(-1, 1, len(cones)) / 30 for _ in range(2))
    return cone, s, z, *cone.scaling(FLOAT64, z, s)


@pytest.mark.parametrize("runs", [[("PSD", 6), ("Q", 3), ("PSD*", 6), ("PSD", 1)], [("PSD*", 5050)]])
def test_the_scaling_takes_both_iterates_to_one_point(runs):
    _, s, z, scaling, point = scaled(runs, np.random.default_rng(0))
    for image in (scaling(s), scaling.inverse.adjoint(z)):
        assert np.allclose(image, point, atol=1e-4)
    assert np.allclose(scaling.adjoint(point), z, atol=1e-4)
    assert np.isclose(point @ point, s @ z)


@pytest.mark.parametrize("slab", [1 << 16, 4])
@pytest.mark.parametrize("on_x", [False, True])
def test_the_complement_of_sparse_and_dense_rows(on_x, slab, monkeypatch):
    monkeypatch.setattr(complement, "_SLAB", slab)
    rng = np.random.default_rng(1)
    cone, s, _, scaling, _ = scaled([("PSD", 820), ("PSD*", 91), ("PSD*", 91), ("Q", 4), ("L+", 3), ("PSD", 6)], rng)
    densities = np.r_[np.full(30, 0.003), 0.5, 1.0, np.zeros(2)]
    rows = rng.normal(size=(34, len(s))) * (rng.random((34, len(s))) < densities[:, None])
    columns = scaling.inverted_on((cone.starts == 0) == on_x)
    formed = complement.Complement(csr_array(rows), columns).formed(columns)
    assert np.allclose(formed, columns(rows) @ columns(rows).T)


def test_a_sparse_argument_and_a_sparse_result_change_nothing():
    rng = np.random.default_rng(2)
    _, s, _, scaling, _ = scaled([("PSD", 5050)], rng)
    few = rng.random(len(s)) < 0.005
    for v in (s, s * few):
        expected = scaling(v[None])[0]
        assert np.allclose(scaling(v), expected) and np.allclose(scaling.only_at(v, few)[few], expected[few])


def test_the_largest_eigenvalue_of_a_large_matrix():
    matrix = np.random.default_rng(3).normal(size=(200, 200))
    for symmetric in (matrix + matrix.T, 3 * np.eye(200), np.zeros((200, 200))):
        assert largest_eigenvalues(symmetric[None])[0] == pytest.approx(np.linalg.eigvalsh(symmetric)[-1], rel=5e-3)


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_complement_with_curvature_and_an_equation(is_sparse, monkeypatch):
    """Minimise |x|^2 / 2 with x0 + x1 = 5, and each 8 x_k I - ones semidefinite at order 13: 8 x_k >= 13."""
    if is_sparse:
        monkeypatch.setattr(sides, "_LEAST_SPARSE", 1)
        monkeypatch.setattr(sides, "_SPARSE_SHARE", 9)
    i, j = np.tril_indices(13)
    a = np.vstack([np.kron(np.eye(3), 8.0 * (i == j)[:, None]), [1, 1, 0]])
    b, cones = np.append(np.full(3 * len(i), -1), -5), [*[("PSD", len(i))] * 3, ("L=", 1)]
    result = certsoc.solve(certsoc.Problem(a, b, [0, 0, 0], row_cones=cones, Q=np.eye(3)))
    assert result.status == "optimal" and result.lower <= 2.5**2 + (13 / 8) ** 2 / 2 <= result.upper
