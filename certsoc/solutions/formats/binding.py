"""From a file's own terms to vectors of the problem."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from certsoc.checker.first_release import as_first_read
from certsoc.errors import InputError
from certsoc.exact import Vector, fraction
from certsoc.model.cones import ZERO
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.readers.text import warn
from certsoc.solutions.formats.listing import Entry, Listing
from certsoc.solutions.formats.names import Names
from certsoc.solutions.layout import completed, multipliers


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
        return Solution(
            listing.format,
            listing.status,
            None if listing.objective is None else fraction(listing.objective),
            x,
            y,
            ray,
            farkas,
            listing.unmarked_rays,
            tuple(listing.notes),
            listing.sense,
            fraction(listing.admitted_violation),
        )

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
            cause = f"has no value for {len(missing)} of the {size} {names.noun}s, such as {names.label(missing[0])}"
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
            if len(entries) == first_read.shape[names is self.variables]:
                return entries[: names.total] if names is self.variables else [entries[row] for row in rows]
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
