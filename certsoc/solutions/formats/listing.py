"""An answer in the terms of its own file, before it is matched with a problem."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from certsoc.errors import InputError
from certsoc.exact import Rational
from certsoc.exact.numerals import rational
from certsoc.exact.work import spend

NO_OPTIMUM = "infeasible-or-unbounded"

# What solvers write, in lower case and with blanks for punctuation. Any other status claims nothing.
_PHRASES = {
    "optimal": "optimal, optimal solution found, integer optimal, integer optimality, integer optimal solution, "
    "integer optimal tolerance, near optimal, optimal with unscaled infeasibilities, optimal inaccurate, solved, "
    "optimal with unscaled violations, globally optimal, integer optimal with unscaled infeasibilities, "
    "all reachable solutions enumerated integer optimal, all reachable solutions enumerated integer optimal tolerance",
    "infeasible": "infeasible, infeasible final, primal infeasible, integer infeasible, integer infeasibility, "
    "integer empty, primal and dual infeasible, primal infeasible cer, near primal infeasible cer, prim infeas, "
    "prim infeas cer, prim and dual infeas, infeasible inaccurate",
    "unbounded": "unbounded, integer unbounded, unbounded inaccurate",
    NO_OPTIMUM: "infeasible or unbounded, primal infeasible or unbounded, integer infeasible or unbounded, "
    "dual infeasible, dual infeasible cer, near dual infeasible cer, dual infeas, dual infeas cer, "
    "prim infeas or unbounded",
}
_STATUSES = {phrase: status for status, phrases in _PHRASES.items() for phrase in phrases.split(", ")}


class Entry(NamedTuple):
    name: str | None  # None in a list that goes by position
    value: Rational
    line: int | None = None

    @staticmethod
    def of(name: str | None, value: Any, line: int | None = None) -> Entry:
        return Entry(name, number(value, line, name), line)

    @staticmethod
    def from_line(text: str, line: int) -> Entry:
        """From `name value`, where the name may hold blanks."""
        fields = text.rsplit(None, 1)
        if len(fields) < 2:
            raise InputError("a name and a value are expected", line=line)
        return Entry.of(fields[0], fields[1], line)

    def negated(self) -> Entry:
        return self._replace(value=-self.value)


@dataclass
class Listing:
    """`prices` are rates of change of the objective with the right sides, and `farkas` is signed as if minimising."""

    format: str
    status: str | None = None
    objective: Rational | None = None
    x: list[Entry] | None = None
    prices: list[Entry] | None = None
    ray: list[Entry] | None = None
    farkas: list[Entry] | None = None
    omits: str = "nothing"  # "zeros" if the format leaves them out, "perhaps zeros" if it has no rule
    unmarked_rays: bool = False
    unsigned_farkas: bool = False  # the solver writes it with either sign
    notes: list[str] = field(default_factory=list)
    sense: str | None = None
    admitted_violation: Rational = 0

    @property
    def denies_optimum(self) -> bool:
        return self.status not in (None, "optimal")

    def read_objective(self, text: Any, line: int | None = None) -> None:
        """Solvers print an infinite one where they have none."""
        is_missing = text is None or re.fullmatch(r"[+-]?(inf|infinity|nan)", str(text).strip().lower())
        self.objective = None if is_missing else number(text, line)

    def no_solution(self, why: str) -> InputError:
        return InputError(f"holds no solution from {self.format}, so there is nothing to check: {why}")


def status_of(phrase: str, *, ray_only: bool = False) -> str | None:
    """`ray_only` is for a solver whose "unbounded" says that there is a ray, and not that there is a feasible point."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", phrase).lower())
    status = _STATUSES.get(" ".join(words))
    return NO_OPTIMUM if ray_only and status == "unbounded" else status


def number(value: Any, line: int | None = None, name: str | None = None) -> Rational:
    """`line` and `name` are for a message."""
    spend(1000)
    try:
        if isinstance(value, bool):
            raise InputError(f"{value} is not a number")
        if isinstance(value, Mapping | list | tuple):
            raise InputError(f"a number is expected, not a {'mapping' if isinstance(value, Mapping) else 'list'}")
        return rational(value)
    except InputError as error:
        raise InputError(error.cause if name is None else f"{name}: {error.cause}", line=line) from None


def heading(text: str, label: str) -> str | None:
    """The rest of the first line that starts with the pattern `label` and a colon."""
    match = re.search(rf"^[ \t]*(?:{label})[ \t]*:(.*)", text, re.MULTILINE)
    return match[1].strip() if match else None


def lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold something, trimmed, with their numbers."""
    return ((place, line) for place, line in enumerate(map(str.strip, text.split("\n")), 1) if line)
