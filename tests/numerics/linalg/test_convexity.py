"""Evidence that a matrix is semidefinite, and directions in which it is not."""

import numpy as np
import pytest

from certsoc.checker.definite import require_semidefinite
from certsoc.exact import Matrix, Vector
from certsoc.numerics.linalg.convexity import Indefinite, convexity


def matrix_of(dense):
    row, col = np.nonzero(dense := np.array(dense))
    return Matrix.of(dense.shape, row, col, Vector.of(dense[row, col].tolist()))


@pytest.mark.parametrize("factor", [[[1, 1]], [[7, 11, 13], [1009, 0, -997]]])
def test_the_checker_accepts_the_evidence_for_a_singular_matrix(factor):
    matrix = matrix_of(np.array(factor).T @ factor)
    require_semidefinite(matrix, convexity(matrix))


@pytest.mark.parametrize(
    "dense", [[[1, 0], [0, -2]], [[0, 1], [1, 0]], [[0, 1], [1, 5]], [[1, 9], [9, 1]], [[4, 5], [5, 4]]]
)
def test_an_indefinite_matrix_tells_its_least_eigenvalue(dense):
    with pytest.raises(Indefinite) as refusal:
        convexity(matrix_of(dense))
    assert float(refusal.value.defect) == pytest.approx(-np.linalg.eigvalsh(dense)[0])
