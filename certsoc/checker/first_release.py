"""certsoc 0.1 wrote a file's quadratics in cones. That problem has the same answers, but other numbers."""

from dataclasses import replace

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array
from certsoc.model.problem import Problem, conic_of, layout_of, restated
from certsoc.model.quadratic import Factoriser
from certsoc.readers.squares import exact_squares, lifted


def first_reading(problem: Problem) -> Problem:
    """The problem itself if certsoc 0.1 could not have read it."""
    try:
        return as_first_read(problem)[0]
    except InputError:
        return problem


def as_first_read(problem: Problem) -> tuple[Problem, Array]:
    """A file's problem as certsoc 0.1 read it, all in cones, and the places there of its own rows.

    The cones of each quadratic then stood in the order of the file's sections.
    """
    conic, layout, factoriser = conic_of(problem), layout_of(problem), Factoriser()
    matrices, m = conic.quadratics, len(conic.b)
    places = layout.square_places if layout else tuple((row, m) for row in matrices)
    squares = [exact_squares(row, matrices[row], factoriser) for row, _ in places]
    whole = lifted(conic, squares)
    before = (np.full(3 * len(part.weights), place - 0.5) for part, (_, place) in zip(squares, places, strict=True))
    order = np.argsort(np.concatenate([np.arange(m), *before]), kind="stable")
    a, rows = whole.a.select(order, np.arange(len(whole.c))), whole.rows[order]
    return restated(problem, replace(whole, a=a, b=whole.b[order], rows=rows)), np.flatnonzero(order < m)
