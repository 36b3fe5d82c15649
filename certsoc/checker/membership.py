"""SHIM: use certsoc.checker.faces.expose(cones, face, values), with no names. Names is gone."""

from collections.abc import Callable
from typing import Any

from certsoc.checker import faces

Names = Callable[[int], str]


def expose(cones: Any, face: Any, values: Any, _: Names) -> Any:
    return faces.expose(cones, face, values)
