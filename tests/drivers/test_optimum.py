import csv
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from oracle import disproof, is_feasible, objective, random_problem, z3_finds
from support import CASES, corpus_file

import certsoc
from certsoc import deadline
from certsoc.checker.rejection import Rejected
from certsoc.model.certificate import Enclosure
from certsoc.stages import checked as answer
from certsoc.study import generate

with (CASES / "index.tsv").open() as file:
    INDEX = list(csv.DictReader(file, delimiter="\t"))


def assert_encloses(result, value, gap, slack=0):
    assert result.status == "optimal"
    assert result.lower - slack <= value <= result.upper + slack
    assert result.upper - result.lower <= Fraction(gap) * max(1, abs(result.lower), abs(result.upper))


@pytest.mark.parametrize("gap", ["1e-6", "1e-20"])
@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("case", INDEX, ids=lambda case: case["path"])
def test_cases_that_float_solvers_get_wrong(case, method, gap):
    problem = certsoc.read(CASES / case["path"])
    result = certsoc.solve(problem, method=method, gap=gap)
    assert result.status == case["status"]
    assert certsoc.check(problem, result.certificate)
    if case["objective"]:
        assert_encloses(result, Fraction(case["objective"]), gap, slack=Fraction(1, 10**24))


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("family", "kind", "depth"),
    [
        ("optimal", None, 1),
        ("scaled", None, 1),
        ("infeasible", "primal", 1),
        ("infeasible", "both", 1),
        ("unbounded", "ray", 1),
        ("unbounded", "curve", 2),
        ("faces", None, 1),
        ("faces", None, 3),
        ("weak", None, 1),
        ("weak", None, 3),
        ("gap", "finite", 2),
        ("gap", "infinite", 1),
        ("unattained", None, 2),
    ],
)
def test_planted_outcomes_come_back(family, kind, depth, seed):
    instance = generate(family, kind=kind, depth=depth, blocks=3, digits=3 * seed, seed=seed)
    problem, result = instance.problem, certsoc.solve(instance.problem, exact=True)
    assert result.status == instance.status
    if instance.value is not None:
        assert_encloses(result, instance.value, "1e-6")
        assert is_feasible(problem, result.exact_x)
        assert objective(problem, result.exact_x) == (result.upper if problem.sense == "min" else result.lower)
    if family == "infeasible":
        assert disproof(problem, result.exact_y)[0] < 0


def test_tiny_problems_agree_with_z3():
    rng, statuses = random.Random(1), []
    for _ in range(150):
        problem = random_problem(rng)
        result = certsoc.solve(problem, method="newton")
        statuses.append(result.status)
        if result.status != "undecided":
            assert z3_finds(problem) in (None, result.status != "infeasible")
        if result.status == "optimal":
            assert not z3_finds(problem, below=result.lower)
            assert z3_finds(problem, below=result.upper + Fraction(1, 10**9)) is not False
        if result.status == "unbounded":
            assert z3_finds(problem, below=Fraction(-(10**9))) is not False
    assert statuses.count("undecided") <= 2
    assert {"optimal", "feasible", "infeasible", "unbounded"} <= set(statuses)


def test_maximising_with_a_constant():
    problem = certsoc.Problem(
        [[0, 0], [1, 0], [0, 1]], [5, 0, 0], [3, 4], row_cones=[("Q", 3)], sense="max", constant="0.5"
    )
    result = certsoc.solve(problem, gap="1e-60")
    assert_encloses(result, Fraction(51, 2), "1e-60")
    assert result.x == pytest.approx([3, 4])
    assert result.y == pytest.approx([5, -3, -4])


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_the_exact_optimum_of_a_linear_program(method):
    result = certsoc.solve(certsoc.read(CASES / "ranged_rows.cbf"), gap=0, method=method)
    assert result.lower == result.upper == Fraction("111.3")


def test_an_irrational_face_is_undecided_with_the_bound_that_holds():
    # |x| <= sqrt 2 as 2 (1)(1) >= x^2, and x >= sqrt 2 as x >= |(1, 1)|.
    rows, offsets = [[0], [0], [1], [1], [0], [0]], [1, 1, 0, 0, 1, 1]
    problem = certsoc.Problem(rows, offsets, [1], row_cones=[("QR", 3), ("Q", 3)])
    result = certsoc.solve(problem, precision=400)
    assert (result.status, result.upper) == ("undecided", None)
    assert "irrational" in result.reason
    assert Fraction("1.4142") < result.lower and result.lower**2 <= 2
    assert certsoc.check(problem, result.certificate)


def tied_down(size, nudge):
    """Maximise the sum of x in [-1, 1] around a ring with x_i = x_(i+1). The last link has a factor of 1 + nudge."""
    ring = (scipy.sparse.eye_array(size) - scipy.sparse.eye_array(size, k=1)).tolil()
    ring[-1, 0] = -1 - nudge
    rows = scipy.sparse.vstack([ring, scipy.sparse.eye_array(size), scipy.sparse.eye_array(size)])
    cones = [("L=", size), ("L+", size), ("L-", size)]
    return certsoc.Problem(rows, np.repeat([0, 1, -1], size), np.ones(size), row_cones=cones, sense="max")


