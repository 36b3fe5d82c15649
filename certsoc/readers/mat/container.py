"""MAT files of level 5, which MATLAB writes with -v6 and -v7.

scipy.io.loadmat trusts the sizes in a file: on a damaged one it can crash the interpreter or take all of memory.
"""

import struct
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array
from certsoc.limits import enforce, enforce_declared, enforce_unpacked

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_BYTE, _DOUBLE, _MATRIX, _COMPRESSED = 2, 9, 14, 15  # types of element
_STRUCT, _SPARSE, _NUMERIC, _OPAQUE = 2, 5, range(6, 16), 17  # classes of matrix
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags
_DEPTH = 3  # of structs that are read
_STEP = 1 << 13  # packed bytes at a time, which give at most 9 MB
_ENTRY_WEIGHT, _FIELD_WEIGHT = 5, 100  # what each costs, in empty rows
_Elements = Iterator[tuple[int, memoryview]]


@dataclass(frozen=True, eq=False)
class Entries:
    """The nonzero entries of a real matrix."""

    shape: tuple[int, int]
    row: Array
    col: Array
    values: Array


# A string says what stands there instead of a real matrix or a struct.
Value = Entries | dict[str, "Value"] | str
EMPTY = Entries((0, 0), *np.zeros((3, 0), np.int64))


def is_empty(value: Value) -> bool:
    if isinstance(value, dict):
        return all(map(is_empty, value.values()))
    return isinstance(value, Entries) and 0 in value.shape


def load_mat(data: bytes, wanted: Collection[str], stored: int) -> dict[str, Value]:
    """All variables, but the values only of those that are wanted or empty."""
    if b"\x02" in data[124:126]:
        raise InputError("MAT files of version 7.3 (HDF5) are not supported; save it again with -v7")
    return _Reader("<" if data[126:128] == b"IM" else ">", stored).variables(memoryview(data)[128:], wanted)


def _damaged(cause: str) -> InputError:
    return InputError(f"the MAT file is damaged or cut short: {cause}")


