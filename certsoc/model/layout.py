"""Where the rows, bounds and cones of an MPS file went in its Problem, for moving solutions from one to the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from certsoc.exact import Array, Vector
from certsoc.model.conic import Conic


@dataclass(frozen=True, eq=False)
class Layout:
    """The file's variables and rows come first in the Problem, in order. The rest are described here.

    An added linear row has the sign of the row or variable that it limits: it is a'x - limit, in L+ for a lower limit
    and in L- for an upper one. An index of -1 means that there is no such row.
    """

    variables: int  # how many the file has
    rows: int  # how many the file has, without its N rows
    free_rows: tuple[str, ...]  # the names of the N rows, among them the objective
    upper_row: Array  # by file row: the added row for the upper limit of a range
    lower_bound: Array  # by file variable: the added row; both are the same row if the variable is fixed
    upper_bound: Array
    member_row: Array  # by file variable: its row in the first CSECTION that lists it
    # Only in pickles of certsoc 0.1: by auxiliary variable s, the first of the rows (s, p, w) that say s >= w^2 / 2p.
    square_row: Array
    cone_row: Array  # by file row: the first row of the cone that stands for a quadratic row
    cone_scale: Vector  # by file row: its limit minus its activity is this times the determinant of that cone
    square_places: tuple[tuple[int, int], ...] = ()  # each quadratic's row, and how many rows came before its section

    def complete(self, conic: Conic, x: Vector) -> Vector:
        """The file's variables, and then each auxiliary one at the value of the square that it stands for."""
        if not len(self.square_row):
            return x
        forms = conic.a @ Vector.join([x, Vector.zeros(len(self.square_row))]) + conic.b
        p, w = forms[self.square_row + 1], forms[self.square_row + 2]
        return Vector.join([x, w * w / (p * 2)])

    def multipliers(
        self, conic: Conic, duals: Vector, x: Vector | None, *, ray: bool = False, members: Vector | None = None
    ) -> Vector:
        """The y of the Problem, from one dual for each row of the file, in the signs of a minimisation.

        The reduced costs c - A'y (with c = 0 for a Farkas ray) follow exactly, and go to the bounds that can take
        their sign. `members` has the conic dual of each file variable; without it, a member of a CSECTION gives all of
        its reduced cost to the cone. The duals of quadratic terms are gradients, so they need the completed `x`.
        """
        m = len(conic.b)
        conic = conic if x is None else conic.tangent(x)[0]
        upper = (self.upper_row >= 0) & (duals.num < 0)
        y = duals.scatter(np.where(upper, self.upper_row, np.arange(self.rows)), m)
        cost = Vector.zeros(len(conic.c)) if ray else conic.c
        if len(self.square_row) or (self.cone_row >= 0).any():
            y = self._with_gradients(conic, y, cost, x)
        reduced = (cost - conic.a.T @ y)[: self.variables]
        inside = np.flatnonzero(self.member_row >= 0)
        taken = (reduced if members is None else members)[inside]
        y, reduced = y + taken.scatter(self.member_row[inside], m), reduced - taken.scatter(inside, self.variables)
        bound = np.where(reduced.num > 0, self.lower_bound, self.upper_bound)
        return y + reduced[bound >= 0].scatter(bound[bound >= 0], m)

    def _with_gradients(self, conic: Conic, y: Vector, cost: Vector, x: Vector | None) -> Vector:
        """A cone at the value v gets a multiple of Jv, the gradient of its determinant."""
        m, curved = len(y), np.flatnonzero(self.cone_row >= 0)
        linear = y - y[curved].scatter(curved, m)
        if x is None:
            return linear
        forms = conic.a @ x + conic.b
        # The multiple for (s, p, w) is what leaves s with no reduced cost.
        squares = (cost - conic.a.T @ linear)[self.variables :] / forms[self.square_row + 1]
        cones = y[curved] * self.cone_scale[curved] * -2
        weights = squares.scatter(self.square_row, m) + cones.scatter(self.cone_row[curved], m)
        gradients = Vector(conic.rows.reflect(forms.num), forms.den)
        return linear + weights[conic.rows.starts[conic.rows.block]] * gradients
