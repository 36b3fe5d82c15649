"""Conflicts, against planted ones and z3."""

import json
import random
import sys
from fractions import Fraction

import numpy as np
import oracle
import pytest
from click.testing import CliRunner
from support import CASES, corpus_file

import certsoc
from certsoc import Problem, deadline
from certsoc.cli import main
from certsoc.drivers.conflicts.members import member_names
from certsoc.model.problem import conic_of, restated
from certsoc.search.transforms.subsystem import Subsystem

DISPATCH = CASES / "users" / "dispatch_conflict.mps"


def only(problem, members):
    return restated(problem, Subsystem(conic_of(problem), members).conic)


def mask_of(problem, names):
    """Found from the names alone, as a user would."""
    blocks = np.arange(len(conic_of(problem).cones.starts))
    is_free = conic_of(problem).cones.kind[conic_of(problem).cones.starts] == 0
    mask = np.array([not is_free[block] and member_names(problem, blocks == block)[0] in names for block in blocks])
    assert mask.sum() == len(names)
    return mask


def without_each(problem, names):
    mask = mask_of(problem, names)
    return [only(problem, mask & (np.arange(len(mask)) != block)) for block in np.flatnonzero(mask)]


@pytest.mark.parametrize(
    "command", [["solve"], ["solve", "--conflict"], ["certify", DISPATCH.with_name("dispatch_conflict_cbc.sol")]]
)
def test_three_of_hundreds(command):
    outcome = CliRunner().invoke(main, [command[0], str(DISPATCH), *map(str, command[1:]), "--json"])
    fields = json.loads(outcome.stdout)
    assert fields["conflict"] == ["row south_18", "the upper bound of diesel_18", "the upper bound of line_18"]
    assert (outcome.exit_code, fields["shortfall"]) == (0, "10")


@pytest.mark.parametrize("short", ["10", "1e-5"])
def test_the_shortfall_tells_a_near_miss(short):
    result = certsoc.solve(Problem([[1]], [short], variable_cones=[("L+", 1)], row_cones=[("L-", 1)]))
    assert result.conflict == ["row 0", "the lower bound of variable 0"] and result.shortfall == Fraction(short)
    assert f"short by at least {float(short):f}".rstrip("0").rstrip(".") in str(result)


def test_small_cone_programs_against_z3():
    rng, count = random.Random(11), 0
    while count < 12:
        problem = oracle.random_problem(rng)
        if (result := certsoc.solve(problem, conflict=True, time_limit=2)).status == "infeasible" and not result.reason:
            count += 1
            assert certsoc.check(problem, result.certificate)
            assert oracle.z3_finds(only(problem, mask_of(problem, result.conflict))) is not True
            assert all(oracle.z3_finds(part) is not False for part in without_each(problem, result.conflict))


def discs(centres):
    """Unit discs, and the box of 100 round them."""
    a = [[0, 0], [1, 0], [0, 1]] * len(centres) + [[1, 0], [0, 1], [-1, 0], [0, -1]]
    b = [entry for x, y in centres for entry in (1, -Fraction(x), -Fraction(y))] + [100] * 4
    return Problem(a, b, row_cones=[("Q", 3)] * len(centres) + [("L+", 4)])


def test_two_discs_among_many():
    problem = discs([("0.1", 0), ("-1.25", 0), (0, "0.1"), (0, 0), ("1.25", 0), (0, "-0.1")])
    result = certsoc.solve(problem, conflict=True)
    assert result.conflict == ["the cone Q from row 3 to row 5", "the cone Q from row 12 to row 14"]
    assert 0 < result.shortfall <= Fraction(1, 2) and "irreducible" in str(result) and result.reason is None


def test_quadratic_rows():
    rows = {0: [[2, 0], [0, 0]], 1: [[0, 0], [0, 2]]}  # x^2 <= 1, y^2 <= 1, y >= 2, x <= 5
    cones, names = [("L-", 4)], ["first", "second", "far", "idle"]
    problem = Problem(
        [[0, 0], [0, 0], [0, -1], [1, 0]], [-1, -1, 2, -5], row_cones=cones, row_names=names, quadratic_rows=rows
    )
    result = certsoc.solve(problem, conflict=True)
    assert result.conflict == ["row second", "row far"] and 0 < result.shortfall <= 1
    assert certsoc.check(problem, result.certificate) and result.duals["first"] == 0


def test_a_semidefinite_block():
    # [[x, 1], [1, y]] is semidefinite, x + y <= 1, and x <= 7 is idle.
    a, cones = [[1, 0], [0, 0], [0, 1], [1, 1], [1, 0]], [("PSD", 3), ("L-", 2)]
    result = certsoc.solve(Problem(a, [0, 1, 0, -1, -7], row_cones=cones), conflict=True)
    assert result.conflict == ["the cone PSD from row 0 to row 2", "row 3"] and 0 < result.shortfall <= Fraction(1, 2)


def test_a_conflict_with_no_margin():
    result = certsoc.solve(certsoc.read(CASES / "asymptote.cbf"), conflict=True)
    assert (result.status, result.shortfall, result.reason) == ("infeasible", 0, None) and result.conflict


def test_an_enclosure_behind_presolve_has_a_shortfall():
    rng = np.random.default_rng(1)
    a, inside = rng.integers(-9, 9, (60, 60)), rng.integers(-9, 9, 60)
    # A row forces the first two variables to zero. Equations then put the others outside the unit ball.
    rows = np.block(
        [[np.ones((61, 2), int), np.vstack([a, [0] * 60])], [np.zeros((61, 2), int), np.eye(61, 60, -1, int)]]
    )
    cones = {"variable_cones": [("L+", 2), ("F", 60)], "row_cones": [("L=", 60), ("L-", 1), ("Q", 61)]}
    result = certsoc.solve(Problem(rows, [*(-a @ inside), 0, 1, *[0] * 60], **cones))
    assert result.certificate.faces and result.exact_y is None
    assert 0 < result.shortfall <= np.linalg.norm(inside) - 1


def test_out_of_time_the_smallest_found_is_returned(monkeypatch):
    def late(*_):
        raise deadline.OutOfTime

    monkeypatch.setattr(sys.modules["certsoc.drivers.conflicts.irreducible"], "sparse_farkas", late)
    result = certsoc.solve(certsoc.read(DISPATCH), conflict=True)
    assert result.status == "infeasible" and len(result.conflict) == 3
    assert result.reason == "the conflict is not shown to be irreducible: the time limit was reached"


@pytest.mark.parametrize("name", ["itest2", "itest6", "galenet", "woodinfe", "bgprtr", "box1"])
def test_netlib_without_each_member(name):
    problem = certsoc.read(corpus_file(f"netlib-infeas/{name}.mps.gz"))
    result = certsoc.solve(problem, conflict=True)
    assert result.reason is None and oracle.disproof(problem, result.exact_y)[0] < 0
    assert certsoc.solve(only(problem, mask_of(problem, result.conflict))).status == "infeasible"
    assert all(oracle.is_feasible(part, certsoc.solve(part).exact_x) for part in without_each(problem, result.conflict))
