"""Encloses the condition number of section 6.1 of the paper.

The checker's program minimises t with e <= v <= t e, and both its solution and its multipliers are as large as t.
Dividing by t gives the margin program, which maximises eps with eps e <= v <= e, and in which everything is bounded.
That one is solved. It has the same rows, with the column of t and the offsets exchanged.
"""

from fractions import Fraction

import numpy as np

from certsoc.checker.condition import condition_program
from certsoc.deadline import GaveUp
from certsoc.exact import Matrix, Vector, fraction
from certsoc.model.certificate import Certificate, Witness
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous, lorentz_map
from certsoc.model.problem import Problem, conic_of
from certsoc.results.findings.search import Condition
from certsoc.results.statistics import Statistics, phase, recording
from certsoc.search.rounding.rounder import Rounder
from certsoc.search.transforms.builder import as_problem
from certsoc.search.transforms.quadratics import stack_for
from certsoc.stages.bounds import Bounds
from certsoc.stages.flow import decide
from certsoc.stages.options import Options


def enclose_condition(system: Conic, inside: Vector, factor: Fraction, exact: bool) -> Certificate:
    """Bounds with upper / lower <= factor, given an x that is strictly inside the cones."""
    with phase("condition"), recording(Statistics()):  # these iterations are no part of the question's own
        program = condition_program(system)
        conic, gap = conic_of(program), 1 - 1 / factor
        margin = _margin_program(conic)
        margin_gap = gap * _least_margin(system, inside) / 2
        answer = decide(Bounds(stack_for(margin), margin_gap, exact), Options(exact=exact))
        if answer.x is None or answer.y is None or answer.x.at(-1) <= 0:
            raise GaveUp(Condition.NO_MARGIN())
        x = Vector.join([answer.x[:-1], Vector.of([1])]) * (1 / answer.x.at(-1))
        y = answer.y * (1 / conic_of(margin).b.dot(answer.y))
        bounds = Bounds(stack_for(program), gap, exact)
        bounds.add(_witness(conic, x, answer.certificate.x), _witness(conic.dual, y, answer.certificate.y))
        if (enclosure := bounds.optimal()) is None:
            raise GaveUp(Condition.REJECTED())
        return enclosure.certificate


def _margin_program(conic: Conic) -> Problem:
    m, n = conic.a.shape
    a = Matrix.beside([conic.a.select(np.arange(m), np.arange(n - 1)), Matrix.column(conic.b)])
    return as_problem(Conic(a, conic.a @ conic.c, -conic.c, conic.variables, conic.rows))


def _least_margin(conic: Conic, x: Vector) -> Fraction:
    """At most the point's smallest eigenvalue over its largest. On a block they are within 2 of det / v_0 and v_0."""
    system = Homogeneous(conic)
    forms = Vector.join([conic.forms(x), Vector.of([1] if system.has_tau else [])])[system.proper]
    v = (lorentz_map(system.form_cones[system.proper]) @ forms).rationals()
    heads = system.cones.heads(v)
    return fraction(min(system.cones.determinants(v) / heads, default=1)) / fraction(4 * max(heads, default=1))


def _witness(conic: Conic, point: Vector, source: Witness | None) -> Witness:
    """An exact point stays exact when it is scaled. The centre of an enclosure needs a new one."""
    if (found := point if isinstance(source, Vector) else Rounder(conic).witness(point, exact=False)) is None:
        raise GaveUp(Condition.NOT_ROUNDED())
    return found
