"""A certificate that the checker has accepted, and what it says of the user's own variables and rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from certsoc.checker.enclosure import half_widths
from certsoc.checker.faces import exposed_face
from certsoc.checker.nearby import shifted
from certsoc.exact import Array, Rational, Vector, fraction
from certsoc.exact.numerals import rounded
from certsoc.model.certificate import Certificate, Enclosure, Witness
from certsoc.model.cones import PSD_DOUBLED, Cones
from certsoc.model.cones.triangle import unpacked
from certsoc.model.conic import Conic
from certsoc.model.faces import Face, Restriction
from certsoc.model.problem import Problem, conic_of, layout_of, own_names, user_value
from certsoc.numerics.arithmetic.integers import objective_of
from certsoc.readers.squares import lifted
from certsoc.results.finding import Finding


@dataclass(frozen=True, eq=False)
class Answer:
    """Only stages/checked.py makes one. Nothing is worked out until it is asked for."""

    problem: Problem
    certificate: Certificate
    near: tuple[Vector | None, Vector | None] = (None, None)  # the witnesses x and y, or vectors very near them
    findings: tuple[Finding, ...] = ()  # the checker's, and then any remarks

    @property
    def x(self) -> Vector | None:
        return self.near[0]

    @property
    def y(self) -> Vector | None:
        return self.near[1]

    def noting(self, *findings: Finding) -> Answer:
        return replace(self, findings=(*self.findings, *findings))

    @cached_property
    def program(self) -> Conic:
        """The one whose multipliers the certificate holds. Its points have the same variables and cones."""
        conic, shift = conic_of(self.problem), self.certificate.shift
        return lifted(conic if shift is None else shifted(conic, shift), self.certificate.squares)

    @property
    def disproves(self) -> bool:
        """Whether y shows that there is no point, and so is no rate of change of the objective."""
        return self.certificate.claim in ("infeasible", "no-interior")

    @cached_property
    def variable_names(self) -> Sequence[str]:
        return own_names(self.problem)[0]

    @property
    def variable_count(self) -> int:
        return layout.variables if (layout := layout_of(self.problem)) else self.problem.shape[1]

    @cached_property
    def point(self) -> tuple[Vector | None, Vector | None]:
        """x, and how far each entry may be from that of the proved point. The second is None if it is exact."""
        return self.located_point(self.certificate.x)

    @cached_property
    def ray(self) -> Vector | None:
        return self.located_point(self.certificate.ray)[0]

    @cached_property
    def multipliers(self) -> tuple[Vector | None, Vector | None]:
        """The same for y, over all rows of the problem."""
        y, radii = (None if part is None else part[: self.problem.shape[0]] for part in self._all_multipliers)
        return y, radii

    @cached_property
    def _all_multipliers(self) -> tuple[Vector | None, Vector | None]:
        """These go on with the rows of quadratics that are written in cones."""
        y, m, near = self.certificate.y, self.problem.shape[0], self.near[1]
        if not isinstance(y, Enclosure):
            return None if y is None else y[: len(self.program.b)], None
        centre, radii = located_multipliers(self._priced, self.certificate)
        # The search has added multiples of the chain, which change nothing on its face and bring y into the cones.
        return centre if near is None else Vector.join([near[:m], centre[m:]]), radii

    @property
    def _priced(self) -> Conic:
        """The program that y is a multiplier of."""
        return self.program.without_objective if self.disproves else self.program

    def located_point(self, witness: Witness | None) -> tuple[Vector | None, Vector | None]:
        n = self.problem.shape[1]
        if not isinstance(witness, Enclosure):
            return None if witness is None else witness[:n], None
        centre, radii = located(self.program, witness)
        return centre[:n], radii[:n]

    @cached_property
    def values(self) -> dict[str, Fraction]:
        return _by_name(self.variable_names, self.point[0])

    @cached_property
    def duals(self) -> dict[str, Fraction]:
        if (y := self.multipliers[0]) is None:
            return {}
        y = row_duals(self.problem, y, self.point[0])
        return _by_name(own_names(self.problem)[1], y if self.disproves or self.problem.sense == "min" else -y)

    @cached_property
    def matrices(self) -> list[Array]:
        if (x := self.point[0]) is None or not self._has_matrices:
            return []
        return _matrices(self.program.cones, self.program.forms(self._padded(x)))

    def _padded(self, x: Vector) -> Vector:
        return x.scatter(np.arange(len(x)), len(self.program.c))

    @cached_property
    def dual_matrices(self) -> list[Array]:
        """From c - A'y and y. Beside a matrix, a quadratic objective is always written in cones."""
        if (y := self._all_multipliers[0]) is None or not self._has_matrices:
            return []
        return _matrices(self.program.cones.dual(), Vector.join([self._priced.c - self.program.a.T @ y, y]))

    @property
    def _has_matrices(self) -> bool:
        return bool(conic_of(self.problem).cones.matrices.any())

    @cached_property
    def accuracy(self) -> Fraction:
        """The dual of a ranged row is the sum of two multipliers, hence the factor."""
        x, y = self.point[1], self._all_multipliers[1]
        parts = [radii for _, radii in (self.point, self.multipliers) if radii is not None]
        if self._has_matrices and x is not None:  # the entries of a matrix row are sums over x
            parts.append((abs(self.program.a) @ self._padded(x))[self.program.rows.matrices])
        if self._has_matrices and y is not None:
            parts.append((abs(self.program.a.T) @ y)[self.program.variables.matrices])
        return fraction(rounded(2 * max(map(Vector.largest, parts), default=0), 2, up=True))

    @cached_property
    def exact_optimum(self) -> Rational | None:
        """The optimal value, where the certificate's two sides meet before they are rounded."""
        certificate, conic = self.certificate, conic_of(self.problem)
        x, y = certificate.x, certificate.y
        if certificate.claim != "optimal" or not (isinstance(x, Vector) and isinstance(y, Vector)):
            return None
        if certificate.robust or certificate.squares:
            return None
        value = objective_of(conic, x)
        return user_value(self.problem, value) if value == -objective_of(conic.dual, y) else None


