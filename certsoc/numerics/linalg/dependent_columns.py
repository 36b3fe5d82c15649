"""The columns of a symmetric float matrix, with a diagonal near 1, that nearly depend on the others."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack, lu_factor, lu_solve
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from certsoc.deadline import check_time
from certsoc.exact import Array

_DEPENDENT, _WEAK = 2.0**-27, 2.0**-14  # the first that some pivot is below marks the weak columns
_SLAB = 256  # columns solved at once


def split(matrix: Any) -> tuple[Array, Array]:
    """Columns that are clearly independent, and at least one that is not."""
    size = matrix.shape[0]
    if _is_dense(matrix):
        factor, order, rank, _ = lapack.dpstrf(matrix.toarray(), tol=_DEPENDENT)
        pivots, order = np.where(np.arange(size) < rank, factor.diagonal() ** 2, 0), order - 1
    else:
        import qdldl

        _, pivots, order = qdldl.Solver((matrix + 2.0**-46 * eye_array(size)).tocsc()).factors()
    least = pivots.min()
    is_weak = pivots <= (_DEPENDENT if least <= _DEPENDENT else max(_WEAK, least))
    is_negative = pivots < -_DEPENDENT
    seen = np.cumsum(is_negative) == is_negative  # what follows a negative pivot means nothing
    return np.asarray(order)[seen & ~is_weak], np.asarray(order)[seen & is_weak]


def explained(matrix: Any, strong: Array, weak: Array) -> tuple[Array, ...]:
    """The rows, columns and entries of -inverse(M_ss) M_sw, and the curvature that it leaves to each weak column."""
    rows, diagonal = csc_array(matrix[strong]), matrix.diagonal()
    solve = _solver(rows[:, strong])

    def slabs() -> Iterator[tuple[Array, ...]]:
        for start in range(0, len(weak), _SLAB):
            check_time()
            chosen = weak[start : start + _SLAB]
            step = -solve(sides := rows[:, chosen].toarray())
            row, col = np.nonzero(abs(step) > 2.0**-44)
            yield row, col + start, step[row, col], diagonal[chosen] + (sides * step).sum(axis=0)

    return tuple(map(np.concatenate, zip(*slabs(), strict=True)))


def _is_dense(matrix: Any) -> bool:
    return bool(matrix.shape[0] ** 2 < 8 * matrix.nnz + 250_000)


def _solver(matrix: Any) -> Callable[[Array], Array]:
    if _is_dense(matrix):
        factor = lu_factor(matrix.toarray())
        return lambda sides: np.asarray(lu_solve(factor, sides))
    return splu(matrix).solve  # type: ignore[no-any-return]
