"""Answers as data: lists, arrays and mappings, from Python, JSON or .npy."""

import io
import math
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array
from certsoc.solutions.formats.listing import Entry, Listing, number, status_of

NPY_MAGIC = b"\x93NUMPY"


def read(value: Any, format: str) -> Listing:
    """A vector, or a record with vectors under the keys x, y, ray and farkas."""
    listing = Listing(format, omits="perhaps zeros")
    if not _is_record(value):
        listing.x = _entries(value)
        return listing
    vectors = [value.get(key) for key in ("x", "y", "ray", "farkas")]
    listing.x, listing.prices, listing.ray, listing.farkas = (None if v is None else _entries(v) for v in vectors)
    listing.status = status_of(str(value.get("status")))
    listing.read_objective(value.get("objective"))
    listing.admitted_violation = number(value.get("admitted_violation", 0))
    return listing


def _is_record(value: Any) -> bool:
    """Variables may well be called x and y, but then their values are numbers."""
    if not isinstance(value, Mapping):
        return False
    vectors = (value.get(key) for key in ("x", "y", "ray", "farkas"))
    has_vector = any(isinstance(vector, Mapping | list | tuple) or getattr(vector, "ndim", 0) for vector in vectors)
    return has_vector or status_of(str(value.get("status"))) is not None


def _entries(value: Any) -> list[Entry]:
    if hasattr(value, "items"):  # a mapping, or a pandas Series
        return [Entry.of(str(name), item) for name, item in value.items()]
    if hasattr(value, "__array__") or hasattr(value, "toarray"):
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if sum(size != 1 for size in array.shape) > 1:
            raise InputError(f"a solution must be a vector, but has shape {array.shape}")
        return [Entry.of(None, item) for item in (array.astype(int) if array.dtype == bool else array).ravel().tolist()]
    if not isinstance(value, list | tuple | range):
        found = type(value).__name__ + ("; pass its .certificate or its .x" if hasattr(value, "certificate") else "")
        raise InputError(f"a solution must be a vector or a mapping from names to values, not {found}")
    if len(value) == 1 and isinstance(value[0], list) and not any(isinstance(item, str) for item in value[0]):
        value = value[0]  # a matrix of one row
    return [_item(item) for item in value]


def _item(item: Any) -> Entry:
    if isinstance(item, Mapping):
        item = {str(key).lower(): value for key, value in item.items()}
    match item:
        case [str(name), value] | {"name": str(name), "value": value} | {"variable": str(name), "value": value}:
            return Entry.of(name, value)
        case [value]:
            return Entry.of(None, value)
        case [*_] | {}:
            raise InputError("an item must be a number, a pair [name, value], or an object with a name and a value")
    return Entry.of(None, item)


def load_npy(data: bytes) -> Array:
    """Unlike `numpy.load`, this allocates nothing on the header's word."""
    file = io.BytesIO(data)
    try:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError("the header of the .npy file is damaged") from None
    if dtype.kind not in "iuf":
        raise InputError(f"the .npy file must hold real numbers, not {dtype}; nothing is unpickled")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(data) - file.tell():
        raise InputError(f"the size of the .npy file does not fit the shape {shape} in its header")
    if sum(size != 1 for size in shape) > 1:
        raise InputError(f"a solution must be a vector, but has shape {shape}")
    return np.frombuffer(data[file.tell() :], dtype)
