"""Quadratics written in cones: a variable s >= d w^2 stands for each square, as (s, 1/2d, w) is in QR.

The added variables and rows come last, in the order of the squares.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Matrix, Vector, counted
from certsoc.limits import enforce_declared
from certsoc.model.certificate import Convexity, Squares
from certsoc.model.cones import FREE, MINUS, PLUS, ROTATED, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.model.quadratic import Factoriser, NotConvex, terms_of
from certsoc.readers.text import warn

_COMMENT = "# certsoc: the last {} variables stand for the squares of quadratics\n"


def lifted(conic: Conic, squares: Sequence[Squares], *, inner: bool = False) -> Conic:
    """With each of these quadratics replaced by its sum of squares, or if `inner` by 1 + slack times that."""
    if not squares:
        return conic
    (m, n), count = conic.a.shape, sum(len(part.weights) for part in squares)
    shape, index = (m + 3 * count, n + count), np.arange(count)
    holder = np.concatenate([np.full(len(part.weights), part.row) for part in squares])
    held, ones = np.flatnonzero(holder >= 0), Vector(np.ones(count, dtype=object))
    signs = Vector(np.where(conic.rows.kind[holder[held]] == MINUS, 1, -1).astype(object))
    factor = Matrix.stack([part.factor for part in squares])
    a = conic.a.placed(shape) + Matrix.of(shape, holder[held], n + held, signs)
    tails = Matrix(shape, m + 3 * factor.row + 2, factor.col, factor.entries)
    a += Matrix(shape, m + 3 * index, n + index, ones) + tails
    doubled = Vector.join([part.weights * (2 + 2 * part.slack if inner else 2) for part in squares])
    replaced = {part.row for part in squares}
    return Conic(
        a,
        Vector.join([conic.b, (ones / doubled).scatter(3 * index + 1, 3 * count)]),
        Vector.join([conic.c, Vector((holder < 0).astype(int).astype(object))]),
        Cones.join([conic.variables, Cones.linear(np.full(count, FREE))]),
        Cones.join([conic.rows, Cones(np.full(3 * count, ROTATED, dtype=np.int8), np.arange(3 * count) % 3 == 0)]),
        None if conic.q is None or -1 in replaced else conic.q.placed((n + count, n + count)),
        tuple((row, q) for row, q in conic.quadratic_rows if row not in replaced),
    )


def exact_squares(row: int, matrix: Matrix, factoriser: Factoriser) -> Squares:
    """x'Mx/2 by an exact LDL', whose numbers grow with each step."""
    if (found := factoriser.squares(terms_of(matrix))) is None:
        raise NotConvex("a quadratic, taken exactly, is not convex")
    entries = [(i, j, value) for i, (_, form) in enumerate(found) for j, value in form.items()]
    i, j = np.array([entry[:2] for entry in entries], dtype=np.int64).reshape(-1, 2).T
    factor = Matrix.of((len(found), matrix.shape[1]), i, j, Vector.of(entry[2] for entry in entries))
    return Squares(row, factor, Vector.of(weight for weight, _ in found), mpq(0), Convexity((), mpq(1)))


def for_writing(problem: Problem) -> tuple[Problem, str]:
    """CBF has no quadratics. The problem in cones, and a comment by which certsoc gets the quadratics back."""
    conic, factoriser = conic_of(problem), Factoriser()
    if not conic.quadratics:
        return problem, ""
    whole = lifted(conic, [exact_squares(row, q, factoriser) for row, q in conic.quadratics.items()])
    return restated(problem, whole), _COMMENT.format(len(whole.c) - len(conic.c))


def with_quadratics_restored(problem: Problem, text: str, source: str, stored: int) -> Problem:
    """The comment counts only if writing the restored problem gives this very one. The file has `stored` bytes."""
    if not (marked := re.match(_COMMENT.format("([0-9]{1,9})").strip(), text)):
        return problem
    try:
        conic = _unlifted(conic_of(problem), int(marked[1]), stored)
        if conic and for_writing(restored := restated(problem, conic))[0].digest == problem.digest:
            return restored if max(problem.integers, default=-1) < len(conic.c) else problem
    except InputError as error:
        warn(f"the quadratics are read as the cones that stand for them: {error.cause}", source, 1)
    return problem


def _enforce_products(factor: Matrix, halves: Vector, quadratics: int, stored: int) -> None:
    """A square of k terms is k^2 products when it is multiplied out. Each quadratic takes room for every variable."""
    products = int((np.diff(factor.pointers) ** 2).sum())
    entries = min(products, quadratics * len(np.unique(factor.col)) ** 2)
    numbers = [*factor.entries.num, factor.entries.den, *halves.num, halves.den]
    longest = int(max(map(counted.words, numbers)))
    size = (2 * products + 4 * entries) * (1 + longest // 5) + quadratics * (factor.shape[1] // 4 + 1)
    enforce_declared(size, stored, "their size when multiplied out")


def _unlifted(conic: Conic, count: int, stored: int) -> Conic | None:
    """The program that the last `count` variables would be the squares of."""
    m, n = len(conic.b) - 3 * count, len(conic.c) - count
    if count < 1 or min(m, n) < 0 or not (conic.rows.first[m] and conic.variables.first[n]):
        return None
    halves, firsts, columns = conic.b[m + 1 :: 3], np.arange(m), np.arange(n)
    held, holder = conic.a.select(firsts, np.arange(n, n + count)), np.full(count, -1)
    holder[held.col] = held.row
    if not (halves.num > 0).all() or not np.isin(conic.rows.kind[held.row], (PLUS, MINUS)).all():
        return None
    factors, holders, matrices = conic.a.select(m + 2 + 3 * np.arange(count), columns), np.unique(holder), {}
    _enforce_products(factors, halves, len(holders), stored)
    for row in holders.tolist():
        factor = factors.select(np.flatnonzero(holder == row), columns)
        weighted = replace(factor, entries=factor.entries / halves[holder == row][factor.row])
        matrices[row] = factor.T.times(weighted)
    if not all(len(q.row) for q in matrices.values()):
        return None
    linear = conic.a.select(firsts, columns), conic.b[:m], conic.c[:n], conic.variables[:n], conic.rows[:m]
    return Conic(*linear).with_quadratics(matrices)
