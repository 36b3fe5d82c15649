"""For the checker's tests: certificates written as plain Python data, and cones in plain Fractions."""

from fractions import Fraction

from certsoc import Problem
from certsoc.readers.certificate import from_json
from certsoc.results.report import report_of

TINY, HAIR = Fraction(1, 10**30), Fraction(1, 10**300)
DUAL = {"F": "L=", "L=": "F"}
_NOT_NUMBERS = {"block", "cut", "moving", "scales", "equations", "combined", "condition", "integral"}
_NOT_NUMBERS |= {"row", "shape", "rows", "columns"}
_NEWER = {"integral", "convexity", "squares", "within", "shift", "robust"}


def as_json(value):
    if isinstance(value, dict):
        return {key: item if key in _NOT_NUMBERS else as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return str(value)


def document(problem, claim, **fields):
    return {
        "format": "certsoc-certificate",
        "version": 2 if fields.keys() & _NEWER or "mixing" in fields.get("x_enclosure", ()) else 1,
        "claim": claim,
        "digest": problem.digest,
    } | as_json(fields)


def check(problem, claim, **fields):
    return report_of(problem, from_json(document(problem, claim, **fields)))


def rejection(problem, claim, **fields):
    """Why the certificate is invalid, which it must be."""
    report = check(problem, claim, **fields)
    assert report.status == "invalid" and not report, report
    assert report.lower is None and report.upper is None
    return report.lines[0]


def program(a, b=None, c=None, variables=None, rows=None, **options):
    """A Problem whose cones are written as in "L+ 2, Q 3"."""
    return Problem(a, b, c, variable_cones=runs(variables), row_cones=runs(rows), **options)


def runs(text):
    return None if text is None else [(run.split()[0], int(run.split()[1])) for run in text.split(",") if run]


def enclosure(centre, moving=(), equations=(), sigma="0.25", radius=0, **fields):
    plain = {"cut": [], "ray": [], "combined": [], "weights": [], "scales": [0] * len(moving), "denominator": 1}
    chosen = {"numerators": centre, "moving": list(moving), "equations": list(equations)}
    return plain | chosen | {"sigma": sigma, "radius": radius} | fields


def sparse(table):
    """A certificate's matrix, from its rows."""
    entries = [(i, j, value) for i, row in enumerate(table) for j, value in enumerate(row) if value]
    rows, columns, values = ([entry[k] for entry in entries] for k in range(3))
    return {"shape": [len(table), len(table[0])], "rows": rows, "columns": columns, "values": values}


def convexity(*steps, floor="1e-9"):
    return {"steps": list(map(sparse, steps)), "floor": floor}


def squares(row, factor, weights, slack=0, proof=None):
    return {"row": row, "factor": sparse(factor), "weights": weights, "slack": slack, "convexity": proof or convexity()}


def shift(b=(), c=(), diagonals=()):
    return {"b": b, "c": c, "diagonals": diagonals}


def dot(u, v):
    return sum((Fraction(p) * Fraction(q) for p, q in zip(u, v, strict=True)), Fraction(0))


def inside(cone, v, strictly=False):
    if cone in ("F", "L="):
        return cone == "F" or not any(v)
    if cone == "QR":
        margins = [v[0], v[1], 2 * v[0] * v[1] - dot(v[2:], v[2:])]
    else:
        margins = [-v[0] if cone == "L-" else v[0], v[0] ** 2 - dot(v[1:], v[1:])]
    return min(margins) > 0 if strictly else min(margins) >= 0


def opposite_ray(cone, v):
    return [v[1], v[0], *(-t for t in v[2:])] if cone == "QR" else [v[0], *(-t for t in v[1:])]


def positive_definite(matrix):
    """By exact elimination."""
    rows = [list(row) for row in matrix]
    for k, pivot in enumerate(rows):
        if pivot[k] <= 0:
            return False
        for row in rows[k + 1 :]:
            if factor := row[k] / pivot[k]:
                row[:] = [p - factor * q if q else p for p, q in zip(row, pivot, strict=True)]
    return True


def singular_values_above(matrix, sigma):
    rows = [{j: Fraction(entry) for j, entry in enumerate(row) if entry} for row in matrix]
    return positive_definite(
        [sum((u[j] * v[j] for j in u.keys() & v.keys()), -(Fraction(sigma) ** 2) * (u is v)) for v in rows]
        for u in rows
    )
