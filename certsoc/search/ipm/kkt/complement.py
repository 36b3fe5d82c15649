"""The Schur complement E W W' E' in float64, from the sparse rows of E.

On a matrix block a row of E is a symmetric matrix A_i, and entry (i, j) of the complement is the trace of A_i G A_j G
with G = TT'. As in CSDP and SDPA, sparse rows are paired entry by entry, and a dense one is multiplied out.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array, hstack

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.model.cones.triangle import entry_at
from certsoc.search.algebra.cone import Cone, ConeScaling
from certsoc.search.algebra.product import ProductScaling
from certsoc.search.algebra.semidefinite import SemidefiniteCones

_TINY = 12  # the order up to which all blocks of a stack go at once, each as its own small dense matrix
_MOST = 0.7  # of the rows
_SLAB = 1 << 16  # floats in a temporary array
# Costs in nanoseconds: of a pair of entries, and for a dense row of a cube of its order, a square, and an entry of E.
_PAIR, _CUBE, _SQUARE, _ENTRY = 6.0, 0.06, 4.0, 0.5
_CALLS = 1e5  # and of having any dense rows at all


class Complement:
    """The sum of the shares of the parts of the cone. Those are stacks of matrices, or else have a `Spectrum`."""

    def __init__(self, rows: Any, scaling: ProductScaling) -> None:
        """`rows` is E, on the coordinates of the cone."""
        self.size, columns = rows.shape[0], rows.tocsc()
        self.stacks: dict[int, _Tiny | _Blocks] = {}
        self.others: dict[int, _Spectral] = {}
        for k, ((cone, places, _), w) in enumerate(zip(scaling.cone.parts, scaling.parts, strict=True)):
            if cone.has_spectrum:
                self.others[k] = _Spectral(cone, csr_array(columns[:, places]))
                continue
            # A_i is the sum of its weighted coordinates times (e_k e_l' + e_l e_k') / sqrt(2).
            weighted = (columns[:, places] @ diags_array(np.where(cone.centre, 0.5, 1 / w.before) * 2**0.5)).tocsc()
            self.stacks[k] = (_Tiny if cone.order <= _TINY else _Blocks)(cone, weighted)

    def formed(self, scaling: ProductScaling) -> Array:
        total = np.zeros((self.size, self.size))
        for k, other in self.others.items():
            if other.rows.nnz:
                columns, weights = other.terms(scaling.parts[k])
                add_products(total, columns, columns @ diags_array(weights))
        for k, stack in self.stacks.items():
            stack.add(total, scaling.parts[k].square)
        return total

    def in_pieces(self, scaling: ProductScaling) -> tuple[Any, Any, Array]:
        """The share of the matrix blocks as a sparse matrix, and the columns and weights of all other terms."""
        shares = (stack.sparse(scaling.parts[k].square) for k, stack in self.stacks.items())
        terms = [other.terms(scaling.parts[k]) for k, other in self.others.items()]
        columns, weights = zip((csr_array((self.size, 0)), np.zeros(0)), *terms, strict=True)
        return sum(shares, csr_array((self.size, self.size))), hstack(columns, format="csr"), np.concatenate(weights)


class _Spectral:
    def __init__(self, cone: Cone, rows: Any) -> None:
        self.cone, self.rows, self.curved = cone, rows, np.flatnonzero(cone.sizes > 1)

    def terms(self, scaling: ConeScaling) -> tuple[Any, Array]:
        """The share is the sum of weight times cc' over these columns c: those of E, each Ef, and each Eg."""
        h, high, low, f, g = scaling.spectrum()
        weights = [self.cone.spread(h), (h * (high - 1))[self.curved], (h * (1 / low - 1))[self.curved]]
        return self.columns(self.rows, f * 0.5**0.5, g * 0.5**0.5), np.concatenate(weights)

    def columns(self, rows: Any, f: Array, g: Array) -> Any:
        if not len(self.curved):
            return rows
        places = np.arange(len(f)), self.cone.block
        return hstack([rows, *(rows @ csr_array((v, places))[:, self.curved] for v in (f, g))], format="csr")

    def pattern(self) -> Any:
        """All that those columns can fill."""
        return self.columns(abs(self.rows), ones := np.ones(self.rows.shape[1]), ones)


def add_products(total: Array, left: Any, right: Any) -> None:
    """Adds left right', for sparse matrices of one shape."""
    if 20 * np.square(np.bincount(csr_array(left).indices), dtype=float).sum() > len(total) ** 2 * left.shape[1] / 10:
        total += left.toarray() @ right.toarray().T
    else:
        product = (left @ right.T).tocoo()
        total[product.row, product.col] += product.data


class _Tiny:
    def __init__(self, stack: SemidefiniteCones, rows: Any) -> None:
        self.rows, (self.i, self.j) = csr_array(rows), np.tril_indices(stack.order)
        is_small = rows.shape[0] * rows.shape[1] <= 16 * _SLAB
        self.columns = rows.T.toarray().reshape(len(stack.starts), len(self.i), rows.shape[0]) if is_small else None

    def _pairs(self, g: Array) -> Array:
        (i, j), (on_i, on_j) = (self.i, self.j), (g.take(self.i, axis=2), g.take(self.j, axis=2))
        return np.asarray(on_i.take(i, axis=1) * on_j.take(j, axis=1) + on_j.take(i, axis=1) * on_i.take(j, axis=1))

    def _weighted(self, g: Array) -> Any:
        steps = np.arange(len(g) + 1)
        return self.rows @ bsr_array((self._pairs(g), steps[:-1], steps)).tocsr()

    def add(self, total: Array, g: Array) -> None:
        if self.columns is None:
            add_products(total, self.rows, self._weighted(g))
        else:
            total += self.rows @ (self._pairs(g) @ self.columns).reshape(self.rows.shape[::-1])

    def sparse(self, g: Array) -> Any:
        return self._weighted(g) @ self.rows.T


