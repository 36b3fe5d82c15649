"""What a search returns."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from certsoc.exact import Array, Vector
from certsoc.model.certificate import Certificate, Witness
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding
from certsoc.results.fragile import Fragile
from certsoc.results.statistics import Statistics


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An answer that the checker has accepted, or "undecided" with its reason and any bound that was proved."""

    status: str
    lower: Fraction | None = None
    upper: Fraction | None = None
    certificate: Certificate | None = None
    reason: str | None = None  # why it is undecided, refuted or confirmed
    lines: tuple[str, ...] = ()  # the checker's account of what was proved and how
    x: Array | None = None  # the point, in float64
    y: Array | None = None  # the multipliers of the rows, or the vector that disproves, in float64
    condition: tuple[Fraction, Fraction] | None = None  # proved bounds on the condition number
    seconds: float = 0.0
    statistics: Statistics = field(default_factory=Statistics)
    conflict: list[str] | None = None  # the rows, bounds and cones that a proof of infeasibility uses
    shortfall: Fraction | None = None  # at every point, their violations add up to at least this
    fragile: Fragile | None = None  # the answer for nearby data, where rounding decides the exact one
    cause: Finding | None = None  # what `reason` words
    findings: tuple[Finding, ...] = ()  # what `lines` word
    _answer: Answer | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_readout" in state:  # its name in release 0.2
            vars(self)["_answer"] = vars(self).pop("_readout")

    @property
    def within(self) -> Fraction | None:
        """Set if the answer is about some data this near the user's, and not about those."""
        return self.certificate.within if self.certificate else None

    @property
    def robust(self) -> Fraction | None:
        """Set if what was proved holds for all data within this share of the user's."""
        return self.certificate.robust if self.certificate else None

    @property
    def values(self) -> dict[str, Fraction]:
        """The point by the user's names. Empty if there is none."""
        return self._answer.values if self._answer else {}

    @property
    def duals(self) -> dict[str, Fraction]:
        """By row: the rate at which the objective changes with its right side, or its weight in a disproof."""
        return self._answer.duals if self._answer else {}

    @property
    def matrices(self) -> list[Array]:
        """The semidefinite blocks at the point, as square arrays of Fractions: first the variables, then the rows."""
        return self._answer.matrices if self._answer else []

    @property
    def dual_matrices(self) -> list[Array]:
        """The multiplier of each of those blocks, in the trace product, or its weight in a disproof."""
        return self._answer.dual_matrices if self._answer else []

    @property
    def accuracy(self) -> Fraction:
        """How far each value, dual and matrix entry may be from the proved ones. 0 if they are exact."""
        return self._answer.accuracy if self._answer else Fraction(0)

    @property
    def exact_x(self) -> list[Fraction] | None:
        """The point, if the certificate writes it out, as it does with `exact=True`."""
        return _fractions(self.certificate.x if self.certificate else None, self.x)

    @property
    def exact_y(self) -> list[Fraction] | None:
        return _fractions(self.certificate.y if self.certificate else None, self.y)

    def __repr__(self) -> str:
        return "\n  ".join([self.status, *filter(None, [self.reason]), *self.lines])


def noting(result: Result, *findings: Finding) -> Result:
    return replace(result, findings=(*result.findings, *findings))


def _fractions(witness: Witness | None, floats: Array | None) -> list[Fraction] | None:
    """A witness about quadratics goes on past the user's own variables or rows."""
    return witness[: None if floats is None else len(floats)].fractions() if isinstance(witness, Vector) else None
