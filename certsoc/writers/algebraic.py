"""A problem as it was read, in algebraic notation and by the user's names. It is for people, and is not read back."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from certsoc.exact import Array, Matrix, Rational
from certsoc.exact.numerals import approximate_text, exact_text, rational
from certsoc.model.cones import FREE, KINDS, MINUS, PLUS, PSD_DOUBLED, ZERO
from certsoc.model.cones.triangle import entry_at, order_of
from certsoc.model.problem import Problem, conic_of, layout_of, own_names
from certsoc.results.summary import size_line

_MOST_LINES = 60  # of one section, after which no further item starts
_MOST_TERMS = 40  # of one expression
_MOST_ENTRIES = 40  # of one cone
_LONGEST_NUMBER = 24  # characters, beyond which a number is rounded and marked with ~
_RELATIONS = {ZERO: "=", PLUS: ">=", MINUS: "<="}


def algebraic_lines(problem: Problem) -> list[str]:
    return list(_Writer(problem).lines())


class _Writer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.conic, self.layout = problem, conic_of(problem), layout_of(problem)
        self.variables, self.rows = own_names(problem)
        self.quadratic_rows = dict(self.conic.quadratic_rows)

    def lines(self) -> Iterator[str]:
        conic, cones = self.conic, self.conic.cones
        yield size_line(self.problem)
        yield "minimise" if self.problem.sense == "min" else "maximise"
        c, q = (conic.c, conic.q) if self.problem.sense == "min" else (-conic.c, conic.q and -conic.q)
        yield "  " + self._sum(Matrix.column(c).T, 0, q, rational(self.problem.constant))
        is_row = ~conic.rows.curved[: len(self.rows)]
        if self.layout:
            is_row &= self.layout.cone_row < 0
        yield from _section("rows", np.flatnonzero(is_row), self._row)
        yield from _section("bounds", np.flatnonzero(~conic.variables.curved[: len(self.variables)]), self._bounds)
        yield from _section("cones", np.flatnonzero(cones.curved[cones.starts]), self._cone)
        yield from _section("integers", self.problem.integers, lambda j: [self.variables[j]])

    def _row(self, row: int) -> list[str]:
        terms = self._sum(self.conic.a, row, self.quadratic_rows.get(row), 0)
        limits = self._limits([row, self.layout.upper_row[row]] if self.layout else [row])
        return [f"{self.rows[row]}: {_limited(terms, limits)}"]

    def _bounds(self, j: int) -> list[str]:
        limits = self._limits([self.layout.lower_bound[j], self.layout.upper_bound[j]] if self.layout else [])
        if (kind := int(self.conic.variables.kind[j])) != FREE:
            limits[kind] = 0
        return [_limited(self.variables[j], limits)]

    def _limits(self, rows: list[int]) -> dict[int, Rational]:
        """The right side of each of these rows that exists and limits anything, by its cone."""
        kinds = self.conic.rows.kind
        return {int(kinds[row]): -self.conic.b.at(row) for row in rows if row >= 0 and kinds[row] != FREE}

    def _cone(self, block: int) -> list[str]:
        cones = self.conic.cones
        start, size = int(cones.starts[block]), int(cones.sizes[block])
        if cones.matrices[start]:
            return self._matrix(start, size)
        kind = KINDS[cones.kind[start]]
        assert kind.is_lorentz, f"the cone {kind.name} has no notation"
        heads = np.count_nonzero(cones.signs[start : start + size])  # the entries that cannot be negative
        forms = [self._form(start + place) for place in range(min(size, _MOST_ENTRIES))]
        norm = f"norm({', '.join(forms[heads:])}{_more(size - len(forms), ', ')})"
        if heads == 1:
            return [f"{self._cone_name(start, size)}: {norm} <= {forms[0]}"]
        p, q = forms[:2]
        return [f"{self._cone_name(start, size)}: {norm}^2 <= 2 ({p}) ({q}), {p} >= 0, {q} >= 0"]

    def _matrix(self, start: int, size: int) -> list[str]:
        conic, n = self.conic, len(self.conic.c)
        is_used = np.ones(size, dtype=bool)
        if start >= n:
            span = slice(start - n, start - n + size)
            is_used = (np.diff(conic.a.pointers)[span] > 0) | conic.b[span].nonzero()
        places = np.flatnonzero(is_used)
        heading = f"{self._cone_name(start, size)}: a semidefinite matrix of order {order_of(size)}, with these entries"
        lines = [f"{heading} in its lower triangle, and otherwise 0"]
        shown = places[:_MOST_ENTRIES]
        for place, i, j in zip(shown.tolist(), *entry_at(shown), strict=True):
            form = self._form(start + place)
            is_doubled = conic.cones.kind[start] == PSD_DOUBLED and i != j
            lines.append(f"  ({i}, {j}): " + (f"({form}) / 2" if is_doubled else form))
        if len(places) > _MOST_ENTRIES:
            lines.append(_more(len(places) - _MOST_ENTRIES, "  "))
        return lines

    def _cone_name(self, start: int, size: int) -> str:
        n, given = len(self.conic.c), self.problem.row_names
        names, first = (self.variables, start) if start < n else (self.rows, start - n)
        if first >= len(names) and given is not None:  # the reader added its rows
            return given[first].removeprefix("entry 0 of ")
        return f"{names[first]} to {names[first + size - 1]}"

    def _form(self, form: int) -> str:
        if (row := form - len(self.conic.c)) < 0:
            return self.variables[form]
        return self._sum(self.conic.a, row, None, self.conic.b.at(row))

    def _sum(self, a: Matrix, row: int, q: Matrix | None, constant: Rational) -> str:
        """The row of A times x, plus x'Qx/2, plus the constant."""
        names, span = self.variables, range(*a.pointers[row : row + 2])
        upper = np.flatnonzero(q.row <= q.col) if q else np.zeros(0, dtype=int)
        linear = ((a.entries.at(k), names[a.col[k]]) for k in span)
        terms = list(islice(chain(linear, self._products(q, upper) if q else ()), _MOST_TERMS))
        text = "".join(_term(value, name) for value, name in terms) + _more(len(span) + len(upper) - len(terms), " ")
        if constant or not text:
            text += _term(constant, "")
        return text[3:] if text.startswith(" + ") else "-" + text[3:]

    def _products(self, q: Matrix, places: Array) -> Iterator[tuple[Rational, str]]:
        for k in places:
            first, second = self.variables[q.row[k]], self.variables[q.col[k]]
            yield (q.entries.at(k) / 2, f"{first}^2") if first == second else (q.entries.at(k), f"{first}*{second}")


def _section(heading: str, items: Array | Sequence[int], written: Callable[[int], list[str]]) -> Iterator[str]:
    if len(items):
        yield heading
    count = 0
    for place, item in enumerate(items):
        if count >= _MOST_LINES:
            yield _more(len(items) - place, "  ")
            return
        lines = written(int(item))
        count += len(lines)
        yield from (f"  {line}" for line in lines)


def _more(count: int, separator: str) -> str:
    return f"{separator}... ({count} more)" if count else ""


def _limited(terms: str, limits: dict[int, Rational]) -> str:
    if len(limits) == 2:
        return f"{_number(limits[PLUS])} <= {terms} <= {_number(limits[MINUS])}"
    for kind, limit in limits.items():
        return f"{terms} {_RELATIONS[kind]} {_number(limit)}"
    return f"{terms} free"


def _term(value: Rational, name: str) -> str:
    sign = "-" if value < 0 else "+"
    if name and abs(value) == 1:
        return f" {sign} {name}"
    return f" {sign} {_number(abs(value))}" + (f" {name}" if name else "")


def _number(value: Rational) -> str:
    text = exact_text(rational(value))
    return text if len(text) <= _LONGEST_NUMBER else f"~{approximate_text(value, 16)}"
