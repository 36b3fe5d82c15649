"""Problem files, recognised by their content. A reader loads when a file needs it. docs/formats.md has the rules."""

import os
import re

from certsoc.errors import InputError
from certsoc.model.problem import Problem, require_sense
from certsoc.readers.cbf import parse_cbf
from certsoc.readers.text import decode_lines, read_sized, source_name

_UNPACKED_ALLOWANCE = 1 << 20  # less than for other files, since a byte of a problem can take hundreds in memory
_CBF_START = re.compile(rb"(?:\s*+#.*+)*+\s*+VER\s")


def read(path: str | os.PathLike[str], sense: str | None = None) -> Problem:
    """Reads an LP, MPS, CBF, SDPA or MAT file exactly. It may be packed with gzip, bzip2 or xz; "-" is standard input.

    `sense`, "min" or "max", overrides the file's. The objective keeps its numbers.
    """
    if sense is not None:
        require_sense(sense)
    try:
        data, stored = read_sized(path, _UNPACKED_ALLOWANCE)
        problem = parse_problem(data, source_name(path), sense, stored)
    except MemoryError:
        raise InputError("is too large for the memory of this computer", source_name(path)) from None
    if sense is not None:
        problem._states_sense = True
    return problem


def parse_problem(data: bytes, source: str, sense: str | None = None, stored: int | None = None) -> Problem:
    """The same from unpacked bytes, which messages call `source`. The file has `stored` bytes, if it is packed."""
    stored = len(data) if stored is None else stored
    if _CBF_START.match(data):
        return parse_cbf(decode_lines(data, source), source, sense, stored)
    from certsoc.readers.other_formats import parse_any

    return parse_any(data, source, sense, stored)
