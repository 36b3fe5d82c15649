"""A generated instance in plain fractions, and questions about it for z3."""

from fractions import Fraction

import z3

from certsoc.model.problem import conic_of
from certsoc.study.families.catalogue import FAMILIES

EVERY_KIND = [(family, kind) for family, kinds in FAMILIES.items() for kind in kinds if family != "rounded"]


class Data:
    """min c'x with Ax + b = 0 and x in the cones, as lists of Fractions."""

    def __init__(self, instance):
        conic = conic_of(instance.problem)
        rows, self.n = instance.problem.shape
        self.a = [[Fraction(0)] * self.n for _ in range(rows)]
        for i, j, entry in zip(conic.a.row, conic.a.col, conic.a.entries.fractions(), strict=True):
            self.a[i][j] = entry
        self.b, self.c = conic.b.fractions(), conic.c.fractions()
        self.dims = [
            d for name, size in instance.problem.variable_cones for d in ([size] if name == "Q" else [1] * size)
        ]

    def blocks(self, x):
        entries = iter(x)
        return [[next(entries) for _ in range(dim)] for dim in self.dims]

    def in_cones(self, x, strictly=False):
        sides = [
            side for head, *tail in self.blocks(x) for side in (head, head * head - dot(tail, tail))[: len(tail) + 1]
        ]
        return [side > 0 if strictly else side >= 0 for side in sides]

    def equations(self, x, tau=1):
        return [dot(row, x) + tau * offset == 0 for row, offset in zip(self.a, self.b, strict=True)]

    def feasible(self, x, strictly=False):
        return self.equations(x) + self.in_cones(x, strictly)

    def slack(self, y, tau=1):
        return [tau * cost - dot(column, y) for cost, column in zip(self.c, zip(*self.a, strict=True), strict=True)]

    def unknowns(self):
        return z3.RealVector("x", self.n), z3.RealVector("y", len(self.a))


def dot(u, v):
    return sum(a * b for a, b in zip(u, v, strict=True))


def possible(*conditions):
    solver = z3.Then("simplify", "solve-eqs", "qfnra-nlsat").solver()
    solver.set(timeout=60_000)
    solver.add(*conditions)
    verdict = solver.check()
    assert verdict != z3.unknown
    return verdict == z3.sat
