"""Irreducible conflicts of linear constraints.

The multipliers w that add the forms up to the constant -1 make a polyhedron, and the supports of its vertices are the
irreducible conflicts (Gleeson and Ryan, ORSA J. Computing 2, 1990).
"""

import numpy as np

from certsoc.exact import Array, Matrix, Vector, power_of_two
from certsoc.model.cones import FREE, MINUS, PLUS, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.numerics.arithmetic.integers import exponents, largest
from certsoc.numerics.linalg.rational.elimination import nonsingular_part
from certsoc.search.simplex.driver import solve_lp


def is_circuit(conic: Conic) -> bool:
    """For a program whose forms are free unless a proof of infeasibility uses them: is each shown to be needed?

    It is if their gradients have just one dependency, in which all take part. Without any one of them the others are
    then independent, so that some point makes them all zero. The caller's proof is such a dependency.
    """
    rows, bounded = _constrained(conic)
    # A bounded variable brings a unit gradient, which adds 1 to the rank and takes its column out of the rest.
    columns = np.setdiff1d(np.arange(len(conic.c)), bounded)
    return len(nonsingular_part(conic.a.select(rows, columns))[0]) == len(rows) - 1


def sparse_farkas(conic: Conic) -> Vector | None:
    """A vertex with the least sum of multipliers, each in the units of its row, which tends to have few of them."""
    (m, n), (rows, bounded) = conic.a.shape, _constrained(conic)
    kind, forms = conic.cones.kind, np.concatenate([bounded, n + rows])
    # Each column is one form with the sign that its multiplier may have. An equation has two.
    plus, minus = forms[kind[forms] != MINUS], forms[kind[forms] != PLUS]
    signs = Vector(np.repeat([1, -1], [len(plus), len(minus)]).astype(object))
    picks = Matrix.of((n + m, len(signs)), np.concatenate([plus, minus]), np.arange(len(signs)), signs)
    gradients = Matrix.beside([Matrix.identity(n), conic.a.T])
    offsets = Matrix.column(Vector.join([Vector.zeros(n), conic.b])).T
    a = Matrix.stack([gradients, offsets]).times(picks)
    used = np.union1d(a.row, [n])
    bits = np.concatenate([np.zeros(n), largest(exponents(conic.a.entries), conic.a.row, m)])
    costs = Vector.of(map(power_of_two, bits[np.concatenate([plus, minus])]))
    right = Vector.of([0] * (len(used) - 1) + [1])
    variables, equations = Cones.linear(np.full(len(signs), PLUS)), Cones.linear(np.full(len(used), ZERO))
    found = solve_lp(Conic(a.select(used, np.arange(len(signs))), right, costs, variables, equations))
    return None if found is None or found.point is None else (picks @ found.point)[n:]


def _constrained(conic: Conic) -> tuple[Array, Array]:
    return np.flatnonzero(conic.rows.kind != FREE), np.flatnonzero(conic.variables.kind != FREE)
