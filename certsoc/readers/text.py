"""From a path to bytes, text or JSON, however the file was saved."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import json
import lzma
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from certsoc.errors import InputError, InputWarning
from certsoc.exact.numerals import parse, quoted
from certsoc.exact.work import spend
from certsoc.limits import UNPACKED_ALLOWANCE, enforce, enforce_unpacked

_PACKINGS: list[tuple[str, re.Pattern[bytes], Callable[[Any], Any]]] = [
    ("gzip", re.compile(b"\x1f\x8b"), gzip.open),
    ("bzip2", re.compile(b"BZh[1-9][1\x17]"), bz2.open),
    ("xz", re.compile(b"\xfd7zXZ\0"), lzma.open),
]
_KEPT = 1 << 26
_LAYERS = 3  # browsers and mail programs sometimes pack a packed file again
_ARCHIVES = {"zip": rb"PK\x03\x04", "Zstandard": rb"\x28\xb5\x2f\xfd", "7z": rb"7z\xbc\xaf", "tar": rb"(?s).{257}ustar"}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Windows-1252, with the five bytes that it leaves out taken from Latin-1: different names stay different.
_LEGACY = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
# The no-break space is a letter in DOS and Asian code pages, so it must not split a name.
LEGACY_BLANK = "\N{OPEN BOX}"
_LEGACY = _LEGACY.replace("\xa0", LEGACY_BLANK)
_JSON_STRING = r'"(?:[^"\\]++|\\.?)*+"?'
_JSON_TOKEN = re.compile(rf'({_JSON_STRING})(\s*:)?|[][{{}}]|[^][{{}}",:\s]+')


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
            warn(rule.format(subject) + f" ({count - 1} more like it)" * (count > 1), source, line)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file, or of standard input for "-". Unpacks gzip, bzip2 and xz."""
    return read_sized(path)[0]


def read_sized(path: str | os.PathLike[str], allowance: int = UNPACKED_ALLOWANCE) -> tuple[bytes, int]:
    """The same, and the size as stored. It may unpack to `allowance` bytes whatever that is."""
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
        for name, magic, opener in _PACKINGS:
            if magic.match(data):
                try:
                    data = _inflate(data, opener, stored, allowance)
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise InputError(f"the {name} data are damaged or cut short ({error})") from None
                break
    return data


def _inflate(data: bytes, opener: Callable[[Any], Any], stored: int, allowance: int) -> bytes:
    """Large content is measured before any of it is kept, so that a refusal takes little memory."""
    packed, chunks, size = io.BytesIO(data), [], 0
    with opener(packed) as file:
        while chunk := file.read(1 << 20):
            size += len(chunk)
            enforce_unpacked(size, min(packed.tell(), stored), "the unpacked file", allowance)
            if size <= _KEPT:
                chunks.append(chunk)
    return b"".join(chunks) if size <= _KEPT else _drain(opener(io.BytesIO(data)))


def _drain(file: Any) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(1 << 20):
        enforce("bytes", content.tell() + len(chunk), "the size in bytes")
        content.write(chunk)
    return content.getvalue()


def decode(data: bytes, source: str) -> str:
    """Text with \\n line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page."""
    for name, magic in _ARCHIVES.items():
        if re.match(magic, data) and (name != "tar" or b"\0" in data[:257]):
            raise InputError(f"is a {name} archive; unpack it first", source)
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"is not text, or is damaged {encoding.upper()}", source) from None
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = codecs.charmap_decode(data.removeprefix(codecs.BOM_UTF8), "strict", _LEGACY)[0]  # type: ignore[arg-type]
    # Files joined end to end have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("is not text: it holds a NUL byte", source, line_at(text, text.index("\0")))
    return text


def is_legacy(data: bytes) -> bool:
    """Whether `decode` takes it for Windows-1252."""
    if data.isascii() or _wide_encoding(data):
        return False
    try:
        data.decode()
    except UnicodeDecodeError:
        return True
    return False


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the mark, or else by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[place::4].count(0) > len(head) / 16 for place in range(4)]
    if zeros[1] and zeros[2]:
        return "utf-32-be" if head[0] == 0 else "utf-32-le"
    if any(zeros):
        return "utf-16-be" if zeros[0] or zeros[2] else "utf-16-le"
    return None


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
        raise _first_fault(text, source) or InputError(error.cause, source) from None


def _integer(text: str) -> int:
    return int(text if len(text) < 100 else parse(text))


def _real(text: str) -> Any:
    spend(0)  # each call has a fixed cost, and there may be a million
    return parse(text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise InputError("a key occurs twice")
    return fields


def _first_fault(text: str, source: str) -> InputError | None:
    """Finds the line of what the hooks of `json.loads` refused, which they are not told."""
    keys: list[set[str]] = [set()]
    for token in _JSON_TOKEN.finditer(text):
        spend(0)
        try:
            if token[0] in ("[", "{"):
                enforce("nesting", len(keys), "the nesting depth")
                keys.append(set())
            elif token[0] in ("]", "}"):
                keys = keys[:-1] or [set()]
            elif token[2]:
                if token[1] in keys[-1]:
                    raise InputError(f"the key {quoted(token[1][1:-1])} occurs twice")
                keys[-1].add(token[1])
            elif not token[1] and token[0] not in ("true", "false", "null"):
                parse(token[0])
        except InputError as error:
            return InputError(error.cause, source, line_at(text, token.start()))
    return None
