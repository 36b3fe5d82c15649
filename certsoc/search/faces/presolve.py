"""Exposing vectors that can be read off the rows: fixed variables, and forcing, opposite and semidefinite rows.

On the dual program these are split free variables and their kin. Floats only point the way: the vectors are exact, and
whoever uses one tests it.
"""

from collections.abc import Iterator

import numpy as np
from gmpy2 import mpq

from certsoc.deadline import count_work
from certsoc.exact import Array, Vector, spans
from certsoc.exact.symmetric import definiteness
from certsoc.model.cones import MINUS, PLUS, PSD, ZERO, Cones
from certsoc.model.cones.triangle import entry_at
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.integers import floats_of
from certsoc.numerics.linalg.parallel_rows import parallel_rows

_SWEEPS = 5  # of bound propagation
_NOISE = 2.0**-44


def plain_exposing_vectors(conic: Conic, *, opposites_only: bool = False) -> Iterator[Vector]:
    for find in (_opposite_rows,) if opposites_only else (_forcing_rows, _opposite_rows, _semidefinite_rows):
        count_work(200_000 + 200 * (len(conic.a.row) + len(conic.cones)))
        with np.errstate(all="ignore"):
            y = find(conic)
        if y is not None:
            yield y


def _signs(cones: Cones) -> tuple[Array, Array]:
    """Masks of the coordinates that cannot be negative, and of those that cannot be positive."""
    return (cones.signs > 0) | (cones.kind == ZERO), (cones.signs < 0) | (cones.kind == ZERO)


def _opposite_rows(conic: Conic) -> Vector | None:
    """If row i is t times row k, then (1, -t) on them adds up to nothing, with either sign."""
    rows, at_least, at_most = conic.rows, *_signs(conic.rows)
    a = conic.a.keep((at_least | at_most)[conic.a.row] & (conic.variables.kind != ZERO)[conic.a.col])
    if not len(a.row):
        return None
    copies, leaders, ratios = parallel_rows(a, conic.b)
    if not len(copies):
        return None
    y, positive = np.zeros(len(rows), dtype=object), ratios.num > 0
    for sign, allows, mirrored in ((1, at_least, at_most), (-1, at_most, at_least)):
        usable = allows[copies] & np.where(positive, mirrored[leaders], allows[leaders])
        usable &= (rows.kind[copies] != ZERO) | (rows.kind[leaders] != ZERO)
        y[copies[usable]] += sign
        np.subtract.at(y, leaders[usable], sign * ratios[usable].rationals())
    return Vector.of(y) if y.any() else None


class _Inequalities:
    """Rows as sum a_j x_j + b >= 0, an equation giving two. Slot 2j holds the bound on x_j, and 2j + 1 that on -x_j.

    An entry's `slot` is the bound that makes its term largest, and it can itself bound the opposite slot.
    """

    def __init__(self, conic: Conic, floats: Array) -> None:
        a, masks = conic.a, _signs(conic.rows)
        # By inequality: its row, and the sign that the row is taken with.
        self.source = source = np.concatenate([mask.nonzero()[0] for mask in masks])
        self.sign = np.where(np.arange(len(source)) < masks[0].sum(), 1, -1)
        # By entry: its inequality, and its place in A.
        self.owner, self.entry = spans(a.pointers[source], a.pointers[source + 1] - a.pointers[source])
        self.slot = 2 * a.col[self.entry] + (np.signbit(floats[self.entry]) ^ (self.sign[self.owner] < 0))

    def counts(self, by_slot: Array) -> Array:
        """For each inequality, how many of its entries have a masked slot."""
        return np.bincount(self.owner[by_slot[self.slot]], minlength=len(self.source))


