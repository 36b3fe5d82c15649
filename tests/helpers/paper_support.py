"""Small problems for the paper's method, and exact measures of what it returns."""

from fractions import Fraction
from random import Random

from certsoc import Problem
from certsoc.study import generate

INSIDE = {"L+": [2], "L-": [-3], "Q": [3, 1, -2], "QR": [1, 3, 2], "F": [5], "L=": [0]}
DUAL = {"F": "L=", "L=": "F"}

# x >= sqrt 2 and x^2 <= 2: the only solution is irrational, and so is every vector that proves there is no interior.
IRRATIONAL = Problem([[1], [0], [0], [0], [0], [1]], [0, 1, 1, 1, 1, 0], row_cones=[("Q", 3), ("QR", 3)])


def twin(kind, digits, blocks=4, dim=3):
    return generate("twins", kind=kind, digits=digits, blocks=blocks, dim=dim).problem


def _thin_point(rng, names, thinness):
    """Inside these cones, within about `thinness` of the boundary of some."""
    point = []
    for name in names:
        edge = {"Q": [5, 3, -4], "QR": [1, 2, 2], "F": [5]}.get(name, [0])
        share = rng.choice([thinness, thinness, 1])
        point += [a + share * b for a, b in zip(edge, INSIDE[name], strict=True)]
    return point


def mixed(seed, status, thinness=Fraction(1, 1000)):
    """Every kind of cone on variables and rows, with a repeated row. Returns the problem and what was planted."""
    rng = Random(seed)
    variables = ["F", "L=", *rng.sample(sorted(INSIDE), 2)]
    rows = [*rng.sample(sorted(INSIDE), 2), "L=", rng.choice(["Q", "QR", "L-"])]
    n, m = (sum(len(INSIDE[name]) for name in names) for names in (variables, rows))
    a = [[Fraction(rng.randint(-4, 4)) for _ in range(n)] for _ in range(m)]
    equation = sum(len(INSIDE[name]) for name in rows[:2])
    if status == "interior":
        planted, forms = _thin_point(rng, variables, thinness), _thin_point(rng, rows, thinness)
        b = [form - sum(map(Fraction.__mul__, row, planted)) for row, form in zip(a, forms, strict=True)]
    else:
        planted, slack = (_thin_point(rng, [DUAL.get(k, k) for k in names], thinness) for names in (rows, variables))
        table = [[*row, Fraction(rng.randint(-4, 4))] for row in a]
        for j, wanted in enumerate([*slack, thinness]):  # makes -A'y the slack, and -b'y positive
            excess = sum(row[j] * value for row, value in zip(table, planted, strict=True)) + wanted
            table[equation][j] -= excess / planted[equation]
        a, b = [row[:-1] for row in table], [row[-1] for row in table]
    cones = ([(name, len(INSIDE[name])) for name in names] for names in (variables, [*rows, "L="]))
    problem = Problem([*a, a[equation]], [*b, b[equation]], variable_cones=next(cones), row_cones=next(cones))
    return problem, planted


def determinant(w):
    return w[0] ** 2 - sum(value**2 for value in w[1:])
