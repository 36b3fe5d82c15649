"""Semidefinite programs whose answers are known, checked once more in plain Fractions."""

import random
import runpy
from fractions import Fraction

import numpy as np
import pytest
from matrix_support import MATRIX_DUALS, bound_of, inequality, is_point, standard, triangle, unimodular, unit
from oracle import objective
from support import ROOT, corpus_file

import certsoc
from certsoc import InputError, Problem
from certsoc.search.ipm.kkt import schur_factors, sides

EDGES = [(k, (k + 1) % 5) for k in range(5)]
PENTAGON = standard(
    -np.ones((5, 5), dtype=int), [np.eye(5, dtype=int), *(unit(5, edge) for edge in EDGES)], [1] + [0] * 5
)


def assert_holds(result, value):
    assert result.status == "optimal", result.reason
    assert result.lower <= value <= result.upper


@pytest.mark.parametrize("arithmetic", ["auto", "float64", "mpmath", "rational", "ball"])
def test_the_theta_number_of_the_pentagon_is_the_root_of_five(arithmetic):
    result = certsoc.solve(PENTAGON, arithmetic=arithmetic, exact=True)
    assert result.status == "optimal" and result.upper**2 <= 5 <= result.lower**2
    x, y = result.certificate.x.fractions(), result.certificate.y.fractions()
    assert is_point(PENTAGON, x) and objective(PENTAGON, x) == result.upper
    assert bound_of(PENTAGON, y) == result.lower


def test_any_gap_is_reached():
    result = certsoc.solve(PENTAGON, gap="1e-80")
    assert result.upper**2 <= 5 <= result.lower**2 and result.upper - result.lower < Fraction(3, 10**80)


