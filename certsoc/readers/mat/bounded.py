"""From rows with limits and variables with bounds, in arrays, to a Problem with the layout of an MPS file."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Matrix, Rational, Vector
from certsoc.model.cones import LORENTZ, NAMES, ROTATED, Cones
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.readers.linear_model import Model, to_problem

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
    """The names are x1, r1, ..., as MATLAB counts. The curved `cones` hold too, and a matrix has no bounds."""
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
    if cones is None:
        return to_problem(model)
    for start, end in itertools.pairwise([*cones.starts.tolist(), n]):
        if cones.kind[start] in (LORENTZ, ROTATED):
            model.cones.append((str(len(model.cones) + 1), NAMES[cones.kind[start]], list(range(start, end)), 0))
    if not cones.matrices.any():
        return to_problem(model)
    linear = to_problem(model)
    conic = conic_of(linear)
    problem = Problem(
        conic.a,
        conic.b,
        c,
        variable_cones=Cones(np.where(cones.matrices, cones.kind, conic.variables.kind), cones.first | ~cones.matrices),
        row_cones=conic.rows,
        sense=sense,
        constant=constant,
        integers=linear.integers,
        variable_names=linear.variable_names,
        row_names=linear.row_names,
    )
    problem._layout = layout_of(linear)
    return problem
