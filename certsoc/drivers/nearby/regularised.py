"""SHIM: import these from certsoc.drivers.nearby.shifts."""

from certsoc.drivers.nearby.shifts import convexified, shift_for_point, shifted_to

__all__ = ["convexified", "shift_for_point", "shifted_to"]
