"""Fills a LinearModel from the sections of an LP file."""

import itertools
import math
import re

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import Numerals, joined, quoted
from certsoc.limits import enforce, enforce_declared
from certsoc.readers.linear_model import INFINITE_LIMIT, LinearModel, limits_of, symmetric_part
from certsoc.readers.lp.expressions import Expressions, Terms
from certsoc.readers.lp.names import refuse_stray_characters
from certsoc.readers.lp.sections import INTEGER_LISTS, Section
from certsoc.readers.lp.tokens import Tokens
from certsoc.readers.text import Notes

_RELATIONS = {"<": -1, "<=": -1, "=<": -1, "=": 0, "==": 0, ">": 1, ">=": 1, "=>": 1}
_BOUND = r"(?:S*+[NI]RV(?:RS*+[NI])?+|VRS*+[NI]|VF)"
_ROW_IN_LABEL = re.compile(r"[^<>=\[(]++[<>=]++[-+]?[0-9.]++.")
_SECTION_WEIGHT, _QUADRATIC_WEIGHT = 4000, 500  # what each costs to read, in empty rows
_ON_ITS_OWN_LINE = "{} occurs only here, and is read as a variable that begins the sum on the next line"
_AMONG_LABELS = "{} occurs only here, and is read as a variable; a label ends in a colon"


