"""The Schur complement E W W' E' in float64, from the sparse rows of E.

On a matrix block a row of E is a symmetric matrix A_i, and entry (i, j) of the complement is the trace of A_i G A_j G
with G = TT'. As in CSDP and SDPA, sparse rows are paired entry by entry, and a dense one is multiplied out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array

from certsoc.cones.triangle import entry_at
from certsoc.core.lorentz import Automorphism
from certsoc.core.matrix_blocks import Congruence, MatrixBlocks, Stack
from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.linalg.stacks import transposed

_TINY = 8  # the order up to which all blocks of a stack go at once, each as its own small dense matrix
_SLAB = 1 << 16  # floats in a temporary array
# Costs in nanoseconds: of a pair of entries, and for a dense row of a cube of its order, a square, and an entry of E.
_PAIR, _CUBE, _SQUARE, _ENTRY = 6.0, 0.06, 4.0, 0.5


class Complement:
    def __init__(self, blocks: MatrixBlocks, rows: Any, befores: list[float]) -> None:
        """`rows` is E, on the coordinates of the cones, and `befores` are those of the stacks' factors."""
        columns = rows.tocsc()
        self.size, self.others = rows.shape[0], csr_array(columns[:, blocks.others])
        self.stacks: list[_Tiny | _Blocks] = []
        for stack, before in zip(blocks.stacks, befores, strict=True):
            # A_i is the sum of its weighted coordinates times (e_k e_l' + e_l e_k') / sqrt(2).
            weights = np.where(np.isin(stack.places, stack.diagonal), 0.5, 1 / before).ravel() * 2**0.5
            weighted = (columns[:, stack.span] @ diags_array(weights)).tocsc()
            self.stacks.append((_Tiny if stack.order <= _TINY else _Blocks)(stack, weighted))

    def formed(self, scaling: Congruence) -> Array:
        total = np.zeros((self.size, self.size))
        if self.others.nnz:
            _add_lorentz(total, self.others, scaling.others)
        for part, factor in zip(self.stacks, scaling.factors, strict=True):
            roots = factor.matrices()
            part.add(total, roots @ transposed(roots))
        return total


def add_products(total: Array, left: Any, right: Any) -> None:
    """Adds left right', for sparse matrices of one shape."""
    if 20 * np.square(np.bincount(csr_array(left).indices), dtype=float).sum() > len(total) ** 2 * left.shape[1] / 10:
        total += left.toarray() @ right.toarray().T
    else:
        product = (left @ right.T).tocoo()
        total[product.row, product.col] += product.data


def _add_lorentz(total: Array, rows: Any, scaling: Automorphism) -> None:
    """W^2 = eta^2 (2ww' - det(w) J) with w = a o a, which on a half-line is one number."""
    blocks = scaling.blocks
    w = blocks.product(scaling.a, scaling.a) * blocks.spread(scaling.eta)
    is_line = blocks.spread(blocks.sizes == 1)
    diagonal = np.where(is_line, w * w, -blocks.reflect(blocks.spread((scaling.eta * scaling.determinants**2) ** 2)))
    add_products(total, rows, rows @ diags_array(diagonal))
    if not is_line.all():
        places = np.flatnonzero(~is_line)
        columns = rows @ csr_array((w[places], (places, blocks.block[places])), shape=(len(w), len(blocks)))
        add_products(total, columns, 2 * columns)


class _Tiny:
    def __init__(self, stack: Stack, rows: Any) -> None:
        self.rows, (self.i, self.j) = csr_array(rows), np.tril_indices(stack.order)

    def add(self, total: Array, g: Array) -> None:
        upper, lower, steps = g[:, self.i], g[:, self.j], np.arange(len(g) + 1)
        pairs = upper[:, :, self.i] * lower[:, :, self.j] + upper[:, :, self.j] * lower[:, :, self.i]
        add_products(total, self.rows, self.rows @ bsr_array((pairs, steps[:-1], steps)).tocsr())


