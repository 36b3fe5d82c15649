"""The part of an answer that a person came for: the optimum as a fraction, the point, and what runs away."""

from __future__ import annotations

import os
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from certsoc.errors import InputError, printable
from certsoc.exact import Array, Rational, Vector
from certsoc.exact.numerals import approximate_text, exact_text, rational
from certsoc.files import require_writable
from certsoc.model.cones import Cones
from certsoc.model.problem import Problem, conic_of, form_name
from certsoc.results.readout import Readout
from certsoc.results.result import Result
from certsoc.results.summary import size_line
from certsoc.stages.checked import advice
from certsoc.writers.solution import shows_status, write_solution

_SMALL = 20  # variables, up to which the point is shown unasked
_LISTED = 10  # variables that run away
_SHORT_BITS = 80  # of a fraction that is easier to read than its decimal
_SHORT_ENTRY = 16  # characters, up to which an entry of a matrix is shown exactly
_NOT_OPTIMAL_DUALS = "these duals prove the bound, but are not proved to lie near optimal ones"


def require_path(solution: Any) -> None:
    if solution is not None and not isinstance(solution, str | os.PathLike):
        raise InputError(f"solution must be the path of the file to write, not {type(solution).__name__}")
    if solution is not None:
        require_writable(os.fspath(solution), flag="solution")


def presented(problem: Problem, result: Result, values: bool = False, solution: Any = None) -> Result:
    """With lines that say these things. `values` lists all values and duals, and `solution` is a file for them."""
    lines = list(result.lines)
    with advice("showing the point") as failure:
        if result._readout is not None:
            lines = _with_values(result, result._readout, values)
    return saved(replace(result, lines=(*lines, *failure, size_line(problem))), solution)


def _with_values(result: Result, readout: Readout, values: bool) -> list[str]:
    lines = _with_optimum(result, readout.exact_optimum, in_full=values)
    if readout.ray is not None:
        lines.append(_runaway(readout, readout.ray))
    variables, rows = conic_of(readout.problem).variables, conic_of(readout.problem).rows
    if values:
        doubt = f", each within {exact_text(rational(readout.accuracy))} of the proof's" if readout.accuracy else ""
        duals = "multipliers" if readout.disproves else "duals"
        lines += _table(f"values{doubt}:", _scalars(readout.values, variables), in_full=not doubt)
        lines += _matrix_tables(readout, readout.matrices, "matrix {}" + doubt)
        lines += _table(f"{duals}{doubt}:", _scalars(readout.duals, rows), in_full=not doubt)
        lines += _matrix_tables(readout, readout.dual_matrices, "dual matrix {}" + doubt)
        if readout.duals and not readout.disproves and readout.exact_optimum is None:
            lines.append(_NOT_OPTIMAL_DUALS)
    elif readout.certificate.x is not None and readout.variable_count <= _SMALL:
        reach = readout.point[1]
        doubt = "" if reach is None or not reach.largest() else f", within {approximate_text(2 * reach.largest(), 1)}"
        heading = "a feasible point" if readout.ray else "the proof's point" if result.status == "refuted" else "point"
        lines += _table(f"{heading}{doubt}:", _scalars(readout.values, variables), in_full=False)
        if count := np.count_nonzero(variables.matrices & variables.first):
            lines += _matrix_tables(readout, readout.matrices[:count], f"{heading}, matrix {{}}{doubt}")
    return lines


def number_line(value: Rational, *, in_full: bool = False) -> str:
    """Exactly if that is short or asked for, and as a decimal where the exact form hides the size."""
    if not in_full and not _is_short(value):
        return f"about {approximate_text(value, 10)}"
    text = exact_text(value)
    return f"{text} (about {approximate_text(value, 10)})" if "/" in text or len(text) > 30 else text


def _is_short(value: Rational) -> bool:
    return bool(value.numerator.bit_length() + value.denominator.bit_length() <= _SHORT_BITS)


def _with_optimum(result: Result, optimum: Rational | None, *, in_full: bool) -> list[str]:
    """One exact value says more than the two decimals round it."""
    if optimum is not None and (in_full or _is_short(optimum)):
        said = f"exactly {number_line(optimum, in_full=True)}"
    elif optimum is not None and result.lower == result.upper:
        said = f"a long fraction, about {approximate_text(optimum, 17)} (--values writes it out)"
    else:
        return list(result.lines)
    others = [line for line in result.lines if not line.startswith(("proved:", "lower bound:", "upper bound:"))]
    return [f"proved: the optimal value is {said}", *others]


def _table(heading: str, numbers: dict[str, Fraction], *, in_full: bool) -> list[str]:
    names, texts = list(map(printable, numbers)), (number_line(rational(v), in_full=in_full) for v in numbers.values())
    width = min(max(map(len, names), default=0), 32)
    rows = [f"  {name:{width}} = {text}" for name, text in zip(names, texts, strict=True)]
    return [heading, *rows] if rows else []


def _scalars(numbers: dict[str, Fraction], cones: Cones) -> dict[str, Fraction]:
    return dict(item for item, in_matrix in zip(numbers.items(), cones.matrices, strict=False) if not in_matrix)


def _matrix_tables(readout: Readout, matrices: list[Array], heading: str) -> list[str]:
    """Each under its index and its first coordinate, with its columns aligned."""
    cones, lines = conic_of(readout.problem).cones, []
    for index, (start, matrix) in enumerate(zip(np.flatnonzero(cones.matrices & cones.first), matrices, strict=False)):
        cells = [[_entry_text(rational(entry)) for entry in row] for row in matrix]
        widths = [max(map(len, row)) for row in cells]  # it is symmetric
        lines.append(heading.format(f"{index} (from {form_name(readout.problem, int(start))})") + ":")
        lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in cells]
    return lines


def _entry_text(value: Rational) -> str:
    """Long entries would leave no matrix to see."""
    if _is_short(value) and len(text := exact_text(value)) <= _SHORT_ENTRY:
        return text
    return f"~{approximate_text(value, 10)}"


def _runaway(readout: Readout, ray: Vector) -> str:
    """The fastest first. On a curve, the earlier directions are followed much further than the ray, so they decide."""
    names = readout.variable_names
    moves: dict[str, str] = {}
    for direction in (*readout.certificate.directions, ray):
        speeds = direction.num[: len(names)]
        moving = np.flatnonzero(speeds.astype(bool))
        for j in moving[np.argsort(-abs(speeds[moving]), kind="stable")].tolist():
            moves.setdefault(names[j], "+inf" if speeds[j] > 0 else "-inf")
    listed = [f"{name} to {limit}" for name, limit in list(moves.items())[:_LISTED]]
    return f"running away: {', '.join(listed)}" + f", and {len(moves) - _LISTED} more" * (len(moves) > _LISTED)


def saved(result: Result, path: Any) -> Result:
    """Writes the solution file, if there is a path, and says so."""
    if path is None:
        return result
    name = os.fsencode(path).decode(errors="replace")
    record = result._readout and write_solution(result._readout, path)
    lines = [f"solution: {name}" if record else f"no solution: {name} was not written"]
    if record and result.within is not None:
        lines.append("that solution is for the nearby data, so check finds violations in it; certify takes --within")
    elif record and result.status in ("optimal", "infeasible", "unbounded") and not shows_status(record):
        lines.append(f"that file cannot show the status {result.status}; the certificate (-o) does")
    if record and result._readout and result._readout.problem.integers:
        lines.append("that solution is for the relaxation, so check and certify need --relax")
    return replace(result, lines=(*result.lines, *lines))
