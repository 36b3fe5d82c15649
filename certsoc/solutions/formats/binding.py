"""From a file's own terms, its names or positions, to vectors of the problem."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from certsoc.checker.quadratic import as_first_read
from certsoc.errors import InputError
from certsoc.exact import Vector, fraction
from certsoc.exact.numerals import quoted
from certsoc.model.cones import ZERO
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.readers.text import warn
from certsoc.solutions.formats.listing import Entry, Listing
from certsoc.solutions.layout import completed, multipliers

_NUMBERED = re.compile(r"([A-Za-z_]{1,12}[\[(]?|)([0-9]{1,18})[\])]?")
_MADE_UP = re.compile(r"[A-Za-z_.]{1,12}[0-9]{1,18}")


class Names:
    """Finds the variables, or the rows, that a solution names. Without names, x0, x[1] or X2 are numbers.

    The first `size` of `total` are those of the problem's file.
    `ignored` are names that a solver may list although the problem has no such thing.
    """

    def __init__(self, noun: str, names: Sequence[str] | None, size: int, total: int, ignored: set[str]) -> None:
        self.noun, self.size, self.total, self.ignored = noun, size, total, ignored
        self.given = None if names is None else [str(name) for name in names[:size]]

    @cached_property
    def _places(self) -> dict[str, int]:
        places = {name: place for place, name in enumerate(self.given or ())}
        if self.given is not None and len(places) < self.size:
            raise InputError(f"two {self.noun}s of the problem share a name, so values must go by position")
        # Solvers drop the blanks in a name, or write underscores for them.
        spaced = [(name, place) for name, place in places.items() if " " in name]
        return {name.replace(" ", filler): place for name, place in spaced for filler in ("", "_")} | places

    def knows(self, name: str) -> bool:
        if self.given is None:
            return bool((match := _NUMBERED.fullmatch(name)) and match[1])
        return name in self._places or name in self.ignored

    def is_comment(self, line: str, marks: tuple[str, ...] = ("#",)) -> bool:
        """A name may start with the mark of a comment."""
        return line.startswith(marks) and not self.knows(re.split(r"[\s,;]", line)[0])

    def respelled(self, entries: list[Entry], spelling: Callable[[str], str]) -> list[Entry]:
        """For a tool that spells a name in one way in its solutions, and in another in its problem files."""
        return [
            item._replace(name=spelling(item.name))
            if item.name and not self.knows(item.name) and self.knows(spelling(item.name))
            else item
            for item in entries
        ]

    def with_default_labels(self, entries: list[Entry]) -> list[Entry]:
        """Row k of an LP file is c<k> if it has no label. Solvers make up other names, which a full list can match."""
        listed = [item for item in entries if item.name not in self.ignored]
        if self.given is None or len(listed) != self.size:
            return entries
        return [
            item._replace(name=own)
            if own == f"c{place}" and item.name and _MADE_UP.fullmatch(item.name) and not self.knows(item.name)
            else item
            for place, (item, own) in enumerate(zip(listed, self.given, strict=True), 1)
        ]

    def require_count(self, count: int, where: str = "") -> None:
        if count not in (self.size, self.total):
            values = f"{count} value{'' if count == 1 else 's'}{where}"
            raise InputError(f"has {values}, but the problem has {self.size} {self.noun}s")

    def place(self, entries: list[Entry], first_number: int | None) -> dict[int, Entry]:
        """Each entry under its index. `first_number` is where numbered names start, if the format says."""
        if entries and all(item.name is None for item in entries):
            self.require_count(len(entries))
            return dict(enumerate(entries))
        places = self._places if self.given is not None else self._numbered(entries, first_number)
        placed: dict[int, Entry] = {}
        for item in entries:
            if item.name is None:
                raise InputError("some values have a name and others have none", line=item.line)
            if item.name not in places:
                if item.name in self.ignored:
                    continue
                raise InputError(f"the problem has no {self.noun} {quoted(item.name)}", line=item.line)
            if (earlier := placed.setdefault(places[item.name], item)).value != item.value:
                where = f" (first on line {earlier.line})" if earlier.line else ""
                raise InputError(f"the {self.noun} {quoted(item.name)} has two values{where}", line=item.line)
        return placed

    def _numbered(self, entries: list[Entry], first: int | None) -> dict[str, int]:
        numbers, prefixes = {}, set[str]()
        for item in entries:
            match = _NUMBERED.fullmatch(item.name or "")
            if not match or len(prefixes := prefixes | {match[1]}) > 1:
                cause = f"the problem's {self.noun}s have no names, so {quoted(item.name or '')} cannot be placed"
                raise InputError(f"{cause}; number them x0, x1, ... or list the values in order", line=item.line)
            numbers[match[0]] = int(match[2])
        if 0 in numbers.values() or not numbers:
            first = 0
        elif self.size in numbers.values():
            first = 1
        elif first is None:
            raise InputError(f"it is not clear whether the {self.noun}s count from 0 or from 1; list them all")
        return {name: number - first for name, number in numbers.items() if number - first < self.size}


@dataclass(frozen=True, eq=False)
class Solution:
    """What a file claims, exactly as it printed it. Nothing here has been checked.

    `y` and `farkas` have one entry for each row of the problem, and lie in the dual cones if they are right,
    whether the problem minimises or maximises.
    """

    format: str
    status: str | None = None  # "optimal", "infeasible", "unbounded" or "infeasible-or-unbounded"
    objective: Fraction | None = None
    x: Vector | None = field(default=None, repr=False)
    y: Vector | None = field(default=None, repr=False)
    ray: Vector | None = field(default=None, repr=False)  # along which the objective improves for ever
    farkas: Vector | None = field(default=None, repr=False)  # multipliers that show infeasibility
    unmarked_rays: bool = False  # x and y are also given as `ray` and `farkas`, since the format does not say
    notes: tuple[str, ...] = ()  # on how the file was read
    sense: str | None = None  # "min" or "max", where the file says what the solver did
    admitted_violation: Fraction = Fraction(0)  # up to which the file itself says that its vectors are off


class Binder:
    """The problem as the readers of solutions see it. Messages call the solution `source`."""

    def __init__(self, problem: Problem, source: str) -> None:
        self.problem, self.source = problem, source
        self.conic, self.layout = conic_of(problem), layout_of(problem)
        m, n = problem.shape
        rows, variables, free_rows, slacks = m, n, set(), set()
        if (layout := self.layout) is not None and problem.row_names is not None:
            rows, variables, free_rows = layout.rows, layout.variables, set(layout.free_rows)
            # Gurobi, and CPLEX in an LP file, turn a ranged row into an equation with a slack variable.
            ranged = [name for name, upper in zip(problem.row_names, layout.upper_row, strict=False) if upper >= 0]
            slacks = {prefix + name for name in ranged for prefix in ("MPS_Rg", "Rg")}
        self.variables = Names("variable", problem.variable_names, variables, n, slacks)
        self.rows = Names("row", problem.row_names, rows, m, free_rows)

    def by_sense(self, entries: list[Entry]) -> list[Entry]:
        """From the signs of the problem's sense to those of a minimisation, or back."""
        return entries if self.problem.sense == "min" else [item.negated() for item in entries]

    def with_added_variables(self, entries: list[Entry] | None, *, ray: bool) -> list[Entry] | None:
        """Gurobi adds variables when it writes an LP file, which its solution of the model does not list.

        They are `Constant`, which is fixed at 1, and the slack `Rg<row>` that makes an equation of a ranged row.
        Each gets the one value that its equation allows.
        """
        conic, layout, names, row_names = self.conic, self.layout, self.problem.variable_names, self.rows.given
        given = {item.name: item.value for item in entries or ()}
        if entries is None or layout is None or names is None or row_names is None or None in given:
            return entries
        rows, added = {f"Rg{name}": i for i, name in enumerate(row_names)}, []
        for j, name in enumerate(names[: layout.variables]):
            row = int(layout.lower_bound[j]) if name == "Constant" else rows.get(name, -1)
            if name in given or row < 0 or conic.rows.kind[row] != ZERO:
                continue
            span = slice(*conic.a.pointers[row : row + 2])
            terms = dict(zip(conic.a.col[span].tolist(), conic.a.entries[span].rationals(), strict=True))
            if j in terms:
                rest = sum(a * given.get(names[k], 0) for k, a in terms.items())
                added.append(Entry(name, -(rest + (0 if ray else conic.b.at(row))) / terms[j]))
        return entries + added

    def bind(self, listing: Listing) -> Solution:
        x = self._vector(listing, listing.x, self.variables)
        if x is not None and self.layout is not None and len(x) == self.variables.size:
            x = completed(self.layout, self.conic, x)
        ray = self._vector(listing, listing.ray, self.variables)
        if ray is not None:
            ray = Vector.join([ray, Vector.zeros(self.variables.total - len(ray))])
        sign = 1 if self.problem.sense == "min" else -1
        y = self._multipliers(listing, listing.prices, x, sign, ray=False)
        farkas = self._multipliers(listing, listing.farkas, x, 1, ray=True)
        if farkas is not None and listing.unsigned_farkas:
            opposite = self._multipliers(listing, listing.farkas, x, -1, ray=True)
            assert opposite is not None
            farkas = min(farkas, opposite, key=self._faults_as_farkas)
        if not listing.denies_optimum and all(vector is None for vector in (x, y, ray, farkas)):
            raise InputError(f"holds no point, and does not say infeasible or unbounded (read as {listing.format})")
        objective = None if listing.objective is None else fraction(listing.objective)
        remarks = listing.unmarked_rays, tuple(listing.notes), listing.sense, fraction(listing.admitted_violation)
        return Solution(listing.format, listing.status, objective, x, y, ray, farkas, *remarks)

    def _vector(self, listing: Listing, entries: list[Entry] | None, names: Names) -> Vector | None:
        if entries is None:
            return None
        if not entries and listing.omits != "zeros":
            names.require_count(0)
        if len(entries) > names.total and entries[0].name is None and self.conic.quadratics:
            entries = self._without_auxiliaries(entries, names)
        placed = names.place(entries, 0 if listing.omits == "zeros" else None)
        size = max(names.size, len(placed))
        if missing := [index for index in range(size) if index not in placed]:
            label = missing[0] if names.given is None else quoted(names.given[missing[0]])
            cause = f"has no value for {len(missing)} of the {size} {names.noun}s, such as {label}"
            # Solvers list the duals of quadratic rows apart, or not at all, so a missing one need not be zero.
            has_curved_rows = self.conic.quadratic_rows or self.conic.rows.curved.any()
            if listing.omits == "nothing" or (names is self.rows and has_curved_rows):
                raise InputError(cause)
            if listing.omits == "perhaps zeros":
                listing.notes.append(f"the solution {cause}; they are taken as 0")
                warn(f"{cause}; they are taken as 0", self.source)
        return Vector.of(placed[index].value if index in placed else 0 for index in range(size))

    def _without_auxiliaries(self, entries: list[Entry], names: Names) -> list[Entry]:
        """certsoc 0.1 had a variable and three rows for each square of a quadratic, and its vectors may list them."""
        with suppress(InputError):
            first_read, rows = as_first_read(self.problem)
            if names is self.variables and len(entries) == first_read.shape[1]:
                return entries[: names.total]
            if names is self.rows and len(entries) == first_read.shape[0]:
                return [entries[row] for row in rows]
        return entries

    def _faults_as_farkas(self, y: Vector) -> tuple[bool, int]:
        """Whether it fails to gain, and how many of its weights lie outside their cones."""
        outside = self.conic.cones.dual().position(self.conic.multipliers(y).num) < 0
        return self.conic.b.dot(y) >= 0, int(outside.sum())

    def _multipliers(
        self, listing: Listing, entries: list[Entry] | None, x: Vector | None, sign: int, *, ray: bool
    ) -> Vector | None:
        try:
            y = self._vector(listing, entries and self.rows.with_default_labels(entries), self.rows)
        except InputError as error:
            # Rows get renamed, split and dropped on their way through a solver, which leaves its point as good.
            if listing.unmarked_rays or (x is None and listing.status is None):
                raise InputError(f"the dual solution: {error.cause}", line=error.line) from None
            listing.notes.append(f"the multipliers are left out, as they do not fit the rows: {error.cause}")
            return None
        if y is None:
            return None
        if self.layout is None or len(y) > self.rows.size:
            return y * sign
        return multipliers(self.layout, self.conic, y * sign, x, ray=ray)
