"""From rows with limits and variables with bounds, in arrays, to a Problem with the layout of an MPS file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from certsoc.cones import Cones
from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.formats.model import Model, to_problem
from certsoc.problem import Problem, conic_of, layout_of

Limits = tuple[Sequence[Rational], Sequence[Rational]]  # lower and upper


def bounded_problem(
    a: Matrix,
    c: Vector,
    limits: Limits,
    bounds: Limits,
    *,
    sense: str,
    constant: Rational = 0,
    cones: Cones | None = None,
    integers: Iterable[int] = (),
) -> Problem:
    """Variables and rows are named x1, r1, ..., as MATLAB counts. The curved ones of `cones` hold as well."""
    m, n = a.shape
    if len(c) != n:
        raise InputError(f"there are {len(c)} costs, but {n} variables")
    model = Model(sense, m, "objective", {f"r{i + 1}": i for i in range(m)} | {"objective": m})
    model.columns, model.matrix = {f"x{j + 1}": j for j in range(n)}, Matrix.stack([a, Matrix.column(c).T])
    for row, (lower, upper) in enumerate(zip(*limits, strict=True)):
        if lower > upper:
            raise InputError(f"row {row + 1} has a lower limit above its upper one")
        model.kinds.append("L" if lower == -math.inf else "G")
        model.right_sides[row] = upper if lower == -math.inf else lower
        if not isinstance(lower, float) and not isinstance(upper, float):
            model.ranges[row] = upper - lower
    model.kinds.append("N")
    model.right_sides[m], model.integers = -constant, dict.fromkeys(integers, True)
    model.lower, model.upper = (dict(enumerate(side)) for side in bounds)
    if cones is None or not cones.curved.any():
        return to_problem(model)
    if any(bounds[0][j] != -math.inf or bounds[1][j] != math.inf for j in np.flatnonzero(cones.curved).tolist()):
        raise InputError("a variable of a second-order or semidefinite cone has a bound, which is not supported here")
    linear = to_problem(model)
    conic = conic_of(linear)
    problem = Problem(
        conic.a,
        conic.b,
        c,
        variable_cones=Cones(np.where(cones.curved, cones.kind, conic.variables.kind), cones.first),
        row_cones=conic.rows,
        sense=sense,
        constant=constant,
        integers=linear.integers,
        variable_names=linear.variable_names,
        row_names=linear.row_names,
    )
    problem._layout = layout_of(linear)
    return problem
