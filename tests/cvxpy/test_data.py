"""What CVXPY's users meet first: rounded data, tiny values, quadratic objectives and matrices."""

import warnings

import cvxpy as cp
import models
import numpy as np
import pytest

import certsoc
from certsoc.cvxpy import CertSOC


@pytest.mark.parametrize("build", models.ROUNDED)
def test_a_rounded_model_warns_and_within_gives_the_meant_value(build):
    model, meant = build()
    with pytest.warns(certsoc.FragileWarning, match="within|model.value") as said:
        model.solve(solver=CertSOC())
    fragile = model.solver_stats.extra_stats.fragile
    assert float(fragile.lower) == pytest.approx(meant, rel=1e-6)
    assert fragile.names[0].startswith(("constraints[", "var")) and "within" in str(said[0].message)
    assert any("model.value" in str(each.message) for each in said) == (build is models.derived_column)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model.solve(solver=CertSOC(within="1e-9")) == pytest.approx(meant, rel=1e-6)
    assert (model.status, model.solver_stats.extra_stats.status) == ("optimal", "optimal-nearby")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("build", models.SMALL)
def test_a_small_value_is_right_by_default(build):
    model, meant = build()
    assert model.solve(solver=CertSOC()) == pytest.approx(meant, rel=1e-5, abs=0)


def test_the_proof_is_about_the_models_own_covariance():
    model, _ = models.few_days(30, 10)
    with pytest.raises(cp.SolverError, match=r"not convex.*within"):
        model.solve(solver=CertSOC())
    assert model.solve(solver=CertSOC(within="1e-9")) == pytest.approx(0, abs=1e-9)
    assert model.solver_stats.extra_stats.problem.shape == (2, 30)


def test_a_concave_maximum_and_its_duals():
    x = cp.Variable(2)
    model = cp.Problem(cp.Maximize(4 * x[0] - cp.quad_form(x, np.diag([1, 2])) + 1), [x[0] <= 1])
    assert model.solve(solver=CertSOC(gap=0)) == 4
    proof = model.solver_stats.extra_stats
    assert proof.lower == proof.upper == 4 and certsoc.check(proof.problem, proof.certificate)
    assert model.constraints[0].dual_value == 2


def test_a_matrix_constraint_is_not_rounded():
    """The least eigenvalue, whose dual is the projection onto its eigenvector."""
    matrix, t = np.array([[2, 0.1, 0], [0.1, 3, 0.7], [0, 0.7, 1]]), cp.Variable()
    model = cp.Problem(cp.Maximize(t), [matrix - t * np.eye(3) >> 0])
    values, vectors = np.linalg.eigh(matrix)
    assert model.solve(solver=CertSOC()) == pytest.approx(values[0])
    assert model.constraints[0].dual_value == pytest.approx(np.outer(vectors[:, 0], vectors[:, 0]), abs=1e-4)
    assert model.solver_stats.extra_stats.problem._conic.b.fractions() == [2, 0.1, 3, 0, 0.7, 1]


def test_a_matrix_variable_beside_a_quadratic():
    """The nearest semidefinite matrix drops the negative eigenvalue."""
    x = cp.Variable((2, 2), PSD=True)
    model = cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([[1, 2], [2, 1]]))))
    assert model.solve(solver=CertSOC()) == pytest.approx(1)
    assert x.value == pytest.approx(np.full((2, 2), 1.5), abs=1e-3)


def test_a_matrix_variable_stays_one():
    """The least trace(CX) at trace(X) = 1 is C's least eigenvalue, and X >> 0 then has the dual C - value I."""
    costs, t, x = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 1]]), cp.Variable(), cp.Variable((3, 3), symmetric=True)
    model = cp.Problem(cp.Minimize(cp.trace(costs @ x) + t), [x >> 0, cp.trace(x) == 1, t >= 2])
    values, vectors = np.linalg.eigh(costs)
    assert model.solve(solver=CertSOC()) == pytest.approx(values[0] + 2)
    assert model.solver_stats.extra_stats.problem.variable_cones == [("F", 1), ("PSD", 6)]
    assert x.value == pytest.approx(np.outer(vectors[:, 0], vectors[:, 0]), abs=1e-4)
    assert model.constraints[0].dual_value == pytest.approx(costs - values[0] * np.eye(3), abs=1e-4)
    empty = cp.Problem(cp.Minimize(t), [t >= 0, x >> 0, cp.trace(x) == -1])
    empty.solve(solver=CertSOC())
    assert [name.split(":")[0] for name in empty.solver_stats.extra_stats.conflict] == [
        "constraints[1]",
        "constraints[2]",
    ]


@pytest.mark.filterwarnings("error")
def test_large_numbers_raise_no_alarm():
    t, x = cp.Variable(), cp.Variable(3)
    assert cp.Problem(cp.Minimize(cp.inv_pos(t))).solve(solver=CertSOC()) == pytest.approx(0, abs=1e-6)
    model = cp.Problem(cp.Maximize(np.array([3, 4, 0]) @ x), [cp.sum_squares(x) <= 1e18])
    assert model.solve(solver=CertSOC()) == pytest.approx(5e9)


@pytest.mark.parametrize("bound", [1e10, 1e20])
def test_wide_bounds_do_not_coarsen_the_point(bound):
    x = cp.Variable(3)
    cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [x >= -bound, x <= bound, cp.sum(x) == 1]).solve(solver=CertSOC())
    assert x.value == pytest.approx([1 / 3] * 3)


def test_a_large_constant_does_not_coarsen_the_point():
    x = cp.Variable(3, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum_squares(x - [1, 2.5, 3]) + 1e9), [cp.sum(x) == 1]).solve(solver=CertSOC())
    assert x.value == pytest.approx([0, 0.25, 0.75], abs=1e-5)
