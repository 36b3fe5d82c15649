"""Exact linear programming, against z3, QSopt_ex, published values and planted optima."""

import random
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import z3
from support import corpus_file

from certsoc.checker import claims
from certsoc.deadline import OutOfTime, time_limit
from certsoc.exact import Vector, fraction
from certsoc.model.cones import NAMES
from certsoc.model.problem import Problem, conic_of
from certsoc.readers import read
from certsoc.search.simplex import driver, solve_lp
from certsoc.search.simplex.pivots import Basis, simplex
from certsoc.search.simplex.program import Bounded


def conic(a, b, c, variables, rows):
    a = np.array(a, dtype=object).reshape(len(b), len(c))
    cones = [[(name, 1) for name in names] for names in (variables, rows)]
    return conic_of(Problem(a, b, c, variable_cones=cones[0], row_cones=cones[1]))


def proved(program, answer):
    """The optimal value or the status, once the checker has accepted the answer."""
    if answer.claim == "optimal":
        value = claims.require_feasible(program, answer.x).objective
        assert claims.lower_bound(program, (), answer.y) == value
        return fraction(value)
    if answer.claim == "infeasible":
        claims.infeasible(program, (), answer.y)
    else:
        claims.unbounded(program, answer.x, (), answer.ray)
    return answer.claim


def by_z3(a, b, c, variables, rows):
    x, solver = z3.RealVector("x", len(c)), z3.Optimize()

    def form(coefficients, constant):
        return z3.Sum(
            z3.RealVal(constant), *(z3.RealVal(v) * unknown for v, unknown in zip(coefficients, x, strict=True))
        )

    for value, name in zip(x + list(map(form, a, b)), variables + rows, strict=True):
        solver.add({"F": True, "L=": value == 0, "L+": value >= 0, "L-": value <= 0}[name])
    objective = solver.minimize(form(c, 0))
    if solver.check() == z3.unsat:
        return "infeasible"
    return "unbounded" if "oo" in str(objective.value()) else Fraction(str(objective.value()))


def small_program(rng, nudge=0):
    """Degenerate, with empty rows, bounds and repeated bounds. A nudge breaks its ties where floats cannot see."""
    m, n = rng.randrange(7), rng.randrange(6)

    def number():
        return Fraction(rng.randint(-3, 3), rng.choice([1, 1, 3])) + nudge * rng.randint(-1, 1)

    a = [[number() if rng.random() < 0.55 else 0 for _ in range(n)] for _ in range(m)]
    variables, rows = (rng.choices(NAMES[:4], [1, 1, 5, 2], k=size) for size in (n, m))
    return a, [number() for _ in range(m)], [number() for _ in range(n)], variables, rows


