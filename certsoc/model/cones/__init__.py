"""Trusted. The cones, and exact tests on all of their blocks at once.

kind.py says what a kind of cone must provide, and linear.py, second_order.py, rotated.py and semidefinite.py provide
it. product.py lists the kinds, and applies each one's tests to its own blocks. triangle.py lays a symmetric matrix out
as coordinates. The search's side of a kind is core/algebra.py.
"""

from certsoc.model.cones.blocks import Blocks
from certsoc.model.cones.product import FREE, KINDS, LORENTZ, MINUS, NAMES, PLUS, PSD, PSD_DOUBLED, ROTATED, ZERO, Cones

__all__ = [
    "FREE",
    "KINDS",
    "LORENTZ",
    "MINUS",
    "NAMES",
    "PLUS",
    "PSD",
    "PSD_DOUBLED",
    "ROTATED",
    "ZERO",
    "Blocks",
    "Cones",
]
