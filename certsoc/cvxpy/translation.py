"""CVXPY's data as an exact Problem, and the way back for a point and its multipliers."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import constraints, settings
from cvxpy.reductions.solvers.utilities import extract_dual_value

from certsoc.cvxpy.cones import CONES
from certsoc.cvxpy.refusals import refuse
from certsoc.exact import Array, Matrix, Vector
from certsoc.model.cones import FREE, PLUS, PSD, Cones
from certsoc.model.conic import Conic
from certsoc.model.problem import Problem, conic_of
from certsoc.results.result import Result


class Translation:
    """CVXPY's Ax + s = b, with s in the cones, is -Ax + b in the cones.

    CVXPY has only free variables. Where a semidefinite block just lists some of them, they become a matrix variable and
    its rows free: otherwise the search would take each entry for an unknown of its linear system.
    """

    def __init__(self, data: dict[str, Any], sense: str) -> None:
        self._constraints, self.sign = data[settings.PARAM_PROB].constraints, 1 if sense == "min" else -1
        runs = []
        for constraint in self._constraints:
            count, dimension = (cone := CONES[type(constraint)]).blocks(constraint)
            runs += [(cone.name, dimension)] * count
        rows, b = Cones.of(runs), np.array(data[settings.B], dtype=np.float64)
        # Only an inequality may have an infinite limit, which is then none. Those rows come before any that are folded.
        inequalities = np.flatnonzero(rows.kind == PLUS)
        no_limit = inequalities[b[inequalities] == np.inf]
        b[no_limit], rows.kind[no_limit] = 0, FREE
        if not np.isfinite(data[settings.OFFSET]):
            refuse("the constant in the objective is not a finite number")
        if not np.isfinite(b).all():  # CVXPY vouches for the coefficients
            refuse("a constraint has an infinite constant, which can only be the absent limit of an inequality")
        conic = conic_of(Problem(-data[settings.A], b, data[settings.C], Q=data.get(settings.P)))
        self._folding = _folding(self._constraints)
        if self._folding is not None:
            conic = replace(conic, a=self._folding.times(conic.a), b=self._folding @ conic.b)
        # `order` has CVXPY's column for each variable. The last variables are the entries of the rows `listing`.
        conic, self.order, self.listing = _with_matrix_variables(replace(conic, rows=rows))
        self.problem = Problem(
            conic.a,
            conic.b,
            conic.c * self.sign,
            variable_cones=conic.variables.runs(),
            row_cones=conic.rows.runs(),
            sense=sense,
            constant=self.sign * float(data[settings.OFFSET]),
            Q=conic.q and conic.q * self.sign,
        )

    def point(self, x: Array) -> Array:
        return x[np.argsort(self.order)]

    def bounds(self, result: Result) -> tuple[Fraction | None, Fraction | None]:
        """On the model's objective, which is a constant where the translation has none."""
        constant = self.problem.constant
        return (constant, constant) if result.status.startswith("feasible") else (result.lower, result.upper)

    def attained(self, result: Result) -> Fraction | None:
        """The bound that the point gives."""
        lower, upper = self.bounds(result)
        return upper if self.sign > 0 else lower

    def slopes(self, size: Array) -> Array:
        """The most that the objective's gradient can be, by entry, where x is no larger than this."""
        conic = conic_of(self.problem)
        return np.asarray(abs(conic.c.floats()) + (abs(conic.q.floats) @ size if conic.q else 0))

    def duals(self, y: Array, x: Array | None) -> dict[int, Any]:
        """By the id of each constraint. One that the model lists twice has the sum of its two multipliers."""
        multipliers, start = self._multipliers(y, x), 0
        duals: dict[int, Any] = {}
        for constraint in self._constraints:
            dual, start = extract_dual_value(multipliers, start, constraint)
            if isinstance(constraint, constraints.PSD):  # CVXPY would leave those of a batch flat
                dual = np.reshape(dual, constraint.shape, order="F")
            duals[constraint.id] = duals[constraint.id] + dual if constraint.id in duals else dual
        return duals

    def _multipliers(self, y: Array, x: Array | None) -> Array:
        """The multiplier of a matrix variable is its reduced cost. Without an x they are those of a disproof."""
        if self._folding is None:
            return y
        conic, y = conic_of(self.problem), y.copy()
        costs = 0 if x is None else conic.c.floats() + (conic.q.floats @ x if conic.q else 0)
        y[self.listing] = (costs - conic.a.floats.T @ y)[len(self.order) - len(self.listing) :]
        return np.asarray(self._folding.floats.T @ y)

    def as_rows(self, forms: Array) -> Array:
        """From a mask of the forms to one of the rows, where a matrix variable counts as the rows that list it."""
        n = len(self.order)
        rows = forms[n:].copy()
        rows[self.listing] = forms[n - len(self.listing) : n]
        return rows


def nearest_float(value: Fraction) -> float:
    """Beyond float64 it is infinite."""
    return float(Vector.of([value]).floats()[0])


def _with_matrix_variables(conic: Conic) -> tuple[Conic, Array, Array]:
    a, rows, (m, n) = conic.a, conic.rows, conic.a.shape
    is_listing, is_taken, columns = np.zeros(m, dtype=bool), np.zeros(n, dtype=bool), []
    for block in np.flatnonzero(rows.matrices[rows.starts]).tolist():
        start, stop = rows.starts[block], rows.starts[block] + rows.sizes[block]
        entries = slice(a.pointers[start], a.pointers[stop])
        is_plain = (np.diff(a.pointers[start : stop + 1]) == 1).all() and not conic.b[start:stop].nonzero().any()
        is_new = len(np.unique(own := a.col[entries])) == stop - start and not is_taken[own].any()
        if is_plain and is_new and (a.entries.num[entries] == a.entries.den).all():
            is_listing[start:stop], is_taken[own] = True, True
            columns.append(own)
    order, listing = np.concatenate([np.flatnonzero(~is_taken), *columns]), np.flatnonzero(is_listing)
    if not columns:
        return conic, order, listing
    free = Cones.linear(np.full(n - len(listing), FREE))
    variables = Cones.join([free, Cones(np.full(len(listing), PSD, dtype=np.int8), rows.first[listing])])
    rows = Cones(np.where(is_listing, FREE, rows.kind).astype(np.int8), rows.first | is_listing)
    a, q = a.keep(~is_listing[a.row]).select(np.arange(m), order), conic.q and conic.q.select(order, order)
    return Conic(a, conic.b, conic.c[order], variables, rows, q), order, listing


def _folding(stuffed: list[Any]) -> Matrix | None:
    """The exact map from CVXPY's rows to those of the translation, unless they are the same."""
    if not any(CONES[type(constraint)].places for constraint in stuffed):
        return None
    first, second, start = [], [], 0
    for constraint in stuffed:
        places, own = CONES[type(constraint)].places, np.arange(constraint.size)
        left, right = places(constraint) if places else (own, own)
        first.append(start + left)
        second.append(start + right)
        start += constraint.size
    count = sum(map(len, first))
    halves = Vector(np.ones(2 * count, dtype=object), 2)
    return Matrix.of((count, start), np.tile(np.arange(count), 2), np.concatenate(first + second), halves)
