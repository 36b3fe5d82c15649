"""The peers are given the problem that we are given: on easy ones they find the known answer."""

import sys

import numpy as np
import pytest

from certsoc import InputError, Problem, deadline, study
from certsoc.study import peers
from certsoc.study.families.catalogue import generate


@pytest.fixture(params=peers.PEERS)
def solve(request):
    if request.param not in peers.installed():
        pytest.skip(f"{request.param} is not installed")
    return peers.PEERS[request.param].solve


@pytest.mark.parametrize("family", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("dim", [1, 3])
def test_a_peer_finds_an_easy_planted_answer(solve, family, dim):
    instance = generate(family, digits=0, dim=dim, blocks=6)
    answer = solve(instance.problem)
    if solve in (peers.highs, peers.csdp) and dim > 1:
        assert answer["status"] == "unsupported"
    else:
        assert answer["status"] == instance.status
        assert answer["objective"] == (pytest.approx(float(instance.value), rel=1e-3) if family == "optimal" else None)


@pytest.mark.parametrize("kind", ["interior", "empty"])
def test_the_sign_of_the_margin_tells_easy_twins_apart(solve, kind):
    instance = generate("twins", kind=kind, digits=0, dim=1 if solve in (peers.highs, peers.csdp) else 3)
    assert peers.interior(solve, instance.problem)["status"] == instance.status


@pytest.mark.parametrize(("top", "status"), [(3, "interior"), (0, "no-interior")])
def test_the_margin_of_a_system_that_is_not_homogeneous(solve, top, status):
    between = Problem([[1], [1]], [-2, -top], row_cones=[("L+", 1), ("L-", 1)])  # 2 <= x <= top
    assert peers.interior(solve, between)["status"] == status


def test_rotated_cones_senses_and_constants():
    # Maximise 5 + w with 2pq >= w^2, p <= 2 and q = 9.
    problem = Problem(
        [[1, 0, 0], [0, 1, 0]],
        [-2, -9],
        [0, 0, 1],
        variable_cones=[("QR", 3)],
        row_cones=[("L-", 1), ("L=", 1)],
        sense="max",
        constant=5,
    )
    assert peers.clarabel(problem)["objective"] == pytest.approx(11)


NO_MATRICES = (peers.ecos, peers.highs)


@pytest.mark.parametrize("family", ["optimal", "infeasible", "unbounded"])
def test_a_peer_finds_an_easy_semidefinite_answer(solve, family):
    instance = generate(family, digits=0, order=4, blocks=2)
    answer = solve(instance.problem)
    assert answer["status"] == ("unsupported" if solve in NO_MATRICES else instance.status)
    if answer["status"] == "optimal":
        assert answer["objective"] == pytest.approx(float(instance.value), rel=1e-3)


@pytest.mark.parametrize("kind", ["interior", "empty"])
def test_the_margin_tells_easy_semidefinite_twins_apart(solve, kind):
    instance = generate("twins", kind=kind, digits=0, order=3, blocks=1)
    assert peers.interior(solve, instance.problem)["status"] == (
        "unsupported" if solve in NO_MATRICES else instance.status
    )


@pytest.mark.parametrize(("cone", "factor"), [("PSD", 1), ("PSD*", 2)])
def test_the_least_eigenvalue_as_a_matrix_inequality(solve, cone, factor):
    # Maximise 5 + t with M - tI semidefinite. The second variable occurs nowhere.
    m = np.array([[2, 1, -3], [1, 7, 2], [-3, 2, 4]])
    i, j = np.tril_indices(3)
    a = [[-int(row == column), 0] for row, column in zip(i, j, strict=True)]
    problem = Problem(a, m[i, j] * np.where(i == j, 1, factor), [1, 0], row_cones=[(cone, 6)], sense="max", constant=5)
    expected = None if solve in NO_MATRICES else pytest.approx(5 + np.linalg.eigvalsh(m)[0], rel=1e-3)
    assert solve(problem)["objective"] == expected


@pytest.mark.parametrize(("b", "c", "status"), [([0, 1, -1], [1], "infeasible"), ([0, 1, 1], [-1], "unbounded")])
def test_a_matrix_inequality_with_no_optimum(solve, b, c, status):
    problem = Problem([[1], [0], [0]], b, c, row_cones=[("PSD", 3)])
    assert solve(problem)["status"] == ("unsupported" if solve in NO_MATRICES else status)


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_a_quadratic_objective(solve, sense, sign):
    # x^2 + xy + 2y^2 - 8x - 11y + 7 with x + y <= 1 is least at (0, 1), where its gradient is (-7, -7).
    q, c = sign * np.array([[2, 1], [1, 4]]), [-8 * sign, -11 * sign]
    answer = solve(Problem([[1, 1]], [-1], c, row_cones=[("L-", 1)], Q=q, sense=sense, constant=7 * sign))
    assert answer["objective"] == (None if solve is peers.csdp else pytest.approx(-2 * sign, rel=1e-3))


def test_a_quadratic_row_beside_a_quadratic_objective(solve):
    # The squared distance from (6, 8) to the disc of radius 5.
    twice = [[2, 0], [0, 2]]
    answer = solve(
        Problem([[0, 0]], [-25], [-12, -16], row_cones=[("L-", 1)], Q=twice, quadratic_rows={0: twice}, constant=100)
    )
    if solve in (peers.highs, peers.csdp):
        assert answer["status"] == "unsupported"
    else:
        assert answer["objective"] == pytest.approx(25, rel=1e-3)


def test_a_missing_csdp_is_named_and_is_not_among_all(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "csdp" not in peers.installed()
    with pytest.raises(InputError, match="put the program csdp on the PATH"):
        study.run(tmp_path / "out", family="optimal", peers="csdp")


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for csdp is a shell script")
def test_csdp_is_stopped_at_the_time_limit(tmp_path, monkeypatch):
    (tmp_path / "csdp").write_text("#!/bin/sh\nwhile :; do :; done\n")
    (tmp_path / "csdp").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with deadline.time_limit(0.05), pytest.raises(deadline.OutOfTime):
        peers.csdp(generate("optimal", order=2, blocks=1).problem)


def test_a_study_of_semidefinite_families_and_files(tmp_path):
    (tmp_path / "one.dat-s").write_text("1\n1\n2\n1\n0 1 1 2 -3\n1 1 1 1 1\n1 1 2 2 1\n")  # the least x with x^2 >= 9
    shape = {"family": "twins", "kind": "interior", "order": [2, 3], "blocks": 1, "digits": 0}
    results = study.run(tmp_path / "out", files=tmp_path / "one.dat-s", peers="all", workers=1, **shape)
    assert {row["order"] for row in results} == {None, 2, 3}
    for row in results:
        assert (row["status"] == "unsupported") if row["solver"] in ("ecos", "highs") else (row["verdict"] == "right")
        assert row["solver"] != "auto" or row["reason"] is None
    assert len(study.run(tmp_path / "out", **results.settings)) == results.planned
