"""What is said beside a proof must be true too, and must not cost the proof."""

import importlib
import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from gmpy2 import mpq
from support import CASES, ROOT

import certsoc
from certsoc import Problem
from certsoc.cli import main
from certsoc.search.transforms import quadratics

FAULTS, FIFTHS = CASES / "faults", ROOT / "examples" / "fifths.lp"


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def from_text(tmp_path, text):
    (tmp_path / "model.lp").write_text(text)
    return certsoc.read(tmp_path / "model.lp")


def test_hardys_paradox():
    result = certsoc.solve(certsoc.read(FAULTS / "hardy.cbf"))
    assert result.status == "optimal" and "a defect in certsoc" not in str(result)
    assert (2 * result.lower + 11) ** 2 <= 125 <= (2 * result.upper + 11) ** 2  # (5 sqrt 5 - 11) / 2


def test_a_ledger_where_there_is_no_cone():
    result = certsoc.interior(
        Problem(None, c=[0, 0]), ledger=True, method="newton", arithmetic="rational", precision=24
    )
    assert result.status in ("interior", "undecided")


def test_a_quadratic_row_with_no_multiplier():
    result = certsoc.solve(certsoc.read(FAULTS / "flat_row.lp"), within="1e-9")
    assert result.status.startswith("optimal") and -1e-6 < result.lower <= 0 <= result.upper < 1e-6


@pytest.mark.parametrize("within", ["1e-12", "1e-9", "1e-5"])
@pytest.mark.parametrize(
    "problem",
    [
        certsoc.read(FAULTS / "ray_in_square.lp"),
        Problem([[0, 0]], [-1], [1, 0], row_cones=[("L-", 1)], quadratic_rows={0: [[2, 2], [2, 2]]}),
        Problem([[0, 0, 1]], [0], ["1/1000", 0, 1], row_cones=[("L+", 1)], Q=[[2, 2, 0], [2, 2, 0], [0, 0, 0]]),
    ],
)
def test_within_hides_no_ray(problem, within):
    assert certsoc.solve(problem, within=within).status == "unbounded"


def test_nor_does_it_where_the_exact_search_is_too_slow(monkeypatch):
    monkeypatch.setattr("certsoc.deadline.Work.budget", lambda *_: 0)
    assert certsoc.solve(certsoc.read(FAULTS / "ray_in_square.lp"), within="1e-9").status == "unbounded"


def test_certify_out_of_time_between_its_searches():
    bowl = Problem([[1, 1]], [-2], Q=[[2, 1], [1, 2]])
    result = certsoc.certify(bowl, {"x": [1, 1], "y": [3]}, time_limit=0)
    assert (result.status, result.reason) == ("undecided", "the time limit was reached")


def test_within_does_not_shrink_a_line_to_a_point(tmp_path):
    text = (FAULTS / "ray_in_square.lp").read_text().replace("x free", "x >= -5")
    assert float(certsoc.solve(from_text(tmp_path, text), within="1e-9").upper) == pytest.approx(-5, abs=1e-4)


def test_a_large_move_is_named():
    problem = certsoc.read(FAULTS / "big_m.lp")
    for result in (certsoc.solve(problem, within="1e-9"), certsoc.certify(problem, [1, 0], within="1e-9", tol=2)):
        assert result.within and "row link was moved by 1," in str(result)
    assert certsoc.solve(problem).fragile is None
    assert "moved" not in str(certsoc.solve(certsoc.read(FIFTHS), within="1e-9"))


def test_robust_proofs_leave_out_what_they_do_not_need():
    problem = certsoc.read(FAULTS / "zero_row.lp")
    assert certsoc.solve(problem, robust="1e-12").status == "infeasible"
    assert certsoc.interior(problem, robust="1e-12").status == "no-interior"
    # The last row is empty. The multipliers of the others are zero, but by equations that are dependent.
    beside = Problem([[1, 1, 1], [1, -1, 2], [0, 0, 0]], [1, 2, 3])
    assert certsoc.solve(beside, robust="1e-12").status == "infeasible"
    twice = Problem([[1, 0], [2, 0], [0, 1]], [0, 0, -1], [1, 1], row_cones=[("L=", 2), ("L+", 1)])
    assert certsoc.solve(twice, robust="1e-12").status == "optimal"
    # Any change of the slope lets these two lines meet.
    assert certsoc.solve(Problem([[1, 1], [1, 1]], [0, 1]), robust="1e-12").status == "undecided"


