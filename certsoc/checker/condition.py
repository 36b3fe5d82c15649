"""The condition number of section 6.1 of the paper, as the optimal value of a program."""

import numpy as np

from certsoc.exact import Matrix, Vector
from certsoc.model.cones import FREE, ZERO, Cones
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous, lorentz_map
from certsoc.model.problem import Problem


def condition_program(conic: Conic) -> Problem:
    """Minimise t over the solutions whose blocks v have v - e and t e - v in the cones: 1 <= eigenvalues <= t.

    The variables are x, then tau if there is one, then t. The rows are the zero forms, v - e, t e - v, and t - 1.
    """
    system = Homogeneous(conic)
    n, tau = len(conic.c), [Matrix.column(conic.b)] if system.has_tau else []
    size = n + len(tau) + 1
    everything, unit = np.arange(size), Matrix.identity(size)
    rows = Matrix.beside([conic.a, *tau, Matrix.zeros(len(conic.b), 1)])
    forms = Matrix.stack([unit.select(everything[:n], everything), rows, unit.select(everything[n:-1], everything)])
    equations = forms.select(np.flatnonzero(system.form_cones.kind == ZERO), everything)
    v = lorentz_map(system.form_cones[system.proper]).times(forms.select(system.proper, everything))
    t = unit.select(everything[-1:], everything)
    e, count = system.identity, equations.shape[0]
    return Problem(
        Matrix.stack([equations, v, Matrix.column(e).times(t) - v, t]),
        Vector.join([Vector.zeros(count), -e, Vector.zeros(len(e)), Vector.of([-1])]),
        Vector.of([0] * (size - 1) + [1]),
        variable_cones=Cones.linear(np.full(size, FREE)).runs(),
        row_cones=[("L=", count), *system.cones.runs(), *system.cones.runs(), ("L+", 1)],
    )