class _Blocks:
    def __init__(self, stack: Stack, rows: Any) -> None:
        size = stack.places.shape[1]
        self.blocks = [_Block(stack.order, rows[:, k * size : (k + 1) * size]) for k in range(len(stack.own))]

    def add(self, total: Array, g: Array) -> None:
        for block, each in zip(self.blocks, g, strict=True):
            block.add(total, each)


class _Block:
    """`touched` are the rows of E that reach this block, of which the first `count` are taken as sparse."""

    def __init__(self, order: int, columns: Any) -> None:
        entries = columns.tocoo()
        counts = np.bincount(entries.row, minlength=columns.shape[0])
        touched = np.flatnonzero(counts)
        by_count = touched[np.argsort(counts[touched], kind="stable")]
        self.order, self.count = order, _sparse_count(order, csr_array(columns)[by_count])
        self.touched = np.concatenate([np.sort(by_count[: self.count]), np.sort(by_count[self.count :])])
        rows = csr_array(columns)[self.touched]
        self.sparse, self.i, self.j = _compressed(rows[: self.count])
        self.all, i, j = _compressed(rows)
        self.places = i * order + j
        dense = rows[self.count :].tocoo()
        (i, j), top = entry_at(dense.col.astype(np.int64)), dense.row.astype(np.int64) * order
        places = np.concatenate([top + i, top + j]), np.concatenate([j, i])
        self.stacked = csr_array((np.tile(dense.data, 2), places), shape=(dense.shape[0] * order, order))
        self.is_everything = np.array_equal(self.touched, np.arange(columns.shape[0]))
        self.targets = None if self.is_everything else np.ix_(self.touched, self.touched)

    def add(self, total: Array, g: Array) -> None:
        size, count, n = len(self.touched), self.count, self.order
        part = total if self.is_everything else np.zeros((size, size))
        if count:
            self._add_sparse(part[:count, :count], g)
        step = max(1, _SLAB // (n * n))
        for begin in range(count, size, step):
            check_time()
            end = min(begin + step, size)
            stacked = (
                self.stacked if end - begin == size - count else self.stacked[(begin - count) * n : (end - count) * n]
            )
            images = (g @ (stacked @ g).reshape(-1, n, n)).reshape(-1, n * n)
            columns = self.all @ images.T[self.places]
            part[:, begin:end] += columns
            part[begin:end, :count] += columns[:count].T
        if self.targets is not None:
            total[self.targets] += part

    def _add_sparse(self, part: Array, g: Array) -> None:
        i, j, rows = self.i, self.j, self.sparse
        step = max(1, _SLAB // max(len(i), 1))
        on_i, on_j = g.take(i, axis=1), g.take(j, axis=1)
        half = np.empty((len(i), len(part)))
        for begin in range(0, len(i), step):
            check_time()
            some_i, some_j = i[begin : begin + step], j[begin : begin + step]
            pairs = on_i[some_i] * on_j[some_j]
            pairs += on_j[some_i] * on_i[some_j]
            half[begin : begin + step] = (rows @ pairs.T).T
        part += rows @ half


def _compressed(rows: Any) -> tuple[Any, Array, Array]:
    """Without the columns of zeros, and the row and column in the block of each one that is left."""
    used, places = np.unique(rows.indices, return_inverse=True)
    return csr_array((rows.data, places, rows.indptr), shape=(rows.shape[0], len(used))), *entry_at(
        used.astype(np.int64)
    )


def _sparse_count(order: int, rows: Any) -> int:
    """How many of the rows, which are sorted by length, it is cheapest to take as sparse."""
    firsts = np.sort(np.unique(rows.indices, return_index=True)[1])
    used = np.searchsorted(firsts, rows.indptr).astype(np.float64)
    each_dense = _CUBE * order**3 + _SQUARE * order**2 + _ENTRY * rows.nnz
    costs = used * (_PAIR * used + 2 * _ENTRY * rows.indptr) + each_dense * np.arange(rows.shape[0], -1, -1)
    return int(np.argmin(costs))
