"""A point must lie in the cones of the Problem exactly when it meets the quadratic rows as the file writes them."""

import itertools
import random
import re
from fractions import Fraction

import numpy as np
import pytest

import certsoc
from certsoc.errors import InputError, InputWarning
from certsoc.exact import Vector
from certsoc.model.problem import conic_of, layout_of
from certsoc.readers import parse_problem
from certsoc.solutions.layout import multipliers

FREE = " FR x\n FR y\n FR z\n"


def parse(section, *, kind="L", side=0, bounds=FREE, costs=(0, 0, 0), row=(0, 0, 0), sense="MIN"):
    columns = "".join(f" {name} c {c} r {a}\n" for name, c, a in zip("xyz", costs, row, strict=True))
    text = f"OBJSENSE {sense}\nROWS\n N c\n {kind} r\nCOLUMNS\n{columns}RHS\n r {side}\nBOUNDS\n{bounds}{section}ENDATA"
    return parse_problem(text.encode(), "f.mps")


def section(header, q, *, triangle=False):
    places = [(i, j) for i in range(3) for j in range(i if triangle else 0, 3) if q[i][j]]
    return header + "\n" + "".join(f" {'xyz'[i]} {'xyz'[j]} {q[i][j]}\n" for i, j in places)


def holds(conic, x):
    return conic.cones.position(conic.forms(x).num).min() >= 0


def convex(seed):
    rng = random.Random(seed)
    root = np.array([[rng.randint(-3, 3) for _ in range(3)] for _ in range(1 + seed % 3)])
    return (root.T @ root).astype(object) * Fraction(1, 7)


GRID = [np.array(point, dtype=object) for point in itertools.product([-2, 0, 1, 3], repeat=3)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("header", "triangle"), [("QUADOBJ", True), ("QMATRIX", False), ("QSECTION c", True)])
def test_a_convex_objective_keeps_its_value(seed, header, triangle):
    sign, q = (-1) ** seed, convex(seed)
    problem = parse(section(header, sign * q, triangle=triangle), costs=(1, 0, -2), sense=["MIN", "MAX"][seed % 2])
    conic = conic_of(problem)
    for point in GRID[::5]:
        assert conic.objective(Vector.of(point)) == sign * (point[0] - 2 * point[2]) + point @ q @ point / 2


@pytest.mark.parametrize("seed", range(6))
def test_a_convex_row_keeps_its_points(seed):
    sign, q = (-1) ** seed, convex(seed)
    problem = parse(section("QCMATRIX r", sign * q), kind="LG"[seed % 2], side=4 * sign, row=(sign, 0, 0))
    for point in GRID:
        assert holds(conic_of(problem), Vector.of(point)) == (point @ q @ point + point[0] <= 4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("q", "side", "bounds", "signs"),
    [
        ([[-1, 0, 0], [0, 1, 0], [0, 0, 1]], 0, " FR y\n FR z\n", (1, 0, 0)),
        ([[-3, 0, 0], [0, 2, 1], [0, 1, 7]], -1, " MI x\n UP x 0\n FR y\n FR z\n", (-1, 0, 0)),
        ([[0, -1, 0], [-1, 0, 0], [0, 0, 2]], 0, " FR z\n", (1, 1, 0)),
        ([[0, 1, 0], [1, 0, 0], [0, 0, 3]], -1, " MI y\n UP y 0\n FR z\n", (1, -1, 0)),
    ],
)
def test_a_cone_keeps_its_points(q, side, bounds, signs, sign):
    q = np.array(q, dtype=object)
    problem = parse(section("QCMATRIX r", sign * q), kind="L" if sign > 0 else "G", side=sign * side, bounds=bounds)
    assert problem.shape[1] == 3
    for point in GRID:
        assert holds(conic_of(problem), Vector.of(point)) == (point @ q @ point <= side and min(point * signs) >= 0)


def test_a_cone_that_is_multiplied_out_round_its_centre():
    problem = parse("QCMATRIX r\n x x -1\n y y 1\n z z 1\n", row=(0, -2, 4), side=-5, bounds=" FR y\n FR z\n")
    for x, y, z in GRID:
        assert holds(conic_of(problem), Vector.of([x, y, z])) == (x >= 0 and (y - 1) ** 2 + (z + 2) ** 2 <= x * x)


