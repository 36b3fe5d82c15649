"""Fills a Model from the sections of an LP file."""

from __future__ import annotations

import itertools
import math
import re

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Vector, objects
from certsoc.exact.numerals import Numerals, joined, quoted
from certsoc.limits import enforce, enforce_declared
from certsoc.readers.linear_model import Model
from certsoc.readers.lp.expressions import Expressions, Terms
from certsoc.readers.lp.limit_first import settle_leading_limits
from certsoc.readers.lp.names import refuse_stray_characters
from certsoc.readers.lp.sections import Section
from certsoc.readers.lp.tokens import Tokens
from certsoc.readers.mps_draft import make_binary
from certsoc.readers.text import Notes

_RELATIONS = {"<": "L", "<=": "L", "=<": "L", ">": "G", ">=": "G", "=>": "G", "=": "E", "==": "E"}
_SIDES = {text: {"G": 1, "E": 0, "L": -1}[kind] for text, kind in _RELATIONS.items()}
_MIRRORED = {"L": "G", "G": "L", "E": "E"}
_BOUND = r"(?:S*+[NI]RV(?:RS*+[NI])?+|VRS*+[NI]|VF)"
_ROW_IN_LABEL = re.compile(r"[^<>=\[(]++[<>=]++[-+]?[0-9.]++.")
_SECTION_WEIGHT, _QUADRATIC_WEIGHT = 4000, 500  # what each costs to read, in empty rows
_LISTS = ("generals", "integers", "binaries")
_ON_ITS_OWN_LINE = "{} occurs only here, and is read as a variable that begins the sum on the next line"
_AMONG_LABELS = "{} occurs only here, and is read as a variable; a label ends in a colon"


