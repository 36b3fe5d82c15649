"""The part of an answer that a person came for: the optimum as a fraction, the point, and what runs away."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from certsoc.errors import InputError, printable
from certsoc.exact import Array, Rational, Vector
from certsoc.exact.numerals import approximate_text, exact_text, rational
from certsoc.files import require_writable
from certsoc.model.cones import Cones
from certsoc.model.problem import Problem, conic_of
from certsoc.results.answer import Answer
from certsoc.results.finding import Finding, Quoted, Topic, Voice, is_short
from certsoc.results.findings.answer import Optimum, Saved, Table
from certsoc.results.findings.checker import Proof
from certsoc.results.result import Result, noting
from certsoc.results.summary import size_line
from certsoc.stages.checked import advice
from certsoc.writers.solution import shows_status, write_solution

_SMALL = 20  # variables, up to which the point is shown unasked
_LISTED = 10  # variables that run away
_SHORT_ENTRY = 16  # characters, up to which an entry of a matrix is shown exactly


def require_path(solution: Any) -> None:
    if solution is not None and not isinstance(solution, str | os.PathLike):
        raise InputError(f"solution must be the path of the file to write, not {type(solution).__name__}")
    if solution is not None:
        require_writable(os.fspath(solution), flag="solution")


def presented(
    problem: Problem, result: Result, start: float, values: bool, solution: Any = None, last: Iterable[Finding] = ()
) -> Result:
    """The last step of a question that began at the time `start`. Its `reason` and `lines` are worded here.

    `values` lists all values and duals, and `solution` is a file for them.
    """
    seconds, voice = time.perf_counter() - start, Voice(problem)
    findings = list(result.findings)
    with advice("showing the point") as lapse:
        if (answer := result._answer) is not None:
            findings = _with_optimum(result, answer.exact_optimum, in_full=values)
            if answer.ray is not None:
                findings.append(_runaway(answer, answer.ray))
            findings += _all_values(answer) if values else _small_point(answer, result.status)
    said = (*findings, *lapse, Quoted.TEXT(text=size_line(problem)), *last)
    reason = voice.say(result.cause) if result.cause else None
    return saved(replace(result, seconds=seconds, reason=reason, findings=said, lines=voice.lines(said)), solution)


def _with_optimum(result: Result, optimum: Rational | None, *, in_full: bool) -> list[Finding]:
    """One exact value says more than the two decimals round it."""
    if optimum is not None and (in_full or is_short(optimum)):
        said = Optimum.EXACT(value=optimum)
    elif optimum is not None and result.lower == result.upper:
        said = Optimum.LONG(value=optimum)
    else:
        return list(result.findings)
    replaced = Proof.PROVED, Proof.LOWER_BOUND, Proof.UPPER_BOUND
    return [said, *(finding for finding in result.findings if finding.kind not in replaced)]


def _all_values(answer: Answer) -> Iterator[Finding]:
    conic, doubt = conic_of(answer.problem), Table.EACH_WITHIN(accuracy=answer.accuracy) if answer.accuracy else None
    duals = Table.MULTIPLIERS(doubt=doubt) if answer.disproves else Table.DUALS(doubt=doubt)
    yield from _table(Table.VALUES(doubt=doubt), answer.values, conic.variables, in_full=not doubt)
    yield from _matrix_tables(partial(Table.MATRIX, doubt=doubt), answer.matrices, conic.cones)
    yield from _table(duals, answer.duals, conic.rows, in_full=not doubt)
    yield from _matrix_tables(partial(Table.DUAL_MATRIX, doubt=doubt), answer.dual_matrices, conic.cones)
    if answer.duals and not answer.disproves and answer.exact_optimum is None:
        yield Table.DUALS_NOT_OPTIMAL()


def _small_point(answer: Answer, status: str) -> Iterator[Finding]:
    if answer.certificate.x is None or answer.variable_count > _SMALL:
        return
    variables, radii = conic_of(answer.problem).variables, answer.point[1]
    doubt = Table.WITHIN(accuracy=2 * radii.largest()) if radii is not None and radii.largest() else None
    point = Table.FEASIBLE_POINT() if answer.ray else Table.PROOFS_POINT() if status == "refuted" else Table.POINT()
    yield from _table(Table.SHOWN(point=point, doubt=doubt), answer.values, variables, in_full=False)
    if variables.matrices.any():
        yield from _matrix_tables(partial(Table.SHOWN_MATRIX, point=point, doubt=doubt), answer.matrices, variables)


def _table(heading: Finding, numbers: dict[str, Fraction], cones: Cones, *, in_full: bool) -> list[Finding]:
    """Of those that are in no matrix."""
    shown = [item for item, in_matrix in zip(numbers.items(), cones.matrices, strict=False) if not in_matrix]
    width = min(max((len(printable(name)) for name, _ in shown), default=0), 32)
    entry = Table.FULL_ENTRY if in_full else Table.ENTRY
    return [heading, *(entry(name=name, width=width, value=value) for name, value in shown)] if shown else []


def _matrix_tables(heading: Callable[..., Finding], matrices: list[Array], cones: Cones) -> Iterator[Finding]:
    """Each under its index and its first coordinate, with its columns aligned."""
    for index, (start, matrix) in enumerate(zip(np.flatnonzero(cones.matrices & cones.first), matrices, strict=False)):
        cells = [[_entry_text(rational(entry)) for entry in row] for row in matrix]
        widths = [max(map(len, row)) for row in cells]  # it is symmetric
        yield heading(index=index, form=start)
        yield from (Table.MATRIX_ROW(cells="  ".join(map(str.rjust, row, widths))) for row in cells)


def _entry_text(value: Rational) -> str:
    """Long entries would leave no matrix to see."""
    if is_short(value) and len(text := exact_text(value)) <= _SHORT_ENTRY:
        return text
    return f"~{approximate_text(value, 10)}"


def _runaway(answer: Answer, ray: Vector) -> Finding:
    """The fastest first. On a curve, the earlier directions are followed much further than the ray, so they decide."""
    names = answer.variable_names
    moves: dict[int, Topic] = {}
    for direction in (*answer.certificate.directions, ray):
        speeds = direction.num[: len(names)]
        moving = np.flatnonzero(speeds.astype(bool))
        for j in moving[np.argsort(-abs(speeds[moving]), kind="stable")].tolist():
            moves.setdefault(j, Optimum.RISES if speeds[j] > 0 else Optimum.FALLS)
    listed = [move(name=names[j]) for j, move in list(moves.items())[:_LISTED]]
    return Optimum.RUNAWAY(moves=listed, more=len(moves) - len(listed))


def saved(result: Result, path: Any) -> Result:
    """Writes the solution file of a presented result, if there is a path, and says so."""
    findings = [] if path is None else _written(result, path)
    return replace(noting(result, *findings), lines=(*result.lines, *Voice().lines(findings)))


def _written(result: Result, path: Any) -> list[Finding]:
    name, answer = os.fsencode(path).decode(errors="replace"), result._answer
    if answer is None or not (record := write_solution(answer, path)):
        return [Saved.NOT_WRITTEN(path=name)]
    findings = [Saved.WRITTEN(path=name)]
    if result.within is not None:
        findings.append(Saved.NEARBY())
    elif result.status in ("optimal", "infeasible", "unbounded") and not shows_status(record):
        findings.append(Saved.NO_STATUS(status=result.status))
    if answer.problem.integers:
        findings.append(Saved.RELAXED())
    return findings
