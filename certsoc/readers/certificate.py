"""Certificates as JSON, as docs/certificates.md specifies."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector, fraction, objects
from certsoc.exact.numerals import exact_text, parse, rational
from certsoc.exact.work import spend
from certsoc.files import write_atomically
from certsoc.model.certificate import Certificate, Convexity, Cut, Enclosure, Ledger, Shift, Shrink, Squares
from certsoc.readers.allowance import opened
from certsoc.readers.text import decode, load_json, source_name

FORMAT, VERSION = "certsoc-certificate", 2
# A certificate without these is written in version 1, which older checkers read.
_SINCE_VERSION_2 = {"integral", "convexity", "squares", "within", "shift", "robust", "mixing"}
_COMPACT = (",", ":")
_SCALARS = ("lower", "upper", "gap", "eps", "within", "robust")
_WITNESSES = ("x", "y", "ray")
_CHAINS = ("faces", "directions")
_INDICES = ("cut", "moving", "scales", "equations")
_SHIFTED = ("b", "c", "diagonals")
_SHORT_RATIOS = re.compile(r"(?:-?[0-9]{1,400}+(?:/[1-9][0-9]{0,400}+)?+,)*+")
_LONG_EXPONENT = re.compile(r"[eE][+-]?0*+[0-9]{4}")  # a list of these would take far more memory than its text


def save_certificate(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    """Writes JSON, gzipped if the name ends in .gz. The file appears whole or not at all."""
    if not isinstance(certificate, Certificate):
        found = "None, which means that nothing was proved" if certificate is None else type(certificate).__name__
        raise InputError(f"expected a Certificate, such as result.certificate, and not {found}")
    fields = (
        f"{json.dumps(key)}: {json.dumps(value, separators=_COMPACT)}" for key, value in to_json(certificate).items()
    )
    write_atomically(path, "{\n" + ",\n".join(fields) + "\n}\n")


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


def to_json(certificate: Certificate) -> dict[str, Any]:
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    document |= {"claim": certificate.claim, "digest": certificate.digest}
    for name in _SCALARS:
        if (value := getattr(certificate, name)) is not None:
            document[name] = exact_text(rational(value))
    for name in _WITNESSES:
        if isinstance(witness := getattr(certificate, name), Vector):
            document[name] = witness.strings()
        elif witness is not None:
            document[f"{name}_enclosure"] = _enclosure_to_json(witness)
    for name in _CHAINS:
        if chain := getattr(certificate, name):
            document[name] = [vector.strings() for vector in chain]
    if certificate.ledger is not None:
        cuts = [_cut_to_json(cut) for cut in certificate.ledger.cuts]
        document["ledger"] = {"method": certificate.ledger.method, "cuts": cuts}
    if certificate.condition is not None:
        document["condition"] = to_json(certificate.condition)
    if certificate.integral:
        document["integral"] = True
    if certificate.convexity is not None:
        document["convexity"] = _convexity_to_json(certificate.convexity)
    if certificate.squares:
        document["squares"] = list(map(_squares_to_json, certificate.squares))
    if certificate.shift is not None:
        document["shift"] = {name: getattr(certificate.shift, name).strings() for name in _SHIFTED}
    return document | {"version": 2 if _fields_in(document) & _SINCE_VERSION_2 else 1}


def _fields_in(document: dict[str, Any]) -> set[str]:
    """Its own and its enclosures'."""
    return set(document).union(*(document.get(f"{name}_enclosure", ()) for name in _WITNESSES))


def _enclosure_to_json(enclosure: Enclosure) -> dict[str, Any]:
    return {
        "denominator": str(mpz(enclosure.centre.den)),
        "numerators": Vector(enclosure.centre.num).strings(),
        **{name: getattr(enclosure, name).tolist() for name in _INDICES},
        "ray": enclosure.ray.strings(),
        "combined": enclosure.combined.tolist(),
        "weights": enclosure.weights.strings(),
        "sigma": str(mpq(enclosure.sigma)),
        "radius": str(mpq(enclosure.radius)),
        **({} if enclosure.mixing is None else {"mixing": _matrix_to_json(enclosure.mixing)}),
    }


def _cut_to_json(cut: Cut) -> dict[str, Any]:
    shrinks = [{"block": int(s.block), "theta": str(mpq(s.theta)), "w": s.w.strings()} for s in cut.shrinks]
    return {"y": cut.y.strings(), "mu": cut.mu.strings(), "shrinks": shrinks}


def _matrix_to_json(matrix: Matrix) -> dict[str, Any]:
    places = {"shape": list(map(int, matrix.shape)), "rows": matrix.row.tolist(), "columns": matrix.col.tolist()}
    return places | {"values": matrix.entries.strings()}


def _convexity_to_json(convexity: Convexity) -> dict[str, Any]:
    return {"steps": list(map(_matrix_to_json, convexity.steps)), "floor": str(mpq(convexity.floor))}


def _squares_to_json(squares: Squares) -> dict[str, Any]:
    return {
        "row": int(squares.row),
        "factor": _matrix_to_json(squares.factor),
        "weights": squares.weights.strings(),
        "slack": str(mpq(squares.slack)),
        "convexity": _convexity_to_json(squares.convexity),
    }


