"""Sparse Gaussian elimination: the triangular part, the rest over any field, and ranks modulo a prime."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import next_prime

from certsoc.deadline import count_work
from certsoc.exact import Array, Matrix
from certsoc.numerics.arithmetic.integers import primitive_rows

Row: TypeAlias = dict[int, Any]  # the nonzero entries, by column

_DENSE_SHARE = 0.15  # past this share of nonzeros, a dense kernel beats the dictionaries
_DENSE_ROWS = 24
# Far from any power of two or ten, so that it divides no number that a person would write.
_PRIME = int(next_prime(3**39 + 7**20))
_SHORT_PRIME = int(next_prime(3**15 + 7**8))  # which FLINT multiplies by several times faster
_DENSE_AT_ONCE = 0.03  # the share of entries from which a sparse elimination gains nothing


@dataclass(frozen=True)
class Peeled:
    """Pivots (row, column) that cause no fill, and the nonempty rows and columns left as the core."""

    first: list[tuple[int, int]]  # each row holds only its own column and those of earlier pivots
    last: list[tuple[int, int]]  # each column is in only its own row and those of earlier pivots
    rows: Array
    cols: Array


def peel(matrix: Matrix) -> Peeled:
    rows_left, cols_left = np.ones(matrix.shape[0], dtype=bool), np.ones(matrix.shape[1], dtype=bool)
    first = _singletons(matrix.row, matrix.col, rows_left, cols_left)
    last = [(i, j) for j, i in _singletons(matrix.col, matrix.row, cols_left, rows_left)]
    core = rows_left[matrix.row] & cols_left[matrix.col]
    return Peeled(first, last, np.unique(matrix.row[core]), np.unique(matrix.col[core]))


def _singletons(line: Array, cross: Array, lines_left: Array, crosses_left: Array) -> list[tuple[int, int]]:
    """Strikes out each line with one entry, and the line that crosses it there, until none is left."""
    count_work(50_000 + 200 * len(line))
    live = np.flatnonzero(lines_left[line] & crosses_left[cross])
    live = live[np.argsort(cross[live], kind="stable")]
    line, cross = line[live], cross[live]
    pointers, members = np.searchsorted(cross, np.arange(len(crosses_left) + 1)).tolist(), line.tolist()
    counts = np.bincount(line, minlength=len(lines_left)).tolist()
    # The sum of the places of a line's entries is, once there is only one, the place of that entry.
    sums = np.bincount(line, weights=cross, minlength=len(lines_left)).astype(np.int64).tolist()
    queue, pivots = [i for i, count in enumerate(counts) if count == 1], []
    for i in queue:
        if counts[i] == 1:
            j = sums[i]
            pivots.append((i, j))
            for other in members[pointers[j] : pointers[j + 1]]:
                counts[other] -= 1
                sums[other] -= j
                if counts[other] == 1:
                    queue.append(other)
    lines_left[[i for i, _ in pivots]] = crosses_left[[j for _, j in pivots]] = False
    return pivots


def rows_of(matrix: Matrix, values: Iterable[Any]) -> dict[int, Row]:
    """The nonempty rows of a matrix with this pattern and these entries."""
    rows: dict[int, Row] = {}
    for i, j, value in zip(matrix.row.tolist(), matrix.col.tolist(), values, strict=True):
        if value:
            rows.setdefault(i, {})[j] = value
    return rows


def eliminate(
    rows: dict[int, Row],
    entry_work: float,
    acceptable: Callable[[Row], Iterable[int]] = dict.keys,
    *,
    until_dense: bool = False,
) -> list[tuple[int, int, Row]]:
    """Pivots (row, column, the row at that time). `rows` is left holding the nonzero rows that remain.

    To limit fill, the shortest row goes first, and pivots in the shortest of its acceptable columns. `entry_work` is
    that of one update in the field.
    """
    columns: dict[int, set[int]] = {}
    for i, row in rows.items():
        for j in row:
            columns.setdefault(j, set()).add(i)
    queue = sorted((len(row), i) for i, row in rows.items())
    singletons = [j for j, members in columns.items() if len(members) == 1]
    size, pivots = sum(length for length, _ in queue), []
    while rows:
        if until_dense and len(rows) > _DENSE_ROWS and size > _DENSE_SHARE * len(rows) * len(columns):
            break
        if singletons:
            j = singletons.pop()
            if len(columns.get(j, ())) != 1:
                continue
            (i,) = columns[j]
            if len(rows[i]) > _DENSE_ROWS or j not in acceptable(rows[i]):
                continue
        else:
            length, i = heapq.heappop(queue)
            if len(rows.get(i, ())) != length:
                continue
            j = min(acceptable(rows[i]), key=lambda column: len(columns[column]))
        pivot_row = rows.pop(i)
        pivots.append((i, j, pivot_row))
        size -= len(pivot_row)
        others = [(k, value, columns[k]) for k, value in pivot_row.items() if k != j]
        count_work(5000 + entry_work * len(pivot_row) * len(columns[j]))
        for target in columns.pop(j) - {i}:
            row = rows[target]
            size -= len(row)
            _add_multiple(row, target, -row.pop(j) / pivot_row[j], others)
            size += len(row)
            if row:
                heapq.heappush(queue, (len(row), target))
            else:
                del rows[target]
        for k, _, members in others:
            members.discard(i)
            if len(members) == 1:
                singletons.append(k)
            elif not members:
                del columns[k]
    return pivots


def _add_multiple(row: Row, index: int, factor: Any, others: list[tuple[int, Any, set[int]]]) -> None:
    for k, value, members in others:
        if k not in row:
            row[k] = factor * value
            members.add(index)
        elif total := row[k] + factor * value:
            row[k] = total
        else:
            del row[k]
            members.discard(index)


def nonsingular_part(matrix: Matrix) -> tuple[Array, Array]:
    """Its rows and columns. It is certainly nonsingular, and is the largest unless the prime divides a minor."""
    pivots, rows, cols, dense = _eliminated(matrix, _PRIME)
    # A basis of the rows and a basis of the columns always meet in a nonsingular submatrix.
    pivots += zip(rows[_leading(dense.transpose())], cols[_leading(dense)], strict=True)
    rows, cols = np.array(pivots, dtype=np.int64).reshape(-1, 2).T
    return np.sort(rows), np.sort(cols)


def independent_rows(matrix: Matrix) -> Array:
    """The indices, in order, of rows that are independent and, but for a chance near 2^-60, span the others."""
    return nonsingular_part(matrix)[0]


def has_independent_columns(matrix: Matrix) -> bool:
    """True is certain. False is wrong only if the prime divides every largest minor."""
    pivots, _, _, dense = _eliminated(matrix, _SHORT_PRIME)
    return bool(len(pivots) + dense.rank() == matrix.shape[1])


def _eliminated(matrix: Matrix, prime: int) -> tuple[list[tuple[int, int]], Array, Array, Any]:
    """The pivots of a sparse elimination, and the rows, columns and residues of the dense part that it leaves."""
    from flint import nmod, nmod_mat

    peeled = peel(matrix)
    core, _ = primitive_rows(matrix.select(peeled.rows, peeled.cols))
    pivots, (m, n) = peeled.first + peeled.last, core.shape
    if len(core.row) > _DENSE_AT_ONCE * m * n:
        count_work(m * n * (100 + min(m, n)))
        residues = np.zeros((m, n), dtype=np.int64)
        residues[core.row, core.col] = core.entries.num % prime
        return pivots, peeled.rows, peeled.cols, nmod_mat(m, n, residues.ravel().tolist(), prime)
    rest = rows_of(core, (nmod(value, prime) for value in core.entries.num.tolist()))
    pivots += [(peeled.rows[i], peeled.cols[j]) for i, j, _ in eliminate(rest, 300, until_dense=True)]
    rows, cols = list(rest), sorted(set().union(*rest.values()))
    dense, place = nmod_mat(len(rows), len(cols), prime), {j: k for k, j in enumerate(cols)}
    for k, i in enumerate(rows):
        count_work(len(cols) * (100 + min(len(rows), len(cols))))
        for j, value in rest[i].items():
            dense[k, place[j]] = value
    return pivots, peeled.rows[rows], peeled.cols[cols], dense


def _leading(dense: Any) -> list[int]:
    """The pivot columns of the echelon form."""
    echelon, rank = dense.rref()
    leading: list[int] = []
    for j in range(dense.ncols()):
        if len(leading) < rank and echelon[len(leading), j]:
            leading.append(j)
    return leading
