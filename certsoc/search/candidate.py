"""What every search hands on: a certificate in the making."""

from dataclasses import dataclass, fields, replace

from certsoc.exact import Vector
from certsoc.model.certificate import Certificate, Witness


@dataclass(frozen=True, eq=False)
class Candidate(Certificate):
    """It is about the program that it was found on, until the transforms are undone. Nothing has checked it."""

    claim: str = "bounds"
    digest: str = ""
    # An enclosure stays in the coordinates of its face, so a vector very near its point travels beside it.
    near_x: Vector | None = None
    near_y: Vector | None = None

    @property
    def point(self) -> Vector | None:
        return self.x if isinstance(self.x, Vector) else self.near_x

    @property
    def multipliers(self) -> Vector | None:
        return self.y if isinstance(self.y, Vector) else self.near_y

    def certificate(self, digest: str) -> Certificate:
        parts = {field.name: getattr(self, field.name) for field in fields(Certificate)}
        return replace(Certificate(**parts), digest=digest)


def centre_of(witness: Witness) -> Vector:
    return witness if isinstance(witness, Vector) else witness.centre
