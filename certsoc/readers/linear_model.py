"""What an MPS file says, in rows with limits and variables with bounds, and the same as a Problem."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector, objects
from certsoc.exact.numerals import approximate_text, compact, joined, quoted
from certsoc.model.cones import FREE, MINUS, PLUS, ZERO, Cones
from certsoc.model.layout import Layout
from certsoc.model.problem import Problem
from certsoc.model.quadratic import Factoriser, Form, as_cone, terms_of

_CONSTANT = -1  # the key of the constant in a Form
_PLAIN_DEFECT = 1e-3  # of the largest entry. A smaller one may be rounding, which is for the question to judge


@dataclass
class Model:
    """Rows are numbered as in the file, N rows included. Limits and bounds are rationals or infinite floats."""

    sense: str = "min"
    objective: int = -1
    objective_name: str = ""
    rows: dict[str, int] = field(default_factory=dict)
    kinds: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    matrix: Matrix = field(default_factory=lambda: Matrix.zeros(0, 0))
    right_sides: dict[int, Rational] = field(default_factory=dict)
    ranges: dict[int, Rational] = field(default_factory=dict)
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    integers: dict[int, bool] = field(default_factory=dict)
    cones: list[tuple[str, str, list[int], int]] = field(default_factory=list)  # name, Q or QR, members, line
    quadratics: dict[int, tuple[str, Matrix, int]] = field(default_factory=dict)  # by row: section, entries, line

    def limits(self, row: int) -> tuple[Rational, Rational]:
        kind, side = self.kinds[row], self.right_sides.get(row, 0)
        if row not in self.ranges or isinstance(side, float):
            return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
        width = self.ranges[row]
        width = width if kind == "E" else abs(width) if kind == "G" else -abs(width)
        other = width if isinstance(width, float) else side + width
        return min(side, other), max(side, other)


def to_problem(model: Model) -> Problem:
    return _Builder(model).problem()


def _split(pairs: list[tuple[Rational, Rational]], names: list[str], noun: str) -> tuple[Array, Array, Array, Array]:
    """Lower and upper limits, and masks of the finite ones."""
    lower, upper = objects(pair[0] for pair in pairs), objects(pair[1] for pair in pairs)
    if len(wrong := np.flatnonzero((lower == math.inf) | (upper == -math.inf))):
        raise InputError(
            f"the {noun} {quoted(names[wrong[0]])} is required to be infinite (1e20 or more counts as such)"
        )
    return lower, upper, lower != -math.inf, upper != math.inf


class _Builder:
    """Lays down the rows: those of the file, the upper limits of ranges, bounds, and cones."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.kept = [row for row, kind in enumerate(model.kinds) if kind != "N"]
        self.variable_names, names = list(model.columns), list(model.rows)
        self.row_names = [names[row] for row in self.kept]
        self.m, self.n = len(self.kept), len(model.columns)
        self.linear: list[tuple[Matrix, Array, Array]] = []  # rows, their limits, their cones
        self.forms: list[Form] = []  # the rows of the cones
        self.cones: list[tuple[str, int]] = []
        self.matrices: dict[int, Matrix] = {}  # by row, with -1 for the objective: the Q of x'Qx/2
        self.square_places: list[tuple[int, int]] = []
        self.cone_row, self.cone_scale = np.full(self.m, -1), [mpq(0)] * self.m
        self.factoriser = Factoriser()

    def problem(self) -> Problem:
        model, m, n = self.model, self.m, self.n
        upper_row = self.add_rows()
        variable_kinds, lower_bound, upper_bound = self.add_bounds()
        member_row = self.add_sections()
        self.add_quadratics()
        a, b = self.affine_rows()
        costs = model.matrix.keep(model.matrix.row == model.objective)
        problem = Problem(
            a,
            b,
            costs.entries.scatter(costs.col, n),
            Q=self.matrices.pop(-1, None),
            quadratic_rows=self.matrices,
            variable_cones=Cones.linear(variable_kinds),
            row_cones=Cones.join([*(Cones.linear(kinds) for _, _, kinds in self.linear), Cones.of(self.cones)]),
            sense=model.sense,
            constant=-model.right_sides.get(model.objective, 0),
            integers=model.integers,
            variable_names=self.variable_names,
            row_names=self.row_names,
        )
        free_rows = tuple(name for name, row in model.rows.items() if model.kinds[row] == "N")
        places = (upper_row, lower_bound, upper_bound, member_row, np.zeros(0, dtype=np.int64), self.cone_row)
        problem._layout = Layout(n, m, free_rows, *places, Vector.of(self.cone_scale), tuple(self.square_places))
        return problem

    def affine_rows(self) -> tuple[Matrix, Vector]:
        width = len(self.variable_names)
        entries = [(i, j, value) for i, form in enumerate(self.forms) for j, value in form.items() if j != _CONSTANT]
        row, col = np.array([entry[:2] for entry in entries], dtype=np.int64).reshape(-1, 2).T
        curved = Matrix.of((len(self.forms), width), row, col, compact([entry[2] for entry in entries]))
        parts = [*(rows for rows, _, _ in self.linear), curved]
        tops = np.cumsum([0, *(part.shape[0] for part in parts)])
        row = np.concatenate([part.row + top for part, top in zip(parts, tops, strict=False)])
        col, values = np.concatenate([part.col for part in parts]), joined([part.entries for part in parts])
        offsets = [*(-np.concatenate([limits for _, limits, _ in self.linear]))]
        offsets += [form.get(_CONSTANT, 0) for form in self.forms]
        return Matrix((int(tops[-1]), width), row, col, values), compact(offsets)

    def add_linear(self, rows: Matrix, mask: Array, limits: Array, kind: int, label: str, names: list[str]) -> Array:
        """Adds the masked rows, and says where each of `rows` went."""
        index = np.flatnonzero(mask)
        places = np.where(mask, len(self.row_names) + np.cumsum(mask) - 1, -1)
        self.linear.append((rows.select(index, np.arange(self.n)), limits[index], np.full(len(index), kind)))
        self.row_names += [f"{label} {names[i]}" for i in index.tolist()]
        return places

    def add_rows(self) -> Array:
        rows = self.model.matrix.select(np.array(self.kept, dtype=np.int64), np.arange(self.n))
        lower, upper, below, above = _split(list(map(self.model.limits, self.kept)), self.row_names, "row")
        kinds = np.select([lower == upper, below, above], [ZERO, PLUS, MINUS], FREE)
        self.linear.append((rows, np.where(below, lower, np.where(above, upper, 0)), kinds))
        return self.add_linear(rows, above & (kinds == PLUS), upper, MINUS, "upper limit of row", self.row_names)

    def add_bounds(self) -> tuple[Array, Array, Array]:
        """A bound of 0 becomes the cone of its variable, and any other a row."""
        model, names, rows = self.model, self.variable_names, Matrix.identity(self.n)
        pairs = [(model.lower.get(j, 0), model.upper.get(j, math.inf)) for j in range(self.n)]
        lower, upper, below, above = _split(pairs, names, "column")
        loose = lower != upper
        lower_row = self.add_linear(rows, below & loose & (lower != 0), lower, PLUS, "lower bound of", names)
        upper_row = self.add_linear(rows, above & loose & (upper != 0), upper, MINUS, "upper bound of", names)
        fixed_row = self.add_linear(rows, ~loose & (lower != 0), lower, ZERO, "fixed value of", names)
        kinds = np.select([~loose & (lower == 0), lower == 0, upper == 0], [ZERO, PLUS, MINUS], FREE)
        return kinds, np.maximum(lower_row, fixed_row), np.maximum(upper_row, fixed_row)

    def add_cone(self, cone: str, forms: list[Form], name: str) -> int:
        first = len(self.row_names)
        self.forms += forms
        self.cones.append((cone, len(forms)))
        self.row_names += [f"entry {place} of {name}" for place in range(len(forms))]
        return first

    def add_sections(self) -> Array:
        member_row = np.full(self.n, -1)
        for name, cone, members, line in self.model.cones:
            if len(members) < len(cone):
                raise InputError(f"the cone {quoted(name)} has too few members", line=line)
            first = self.add_cone(cone, [{j: 1} for j in members], f"cone {name}")
            for place, j in enumerate(members, first):
                member_row[j] = place if member_row[j] < 0 else member_row[j]
        return member_row

    def add_quadratics(self) -> None:
        position = {row: place for place, row in enumerate(self.kept)}
        for row, (section, entries, line) in self.model.quadratics.items():
            if len((q := _symmetric(section, entries)).row):
                try:
                    if row == self.model.objective:
                        sign, fault = (
                            (1, "convex") if self.model.sense == "min" else (-1, "concave, as a maximum needs")
                        )
                        self.add_matrix(-1, q, sign, f"the quadratic objective, taken exactly, is not {fault}")
                    elif row in position:
                        self.add_quadratic_row(position[row], q)
                except InputError as error:
                    raise InputError(f"{section}: {error.cause}", line=line) from None

    def add_matrix(self, row: int, q: Matrix, sign: int, fault: str) -> None:
        if defect := _plain_defect(q * sign):
            hint = f"; it would suit --sense {'max' if sign > 0 else 'min'}" * (
                row < 0 and not _plain_defect(q * -sign)
            )
            raise InputError(
                f"{fault}: its matrix has an eigenvalue of {approximate_text(-sign * defect)} or worse{hint}"
            )
        self.matrices[row] = q
        self.square_places.append((row, len(self.row_names)))

    def add_quadratic_row(self, row: int, q: Matrix) -> None:
        (rows, limits, kinds), name = self.linear[0], self.row_names[row]
        if kinds[row] == FREE:
            return
        if not any(isinstance(limit, float) for limit in self.model.limits(self.kept[row])):
            raise InputError(f"the quadratic row {quoted(name)} is an equation or a range, which is not convex")
        sign, fault = 1 if kinds[row] == MINUS else -1, "not convex"
        has_head = np.count_nonzero(sign * q.entries.num[q.row == q.col] > 0) < len(np.unique(q.row))
        if has_head:
            # With the constant as one more variable, the linear terms are products too, as in (x - 1)^2 <= t^2.
            span = slice(*rows.pointers[row : row + 2])
            linear = zip(rows.col[span].tolist(), rows.entries[span].rationals(), strict=True)
            signed = terms_of(q * sign) | {(_CONSTANT, j): sign * value for j, value in linear}
            signed[_CONSTANT, _CONSTANT] = -sign * limits[row]
            if found := as_cone(signed, self.sign_of, self.factoriser):
                cone, forms, scale = found
                self.cone_row[row], self.cone_scale[row] = self.add_cone(cone, forms, f"row {name}"), sign * scale
                kinds[row], limits[row] = FREE, 0
                return
            fault = "neither convex nor a second-order cone whose head has a sign fixed by its bounds"
        self.add_matrix(row, q, sign, f"the quadratic row {quoted(name)}, taken exactly, is {fault}")

    def sign_of(self, j: int) -> int:
        return 1 if self.model.lower.get(j, 0) >= 0 else -1 if self.model.upper.get(j, 1) <= 0 else 0


