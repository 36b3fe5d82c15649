"""Values and duals by name, and the solution files that hold them."""

import json
import pickle
import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
from click.testing import CliRunner
from support import CASES, ROOT

import certsoc
from certsoc import Problem
from certsoc.cli import main

THIRDS = CASES / "users" / "thirds_diet.mps"
# max x + 2y with 1 <= x + y <= 4 and y <= 3: the range binds at its top.
RANGED = "NAME r\nOBJSENSE\n MAX\nROWS\n N o\n G total\nCOLUMNS\n x o 1 total 1\n y o 2 total 1\n"
RANGED += "RHS\n r total 1\nRANGES\n r total 3\nBOUNDS\n UP b y 3\nENDATA\n"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_small_answer_shows_its_fractions_unasked():
    text = run("solve", THIRDS).stdout
    assert "exactly 10/3" in text and "oats  = 5/3" in text and "3.33333333333" not in text
    assert "values" not in json.loads(run("solve", THIRDS, "--json").stdout)


def test_values_and_the_solution_on_the_command_line(tmp_path):
    fields = json.loads(run("solve", THIRDS, "--values", "--json", "--solution", tmp_path / "a.sol").stdout)
    assert fields["values"] == {"beans": "5/3", "oats": "5/3"} and fields["accuracy"] == "0"
    assert fields["duals"] == {"energy": "1/3", "protein": "1/3"}
    report = certsoc.check(certsoc.read(THIRDS), tmp_path / "a.sol")
    assert report and (report.claim, report.lower, report.upper) == ("optimal", Fraction(10, 3), Fraction(10, 3))


@pytest.mark.parametrize("flags", [["--solution", THIRDS], ["--solution", "-"], ["--solution", "a", "-o", "./a"]])
def test_a_solution_file_overwrites_nothing_that_matters(flags):
    assert run("solve", THIRDS, *flags).exit_code == 2


def test_added_rows_are_folded_into_those_of_the_file(tmp_path):
    (tmp_path / "a.mps").write_text(RANGED)
    result = pickle.loads(pickle.dumps(certsoc.solve(certsoc.read(tmp_path / "a.mps"))))
    assert (result.values, result.duals) == ({"x": 1, "y": 3}, {"total": 1})


def test_a_quadratic_row_has_one_dual_and_no_auxiliary_variable():
    # min x with -x^2 + 4 >= 0 is -sqrt(4), which falls by 1/4 for each unit of the constant.
    problem = Problem([[0]], [4], [1], row_cones=[("L+", 1)], quadratic_rows={0: [[-2]]})
    result = certsoc.solve(problem, gap="1e-14")
    assert result.values == {"x0": pytest.approx(-2)} and result.duals == {"r0": pytest.approx(0.25)}


def test_an_enclosure_gives_its_accuracy():
    rng = np.random.default_rng(3)
    a, inside = rng.integers(-9, 9, (60, 61)), np.concatenate([[200], rng.integers(-9, 9, 60)])
    a[:, 0] = 0  # so the equations fix the whole tail
    result = certsoc.solve(Problem(a, -a @ inside, [1] + [0] * 60, variable_cones=[("Q", 61)]), values=True)
    assert result.exact_x is None and 0 < result.accuracy < 1e-3 and "values, each within" in str(result)
    assert all(abs(result.values[f"x{j}"] - int(inside[j])) <= result.accuracy for j in range(1, 61))
    assert len(result.duals) == 60


def test_names_that_repeat_give_way_to_numbers(tmp_path):
    problem = Problem([[1, 0], [0, 1]], [-1, -2], variable_names=["a", "a"])
    assert certsoc.solve(problem, solution=tmp_path / "a.sol").values == {"x0": 1, "x1": 2}
    assert certsoc.check(problem, tmp_path / "a.sol")


def test_unbounded_names_what_runs_away():
    cones = [("L+", 1), ("L-", 1), ("L=", 1)]
    problem = Problem([[1, 1, 0]], [0], [-1, 0, 0], variable_cones=cones, variable_names=["up", "down", "still"])
    assert "running away: up to +inf, down to -inf" in certsoc.solve(problem).lines


def test_every_exact_answer_is_a_valid_solution(tmp_path):
    rng, seen = random.Random(5), set()
    for count in range(60):
        problem, path = oracle.random_problem(rng), tmp_path / f"{count}.sol"
        result = certsoc.solve(problem, exact=True, solution=path, time_limit=2)
        if result.values:
            assert oracle.is_feasible(problem, list(result.values.values()))
        if result.values or result.shortfall:
            assert certsoc.check(problem, path)
            seen.add(result.status)
    assert seen >= {"optimal", "infeasible", "unbounded"}


def test_interior_and_undecided(tmp_path):
    fermat = ROOT / "examples" / "fermat.cbf"
    assert "values:" in run("interior", fermat, "--values", "--solution", tmp_path / "a").stdout
    assert run("check", fermat, tmp_path / "a", "--interior").exit_code == 0
    result = certsoc.solve(certsoc.read(fermat), time_limit=0, solution=tmp_path / "b")
    assert result.values == result.duals == {} and "was not written" in str(result) and not (tmp_path / "b").exists()


def test_a_long_exact_optimum_is_called_exact():
    problem = certsoc.Problem([[3**60]], [-(2**96)], [1])
    assert "is a long fraction, about 1.86897" in str(certsoc.solve(problem, gap=0))
    assert f"is exactly {2**96}/{3**60} (about 1.86897" in str(certsoc.solve(problem, values=True))


def test_a_solution_file_that_shows_less_than_the_answer_says_so(tmp_path):
    path = tmp_path / "answer.json"
    thirds = certsoc.Problem([[1], [3]], ["-0.333333", -1], [1])
    assert "for the nearby data" in str(certsoc.solve(thirds, within="1e-5", solution=path))
    disc = certsoc.Problem([[0, 0]], [-1], [1, 1], row_cones=[("L-", 1)], quadratic_rows={0: [[2, 0], [0, 2]]})
    said = str(certsoc.solve(disc, exact=True, solution=path))
    assert certsoc.check(disc, path).claim == "feasible" and "cannot show the status optimal" in said
