"""Exposing vectors from rows that are semidefinite matrices: if <A, X> <= 0 with both semidefinite, then AX = 0."""

from __future__ import annotations

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.exact.symmetric import definiteness
from certsoc.model.cones import MINUS, PLUS, PSD, ZERO
from certsoc.model.cones.triangle import entry_at
from certsoc.model.conic import Conic


def semidefinite_rows(conic: Conic) -> Vector | None:
    """The sum of all such rows. Those that are diagonal are forcing rows, which presolve.py finds."""
    variables, m = conic.variables, len(conic.b)
    if not variables.matrices.any():
        return None
    a = conic.a.keep(variables.kind[conic.a.col] != ZERO)
    is_off = variables.matrices[a.col] & (variables.signs[a.col] == 0)
    signs, y = np.where(a.entries.num > 0, 1, -1) * variables.signs[a.col], np.zeros(m, dtype=object)
    for sign, kind in ((1, MINUS), (-1, PLUS)):
        # sign times the row is to be at most zero, and to have only terms that cannot be negative.
        fits = np.isin(conic.rows.kind, (ZERO, kind)) & (conic.b.num * sign >= 0)
        fits[a.row[~is_off & (signs != sign)]] = False
        fits &= (np.bincount(a.row[is_off], minlength=m) > 0) & (np.bincount(a.row[~is_off], minlength=m) > 1)
        for row in np.flatnonzero(fits).tolist():
            own = slice(a.pointers[row], a.pointers[row + 1])
            if _is_semidefinite(conic, a.col[own], a.entries.num[own] * sign):
                y[row] = -sign
    return Vector(y) if y.any() else None


def _is_semidefinite(conic: Conic, places: Array, values: Array) -> bool:
    variables = conic.variables
    blocks = variables.block[places]
    for block in np.unique(blocks[variables.matrices[places]]).tolist():
        start, own = variables.starts[block], blocks == block
        i, j = entry_at(places[own] - start)
        support = i[i == j]
        if not (np.isin(i, support) & np.isin(j, support)).all():
            return False
        i, j = np.searchsorted(support, [i, j])
        matrix, whole = np.zeros((len(support),) * 2, dtype=object), Vector.of(values[own]).num
        matrix[i, j] = matrix[j, i] = np.where((i == j) & (variables.kind[start] == PSD), 2 * whole, whole)
        if not set(map(type, whole)) <= {int} or definiteness(matrix) < 0:
            return False
    return True
