"""Quadratic forms as sums of squares and as cones, without leaving the rationals."""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

from gmpy2 import isqrt, mpq

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, counted
from certsoc.limits import enforce

Form: TypeAlias = dict[int, Rational]  # the coefficient of each variable
Terms: TypeAlias = dict[tuple[int, int], Rational]  # the coefficient of x_i x_j


class NotConvex(InputError):
    pass


def terms_of(q: Matrix) -> Terms:
    """Of x'Qx/2, with i <= j."""
    upper = q.keep(q.row <= q.col)
    entries = zip(upper.row.tolist(), upper.col.tolist(), upper.entries.rationals(), strict=True)
    return {(i, j): value / 2 if i == j else value for i, j, value in entries}


class Factoriser:
    """Exact LDL' factorisations. Their numbers grow with each step, so the work on one file has a limit."""

    def __init__(self, budget: float = math.inf) -> None:
        self.work, self.budget = 0, budget

    def spend(self, words: int) -> None:
        self.work += words
        if self.work > self.budget:
            raise InputError("the quadratic terms are too long to factorise exactly")
        enforce("factoring", self.work, "the work of factorising the quadratic terms exactly")

    def squares(self, terms: Terms) -> list[tuple[Rational, Form]] | None:
        """Pairs (d, w), with d > 0, such that the terms add up to the sum of d w(x)^2; None if they are not convex."""
        diagonal: dict[int, Rational] = {}
        rows: dict[int, Form] = {i: {} for key in terms for i in key}
        for (i, j), value in terms.items():
            if i == j:
                diagonal[i] = mpq(value)
            else:
                rows[i][j] = rows[j][i] = mpq(value, 2)
        # The pivot is the first of the shortest rows, which keeps the factor sparse and the result reproducible.
        queue = sorted((len(row), i) for i, row in rows.items())
        squares = []
        while queue:
            length, i = heapq.heappop(queue)
            if i not in rows or len(rows[i]) != length:
                continue
            pivot, row = diagonal.get(i, 0), rows.pop(i)
            if pivot < 0 or (not pivot and row):
                return None
            if pivot:
                squares.append((pivot, {i: 1} | {j: value / pivot for j, value in row.items()}))
                self._eliminate(i, pivot, list(row.items()), rows, diagonal)
            for j in row:
                heapq.heappush(queue, (len(rows[j]), j))
        return squares

    def _eliminate(
        self, i: int, pivot: Rational, row: list[tuple[int, Rational]], rows: dict[int, Form], diagonal: Form
    ) -> None:
        self.spend(sum(4 + int(counted.words(value)) for _, value in row) * len(row) // 2)
        for place, (j, value) in enumerate(row):
            ratio = value / pivot
            del rows[j][i]
            diagonal[j] = diagonal.get(j, 0) - ratio * value
            for k, other in row[:place]:
                if entry := rows[j].get(k, 0) - ratio * other:
                    rows[j][k] = rows[k][j] = entry
                else:
                    del rows[j][k], rows[k][j]


def as_cone(
    terms: Terms, sign_of: Callable[[int], int], factoriser: Factoriser
) -> tuple[str, list[Form], Rational] | None:
    """A cone, its entries v and a scale > 0 such that the terms add up to -scale v'Jv.

    The terms must be a convex part minus a multiple of t^2 or of p q, whose variables occur nowhere else and have the
    signs that keep v on one side of the double cone. `sign_of` gives 1, -1, or 0 for a sign that is not fixed.
    """
    heads = [(i, j) for (i, j), value in terms.items() if (value < 0 if i == j else (i, i) not in terms)]
    if len(heads) != 1:
        return None
    (p, q), rest = heads[0], {key: value for key, value in terms.items() if key != heads[0]}
    weight = -terms[p, q] * sign_of(p) * sign_of(q)
    if weight <= 0 or any(p in key or q in key for key in rest) or (squares := factoriser.squares(rest)) is None:
        return None
    scale = weight if p == q else weight / 2
    forms: list[Form] = [{j: sign_of(j)} for j in sorted({p, q})]
    for d, w in squares:
        for root in _roots(d / scale):
            if words := int(counted.words(root)):  # a long weight of the head is copied into every entry
                factoriser.spend(words * len(w))
            forms.append({j: root * value for j, value in w.items()})
    return "Q" if p == q else "QR", forms, scale


def _roots(value: Rational) -> Iterator[Rational]:
    """Rationals whose squares add up to the value. Each halves the length of what is left, so there are few."""
    left = value.numerator * value.denominator
    while left:
        root = isqrt(left)
        left -= root * root
        yield mpq(root, value.denominator)
