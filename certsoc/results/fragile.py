"""The second answer that a result carries where rounding decides the exact one."""

from dataclasses import dataclass, field
from fractions import Fraction

from certsoc.model.certificate import Certificate


@dataclass(frozen=True)
class Fragile:
    """The checked answer for data within `distance` of the user's, which differs from the exact one."""

    status: str
    lower: Fraction | None
    upper: Fraction | None
    distance: Fraction
    names: list[str]  # of the rows or variables that decide
    certificate: Certificate = field(repr=False)
    _forms: list[int] = field(repr=False)