def restriction_of(conic: Conic, enclosure: Enclosure) -> Restriction:
    """To the face in whose coordinates the enclosure is."""
    cut, forms = enclosure.cut, len(conic.cones)
    return Face(np.isin(np.arange(forms), cut), enclosure.ray.scatter(cut, forms).num).restrict(conic)


def located(conic: Conic, enclosure: Enclosure) -> tuple[Vector, Vector]:
    """The centre in the program's own variables, and how far each entry of the enclosed point may be from it."""
    centre, radii = enclosure.centre, half_widths(enclosure)
    if not enclosure.ray.nonzero().any():
        return centre, radii
    restriction = restriction_of(conic, enclosure)
    return restriction.x(centre), replace(restriction, on_variables=abs(restriction.on_variables)).x(radii)


def located_multipliers(conic: Conic, certificate: Certificate) -> tuple[Vector, Vector]:
    """The same for the certificate's y, which an enclosure holds in the rows of the face that the chain exposes."""
    y, m = certificate.y, len(conic.b)
    if not isinstance(y, Enclosure):
        assert y is not None
        return y[:m], Vector.zeros(m)
    restriction = exposed_face(conic, certificate.faces).restrict(conic)
    dual = restriction.conic.alternative() if certificate.claim == "no-interior" else restriction.conic.dual
    centre, radii = located(dual, y)
    return restriction.y(centre[:m]), replace(restriction, on_rows=-abs(restriction.on_rows)).y(radii[:m])


def row_duals(problem: Problem, y: Vector, x: Vector | None) -> Vector:
    """The way back from solutions/layout.py: one dual for each row of the file, in the signs of a minimisation."""
    if (layout := layout_of(problem)) is None:
        return y
    ranged, curved = np.flatnonzero(layout.upper_row >= 0), np.flatnonzero(layout.cone_row >= 0)
    duals = y[: layout.rows] + y[layout.upper_row[ranged]].scatter(ranged, layout.rows)
    if x is None or not len(curved):
        return duals
    # A row that spells a cone at the value v gives it the multiplier -2 dual scale Jv.
    conic, first = conic_of(problem), layout.cone_row[curved]
    forms = conic.a @ x + conic.b
    units = Vector(conic.rows.reflect(forms.num), forms.den)[first] * layout.cone_scale[curved] * -2
    smooth = units.nonzero()  # at the apex the row has no gradient, and so no dual
    return duals + (y[first[smooth]] / units[smooth]).scatter(curved[smooth], layout.rows) if smooth.any() else duals


def _matrices(cones: Cones, forms: Vector) -> list[Array]:
    """Each semidefinite block as a square array of Fractions."""
    found = []
    for block in np.flatnonzero(cones.matrices[cones.starts]).tolist():
        start = cones.starts[block]
        matrix = unpacked(np.array(forms[start : start + cones.sizes[block]].fractions(), dtype=object))
        if cones.kind[start] == PSD_DOUBLED:
            matrix[~np.eye(len(matrix), dtype=bool)] /= 2
        found.append(matrix)
    return found


def _by_name(names: Sequence[str], vector: Vector | None) -> dict[str, Fraction]:
    return {} if vector is None else dict(zip(names, vector[: len(names)].fractions(), strict=True))