def test_a_large_block_and_its_enclosure():
    # The cut of an even cycle takes every edge: the sum of X over the edges can fall to -n.
    n = 130
    cost = unit(n, *((k, (k + 1) % n) for k in range(n)))
    places = [k * (k + 3) // 2 for k in range(n)]
    rows = np.zeros((n, places[-1] + 1), dtype=int)
    rows[range(n), places] = 1
    rows[1:] += rows[:-1].copy()
    problem = Problem(rows, -rows.sum(axis=1), triangle(cost), variable_cones=[("PSD", rows.shape[1])])
    assert_holds(certsoc.solve(problem), -n)


@pytest.mark.parametrize("seed", [None, 0, 1])
class TestWithoutAnInterior:
    def test_a_duality_gap(self, seed):
        # [[0, x, 0], [x, y, 0], [0, 0, 1 + x]] forces x = 0, where the dual stops at -1.
        problem = inequality(unit(3, (2, 2)), [unit(3, (0, 1), (2, 2)), unit(3, (1, 1))], [1, 0], seed)
        result = certsoc.solve(problem)
        assert_holds(result, 0)
        assert result.certificate.faces

    def test_weak_infeasibility(self, seed):
        problem = inequality(unit(4, (0, 1), (2, 2), (3, 3)), [unit(4, (1, 1)), unit(4, (2, 3))], seed=seed)
        result = certsoc.solve(problem)
        assert result.status == "infeasible" and result.certificate.faces

    def test_an_unattained_optimum(self, seed):
        problem = inequality(unit(3, (0, 1), (2, 2)), [unit(3, (0, 0)), unit(3, (1, 1))], [1, 0], seed)
        result = certsoc.solve(problem, gap="1e-20")
        assert_holds(result, 0)
        assert is_point(problem, result.certificate.x.fractions())

    def test_unbounded_without_a_ray(self, seed):
        problem = inequality(unit(3, (0, 0)), [unit(3, (0, 1)), unit(3, (1, 1))], [-1, 0], seed)
        result = certsoc.solve(problem)
        assert result.status == "unbounded" and result.certificate.directions

    def test_faces_behind_faces(self, seed):
        # X00 = 0, then X11 + 2 X02 = 0, then X22 + 2 X13 = 0, and what is left is X33 = 1.
        rows = [unit(4, (0, 0)), unit(4, (1, 1), (0, 2)), unit(4, (2, 2), (1, 3)), unit(4, (3, 3))]
        mixed = list(np.tensordot(unimodular(4, 5), np.array(rows), 1))
        problem = standard(unit(4, (2, 3), (3, 3)), mixed, unimodular(4, 5)[:, 3], seed)
        assert certsoc.interior(problem).status == "no-interior"
        result = certsoc.solve(problem)
        assert_holds(result, 1)
        assert is_point(problem, result.certificate.x.fractions())


def test_a_face_with_a_long_basis_is_found_by_its_short_relations():
    rng, n = np.random.default_rng(0), 12
    kernel = rng.integers(-40, 41, (n, 6)).astype(object)
    first = kernel @ kernel.T
    problem = standard(np.eye(n, dtype=int), [first + np.eye(n, dtype=int), np.eye(n, dtype=int)], [1, 1])
    result = certsoc.solve(problem, exact=True)
    assert_holds(result, 1)
    assert is_point(problem, result.certificate.x.fractions())


def test_an_irrational_face_is_undecided_with_the_bound_that_holds():
    # [[x, 2], [2, 2x]] and [[2, x], [x, 1]] leave only the root of 2.
    problem = Problem([[1], [0], [2], [0], [1], [0]], [0, 2, 0, 2, 0, 1], [1], row_cones=[("PSD", 3)] * 2)
    result = certsoc.solve(problem, precision=256)
    assert result.status == "undecided" and "irrational" in result.reason and "--within" in result.reason
    assert result.upper is None and 2 - Fraction(1, 10**5) < result.lower**2 < 2


@pytest.mark.parametrize("digits", [5, 60])
def test_twins_that_differ_by_a_hair(digits):
    hair = Fraction(1, 10**digits)
    for sign, status in ((1, "interior"), (-1, "no-interior")):
        constant = unit(3, (0, 0), (1, 1)) - (1 - sign * hair) * unit(3, (2, 2))
        moves = [unit(3, (2, 2)) - unit(3, (0, 0)), unit(3, (0, 1))]
        assert certsoc.interior(inequality(constant, moves, seed=2)).status == status


def test_the_nearest_correlation_matrix():
    # The nearest to [[1, 2], [2, 1]] has a 1 off the diagonal: (1 - 2)^2 = 1.
    cones, q = [("PSD", 3)], np.diag([0, 2, 0])
    problem = Problem([[1, 0, 0], [0, 0, 1]], [-1, -1], [0, -4, 0], Q=q, constant=4, variable_cones=cones)
    assert_holds(certsoc.solve(problem, gap="1e-25"), 1)


def planted(rng):
    """A program in cones of every kind, with complementary points on their boundaries. Returns it and its value."""

    def pair(name):
        if "PSD" not in name:
            k = rng.randint(0, 1)
            pairs = {"F": ([k - 2], [0]), "L+": ([k], [1 - k]), "Q": ([k, k], [1, -1]), "QR": ([k, 0, 0], [0, 1, 0])}
            return pairs["F"][::-1] if name == "L=" else pairs[name]
        n = rng.randint(2, 4)
        v = np.array([rng.randint(-2, 2) for _ in range(n - 1)] + [1], dtype=object)
        other = (v @ v) * np.eye(n, dtype=int) - np.outer(v, v)
        first, second = rng.sample([np.outer(v, v), other * rng.randint(0, 1)], 2)
        return triangle(first, 1 + (name == "PSD*")), triangle(second, 1 + (name == "PSD"))

    def side(count):
        names = rng.choices([*MATRIX_DUALS, "L+", "Q", "QR"], k=2) + [rng.choice(["PSD", "PSD*"])] * count
        pairs = [pair(name) for name in names]
        cones = [(name, len(each[0])) for name, each in zip(names, pairs, strict=True)]
        return cones, *(np.array([entry for each in pairs for entry in each[k]], dtype=object) for k in (0, 1))

    on_variables = rng.randint(0, 1)
    (variables, x, costs), (rows, slack, y) = side(on_variables), side(1 - on_variables)
    a = np.array([[rng.choice([0, 0, 0, -1, 1, 2]) for _ in x] for _ in y], dtype=object)
    c = costs + a.T @ y
    return Problem(a, slack - a @ x, c, variable_cones=variables, row_cones=rows), c @ x


@pytest.mark.parametrize("is_sparse", [False, True])
def test_planted_optima_among_cones_of_every_kind(is_sparse, monkeypatch):
    if is_sparse:
        monkeypatch.setattr(sides, "_LEAST_SPARSE", 1)
        monkeypatch.setattr(sides, "_SPARSE_SHARE", 9)
        monkeypatch.setattr(schur_factors, "_LONG_COLUMN", 2)
    rng = random.Random(0)
    for _ in range(12):
        problem, value = planted(rng)
        result = certsoc.solve(problem, gap="1e-6")
        assert (result.status == "feasible" and value == 0) or result.lower <= value <= result.upper, result


@pytest.mark.parametrize(
    ("question", "options", "name"),
    [
        (certsoc.solve, {"method": "paper"}, "--method paper"),
        (certsoc.interior, {"method": "perceptron"}, "--method perceptron"),
        (certsoc.interior, {"ledger": True}, "--ledger"),
        (certsoc.interior, {"eps": "1e-3"}, "--eps"),
        (certsoc.interior, {"condition": 2}, "--condition"),
    ],
)
def test_what_does_not_carry_over_is_refused_by_name(question, options, name):
    with pytest.raises(InputError, match=f"{name} does not apply to a problem with semidefinite blocks"):
        question(PENTAGON, **options)


def test_the_limits_on_size_are_named(monkeypatch):
    with pytest.raises(InputError, match="limit of 3000; set CERTSOC_MAX_ORDER"):
        Problem(None, variable_cones=[("PSD", 5000 * 5001 // 2)])
    monkeypatch.setenv("CERTSOC_MAX_SCHUR", "5")
    assert "CERTSOC_MAX_SCHUR" in certsoc.solve(PENTAGON).reason


def test_certify_starts_from_another_solver_s_point():
    x = certsoc.solve(PENTAGON).x
    assert certsoc.certify(PENTAGON, x).status == "confirmed"
    assert certsoc.certify(PENTAGON, triangle(np.eye(5) / 5)).status == "refuted"


def test_the_example_writes_an_exact_sum_of_squares(capsys):
    runpy.run_path(str(ROOT / "examples" / "sum_of_squares.py"))
    assert "proved" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "value"),
    [("control1", "17.784626717523405"), ("qap5", "-436"), ("hinf3", "56.940778009669388"), ("hinf1", "0")],
)
def test_values_from_sdpa_gmp_and_an_exact_point(name, value):
    problem = certsoc.read(corpus_file(f"sdplib/{name}.dat-s.gz"))
    result = certsoc.solve(problem, gap="1e-6")
    assert_holds(result, Fraction(value))
    assert is_point(problem, result.certificate.x.fractions())
    assert ("ill-posed" in str(result)) == (name == "hinf1")  # for which float solvers report 2.03
