"""Convex quadratics: the objective lies above its tangents, and each row lies between two sums of squares."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from certsoc.checker.definite import require_semidefinite
from certsoc.checker.report import Rejected, require
from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.model.certificate import Convexity, Squares
from certsoc.model.conic import Conic
from certsoc.model.quadratic import Factoriser, terms_of
from certsoc.readers.squares import exact_squares, lifted


def require_convex(q: Matrix, proof: Convexity | None, robust: Rational) -> None:
    require(proof is not None, "a bound from multipliers needs the convexity of the objective")
    assert proof is not None
    require_semidefinite(q - uncertainty(q, robust), proof, "the objective")


def sandwich(conic: Conic, squares: tuple[Squares, ...], robust: Rational) -> tuple[Conic, Conic]:
    """Two programs without quadratic rows. A point of the first gives one of `conic`, which gives one of the second.

    Neither step makes the objective worse, and both keep a point strictly inside.
    """
    matrices, rows = conic.quadratics, [part.row for part in squares]
    covered = sorted(rows) in (list(matrices), [row for row, _ in conic.quadratic_rows])
    require(covered, "squares must name each quadratic row once, and may name a quadratic objective")
    for part in squares:
        name, factor = f"the squares of {'the objective' if part.row < 0 else f'row {part.row}'}", part.factor
        require(factor.shape == (len(part.weights), len(conic.c)), f"the factor of {name} has the wrong shape")
        require(len(part.weights) and np.all(part.weights.num > 0), f"the weights of {name} must be positive")
        require(part.slack >= 0, f"the slack of {name} is negative")
        below = factor.T.times(replace(factor, entries=factor.entries * part.weights[factor.row] * 2))
        excess, doubt = matrices[part.row] - below, uncertainty(matrices[part.row], robust)
        require_semidefinite(excess - doubt, part.convexity, f"what {name} leave out")
        require_semidefinite(below * part.slack - excess - doubt, part.convexity, f"the slack of {name}")
    outer = lifted(conic, squares)
    return lifted(conic, squares, inner=True) if any(part.slack for part in squares) else outer, outer


def require_standard(conic: Conic, squares: tuple[Squares, ...]) -> None:
    """Eps and the condition number change with the scale of the squares, so a certificate may not choose those."""
    failure = "a ledger or a condition number needs the standard squares of the quadratic rows, without slack"
    require([(part.row, part.slack) for part in squares] == [(row, 0) for row, _ in conic.quadratic_rows], failure)
    for part in squares:
        own = exact_squares(part.row, conic.quadratics[part.row], Factoriser())
        require(own.weights.strings() == part.weights.strings() and not len((own.factor - part.factor).row), failure)


def uncertainty(q: Matrix, robust: Rational) -> Matrix:
    """A diagonal D with -D <= E <= D for every symmetric E whose entries are within `robust` times those of Q."""
    if not robust:
        return Matrix.zeros(*q.shape)
    return Matrix.diagonal(abs(q) @ Vector(np.ones(q.shape[0], dtype=object))) * robust


def is_plainly_convex(q: Matrix) -> bool:
    """For a solution, which brings no evidence: clearly definite, or with an exact LDL' that is within the limit."""
    with suppress(Rejected):
        require_semidefinite(q, Convexity((), mpq(1, 2**30)), "it")
        return True
    with suppress(InputError):
        return Factoriser().squares(terms_of(q)) is not None
    return False
