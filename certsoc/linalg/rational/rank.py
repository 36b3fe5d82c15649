"""A largest nonsingular submatrix, found modulo a prime."""

from typing import Any

import numpy as np
from gmpy2 import next_prime

from certsoc.exact import Array, Matrix
from certsoc.linalg.rational.elimination import eliminate, peel, rows_of
from certsoc.linalg.rational.integers import primitive_rows

# Far from any power of two or ten, so that it divides no number that a person would write.
_PRIME = int(next_prime(3**39 + 7**20))


def nonsingular_part(matrix: Matrix) -> tuple[Array, Array]:
    """Its rows and columns. It is certainly nonsingular, and is too small only if the prime divides a minor."""
    from flint import nmod

    peeled = peel(matrix)
    core, _ = primitive_rows(matrix.select(peeled.rows, peeled.cols))
    rest = rows_of(core, (nmod(value, _PRIME) for value in core.entries.num.tolist()))
    pivots = [(i, j) for i, j, _ in eliminate(rest, until_dense=True)] + _dense_pivots(rest)
    outer, inner = (np.array(part, dtype=np.int64).reshape(-1, 2) for part in (peeled.first + peeled.last, pivots))
    rows, cols = np.append(outer[:, 0], peeled.rows[inner[:, 0]]), np.append(outer[:, 1], peeled.cols[inner[:, 1]])
    return np.sort(rows), np.sort(cols)


def _dense_pivots(rest: dict[int, dict[int, Any]]) -> list[tuple[int, int]]:
    from flint import nmod_mat

    rows, cols = list(rest), sorted(set().union(*rest.values()))
    dense = nmod_mat(len(rows), len(cols), [rest[i].get(j, 0) for i in rows for j in cols], _PRIME)
    # A basis of the rows and a basis of the columns always meet in a nonsingular submatrix.
    return [(rows[i], cols[j]) for i, j in zip(_leading(dense.transpose()), _leading(dense), strict=True)]


def _leading(dense: Any) -> list[int]:
    """The pivot columns of the echelon form."""
    echelon, rank = dense.rref()
    leading: list[int] = []
    for j in range(dense.ncols()):
        if len(leading) < rank and echelon[len(leading), j]:
            leading.append(j)
    return leading
