"""A largest nonsingular submatrix, found modulo a prime."""

from typing import Any

import numpy as np
from gmpy2 import next_prime

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix
from certsoc.numerics.linalg.rational.elimination import eliminate, peel, rows_of
from certsoc.numerics.linalg.rational.integers import primitive_rows

# Far from any power of two or ten, so that it divides no number that a person would write.
_PRIME = int(next_prime(3**39 + 7**20))
_SHORT_PRIME = int(next_prime(3**15 + 7**8))  # which FLINT multiplies by several times faster
_DENSE = 0.03  # the share of entries from which a sparse elimination gains nothing


def nonsingular_part(matrix: Matrix) -> tuple[Array, Array]:
    """Its rows and columns. It is certainly nonsingular, and is too small only if the prime divides a minor."""
    peeled = peel(matrix)
    pivots, rows, cols, dense = _eliminated(matrix.select(peeled.rows, peeled.cols), _PRIME)
    # A basis of the rows and a basis of the columns always meet in a nonsingular submatrix.
    pivots += [(rows[i], cols[j]) for i, j in zip(_leading(dense.transpose()), _leading(dense), strict=True)]
    outer, inner = (np.array(part, dtype=np.int64).reshape(-1, 2) for part in (peeled.first + peeled.last, pivots))
    both = np.append(outer[:, 0], peeled.rows[inner[:, 0]]), np.append(outer[:, 1], peeled.cols[inner[:, 1]])
    return np.sort(both[0]), np.sort(both[1])


def has_independent_columns(matrix: Matrix) -> bool:
    """True is certain. False is wrong only if the prime divides every largest minor."""
    peeled = peel(matrix)
    pivots, _, _, dense = _eliminated(matrix.select(peeled.rows, peeled.cols), _SHORT_PRIME)
    return bool(len(peeled.first) + len(peeled.last) + len(pivots) + dense.rank() == matrix.shape[1])


def _eliminated(matrix: Matrix, prime: int) -> tuple[list[tuple[int, int]], list[int], list[int], Any]:
    """The pivots of a sparse elimination, and the rows, columns and entries of the dense part that it leaves."""
    from flint import nmod, nmod_mat

    core, _ = primitive_rows(matrix)
    if len(core.row) > _DENSE * core.shape[0] * core.shape[1]:
        residues = np.zeros(core.shape, dtype=np.int64)
        residues[core.row, core.col] = core.entries.num % prime
        (m, n), entries = core.shape, residues.ravel().tolist()
        count_work(m * n * (100 + min(m, n)))
        return [], list(range(m)), list(range(n)), nmod_mat(m, n, entries, prime)
    rest = rows_of(core, (nmod(value, prime) for value in core.entries.num.tolist()))
    pivots = [(i, j) for i, j, _ in eliminate(rest, 300, until_dense=True)]
    rows, cols = list(rest), sorted(set().union(*rest.values()))
    dense, place = nmod_mat(len(rows), len(cols), prime), {j: k for k, j in enumerate(cols)}
    for k, i in enumerate(rows):
        count_work(len(cols) * (100 + min(len(rows), len(cols))))
        for j, value in rest[i].items():
            dense[k, place[j]] = value
    return pivots, rows, cols, dense


def _leading(dense: Any) -> list[int]:
    """The pivot columns of the echelon form."""
    echelon, rank = dense.rref()
    leading: list[int] = []
    for j in range(dense.ncols()):
        if len(leading) < rank and echelon[len(leading), j]:
            leading.append(j)
    return leading
