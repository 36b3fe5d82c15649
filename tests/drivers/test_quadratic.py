"""Quadratic programs against planted optima, in exact fractions."""

import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import certsoc
from certsoc import Problem
from certsoc.readers.certificate import from_json
from certsoc.writers.certificate import to_json

USERS = Path(__file__).parents[1] / "cases" / "users"


def gram(rng, order, rank, size=4):
    root = np.array([[rng.randint(-size, size) for _ in range(order)] for _ in range(rank)], dtype=object)
    return root.T @ root


def planted(seed, sense="min", *, curved_rows=0, order=6):
    """Multipliers are chosen for a chosen point, and the costs then make it optimal."""
    rng = random.Random(seed)
    x = np.array([Fraction(rng.randint(0, 9), 3) * (rng.random() < 0.7) for _ in range(order)], dtype=object)
    q, a = gram(rng, order, rng.randint(1, order)), gram(rng, order, order)[:4]
    y = np.array([rng.randint(-3, 3), rng.randint(1, 3), 0, 1], dtype=object)
    rows = {row: -gram(rng, order, rng.randint(1, order)) for row in (3, 2)[:curved_rows]}
    slopes, b = a.copy(), np.array([0, 0, 2, 0], dtype=object) - a @ x
    for row, matrix in rows.items():
        slopes[row], b[row] = a[row] + matrix @ x, b[row] - x @ matrix @ x / 2
    c, sign = slopes.T @ y - q @ x + (x == 0) * rng.randint(0, 2), 1 if sense == "min" else -1
    cones = {"variable_cones": [("L+", order)], "row_cones": [("L=", 1), ("L+", 3)]}
    problem = Problem(a, b, sign * c, Q=sign * q, quadratic_rows=rows, sense=sense, constant=5, **cones)
    return problem, sign * (c @ x + x @ q @ x / 2) + 5


def assert_encloses(problem, result, value, gap="1e-6"):
    assert result.status == "optimal", result
    assert (
        result.lower
        <= value
        <= result.upper
        <= result.lower + Fraction(gap) * max(1, abs(result.lower), abs(result.upper))
    )
    assert certsoc.check(problem, from_json(to_json(result.certificate)))
    assert (len(result.y), len(result.x)) == problem.shape


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_optimum_is_enclosed(seed):
    problem, value = planted(seed, ("min", "max")[seed % 2], curved_rows=seed % 3)
    assert_encloses(problem, certsoc.solve(problem), value)


@pytest.mark.parametrize("seed", range(6))
def test_a_gap_of_zero_gives_the_rational_optimum(seed):
    problem, value = planted(seed, ("min", "max")[seed % 2])
    result = certsoc.solve(problem, gap=0)
    assert_encloses(problem, result, value, 0)
    assert len(result.exact_x) == problem.shape[1]


@pytest.mark.parametrize("options", [{"gap": "1e-30"}, {"arithmetic": "mpmath"}])
def test_long_arithmetics_take_quadratics(options):
    problem, value = planted(1, curved_rows=1, order=4)
    assert_encloses(problem, certsoc.solve(problem, **options), value, options.get("gap", "1e-6"))


def test_the_papers_method_gets_the_objective_in_cones():
    problem = Problem(None, c=[-2], Q=[[2]], variable_cones=[("L+", 1)])
    assert_encloses(problem, certsoc.solve(problem, method="paper", gap="0.01"), -1, "0.01")


def test_the_other_questions():
    problem, value = planted(3, curved_rows=1)
    point = certsoc.solve(problem, gap="1e-12").x
    assert certsoc.certify(problem, point).status == "confirmed"
    assert certsoc.certify(problem, {"x": point, "objective": float(value) - 1}).status == "refuted"
    disc = {"A": [[0, 0], [1, 0]], "row_cones": [("L+", 2)], "quadratic_rows": {0: -2 * np.eye(2)}}
    assert certsoc.interior(Problem(b=[1, "-0.9"], **disc)).status == "interior"
    assert certsoc.interior(Problem(b=[1, -1], **disc)).status == "no-interior"
    assert certsoc.solve(Problem(b=[1, "-1.1"], **disc), conflict=True).conflict == ["row 0", "row 1"]


