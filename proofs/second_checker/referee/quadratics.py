"""Convexity, and quadratics as sums of squares."""

import re
from dataclasses import replace
from fractions import Fraction

from referee.cones import null_space, whole_space
from referee.exact import ONE, ZERO, Entries, Fields, Row, added, outer, require
from referee.problem import Problem

Square = tuple[int, Fraction, Row]  # d w(x)^2 in a row, as (row, d, w)


def product(left: Entries, right: Entries) -> Entries:
    by_row: dict[int, Row] = {}
    for (k, j), entry in right.items():
        by_row.setdefault(k, {})[j] = entry
    return added(*((a, {(i, j): b for j, b in by_row.get(k, {}).items()}) for (i, k), a in left.items()))


def check_convex(matrix: Entries, n: int, proof: Fields, name: str) -> None:
    for step in proof["steps"]:
        w = step["entries"]
        require(step["shape"] == [n, n], f"a step for {name} has the wrong shape")
        require(not {i for i, _ in w} & {j for _, j in w}, f"a step for {name} has a row among its columns")
        change = w | {(i, i): ONE for i in range(n)}
        matrix = product({(j, i): entry for (i, j), entry in change.items()}, product(matrix, change))
    if not matrix:
        return
    require(Fraction(1, 2**100) <= proof["floor"] <= 1, f"the floor for {name} is out of range")
    place = {i: k for k, i in enumerate(sorted({i for i, _ in matrix}))}
    rest = {(place[i], place[j]): entry for (i, j), entry in matrix.items()}
    for k in place.values():
        entry = rest.get((k, k), ZERO)
        length = entry.numerator.bit_length() - entry.denominator.bit_length()
        rest[k, k] = entry - proof["floor"] / Fraction(4) ** (-length // 2)
    require(null_space(rest, whole_space(len(place))) == [], f"{name} is not definite above its floor")


def squares_of(part: Fields) -> list[Square]:
    rows: list[Row] = [{} for _ in part["weights"]]
    for (i, j), entry in part["factor"]["entries"].items():
        rows[i][j] = entry
    return [(part["row"], weight, row) for weight, row in zip(part["weights"], rows, strict=True)]


def inner_and_outer(problem: Problem, parts: list[Fields]) -> tuple[Problem, Problem]:
    """Require the rule for `squares`."""
    named = sorted(part["row"] for part in parts)
    needed = sorted(row for row in problem.quadratics if row >= 0 or -1 in named)
    require(named == needed, "squares do not name each quadratic row once")
    small, large = [], []
    for part in parts:
        name, slack = f"the squares of row {part['row']}", part["slack"]
        require(part["factor"]["shape"] == [len(part["weights"]), problem.n], f"{name} have the wrong shape")
        require(min(part["weights"], default=0) > 0 and slack >= 0, f"{name} need positive weights, and slack >= 0")
        squares, matrix = squares_of(part), problem.quadratics[part["row"]]
        below = added(*((2 * d, outer(w)) for _, d, w in squares))
        check_convex(added((1, matrix), (-1, below)), problem.n, part["convexity"], f"what {name} leave out")
        check_convex(added((1 + slack, below), (-1, matrix)), problem.n, part["convexity"], f"the slack of {name}")
        small += squares
        large += [(row, d * (1 + slack), w) for row, d, w in squares]
    return lifted(problem, large), lifted(problem, small)


def lifted(problem: Problem, squares: list[Square]) -> Problem:
    """Each square becomes a free variable s, with (s, 1/2d, w) in QR."""
    c, rows, b = list(problem.c), [dict(row) for row in problem.rows], list(problem.b)
    for s, (row, d, w) in enumerate(squares, problem.n):
        c.append(Fraction(problem.side(-1) if row < 0 else 0))
        if row >= 0:
            rows[row][s] = Fraction(problem.side(row))
        rows += [{s: ONE}, {}, w]
        b += [ZERO, 1 / (2 * d), ZERO]
    cones = [(cone, span.stop - span.start) for cone, span in problem.blocks]
    cones.insert(sum(span.start < problem.n for _, span in problem.blocks), ("F", len(squares)))
    left = {row: matrix for row, matrix in problem.quadratics.items() if row not in {square[0] for square in squares}}
    return replace(problem, cones=cones + [("QR", 3)] * len(squares), c=c, rows=rows, b=b, quadratics=left)


def standard_squares(problem: Problem) -> list[Square]:
    """Of the quadratic rows, which are known to be convex. Each pivot is the first of the shortest rows."""
    squares = []
    for row, matrix in sorted(problem.quadratics.items()):
        while matrix and row >= 0:
            lines: dict[int, Row] = {}
            for (i, j), entry in matrix.items():
                lines.setdefault(i, {})[j] = entry
            _, pivot = min((len(line), i) for i, line in lines.items())
            w = {j: entry / matrix[pivot, pivot] for j, entry in lines[pivot].items()}
            squares.append((row, matrix[pivot, pivot] / 2, w))
            matrix = added((1, matrix), (-matrix[pivot, pivot], outer(w)))
    return squares


def with_quadratics(problem: Problem, text: str) -> Problem:
    """certsoc writes quadratics to CBF as squares, below a comment that counts them. This undoes `lifted`."""
    marked = re.match(r"# certsoc: the last ([0-9]{1,9}) variables stand for the squares of quadratics", text)
    count = int(marked[1]) if marked else 0
    n, m = problem.n - count, problem.m - 3 * count
    if not count or min(n, m) < 0 or min(problem.b[m + 1 :: 3]) <= 0 or max(problem.integers, default=-1) >= n:
        return problem
    holders = {j: i for i, row in enumerate(problem.rows[:m]) for j in row}
    squares = [
        (holders.get(n + k, -1), 1 / (2 * problem.b[m + 3 * k + 1]), problem.rows[m + 3 * k + 2]) for k in range(count)
    ]
    quadratics = {
        row: added(*((2 * d, outer(w)) for r, d, w in squares if r == row)) for row in {s[0] for s in squares}
    }
    kept = [(cone, span) for cone, span in problem.blocks if span.stop <= n or problem.n <= span.start < problem.n + m]
    cones = [(cone, span.stop - span.start) for cone, span in kept]
    rows = [{j: entry for j, entry in row.items() if j < n} for row in problem.rows[:m]]
    restored = replace(problem, cones=cones, c=problem.c[:n], rows=rows, b=problem.b[:m], quadratics=quadratics)
    fits = all(restored.side(row) and max(w, default=n) < n for row, _, w in squares)
    return restored if fits and lifted(restored, squares).digest() == problem.digest() else problem
