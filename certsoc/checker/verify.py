"""SHIM: use certsoc.checker.verdict.check_certificate, and findings_of or report_of from certsoc.results.report."""

from certsoc.model.certificate import Certificate
from certsoc.model.problem import Problem
from certsoc.results.report import Report, report_of


def check_certificate(problem: Problem, certificate: Certificate) -> Report:
    return report_of(problem, certificate)