def test_csection_members_keep_their_bounds():
    problem = parse("CSECTION k 0 RQUAD\n z\n x\n y\n", bounds="")
    for x, y, z in GRID:
        assert holds(conic_of(problem), Vector.of([x, y, z])) == (min(x, y, z) >= 0 and 2 * z * x >= y * y)


@pytest.mark.parametrize(
    ("text", "options", "point", "dual", "value"),
    [
        ("QUADOBJ\n x x 2\n", {"costs": (-4, 0, 0)}, (2, 0, 0), 0, -4),
        ("QCMATRIX r\n x x 1\n y y 1\n", {"costs": (-6, -8, 0), "side": 25}, (3, 4, 0), -1, -50),
        ("QCMATRIX r\n x x -1\n y y 4\n", {"costs": (4, 0, 0), "bounds": " FX y 1\n"}, (2, 1, 0), -1, 8),
        ("QCMATRIX r\n x x 1\n y y -4\n", {"costs": (4, 0, 0), "bounds": " FX y 1\n", "kind": "G"}, (2, 1, 0), 1, 8),
        (
            "CSECTION k 0 QUAD\n x\n y\n",
            {"costs": (1, 0, 0), "row": (0, 1, 0), "side": 2, "kind": "E"},
            (2, 2, 0),
            1,
            2,
        ),
    ],
)
def test_the_dual_of_the_row_proves_the_optimum(text, options, point, dual, value):
    problem = parse(text, **options)
    conic, x = conic_of(problem), Vector.of(point)
    y = multipliers(layout_of(problem), conic, Vector.of([dual]), x)
    assert holds(conic, x)
    tangent, constant = conic.tangent(x)
    assert holds(tangent.dual, y)
    assert conic.objective(x) == constant - tangent.b.dot(y) == value


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("QUADOBJ\n x x 1\n x y 1\n y y 0.9\n", {}, "objective, taken exactly, is not convex"),
        ("QUADOBJ\n x x 1\n", {"sense": "MAX"}, "not concave.*--sense min"),
        ("QCMATRIX r\n x x 1\n", {"kind": "E"}, "equation or a range"),
        ("QCMATRIX r\n x x -1\n y y 1\n", {}, "sign fixed by its bounds"),
        ("QCMATRIX r\n x x -1\n y y -1\n z z 1\n", {"bounds": ""}, "neither convex"),
        ("QCMATRIX r\n x y 1\n y x 1\n z z 1\n", {"bounds": ""}, "neither convex"),
        ("QCMATRIX r\n x x -1\n y y 1\n", {"bounds": "", "side": 1}, "neither convex"),
        ("QCMATRIX r\n x x -1\n y y 1\n", {"bounds": "", "row": (0, 0, 1)}, "neither convex"),
        ("QCMATRIX r\n x x -1\n y y 1\n", {"bounds": "", "row": (1, 0, 0)}, "neither convex"),
    ],
)
def test_what_has_no_conic_form_is_refused(text, options, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, **options)


def test_one_triangle_in_a_full_section_counts_as_written():
    with pytest.warns(InputWarning, match="not symmetric"):
        problem = parse("QMATRIX\n x x 2\n x y 2\n y y 2\n")
    assert problem.digest == parse("QUADOBJ\n x x 2\n y x 1\n y y 2\n").digest


def test_only_writing_factorises_and_that_has_a_limit(monkeypatch, tmp_path):
    monkeypatch.setenv("CERTSOC_MAX_FACTORING", "1")
    problem = parse("QUADOBJ\n x x 2\n y x 1\n y y 2\n")
    with pytest.raises(InputError, match="CERTSOC_MAX_FACTORING"):
        certsoc.write(problem, tmp_path / "p.cbf")


@pytest.mark.filterwarnings("ignore:.*p/q")
@pytest.mark.parametrize("seed", range(6))
def test_a_written_problem_gets_its_quadratics_back(seed, tmp_path):
    sign, path = (-1) ** seed, tmp_path / "p.cbf"
    text = section("QCMATRIX r", -convex(seed + 1)) + section("QMATRIX", sign * convex(seed))
    problem = parse(text, kind="G", side=-4, sense=["MIN", "MAX"][seed % 2])
    certsoc.write(problem, path)
    assert certsoc.read(path).digest == problem.digest
    # A comment that does not fit the file is only a comment.
    path.write_text(re.sub("last [0-9]+", "last 7", path.read_text()))
    assert certsoc.read(path).shape[1] > 3
