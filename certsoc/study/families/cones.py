"""The kinds of cone that instances are made of. Each draws random pieces of one block, in finite decimals.

A family that is written with these pieces alone works for every kind.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Rational
from certsoc.model.cones.triangle import dimension_of, order_of, packed

Form: TypeAlias = Mapping[int, Rational]  # a linear form, by column
Sparse: TypeAlias = Sequence[Form]  # a square matrix, by row
Entries: TypeAlias = list[Rational]

_RIGHT_TRIANGLES = ((mpq(3, 5), mpq(4, 5)), (mpq(4, 5), mpq(-3, 5)), (mpq(-3, 5), mpq(4, 5)), (mpq(0), mpq(1)))


@dataclass(frozen=True)
class SecondOrder:
    """Of dimension 1, it is a half-line."""

    dim: int
    name = "Q"

    def identity(self) -> Entries:
        return [1] + [0] * (self.dim - 1)

    def inside(self, rng: Random, count: int) -> Entries:
        """So many blocks of whole numbers, well inside the cone and its dual."""
        tails = [[rng.randint(-3, 3) for _ in range(self.dim - 1)] for _ in range(count)]
        return [entry for tail in tails for entry in (sum(map(abs, tail)) + rng.randint(1, 3), *tail)]

    def complementary(self, rng: Random, block: int) -> tuple[Entries, Entries]:
        """x in the cone and s in its dual, with x's = 0 and x + s interior. In block 0, s is not zero."""
        if self.dim == 1:
            size = rng.randint(1, 5)
            return ([size], [0]) if block % 2 else ([0], [size])
        # (|p|^2 + q^2; 2qp, |p|^2 - q^2) is on the boundary.
        p, q = [rng.randint(-3, 3) for _ in range(self.dim - 2)], rng.randint(1, 3)
        square = sum(entry**2 for entry in p)
        head, tail = square + q**2, [*(2 * q * entry for entry in p), square - q**2]
        rng.shuffle(tail)
        weight = rng.randint(1, 5)
        return [head, *tail], [weight * head, *(-weight * entry for entry in tail)]

    def with_inverse(
        self, rng: Random, large: Rational, small: Rational, between: Callable[[], Rational]
    ) -> tuple[Entries, Entries]:
        """A point with these extreme eigenvalues, and its inverse. `between` draws any further eigenvalue."""
        if self.dim == 1:
            return [small], [1 / small]
        # A unit vector: an axis, turned a few times by the angle of the 3-4-5 triangle.
        axis = [mpq(rng.choice((-1, 1))), *[mpq(0)] * (self.dim - 2)]
        for index in range(1, min(len(axis), 4)):
            axis[index - 1], axis[index] = axis[index - 1] * 3 / 5, axis[index - 1] * rng.choice((-4, 4)) / 5
        rng.shuffle(axis)

        def point(first: Rational, second: Rational) -> Entries:
            return [(first + second) / 2, *((first - second) / 2 * entry for entry in axis)]

        return point(large, small), point(1 / large, 1 / small)

    def rotation(self, rng: Random) -> tuple[Sparse, Sparse]:
        """An automorphism that keeps the eigenvalues, and its inverse."""
        g = [{0: 1}, *shifted(_rotation(rng, self.dim - 1), 1)]
        return g, _transposed(g)

    def stretch(self, rng: Random, digits: int) -> tuple[Sparse, Sparse]:
        """A hyperbolic rotation, which multiplies one eigenvalue by t and divides the other by t, and its inverse."""
        t = _factor(rng, digits)
        if self.dim == 1:
            return [{0: t}], [{0: 1 / t}]
        axis, cosh, sinh = rng.randrange(1, self.dim), (t + 1 / t) / 2, (t - 1 / t) / 2

        def boost(sinh: Rational) -> Sparse:
            plane = {0: {0: cosh, axis: sinh}, axis: {0: sinh, axis: cosh}}
            return [plane.get(i, {i: 1}) for i in range(self.dim)]

        return boost(sinh), boost(-sinh)


