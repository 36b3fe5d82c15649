"""The variables of a MAT file. A reader takes out those that it uses, so none is passed over in silence."""

import math

import numpy as np

from certsoc.errors import InputError
from certsoc.exact import Array, Matrix, Rational, Vector
from certsoc.limits import enforce_declared
from certsoc.readers.mat.container import EMPTY, Entries, Value, is_empty, load_mat

LOWER, UPPER = ("lo", "lb", "lbounds"), ("hi", "ub", "ubounds")
_NAMED_WEIGHT = 25  # in empty rows, of a variable or row that has a name and limits
_WRAPPERS = ("Problem", "problem", "prob", "aux")
_DESCRIPTIVE = {"name", "names", "title", "id", "date", "author", "ed", "kind", "note", "notes", "solver", "options"}
_DESCRIPTIVE |= {"big", "x0"}  # LIPSOL's number for infinity, 1e32, and a starting point
# The names under which common programs keep parts of a problem. Where one is left over, the problem would be another.
_PARTS = {
    "a quadratic objective": "H Q P qosubi qosubj qoval",
    "quadratic rows": "qcsubk qcsubi qcsubj qcval quadcon qc",
    "nonlinear rows": "nonlcon",
    "cones": "K blk cones accs bardim socConstraints",
    "bounds or limits": "l u rl ru lhs rhs xl xu blc buc blx bux " + " ".join(LOWER + UPPER),
    "rows": "A At Aeq beq Aineq bineq",
    "integer variables": "ints intcon vtype ctype",
    "a sense": "sense objsense modelsense csense",
    "a constant": "z0 f0 cfix objcon",
}


class Workspace:
    def __init__(self, data: bytes, wanted: set[str], stored: int) -> None:
        self.stored = stored  # the size of the file
        self.notes: list[str] = []
        self.variables = load_mat(data, {*wanted, *LOWER, *UPPER, *_WRAPPERS}, stored)
        # SuiteSparse keeps A and b in Problem, and the rest in Problem.aux.
        for wrapper in _WRAPPERS:
            if isinstance(fields := self.variables.get(wrapper), dict) and not fields.keys() & self.variables.keys():
                del self.variables[wrapper]
                self.variables |= fields

    def has(self, *names: str) -> bool:
        return any(name in self.variables for name in names)

    def fills(self, *names: str) -> bool:
        """Whether it has one of them that is not empty."""
        return not all(is_empty(self.variables.get(name, EMPTY)) for name in names)

    def take(self, *synonyms: str) -> tuple[str, Value]:
        """The first that is not empty, with its name."""
        for name in synonyms:
            if not is_empty(value := self.variables.pop(name, EMPTY)):
                return name, value
        return synonyms[0], EMPTY

    def matrix(self, *synonyms: str) -> Matrix:
        name, value = self.take(*synonyms)
        return exact_matrix(value, name)

    def vector(self, *synonyms: str) -> Vector:
        name, value = self.take(*synonyms)
        return exact_vector(value, name)

    def constant(self, name: str) -> Rational:
        if len(values := self.vector(name)) > 1:
            raise InputError(f"{name} must be one number")
        return values.at(0) if len(values) else 0

    def enforce_named(self, count: int) -> None:
        enforce_declared(count, self.stored, "the number of variables or rows with limits", _NAMED_WEIGHT)

    def limits(self, synonyms: tuple[str, ...], size: int, default: Rational) -> list[Rational]:
        """Rationals, and infinite floats for all from 1e20 up, as in MPS."""
        self.enforce_named(size)
        name, value = self.take(*synonyms)
        if value is EMPTY:
            return [default] * size
        entries = _real(value, name, infinite=True)
        infinite = abs(entries.values.astype(np.float64)) >= 1e20
        finite = Entries(entries.shape, entries.row, entries.col, np.where(infinite, 0, entries.values))
        limits = exact_vector(finite, name).rationals()
        if len(limits) != size:
            raise InputError(f"{name} has {len(limits)} entries, but must have {size}")
        limits[(entries.row + entries.col)[infinite]] = np.where(entries.values[infinite] > 0, math.inf, -math.inf)
        return list(limits)

    def account_for_the_rest(self) -> None:
        left = [name for name, value in self.variables.items() if not is_empty(value)]
        for part, names in _PARTS.items():
            if found := [name for name in left if _folded(name) in map(_folded, names.split())]:
                raise InputError(
                    f"{found[0]} may hold {part}, which this kind of MAT file does not have; "
                    "remove it if it is no part of the problem, or else save the problem as MPS or CBF"
                )
        if left := [name for name in left if name.lower() not in _DESCRIPTIVE]:
            self.notes.append(f"these variables are not read: {', '.join(map(repr, left))}")


def _folded(name: str) -> str:
    """MATLAB's help writes LB and UB. A single letter means something else in the other case."""
    return name.lower() if len(name) > 1 else name


def _real(value: Value, name: str, *, infinite: bool = False) -> Entries:
    if not isinstance(value, Entries):
        raise InputError(f"{name} is {value if isinstance(value, str) else 'a struct'}; it must be a real matrix")
    if (np.isnan(value.values) if infinite else ~np.isfinite(value.values)).any():
        raise InputError(f"{name} holds NaN" + ("" if infinite else " or an infinity"))
    return value


def exact_matrix(value: Value, name: str) -> Matrix:
    entries = _real(value, name)
    distinct, index = np.unique(entries.values, return_inverse=True)
    floats = distinct.dtype.kind == "f"
    exact = Vector.from_floats(distinct.astype(np.float64)) if floats else Vector(distinct.astype(object))
    return Matrix.of(entries.shape, entries.row, entries.col, exact[index])


def exact_vector(value: Value, name: str) -> Vector:
    return as_vector(exact_matrix(value, name), name)


def as_vector(matrix: Matrix, name: str) -> Vector:
    return matrix.entries.scatter(matrix.row + matrix.col, _length(matrix.shape, name))


def _length(shape: tuple[int, int], name: str) -> int:
    if min(shape) > 1:
        raise InputError(f"{name} must be a vector, but is {shape[0]} by {shape[1]}")
    return shape[0] * shape[1]


def counts(value: Value, name: str) -> Array:
    """A vector of sizes or indices."""
    entries = _real(value, name)
    if ((entries.values < 0) | (entries.values.astype(np.float64) >= 2**62) | (entries.values % 1 != 0)).any():
        raise InputError(f"{name} must hold whole numbers that are not negative")
    numbers = np.zeros(_length(entries.shape, name), np.int64)
    numbers[entries.row + entries.col] = entries.values
    return numbers
