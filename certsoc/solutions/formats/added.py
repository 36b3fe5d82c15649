"""Variables that a solver adds when it writes an LP file, and that its solution of the model does not list."""

from __future__ import annotations

import numpy as np

from certsoc.model.cones import ZERO
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.solutions.formats.listing import Entry


def added_values(entries: list[Entry], problem: Problem, *, ray: bool = False) -> list[Entry]:
    """Gurobi's `Constant`, which is fixed at 1, and the slack `Rg<row>` that makes an equation of a ranged row.

    Each gets the one value that its equation allows.
    """
    layout, names, row_names = layout_of(problem), problem.variable_names, problem.row_names
    given = {item.name: item.value for item in entries}
    if layout is None or names is None or row_names is None or None in given:
        return []
    conic, rows = conic_of(problem), {f"Rg{name}": i for i, name in enumerate(row_names[: layout.rows])}
    added = []
    for j, name in enumerate(names[: layout.variables]):
        row = int(layout.lower_bound[j]) if name == "Constant" else rows.get(name, -1)
        if name in given or row < 0 or conic.rows.kind[row] != ZERO:
            continue
        span = slice(*conic.a.pointers[row : row + 2])
        columns, coefficients = conic.a.col[span], conic.a.entries[span].rationals()
        if len(own := np.flatnonzero(columns == j)):
            rest = sum(a * given.get(names[k], 0) for k, a in zip(columns.tolist(), coefficients, strict=True))
            added.append(Entry(name, -(rest + (0 if ray else conic.b.at(row))) / coefficients[own[0]]))
    return added
