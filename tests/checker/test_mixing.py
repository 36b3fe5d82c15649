"""Enclosures whose move is multiplied by a matrix."""

import random
from fractions import Fraction

import pytest
from check_support import check, document, enclosure, program, rejection, sparse

import certsoc
from certsoc.readers.certificate import from_json
from certsoc.study import generate
from certsoc.writers.certificate import to_json

K = 10**20
EPS = Fraction(1, K)
# I + MIXING turns the nearly equal rows (1, 1) and (1, 1 + EPS) into (1, 0) and (1, 1).
MIXING = sparse([[0, -K], [0, K - 1]])


def lines(v, costs=(0, 1), variables="L+ 2", **options):
    """The only solution is (2 - v, v)."""
    return program([[1, 1], [1, 1 + EPS]], [-2, -2 - v * EPS], costs, variables, **options)


def mixed(centre, radius, **changes):
    return enclosure(centre, [0, 1], [0, 1], radius=radius, mixing=MIXING) | changes


def feasible(problem, witness, **fields):
    return check(problem, "feasible", x_enclosure=witness, **fields)


def test_mixing_proves_what_no_scaling_can():
    witness = mixed([1 + EPS**2, 1], 3 * EPS**2)
    assert feasible(lines(1), witness)
    del witness["mixing"]
    assert not check(lines(1), "feasible", x_enclosure=witness)


@pytest.mark.parametrize("v", [Fraction(-1, 100), Fraction(201, 100)])
def test_a_solution_outside_the_cone_is_found_out(v):
    centre = [2 - (near := min(max(v, Fraction(1, 200)), Fraction(399, 200))), near]
    assert feasible(lines(v, variables="F 2"), mixed(centre, EPS / 25))
    assert "worst case of variable" in rejection(lines(v), "feasible", x_enclosure=mixed(centre, EPS / 25))


def test_a_variable_that_is_not_mixed_keeps_its_own_reach():
    witness = enclosure([1, 0], [0], [0], radius=4, mixing=sparse([[0, 0], [1, 0]]))
    assert feasible(program([[1, 0]], [1], None, "F 2"), witness)
    assert "worst case of variable 0" in str(feasible(program([[1, 0]], [1], None, "L+ 1, F 1"), witness))


def test_a_row_feels_the_mixed_move():
    def with_floor(floor):
        return program([[1, 1], [1, 1 + EPS], [0, 1]], [-2, -2, -floor], None, "F 2", "L= 2, L+ 1")

    witness = mixed([1, 1], 2 * EPS)  # the solution is (2, 0), and v has the reach 2
    assert feasible(with_floor(Fraction(-101, 100)), witness)
    assert "worst case of row 2" in rejection(with_floor(Fraction(-99, 100)), "feasible", x_enclosure=witness)


@pytest.mark.parametrize("costs", [(0, 1), (1, 0), (0, -1), (-1, 0)])
def test_the_bound_covers_the_mixed_move(costs):
    problem, witness = lines(2, costs, "F 2"), mixed([1, 1], 2 * EPS)
    assert check(problem, "bounds", x_enclosure=witness, upper=sum(costs) + Fraction(201, 100))
    assert not check(problem, "bounds", x_enclosure=witness, upper=sum(costs) + 2 - EPS)


def test_an_integer_that_only_mixing_moves_is_not_fixed():
    half = program([[1, 0]], ["-1.5"], None, "F 2", integers=[0])
    witness = enclosure([1, 0], [1], [0], radius=1, mixing=sparse([[0, 1], [0, 0]]))
    assert feasible(half, witness)
    assert "does not fix" in str(feasible(half, witness, integral=True))


def test_what_mixing_cannot_go_with():
    witness = mixed([1, 1], EPS**2)
    assert "or mixing" in str(feasible(lines(1), witness, robust=EPS**3))
    for table in ([[1]], [[0, 1]], [[0, 1, 0], [0, 0, 0]], [[0, 1], [0, 0], [0, 0]]):
        assert "wrong shape" in str(feasible(lines(1), witness | {"mixing": sparse(table)}))
    assert "out of range" in str(feasible(lines(1), witness | {"mixing": sparse([[0, 2**241], [0, 0]])}))


def test_only_version_2_has_the_field():
    written = document(lines(1), "feasible", x_enclosure=mixed([1, 1], 0))
    assert to_json(from_json(written))["version"] == 2
    assert to_json(from_json(written))["x_enclosure"]["mixing"] == written["x_enclosure"]["mixing"]
    with pytest.raises(certsoc.InputError, match="mixing"):
        from_json(written | {"version": 1})


def test_no_random_mixing_passes_off_a_solution_that_is_not_one():
    rng, accepted = random.Random(0), 0
    for _ in range(300):
        v = Fraction(rng.randint(-20, 220), 100)
        near = v + Fraction(rng.randint(-10, 10), 100)
        table = [[rng.randint(-1, 1), -K * (gain := rng.randint(-2, 2))], [rng.randint(-1, 1), K * gain - 1]]
        witness = mixed([2 - near, near], EPS * Fraction(rng.randint(0, 30), 100), mixing=sparse(table))
        if feasible(lines(v), witness):
            accepted += 1
            assert 0 <= v <= 2
    assert accepted > 10


def test_the_search_encloses_a_point_among_stretched_cones():
    instance = generate("optimal", blocks=200, digits=11, density=0.015)
    result = certsoc.solve(instance.problem, gap="1e-6")
    assert result.lower <= instance.value <= result.upper and result.certificate.x.mixing is not None
    assert certsoc.check(instance.problem, from_json(to_json(result.certificate)))


def test_a_long_number_that_would_fill_a_product_is_refused(monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_BYTES", str(10**7))
    problem = program([[3] + [0] * 199] * 200, [0] * 200, None, "F 200")
    with pytest.raises(certsoc.InputError, match="memory that a product"):
        feasible(problem, enclosure([0] * 200, mixing=sparse([["1e999"] * 200] + [[0] * 200] * 199)))
