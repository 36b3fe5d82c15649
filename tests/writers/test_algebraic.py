import certsoc
from certsoc.writers.algebraic import algebraic_lines


def test_cones_without_names():
    cones = {"variable_cones": [("QR", 3)], "row_cones": [("PSD*", 3)]}
    assert algebraic_lines(certsoc.Problem([[1, 0, 0], [0, 0, "1/3"], [0, 0, 0]], [0, 1, 0], **cones)) == [
        "problem: no objective, 3 variables, 3 rows, 2 nonzeros, 1 second-order cone, 1 semidefinite block",
        "minimise",
        "  0",
        "cones",
        "  x0 to x2: norm(x2)^2 <= 2 (x0) (x1), x0 >= 0, x1 >= 0",
        "  r0 to r2: a semidefinite matrix of order 2, with these entries in its lower triangle, and otherwise 0",
        "    (0, 0): x0",
        "    (1, 0): (1/3 x2 + 1) / 2",
    ]


def test_a_large_problem_is_cut_short():
    lines = algebraic_lines(certsoc.Problem([[0.1] * 100] * 1000, variable_cones=[("Q", 100)]))
    assert len(lines) < 80 and "  ... (940 more)" in lines and lines[-1].endswith("x39, ... (60 more)) <= x0")
    assert lines[4].startswith("  r0: ~0.1 x0 + ") and lines[4].endswith(" x39 ... (60 more) = 0")
