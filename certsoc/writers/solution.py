"""Writes an answer as a solution file, in the JSON form that `check` and `certify` read."""

import json
import os
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from certsoc.errors import InputError
from certsoc.exact import Vector
from certsoc.exact.numerals import exact_text, rational, rounded
from certsoc.files import write_atomically
from certsoc.model.certificate import Enclosure
from certsoc.results.answer import Answer
from certsoc.results.report import Report
from certsoc.solutions.check import check_solution


def write_solution(answer: Answer, path: str | os.PathLike[str]) -> dict[str, Any] | None:
    """What was written. None if the answer has nothing that a solution file can hold."""
    if (record := _best_record(answer)) is not None:
        write_atomically(path, json.dumps(record, indent=1) + "\n")
    return record


def shows_status(record: dict[str, Any]) -> bool:
    """Whether it has a status, and vectors as evidence."""
    return "status" in record and len(record) > 1


def _best_record(answer: Answer) -> dict[str, Any] | None:
    """The fullest that `check` finds valid, or else approximate. Only an exact certificate's is worth a search."""
    certificate, approximate, violating = answer.certificate, [], []
    witnesses = certificate.x, certificate.y, certificate.ray
    is_exact = certificate.shift is None and not any(isinstance(part, Enclosure) for part in witnesses)
    for record in _records(answer):
        report = _report(answer, record)
        if report or (report.status == "approximate" and not is_exact):
            return record
        if report.status == "approximate":
            approximate.append(record)
        elif report.violations:
            violating.append((rounded(rational(report.violations[0].size), 2, up=True), record))
    if approximate:
        return approximate[0]
    # A point for nearby data, or the centre of an enclosure on a huge scale, can be off by more than the tolerance.
    for size, record in sorted(violating, key=itemgetter(0)):
        if _report(answer, admitting := record | {"admitted_violation": exact_text(size)}).status == "approximate":
            return admitting
    return None


def _records(answer: Answer) -> Iterator[dict[str, Any]]:
    """The fullest first. A solution has no place for a chain of faces or for a wide gap, and then must claim less."""
    problem, claim, y = answer.problem, answer.certificate.claim, answer.multipliers[0]
    point = {"x": _named(answer.values, problem.variable_names)} if answer.certificate.x is not None else {}
    duals: list[Any] = []
    if y is not None and claim != "no-interior":
        # One dual for each row of the file may not settle those of its cones. A list has a place for every row.
        signed = y if answer.disproves or problem.sense == "min" else -y
        duals = [_named(answer.duals, problem.row_names), _listed(signed)]
    if claim == "unbounded" and answer.ray is not None:
        ray = dict(zip(answer.variable_names, answer.ray.fractions(), strict=False))
        yield {"status": claim, **point, "ray": _named(ray, problem.variable_names)}
    if claim in ("infeasible", "optimal"):
        yield from ({"status": claim, **point, "farkas" if answer.disproves else "y": part} for part in duals)
    if not answer.disproves:
        yield from ({**point, "y": part} for part in duals)
    if point:
        yield point
    if point and len(answer.values) < problem.shape[1] and answer.point[0] is not None:
        yield {"x": _listed(answer.point[0])}
    if claim == "infeasible":
        yield {"status": claim}


def _named(numbers: dict[str, Any], given: Sequence[str] | None) -> Any:
    """A list where the problem's own names are ambiguous."""
    texts = {name: exact_text(rational(value)) for name, value in numbers.items()}
    return texts if given is None or list(texts) == given[: len(texts)] else list(texts.values())


def _listed(vector: Vector) -> list[str]:
    return list(map(exact_text, vector.rationals()))


def _report(answer: Answer, record: dict[str, Any]) -> Report:
    try:
        return check_solution(answer.problem, record, relax=True)
    except InputError:
        return Report("invalid")