class Reader:
    """The objective is row 0. With `verbatim` a program chose the names and the layout, so neither is a slip."""

    def __init__(self, stored: int, *, spaced: bool, verbatim: bool) -> None:
        self.spaced, self.verbatim, self.notes = spaced, verbatim, Notes()
        self.stored, self.numerals = stored, Numerals()  # the size of the file, and its numbers
        self.section_count = self.term_count = 0
        self.model = Model(objective=0, kinds=["N"])
        self.labels: list[str | None] = [None]
        self.lines = [0]  # by row
        self.entries: list[tuple[Array, Array, Vector]] = [(np.zeros(0, int), np.zeros(0, int), Vector.zeros(0))]
        self.products: dict[int, tuple[Array, Array, Vector]] = {}  # by row
        self.listed: dict[str, dict[int, int]] = {name: {} for name in _LISTS}  # the line of each variable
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
        if section.name not in ("min", "max", "rows", "bounds", *_LISTS):
            family = section.name.replace("semi_", "semi-").replace("_", " ")
            raise InputError(f"{family}{' (SOS)' * ('sets' in family)} are not supported", line=section.line)
        tokens = Tokens(section, self.numerals, spaced=self.spaced)
        if len(arrows := tokens.where(">")):
            raise tokens.fault(arrows[0], "indicator constraints are not supported")
        if sets := re.search(r"(?i)\bS[12]\s*::", section.text) if "::" in section.text else None:
            line = section.line + section.text.count("\n", 0, sets.start())
            raise InputError("special ordered sets (SOS) are not supported", line=line)
        if not self.verbatim:
            refuse_stray_characters(tokens)
        if section.name == "bounds":
            self.read_bounds(tokens)
        elif section.name in _LISTS:
            if len(others := np.flatnonzero(tokens.kinds != ord("V"))):
                raise tokens.unexpected(others[0], "the name of a variable")
            listed = self.columns(tokens, tokens.where("V"), declared=True).tolist()
            self.model.integers |= dict.fromkeys(listed, True)
            self.listed[section.name].update(zip(listed, tokens.lines.tolist(), strict=True))
        else:
            self.read_rows(tokens, objective=section.name != "rows")

    def columns(self, tokens: Tokens, places: Array, *, declared: bool = False) -> Array:
        """Variables are numbered as they first appear. With `declared`, they should have appeared before."""
        names, columns = tokens.texts[places].tolist(), self.model.columns
        if new := [name for name in dict.fromkeys(names) if name not in columns]:
            columns.update(zip(new, itertools.count(len(columns))))
            if declared:
                line = int(tokens.lines[places[names.index(new[0])]])
                self.notes.add("the variable {} is in no row, nor in the objective", quoted(new[0]), line, len(new))
        return np.fromiter(map(columns.__getitem__, names), np.int64, len(names))

    def limits(self, tokens: Tokens, places: Array) -> Array:
        """With their signs. As in MPS, all from 1e20 up are infinite."""
        negated, written = tokens.negated(places), tokens.kinds[places] == ord("N")
        numbers, values = tokens.numbers(places[written], negated[written]), np.zeros(len(places), dtype=object)
        values[written] = numbers.num if numbers.den == 1 else numbers.rationals()
        infinite = ~written
        infinite[written] = abs(numbers.num) >= 10**20 * numbers.den
        if len(near := places[infinite & written][abs(values[infinite & written]) < 10**30]):
            rule = "the limit {} is read as infinite, like all from 1e20 up"
            self.notes.add(rule, quoted(tokens.texts[near[0]]), int(tokens.lines[near[0]]), len(near))
        values[infinite] = np.where(negated[infinite], -math.inf, math.inf)
        return values

    def read_rows(self, tokens: Tokens, *, objective: bool) -> None:
        _mark_infinities(tokens)
        if not objective:
            settle_leading_limits(tokens, self.notes)
        rows, model = Expressions(tokens, objective=objective), self.model
        first = 0 if objective else len(model.kinds)
        constants, linear, quadratic = rows.terms()
        self.term_count += len(constants.row) + len(linear.row) + len(quadratic.row)
        self.numerals.enforce_sums(self.term_count, self.stored)
        column = np.zeros(len(tokens), np.int64)
        column[tokens.where("V")] = self.columns(tokens, tokens.where("V"))
        self.entries.append((linear.row + first, column[linear.variables[0]], linear.values))
        self.add_products(quadratic, column, first)
        starts = rows.parts[:, 0]
        labelled = (tokens.kinds[starts] == ord("L")).tolist()
        labels = [text if is_label else None for text, is_label in zip(tokens.texts[starts], labelled, strict=True)]
        if not self.verbatim:
            self.note_joined_lines(tokens, rows, linear, column, objective=objective)
        if objective:
            self.labels[0], self.lines[0] = labels[0], int(tokens.lines[0])
            if len(whole := (closing := tokens.where("]"))[~tokens.kind_at(closing + 1, "/")]):
                rule = "the objective has no / 2 after its ], and is not halved"
                self.notes.add(rule, "", int(tokens.lines[whole[0]]))
        else:
            self.labels += labels
            self.lines += tokens.lines[starts].tolist()
            model.kinds += map(_RELATIONS.__getitem__, tokens.texts[rows.parts[:, 3]])
            model.right_sides.update(enumerate(self.limits(tokens, rows.ends - 1), first))
            self.add_ranges(tokens, rows, first)
            if len(moved := np.unique(constants.row[constants.values.nonzero()])):
                rule = "a constant beside the variables is moved to the right side; HiGHS and Xpress drop it"
                self.notes.add(rule, "", self.lines[first + moved[0]], len(moved))
        for row, value in zip((constants.row + first).tolist(), constants.values.rationals(), strict=True):
            if not isinstance(side := model.right_sides.get(row, 0), float):
                model.right_sides[row] = side - value

    def note_joined_lines(
        self, tokens: Tokens, rows: Expressions, linear: Terms, column: Array, *, objective: bool
    ) -> None:
        """A line that starts with a sign continues the one above, even if that was meant to stand alone."""
        starts = rows.parts[:, 0]
        lone = starts[tokens.kind_at(starts, "V") & tokens.kind_at(starts + 1, "S")]
        if not tokens.kind_at(starts, "L").any():
            lone = lone[tokens.starts_line(lone + 1)]
        for name, line, is_apart in zip(
            tokens.texts[lone], tokens.lines[lone], tokens.starts_line(lone + 1), strict=True
        ):
            self.lone_words[name] = _ON_ITS_OWN_LINE if is_apart else _AMONG_LABELS, int(line)
        if objective:
            return
        is_long = tokens.lines[rows.parts[:, 2]] < tokens.lines[rows.parts[:, 3]]
        row, places = linear.row[is_long[linear.row]], linear.variables[0][is_long[linear.row]]
        keys = row * len(self.model.columns) + column[places]
        order = np.argsort(keys, kind="stable")
        is_repeat = (np.diff(keys[order]) == 0) & (np.diff(tokens.lines[places[order]]) > 0)
        if len(again := places[order][1:][is_repeat]):
            rule = "this line is read as more of the row above, which has {} already; does that lack its relation?"
            self.notes.add(rule, quoted(tokens.texts[again.min()]), int(tokens.lines[again.min()]))

    def add_products(self, terms: Terms, column: Array, first: int) -> None:
        rows, starts = np.unique(terms.row, return_index=True)
        enforce_declared(len(self.products) + len(rows), self.stored, "the number of quadratics", _QUADRATIC_WEIGHT)
        for row, span in zip(rows.tolist(), itertools.pairwise([*starts, len(terms.row)]), strict=True):
            i, j = (column[places[slice(*span)]] for places in terms.variables)
            self.products[row + first] = i, j, terms.values[slice(*span)]

    def add_ranges(self, tokens: Tokens, rows: Expressions, first: int) -> None:
        model, ranged = self.model, np.flatnonzero(rows.parts[:, 1] < rows.parts[:, 2])
        relations = rows.parts[ranged, 2] - 1
        for row, at, limit in zip(
            (ranged + first).tolist(), relations, self.limits(tokens, relations - 1), strict=True
        ):
            kind, side = model.kinds[row], model.right_sides[row]
            if kind == "E" or _RELATIONS[tokens.texts[at]] != kind:
                raise tokens.fault(at, "the two relations of a range must both be <= or both be >=")
            if (limit > side) if kind == "L" else (limit < side):
                raise tokens.fault(at, "the lower limit of this range is above its upper one")
            if isinstance(side, float):
                model.kinds[row], model.right_sides[row] = (_MIRRORED[kind], limit) if limit != side else (kind, side)
            elif not isinstance(limit, float):
                model.ranges[row] = side - limit

    def read_bounds(self, tokens: Tokens) -> None:
        _mark_infinities(tokens)
        names = tokens.where("V")
        second = names[tokens.kind_at(names - 1, "V") & ~tokens.starts_line(names)]
        tokens.kinds[second[objects(map(str.lower, tokens.texts[second])) == "free"]] = ord("F")
        good = re.match(f"{_BOUND}*+", tokens.spelling())
        if good and good.end() < len(tokens):
            text = " ".join(tokens.texts[tokens.lines == tokens.lines[good.end()]])
            begun = re.match(r"(?:S*+[NI]R)?+(?:V(?:RS*+)?+)?+", tokens.spelling()[good.end() :])
            stop = good.end() + (begun.end() if begun else 0)
            if stop == len(tokens) or tokens.lines[stop] > tokens.lines[good.end()]:
                stop = good.end()
            raise tokens.fault(stop, f"expected a bound such as 1 <= x <= 2, x >= 1 or x free, not {quoted(text)}")
        if not self.verbatim and len(joins := names[tokens.kind_at(names - 1, "N") & ~tokens.starts_line(names)]):
            rule = "{} begins a bound of its own, and the number before it is no coefficient; give each bound a line"
            self.notes.add(rule, quoted(tokens.texts[joins[0]]), int(tokens.lines[joins[0]]), len(joins))
        column = np.zeros(len(tokens), np.int64)
        column[tokens.where("V")] = self.columns(tokens, tokens.where("V"), declared=True)
        # Each relation has a name on one side and a limit on the other. Its side is 1 for a lower bound.
        relations, free = tokens.where("R"), tokens.where("F") - 1
        mirrored = ~tokens.kind_at(relations - 1, "V")
        sides = np.fromiter(map(_SIDES.__getitem__, tokens.texts[relations]), np.int64) * np.where(mirrored, -1, 1)
        if len(wrong := relations[:-1][mirrored[:-1] & (np.diff(relations) == 2) & (sides[:-1] * sides[1:] != -1)]):
            raise tokens.fault(wrong[0], "the two relations of a bound must both be <= or both be >=")
        places = np.where(mirrored, relations + 1, relations - 1)
        values = self.limits(tokens, np.flatnonzero(np.isin(tokens.kinds, list(b"NI"))))
        for side, table in ((1, self.model.lower), (-1, self.model.upper)):
            at = np.concatenate([places[sides != -side], free])
            limits = np.concatenate([values[sides != -side], np.full(len(free), -side * math.inf, dtype=object)])
            order = np.argsort(at)
            is_free = (order >= len(at) - len(free)).tolist()
            at, limits = at[order], limits[order]
            for place, j, value, frees in zip(at.tolist(), column[at].tolist(), limits, is_free, strict=True):
                if j in table and table[j] != value and not isinstance(table[j], float):
                    name, line = quoted(tokens.texts[place]), int(tokens.lines[place])
                    if frees and side < 0:  # this is how CBC writes a variable with only an upper bound
                        rule = "{} keeps its upper bound after free, as in CBC and Gurobi; CPLEX and HiGHS drop it"
                        self.notes.add(rule, name, line)
                        continue
                    self.notes.add("Bounds gives {} two values; the last is kept", name, line)
                table[j] = value

    def finish(self) -> Model:
        model, names = self.model, list(self.model.columns)
        enforce("dimension", max(len(model.kinds), len(names)), "the number of rows or columns")
        row, col, values = zip(*self.entries, strict=True)
        enforce("entries", sum(map(len, row)), "the number of entries")
        shape = len(model.kinds), len(names)
        model.matrix = Matrix.of(shape, np.concatenate(row), np.concatenate(col), joined(values))
        for holder, products in self.products.items():
            model.quadratics[holder] = ("QCMATRIX", Matrix.of((len(names),) * 2, *products), self.lines[holder])
        self.name_rows()
        for j, line in self.listed["binaries"].items():
            make_binary(model, j, names[j], self.notes, line)
        for j, upper in model.upper.items():
            if upper < 0 and j not in model.lower:
                self.notes.add("{} has a negative upper bound and keeps its lower bound of 0", quoted(names[j]), 0)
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
                self.notes.add(
                    "the label {} is used again; later rows get their place after a #", quoted(name), self.lines[row]
                )
            if label and not self.verbatim and _ROW_IN_LABEL.match(label):
                self.notes.add("all of {} is read as a label", quoted(label), self.lines[row])
            while name in rows or (name != label and name in taken):
                name += f"#{row}"
            rows[name] = row
        self.model.objective_name = next(iter(rows))


def _mark_infinities(tokens: Tokens) -> None:
    """The word for infinity is a limit, of the kind I, after a relation, or before one at the start of a statement."""
    others = np.flatnonzero(tokens.kinds != ord("S"))
    starts = np.concatenate([[0], others[:-1] + 1])  # of the signs before each
    is_relation = tokens.kinds[others] == ord("R")
    opens = tokens.starts_line(starts) | tokens.kind_at(starts - 1, "L")
    places = others[np.roll(is_relation, 1) | (np.roll(is_relation, -1) & opens)]
    places = places[tokens.kinds[places] == ord("V")]
    words = objects(map(str.lower, tokens.texts[places]))
    tokens.kinds[places[(words == "inf") | (words == "infinity")]] = ord("I")
