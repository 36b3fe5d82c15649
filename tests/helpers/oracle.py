"""The rules that users are promised for explicit vectors, in plain fractions, and z3's opinion of tiny problems."""

from fractions import Fraction

from certsoc.model.problem import conic_of

DUALS = {"F": "L=", "L=": "F"}


def data(problem):
    """A, b and the c that is minimised."""
    conic = conic_of(problem)
    entries = list(zip(conic.a.row.tolist(), conic.a.col.tolist(), conic.a.entries.fractions(), strict=True))
    return entries, conic.b.fractions(), conic.c.fractions()


def blocks(cones, values):
    start = 0
    for name, size in cones:
        part, start = values[start : start + size], start + size
        yield from ((name, [value]) for value in part) if name[0] != "Q" else [(name, part)]


def margins(name, v):
    """All are nonnegative in the cone, and positive inside it."""
    squares = [value * value for value in v]
    if name == "QR":
        return [v[0], v[1], 2 * v[0] * v[1] - sum(squares[2:])]
    return {"F": [], "L+": v, "L-": [-v[0]], "Q": [v[0], squares[0] - sum(squares[1:])]}[name]


def lies_in(cones, values, strictly=False):
    return all(
        v == [0] if name == "L=" else all(margin > 0 if strictly else margin >= 0 for margin in margins(name, v))
        for name, v in blocks(cones, values)
    )


def forms(problem, x):
    entries, rows, _ = data(problem)
    for i, j, value in entries:
        rows[i] = rows[i] + value * x[j]
    return [*x, *rows]


def cones_of(problem):
    return problem.variable_cones + problem.row_cones


def is_feasible(problem, x, strictly=False):
    return lies_in(cones_of(problem), forms(problem, x), strictly)


def objective(problem, x):
    cost = sum(weight * value for weight, value in zip(data(problem)[2], x, strict=True))
    return (cost if problem.sense == "min" else -cost) + problem.constant


def disproof(problem, y):
    """b'y, and whether the multipliers touch a proper cone. None unless they lie in the dual cones."""
    entries, b, c = data(problem)
    weights = [Fraction(0)] * len(c) + y
    for i, j, value in entries:
        weights[j] -= value * y[i]
    duals = [(DUALS.get(name, name), size) for name, size in cones_of(problem)]
    if not lies_in(duals, weights):
        return None
    return sum(p * q for p, q in zip(b, y, strict=True)), any(
        name not in DUALS and any(v) for name, v in blocks(duals, weights)
    )


def disproves_interior(problem, y):
    offset, touches = disproof(problem, y)
    return offset < 0 or (offset == 0 and touches)


def z3_finds(problem, strictly=False, below=None):
    """Is there a feasible point, strictly inside or with c'x below a value? None if z3 cannot tell."""
    import z3

    def real(value):
        return z3.Q(value.numerator, value.denominator)

    entries, b, c = data(problem)
    x, rows, solver = z3.RealVector("x", len(c)), list(map(real, b)), z3.SolverFor("QF_NRA")
    solver.set(rlimit=300_000)
    for i, j, value in entries:
        rows[i] += real(value) * x[j]
    for name, v in blocks(cones_of(problem), [*x, *rows]):
        solver.add([v[0] == 0] if name == "L=" else [m > 0 if strictly else m >= 0 for m in margins(name, v)])
    if below is not None:
        solver.add(z3.Sum([real(weight) * value for weight, value in zip(c, x, strict=True)]) < real(below))
    return {"sat": True, "unsat": False}.get(str(solver.check()))


def random_problem(rng):
    """A few variables and small integers, so that faces, dependent rows and empty rows all turn up."""
    import certsoc

    def cones(size):
        runs = []
        while size:
            name = rng.choice(["F", "F", "L+", "L+", "L-", "L=", "Q", "Q", "QR"])
            width = min(size, rng.randint(1, 3) if name[0] == "Q" else 1)
            runs.append(("L+" if name == "QR" and width < 2 else name, width))
            size -= width
        return runs

    def numbers(size):
        return [rng.choice([-2, -1, 0, 0, 0, 1, 1, 2]) for _ in range(size)]

    n, m = rng.randint(1, 4), rng.randint(0, 4)
    rows = [numbers(n) for _ in range(m)]
    return certsoc.Problem(rows or None, numbers(m), numbers(n), variable_cones=cones(n), row_cones=cones(m))
