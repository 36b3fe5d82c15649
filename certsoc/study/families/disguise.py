"""Changes that keep a program's answer and hide how it was built. Finite decimals stay finite decimals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from random import Random

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Matrix, Rational, Vector
from certsoc.model.cones.triangle import order_of
from certsoc.study.families.draft import Draft, matrix
from certsoc.study.families.matrices import RIGHT_TRIANGLES, Sparse, congruence, rotation, transposed


def disguised(rng: Random, draft: Draft, stretch: int, density: float) -> Draft:
    return with_rows_in_objective(mixed(rng, turned(rng, draft, stretch), density))


def turned(rng: Random, draft: Draft, stretch: int) -> Draft:
    """By automorphisms that change the ratio of a block's eigenvalues by up to about 10^stretch."""
    if draft.cone == "PSD":
        return _axes_rotated(rng, _axis_stretched(rng, _axes_rotated(rng, draft), stretch))
    return _rotated(rng, _boosted(rng, _rotated(rng, draft), stretch))


def mixed(rng: Random, draft: Draft, density: float) -> Draft:
    """Pairs off the rows and mixes each pair, with determinant 1. A pass at most doubles the entries of a row."""
    rows = len(draft.rhs)
    for _ in range(3 if density == 1 else 1):
        order = rng.sample(range(rows), rows)
        forms = [{row: 1} for row in range(rows)]
        for i, j in zip(order[::2], order[1::2], strict=False):
            sign = rng.choice((-1, 1))
            forms[i], forms[j] = {i: 1, j: sign}, {i: sign, j: 2}
        draft = with_rows(draft, matrix(forms, rows))
    return draft


def rescaled(rng: Random, draft: Draft, digits: int) -> Draft:
    """Every row and every block in a unit of its own, from 10^-digits to 10^digits."""

    def units(count: int) -> Vector:
        return Vector.of(mpq(10) ** rng.randint(-digits, digits) for _ in range(count))

    return _in_units(with_rows(draft, Matrix.diagonal(units(len(draft.rhs)))), units(len(draft.dims)))


def with_rows(draft: Draft, invertible: Matrix) -> Draft:
    return replace(draft, a=invertible.times(draft.a), rhs=invertible @ draft.rhs)


def with_rows_in_objective(draft: Draft) -> Draft:
    """(c + A'y)'x = c'x + rhs'y on every feasible point.

    The signs of y keep that shift small, so that a relative tolerance on the value cannot swallow a duality gap.
    """
    rhs, shift = draft.rhs.rationals(), mpq(0)
    y = [0] * len(rhs)
    for row in sorted(range(len(rhs)), key=lambda row: -abs(rhs[row])):
        y[row] = -1 if shift * rhs[row] > 0 else 1
        shift += y[row] * rhs[row]
    value = None if draft.value is None else draft.value + shift
    return replace(draft, c=draft.c + draft.a.T @ Vector.of(y), value=value)


def _substituted(draft: Draft, g: Matrix, inverse: Matrix) -> Draft:
    """The program in z, where x = G z for an automorphism G."""
    point = None if draft.point is None else inverse @ draft.point
    return replace(draft, a=draft.a.times(g), c=g.T @ draft.c, point=point)


def _in_units(draft: Draft, by_block: Vector) -> Draft:
    units = by_block[np.repeat(np.arange(len(draft.dims)), draft.dims)]
    return _substituted(draft, Matrix.diagonal(units), Matrix.diagonal(Vector.of([1] * len(units)) / units))


def _blocks(draft: Draft) -> list[range]:
    return [range(end - dim, end) for end, dim in zip(accumulate(draft.dims), draft.dims, strict=True)]


def _in_planes(draft: Draft, planes: Sequence[tuple[int, int, Rational, Rational, Rational]]) -> Draft:
    """G is [[diagonal, above], [below, diagonal]], of determinant 1, on each of the disjoint planes (i, j)."""

    def factor(sign: int) -> Matrix:
        forms = [{column: mpq(1)} for column in range(len(draft.c))]
        for i, j, diagonal, above, below in planes:
            forms[i], forms[j] = {i: diagonal, j: sign * above}, {i: sign * below, j: diagonal}
        return matrix(forms, len(forms))

    return _substituted(draft, factor(1), factor(-1))


def _rotated(rng: Random, draft: Draft) -> Draft:
    planes = []
    for block in _blocks(draft):
        tail = rng.sample(block[1:], len(block) - 1)
        for i, j in zip(tail[::2], tail[1::2], strict=False):
            cos, sin = rng.choice(RIGHT_TRIANGLES)
            planes.append((i, j, cos, -sin, sin))
    return _in_planes(draft, planes)


def _boosted(rng: Random, draft: Draft, stretch: int) -> Draft:
    """A hyperbolic rotation multiplies one eigenvalue by t and divides the other by t. A half-line is scaled by t."""
    planes, units = [], []
    for block in _blocks(draft):
        t = _factor(rng, stretch)
        units.append(t if len(block) == 1 else 1)
        if len(block) > 1:
            planes.append((block[0], rng.choice(block[1:]), (t + 1 / t) / 2, (t - 1 / t) / 2, (t - 1 / t) / 2))
    return _in_units(_in_planes(draft, planes), Vector.of(units))


def _factor(rng: Random, stretch: int) -> Rational:
    """Its square or the inverse of that is up to about 10^stretch, and both are finite decimals."""
    halves, odd = divmod(rng.randint(stretch // 2, stretch), 2)
    return (10**halves * mpq(4 if odd else 2)) ** rng.choice((-1, 1))


def _congruent(draft: Draft, factors: Sequence[Sparse], inverses: Sequence[Sparse]) -> Draft:
    """Each matrix X is GZG' for its factor G. A half-line is a matrix of order 1."""

    def on_coordinates(by_block: Sequence[Sparse]) -> Matrix:
        blocks = zip(by_block, _blocks(draft), strict=True)
        return matrix([form for g, block in blocks for form in congruence(g, block.start)], len(draft.c))

    return _substituted(draft, on_coordinates(factors), on_coordinates(inverses))


def _axes_rotated(rng: Random, draft: Draft) -> Draft:
    rotations = [rotation(rng, order_of(dim)) for dim in draft.dims]
    return _congruent(draft, rotations, list(map(transposed, rotations)))


def _axis_stretched(rng: Random, draft: Draft, stretch: int) -> Draft:
    """One row and column of each matrix are multiplied by t."""
    chosen = [(order, rng.randrange(order), _factor(rng, stretch)) for order in map(order_of, draft.dims)]

    def diagonals(power: int) -> list[Sparse]:
        return [[{i: t**power if i == axis else 1} for i in range(order)] for order, axis, t in chosen]

    return _congruent(draft, diagonals(1), diagonals(-1))
