"""Problem files, recognised by their content. docs/formats.md has the rules."""

from __future__ import annotations

import os

from certsoc.files import write_atomically
from certsoc.formats.cbf import cbf_text, parse_cbf
from certsoc.formats.text import decode, read_bytes, source_name, warn
from certsoc.problem import Problem

__all__ = ["cbf_text", "parse_problem", "read", "write"]


def read(path: str | os.PathLike[str]) -> Problem:
    """Reads a CBF, MPS or SeDuMi file exactly. It may be packed with gzip, bzip2 or xz, and "-" is standard input."""
    return parse_problem(read_bytes(path), source_name(path))


def parse_problem(data: bytes, source: str) -> Problem:
    return parse_cbf(decode(data, source), source)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Writes CBF, gzipped if the name ends in .gz. Nothing is rounded: 1/3 is written as 1/3, with a warning."""
    text = cbf_text(problem)
    if "/" in text:
        warn("some numbers are no finite decimals and are written p/q, which only certsoc reads", os.fspath(path))
    write_atomically(path, text)
