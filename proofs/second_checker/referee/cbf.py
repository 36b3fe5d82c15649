"""Reads the Conic Benchmark Format."""

import re
from fractions import Fraction

from referee.cones import LINEAR
from referee.exact import MAX_FORMS, ZERO, Row, Unreadable, Unsupported, read_number, require
from referee.problem import Problem

# The part of the data that each table fills, and what its indices count.
TABLES = {
    "OBJBCOORD": "constant",
    "OBJACOORD": "c VAR",
    "OBJFCOORD": "c PSDVAR",
    "BCOORD": "b CON",
    "DCOORD": "b PSDCON",
}
TABLES |= {"ACOORD": "A CON VAR", "FCOORD": "A CON PSDVAR", "HCOORD": "A PSDCON VAR"}


def triangle(order: int) -> int:
    return order * (order + 1) // 2


def read_cbf(text: str) -> Problem:
    """The first instance of a CBF file. Matrices follow the scalar variables, or rows."""
    numbered = enumerate(text.replace("\r", "").split("\n"), 1)
    lines = ((number, line.split()) for number, line in numbered if line.strip() and line[0] != "#")
    at = 1

    def take(count: int) -> list[str]:
        nonlocal at
        at, items = next(lines, (at, []))
        require(items, "the file ends too early", Unreadable)
        require(len(items) == count, f"expected {count} item(s) on the line", Unreadable)
        return items

    def natural(item: str) -> int:
        require(re.fullmatch(r"\+?[0-9]{1,18}", item), f"{item[:40]!a} is not a count or an index", Unreadable)
        return int(item)

    def coordinate(axis: str, index: int, entry: list[int]) -> int:
        """The number of a variable or a row. It may be an entry of a matrix."""
        require(index < (size[axis] if axis in size else len(orders[axis])), "an index is out of range", Unreadable)
        if axis in size:
            return index
        require(max(entry) < orders[axis][index], "an entry is outside its matrix", Unreadable)
        return size[axis[3:]] + sum(map(triangle, orders[axis][:index])) + triangle(max(entry)) + min(entry)

    seen, integers = {"VER"}, list[int]()
    cones: dict[str, list[tuple[str, int]]] = {"VAR": [], "CON": []}
    orders: dict[str, list[int]] = {"PSDVAR": [], "PSDCON": []}
    size = {"VAR": 0, "CON": 0}
    data: dict[str, dict[tuple[int, ...], Fraction]] = {"constant": {}, "c": {}, "b": {}, "A": {}}
    try:
        require(take(1) == ["VER"], "a CBF file starts with VER", Unreadable)
        require(1 <= natural(*take(1)) <= 4, "the version is not 1 to 4", Unsupported)
        for number, items in lines:
            at, keyword = number, " ".join(items)
            require(keyword not in seen, f"{keyword} is repeated", Unreadable)
            seen.add(keyword)
            if keyword == "CHANGE":
                break
            is_late = keyword.removeprefix("PSD") in size and any(data.values())
            require(not is_late, f"{keyword} comes after the data", Unreadable)
            if keyword == "OBJSENSE":
                (sense,) = take(1)
                require(sense in ("MIN", "MAX"), "the sense is not MIN or MAX", Unreadable)
            elif keyword in size:
                size[keyword], count = map(natural, take(2))
                require(sum(size.values()) <= MAX_FORMS, f"more than {MAX_FORMS} variables and rows", Unsupported)
                require(keyword == "CON" or "CON" not in seen, "VAR comes after CON", Unreadable)
                for _ in range(count):
                    cone, item = take(2)
                    require(
                        cone in (*LINEAR, "Q", "QR"),
                        f"the cone {cone[:40]!a} is not linear or second-order",
                        Unsupported,
                    )
                    require((cone, natural(item)) != ("QR", 1), "a QR cone has dimension 1", Unreadable)
                    cones[keyword] += [(cone, natural(item))] if natural(item) else []
                require(sum(d for _, d in cones[keyword]) == size[keyword], "the dimensions do not add up", Unreadable)
            elif keyword in orders:
                orders[keyword] = [natural(*take(1)) for _ in range(natural(*take(1)))]
                require(all(orders[keyword]), "a matrix has order 0", Unreadable)
                require(sum(map(triangle, orders[keyword])) <= MAX_FORMS, f"more than {MAX_FORMS} entries", Unsupported)
            elif keyword == "INT":
                integers += [coordinate("VAR", natural(*take(1)), []) for _ in range(natural(*take(1)))]
            elif keyword in TABLES:
                part, *axes = TABLES[keyword].split()
                for _ in range(natural(*take(1)) if axes else 1):
                    *items, value = take(len(axes) + 2 * any(axis in orders for axis in axes) + 1)
                    indices, entry = list(map(natural, items[: len(axes)])), list(map(natural, items[len(axes) :]))
                    place = tuple(coordinate(axis, index, entry) for axis, index in zip(axes, indices, strict=True))
                    require(place not in data[part], "a coordinate is repeated", Unreadable)
                    is_twice = "PSDVAR" in axes and entry[0] != entry[1]  # It counts twice in the trace product.
                    data[part][place] = read_number(value, any_exponent=True) * (1 + is_twice)
            else:
                known = re.fullmatch(r"POW\*?CONES", keyword)
                raise (Unsupported if known else Unreadable)(f"{keyword[:40]!a} is not a keyword that is read here")
        require("OBJSENSE" in seen, "OBJSENSE is missing", Unreadable)
    except (Unreadable, Unsupported) as error:
        raise type(error)(f"problem, line {at}: {error}") from None
    for axis in size:
        cones[axis] += [("PSD", triangle(order)) for order in orders["PSD" + axis]]
    n, m = (sum(dimension for _, dimension in cones[axis]) for axis in size)
    rows: list[Row] = [{} for _ in range(m)]
    for (i, j), coefficient in data["A"].items():
        rows[i][j] = coefficient
    c, b = [data["c"].get((j,), ZERO) for j in range(n)], [data["b"].get((i,), ZERO) for i in range(m)]
    constant = data["constant"].get((), ZERO)
    return Problem(sense.lower(), constant, cones["VAR"] + cones["CON"], c, rows, b, integers=integers)
