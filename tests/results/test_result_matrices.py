"""Semidefinite blocks come back as matrices, on both sides."""

from fractions import Fraction

import numpy as np
import pytest

import certsoc
from certsoc import Problem
from certsoc.study import generate

M = np.array([[2, 1, -3], [1, 7, 2], [-3, 2, 4]])
ROW, COLUMN = np.tril_indices(3)
DIAGONAL = (ROW == COLUMN).astype(int)
EIGENVALUES, EIGENVECTORS = np.linalg.eigh(M)
PROJECTOR, SHIFTED = np.outer(EIGENVECTORS[:, 0], EIGENVECTORS[:, 0]), M - EIGENVALUES[0] * np.eye(3)


def triangle(doubled):
    return M[ROW, COLUMN] * (2 - DIAGONAL if doubled else 1)


def assert_near(found, expected):
    assert all(type(entry) is Fraction for entry in found.flat) and (found == found.T).all()
    assert found.astype(float) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("cone", ["PSD", "PSD*"])
@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_matrix_variable(cone, sense, sign):
    # The least <M, X> with trace 1.
    problem = Problem([DIAGONAL], [-1], sign * triangle(cone == "PSD"), variable_cones=[(cone, 6)], sense=sense)
    result = certsoc.solve(problem, exact=True)
    (x,), (s,) = result.matrices, result.dual_matrices
    assert_near(x, PROJECTOR)
    assert_near(s, SHIFTED)
    assert x.trace() == 1 and (s + sign * result.duals["r0"] * np.eye(3, dtype=int) == M).all()


@pytest.mark.parametrize("cone", ["PSD", "PSD*"])
def test_a_matrix_row(cone):
    # The largest t with M - tI semidefinite.
    result = certsoc.solve(
        Problem(-DIAGONAL[:, None], triangle(cone == "PSD*"), [1], row_cones=[(cone, 6)], sense="max")
    )
    assert_near(*result.matrices, SHIFTED)
    assert_near(*result.dual_matrices, PROJECTOR)


def test_the_dual_matrix_holds_the_gradient_of_a_quadratic():
    # The semidefinite X nearest to -M/2 in the Frobenius norm has X - S = -M/2, with XS = 0.
    problem = Problem(None, None, triangle(True) / 2, variable_cones=[("PSD", 6)], Q=np.diag(2 - DIAGONAL))
    result = certsoc.solve(problem, gap="1e-10")
    x = -min(EIGENVALUES[0], 0) / 2 * PROJECTOR
    assert_near(*result.matrices, x)
    assert_near(*result.dual_matrices, x + M / 2)


def test_variables_come_before_rows_and_are_printed_as_matrices():
    # X = [[2, 1/3], [1/3, 5]] and u = 4, and then the matrix row [u - 1].
    rows = [[0, 1, 0, 0], [0, 0, 3, 0], [0, 0, 0, 1], [1, 0, 0, 0], [1, 0, 0, 0]]
    cones = {"variable_cones": [("F", 1), ("PSD", 3)], "row_cones": [("L=", 4), ("PSD", 1)]}
    problem = Problem(rows, [-2, -1, -5, -4, -1], [1, 0, 0, 0], **cones, variable_names=[*"uabc"])
    result = certsoc.solve(problem, exact=True, values=True)
    assert [matrix.tolist() for matrix in result.matrices] == [[[2, Fraction(1, 3)], [Fraction(1, 3), 5]], [[3]]]
    assert [matrix.shape for matrix in result.dual_matrices] == [(2, 2), (1, 1)] and len(result.values) == 4
    variable = ["matrix 0 (from variable a):", "    2  1/3", "  1/3    5"]
    assert "\n".join(["values:", "  u = 4", *variable, "matrix 1 (from row 4):", "  3", "duals:"]) in "\n".join(
        result.lines
    )
    assert "dual matrix 1 (from row 4):" in result.lines
    assert certsoc.solve(problem, exact=True).lines[-4:-1] == (f"point, {variable[0]}", *variable[1:])


def test_a_disproof_has_only_dual_matrices():
    # [[x, 1], [1, -1]], whatever the cost of x.
    result = certsoc.solve(Problem([[1], [0], [0]], [0, 1, -1], [5], row_cones=[("PSD", 3)]), exact=True)
    (y,) = result.dual_matrices
    assert (result.status, result.matrices, y[0].tolist()) == ("infeasible", [], [0, 0]) and y[1, 1] > 0


def test_other_results_have_none():
    for result in (certsoc.solve(Problem([[1]], [-1], [1])), certsoc.Result("undecided")):
        assert result.matrices == result.dual_matrices == []


def test_the_matrices_of_an_enclosure_are_complementary():
    result = certsoc.solve(generate("optimal", order=12, blocks=1, digits=0).problem)
    (x,), (s,) = result.matrices, result.dual_matrices
    assert 0 < result.accuracy < 1e-3 and abs((x * s).sum()) < 1e-3
    assert min(np.linalg.eigvalsh(matrix.astype(float))[0] for matrix in (x, s)) > -12 * result.accuracy


def test_a_long_entry_is_printed_rounded_and_marked():
    problem = Problem([[1]], [-Fraction(10**20 + 1, 3 * 10**20)], variable_cones=[("PSD", 1)])
    assert "  ~0.3333333333" in certsoc.solve(problem, exact=True, values=True).lines
