import random
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from oracle import disproves_interior, is_feasible, random_problem, z3_finds
from support import corpus_file

import certsoc
from certsoc.model.certificate import Enclosure
from certsoc.numerics import kernels
from certsoc.study import generate


def assert_proved(problem, result, status):
    assert result.status == status
    if status == "interior":
        assert is_feasible(problem, result.exact_x, strictly=True)
    else:
        assert disproves_interior(problem, result.exact_y)


@pytest.mark.parametrize("kind", ["interior", "empty"])
@pytest.mark.parametrize(("blocks", "dim", "digits"), [(12, 3, 2), (12, 3, 12), (2, 10, 30), (20, 1, 100), (3, 3, 200)])
def test_twins_are_told_apart_at_any_depth(kind, blocks, dim, digits):
    instance = generate("twins", kind=kind, blocks=blocks, dim=dim, digits=digits)
    assert_proved(instance.problem, certsoc.interior(instance.problem, exact=True), instance.status)


@pytest.mark.parametrize(("blocks", "dim"), [(1, 3), (5, 2), (20, 4), (3, 12)])
def test_a_boundary_twin_gets_an_exact_vector(blocks, dim):
    problem = generate("twins", kind="boundary", blocks=blocks, dim=dim).problem
    assert_proved(problem, certsoc.interior(problem, exact=True), "no-interior")


@pytest.mark.parametrize(
    ("rows", "offsets", "variables", "cones", "status"),
    [
        (None, None, [("Q", 3), ("QR", 2), ("L-", 1), ("Q", 1)], None, "interior"),
        (None, None, [("F", 2)], None, "interior"),
        ([[1, 1], [2, 2], [0, 0]], [-1, -2, 0], [("L+", 2)], None, "interior"),
        ([[1, 1], [2, 2]], [-1, -3], [("F", 2)], None, "no-interior"),
        ([[0]], [1], [("F", 1)], None, "no-interior"),
        ([[0]], [0], [("F", 1)], [("L+", 1)], "no-interior"),
        ([[1, -1]], None, [("Q", 2)], None, "no-interior"),
        ([[1, "-1e-400"]], None, [("L+", 2)], None, "interior"),
        ([["1e400", 1], [1, 1]], [-1, -1], [("L+", 2)], None, "no-interior"),
        ([[1, 1], [1, 1]], ["1e-400", 0], [("F", 2)], [("L+", 1), ("L-", 1)], "interior"),
        ([[1, 1], [1, 1]], ["-1e-400", 0], [("F", 2)], [("L+", 1), ("L-", 1)], "no-interior"),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], ["-1e300", "-1e-300", "-1.4"], [("QR", 3)], None, "interior"),
    ],
)
def test_unusual_shapes_and_sizes(rows, offsets, variables, cones, status):
    problem = certsoc.Problem(rows, offsets, variable_cones=variables, row_cones=cones)
    assert_proved(problem, certsoc.interior(problem, exact=True), status)


def test_tiny_problems_agree_with_z3():
    rng, compared = random.Random(0), 0
    for _ in range(150):
        problem = random_problem(rng)
        result, expected = certsoc.interior(problem, exact=True), z3_finds(problem, strictly=True)
        if expected is not None and result.status != "undecided":
            assert_proved(problem, result, "interior" if expected else "no-interior")
            compared += 1
    assert compared >= 145


def chain(size, margin):
    """Discs (1, u_i, v_i) with u_i = u_(i+1) and v_i = v_(i+1), and the first on the line 3u + 4v = 5 - margin."""
    steps = scipy.sparse.eye_array(3 * size - 3, 3 * size) - scipy.sparse.eye_array(3 * size - 3, 3 * size, k=3)
    ends = np.zeros((2, 3 * size))
    ends[0, 0], ends[1, 1:3] = 1, (3, 4)
    offsets = [0] * (3 * size - 3) + [-1, margin - 5]
    return certsoc.Problem(scipy.sparse.vstack([steps, ends]), offsets, variable_cones=[("Q", 3)] * size)


@pytest.mark.parametrize(
    ("margin", "status"), [(Fraction(1, 10**25), "interior"), (Fraction(-1, 10**25), "no-interior")]
)
def test_a_sparse_problem_is_decided_beyond_float64(margin, status):
    result = certsoc.interior(chain(100, margin))
    assert result.status == status
    assert result.statistics.precision > 53


def test_a_large_problem_gets_an_enclosure_unless_asked_for_exact_vectors():
    problem = chain(200, Fraction(1, 10))
    assert isinstance(certsoc.interior(problem).certificate.x, Enclosure)
    assert_proved(problem, certsoc.interior(problem, exact=True), "interior")


@pytest.mark.parametrize("name", ["continuous/sambal", "continuous/nql30", "hard/conicip_1", "relaxed/clay0203m"])
def test_public_files_have_an_interior(name):
    problem = certsoc.read(corpus_file(f"cbf/{name}.cbf.gz"))
    result = certsoc.interior(problem, relax=True)
    assert result.status == "interior"
    assert certsoc.check(problem, result.certificate)


def test_the_statistics_describe_the_run():
    statistics = certsoc.interior(generate("twins", digits=20).problem).statistics
    assert (statistics.method, statistics.arithmetic) == ("newton", "multiword" if kernels.native else "mpfr")
    assert statistics.rounds > 5
    assert {"search", "rounding", "check"} <= set(statistics.phases)
