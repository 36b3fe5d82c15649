"""Plain vectors and name-value tables, as people type them and spreadsheets save them.

The problem's names tell data from titles and headers. Each separator is tried, and the one under which most lines
look like data is taken. Nothing is guessed where two readings remain.
"""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from certsoc.errors import InputError
from certsoc.exact.numerals import quoted
from certsoc.readers.text import warn
from certsoc.solutions.formats.binding import Binder, Names
from certsoc.solutions.formats.listing import Entry, Listing, status_of

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "blanks"}
_VALUE_HEADER = re.compile(r"(?i)(?:optimal\W|primal\W|final\W)?(?:values?|val|x|level|primal|activity|solution)")
_DUAL_HEADER = re.compile(r"(?i)duals?(?:\Wvalues?)?|reduced.?costs?|rc|marginals?|shadow.?prices?")
_OBJECTIVE = re.compile(r"(?i)obj(?:ective)?[ _]?(?:val|value)?|optimal value|value of objective function")
_STATUS = re.compile(r"(?i)status\s*+[\s:=,;]*+(.+)")
_FACTOR = re.compile(r"1\.0e[-+]\d+ \*")  # that MATLAB prints above a vector
_ASSIGNMENT = r"([^\s=,;][^\s=]*+)\s*+=\s*+([-+]?[\d.]++(?:[eE][-+]?\d+|/\d+)?)(?:[,;]?\s++|[,;]?$)"
_SIGNS = ("+", "-", "\N{MINUS SIGN}", "\N{EN DASH}")
_COMMENT_MARKS = ("#", "%", "//", "sep=", "dtype:")
_SAMPLE = 200  # lines that decide the separator
# Spreadsheets write decimal commas, grouped digits and typographic minus signs.
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u202f": "'", "\u2019": "'"})
_NUMERIC = re.compile(r"(?i)[-+]?(?:[.,]?\d(?:[\d.,']| \d{3}(?!\d))*+(?:[ed][-+]?\d+|/\d+)?|inf(?:inity)?|nan)")
_CONVENTION = r"(?i)[-+]?(?:[1-9]\d{{0,2}}(?:[{group}']\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:e[-+]?\d+)?"
_POINT, _COMMA = (re.compile(_CONVENTION.format(mark=mark, group=group)) for mark, group in (".,", ",."))


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read(text: str, binder: Binder) -> Listing:
    content, names, status = [], binder.variables, None
    for place, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if _FACTOR.fullmatch(line):
            raise InputError(f"{quoted(line)} scales the values; print them in full, as by format long g", line=place)
        if (stated := _STATUS.fullmatch(line)) and status_of(stated[1]):
            status = status_of(stated[1], ray_only=True)
        elif pairs := _assignments(line, names):
            content += [(place, f"{name} {value}") for name, value in pairs]
        elif line and not names.is_comment(line, _COMMENT_MARKS):
            content.append((place, raw.removeprefix("** ")))  # CBC's mark of a value outside its bounds
    listing = _best_reading(content, names)
    if status not in (None, "optimal"):
        return Listing(listing.format, status)  # scripts print the values whatever the solver left in them
    listing.status = status
    for note in listing.notes:
        warn(note, binder.source)
    return listing


def _assignments(line: str, names: Names) -> list[tuple[str, str]]:
    """The pairs of a line such as x=1, y=2."""
    pairs = re.findall(_ASSIGNMENT, line) if re.fullmatch(f"(?:{_ASSIGNMENT}){{2,}}+", line) else []
    return pairs if any(names.knows(name) for name, _ in pairs) else []


def _best_reading(content: list[tuple[int, str]], names: Names) -> Listing:
    text = "".join(line for _, line in content)
    tables = [_Table(names, separator) for separator in _SEPARATORS if separator == " " or separator in text]
    scores = [sum(map(table.is_data, table.rows(content[-_SAMPLE:]))) for table in tables]
    readings, errors = [], []
    for table in (table for table, score in zip(tables, scores, strict=True) if score == max(scores)):
        try:
            listing = table.read(table.rows(content))
        except InputError as error:
            errors.append(error)
            continue
        if table.has_header:
            return listing
        readings.append((table, listing))
    if not readings:
        raise errors[0]
    table, listing = readings[0]
    for other, rival in readings[1:]:
        if rival.x != listing.x:
            between = f"{_SEPARATORS[table.separator]} or {_SEPARATORS[other.separator]}"
            raise InputError(f"it is not clear whether {between} separate the fields; add a header line")
    return listing


