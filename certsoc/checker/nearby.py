"""The nearby problem that a certificate is about, once its distance from the user's is verified."""

from dataclasses import replace

import numpy as np

from certsoc.checker.rejection import Rejected, require, require_length
from certsoc.exact import Matrix, Rational, Vector
from certsoc.exact.counted import largest
from certsoc.model.certificate import Shift
from certsoc.model.conic import Conic


def sizes(conic: Conic) -> tuple[Vector, Rational]:
    """The largest number in each row, and the largest cost. The numbers of x'Qx/2 are half the entries of Q."""
    m, halves = len(conic.b), {row: q.entries.largest() / 2 for row, q in conic.quadratics.items()}
    cost = max(conic.c.largest(), halves.pop(-1, 0))
    curved = Vector.of(halves.values()).scatter(np.array(list(halves), dtype=np.int64), m)
    parts = Vector.join([conic.a.largest_by_row(), abs(conic.b), curved])
    return Vector(largest(parts.num.reshape(3, m).T.ravel(), 3 * np.arange(m)), parts.den), cost


def require_within(conic: Conic, shift: Shift, within: Rational) -> None:
    (m, n), holders = conic.a.shape, list(conic.quadratics)
    for part, size, name in ((shift.b, m, "b"), (shift.c, n, "c"), (shift.diagonals, len(holders), "diagonals")):
        require_length(part, size, "SHIFT", field=name)
    require(within >= 0, "NEGATIVE_WITHIN")
    # The objective counts as a last row, which is where the index -1 points.
    rows, cost = sizes(conic)
    owners = np.array([*range(m), *[-1] * n, *holders], dtype=np.int64)
    moves = abs(Vector.join([shift.b, shift.c, shift.diagonals]))
    room = Vector.join([rows, Vector.of([cost])])[owners] * within - moves
    if len(failing := np.flatnonzero(room.num < 0)):
        if (owner := owners[failing[0]]) < 0:
            raise Rejected("OBJECTIVE_SHIFTED", amount=moves.at(failing[0]))
        raise Rejected("ROW_SHIFTED", form=n + owner, amount=moves.at(failing[0]))


def shifted(conic: Conic, shift: Shift) -> Conic:
    """A diagonal moves only where its matrix has a row that is not zero."""
    raised = {}
    for (row, q), amount in zip(conic.quadratics.items(), shift.diagonals.rationals(), strict=True):
        raised[row] = q + Matrix.diagonal(Vector((np.diff(q.pointers) > 0).astype(int).astype(object))) * amount
    return replace(conic.with_quadratics(raised), b=conic.b + shift.b, c=conic.c + shift.c)