def from_json(document: Any) -> Certificate:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'it is not a JSON object with "format": "{FORMAT}"')
    if type(document.get("version")) is not int or not 1 <= document["version"] <= VERSION:
        raise InputError(f"its version is {_version(document)}, and this certsoc reads versions 1 to {VERSION}")
    readers: dict[str, Callable[[Any], Any]] = {"claim": _text, "digest": _text, "format": _text, "version": int}
    readers |= dict.fromkeys(_SCALARS, _fraction) | dict.fromkeys(_WITNESSES, _vector)
    readers |= {f"{name}_enclosure": _enclosure for name in _WITNESSES} | dict.fromkeys(_CHAINS, _list_of(_vector))
    readers |= {"ledger": _ledger, "condition": from_json, "integral": _true}
    readers |= {"convexity": _convexity, "squares": _list_of(_squares), "shift": _shift}
    fields = _record(document, readers, required=("claim", "digest"))
    if document["version"] == 1 and (newer := _fields_in(document) & _SINCE_VERSION_2):
        raise InputError(f"unknown field {min(newer)!r} in version 1")
    del fields["format"], fields["version"]
    for name in _WITNESSES:
        if f"{name}_enclosure" in fields:
            if name in fields:
                raise InputError(f"it has both {name} and {name}_enclosure")
            fields[name] = fields.pop(f"{name}_enclosure")
    return Certificate(**fields)


def _version(document: dict[str, Any]) -> str:
    version = document.get("version")
    return str(version) if type(version) is int and abs(version) < 10**9 else "not a version number"


def _record(value: Any, readers: dict[str, Callable[[Any], Any]], required: Collection[str] = ()) -> dict[str, Any]:
    """Reads an object field by field. Without `required`, every field is."""
    if not isinstance(value, dict):
        raise InputError("expected a JSON object")
    for name in required or readers:
        if name not in value:
            raise InputError(f"the field {name} is missing")
    fields = {}
    for name, item in value.items():
        if name not in readers:
            raise InputError(f"unknown field {name!r:.40}")
        try:
            fields[name] = readers[name](item)
        except InputError as error:
            raise InputError(f"{name}: {error.cause}") from None
    return fields


def _list(value: Any, kind: type | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("expected a list")
    if kind is not None and set(map(type, value)) - {kind}:
        raise InputError("expected numbers written as strings" if kind is str else "expected whole numbers")
    return value


def _list_of(reader: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda value: tuple(map(reader, _list(value)))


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


def _fraction(value: Any) -> Fraction:
    return fraction(parse(_text(value)))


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


def _index(value: Any) -> int:
    return int(_indices([value])[0])


def _pairs(value: Any) -> Array:
    if any(len(_list(pair)) != 2 for pair in _list(value)):
        raise InputError("expected pairs")
    return _indices([index for pair in value for index in pair]).reshape(-1, 2)


def _enclosure(value: Any) -> Enclosure:
    readers: dict[str, Callable[[Any], Any]] = {"combined": _pairs, **dict.fromkeys(_INDICES, _indices)}
    readers |= dict.fromkeys(("numerators", "ray", "weights"), _vector)
    readers |= dict.fromkeys(("denominator", "sigma", "radius"), _number)
    fields = _record(value, readers | {"mixing": _matrix}, required=readers)
    if not (denominator := fields.pop("denominator")):
        raise InputError("the denominator is zero")
    return Enclosure(centre=fields.pop("numerators") * (1 / denominator), **fields)


def _shrink(value: Any) -> Shrink:
    return Shrink(**_record(value, {"block": _index, "theta": _number, "w": _vector}))


def _cut(value: Any) -> Cut:
    return Cut(**_record(value, {"y": _vector, "mu": _vector, "shrinks": _list_of(_shrink)}))


def _ledger(value: Any) -> Ledger:
    return Ledger(**_record(value, {"method": _text, "cuts": _list_of(_cut)}))


def _matrix(value: Any) -> Matrix:
    fields = _record(value, {**dict.fromkeys(("shape", "rows", "columns"), _indices), "values": _vector})
    shape, row, col = fields["shape"].tolist(), fields["rows"], fields["columns"]
    if (
        len(shape) != 2
        or not 0 <= min(shape) <= max(shape) < 2**31
        or not len(row) == len(col) == len(fields["values"])
    ):
        raise InputError("the shape, rows, columns and values of a matrix do not fit together")
    if ((row < 0) | (row >= shape[0]) | (col < 0) | (col >= shape[1])).any():
        raise InputError("an entry lies outside its matrix")
    return Matrix.of((shape[0], shape[1]), row, col, fields["values"])


def _convexity(value: Any) -> Convexity:
    return Convexity(**_record(value, {"steps": _list_of(_matrix), "floor": _number}))


def _squares(value: Any) -> Squares:
    readers: dict[str, Callable[[Any], Any]] = {"row": _index, "factor": _matrix, "weights": _vector}
    return Squares(**_record(value, readers | {"slack": _number, "convexity": _convexity}))


def _shift(value: Any) -> Shift:
    return Shift(**_record(value, dict.fromkeys(_SHIFTED, _vector)))
