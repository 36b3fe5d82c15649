"""The shifted problem of a nearby claim."""

from dataclasses import replace
from fractions import Fraction

from referee.exact import ONE, Fields, added, require
from referee.problem import Problem


def nearby(problem: Problem, shift: Fields, within: Fraction) -> Problem:
    """Require that no number moves too far."""
    holders = sorted(problem.quadratics)
    lengths = [len(shift[part]) for part in ("b", "c", "diagonals")]
    require(lengths == [problem.m, problem.n, len(holders)], "a part of the shift has the wrong length")
    require(within >= 0, "within is negative")
    diagonals = dict(zip(holders, shift["diagonals"], strict=True))
    for row in range(-1, problem.m):
        numbers = problem.c if row < 0 else [*problem.rows[row].values(), problem.b[row]]
        numbers = numbers + [entry / 2 for entry in problem.quadratics.get(row, {}).values()]
        moves = [*(shift["c"] if row < 0 else [shift["b"][row]]), diagonals.get(row, 0)]
        name = "the objective" if row < 0 else f"row {row}"
        require(max(map(abs, moves)) <= within * max(map(abs, numbers), default=0), f"{name} is shifted too far")
    return replace(
        problem,
        b=[old + move for old, move in zip(problem.b, shift["b"], strict=True)],
        c=[old + problem.side(-1) * move for old, move in zip(problem.c, shift["c"], strict=True)],
        quadratics={
            row: added((1, matrix), (diagonals[row], {(i, i): ONE for i, _ in matrix}))
            for row, matrix in problem.quadratics.items()
        },
    )
