"""Writes a certificate as JSON, as docs/certificates.md specifies."""

import json
import os
from collections.abc import Iterable
from typing import Any

from gmpy2 import mpq, mpz

from certsoc.errors import InputError
from certsoc.exact import Vector
from certsoc.exact.numerals import exact_text, rational
from certsoc.files import write_atomically
from certsoc.model.certificate import Certificate, Enclosure, declared_types
from certsoc.readers.certificate import FORMAT, VERSION, newer_fields

_ENCLOSURE = ("cut", "moving", "scales", "equations", "ray", "combined", "weights", "sigma", "radius", "mixing")


def save_certificate(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    """Writes JSON, gzipped if the name ends in .gz. The file appears whole or not at all."""
    if not isinstance(certificate, Certificate):
        found = "None, which means that nothing was proved" if certificate is None else type(certificate).__name__
        raise InputError(f"expected a Certificate, such as result.certificate, and not {found}")
    lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in to_json(certificate).items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def to_json(certificate: Certificate) -> dict[str, Any]:
    """What it claims stands above the evidence. It is in version 1, which older checkers read, if it can be."""
    claimed, evidence = {}, {}
    for name, declared in declared_types("Certificate").items():
        value = getattr(certificate, name)
        if isinstance(value, Enclosure):
            evidence[f"{name}_enclosure"] = _written(value, "Enclosure")
        elif value is not None and declared.startswith(("str", "Fraction")):
            claimed[name] = _written(value, declared)
        elif isinstance(value, Vector) or value:
            evidence[name] = _written(value, declared)
    return {"format": FORMAT, "version": VERSION if newer_fields(claimed | evidence) else 1} | claimed | evidence


def _written(value: Any, declared: str) -> Any:
    """By the type that model/certificate.py declares."""
    if declared.startswith("tuple["):
        return [_written(item, declared.removeprefix("tuple[").removesuffix(", ...]")) for item in value]
    match declared := declared.removesuffix(" | None"):
        case "str":
            return value
        case "bool":
            return bool(value)
        case "int":
            return int(value)
        case "Fraction":
            return exact_text(rational(value))
        case "Rational":
            return str(mpq(value))
        case "Indices" | "Pairs":
            return value.tolist()
        case "Vector" | "Witness":
            return value.strings()
        case "Matrix":
            places = {"shape": list(map(int, value.shape)), "rows": value.row.tolist(), "columns": value.col.tolist()}
            return places | {"values": value.entries.strings()}
        case "Certificate":
            return to_json(value)
        case "Enclosure":
            head = {"denominator": str(mpz(value.centre.den)), "numerators": Vector(value.centre.num).strings()}
            return head | _fields(value, declared, _ENCLOSURE)
    return _fields(value, declared, declared_types(declared))


def _fields(record: Any, declared: str, names: Iterable[str]) -> dict[str, Any]:
    types = declared_types(declared)
    return {name: _written(part, types[name]) for name in names if (part := getattr(record, name)) is not None}
