"""Every solution that the seven tools wrote gets the right verdict, or a message that names the cause."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from support import CASES

import certsoc
from certsoc import Problem
from certsoc.cli import main

TOOLS, USERS = CASES / "tools", CASES / "users"
SOLUTIONS = sorted(path.name for path in TOOLS.iterdir() if path.suffix in (".sol", ".json"))
pytestmark = pytest.mark.filterwarnings("ignore::certsoc.InputWarning")


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("ending", [".mps", ".lp"])
@pytest.mark.parametrize("name", SOLUTIONS)
def test_each_tool(name, ending):
    problem, tool = certsoc.read((TOOLS / name).with_suffix(ending)), name.split("_")[0]
    if name in ("glpk_inf.sol", "scip_inf.sol", "pyomo_lp.json"):
        with pytest.raises(certsoc.InputError, match="holds no solution"):
            certsoc.certify(problem, TOOLS / name)
        return
    result, report = certsoc.certify(problem, TOOLS / name), certsoc.check(problem, TOOLS / name)
    causes = {("cplex", ".mps"): "negating the costs", ("glpk", ".mps"): "--sense max", ("glpk", ".lp"): "constant"}
    if cause := causes.get((tool, ending)):
        assert result.status == "refuted" and cause in result.reason and cause in str(report)
    else:
        assert result.status == ("feasible" if "milp" in name else "confirmed") and "--sense" not in str(report)


@pytest.mark.parametrize("model", ["lp", "milp"])
def test_a_solution_that_only_shows_the_other_sense(model):
    files = TOOLS / f"glpk_{model}.mps", TOOLS / f"pulp_{model}.sol"
    assert "the solution fits a maximisation" in run("certify", *files).stdout
    assert run("certify", *files, "--sense", "max").exit_code == 0


def test_duals_show_the_other_sense_to_check():
    right = certsoc.solve(certsoc.read(TOOLS / "glpk_lp.mps", sense="max"))
    report = certsoc.check(certsoc.read(TOOLS / "glpk_lp.mps"), {"x": right.values, "y": right.duals})
    assert report.status == "invalid" and "the solution fits a maximisation" in str(report)


def test_a_point_that_is_merely_poor_is_not_blamed_on_the_sense():
    problem = certsoc.read(TOOLS / "glpk_lp.mps")
    assert "sense" not in certsoc.certify(problem, [1, 1, 1]).reason
    assert "--sense max" in certsoc.certify(certsoc.read(TOOLS / "glpk_unb.mps"), {"status": "unbounded"}).reason


def test_every_command_takes_the_sense(tmp_path):
    problem, proof = TOOLS / "glpk_lp.mps", tmp_path / "proof.json"
    assert (
        json.loads(run("solve", problem, "--sense", "max", "--gap", 0, "--json", "-o", proof).stdout)["upper"]
        == "3259/30"
    )
    assert [run("check", problem, proof, *flags).exit_code for flags in (["--sense", "max"], [])] == [0, 1]
    assert "give --sense max" in run("check", problem, proof).stdout
    assert "Theorem" in run("export", problem, proof, "--coq", "--sense", "max").stdout
    assert run("interior", problem, "--sense", "max").exit_code == 0


@pytest.mark.parametrize(
    "problem, solution, status",
    [
        ("empty_halfline.cbf", "empty_halfline_optimal.json", "refuted"),
        ("empty_halfline.cbf", "empty_halfline_gurobi.json", "confirmed"),
        ("least_halfline.cbf", "least_halfline_zero_ray.json", "confirmed"),
        ("thirds_diet.mps", "thirds_diet_cbc.sol", "confirmed"),
    ],
)
def test_the_users_cases(problem, solution, status):
    assert certsoc.certify(certsoc.read(USERS / problem), USERS / solution).status == status


EMPTY = Problem([[-1]], [-1], [1], variable_cones=[("L+", 1)], row_cones=[("L+", 1)])
ENDLESS = Problem([[1]], [0], [-1], variable_cones=[("L+", 1)], row_cones=[("L+", 1)])


@pytest.mark.parametrize(
    "problem, answer, status",
    [
        (EMPTY, {"status": "optimal", "x": [0], "farkas": [1]}, "refuted"),
        (EMPTY, {"objective": -7, "x": [5], "farkas": [1]}, "refuted"),
        (EMPTY, {"status": "unbounded", "farkas": [1]}, "refuted"),
        (EMPTY, {"status": "infeasible", "x": [5], "farkas": [1]}, "confirmed"),
        (ENDLESS, {"status": "optimal", "x": [0], "ray": [1]}, "refuted"),
        (ENDLESS, {"status": "unbounded", "farkas": [1]}, "refuted"),
        (ENDLESS, {"x": [0], "ray": [1]}, "confirmed"),
    ],
)
def test_every_claim_must_hold(problem, answer, status):
    assert certsoc.certify(problem, answer).status == status


def test_interior_points_of_quadratic_files():
    square = certsoc.read(USERS / "inside_square.mps")
    assert certsoc.check(square, USERS / "inside_square.txt", interior=True)
    assert certsoc.check(square, [2], interior=True).status == "invalid"
    assert certsoc.check(certsoc.read(TOOLS / "highs_qp.mps"), [1, 1, 1], interior=True)


@pytest.mark.parametrize(("word", "sign"), [("Maximize", "+"), ("Minimize", "-")])
def test_a_stated_sense_is_not_doubted(word, sign, tmp_path):
    (path := tmp_path / "a.lp").write_text(f"{word}\n {sign} x\nSubject To\n cap: x <= 4\nEnd\n")
    result = certsoc.certify(certsoc.read(path), [0])
    assert result.status == "refuted" and "sense" not in str(result) and "the proof's point:" in str(result)


def test_an_integer_point_does_not_fit_a_sense_that_is_unbounded():
    problem = certsoc.Problem([[2, 1], [0, -1]], ["-5.5", 1], [3, 1], row_cones=[("L+", 2)], integers=[0])
    result = certsoc.certify(problem, [3, 1])
    assert "it is not optimal" in result.reason and "sense" not in str(result) and "not proved" not in str(result)


def test_binaries_may_be_given_as_a_mask():
    problem = certsoc.Problem([[1, 1]], [-1], [1, 2], variable_cones=[("L+", 2)], integers=[0, 1])
    assert certsoc.certify(problem, np.array([0.9, 0.1]) > 0.5).status == "confirmed"