def _forcing_rows(conic: Conic) -> Vector | None:
    """A row whose largest possible value is 0 holds with equality, and so does every bound that limits it."""
    floats = floats_of(conic.a.entries)
    rows = _Inequalities(conic, floats)
    count, offsets = len(rows.source), floats_of(conic.b)[rows.source] * rows.sign
    bounds = np.where(np.column_stack(_signs(conic.variables)[::-1]).ravel(), 0.0, np.inf)
    reasons: list[Array] = []  # for each sweep, the entries that gave a tighter bound
    # Only what rests on some inequality can expose a face. An equation is always forced by the bounds that it implies.
    is_telling, is_inequality = np.repeat(conic.variables.kind != ZERO, 2), conic.rows.kind[rows.source] != ZERO
    forcing, is_due = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    while True:
        # A sweep looks only at inequalities that have new bounds, and at most one term without any.
        loose = rows.counts(~np.isfinite(bounds))
        is_due &= loose <= 1
        if not is_due.any():
            break
        entries = is_due[rows.owner].nonzero()[0]
        owner, slot, sizes = rows.owner[entries], rows.slot[entries], abs(floats[rows.entry[entries]])
        terms = sizes * bounds[slot]
        endless = ~np.isfinite(terms)
        terms[endless] = 0
        largest, loose = offsets + np.bincount(owner, terms, count), np.bincount(owner[endless], minlength=count)
        noise = _NOISE * (abs(offsets) + np.bincount(owner, abs(terms), count))
        is_tight, telling = is_due & (loose == 0) & (largest <= noise), is_telling[slot] & ~endless
        if (violated := is_tight & (largest < -noise)).any():
            return _explain(conic, rows, np.flatnonzero(violated)[:1], reasons)
        tellers = np.bincount(owner[telling], minlength=count) + is_inequality
        forcing = np.where(is_due, is_tight & (tellers > 0), forcing)
        usable = (loose[owner] == endless).nonzero()[0]
        implied = (largest[owner[usable]] - terms[usable]) / sizes[usable]
        tighter = implied + noise[owner[usable]] / sizes[usable] + 1e-3 * abs(implied) < bounds[slot[usable] ^ 1]
        usable, implied = usable[tighter], implied[tighter]
        if len(reasons) == _SWEEPS or not len(usable):
            break
        np.minimum.at(bounds, slot[usable] ^ 1, implied)
        usable = usable[implied == bounds[slot[usable] ^ 1]][::-1]
        reason = np.full(len(bounds), -1)
        reason[slot[usable] ^ 1] = usable
        chosen = reason[is_new := reason >= 0]
        reasons.append(entries[chosen])
        is_telling[is_new], is_due = tellers[owner[chosen]] > telling[chosen], rows.counts(is_new) > 0
    return _explain(conic, rows, np.flatnonzero(forcing), reasons) if forcing.any() else None


def _explain(conic: Conic, rows: _Inequalities, forcing: Array, reasons: list[Array]) -> Vector | None:
    """Adds up the forcing rows and, sweep by sweep backwards, the rows that gave the bounds they rest on."""
    y, demand = np.zeros(len(conic.b), dtype=object), np.zeros(2 * len(conic.c), dtype=object)

    def size(entries: Array) -> Array:
        return abs(conic.a.entries[rows.entry[entries]].rationals())

    def add(inequalities: Array, weights: Array) -> None:
        by_inequality = np.zeros(len(rows.source), dtype=object)
        np.add.at(by_inequality, inequalities, weights)
        np.add.at(y, rows.source[inequalities], weights * rows.sign[inequalities].astype(object))
        entries = np.flatnonzero(by_inequality.astype(bool)[rows.owner])
        np.add.at(demand, rows.slot[entries], by_inequality[rows.owner[entries]] * size(entries))

    add(forcing, np.full(len(forcing), mpq(1)))
    for entries in reversed(reasons):
        entries = entries[demand[rows.slot[entries] ^ 1].astype(bool)]
        owed = demand[rows.slot[entries] ^ 1]
        demand[rows.slot[entries] ^ 1] = 0
        add(rows.owner[entries], owed / size(entries))
        demand[rows.slot[entries]] -= owed
    return Vector.of(y) if y.any() else None


def _semidefinite_rows(conic: Conic) -> Vector | None:
    """If <A, X> <= 0 with both semidefinite, then AX = 0. This sums all such rows but the diagonal, forcing ones."""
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
