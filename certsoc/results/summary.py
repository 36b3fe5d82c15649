"""The size of a problem as it was read, in which a misreading may show."""

import numpy as np

from certsoc.model.problem import Problem, conic_of, layout_of


def size_line(problem: Problem) -> str:
    """It counts the file's own rows, and not those that stand for its bounds, ranges and cones."""
    conic, layout = conic_of(problem), layout_of(problem)
    rows, variables = (layout.rows, layout.variables) if layout else problem.shape
    others = {"quadratic term": sum(int((q.row <= q.col).sum()) for q in conic.quadratics.values())}
    for kind, blocks, *_ in conic.cones.parts:
        if not kind.is_linear:
            noun = f"{kind.family} {'block' if kind.is_matrix else 'cone'}"
            others[noun] = others.get(noun, 0) + len(blocks.starts)
    goal = "minimise" if problem.sense == "min" else "maximise"
    parts = [
        goal if conic.has_objective else "no objective",
        _counted(variables, "variable") + (f" ({len(problem.integers)} integer)" if problem.integers else ""),
        _counted(rows, "row"),
        _counted(int(np.searchsorted(conic.a.row, rows)), "nonzero"),
        *(_counted(count, noun) for noun, count in others.items() if count),
    ]
    return "problem: " + ", ".join(parts)


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