def is_symmetric(matrix: Matrix) -> bool:
    mirror = matrix.T
    pairs = (matrix.row, mirror.row), (matrix.col, mirror.col), (matrix.entries.num, mirror.entries.num)
    return all(np.array_equal(*pair) for pair in pairs)


def _symmetric(section: str, written: Matrix) -> Matrix:
    """The Q of x'Qx/2. Only QCMATRIX is without the factor 1/2, and only it and QMATRIX list both triangles."""
    if not section.endswith("MATRIX"):
        return written + written.keep(written.row != written.col).T
    q = written if is_symmetric(written) else (written + written.T) * mpq(1, 2)
    return q * 2 if section == "QCMATRIX" else q


def _plain_defect(q: Matrix) -> Rational:
    """Minus the least eigenvalue of a principal submatrix of order 1 or 2, or zero unless that is large."""
    if not np.isfinite(values := q.entries.floats()).all() or not (largest := abs(values).max()):
        return 0
    values = values / largest
    diagonal = np.bincount(q.row, values * (q.row == q.col), q.shape[0])
    first, second = diagonal[q.row], diagonal[q.col]
    defect = (np.hypot((first - second) / 2, values * (q.row != q.col)) - (first + second) / 2).max()
    return mpq(defect * largest) if defect > _PLAIN_DEFECT else 0