@dataclass(frozen=True)
class Semidefinite:
    """The same pieces of a matrix. A point is in the coordinates of "PSD", and a dual vector in those of "PSD*"."""

    dim: int  # of its triangle
    name = "PSD"

    @property
    def order(self) -> int:
        return order_of(self.dim)

    def identity(self) -> Entries:
        return _primal(np.eye(self.order, dtype=int))

    def inside(self, rng: Random, count: int) -> Entries:
        """Diagonally dominant, and so well inside in either coordinates."""
        entries = []
        for _ in range(count):
            below = np.tril(_whole_numbers(rng, self.order, self.order, 3), -1)
            matrix = below + below.T
            entries += _primal(matrix + np.diag(abs(matrix).sum(axis=1) + [rng.randint(1, 3) for _ in matrix]))
        return entries

    def complementary(self, rng: Random, block: int) -> tuple[Entries, Entries]:
        """Their ranges are those of [I; B] and [-B'; I], which are orthogonal complements."""
        order = self.order
        rank = rng.randint(1, order - 1)
        b, shuffled = _whole_numbers(rng, order - rank, rank, 1), rng.sample(range(order), order)
        bases = np.vstack([np.eye(rank, dtype=int), b]), np.vstack([-b.T, np.eye(order - rank, dtype=int)])
        x, s = (v[shuffled] * [rng.randint(1, 5) for _ in v.T] @ v[shuffled].T for v in bases)
        return _primal(x), _dual(s)

    def with_inverse(
        self, rng: Random, large: Rational, small: Rational, between: Callable[[], Rational]
    ) -> tuple[Entries, Entries]:
        spectrum = np.array([large, *(between() for _ in range(self.order - 2)), small], dtype=object)
        axes = _dense(_rotation(rng, self.order)) @ _dense(_rotation(rng, self.order))
        return _primal(axes * spectrum @ axes.T), _dual(axes / spectrum @ axes.T)

    def rotation(self, rng: Random) -> tuple[Sparse, Sparse]:
        g = _rotation(rng, self.order)
        return _congruence(g), _congruence(_transposed(g))

    def stretch(self, rng: Random, digits: int) -> tuple[Sparse, Sparse]:
        """One row and column are multiplied by t."""
        axis, t = rng.randrange(self.order), _factor(rng, digits)
        g, inverse = ([{i: factor if i == axis else 1} for i in range(self.order)] for factor in (t, 1 / t))
        return _congruence(g), _congruence(inverse)


Cone: TypeAlias = SecondOrder | Semidefinite


def shifted(forms: Sparse, start: int) -> Sparse:
    return [{start + column: entry for column, entry in form.items()} for form in forms]


def _factor(rng: Random, digits: int) -> Rational:
    """Its square or the inverse of that is up to about 10^digits, and both are finite decimals."""
    halves, odd = divmod(rng.randint(digits // 2, digits), 2)
    return (10**halves * mpq(4 if odd else 2)) ** rng.choice((-1, 1))


def _rotation(rng: Random, order: int) -> Sparse:
    """Orthogonal: the axes are paired off, and each pair is turned."""
    rows, axes = [{axis: mpq(1)} for axis in range(order)], rng.sample(range(order), order)
    for i, j in zip(axes[::2], axes[1::2], strict=False):
        cos, sin = rng.choice(_RIGHT_TRIANGLES)
        rows[i], rows[j] = {i: cos, j: -sin}, {i: sin, j: cos}
    return rows


def _transposed(rotation: Sparse) -> Sparse:
    """A rotation has an entry (j, i) wherever it has (i, j)."""
    return [{j: rotation[j][i] for j in row} for i, row in enumerate(rotation)]


def _congruence(g: Sparse) -> Sparse:
    """The coordinates of GZG' as forms in those of Z."""
    forms: list[dict[int, Rational]] = []
    for i, row in enumerate(g):
        for other in g[: i + 1]:
            forms.append(defaultdict(int))
            for p, left in row.items():
                for q, right in other.items():
                    forms[-1][dimension_of(max(p, q)) + min(p, q)] += left * right
    return forms


def _whole_numbers(rng: Random, rows: int, columns: int, largest: int) -> Array:
    return np.array([[rng.randint(-largest, largest) for _ in range(columns)] for _ in range(rows)])


def _dense(rows: Sparse) -> Array:
    return np.array([[row.get(column, mpq(0)) for column in range(len(rows))] for row in rows], dtype=object)


def _primal(matrix: Array) -> Entries:
    return list(packed(matrix).tolist())


def _dual(matrix: Array) -> Entries:
    return _primal(2 * matrix - np.diag(matrix.diagonal()))
