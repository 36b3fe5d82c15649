"""The checker's entry point."""

import os
from dataclasses import replace
from typing import Any

from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem, require_problem
from certsoc.readers.allowance import opened
from certsoc.readers.certificate import is_certificate, parse_certificate
from certsoc.readers.text import source_name
from certsoc.results.findings.checker import Unchecked
from certsoc.results.report import Report, report_of
from certsoc.results.summary import size_line


def check(problem: Problem, answer: Any, *, tol: Any = "1e-6", interior: bool = False, relax: bool = False) -> Report:
    """Does this certificate, or this solution from another solver, hold? The report is true only when it is valid.

    `answer` is a Certificate, a Solution, a vector, a mapping from names to values, or the path of a file with any of
    these. `tol`, `interior` and `relax` apply to solutions: a certificate is valid or not.
    """
    require_problem(problem)
    report = _check(problem, answer, tol=tol, interior=interior, relax=relax)
    return replace(report, lines=(*report.lines, size_line(problem)))


def _check(problem: Problem, answer: Any, **options: Any) -> Report:
    if answer is None:
        return Report("invalid", lines=(str(Unchecked.NO_CERTIFICATE()),))
    if isinstance(answer, str | os.PathLike):
        with opened(answer, problem) as data:
            if is_certificate(data, source := source_name(answer)):
                return _check(problem, parse_certificate(data, source), **options)
            from certsoc.solutions.formats import parse_solution

            return _check(problem, parse_solution(data, source, problem), **options)
    if isinstance(answer, Certificate):
        if options["interior"] and answer.claim != "interior":
            return Report("invalid", answer.claim, (str(Unchecked.OTHER_CLAIM(claim=answer.claim)),))
        if (report := report_of(problem, answer)) or answer.digest == problem.digest:
            return report
        from certsoc.solutions.causes import digest_hint

        return replace(report, lines=(*report.lines, *digest_hint(problem, answer.digest)))
    from certsoc.solutions.check import check_solution

    return check_solution(problem, answer, **options)
