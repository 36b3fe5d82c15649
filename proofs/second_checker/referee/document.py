"""Reads a certificate. A shape is a type, a list of one shape, a set of allowed values, or a dictionary of shapes."""

import json
from fractions import Fraction
from typing import Any

from referee.exact import ONE, Fields, Unreadable, Unsupported, Vector, added, integer, read_number, require

SHRINK = {"block": int, "theta": Fraction, "w": [Fraction]}
CUT = {"y": [Fraction], "mu": [Fraction], "shrinks": [SHRINK]}
HEADER = {"format": {"certsoc-certificate"}, "version": {1, 2}, "claim": str, "digest": str}
STATED = dict.fromkeys(("lower", "upper", "gap", "eps", "within", "robust"), Fraction)
CERTIFICATE: Fields = HEADER | STATED | {"x": [Fraction], "y": [Fraction], "ray": [Fraction]}
CERTIFICATE |= {"faces": [[Fraction]], "directions": [[Fraction]], "condition": CERTIFICATE}
CERTIFICATE |= {"ledger": {"method": str, "cuts": [CUT]}}
MATRIX = {"shape": [int], "rows": [int], "columns": [int], "values": [Fraction]}
CONVEXITY = {"steps": [MATRIX], "floor": Fraction}
SQUARES = {"row": int, "factor": MATRIX, "weights": [Fraction], "slack": Fraction, "convexity": CONVEXITY}
CERTIFICATE |= {"integral": {True}, "convexity": CONVEXITY, "squares": [SQUARES]}
CERTIFICATE |= {"shift": {"b": [Fraction], "c": [Fraction], "diagonals": [Fraction]}}
VERSION_2 = {"integral", "convexity", "squares", "within", "shift", "robust"}
ENCLOSURES = {"x_enclosure", "y_enclosure", "ray_enclosure"}


def read_shape(value: Any, shape: Any, name: str) -> Any:
    if isinstance(shape, set):
        allowed = any(type(value) is type(option) and value == option for option in shape)
        require(allowed, f"{name} is not {' or '.join(map(str, sorted(shape)))}", Unreadable)
        return value
    json_type = str if shape is Fraction else shape if isinstance(shape, type) else type(shape)
    require(type(value) is json_type, f"{name} has a value of the wrong type", Unreadable)
    if json_type is list:
        return [read_shape(item, shape[0], name) for item in value]
    if json_type is dict:
        require(shape is not CERTIFICATE or not ENCLOSURES & value.keys(), "enclosures are not checked", Unsupported)
        missing, unknown = (HEADER if shape is CERTIFICATE else shape).keys() - value.keys(), value.keys() - shape
        require(not missing, f"{name} lacks {sorted(missing)}", Unreadable)
        require(not unknown, f"{name} has the unknown keys {sorted(unknown)!a}", Unreadable)
        fields = {key: read_shape(item, shape[key], key) for key, item in value.items()}
        require(fields.get("version") != 1 or not VERSION_2 & fields.keys(), "a field needs version 2", Unreadable)
        return read_matrix(**fields) if shape is MATRIX else fields
    return read_number(value, any_exponent=name in STATED) if shape is Fraction else value


def read_matrix(shape: list[int], rows: list[int], columns: list[int], values: Vector) -> Fields:
    """Entries at one place add up."""
    fits = len(shape) == 2 and min(shape) >= 0 and len(rows) == len(columns) == len(values)
    require(fits, "the parts of a matrix do not fit together", Unreadable)
    terms = [(value, {(i, j): ONE}) for i, j, value in zip(rows, columns, values, strict=True)]
    inside = all(0 <= i < shape[0] for i in rows) and all(0 <= j < shape[1] for j in columns)
    require(inside, "an entry is outside its matrix", Unreadable)
    return {"shape": shape, "entries": added(*terms)}


def read_certificate(text: str) -> Fields:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
        require(len(dict(pairs)) == len(pairs), "the certificate repeats a key", Unreadable)
        return dict(pairs)

    try:
        value = json.loads(text, object_pairs_hook=without_repeats, parse_int=integer)
        return read_shape(value, CERTIFICATE, "the certificate")
    except (json.JSONDecodeError, RecursionError) as error:
        raise Unreadable(f"the certificate cannot be read as JSON: {error}") from None
