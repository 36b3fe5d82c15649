"""Rows with limits and variables with bounds, as LP, MPS and MAT files state them, and the same as a Problem."""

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
from certsoc.readers.text import Notes

Limits = tuple[Rational, Rational]  # lower and upper, each a rational or an infinite float

INFINITE_LIMIT = "the limit {} is read as infinite, like all from 1e20 up"
_CONSTANT = -1  # the key of the constant in a Form
_PLAIN_DEFECT = 1e-3  # of the largest entry. A smaller one may be rounding, which is for the question to judge


@dataclass
class LinearModel:
    """The objective is one of the rows. A variable lies in [0, inf) unless it is given bounds."""

    sense: str = "min"
    objective: int = -1
    constant: Rational = 0
    rows: dict[str, int] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    matrix: Matrix = field(default_factory=lambda: Matrix.zeros(0, 0))
    limits: dict[int, Limits] = field(default_factory=dict)  # of the rows that are constraints, in order
    lower: dict[int, Rational] = field(default_factory=dict)
    upper: dict[int, Rational] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    cones: list[tuple[str, str, list[int], int]] = field(default_factory=list)  # name, Q or QR, members, line
    # By row: the Q of x'Qx/2, and the line and the first words of a message about it.
    quadratics: dict[int, tuple[Matrix, int, str]] = field(default_factory=dict)

    def problem(self) -> Problem:
        return _Builder(self).problem()

    def make_binary(self, j: int, name: str, notes: Notes, line: int) -> None:
        """Narrower bounds stay: Gurobi and HiGHS write a fixed binary variable so."""
        lower, upper = self.lower.get(j, 0), self.upper.get(j, 1)
        if lower < 0 or upper > 1:
            rule = "the binary variable {} has wider bounds, which are narrowed to [0, 1]; HiGHS keeps them"
            notes.add(rule, quoted(name), line)
        self.integers.add(j)
        self.lower[j], self.upper[j] = max(lower, 0), min(upper, 1)

    def note_negative_upper_bounds(self, notes: Notes, remark: str = "") -> None:
        if negative := [j for j, upper in self.upper.items() if upper < 0 and j not in self.lower]:
            rule = "{} has a negative upper bound and keeps its lower bound of 0" + remark
            notes.add(rule, quoted(list(self.columns)[negative[0]]), 0, len(negative))


def limits_of(relation: int, side: Rational) -> Limits:
    """Of a row with this right side. The relation is -1 for <=, 0 for =, and 1 for >=."""
    return -math.inf if relation < 0 else side, math.inf if relation > 0 else side


def symmetric_part(matrix: Matrix) -> Matrix:
    """(M + M') / 2, which is the same object if it is symmetric."""
    mirror = matrix.T
    pairs = (matrix.row, mirror.row), (matrix.col, mirror.col), (matrix.entries.num, mirror.entries.num)
    return matrix if all(np.array_equal(*pair) for pair in pairs) else (matrix + mirror) * mpq(1, 2)


def _split(pairs: list[Limits], names: list[str], noun: str) -> tuple[Array, Array, Array, Array]:
    """Lower and upper limits, and masks of the finite ones."""
    lower, upper = objects(pair[0] for pair in pairs), objects(pair[1] for pair in pairs)
    if len(wrong := np.flatnonzero((lower == math.inf) | (upper == -math.inf))):
        name = quoted(names[wrong[0]])
        raise InputError(f"the {noun} {name} is required to be infinite (1e20 or more counts as such)")
    return lower, upper, lower != -math.inf, upper != math.inf


