"""Writes the Conic Benchmark Format."""

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import exact_text, rational
from certsoc.model.cones import PSD, PSD_DOUBLED, Cones
from certsoc.model.cones.triangle import entry_at, order_of
from certsoc.model.problem import Problem, conic_of
from certsoc.readers.squares import for_writing


class _Axis:
    """The variables or the rows, which CBF numbers apart: scalars from 0, and matrices from 0."""

    def __init__(self, cones: Cones, halved: int) -> None:
        self.cones, self.in_matrix = cones, cones.matrices
        self.index = np.where(self.in_matrix, np.cumsum(cones.first & self.in_matrix), np.cumsum(~self.in_matrix)) - 1
        self.halved = halved  # the kind whose numbers off the diagonal are twice those that CBF lists

    def declarations(self, keyword: str) -> list[list[str]]:
        runs = self.cones[~self.in_matrix].runs()
        orders = [str(order_of(size)) for _, size in self.cones[self.in_matrix].runs()]
        scalars = [keyword, f"{sum(size for _, size in runs)} {len(runs)}", *(f"{name} {size}" for name, size in runs)]
        matrices = [f"PSD{keyword}", str(len(orders)), *orders]
        return [matrices if orders else [], scalars if runs or keyword == "VAR" else []]

    def entries(self, places: Array, values: Vector) -> tuple[list[Array], Vector]:
        """The row and the column of places in matrices, and the values to list for them."""
        i, j = entry_at(places - self.cones.starts[self.cones.block[places]])
        twice = (i != j) & (self.cones.kind[places] == self.halved)
        return [i, j], Vector(np.where(twice, values.num, values.num * 2), values.den * 2)


def cbf_text(problem: Problem) -> str:
    """The exact problem. A rational that is no finite decimal is written p/q, which only certsoc reads."""
    problem, comment = for_writing(problem)
    conic, constant = conic_of(problem), rational(problem.constant)
    variables, rows, a = _Axis(conic.variables, PSD), _Axis(conic.rows, PSD_DOUBLED), conic.a
    if (rows.in_matrix[a.row] & variables.in_matrix[a.col]).any():
        cause = "CBF cannot hold a semidefinite row that uses a semidefinite variable; declare the latter free"
        raise InputError(cause)
    if variables.in_matrix[list(problem.integers)].any():
        raise InputError("CBF cannot hold an integer entry of a semidefinite variable")
    blocks = [["VER", "1"], ["OBJSENSE", problem.sense.upper()], *variables.declarations("VAR")]
    if problem.integers:
        blocks.append(["INT", str(len(problem.integers)), *(str(variables.index[j]) for j in problem.integers)])
    blocks += rows.declarations("CON")
    b, c = Matrix.column(conic.b), Matrix.column(conic.c if problem.sense == "min" else -conic.c)
    blocks += _tables({"OBJFCOORD": 0, "OBJACOORD": None}, [(variables, c.row)], c.entries)
    blocks.append(["OBJBCOORD", exact_text(constant)] if constant else [])
    blocks += _tables({"FCOORD": 1, "ACOORD": None, "HCOORD": 0}, [(rows, a.row), (variables, a.col)], a.entries)
    blocks += _tables({"BCOORD": None, "DCOORD": 0}, [(rows, b.row)], b.entries)
    return comment + "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _tables(keywords: dict[str, int | None], axes: list[tuple[_Axis, Array]], values: Vector) -> list[list[str]]:
    """A table takes the entries that lie in a matrix along the axis given for its keyword, or along none."""
    tables, in_matrix = [], np.array([axis.in_matrix[places] for axis, places in axes])
    for keyword, along in keywords.items():
        kept = np.flatnonzero(~in_matrix.any(axis=0) if along is None else in_matrix[along])
        indices, listed = [axis.index[places[kept]] for axis, places in axes], values[kept]
        if along is not None:
            entry, listed = axes[along][0].entries(axes[along][1][kept], listed)
            indices += entry
        entries, den = listed.num.tolist(), rational(listed.den)
        text = {entry: exact_text(entry / den) for entry in set(entries)}
        columns = [map(str, index.tolist()) for index in indices]
        lines = map(" ".join, zip(*columns, map(text.__getitem__, entries), strict=True))
        tables.append([keyword, str(len(entries)), *lines] if entries else [])
    return tables