def planted(rng, m, n, thin=1):
    """Data, optimal value and a strictly complementary pair, degenerate on both sides. Some margins are `thin`."""
    a = [[Fraction(rng.randint(-99, 99), 10) * (rng.random() < 6 / n) for _ in range(n)] for _ in range(m)]
    a[0] = [u + v for u, v in zip(a[1], a[2], strict=True)]
    rows = ["L="] * (m // 2) + ["L+"] * (m - m // 2)

    def pair():
        size = Fraction(rng.randint(1, 30), 7) * rng.choice([1, thin])
        return rng.choice([(size, 0), (0, size)])

    x, reduced = zip(*(pair() for _ in range(n)), strict=True)
    slack, y = zip(*((0, Fraction(rng.randint(-9, 9), 3)) if name == "L=" else pair() for name in rows), strict=True)
    b = np.array(slack) - np.array(a) @ np.array(x)
    c = np.array(reduced) + np.array(y) @ np.array(a)
    return (a, list(b), list(c), ["L+"] * n, rows), c @ np.array(x), (x, y)


@pytest.fixture
def without_highs(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)


@pytest.mark.parametrize("nudge", [0, Fraction(1, 10**12), Fraction(1, 10**400)], ids=["0", "1e-12", "1e-400"])
def test_small_programs_agree_with_z3(nudge):
    rng, kinds = random.Random(0), set()
    for _ in range(60):
        data = small_program(rng, nudge)
        program = conic(*data)
        answer = solve_lp(program)
        assert proved(program, answer) == by_z3(*data)
        kinds.add(answer.claim)
    assert len(kinds) == 3


def test_pivots_repair_any_basis_even_a_singular_one():
    rng = random.Random(1)
    for _ in range(100):
        data = small_program(rng)
        bounded = Bounded(program := conic(*data))
        basic, at_upper = (np.array([rng.random() < 0.5 for _ in bounded.program.fixed]) for _ in range(2))
        answer = bounded.crossed_bounds() or bounded.restore(simplex(Basis(bounded.program, basic, at_upper)))
        assert proved(program, answer) == by_z3(*data)


def test_pivots_do_not_cycle_on_beales_example(without_highs):
    a = [["1/4", -8, -1, 9], ["1/2", -12, "-1/2", 3], [0, 0, 1, 0]]
    program = conic(a, [0, 0, -1], ["-3/4", 20, "-1/2", 6], ["L+"] * 4, ["L-"] * 3)
    assert proved(program, solve_lp(program, (Vector.zeros(4), Vector.zeros(3)))) == Fraction(-5, 4)


@pytest.mark.parametrize("digits", [0, 12, 30, 400])
def test_margins_too_thin_for_floats(digits):
    data, value, _ = planted(random.Random(digits), 40, 70, Fraction(1, 10**digits))
    program = conic(*data)
    assert proved(program, solve_lp(program)) == value


def test_rows_and_columns_beyond_the_range_of_floats():
    rng = random.Random(2)
    (a, b, c, variables, rows), value, _ = planted(rng, 20, 30)
    left, right = (np.array([Fraction(10) ** rng.randint(-400, 400) for _ in part]) for part in (b, c))
    program = conic(np.array(a) * np.outer(left, right), left * b, right * c, variables, rows)
    assert proved(program, solve_lp(program)) == value


def test_refinement_repairs_a_wrong_basis_without_pivots(monkeypatch):
    monkeypatch.setattr(driver, "simplex", lambda basis: None)
    rng = random.Random(5)
    data, value, _ = planted(rng, 40, 70, Fraction(1, 10**20))

    def wrong_basis(guesser, solver):
        basic = np.array([rng.random() < 0.4 for _ in guesser.program.fixed])
        return True, Basis(guesser.program, basic, ~basic)

    monkeypatch.setattr(driver.Guesser, "first", wrong_basis)
    program = conic(*data)
    assert proved(program, solve_lp(program)) == value


@pytest.mark.parametrize("degenerate", [False, True])
def test_accurate_points_need_no_pivots(without_highs, monkeypatch, degenerate):
    monkeypatch.setattr(driver, "simplex", lambda basis: None)
    rng = random.Random(6)
    (a, b, c, variables, rows), value, (x, y) = planted(rng, 30, 50)
    if degenerate:  # half of the variables at 0 lose their reduced cost
        reduced = np.array(c) - np.array(y) @ np.array(a)
        c = np.array(c) - reduced * (np.arange(50) % 2)
    near = tuple(Vector.of(entry + Fraction(rng.randint(-99, 99), 10**30) for entry in part) for part in (x, y))
    program = conic(a, b, c, variables, rows)
    assert proved(program, solve_lp(program, near)) == value


@pytest.mark.parametrize("error", [Fraction(1, 10**9), 1])
@pytest.mark.parametrize("shape", [(15, 30), (30, 20)])
def test_nearby_points_need_no_outside_solver(without_highs, shape, error):
    rng = random.Random(3)
    data, value, pair = planted(rng, *shape)
    near = tuple(Vector.of(entry + error * Fraction(rng.randint(-99, 99), 64) for entry in part) for part in pair)
    program = conic(*data)
    assert proved(program, solve_lp(program, near)) == value


@pytest.mark.skipif(shutil.which("esolver") is None, reason="QSopt_ex (esolver) is not installed")
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_qsopt_ex(seed, tmp_path):
    rng = random.Random(seed)
    a = [[rng.randint(1, 999) * (rng.random() < 0.2 or j % 50 == i) for j in range(80)] for i in range(50)]
    b, c = [-rng.randint(1, 999) for _ in range(50)], [rng.randint(1, 99) for _ in range(80)]

    def form(row):
        return " + ".join(f"{value} x{j}" for j, value in enumerate(row) if value)

    rows = [f" r{i}: {form(row)} >= {-b[i]}" for i, row in enumerate(a)]
    (tmp_path / "p.lp").write_text("\n".join(["Minimize", f" cost: {form(c)}", "Subject To", *rows, "End", ""]))
    subprocess.run(["esolver", "-L", "-O", "p.sol", "p.lp"], cwd=tmp_path, check=True, capture_output=True)
    value = Fraction((tmp_path / "p.sol").read_text().split("Value = ")[1].split()[0])
    program = conic(a, b, c, ["L+"] * 80, ["L+"] * 50)
    assert proved(program, solve_lp(program)) == value


@pytest.mark.parametrize(
    "name", ["netlib/afiro", "netlib/boeing2", "netlib/grow7", "netlib-infeas/bgdbg1", "lp-other/gas11"]
)
def test_published_answers(name):
    index = [line.split("\t") for line in corpus_file("index.tsv").read_text().splitlines()]
    status, value = next(fields[1:3] for fields in index if fields[0] == f"{name}.mps.gz")
    program = conic_of(read(corpus_file(f"{name}.mps.gz")))
    found = proved(program, solve_lp(program))
    assert abs(found / Fraction(value) - 1) < 1e-30 if status == "optimal" else found == status


def test_the_time_limit_is_noticed():
    with time_limit(0), pytest.raises(OutOfTime):
        solve_lp(conic(*planted(random.Random(4), 10, 20)[0]))
