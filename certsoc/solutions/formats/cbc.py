"""The solution files of CBC and Clp, which PuLP uses: a status line, and then index, name, value and dual."""

import re

from certsoc.errors import InputError
from certsoc.solutions.formats.listing import (
    Entry,
    Listing,
    claimed_value,
    entry,
    lines,
    named_entry,
    no_solution,
    status_of,
)
from certsoc.solutions.formats.names import Names

_STATUS = r"(?i:optimal|(?:integer[ \t]+)?infeasible|unbounded|stopped[ \t]+on|status[ \t]+unknown)"
# Clp puts the objective on a line of its own.
SIGNATURE = rf"\A\s*+({_STATUS}.{{0,100}}?)(?:[ \t]-[ \t]+objective|\n\s*+Objective)[ \t]+value[ \t]+(\S+)[ \t]*$"


def read(text: str, variables: Names, rows: Names, *, integer: bool) -> Listing:
    heading = re.match(SIGNATURE, text, re.MULTILINE)
    assert heading
    if "no integer solution" in heading[1]:
        raise no_solution("CBC", "it stopped before it had an integer point, and lists that of the relaxation")
    listing = Listing("CBC", status_of(heading[1].partition("(")[0], ray_only=True), omits="zeros")
    if listing.status not in (None, "optimal"):
        return listing  # the values are those at which it stopped, which it does not put forward
    last = text.count("\n", 0, heading.end()) + 1
    listing.objective = claimed_value(heading[2], last)
    listing.x, prices = _tables([(place, line) for place, line in lines(text) if place > last], variables, rows)
    # A row without activity may be left out although it has a price. With integers, the prices are of another problem.
    if listing.status == "optimal" and len(prices) == rows.size and not integer:
        listing.prices = prices or None
    listing.notes.append("CBC rounds to 8 digits, which alone can cause violations")
    return listing


def _tables(body: list[tuple[int, str]], variables: Names, rows: Names) -> tuple[list[Entry], list[Entry]]:
    """The values of the variables, and the duals of the rows that `printingOptions all` puts before them."""
    values: list[Entry] = []
    duals: list[Entry] = []
    previous, first_variable = -1, 0
    for place, line in body:
        words = line.removeprefix("**").split()  # the mark of a value outside its bounds
        if len(words) == 2:
            values.append(named_entry(" ".join(words), place))
            continue
        if len(words) < 4 or not re.fullmatch("[0-9]{1,18}", words[0]):
            raise InputError("an index, a name, a value and a dual value are expected", line=place)
        if int(words[0]) <= previous and not first_variable:
            first_variable = len(values)
        previous, name = int(words[0]), " ".join(words[1:-2])
        values.append(entry(name, words[-2], place))
        duals.append(entry(name, words[-1], place))
    if not first_variable:  # where zeros are left out, the indices need not start again
        is_row = (rows.knows(item.name or "") and not variables.knows(item.name or "") for item in values)
        first_variable = next((at for at, row in enumerate(is_row) if not row), len(values))
    return values[first_variable:], duals[:first_variable]
