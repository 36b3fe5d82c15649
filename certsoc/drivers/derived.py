"""Problems that are made from the user's, and the way back for their witnesses."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from certsoc.checker.nearby import shifted
from certsoc.exact import Array, Matrix, Vector
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.cones import FREE, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of, restated
from certsoc.readers.squares import lifted


def program_of(problem: Problem, certificate: Certificate) -> Conic:
    """The program whose multipliers the certificate holds. Its points have the same variables and cones."""
    conic = conic_of(problem)
    return lifted(conic if certificate.shift is None else shifted(conic, certificate.shift), certificate.squares)


def with_rows(conic: Conic, a: Matrix, b: Vector, kind: int) -> Conic:
    """With linear rows of one kind after the others."""
    rows = Cones.join([conic.rows, Cones.linear(np.full(len(b), kind))])
    return replace(conic, a=Matrix.stack([conic.a, a]), b=Vector.join([conic.b, b]), rows=rows)


def with_integers_fixed(problem: Problem, point: Vector) -> Problem:
    """One more equation holds each integer variable at its value in the point."""
    integers, n = np.array(problem.integers), len(point)
    picks = Matrix.identity(n).select(integers, np.arange(n))
    return restated(problem, with_rows(conic_of(problem), picks, -point[integers], ZERO))


def only(problem: Problem, members: Array) -> Problem:
    """Without the objective, and with every block of forms free that is not in the mask `members`."""
    conic, n = conic_of(problem), problem.shape[1]
    kept = conic.cones.spread(members)
    cones = Cones(np.where(kept, conic.cones.kind, FREE).astype(np.int8), conic.cones.first | ~kept)
    a, b = conic.a.keep(kept[n + conic.a.row]), Vector(np.where(kept[n:], conic.b.num, 0), conic.b.den)
    quadratic_rows = tuple((row, q) for row, q in conic.quadratic_rows if kept[n + row])
    part = replace(
        conic.without_objective, a=a, b=b, variables=cones[:n], rows=cones[n:], quadratic_rows=quadratic_rows
    )
    return restated(problem, part)


def mirrored(problem: Problem, forms: Array) -> Problem:
    """With the rows negated that are in the mask `forms`."""
    conic = conic_of(problem)
    signs = Vector(np.where(forms[len(conic.c) :], -1, 1).astype(object))
    a = replace(conic.a, entries=conic.a.entries * signs[conic.a.row])
    return restated(problem, replace(conic, a=a, b=conic.b * signs))


def for_whole(problem: Problem, part: Certificate, whole: Certificate) -> Certificate:
    """From an exact proof of infeasibility for `only` some members. The squares of the others come from `whole`."""
    own, m = {squares.row: squares for squares in part.squares}, problem.shape[0]
    squares = tuple(own.get(other.row, other) for other in whole.squares)
    is_own = np.concatenate([np.ones(m, bool), *(np.full(3 * len(each.weights), each.row in own) for each in squares)])
    assert isinstance(part.y, Vector)
    y, *faces = (vector.scatter(np.flatnonzero(is_own), len(is_own)) for vector in (part.y, *part.faces))
    return replace(part, digest=problem.digest, y=y, faces=tuple(faces), squares=squares)


def without_added(witness: Witness, shape: tuple[int, int], larger: tuple[int, int]) -> Witness:
    """From a problem of the larger shape, whose added variables and rows come last and take no part in any move.

    The witness may go on past both, with the variables and rows of quadratics that are written in cones.
    """
    (m, n), (rows, variables) = shape, larger
    size = len(witness if isinstance(witness, Vector) else witness.centre)
    columns = np.flatnonzero((np.arange(size) < n) | (np.arange(size) >= variables))
    if isinstance(witness, Vector):
        return witness[columns]

    def moved(index: Array, start: int, end: int) -> Array:
        """The places once those from start to end are gone, and -1 for these."""
        return np.where(index < start, index, np.where(index < end, -1, index - (end - start)))

    cut = moved(moved(witness.cut, size + m, size + rows), n, variables)
    moving, equations = moved(witness.moving, n, variables), moved(witness.equations, m, rows)
    combined = moved(witness.combined.reshape(-1, 2), m, rows)
    pairs = np.flatnonzero((combined >= 0).all(axis=1))
    return replace(
        witness,
        centre=witness.centre[columns],
        cut=cut[cut >= 0],
        ray=witness.ray[cut >= 0],
        moving=moving[moving >= 0],
        scales=witness.scales[moving >= 0],
        equations=equations[equations >= 0],
        combined=combined[pairs],
        weights=witness.weights[pairs],
        mixing=witness.mixing and witness.mixing.select(columns, columns),
    )