class _Reader:
    def __init__(self, order: str, stored: int) -> None:
        self.stored, self.nonzeros, self.field_count = stored, 0, 0
        self.order, self.packed, self.unpacked = order, 0, 0

    def variables(self, data: memoryview, wanted: Collection[str]) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for kind, body in self.elements(data):
            if kind == _COMPRESSED:
                kind, body = self.take(self.elements(self.inflate(body)))
            if kind != _MATRIX:
                raise _damaged(f"an element of type {kind} stands where a variable should")
            name, value = self.matrix(body, wanted, 0)
            if name:  # what has none is MATLAB's own store for objects
                found[name] = value
        return found

    def elements(self, data: memoryview) -> _Elements:
        while len(data):
            if len(data) < 8:
                raise _damaged("it ends inside a tag")
            kind, size = struct.unpack(self.order + "II", data[:8])
            start, end = 8, 8 + (size if kind == _COMPRESSED else -(-size // 8) * 8)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            if start + size > min(end, len(data)):
                raise _damaged("an element is longer than what holds it")
            yield kind, data[start : start + size]
            data = data[end:]

    def inflate(self, data: memoryview) -> memoryview:
        inflater, content = zlib.decompressobj(), bytearray()
        try:
            for start in range(0, len(data), _STEP):
                chunk = inflater.decompress(data[start : start + _STEP])
                self.packed, self.unpacked = self.packed + min(_STEP, len(data) - start), self.unpacked + len(chunk)
                enforce_unpacked(self.unpacked, min(self.packed, self.stored), "the unpacked variables")
                content += chunk
        except zlib.error as error:
            raise _damaged(str(error)) from None
        if not inflater.eof:
            raise _damaged("a compressed variable ends early")
        return memoryview(content)

    def take(self, parts: _Elements) -> tuple[int, memoryview]:
        if (part := next(parts, None)) is None:
            raise _damaged("a part of a variable is missing")
        return part

    def numbers(self, parts: _Elements, count: int = 0) -> Array:
        kind, body = self.take(parts)
        if kind not in _TYPES or len(body) % int(_TYPES[kind][1]) or len(body) < count * int(_TYPES[kind][1]):
            raise _damaged("numbers are missing")
        return np.frombuffer(body, self.order + _TYPES[kind]).astype(_TYPES[kind])

    def indices(self, parts: _Elements, count: int = 0) -> Array:
        numbers = self.numbers(parts, count)
        enforce_declared(len(numbers) - 1, self.stored, "the number of indices")
        if numbers.dtype.kind == "f" or numbers.min(initial=0) < 0 or numbers.max(initial=0) >= 2**32:
            raise _damaged("a size or an index is not a count")
        return numbers.astype(np.int64)

    def matrix(self, body: memoryview, wanted: Collection[str] | None, depth: int) -> tuple[str, Value]:
        """The name and the value of a variable, or with `wanted` None of a field of a struct."""
        if not len(body):
            return "", EMPTY
        parts = self.elements(body)
        flags = int(self.indices(parts, 1)[0])
        if (kind := flags & 0xFF) == _OPAQUE:  # it has no shape
            return bytes(self.take(parts)[1]).decode("latin-1"), "an object"
        shape, name = self.indices(parts, 2).tolist(), bytes(self.take(parts)[1]).decode("latin-1")
        if wanted is not None and name not in wanted:
            return name, "not needed" if all(shape) else EMPTY
        if kind == _STRUCT and depth < _DEPTH and shape == [1, 1]:
            return name, self.fields(parts, depth + 1)
        if flags & _COMPLEX:
            return name, "complex"
        if len(shape) != 2 or (kind != _SPARSE and kind not in _NUMERIC):
            return name, "not a matrix of numbers" if all(shape) else EMPTY
        enforce("dimension", max(shape), f"the dimension {max(shape)} of {name or 'a field'}")
        enforce_declared(max(shape), self.stored, f"the dimension of {name or 'a field'}")
        if kind == _SPARSE:
            row, col, values = self.sparse(parts, *shape, is_logical=bool(flags & _LOGICAL))
        else:
            row, col, values = self.dense(parts, *shape)
        enforce("entries", len(values), "the number of entries")
        return name, Entries((shape[0], shape[1]), row, col, values)

    def fields(self, parts: _Elements, depth: int) -> dict[str, Value]:
        width, names = int(self.indices(parts, 1)[0]), bytes(self.take(parts)[1])
        self.field_count += len(names) // max(width, 1)
        enforce_declared(self.field_count, self.stored, "the number of fields", _FIELD_WEIGHT)
        fields = {}
        for start in range(0, len(names), max(width, 1)):
            name = names[start : start + width].partition(b"\0")[0].decode("latin-1")
            fields[name] = self.matrix(self.take(parts)[1], None, depth)[1]
        return fields

    def count_entries(self, count: int) -> None:
        self.nonzeros += count
        enforce_declared(self.nonzeros, self.stored, "the number of nonzero entries", _ENTRY_WEIGHT)

    def dense(self, parts: _Elements, m: int, n: int) -> tuple[Array, Array, Array]:
        if len(values := self.numbers(parts)) != m * n:
            raise _damaged(f"a matrix of {m} by {n} has {len(values)} entries")
        self.count_entries(int(np.count_nonzero(values)))
        col, row = np.divmod(np.flatnonzero(values), max(m, 1))
        return row, col, values[values != 0]

    def sparse(self, parts: _Elements, m: int, n: int, *, is_logical: bool) -> tuple[Array, Array, Array]:
        row, pointers = self.indices(parts), self.indices(parts, n + 1)[: n + 1]
        count = int(pointers[-1])
        self.count_entries(min(count, len(row)))
        kind, body = self.take(parts)
        if is_logical and kind == _DOUBLE and len(body) < 8 * count:  # MATLAB writes bytes, and tags them as doubles
            kind = _BYTE
        row, values = row[:count], self.numbers(iter([(kind, body)]), count)[:count]
        if pointers[0] or (np.diff(pointers) < 0).any() or len(row) < count or (row >= m).any():
            raise _damaged("the indices of a sparse matrix are out of range")
        col = np.repeat(np.arange(n), np.diff(pointers))
        if (np.diff(np.sort(col * m + row)) == 0).any():
            raise _damaged("a sparse matrix has a duplicate entry")
        return row[values != 0], col[values != 0], values[values != 0]
