"""From a path to bytes, text or JSON, however the file was saved."""

import io
import json
import os
import re
import sys
import warnings
from typing import Any

import numpy as np

from certsoc.errors import InputError, InputWarning
from certsoc.exact.numerals import parse
from certsoc.exact.work import spend
from certsoc.limits import UNPACKED_ALLOWANCE, enforce

_PACKINGS = {"gzip": b"\x1f\x8b", "bzip2": b"BZh[1-9][1\x17]", "xz": b"\xfd7zXZ\0"}
_LAYERS = 3  # browsers and mail programs sometimes pack a packed file again
# The no-break space is a letter in DOS and Asian code pages, so it must not split a name.
LEGACY_BLANK = "\N{OPEN BOX}"
_LINE_BREAKS = "\v\x85\u2028\u2029"  # of word processors. Taken for blanks, they would hide lines in a comment
_JSON_STRING = r'"(?:[^"\\]++|\\.?)*+"?'


def source_name(path: str | os.PathLike[str]) -> str:
    """What messages call the file."""
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def warn(cause: str, source: str, line: int | None = None) -> None:
    warnings.warn(str(InputError(cause, source, line)), InputWarning, stacklevel=2)


class Notes:
    """The warnings about one file: one for each rule, however often it applies."""

    def __init__(self) -> None:
        self.found: dict[str, tuple[str, int, int]] = {}  # by rule: the first subject and line, and the count

    def add(self, rule: str, subject: str, line: int, count: int = 1) -> None:
        """The subject takes the place of {} in the rule."""
        subject, line, before = self.found.get(rule, (subject, line, 0))
        self.found[rule] = (subject, line, before + count)

    def give(self, source: str) -> None:
        for rule, (subject, line, count) in self.found.items():
            more = f" ({count - 1} more like it)" if count > 1 else ""
            warn(rule.format(subject) + more, source, line)


def read_sized(path: str | os.PathLike[str], allowance: int = UNPACKED_ALLOWANCE) -> tuple[bytes, int]:
    """The content of a file, or of standard input for "-", and its size as stored.

    It unpacks gzip, bzip2 and xz, to `allowance` bytes whatever that size is.
    """
    try:
        if os.fspath(path) == "-":
            stored = _drain(sys.stdin.buffer if sys.stdin else io.BytesIO())
        else:
            with open(path, "rb") as file:
                enforce("bytes", os.fstat(file.fileno()).st_size, "the size in bytes")
                stored = _drain(file)
        return unpack(stored, allowance), len(stored)
    except InputError as error:
        raise InputError(error.cause, source_name(path)) from None
    except FileNotFoundError:
        raise InputError("no such file", source_name(path)) from None
    except OSError as error:
        cause = "is a directory, not a file" if os.path.isdir(path) else f"cannot be read: {error.strerror}"
        raise InputError(cause, source_name(path)) from None


def unpack(data: bytes, allowance: int = UNPACKED_ALLOWANCE) -> bytes:
    stored = len(data)
    for _ in range(_LAYERS):
        if packing := next((name for name, magic in _PACKINGS.items() if re.match(magic, data)), None):
            from certsoc.readers.encodings import inflated

            data = inflated(data, packing, stored, allowance)
    return data


def _drain(file: Any) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(1 << 20):
        enforce("bytes", content.tell() + len(chunk), "the size in bytes")
        content.write(chunk)
    return content.getvalue()


def decode(data: bytes, source: str) -> str:
    """Text with \\n line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    if data.isascii() and b"\0" not in data[:4096] and not data.startswith(b"PK"):  # as a zip archive does
        text = data.decode()
    else:
        from certsoc.readers.encodings import decoded

        text = decoded(data, source, LEGACY_BLANK)
    # Files joined end to end have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("is not text: it holds a NUL byte", source, line_at(text, text.index("\0")))
    return text


def decode_lines(data: bytes, source: str) -> str:
    """The same with every kind of line break as \\n."""
    text = decode(data, source)
    for line_break in _LINE_BREAKS:
        text = text.replace(line_break, "\n")
    return text


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def load_json(text: str, source: str) -> Any:
    """Strict JSON. Integers come back as ints, and other numbers as exact rationals."""
    try:
        outside_strings = np.frombuffer(re.sub(_JSON_STRING, "", text).encode("ascii", "ignore"), dtype=np.uint8)
        brackets = outside_strings[np.isin(outside_strings, list(b"[]{}"))]
        depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)
        enforce("nesting", int(depth), f"a nesting depth of {depth}")
        return json.loads(text, parse_int=_integer, parse_float=_real, parse_constant=parse, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg} (column {error.colno})", source, error.lineno) from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply", source) from None
    except InputError as error:
        from certsoc.readers.json_faults import first_fault

        cause, place = first_fault(text, _JSON_STRING) or (error.cause, None)
        raise InputError(cause, source, None if place is None else line_at(text, place)) from None


def _integer(text: str) -> int:
    return int(text if len(text) < 100 else parse(text))


def _real(text: str) -> Any:
    spend(0)  # each call has a fixed cost, and there may be a million
    return parse(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise InputError("a key occurs twice")
    return fields
