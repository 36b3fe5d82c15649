"""Another solver's answer, in the terms of one problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from certsoc.exact import Vector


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
