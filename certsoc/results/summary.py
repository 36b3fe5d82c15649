"""One line with the size of a problem as it was read, in which a misreading may show."""

from __future__ import annotations

import numpy as np

from certsoc.model.problem import Problem, conic_of, layout_of


def size_line(problem: Problem) -> str:
    """It counts the file's own rows, and not those that stand for its bounds, ranges and cones."""
    conic, layout = conic_of(problem), layout_of(problem)
    rows, variables = (layout.rows, layout.variables) if layout else problem.shape
    cones = conic.cones
    matrices = np.count_nonzero(cones.matrices & cones.first)
    others: dict[str, int | np.integer] = {
        "quadratic term": sum(np.count_nonzero(q.row <= q.col) for q in conic.quadratics.values()),
        "second-order cone": np.count_nonzero(cones.curved & cones.first) - matrices,
        "semidefinite block": matrices,
    }
    goal = "minimise" if problem.sense == "min" else "maximise"
    parts = [
        goal if conic.has_objective else "no objective",
        _counted(variables, "variable") + (f" ({len(problem.integers)} integer)" if problem.integers else ""),
        _counted(rows, "row"),
        _counted(np.searchsorted(conic.a.row, rows), "nonzero"),
        *(_counted(count, noun) for noun, count in others.items() if count),
    ]
    return "problem: " + ", ".join(parts)


def _counted(count: int | np.integer, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