class Reader:
    """The objective is row 0. With `verbatim` a program chose the names and the layout, so neither is a slip."""

    def __init__(self, stored: int, *, spaced: bool, verbatim: bool) -> None:
        self.spaced, self.verbatim, self.notes = spaced, verbatim, Notes()
        self.stored, self.numerals = stored, Numerals()  # the size of the file, and its numbers
        self.section_count = self.term_count = 0
        self.model = LinearModel(objective=0)
        self.labels: list[str | None] = [None]
        self.lines = [0]  # by row
        self.entries: list[tuple[Array, Array, Vector]] = [(np.zeros(0, int), np.zeros(0, int), Vector.zeros(0))]
        self.products: dict[int, tuple[Array, Array, Vector]] = {}  # by row
        self.listed: dict[str, dict[int, int]] = {name: {} for name in INTEGER_LISTS}  # the line of each variable
        self.lone_words: dict[str, tuple[str, int]] = {}  # variables that may be labels: what to say, and the line
        self.has_objective = False

    def read(self, section: Section) -> None:
        self.section_count += 1
        enforce_declared(self.section_count, self.stored, "the number of sections", _SECTION_WEIGHT)
        if section.name in ("min", "max"):
            if self.has_objective:
                raise InputError("this is a second objective", line=section.line)
            if re.match(r"(?i)\s*multi-objectives", section.text):
                raise InputError("several objectives (multi-objectives) are not supported", line=section.line)
            self.model.sense, self.has_objective = section.name, True
        if not section.text.strip():
            return
        if section.name not in ("min", "max", "rows", "bounds", *INTEGER_LISTS):
            family = section.name.replace("semi_", "semi-").replace("_", " ")
            raise InputError(f"{family}{' (SOS)' if 'sets' in family else ''} are not supported", line=section.line)
        tokens = Tokens(section, self.numerals, self.notes, spaced=self.spaced)
        if len(arrows := tokens.where(">")):
            raise tokens.fault(arrows[0], "indicator constraints are not supported")
        if sets := re.search(r"(?i)\bS[12]\s*::", section.text) if "::" in section.text else None:
            line = section.line + section.text.count("\n", 0, sets.start())
            raise InputError("special ordered sets (SOS) are not supported", line=line)
        if not self.verbatim:
            refuse_stray_characters(tokens)
        if section.name in INTEGER_LISTS:
            if len(others := np.flatnonzero(tokens.kinds != ord("V"))):
                raise tokens.unexpected(others[0], "the name of a variable")
            listed = self.columns(tokens, declared=True).tolist()
            self.model.integers.update(listed)
            self.listed[section.name].update(zip(listed, tokens.lines.tolist(), strict=True))
            return
        tokens.mark_infinities()
        if section.name == "rows":
            self.read_rows(tokens)
        elif section.name == "bounds":
            self.read_bounds(tokens)
        else:
            self.read_objective(tokens)

    def columns(self, tokens: Tokens, *, declared: bool = False) -> Array:
        """By token. Variables are numbered as they first appear. With `declared`, they should have appeared before."""
        places, columns = tokens.where("V"), self.model.columns
        names = tokens.texts[places].tolist()
        if new := [name for name in dict.fromkeys(names) if name not in columns]:
            columns.update(zip(new, itertools.count(len(columns))))
            if declared:
                line = int(tokens.lines[places[names.index(new[0])]])
                self.notes.add("the variable {} is in no row, nor in the objective", quoted(new[0]), line, len(new))
        column = np.zeros(len(tokens), np.int64)
        column[places] = np.fromiter(map(columns.__getitem__, names), np.int64, len(names))
        return column

    def read_objective(self, tokens: Tokens) -> None:
        rows = Expressions(tokens, objective=True)
        self.model.constant = sum(self.add_terms(rows, 0).values.rationals())
        self.labels[0], self.lines[0] = rows.labels()[0], int(tokens.lines[0])
        closing = tokens.where("]")
        whole = closing[~tokens.kind_at(closing + 1, "/")]
        tokens.note("the objective has no / 2 after its ], and is not halved", whole[:1])

    def read_rows(self, tokens: Tokens) -> None:
        rows, first, limits = Expressions(tokens, objective=False), len(self.labels), self.model.limits
        constants, starts = self.add_terms(rows, first), rows.parts[:, 0]
        self.labels += rows.labels()
        self.lines += tokens.lines[starts].tolist()
        relations = map(_RELATIONS.__getitem__, tokens.texts[rows.parts[:, 3]])
        limits.update(enumerate(map(limits_of, relations, _limits(tokens, rows.ends - 1)), first))
        self.add_ranges(tokens, rows, first)
        moved = starts[np.unique(constants.row[constants.values.nonzero()])]
        tokens.note("a constant beside the variables is moved to the right side; HiGHS and Xpress drop it", moved)
        for row, value in zip((constants.row + first).tolist(), constants.values.rationals(), strict=True):
            lower, upper = (limit if isinstance(limit, float) else limit - value for limit in limits[row])
            limits[row] = lower, upper

    def add_terms(self, rows: Expressions, first: int) -> Terms:
        """Of the rows from `first` on. The constants are left to the caller."""
        constants, linear, quadratic = rows.terms()
        self.term_count += len(constants.row) + len(linear.row) + len(quadratic.row)
        self.numerals.enforce_sums(self.term_count, self.stored)
        column = self.columns(rows.tokens)
        self.entries.append((linear.row + first, column[linear.variables[0]], linear.values))
        holders, starts = np.unique(quadratic.row, return_index=True)
        enforce_declared(len(self.products) + len(holders), self.stored, "the number of quadratics", _QUADRATIC_WEIGHT)
        for row, span in zip(holders.tolist(), itertools.pairwise([*starts, len(quadratic.row)]), strict=True):
            i, j = (column[places[slice(*span)]] for places in quadratic.variables)
            self.products[row + first] = i, j, quadratic.values[slice(*span)]
        if not self.verbatim:
            self.find_lone_words(rows)
            if first > 0:  # the objective has no relation to lack
                _note_joined_rows(rows, linear, column)
        return constants

    def find_lone_words(self, rows: Expressions) -> None:
        """A line that starts with a sign continues the one above, even if that was meant to stand alone."""
        tokens, starts = rows.tokens, rows.parts[:, 0]
        lone = starts[tokens.kind_at(starts, "V") & tokens.kind_at(starts + 1, "S")]
        if not tokens.kind_at(starts, "L").any():
            lone = lone[tokens.starts_line(lone + 1)]
        for place, is_apart in zip(lone.tolist(), tokens.starts_line(lone + 1), strict=True):
            rule = _ON_ITS_OWN_LINE if is_apart else _AMONG_LABELS
            self.lone_words[tokens.texts[place]] = rule, int(tokens.lines[place])

    def add_ranges(self, tokens: Tokens, rows: Expressions, first: int) -> None:
        ranged = np.flatnonzero(rows.parts[:, 1] < rows.parts[:, 2])
        opening = rows.parts[ranged, 2] - 1
        for row, at, limit in zip(ranged.tolist(), opening, _limits(tokens, opening - 1), strict=True):
            relation, (lower, upper) = _RELATIONS[tokens.texts[at]], self.model.limits[row + first]
            if not relation or relation != _RELATIONS[tokens.texts[rows.parts[row, 3]]]:
                raise tokens.fault(at, "the two relations of a range must both be <= or both be >=")
            lower, upper = (limit, upper) if relation < 0 else (lower, limit)
            if lower > upper:
                raise tokens.fault(at, "the lower limit of this range is above its upper one")
            self.model.limits[row + first] = lower, upper

    def read_bounds(self, tokens: Tokens) -> None:
        names = tokens.where("V")
        names = names[~tokens.starts_line(names)]
        tokens.mark_keyword(names[tokens.kind_at(names - 1, "V")], "F", "free")
        good = re.match(f"{_BOUND}*+", tokens.spelling())
        if good and good.end() < len(tokens):
            text = " ".join(tokens.texts[tokens.lines == tokens.lines[good.end()]])
            begun = re.match(r"(?:S*+[NI]R)?+(?:V(?:RS*+)?+)?+", tokens.spelling()[good.end() :])
            stop = good.end() + (begun.end() if begun else 0)
            if stop == len(tokens) or tokens.lines[stop] > tokens.lines[good.end()]:
                stop = good.end()
            raise tokens.fault(stop, f"expected a bound such as 1 <= x <= 2, x >= 1 or x free, not {quoted(text)}")
        if not self.verbatim:
            rule = "{} begins a bound of its own, and the number before it is no coefficient; give each bound a line"
            tokens.note(rule, names[tokens.kind_at(names - 1, "N")])
        column = self.columns(tokens, declared=True)
        # Each relation has a name on one side and a limit on the other. Its side is 1 for a lower bound.
        relations, free = tokens.where("R"), tokens.where("F") - 1
        mirrored = ~tokens.kind_at(relations - 1, "V")
        sides = np.fromiter(map(_RELATIONS.__getitem__, tokens.texts[relations]), np.int64) * np.where(mirrored, -1, 1)
        if len(wrong := relations[:-1][mirrored[:-1] & (np.diff(relations) == 2) & (sides[:-1] * sides[1:] != -1)]):
            raise tokens.fault(wrong[0], "the two relations of a bound must both be <= or both be >=")
        places = np.where(mirrored, relations + 1, relations - 1)
        values = _limits(tokens, np.flatnonzero(np.isin(tokens.kinds, list(b"NI"))))
        for side, table in ((1, self.model.lower), (-1, self.model.upper)):
            at = np.concatenate([places[sides != -side], free])
            limits = np.concatenate([values[sides != -side], np.full(len(free), -side * math.inf, dtype=object)])
            order = np.argsort(at)
            is_free = (order >= len(at) - len(free)).tolist()
            at, limits = at[order], limits[order]
            for place, j, value, frees in zip(at.tolist(), column[at].tolist(), limits, is_free, strict=True):
                if j in table and table[j] != value and not isinstance(table[j], float):
                    if frees and side < 0:  # this is how CBC writes a variable with only an upper bound
                        rule = "{} keeps its upper bound after free, as in CBC and Gurobi; CPLEX and HiGHS drop it"
                        tokens.note(rule, [place])
                        continue
                    tokens.note("Bounds gives {} two values; the last is kept", [place])
                table[j] = value

    def finish(self) -> LinearModel:
        model, names = self.model, list(self.model.columns)
        m, n = len(self.labels), len(names)
        enforce("dimension", max(m, n), "the number of rows or columns")
        row, col, values = zip(*self.entries, strict=True)
        enforce("entries", sum(map(len, row)), "the number of entries")
        model.matrix = Matrix.of((m, n), np.concatenate(row), np.concatenate(col), joined(values))
        for holder, products in self.products.items():
            model.quadratics[holder] = (symmetric_part(Matrix.of((n, n), *products)) * 2, self.lines[holder], "")
        self.name_rows()
        for j, line in self.listed["binaries"].items():
            model.make_binary(j, names[j], self.notes, line)
        model.note_negative_upper_bounds(self.notes)
        return model

    def note_unbounded_integers(self) -> None:
        model, names = self.model, list(self.model.columns)
        for j, line in self.listed["integers"].items():
            if j not in model.upper and j not in model.lower:
                rule = "{} is read as an integer with no upper bound; under this heading CPLEX and Xpress bound it by 1"
                self.notes.add(rule, quoted(names[j]), line)

    def used_once(self) -> list[str]:
        """The variables of which the file has one linear term, and nothing else."""
        model = self.model
        uses = np.bincount(np.concatenate([col for _, col, _ in self.entries]), minlength=len(model.columns))
        for i, j, _ in self.products.values():
            uses[i] = uses[j] = 0
        uses[[*model.lower, *model.upper, *model.integers]] = 0
        return list(itertools.compress(model.columns, uses == 1))

    def note_lone_words(self, rare: list[str]) -> None:
        for name in filter(self.lone_words.__contains__, rare):
            rule, line = self.lone_words[name]
            self.notes.add(rule, quoted(name), line)

    def name_rows(self) -> None:
        """A row without a label is c1, c2, ... by its place. Gurobi writes a label twice if the model has it so."""
        rows, taken = self.model.rows, set(self.labels)
        for row, label in enumerate(self.labels):
            name = label or (f"c{row}" if row else "obj")
            if label in rows:
                rule = "the label {} is used again; later rows get their place after a #"
                self.notes.add(rule, quoted(name), self.lines[row])
            if label and not self.verbatim and _ROW_IN_LABEL.match(label):
                self.notes.add("all of {} is read as a label", quoted(label), self.lines[row])
            while name in rows or (name != label and name in taken):
                name += f"#{row}"
            rows[name] = row