@dataclass
class _Table:
    names: Names
    separator: str
    has_header: bool = False
    notes: list[str] = field(default_factory=list)

    def rows(self, content: list[tuple[int, str]]) -> list[_Row]:
        """Without the empty rows and columns that spreadsheets leave around a table."""
        rows = [_Row(place, self._cells(line)) for place, line in content]
        rows = [row for row in rows if row.cells]
        margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows[-2:]), default=0)
        return [_Row(line, cells if any(cells[:margin]) else cells[margin:]) for line, cells in rows]

    def _cells(self, line: str) -> list[str]:
        if self.separator == " ":
            cells = re.sub(r"(?<=\S)\s*(?:=|:\s)(?=[^=:]*$)", " ", line, count=1).rstrip().rstrip(";,").rsplit(None, 1)
            if len(cells) == 2 and not self.names.knows(cells[0].strip().strip("\"'")):
                cells = [*cells[0].split(), cells[1]]
        else:
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.separator)
            if len(cells) > 2 and self.names.knows(name := self.separator.join(cells[:-1]).strip()):
                cells = [name, cells[-1]]  # x[1,2] without quotes
        cells = [cell if self.names.knows(cell) else cell.strip("\"'") for cell in map(str.strip, cells)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def is_data(self, row: _Row) -> bool:
        numeric = [_looks_numeric(cell) for cell in row.cells]
        return all(numeric) or (any(numeric) and any(map(self.names.knows, row.cells)))

    def read(self, rows: list[_Row]) -> Listing:
        listing = Listing("a table", omits="perhaps zeros", notes=self.notes)
        for row in filter(self._is_objective, rows):
            listing.read_objective(_respelled([(row.line, row.cells[-1])], self.separator)[0], row.line)
        rows = [row for row in rows if not self._is_objective(row)]
        start = next((place for place, row in enumerate(rows) if self.is_data(row)), None)
        if start is None:
            such = f", such as {quoted(self.names.given[0])}" if self.names.given else ""
            cause = "is in no solution format that certsoc knows, nor a table of this problem's variables"
            raise InputError(cause + such)
        while start and self._continues(rows[start - 1], rows[start]):
            start -= 1
        header, body = rows[start - 1].cells if start else [], rows[start:]
        self.has_header = len(header) == len(body[0].cells) > 1
        listing.x = self._entries(header if self.has_header else [], body)
        if len(body) == 1:  # in a row of names, the objective is one more of them
            for item in listing.x:
                listing.objective = item.value if self._is_objective_label(item.name or "") else listing.objective
            listing.x = [item for item in listing.x if not self._is_objective_label(item.name or "")]
        if listing.x[0].name is None:
            where = f" below the heading on line {rows[start - 1].line}" if start else ""
            self.names.require_count(len(listing.x), where)
            if len(body) == 1 and self.has_header and self.names.given:
                self.notes.append("the row above the values names no variable, so they are taken in order")
        return listing

    def _is_objective(self, row: _Row) -> bool:
        return self._is_objective_label(" ".join(row.cells[:-1])) and _looks_numeric(row.cells[-1])

    def _is_objective_label(self, label: str) -> bool:
        return bool(_OBJECTIVE.fullmatch(label)) and not self.names.knows(label)

    def _continues(self, row: _Row, below: _Row) -> bool:
        """Is it a faulty line of data, which must not pass for a header?"""
        layout = list(map(_looks_numeric, row.cells))
        if row.cells[0] and any(layout) and layout == list(map(_looks_numeric, below.cells)):
            return True
        names_a_variable = self.names.knows(row.cells[0]) and not _looks_numeric(below.cells[0])
        return names_a_variable and not any(map(_VALUE_HEADER.fullmatch, row.cells[1:]))

    def _entries(self, header: list[str], body: list[_Row]) -> list[Entry]:
        first = body[0]
        if len(body) == 1 and all(map(_looks_numeric, first.cells)):
            by_name = any(map(self.names.knows, header))
            if by_name or len(first.cells) == self.names.size or len(first.cells) > 2:
                values = _respelled([(first.line, cell) for cell in first.cells], self.separator)
                found = [Entry.of(header[at] if by_name else None, text, first.line) for at, text in enumerate(values)]
                return found[1:] if found[0].name == "" else found  # pandas writes an index with no heading
        width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
        for row in body:
            if len(row.cells) != width:
                cause = f"a field is {'missing' if len(row.cells) < width else 'extra'}: other lines have {width}"
                hint = "; a decimal comma needs quotes" if self.separator == "," and len(row.cells) > width else ""
                raise InputError(cause + hint, line=row.line)
        columns = [[row.cells[at] for row in body] for at in range(width)]
        labels, column = self._roles(header, columns, first.line)
        if header and _DUAL_HEADER.fullmatch(header[column]):
            raise InputError(f"the column {quoted(header[column])} is no point; head one with 'value'", line=first.line)
        for at in (column - 1, column + 1):
            if not header and 0 <= at < width and columns[at] is not labels and not _looks_numeric(columns[at][0]):
                self._pass_over(columns[at], body)
        values = _respelled([(row.line, row.cells[column]) for row in body], self.separator)
        return [Entry.of(label, value, row.line) for label, value, row in zip(labels, values, body, strict=True)]

    def _pass_over(self, column: list[str], body: list[_Row]) -> None:
        """Text beside the values that no heading explains. It may be a part of them, as in - 1, [1, 2] or 3 %."""
        for cell, row in zip(column, body, strict=True):
            if cell in _SIGNS or _looks_numeric(cell.strip("[](){},;")):
                raise InputError(f"{quoted(cell)} is not read; give each variable one plain number", line=row.line)
        if text := next((cell for cell in column if cell not in ("", "->")), None):
            self.notes.append(f"text beside the values, such as {quoted(text)}, is passed over")

    def _roles(self, header: list[str], columns: list[list[str]], line: int) -> tuple[list[str] | list[None], int]:
        """The name on each line, and the column of the values."""
        places, count = list(range(len(columns))), len(columns[0])
        labels: list[str] | list[None] = [None] * count
        if len(columns) > 1:
            known = [sum(map(self.names.knows, column)) for column in columns[:-1]]
            if max(known) and (max(known) == count or not _looks_numeric(columns[known.index(max(known))][0])):
                labels = columns[places.pop(known.index(max(known)))]
            counters = [[str(at + base) for at in range(count)] for base in (0, 1)]
            # Whole numbers in the first column are an index, unless it alone has the heading of the values.
            may_be_index = [at for at, title in enumerate(header) if _VALUE_HEADER.fullmatch(title)] != [0]
            may_be_index |= bool(header) and header[0].lower() in ("x", "activity")  # which also head labels
            may_be_numbers = labels[0] is None and not self.names.given and all(map(str.isdecimal, columns[0]))
            if may_be_index and len(places) > 1 and places[0] == 0 and columns[0] in counters:
                del places[0]
            elif may_be_index and may_be_numbers:
                labels = columns[places.pop(0)]
        numeric = [at for at in places if any(map(_looks_numeric, columns[at]))] or places[-1:]
        titled = [at for at in numeric if header and _VALUE_HEADER.fullmatch(header[at])]
        if len(titled or numeric) != 1:
            if self.separator == " " and not header and len(columns) == 4 and all(map(str.isdecimal, columns[0])):
                cause = "has lines like CBC's, but does not begin with its status, as in 'Optimal - objective value 7'"
                raise InputError(f"{cause}; add that line, or head a column with 'value'", line=line)
            hint = ", and put a decimal comma in quotes" if self.separator == "," else ""
            raise InputError(f"it is not clear which column has the values; head it with 'value'{hint}", line=line)
        if labels[0] is None and len(numeric) < len(places):
            labels = columns[next(at for at in places if at not in numeric)]  # names, if not the problem's
        return labels, (titled or numeric)[0]


def _looks_numeric(cell: str) -> bool:
    """Generous: a faulty number must be refused as a number, not skipped as a title."""
    return bool(_NUMERIC.fullmatch(cell if cell.isascii() else cell.translate(_PLAIN)))


def _respelled(cells: list[tuple[int, str]], separator: str) -> list[str]:
    """Pairs of line and text, which all follow one convention, in the spelling of `numerals.parse`."""
    texts = [re.sub(r"(?i)(?<=[\d.])d(?=[-+]?\d)", "e", text.translate(_PLAIN)) for _, text in cells]
    texts = [text.replace(" ", "'") if _looks_numeric(text) else text for text in texts]
    fits = [(bool(_POINT.fullmatch(text)), bool(_COMMA.fullmatch(text))) for text in texts]
    with_comma = [at for at, text in enumerate(texts) if "," in text and any(fits[at])]
    if (True, False) in fits and (False, True) in fits:
        first, second = sorted([fits.index((True, False)), fits.index((False, True))])
        both = f"{cells[first][1]!r} on line {cells[first][0]} and {cells[second][1]!r}"
        raise InputError(f"decimal points and decimal commas are mixed: {both}", line=cells[second][0])
    decimal_comma = (False, True) in fits
    if with_comma and not decimal_comma and (True, False) not in fits:
        line, text = cells[with_comma[0]]
        if separator != ";" or any("." in text for text in texts):
            raise InputError(f"the comma in {text!r} may mark decimals or thousands; use decimal points", line=line)
        decimal_comma = True
    spelling = str.maketrans({",": ".", ".": "", "'": ""} if decimal_comma else {",": "", "'": ""})
    return [text.translate(spelling) if any(fit) else text for text, fit in zip(texts, fits, strict=True)]
