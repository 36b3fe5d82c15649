"""Reads a certificate from JSON, as docs/certificates.md specifies."""

import os
import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from gmpy2 import mpq

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector, fraction, objects
from certsoc.exact.numerals import parse
from certsoc.exact.work import spend
from certsoc.model.certificate import RECORDS, Certificate, Enclosure, declared_types
from certsoc.readers.allowance import opened
from certsoc.readers.text import decode, load_json, source_name

FORMAT, VERSION = "certsoc-certificate", 2
_SINCE_VERSION_2 = {"integral", "convexity", "squares", "within", "shift", "robust", "mixing"}
_WITNESSES = ("x", "y", "ray")
_MATRIX = {"shape": "Indices", "rows": "Indices", "columns": "Indices", "values": "Vector"}
_SHORT_RATIOS = re.compile(r"(?:-?[0-9]{1,400}+(?:/[1-9][0-9]{0,400}+)?+,)*+")
_LONG_EXPONENT = re.compile(r"[eE][+-]?0*+[0-9]{4}")  # a list of these would take far more memory than its text


def load_certificate(path: str | os.PathLike[str]) -> Certificate:
    """Reads a certificate without checking it."""
    with opened(path, None) as data:
        return parse_certificate(data, source_name(path))


def is_certificate(data: bytes, source: str) -> bool:
    """Whether a file, damaged or not, is meant as a certificate rather than as a solver's solution."""
    if FORMAT.encode() not in data.replace(b"\0", b""):
        return False
    text = decode(data, source)
    return text.lstrip().startswith("{") or f'"{FORMAT}"' in text


def parse_certificate(data: bytes, source: str) -> Certificate:
    document = load_json(decode(data, source), source)
    try:
        return from_json(document)
    except InputError as error:
        raise InputError(f"damaged certificate: {error.cause}", source) from None


def newer_fields(document: dict[str, Any]) -> set[str]:
    """Those of its own and of its enclosures that version 1 lacks."""
    return _SINCE_VERSION_2 & set(document).union(*(document.get(f"{name}_enclosure", ()) for name in _WITNESSES))


def from_json(document: Any) -> Certificate:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'it is not a JSON object with "format": "{FORMAT}"')
    if type(version := document.get("version")) is not int or not 1 <= version <= VERSION:
        found = version if type(version) is int and abs(version) < 10**9 else "not a version number"
        raise InputError(f"its version is {found}, and this certsoc reads versions 1 to {VERSION}")
    types = declared_types("Certificate") | {f"{name}_enclosure": "Enclosure" for name in _WITNESSES}
    given = {name: value for name, value in document.items() if name not in ("format", "version")}
    fields = _record(given, types, required=("claim", "digest"))
    if version == 1 and (newer := newer_fields(document)):
        raise InputError(f"unknown field {min(newer)!r} in version 1")
    for name in _WITNESSES:
        if f"{name}_enclosure" in fields:
            if name in fields:
                raise InputError(f"it has both {name} and {name}_enclosure")
            fields[name] = fields.pop(f"{name}_enclosure")
    return Certificate(**fields)


def _read(value: Any, declared: str) -> Any:
    """As the type that model/certificate.py declares."""
    if declared.startswith("tuple["):
        return tuple(_read(item, declared.removeprefix("tuple[").removesuffix(", ...]")) for item in _list(value))
    if reader := _READERS.get(declared := declared.removesuffix(" | None")):
        return reader(value)
    return RECORDS[declared](**_record(value, declared_types(declared)))


def _record(value: Any, types: dict[str, str], required: Collection[str] = ()) -> dict[str, Any]:
    """Reads an object field by field. Without `required`, every field is."""
    if not isinstance(value, dict):
        raise InputError("expected a JSON object")
    for name in required or types:
        if name not in value:
            raise InputError(f"the field {name} is missing")
    fields = {}
    for name, item in value.items():
        if name not in types:
            raise InputError(f"unknown field {name!r:.40}")
        try:
            fields[name] = _read(item, types[name])
        except InputError as error:
            raise InputError(f"{name}: {error.cause}") from None
    return fields


def _list(value: Any, kind: type | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("expected a list")
    if kind is not None and set(map(type, value)) - {kind}:
        raise InputError("expected numbers written as strings" if kind is str else "expected whole numbers")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError("expected a string")
    return value


def _true(value: Any) -> bool:
    if value is not True:
        raise InputError("expected true")
    return value


def _number(value: Any) -> Rational:
    if _LONG_EXPONENT.search(_text(value)):
        raise InputError("an exponent here may have at most three digits; write such a number as p/q")
    return parse(value)


def _vector(value: Any) -> Vector:
    texts = _list(value, str)
    spend(20_000)
    joined = ",".join([*texts, ""])
    if joined.count(",") == len(texts) and _SHORT_RATIOS.fullmatch(joined):
        # What certsoc writes, read without making a rational of each entry.
        parts = [text.partition("/") for text in texts]
        place: dict[str, int] = {}
        index = np.array([place.setdefault(part[2], len(place)) for part in parts], dtype=np.int64)
        inverses = Vector.of(mpq(1, int(denominator or 1)) for denominator in place)
        return Vector(objects(int(part[0]) for part in parts)) * inverses[index]
    numbers = {text: _number(text) for text in dict.fromkeys(texts)}
    return Vector.of(numbers[text] for text in texts)


def _indices(value: Any) -> Array:
    if max(map(abs, _list(value, int)), default=0) >= 2**40:
        raise InputError("a whole number is out of range")
    return np.array(value, dtype=np.int64)


def _pairs(value: Any) -> Array:
    if any(len(_list(pair)) != 2 for pair in _list(value)):
        raise InputError("expected pairs")
    return _indices([index for pair in value for index in pair]).reshape(-1, 2)


def _enclosure(value: Any) -> Enclosure:
    types = declared_types("Enclosure") | {"numerators": "Vector", "denominator": "Rational"}
    del types["centre"]
    fields = _record(value, types, required=[name for name in types if name != "mixing"])
    if not (denominator := fields.pop("denominator")):
        raise InputError("the denominator is zero")
    return Enclosure(centre=fields.pop("numerators") * (1 / denominator), **fields)


def _matrix(value: Any) -> Matrix:
    shape, row, col, entries = map(_record(value, _MATRIX).__getitem__, _MATRIX)
    if not (len(shape) == 2 and 0 <= min(shape) <= max(shape) < 2**31 and len(row) == len(col) == len(entries)):
        raise InputError("the shape, rows, columns and values of a matrix do not fit together")
    if ((row < 0) | (row >= shape[0]) | (col < 0) | (col >= shape[1])).any():
        raise InputError("an entry lies outside its matrix")
    return Matrix.of((int(shape[0]), int(shape[1])), row, col, entries)


_READERS: dict[str, Callable[[Any], Any]] = {"str": _text, "bool": _true, "Indices": _indices, "Pairs": _pairs}
_READERS |= {"int": lambda value: int(_indices([value])[0]), "Fraction": lambda value: fraction(parse(_text(value)))}
_READERS |= {"Rational": _number, "Vector": _vector, "Witness": _vector, "Matrix": _matrix}
_READERS |= {"Enclosure": _enclosure, "Certificate": from_json}
