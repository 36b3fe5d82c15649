"""Studies of ill-conditioning: generate instances, sweep solvers over them, and draw the results."""

from certsoc.study.families.catalogue import Instance, generate
from certsoc.study.pages.page import report
from certsoc.study.results import Results
from certsoc.study.sweep import run

__all__ = ["Instance", "Results", "generate", "report", "run"]
