"""Small programs with quadratics, matrices, integers or rounded data, and the certificates that certsoc finds."""

from fractions import Fraction

from check_support import program

import certsoc

SLIP = Fraction(1, 10**13)
BOWL, TROUGH = [[2, 1], [1, 4]], [[1, -1], [-1, 1]]


def negated(matrix):
    return [[-entry for entry in row] for row in matrix]


def programs(sign):
    """By the claim that each must end in. With `sign` -1, the objective and the quadratic rows are turned round."""
    sense, below = ("min", "L- 1") if sign > 0 else ("max", "L+ 1")

    def make(a, b, c, rows, objective=None, row=None, variables=None):
        """A quadratic row is the first, and is given as if in L-."""
        if sign < 0:
            c, objective = [-cost for cost in c], objective and negated(objective)
            a, b, row = (negated(a[:1]) + a[1:], [-b[0], *b[1:]], negated(row)) if row else (a, b, row)
        rows = f"{below},{rows}" if row else rows
        return program(a, b, c, variables, rows, sense=sense, constant=3, Q=objective, quadratic_rows=row and {0: row})

    twice, matrix = [[1, 1], [2, 2]], [[1, 0], [0, 0], [0, 1]]
    nearly = [[1 - SLIP, -1], [-1, 1]]
    return [
        ("optimal", make([[1, 1]], [-2], [1, 0], "L+ 1", BOWL)),
        ("optimal", make([[0, 0]], [-2], [-1, -1], "", row=BOWL)),
        ("optimal", make([[0, 1]], [-2], [-9, -1], "", TROUGH, BOWL)),
        ("optimal", make([[0, 0], [1, 0], [0, 1]], [0, 0, 0], [1, 1], "Q 2", BOWL, TROUGH)),
        ("optimal", make([[1, 0], [1, 0], [0, 1]], [0, 0, 0], [1, 1], "Q 3", BOWL)),
        ("optimal", make(matrix, [0, 1, 0], [1, 2], "PSD 3")),
        ("optimal", make(matrix, [0, 1, 0], [1, 2], "PSD 3", BOWL)),
        ("optimal", make([[1, 0, 0], [0, 0, 1]], [0, -1], [0, 1, 1], "L= 2", variables="PSD 3")),
        ("infeasible", make([[0, 0], [1, 0]], [-1, -5], [1, 0], "L+ 1", BOWL, BOWL)),
        ("infeasible", make(twice, [-1, -3], [1, 0], "L= 2", BOWL)),
        ("infeasible", make([[0], [0], [1]], [0, 1, 0], [1], "PSD 3")),
        ("unbounded", make([[1, 0]], [0], [-1, -1], "L+ 1", TROUGH)),
        ("unbounded", make([[0, -1]], [0], [-1, 0], "", row=[[2, 0], [0, 0]])),
        (
            "unbounded",
            make([[0, -1, 0]], [0], [-1, 0, 1], "", [[0] * 3, [0] * 3, [0, 0, 1]], [[2, 0, 0], [0] * 3, [0] * 3]),
        ),
        ("unbounded", make(matrix, [0, 1, 0], [-1, 2], "PSD 3")),
        ("optimal-nearby", make(twice, [-1, -2 - SLIP], [1, 2], "L= 2", variables="L+ 2")),
        ("optimal-nearby", make(twice, [-1, -2 - SLIP], [1, 2], "L= 2", BOWL)),
        ("optimal-nearby", make([[1, 1]], [-1], [1, 2], "L= 1", nearly)),
        ("optimal-nearby", make([[0, 0], [1, 1]], [-1, -1], [1, 2], "L= 1", row=nearly)),
        ("optimal-nearby", make(twice + matrix, [-4, -8 - SLIP, 0, 1, 0], [1, 2], "L= 2, PSD 3")),
        ("feasible-nearby", make(twice, [-1, -2 - SLIP], [0, 0], "L= 2", variables="L+ 2")),
        ("feasible-nearby", make([[0, 0], *twice], [-9, -1, -2 - SLIP], [0, 0], "L= 2", row=BOWL)),
        ("interior", make([[0, 0]], [-2], [1, 0], "", negated(BOWL), BOWL)),
        ("interior", make(matrix, [0, 1, 0], [0, 0], "PSD 3", BOWL)),
        ("no-interior", make([[0, 0]], [0], [1, 0], "", BOWL, TROUGH)),
        ("no-interior", make([[0], [0], [1]], [0, 0, 0], [1], "PSD 3")),
        ("no-eps-interior", make([[0, 0]], [Fraction("-1e-6")], [1, 0], "", BOWL, BOWL)),
        ("feasible", make([[0, 0]], [-2], [0, 0], "", row=BOWL)),
    ]


def solved_programs():
    for sign in (1, -1):
        for number, (claim, problem) in enumerate(programs(sign)):
            if claim == "no-eps-interior":
                result = certsoc.interior(problem, method="paper", eps="0.1", exact=True)
            elif claim.endswith("interior"):
                has_ledger = not any(name == "PSD" for name, _ in problem.row_cones)
                result = certsoc.interior(problem, exact=True, ledger=has_ledger)
            else:
                result = certsoc.solve(problem, exact=True, within="1e-9" if claim.endswith("nearby") else None)
            assert result.status == claim, (sign, number, result)
            yield f"program {sign * number}", problem, result.certificate
    whole = program([[1, 1]], ["-2.5"], [1, 2], "L+ 2", integers=[0])
    yield "integers", whole, certsoc.certify(whole, [2, 0.5], exact=True).certificate