def test_certify_within_takes_either_optimum_and_no_other_point():
    problem = certsoc.read(FAULTS / "redundant.lp")
    exact = certsoc.certify(problem, FAULTS / "redundant_exact.json", within="1e-9")
    assert (exact.status, exact.within, exact.upper) == ("confirmed", None, -1)
    assert certsoc.certify(problem, [1, 1, 0], within="1e-9").status == "confirmed"
    meant = certsoc.certify(problem, [3, 0, 0], within="1e-9")
    assert meant.status == "confirmed" and meant.within
    assert certsoc.certify(problem, [2, 0, 1], within="1e-9").status == "refuted"


def test_a_point_is_confirmed_only_by_squares_that_are_checked(monkeypatch):
    """The point is optimal in value and within the tolerance, but 0.5 away from the tiny disc x^2 + y^2 <= 1e-8."""
    disc = [[Fraction(2, 10**7), 0, 0], [0, Fraction(2, 10**7), 0], [0, 0, 0]]
    cones, point = [("L-", 1), ("L+", 1)], ["0.5", 0, 1]
    data = [[0, 0, 0], [0, 0, 1]], [-Fraction(1, 10**15), -1], [0, 0, 1]
    honest = quadratics._squares_of

    def too_small(matrix, budget, robust):
        squares = honest(matrix, budget, robust)
        return squares if budget == np.inf else replace(squares, weights=squares.weights * mpq(1, 10**9))

    monkeypatch.setattr(quadratics, "_squares_of", too_small)
    problem = Problem(*data, row_cones=cones, quadratic_rows={0: disc})
    assert certsoc.certify(problem, point, exact=True).status == "undecided"


