"""Decides the paper's question."""

from __future__ import annotations

from certsoc.core.statistics import phase
from certsoc.deadline import GaveUp
from certsoc.problem import Problem, conic_of
from certsoc.solve.alternative import Search
from certsoc.solve.answer import Answer, accepted
from certsoc.solve.faces import Reduction
from certsoc.solve.options import Options
from certsoc.solve.presolve import plain_exposing_vectors


def decide_interior(problem: Problem, options: Options) -> Answer:
    conic = conic_of(problem)
    with phase("presolve"):
        plain = next(filter(Reduction.of(conic).along, plain_exposing_vectors(conic)), None)
    if plain is not None and (answer := accepted(problem, "no-interior", y=plain, near=(None, plain))):
        return answer
    for found in Search(conic, options):
        if found.x is not None:
            answer = accepted(problem, "interior", x=found.x, near=(found.near, None))
        else:
            answer = accepted(problem, "no-interior", y=found.y, near=(None, found.near))
        if answer:
            return answer
    raise GaveUp("the search ended without an answer")
