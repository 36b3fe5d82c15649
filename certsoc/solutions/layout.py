"""From a solution in the terms of an MPS file to one of its Problem."""

import numpy as np

from certsoc.exact import Vector
from certsoc.model.conic import Conic
from certsoc.model.layout import Layout


def completed(layout: Layout, conic: Conic, x: Vector) -> Vector:
    """The file's variables, and then each auxiliary one at the value of the square that it stands for."""
    if not len(layout.square_row):
        return x
    forms = conic.a @ Vector.join([x, Vector.zeros(len(layout.square_row))]) + conic.b
    p, w = forms[layout.square_row + 1], forms[layout.square_row + 2]
    return Vector.join([x, w * w / (p * 2)])


def multipliers(
    layout: Layout, conic: Conic, duals: Vector, x: Vector | None, *, ray: bool = False, members: Vector | None = None
) -> Vector:
    """The y of the Problem, from one dual for each row of the file, in the signs of a minimisation.

    The reduced costs c - A'y (with c = 0 for a Farkas ray) follow exactly, and go to the bounds that can take
    their sign. `members` has the conic dual of each file variable; without it, a member of a CSECTION gives all of
    its reduced cost to the cone. The duals of quadratic terms are gradients, so they need the completed `x`.
    """
    m = len(conic.b)
    conic = conic if x is None else conic.tangent(x)[0]
    upper = (layout.upper_row >= 0) & (duals.num < 0)
    y = duals.scatter(np.where(upper, layout.upper_row, np.arange(layout.rows)), m)
    cost = Vector.zeros(len(conic.c)) if ray else conic.c
    if len(layout.square_row) or (layout.cone_row >= 0).any():
        y = _with_gradients(layout, conic, y, cost, x)
    reduced = (cost - conic.a.T @ y)[: layout.variables]
    inside = np.flatnonzero(layout.member_row >= 0)
    taken = (reduced if members is None else members)[inside]
    y, reduced = y + taken.scatter(layout.member_row[inside], m), reduced - taken.scatter(inside, layout.variables)
    bound = np.where(reduced.num > 0, layout.lower_bound, layout.upper_bound)
    return y + reduced[bound >= 0].scatter(bound[bound >= 0], m)


def _with_gradients(layout: Layout, conic: Conic, y: Vector, cost: Vector, x: Vector | None) -> Vector:
    """A cone at the value v gets a multiple of Jv, the gradient of its determinant."""
    m, curved = len(y), np.flatnonzero(layout.cone_row >= 0)
    linear = y - y[curved].scatter(curved, m)
    if x is None:
        return linear
    forms = conic.a @ x + conic.b
    # The multiple for (s, p, w) is what leaves s with no reduced cost.
    squares = (cost - conic.a.T @ linear)[layout.variables :] / forms[layout.square_row + 1]
    cones = y[curved] * layout.cone_scale[curved] * -2
    weights = squares.scatter(layout.square_row, m) + cones.scatter(layout.cone_row[curved], m)
    gradients = Vector(conic.rows.reflect(forms.num), forms.den)
    return linear + weights[conic.rows.starts[conic.rows.block]] * gradients