class _Blocks:
    def __init__(self, stack: SemidefiniteCones, rows: Any) -> None:
        size, self.size = stack.sizes[0], rows.shape[0]
        self.blocks = [_Block(stack.order, rows[:, k * size : (k + 1) * size]) for k in range(len(stack.starts))]

    def add(self, total: Array, g: Array) -> None:
        for block, each in zip(self.blocks, g, strict=True):
            if block.targets is None:
                block.add(total, each)
            else:
                np.add.at(total.reshape(-1), block.targets, block.alone(each))

    def sparse(self, g: Array) -> Any:
        values = np.concatenate([block.alone(each) for block, each in zip(self.blocks, g, strict=True)])
        places = np.divmod(np.concatenate([cast(Array, block.targets) for block in self.blocks]), self.size)
        return csr_array((values, places), shape=(self.size, self.size))


class _Block:
    """It works on the rows of E that meet this block, or on all of them if those are most."""

    def __init__(self, order: int, columns: Any) -> None:
        rows, size = csr_array(columns), columns.shape[0]
        touched = np.flatnonzero(np.diff(rows.indptr))
        self.order, self.targets = order, None
        if len(touched) < _MOST * size:
            rows, self.targets = rows[touched], (touched[:, None] * size + touched).ravel()
        counts = np.diff(rows.indptr)
        by_count = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
        dense = np.sort(by_count[_sparse_count(order, rows[by_count]) :])
        self.is_sparse = np.ones(len(counts))
        self.is_sparse[dense] = 0
        sparse_rows = csr_array(diags_array(self.is_sparse) @ rows) if len(dense) else rows
        self.sparse, self.i, self.j = _compressed(sparse_rows)
        self.all, i, j = _compressed(rows)
        self.places, step = i * order + j, max(1, 4 * _SLAB // order**2)
        slabs = (dense[begin : begin + step] for begin in range(0, len(dense), step))
        self.slabs = [(slab, _stacked(order, rows[slab])) for slab in slabs]

    def alone(self, g: Array) -> Array:
        """The entries at `targets`."""
        self.add(part := np.zeros((len(self.is_sparse),) * 2), g)
        return part.ravel()

    def add(self, part: Array, g: Array) -> None:
        if len(self.i):
            self._add_sparse(part, g)
        for slab, stacked in self.slabs:
            check_time()
            images = (g @ (stacked @ g).reshape(len(slab), self.order, self.order)).reshape(len(slab), -1)
            columns = self.all @ images.take(self.places, axis=1).T
            part[slab] += columns.T
            if len(self.i):
                part[:, slab] += columns * self.is_sparse[:, None]

    def _add_sparse(self, part: Array, g: Array) -> None:
        i, j, rows = self.i, self.j, self.sparse
        step, half = max(16, _SLAB // len(i)), np.empty((len(i), len(part)))
        for begin in range(0, len(i), step):
            on_i, on_j = g.take(i[begin : begin + step], axis=1), g.take(j[begin : begin + step], axis=1)
            pairs, crossed = on_i.take(i, axis=0), on_j.take(i, axis=0)
            pairs *= on_j.take(j, axis=0)
            crossed *= on_i.take(j, axis=0)
            pairs += crossed
            half[begin : begin + step] = (rows @ pairs).T
        check_time()
        part += rows @ half


def _stacked(order: int, rows: Any) -> Any:
    """The rows as symmetric matrices, one above another."""
    entries = rows.tocoo()
    (i, j), top = entry_at(entries.col.astype(np.int64)), entries.row.astype(np.int64) * order
    places = np.concatenate([top + i, top + j]), np.concatenate([j, i])
    return csr_array((np.tile(entries.data, 2), places), shape=(rows.shape[0] * order, order))


def _compressed(rows: Any) -> tuple[Any, Array, Array]:
    """Without the columns of zeros, and the row and column in the block of each one that is left."""
    used, places = np.unique(rows.indices, return_inverse=True)
    i, j = entry_at(used.astype(np.int64))
    return csr_array((rows.data, places, rows.indptr), shape=(rows.shape[0], len(used))), i, j


def _sparse_count(order: int, rows: Any) -> int:
    """How many of the rows, which are sorted by length, it is cheapest to take as sparse."""
    firsts = np.sort(np.unique(rows.indices, return_index=True)[1])
    used = np.searchsorted(firsts, rows.indptr).astype(np.float64)
    each_dense = _CUBE * order**3 + _SQUARE * order**2 + _ENTRY * rows.nnz
    costs = used * (_PAIR * used + 2 * _ENTRY * rows.indptr) + each_dense * np.arange(rows.shape[0], -1, -1)
    costs[:-1] += _CALLS
    return int(np.argmin(costs))
