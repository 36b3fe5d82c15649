"""How a step of a proof fails, and the two steps that every rule has."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from certsoc.exact import Vector
from certsoc.model.cones import Cones


class Rejected(Exception):
    """A step does not hold. results/findings/rejections.py has a sentence for each kind. As an outcome it is false."""

    def __init__(self, kind: str, /, **facts: Any) -> None:
        super().__init__(kind)
        self.kind, self.facts = kind, facts
        self.context: list[tuple[str, dict[str, Any]]] = []  # from `within`, the innermost first

    def __bool__(self) -> bool:
        return False


def require(condition: object, kind: str, /, **facts: Any) -> None:
    if not condition:
        raise Rejected(kind, **facts)


@contextmanager
def within(place: str, /, **facts: Any) -> Iterator[None]:
    """Records in which part of a proof a rejection arose, and so what its `form` is an index of."""
    try:
        yield
    except Rejected as rejection:
        rejection.context.append((place, facts))
        raise


def require_length(vector: Vector, length: int, part: str, **facts: Any) -> None:
    require(len(vector) == length, "WRONG_LENGTH", part=part, found=len(vector), needed=length, **facts)


def require_inside(cones: Cones, values: Vector, *, strictly: bool = False) -> None:
    positions = cones.position(values.num)
    if len(failing := np.flatnonzero(positions <= 0 if strictly else positions < 0)):
        span = cones.span(failing[0])
        if positions[failing[0]] == 0:
            raise Rejected("ON_BOUNDARY", form=span.start, cone=cones[span])
        raise Rejected("OUTSIDE", form=span.start, cone=cones[span], values=values[span])
