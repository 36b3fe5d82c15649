"""A problem, its forms and multipliers, and its digest."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

from referee.cones import LINEAR
from referee.exact import ZERO, Entries, Row, Vector, applied, dot, require, write_number


@dataclass
class Problem:
    """Minimise or maximise c'x + constant, with the forms (x, Ax + b) in the cones.

    `quadratics` has the matrix M of each quadratic by its row, with -1 for the objective. x'Mx/2 is added to a
    minimised objective or a row in L-, and taken from the others.
    """

    sense: str
    constant: Fraction
    cones: list[tuple[str, int]]
    c: Vector
    rows: list[Row]
    b: Vector
    quadratics: dict[int, Entries] = field(default_factory=dict)
    integers: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.n, self.m = len(self.c), len(self.b)
        self.cost = self.c if self.sense == "min" else [-entry for entry in self.c]  # The c of the claims.
        self.rows = [{j: row[j] for j in sorted(row) if row[j]} for row in self.rows]
        self.blocks: list[tuple[str, slice]] = []
        start = 0
        for cone, dimension in self.cones:
            for size in [1] * dimension if cone in LINEAR else [dimension]:
                self.blocks.append((cone, slice(start, start + size)))
                start += size

    def side(self, row: int) -> int:
        """The sign with which x'Mx/2 enters a row or the objective, and 0 for a row that can have no quadratic."""
        if row < 0:
            return 1 if self.sense == "min" else -1
        return sum({"L-": 1, "L+": -1}.get(cone, 0) for cone, span in self.blocks if span.start == self.n + row)

    def curvature(self, x: Vector) -> Vector:
        """Mx, for the objective."""
        return applied(self.quadratics.get(-1, {}), x)

    def objective(self, x: Vector) -> Fraction:
        """Of the minimisation, without the constant."""
        return dot(self.cost, x) + dot(x, self.curvature(x)) / 2

    def slopes(self, d: Vector) -> Vector:
        """(d, Ad)."""
        require(len(d) == self.n, f"a vector has {len(d)} entries, but there are {self.n} variables")
        return d + [sum((entry * d[j] for j, entry in row.items()), ZERO) for row in self.rows]

    def forms(self, x: Vector) -> Vector:
        """(x, Ax + b)."""
        return x + [value + shift for value, shift in zip(self.slopes(x)[self.n :], self.b, strict=True)]

    def multipliers(self, y: Vector, c: Vector | None = None) -> Vector:
        """(c - A'y, y), where c is 0 unless it is given."""
        require(len(y) == self.m, f"a vector has {len(y)} entries, but there are {self.m} rows")
        head = [ZERO] * self.n if c is None else list(c)
        for weight, row in zip(y, self.rows, strict=True):
            for j, entry in row.items():
                head[j] -= weight * entry
        return head + y

    def digest(self) -> str:
        def cones(blocks: Iterable[tuple[str, slice]]) -> Iterator[str]:
            for cone, run in groupby(blocks, key=lambda block: block[0]):
                sizes = [span.stop - span.start for _, span in run]
                yield from (f"{cone} {size}" for size in ([sum(sizes)] if cone in LINEAR else sizes))

        lines: list[Iterable[str]] = [
            [self.sense, write_number(self.constant)],
            cones(block for block in self.blocks if block[1].start < self.n),
            cones(block for block in self.blocks if block[1].start >= self.n),
            map(write_number, self.c),
            map(write_number, self.b),
            (str(len(row)) for row in self.rows),
            (str(j) for row in self.rows for j in row),
            (write_number(entry) for row in self.rows for entry in row.values()),
        ]
        for holder, matrix in sorted(self.quadratics.items()):
            places = sorted((i, j) for i, j in matrix if i <= j)
            counts = Counter(i for i, _ in places)
            lines += [["quadratic", str(holder)], [str(counts[i]) for i in range(self.n)]]
            lines += [[str(j) for _, j in places], [write_number(matrix[place]) for place in places]]
        return "sha256:" + hashlib.sha256("".join(" ".join(line) + "\n" for line in lines).encode()).hexdigest()