@pytest.mark.parametrize(("nudge", "value"), [(0, 400), (2.0**-45, 0)])
def test_rows_that_nearly_depend_on_others_still_count(nudge, value):
    result = certsoc.solve(tied_down(400, nudge), method="newton")
    assert_encloses(result, value, "1e-6")
    assert isinstance(result.certificate.x, Enclosure)
    assert result.statistics.precision == 53


@pytest.mark.parametrize("outcome", [Rejected("NO_RULE"), None])
def test_nothing_is_reported_that_the_checker_rejects(outcome, monkeypatch):
    monkeypatch.setattr(answer, "check_certificate", lambda *_: outcome)
    result = certsoc.solve(certsoc.read(CASES / "norm_with_fixed_legs.cbf"), arithmetic="float64")
    assert (result.status, result.lower, result.upper, result.certificate) == ("undecided", None, None, None)


def test_no_time_is_undecided():
    result = certsoc.solve(certsoc.read(CASES / "scaled_cube.cbf"), time_limit=0)
    assert (result.status, result.reason) == ("undecided", "the time limit was reached")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": -1}, "gap must be at least 0"),
        ({"gap": 0}, "needs a linear program"),
        ({"gap": "small"}, "not a finite number"),
        ({"method": "fast"}, "method must be one of"),
        ({"arithmetic": "float64", "precision": 100}, "float64 has 53 bits"),
        ({"precision": 1.5}, "whole number of bits"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(certsoc.InputError, match=message):
        certsoc.solve(certsoc.read(CASES / "scaled_cube.cbf"), **options)


@pytest.mark.parametrize(
    ("name", "value"),
    [("relaxed/classical_20_0", -0.08242347216), ("relaxed/10_0_5_w", 1927024.91), ("continuous/qssp30", -6.4966757)],
)
def test_public_files_agree_with_float_runs(name, value):
    result = certsoc.solve(certsoc.read(corpus_file(f"cbf/{name}.cbf.gz")), relax=True)
    assert_encloses(result, Fraction(value), "1e-6", slack=abs(value) * 1e-6)


def test_another_solvers_point_shortens_the_search():
    problem = generate("optimal", blocks=20, digits=1).problem
    cold = certsoc.solve(problem, gap="1e-8")
    warm = certsoc.certify(problem, {"x": cold.x, "y": cold.y}, gap="1e-7")
    assert warm.status == "confirmed"
    assert 0 < warm.statistics.rounds < 0.7 * cold.statistics.rounds


def test_bounds_survive_the_time_limit(monkeypatch):
    clock = iter(range(10**6))  # a second passes whenever the search looks
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    result = certsoc.solve(certsoc.read(CASES / "norm_with_fixed_legs.cbf"), gap="1e-200", time_limit=100)
    assert (result.status, result.certificate.claim) == ("undecided", "bounds")
    assert (result.lower - 6) ** 2 < 500 < (result.upper - 6) ** 2  # the optimum is 6 + 10 sqrt(5)


@pytest.mark.parametrize("options", [{"arithmetic": "float64"}, {"precision": 64}])
def test_the_bounds_within_reach_are_kept_when_precision_runs_out(options):
    result = certsoc.solve(certsoc.read(CASES / "norm_with_fixed_legs.cbf"), gap="1e-40", **options)
    assert result.status == "undecided"
    assert 0 < result.upper - result.lower < 1e-6


def test_a_gap_beyond_the_default_ceiling_on_precision():
    result = certsoc.solve(certsoc.Problem([[0], [0], [1]], [1, 1, 0], [-1], row_cones=[("QR", 3)]), gap="1e-700")
    assert result.status == "optimal"
    assert result.upper**2 <= 2 <= result.lower**2


def test_a_result_with_very_long_bounds_can_be_shown():
    problem = certsoc.Problem([[3**10000]], [-1], [1], row_cones=[("L+", 1)])
    result = certsoc.solve(problem, gap=0)
    assert result.lower == Fraction(1, 3**10000)
    assert all(
        "optimal" in repr(part) for part in (result, result.certificate, certsoc.check(problem, result.certificate))
    )


@pytest.mark.parametrize("fixed", [0, 1])
def test_a_large_improving_ray_is_enclosed(fixed):
    # Maximise the sum of equal variables. One more, which two rows may hold at zero, gives the problem a face.
    size = 300
    steps = scipy.sparse.eye_array(size - 1, size + 1) - scipy.sparse.eye_array(size - 1, size + 1, k=1)
    rows = scipy.sparse.vstack([steps, np.eye(1, size + 1, size) * (-1 if fixed else 1)])
    cones = {"variable_cones": [("L+", size + 1)], "row_cones": [("L=", size - 1), ("L+", 1)]}
    result = certsoc.solve(certsoc.Problem(rows, None, [1] * size + [-1], sense="max", **cones), method="newton")
    assert result.status == "unbounded"
    assert isinstance(result.certificate.ray, Enclosure)