def test_a_flat_direction_is_unbounded_only_where_the_costs_fall():
    q = [[1, -1], [-1, 1]]
    assert certsoc.solve(Problem(None, c=[-1, 0], Q=q)).status == "unbounded"
    assert_encloses(flat := Problem(None, c=[-1, 1], Q=q), certsoc.solve(flat), Fraction(-1, 2))


def test_a_dense_row_needs_no_exact_factor():
    """Over x'Qx/2 <= 1, the least c'x is -sqrt(2 c' inverse(Q) c)."""
    rng = np.random.default_rng(0)
    q, c = np.cov(rng.standard_normal((60, 200))), rng.standard_normal(60)
    problem = Problem(np.zeros((1, 60)), [-1], c, row_cones=[("L-", 1)], quadratic_rows={0: q})
    result = certsoc.solve(problem)
    assert result.certificate.squares[0].slack > 0
    assert float(result.lower) == pytest.approx(-np.sqrt(2 * c @ np.linalg.solve(q, c)), rel=1e-6)
    assert certsoc.check(problem, from_json(to_json(result.certificate)))


def hilbert(order):
    return np.array([[Fraction(1, i + j + 1) for j in range(order)] for i in range(order)], dtype=object)


def laplacian(order):
    steps = sparse.eye_array(order - 1, order) - sparse.eye_array(order - 1, order, k=1)
    return (steps.T @ steps).tocsr()


SINGULAR = gram(random.Random(0), 12, 7, size=1000)


@pytest.mark.parametrize("q", [SINGULAR, hilbert(16), laplacian(900)], ids=["long kernel", "Hilbert", "sparse"])
def test_convexity_is_proved_at_the_edge(q):
    order = q.shape[0]
    problem = Problem(None, c=np.ones(order), Q=q, variable_cones=[("L+", order)])
    assert_encloses(problem, certsoc.solve(problem), 0)


@pytest.mark.parametrize(("miss", "is_rounding"), [(Fraction(1, 10**40), True), (10**5, False)])
def test_a_matrix_that_is_not_convex_is_refused_with_its_defect(miss, is_rounding):
    problem = Problem(None, c=np.ones(12), Q=SINGULAR - miss * np.eye(12, dtype=object), variable_cones=[("L+", 12)])
    with pytest.raises(certsoc.InputError, match="not convex") as refusal:
        certsoc.solve(problem)
    assert float(refusal.value.cause.split("of size ")[1].split(",")[0]) == pytest.approx(float(miss), rel=0.01)
    assert ("--within" in refusal.value.cause) == is_rounding


@pytest.mark.parametrize(("name", "value"), [("covariance_few_days", 0.0170176406), ("rounded_square", -305 / 49)])
def test_within_solves_what_rounding_made_indefinite(name, value):
    problem = certsoc.read(USERS / f"{name}.mps")
    with pytest.raises(certsoc.InputError, match="--within 1e-9"):
        certsoc.solve(problem)
    result = certsoc.solve(problem, within="1e-9")
    assert result.status == "optimal-nearby"
    assert float(result.lower) == pytest.approx(value, rel=1e-7)
    assert certsoc.certify(problem, result.x, within="1e-9").status == "confirmed"


def test_a_vector_with_the_first_releases_auxiliary_variables_is_accepted(tmp_path):
    """That release read (x - 1)^2 + y^2 - 1 with two more variables, for x^2 and y^2."""
    path = tmp_path / "bowl.mps"
    path.write_text("ROWS\n N c\nCOLUMNS\n x c -2\n y c 0\nQUADOBJ\n x x 2\n y y 2\nENDATA\n")
    problem = certsoc.read(path)
    assert certsoc.check(problem, [1, 0, 1, 0]).objective == certsoc.check(problem, [1, 0]).objective == -1
    with pytest.raises(certsoc.InputError, match="3 values"):
        certsoc.check(problem, [1, 0, 1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"Q": [[1, 1], [0, 1]]}, "both of its triangles"),
        ({"Q": [[1]]}, "2 variables"),
        ({"quadratic_rows": {0: np.eye(2)}}, "row in L"),
        ({"quadratic_rows": [np.eye(2)]}, "must map"),
    ],
)
def test_bad_matrices_are_refused(options, cause):
    with pytest.raises(certsoc.InputError, match=cause):
        Problem([[1, 1]], **options)
