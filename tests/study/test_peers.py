"""The peers are given the problem that we are given: on easy ones they find the known answer."""

import pytest

from certsoc import Problem
from certsoc.study import peers
from certsoc.study.families.catalogue import generate


@pytest.fixture(params=peers.PEERS)
def solve(request):
    peer = peers.PEERS[request.param]
    pytest.importorskip(peer.package)
    return peer.solve


@pytest.mark.parametrize("family", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("dim", [1, 3])
def test_a_peer_finds_an_easy_planted_answer(solve, family, dim):
    instance = generate(family, digits=0, dim=dim, blocks=6)
    answer = solve(instance.problem)
    if solve is peers.highs and dim > 1:
        assert answer.status == "unsupported"
    else:
        assert answer.status == instance.status
        assert answer.objective == (pytest.approx(float(instance.value), rel=1e-3) if family == "optimal" else None)


@pytest.mark.parametrize("kind", ["interior", "empty"])
def test_the_sign_of_the_margin_tells_easy_twins_apart(solve, kind):
    instance = generate("twins", kind=kind, digits=0, dim=1 if solve is peers.highs else 3)
    assert peers.interior(solve, instance.problem).status == instance.status


@pytest.mark.parametrize(("top", "status"), [(3, "interior"), (0, "no-interior")])
def test_the_margin_of_a_system_that_is_not_homogeneous(solve, top, status):
    between = Problem([[1], [1]], [-2, -top], row_cones=[("L+", 1), ("L-", 1)])  # 2 <= x <= top
    assert peers.interior(solve, between).status == status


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
    assert peers.clarabel(problem).objective == pytest.approx(11)
