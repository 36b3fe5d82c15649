"""SHIM: use certsoc.checker.faces.expose(cones, face, values), with no names. Names is gone."""

from collections.abc import Callable
from typing import Any

from certsoc.checker import faces

Names = Callable[[int], str]


def expose(cones: Any, face: faces.Face, values: Any, _: Names) -> faces.Face:
    return faces.expose(cones, face, values)