class _Builder:
    """Lays down the rows: those of the file, the upper limits of ranges, bounds, and cones."""

    def __init__(self, model: LinearModel) -> None:
        self.model, self.variable_names, names = model, list(model.columns), list(model.rows)
        self.row_names = [names[row] for row in model.limits]
        self.m, self.n = len(model.limits), len(model.columns)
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
            constant=model.constant,
            integers=model.integers,
            variable_names=self.variable_names,
            row_names=self.row_names,
        )
        free_rows = tuple(name for name, row in model.rows.items() if row not in model.limits)
        places = (upper_row, lower_bound, upper_bound, member_row, np.zeros(0, dtype=np.int64), self.cone_row)
        problem._layout = Layout(n, m, free_rows, *places, Vector.of(self.cone_scale), tuple(self.square_places))
        return problem

    def affine_rows(self) -> tuple[Matrix, Vector]:
        entries = [(i, j, value) for i, form in enumerate(self.forms) for j, value in form.items() if j != _CONSTANT]
        row, col = np.array([entry[:2] for entry in entries], dtype=np.int64).reshape(-1, 2).T
        curved = Matrix.of((len(self.forms), self.n), row, col, compact([entry[2] for entry in entries]))
        parts = [*(rows for rows, _, _ in self.linear), curved]
        tops = np.cumsum([0, *(part.shape[0] for part in parts)])
        row = np.concatenate([part.row + top for part, top in zip(parts, tops, strict=False)])
        col, values = np.concatenate([part.col for part in parts]), joined([part.entries for part in parts])
        offsets = [*(-np.concatenate([limits for _, limits, _ in self.linear]))]
        offsets += [form.get(_CONSTANT, 0) for form in self.forms]
        return Matrix((int(tops[-1]), self.n), row, col, values), compact(offsets)

    def add_linear(self, rows: Matrix, mask: Array, limits: Array, kind: int, label: str, names: list[str]) -> Array:
        """Adds the masked rows, and says where each of `rows` went."""
        index = np.flatnonzero(mask)
        places = np.where(mask, len(self.row_names) + np.cumsum(mask) - 1, -1)
        self.linear.append((rows.select(index, np.arange(self.n)), limits[index], np.full(len(index), kind)))
        self.row_names += [f"{label} {names[i]}" for i in index.tolist()]
        return places

    def add_rows(self) -> Array:
        rows = self.model.matrix.select(np.fromiter(self.model.limits, np.int64), np.arange(self.n))
        lower, upper, below, above = _split(list(self.model.limits.values()), self.row_names, "row")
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
        model, position = self.model, {row: place for place, row in enumerate(self.model.limits)}
        for row, (q, line, prefix) in model.quadratics.items():
            try:
                if len(q.row) and row == model.objective:
                    sign, fault = (1, "convex") if model.sense == "min" else (-1, "concave, as a maximum needs")
                    self.add_matrix(-1, q, sign, f"the quadratic objective, taken exactly, is not {fault}")
                elif len(q.row) and row in position:
                    self.add_quadratic_row(position[row], q, model.limits[row])
            except InputError as error:
                raise InputError(prefix + error.cause, line=line) from None

    def add_matrix(self, row: int, q: Matrix, sign: int, fault: str) -> None:
        if defect := _plain_defect(q * sign):
            cause = f"{fault}: its matrix has an eigenvalue of {approximate_text(-sign * defect)} or worse"
            if row < 0 and not _plain_defect(q * -sign):
                cause += f"; it would suit --sense {'max' if sign > 0 else 'min'}"
            raise InputError(cause)
        self.matrices[row] = q
        self.square_places.append((row, len(self.row_names)))

    def add_quadratic_row(self, row: int, q: Matrix, stated: Limits) -> None:
        (rows, limits, kinds), name = self.linear[0], self.row_names[row]
        if kinds[row] == FREE:
            return
        if not any(isinstance(limit, float) for limit in stated):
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


def _plain_defect(q: Matrix) -> Rational:
    """Minus the least eigenvalue of a principal submatrix of order 1 or 2, or zero unless that is large."""
    if not np.isfinite(values := q.entries.floats()).all() or not (largest := abs(values).max()):
        return 0
    values = values / largest
    diagonal = np.bincount(q.row, values * (q.row == q.col), q.shape[0])
    first, second = diagonal[q.row], diagonal[q.col]
    defect = (np.hypot((first - second) / 2, values * (q.row != q.col)) - (first + second) / 2).max()
    return mpq(defect * largest) if defect > _PLAIN_DEFECT else 0