@pytest.mark.parametrize("gap", [Fraction(1, 10**4), Fraction(1, 10**12)])
def test_duals_prove_the_bound_and_are_only_near_the_prices(gap):
    """The least 3x + 4y with |(x - p, y - q)| <= 1, p = 1 and q = 1 is 2. The prices of p and q are 3 and 4."""

    rows = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [-1, 0, 1, 0], [0, -1, 0, 1]]
    rows += [[0, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]  # |(x, y)| <= 9 is idle
    problem = Problem(rows, [-1, -1, 1, 0, 0, 9, 0, 0], [0, 0, 3, 4], row_cones=[("L=", 2), ("Q", 3), ("Q", 3)])
    result = certsoc.solve(problem, gap=gap, exact=True, values=True)
    prices = result.duals["r0"], result.duals["r1"]
    assert result.accuracy == 0 and 0 < max(abs(prices[0] - 3), abs(prices[1] - 4)) ** 2 < 100 * gap
    assert "not proved to lie near optimal ones" in str(result)
    for move in [(1, 0), (-2, 1), (0, Fraction(1, 1000))]:
        assert result.lower + prices[0] * move[0] + prices[1] * move[1] <= 2 + 3 * move[0] + 4 * move[1]
    assert "not proved" not in str(certsoc.solve(certsoc.read(ROOT / "examples" / "diet.mps"), values=True))


@pytest.mark.parametrize("has_face", [False, True])
def test_enclosed_duals_are_within_their_accuracy_of_true_multipliers(has_face):
    """The variables are free and A is square, so A'y = c has one solution, which is planted."""
    rng = np.random.default_rng(2)
    a, planted = rng.integers(-9, 9, (60, 60)), rng.integers(-9, 9, 60)
    c = [Fraction(int(value), 7) for value in a.T @ planted]
    rows = np.block([[a, np.ones((60, 3), int)], [np.zeros((1, 60), int), np.array([[1, 0, 0]])]])
    cones = {"variable_cones": [("F", 60), ("Q", 3)], "row_cones": [("L=", 60), ("L-", 1)]}
    result = certsoc.solve(Problem(rows, [*rng.integers(-9, 9, 60), 0 if has_face else -1], [*c, 1, 2, 3], **cones))
    assert result.exact_y is None and bool(result.certificate.faces) == has_face and 0 < result.accuracy < 1e-3
    assert all(abs(result.duals[f"r{i}"] - Fraction(int(planted[i]), 7)) <= result.accuracy for i in range(60))


def test_numbers_beyond_float64_give_no_nan():
    problem = Problem([[1, 0], [0, 1]], ["-1e400", 0], [0, "1e400"], row_cones=[("L=", 1), ("L+", 1)])
    for result in (certsoc.solve(problem), certsoc.solve(problem, within="1e-9")):
        assert result.status.startswith("optimal") and not {"nan", "inf"} & set(str(result).split())


@pytest.mark.parametrize(
    ("module", "function"),
    [
        ("drivers.nearby.fragility", "second_opinion"),
        ("drivers.conflicts.irreducible", "conflict_of"),
        ("drivers.presentation", "_with_optimum"),
    ],
)
def test_a_failure_of_advice_keeps_the_proof(module, function, monkeypatch):
    monkeypatch.setattr(importlib.import_module(f"certsoc.{module}"), function, lambda *_, **__: 1 / 0)
    problem = certsoc.read(FIFTHS)
    for result, status in [
        (certsoc.solve(problem, conflict=True), "infeasible"),
        (certsoc.certify(problem, {"status": "infeasible"}), "confirmed"),
    ]:
        assert result.status == status and certsoc.check(problem, result.certificate)
        assert "the proof stands, but" in str(result) and "ZeroDivisionError" in str(result)


def test_a_file_that_cannot_be_written_does_not_lose_the_answer(tmp_path):
    outcome = run("solve", FIFTHS, "-o", tmp_path / "proof.json", "--solution", "/dev/full")
    assert outcome.exit_code == 2 and outcome.stdout.startswith("infeasible") and "/dev/full" in outcome.stderr
    assert run("check", FIFTHS, tmp_path / "proof.json").exit_code == 0


def test_a_conflict_that_is_asked_for_keeps_the_caution():
    result = certsoc.solve(certsoc.read(FIFTHS), conflict=True)
    assert result.fragile.status == "optimal-nearby" and str(result).count("fragile:") == 1


@pytest.mark.parametrize(
    ("name", "options"),
    [("far_from_disc.lp", ["--exact"]), ("far_from_disc.lp", []), ("big_m.lp", ["--within", "1e-9"])],
)
def test_our_own_solution_file_is_not_invalid(name, options, tmp_path):
    path = tmp_path / "solution.json"
    solved = run("solve", FAULTS / name, *options, "--solution", path)
    assert "the certificate (-o) does" in solved.stdout or "for the nearby data" in solved.stdout
    assert run("check", FAULTS / name, path).stdout.startswith("approximate")
    assert run("certify", FAULTS / name, path).exit_code == (1 if "--within" in options else 0)


def test_an_admitted_violation_is_reported_and_never_makes_a_proof():
    problem, point = certsoc.read(FAULTS / "big_m.lp"), {"x": {"x": 1, "y": 0}}
    report = certsoc.check(problem, point | {"admitted_violation": 1})
    assert report.status == "approximate" and "1: beyond tolerance" in report.lines[0]
    assert certsoc.check(problem, point | {"admitted_violation": "0.999"}).status == "invalid"
    assert certsoc.certify(problem, point | {"admitted_violation": 1}).status == "refuted"


def test_the_solution_file_of_a_relaxation_says_how_to_check_it(tmp_path):
    problem, path = tmp_path / "half.lp", tmp_path / "solution.json"
    problem.write_text("max\n x\nst\n c: 2 x <= 1\ngeneral\n x\nend\n")
    assert "check and certify need --relax" in run("solve", problem, "--relax", "--solution", path).stdout
    assert run("check", problem, path, "--relax").exit_code == 0


def test_control_characters_in_names_are_escaped(tmp_path):
    text = (FAULTS / "escape_in_name.mps").read_text()
    feasible, point, output = tmp_path / "a\x1b[2J.mps", tmp_path / "point.sol", tmp_path / "\x07.json"
    feasible.write_text(text.replace(" x ", " x\x1b[0m\u202e ").replace("0.5", "2"))
    point.write_text("[0]")
    for arguments in [
        ["solve", FAULTS / "escape_in_name.mps", "--conflict"],
        ["solve", feasible, "--values", "-o", output, "--solution", tmp_path / "\x1b.json"],
        ["show", feasible],
        ["check", feasible, point],
        ["certify", feasible, point],
        ["check", feasible, tmp_path / "absent\x1b"],
    ]:
        shown = CliRunner().invoke(main, list(map(str, arguments)), color=True).output
        assert "\\x1b" in shown and all(line.isprintable() for line in shown.split("\n"))
    assert list(json.loads(run("solve", feasible, "--values", "--json").stdout)["duals"]) == ["a\x1b[31m\x07b"]
