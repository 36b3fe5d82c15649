"""The scaling of matrix_blocks.py: on each stack of matrices, a congruence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from certsoc.exact import Array
from certsoc.model.cones.triangle import entry_at, order_of, unpacked
from certsoc.numerics.arithmetic import FLOAT64, Arithmetic
from certsoc.numerics.linalg.stacks import (
    congruent,
    product,
    symmetric_product,
    transposed,
)
from certsoc.search.algebra.lorentz import Automorphism

if TYPE_CHECKING:
    from certsoc.search.algebra.matrix_blocks import MatrixBlocks

_LARGE = 96  # the order from which products cost more than the calls
_SPARSE = 40  # entries for each one that is not zero


class Stack:
    """Blocks of one order, one kind and one side. Vectors are those of all cones, along the last axis."""

    def __init__(self, starts: Array, dimension: int, own: Array, off_diagonal: int, is_x: bool) -> None:
        self.order, self.own, self.is_x = order_of(dimension), own, is_x
        self.on_z, self.on_s = off_diagonal, 3 - off_diagonal  # a coordinate off the diagonal over its entry
        self.places = starts[:, None] + np.arange(dimension)
        self._index = unpacked(self.places)
        self._lower = np.flatnonzero(np.tri(self.order, dtype=bool))
        self.diagonal = self._index.diagonal(0, 1, 2).copy()
        flat = self.places.ravel()
        self.span = slice(flat[0], flat[-1] + 1) if flat[-1] - flat[0] < len(flat) else flat

    def matrices(self, arithmetic: Arithmetic, v: Array, off_diagonal: float) -> Array:
        if off_diagonal == 1:
            return v.take(self._index, axis=-1)
        matrices, steps = (v / arithmetic.scalar(off_diagonal)).take(self._index, axis=-1), np.arange(self.order)
        matrices[..., steps, steps] = v.take(self.diagonal, axis=-1)
        return np.asarray(matrices)

    def sparse(self, v: Array, off_diagonal: float) -> Any:
        """The matrix of a stack of one."""
        from scipy.sparse import csr_array

        places = np.flatnonzero(v[self.span] != 0)
        i, j = entry_at(places)
        halves = np.tile(v[self.span][places] / np.where(i == j, 2, off_diagonal), 2)
        return csr_array((halves, (np.append(i, j), np.append(j, i))), shape=(self.order, self.order))

    def store(self, arithmetic: Arithmetic, v: Array, matrices: Array, off_diagonal: float) -> None:
        triangles = matrices.reshape(*matrices.shape[:-2], self.order**2).take(self._lower, axis=-1)
        triangles = triangles if off_diagonal == 1 else triangles * arithmetic.scalar(off_diagonal)
        v[..., self.span] = triangles.reshape(*v.shape[:-1], self.places.size)
        v[..., self.diagonal] = matrices.diagonal(0, -1, -2)


@dataclass(frozen=True, eq=False)
class Factor:
    """One stack's map M -> T'MT, with what a coordinate off the diagonal is over its entry before and after."""

    matrices: Callable[[], Array]  # T, which is worked out only if it is used
    before: float
    after: float

    @property
    def adjoint(self) -> Factor:
        return Factor(lambda: transposed(self.matrices()), 2 / self.after, 2 / self.before)


@dataclass(frozen=True, eq=False)
class Congruence:
    blocks: MatrixBlocks
    arithmetic: Arithmetic
    others: Automorphism
    factors: list[Factor]

    def __call__(self, v: Array, wanted: Array | None = None) -> Array:
        """Where the mask `wanted` is false, the result may be left at zero."""
        arithmetic, blocks = self.arithmetic, self.blocks
        result = arithmetic.zeros(v.size).reshape(v.shape)
        if len(blocks.others):
            result[..., blocks.others] = self.others(v[..., blocks.others])
        for stack, factor in zip(blocks.stacks, self.factors, strict=True):
            if not (count := np.count_nonzero(v[..., stack.span] != 0)):
                continue
            by = factor.matrices()
            if not (stack.order >= _LARGE and len(by) == v.ndim == 1 and arithmetic is FLOAT64):
                image = congruent(arithmetic, stack.matrices(arithmetic, v, factor.before), by)
                stack.store(arithmetic, result, image, factor.after)
                continue
            # One large block, on which a sparse argument or a sparse result saves a product.
            few = stack.order**2 // _SPARSE
            matrix = stack.sparse(v, factor.before) if count < few else stack.matrices(arithmetic, v, factor.before)[0]
            half = matrix @ by[0] if count < few else (by[0].T @ matrix).T
            if wanted is not None and len(places := np.flatnonzero(wanted[stack.span])) < few // 4:
                i, j = entry_at(places)
                entries = np.einsum("pk,pk->p", by[0].T[i], half.T[j])
                result[stack.places[0, places]] = np.where(i == j, 1, factor.after) * entries
            else:
                stack.store(arithmetic, result, symmetric_product(by[0].T, half)[None], factor.after)
        return result

    @cached_property
    def _squares(self) -> list[Factor]:
        def square(factor: Factor) -> Array:
            return product(self.arithmetic, factor.matrices(), transposed(factor.matrices()))

        return [Factor(cache(partial(square, factor)), factor.before, 2 / factor.before) for factor in self.factors]

    def then_adjoint(self, v: Array) -> Array:
        """In one congruence, which a sparse v makes cheap."""
        result = Congruence(self.blocks, self.arithmetic, self.others, self._squares)(v)
        if len(self.blocks.others):
            result[self.blocks.others] = self.others(result[self.blocks.others])
        return result

    @cached_property
    def adjoint(self) -> Congruence:
        return Congruence(self.blocks, self.arithmetic, self.others, [factor.adjoint for factor in self.factors])


@dataclass(frozen=True, eq=False)
class MatrixScaling(Congruence):
    """Takes a slack S to R'SR. Its adjoint takes a scaled D to RDR', so that the scaling need not be symmetric."""

    inverse_factors: list[Factor]
    point: Array

    @cached_property
    def inverse(self) -> Congruence:
        return Congruence(self.blocks, self.arithmetic, self.others.inverse, self.inverse_factors)

    def and_of_z(self, on_x: bool) -> Congruence:
        """Into the scaled space: the z of one side, and the s of the other."""
        blocks, forward, backward = self.blocks, self.others, self.others.inverse
        chosen = blocks.is_x[blocks.others] == on_x
        a, eta = (
            np.where(chosen, backward.a, forward.a),
            np.where(chosen[forward.blocks.starts], backward.eta, forward.eta),
        )
        factors = [
            inverse.adjoint if stack.is_x == on_x else factor
            for stack, factor, inverse in zip(blocks.stacks, self.factors, self.inverse_factors, strict=True)
        ]
        return Congruence(blocks, self.arithmetic, Automorphism(forward.blocks, a, eta), factors)