def _limits(tokens: Tokens, places: Array) -> Array:
    """With their signs. As in MPS, all from 1e20 up are infinite."""
    negated, written = tokens.negated(places), tokens.kinds[places] == ord("N")
    numbers, values = tokens.numbers(places[written], negated[written]), np.zeros(len(places), dtype=object)
    values[written] = numbers.num if numbers.den == 1 else numbers.rationals()
    infinite = ~written
    infinite[written] = abs(numbers.num) >= 10**20 * numbers.den
    tokens.note(INFINITE_LIMIT, places[infinite & written][abs(values[infinite & written]) < 10**30])
    values[infinite] = np.where(negated[infinite], -math.inf, math.inf)
    return values


def _note_joined_rows(rows: Expressions, linear: Terms, column: Array) -> None:
    """A row that lacks its relation runs on into the next, which is likely to have one of its variables again."""
    tokens = rows.tokens
    is_long = tokens.lines[rows.parts[:, 2]] < tokens.lines[rows.parts[:, 3]]
    row, places = linear.row[is_long[linear.row]], linear.variables[0][is_long[linear.row]]
    keys = row * (column.max() + 1) + column[places]
    order = np.argsort(keys, kind="stable")
    is_repeat = (np.diff(keys[order]) == 0) & (np.diff(tokens.lines[places[order]]) > 0)
    rule = "this line is read as more of the row above, which has {} already; does that lack its relation?"
    tokens.note(rule, np.sort(places[order][1:][is_repeat])[:1])
