"""Facial reduction: restricts a program to ever smaller faces, until it has an interior point or is empty."""

from __future__ import annotations

from dataclasses import replace

from certsoc.exact import Vector
from certsoc.search.candidate import Candidate
from certsoc.search.transforms.face import Reduction
from certsoc.stages.interior_or_face import Search
from certsoc.stages.options import Options


def reduced_once(reduction: Reduction, options: Options) -> tuple[Reduction, Candidate | None]:
    """The same reduction and an interior point of its conic, or a further reduction and none."""
    for found in Search(reduction.conic, options, exact_faces=True):
        if found.x is not None:
            return reduction, found
        further = reduction.along(found.y) if isinstance(found.y, Vector) else replace(reduction, farkas=found.y)
        if further is not None:
            return further.presolved(), None
    raise AssertionError("a search ends only by giving up")


def fully_reduced(reduction: Reduction, options: Options) -> tuple[Reduction, Candidate | None]:
    """From a presolved reduction. Ends with a point, or with none and `farkas` set."""
    inside = None
    while reduction.farkas is None and inside is None:
        reduction, inside = reduced_once(reduction, options)
    return reduction, inside
