"""Certificates that the checker has accepted. No other kind leaves the solver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from certsoc.checker.report import Report
from certsoc.checker.verify import check_certificate
from certsoc.deadline import GaveUp
from certsoc.errors import InputError
from certsoc.exact import Vector
from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem
from certsoc.results.statistics import phase
from certsoc.search.transforms.posed import posing_of

DEFECT = "a defect in certsoc"


@dataclass(frozen=True, eq=False)
class Answer:
    certificate: Certificate
    report: Report
    x: Vector | None = None  # the witnesses, or points very near them, in the user's own variables and rows
    y: Vector | None = None

    def noting(self, *lines: str) -> Answer:
        """With more lines after the checker's."""
        return replace(self, report=replace(self.report, lines=(*self.report.lines, *lines)))


def accepted(
    problem: Problem, claim: str, *, near: tuple[Vector | None, Vector | None] = (None, None), **fields: Any
) -> Answer | None:
    """None if the checker rejects the certificate with these fields."""
    posing = posing_of(problem)
    with phase("check"):
        certificate = posing.certificate(claim, fields)
        report = check_certificate(posing.origin, certificate)
    x, y = (part and part[:size] for part, size in zip(near, posing.origin.shape[::-1], strict=True))
    return Answer(certificate, report, x, y) if report else None


@contextmanager
def advice(task: str) -> Iterator[list[str]]:
    """For work that follows a checked proof, and whose failure must not lose it. The list then gets a line to show."""
    failure: list[str] = []
    try:
        yield failure
    except Exception as error:
        if isinstance(error, GaveUp | InputError):
            cause = str(error)
        elif isinstance(error, MemoryError):
            cause = "memory ran out"
        else:
            cause = f"{DEFECT} ({type(error).__name__}: {error})"
        failure.append(f"the proof stands, but {task} failed: {cause}")


def required(answer: Answer | None) -> Answer:
    if answer is None:
        raise GaveUp("the search found no certificate that the checker accepts")
    return answer
