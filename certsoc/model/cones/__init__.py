"""Trusted. The cones, and exact tests on all of their blocks at once.

A kind of cone is a file here with a subclass of `Kind`, and a line in the table of product.py.
"""

from certsoc.model.cones.kind import Blocks
from certsoc.model.cones.product import FREE, KINDS, LORENTZ, MINUS, NAMES, PLUS, PSD, PSD_DOUBLED, ROTATED, ZERO, Cones

__all__ = ["FREE", "KINDS", "LORENTZ", "MINUS", "NAMES", "PLUS", "PSD", "PSD_DOUBLED", "ROTATED", "ZERO"]
__all__ += ["Blocks", "Cones"]
