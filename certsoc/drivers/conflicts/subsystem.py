"""Some of a problem's constraints alone, and the way back for a proof that they conflict."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.model.certificate import Certificate
from certsoc.model.cones import FREE, Cones
from certsoc.model.problem import Problem, conic_of, restated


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
