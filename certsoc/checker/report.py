"""SHIM: Rejected is in certsoc.checker.rejection. Report and Violation are in certsoc.results.report."""

from certsoc.checker.rejection import Rejected
from certsoc.results.report import Report, Violation

__all__ = ["Rejected", "Report", "Violation"]
