"""Convex quadratics: the objective lies above its tangents, and each row lies between two sums of squares."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from certsoc.checker.definite import require_semidefinite
from certsoc.checker.rejection import Rejected, require
from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.model.certificate import Convexity, Squares
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.model.quadratic import Factoriser, terms_of
from certsoc.readers.squares import exact_squares, lifted


def require_convex(q: Matrix, proof: Convexity | None, robust: Rational) -> None:
    if proof is None:
        raise Rejected("NO_CONVEXITY")
    require_semidefinite(q - uncertainty(q, robust), proof, part="OBJECTIVE")


def sandwich(conic: Conic, squares: tuple[Squares, ...], robust: Rational) -> tuple[Conic, Conic]:
    """Two programs without quadratic rows. A point of the first gives one of `conic`, which gives one of the second.

    Neither step makes the objective worse, and both keep a point strictly inside.
    """
    matrices, rows = conic.quadratics, [part.row for part in squares]
    covered = sorted(rows) in (list(matrices), [row for row, _ in conic.quadratic_rows])
    require(covered, "SQUARES_MISPLACED")
    for part in squares:
        row, factor = part.row, part.factor
        require(factor.shape == (len(part.weights), len(conic.c)), "FACTOR_SHAPE", row=row)
        require(len(part.weights) and np.all(part.weights.num > 0), "WEIGHTS_NOT_POSITIVE", row=row)
        require(part.slack >= 0, "NEGATIVE_SLACK", row=row)
        below = factor.T.times(replace(factor, entries=factor.entries * part.weights[factor.row] * 2))
        excess, doubt = matrices[row] - below, uncertainty(matrices[row], robust)
        require_semidefinite(excess - doubt, part.convexity, part="EXCESS", row=row)
        require_semidefinite(below * part.slack - excess - doubt, part.convexity, part="SLACK", row=row)
    outer = lifted(conic, squares)
    return lifted(conic, squares, inner=True) if any(part.slack for part in squares) else outer, outer


def require_standard(conic: Conic, squares: tuple[Squares, ...]) -> None:
    """Eps and the condition number change with the scale of the squares, so a certificate may not choose those."""
    stated = [(part.row, part.slack) for part in squares]
    require(stated == [(row, 0) for row, _ in conic.quadratic_rows], "SQUARES_NOT_STANDARD")
    for part in squares:
        own = exact_squares(part.row, conic.quadratics[part.row], Factoriser())
        is_same = own.weights.strings() == part.weights.strings() and not len((own.factor - part.factor).row)
        require(is_same, "SQUARES_NOT_STANDARD")


def uncertainty(q: Matrix, robust: Rational) -> Matrix:
    """A diagonal D with -D <= E <= D for every symmetric E whose entries are within `robust` times those of Q."""
    if not robust:
        return Matrix.zeros(*q.shape)
    return Matrix.diagonal(abs(q) @ Vector(np.ones(q.shape[0], dtype=object))) * robust


def is_plainly_convex(q: Matrix) -> bool:
    """For a solution, which brings no evidence: clearly definite, or with an exact LDL' that is within the limit."""
    with suppress(Rejected):
        require_semidefinite(q, Convexity((), mpq(1, 2**30)))
        return True
    with suppress(InputError):
        return Factoriser().squares(terms_of(q)) is not None
    return False


def first_reading(problem: Problem) -> Problem:
    """certsoc 0.1 wrote a file's quadratics in cones. The problem itself if that release could not have read it."""
    try:
        return as_first_read(problem)[0]
    except InputError:
        return problem


def as_first_read(problem: Problem) -> tuple[Problem, Array]:
    """A file's problem as certsoc 0.1 read it, all in cones, and the places there of its own rows.

    It has the same answers, but other numbers. The cones of the quadratics stood in the order of the file's sections.
    """
    conic, layout, factoriser = conic_of(problem), layout_of(problem), Factoriser()
    matrices, m = conic.quadratics, len(conic.b)
    places = layout.square_places if layout else tuple((row, m) for row in matrices)
    squares = [exact_squares(row, matrices[row], factoriser) for row, _ in places]
    whole = lifted(conic, squares)
    before = (np.full(3 * len(part.weights), place - 0.5) for part, (_, place) in zip(squares, places, strict=True))
    order = np.argsort(np.concatenate([np.arange(m), *before]), kind="stable")
    a, rows = whole.a.select(order, np.arange(len(whole.c))), whole.rows[order]
    return restated(problem, replace(whole, a=a, b=whole.b[order], rows=rows)), np.flatnonzero(order < m)
