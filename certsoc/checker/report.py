"""The checker's verdict."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from certsoc.errors import printable


@dataclass(frozen=True)
class Violation:
    """How far a solution lies outside one row, bound or cone."""

    name: str
    size: Fraction


@dataclass(frozen=True, repr=False)
class Report:
    """True only when `status` is "valid". `lines` say what holds, or what fails and by how much."""

    status: str  # "valid", "invalid" or "approximate"
    claim: str | None = None
    lines: tuple[str, ...] = ()
    lower: Fraction | None = None  # proved bounds on the optimal value
    upper: Fraction | None = None
    objective: Fraction | None = None  # of a solution's point
    violations: tuple[Violation, ...] = ()  # of a solution, worst first
    within: Fraction | None = None  # what was proved is about some data this near the user's, and not about those
    robust: Fraction | None = None  # it holds for all data within this share of them

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", tuple(map(printable, self.lines)))  # they quote the user's names

    def __bool__(self) -> bool:
        return self.status == "valid"

    def __repr__(self) -> str:
        return "\n  ".join([self.status, *self.lines])


class Rejected(Exception):
    """A step of a proof does not hold."""


def require(condition: object, failure: str) -> None:
    if not condition:
        raise Rejected(failure)


@contextmanager
def within(part: str) -> Iterator[None]:
    """Says in which part of a certificate a rejection arose."""
    try:
        yield
    except Rejected as rejection:
        raise Rejected(f"{part}: {rejection}") from None
