"""From a file's own terms to vectors of the problem."""

from __future__ import annotations

from contextlib import suppress

from certsoc.errors import InputError
from certsoc.exact import Vector, fraction
from certsoc.model.cones import LORENTZ
from certsoc.model.problem import Problem, conic_of, layout_of
from certsoc.readers.squares import as_first_read
from certsoc.readers.text import warn
from certsoc.solutions.formats.listing import Entry, Listing
from certsoc.solutions.formats.names import Names
from certsoc.solutions.formats.record import Solution


class Binder:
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

    def bind(self, listing: Listing) -> Solution:
        x = self._vector(listing, listing.x, self.variables)
        if x is not None and self.layout is not None and len(x) == self.variables.size:
            x = self.layout.complete(self.conic, x)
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
        if listing.status in (None, "optimal") and all(vector is None for vector in (x, y, ray, farkas)):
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
            has_curved_rows = self.conic.quadratic_rows or (self.conic.rows.kind >= LORENTZ).any()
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
        return self.layout.multipliers(self.conic, y * sign, x, ray=ray)
