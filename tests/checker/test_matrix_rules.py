"""The checker's rules on semidefinite blocks: what they accept, and forgeries that miss by very little."""

from fractions import Fraction

import numpy as np
import pytest
from check_support import check, enclosure, program, rejection
from matrix_support import inequality, is_semidefinite, square, standard, triangle, unimodular, unit

from certsoc.exact import Matrix, Vector, objects
from certsoc.model.cones import Cones
from certsoc.model.conic import Conic
from certsoc.model.faces import Face

HAIR = Fraction(1, 10**300)


def block(name, order):
    return program(None, variables=f"{name} {order * (order + 1) // 2}")


@pytest.mark.parametrize("name", ["PSD", "PSD*"])
@pytest.mark.parametrize("order", [1, 2, 6, 14])
def test_a_matrix_that_misses_by_1e_minus_300_is_told_from_one_that_does_not(name, order):
    t, problem = unimodular(order, 1), block(name, order)
    for least in (-HAIR, 0, HAIR):
        x = triangle(t.T @ (objects([least] + [1] * (order - 1))[:, None] * t), 1 + (name == "PSD*"))
        assert bool(check(problem, "feasible", x=x)) == (least >= 0)
        assert bool(check(problem, "interior", x=x)) == (least > 0)


def test_the_dual_cone_doubles_the_entries_off_the_diagonal():
    assert check(block("PSD*", 2), "feasible", x=[1, 2, 1])
    assert "PSD of dimension 3 at variable 0 is violated by 1" in rejection(block("PSD", 2), "feasible", x=[1, 2, 1])
    assert "violated by 5e-301" in rejection(block("PSD*", 2), "feasible", x=[1, 2 + HAIR, 1])


def test_a_multiplier_pairs_by_the_trace():
    problem = inequality([[0, 1], [1, 0]], [np.eye(2, dtype=int)], [1])  # the least x is 1
    assert check(problem, "bounds", y=["1/2", -1, "1/2"], lower=1)
    rejection(problem, "bounds", y=["1/2", -1 - HAIR, "1/2"], lower=1 + HAIR)


WEAK = inequality(unit(2, (0, 1)), [unit(2, (1, 1))])  # [[0, 1], [1, x]]


def test_weak_infeasibility_needs_its_chain():
    assert check(WEAK, "infeasible", faces=[[1, 0, 0]], y=[0, -1, 0])
    rejection(WEAK, "infeasible", y=[0, -1, 0])
    rejection(WEAK, "infeasible", y=[10**300, -1, 0])


def test_a_later_vector_must_be_semidefinite_on_the_subspace():
    problem = standard(unit(3), [unit(3, (0, 0)), unit(3, (1, 2)), unit(3, (1, 1), (2, 2))], [0, 2, 2])
    assert check(problem, "feasible", x=[0, 0, 1, 0, 1, 1])
    assert check(problem, "bounds", faces=[[-1, 0, 0]], y=[5, 1, -1], lower=0)
    forged = rejection(problem, "infeasible", faces=[[-1, 0, 0]], y=[5, 1 + HAIR, -1])
    assert "not semidefinite on the exposed subspace" in forged
    assert "b'y > 0" in rejection(problem, "infeasible", faces=[[-1, 0, -HAIR]], y=[0, 1, 0])


def test_a_chain_narrows_to_the_kernel_and_no_further():
    problem = standard(unit(3), [unit(3, (0, 0)), unit(3, (1, 1), (0, 2)), unit(3, (2, 2))], [0, 0, 1])
    chain = [[-1, 0, 0], [0, -1, 0]]
    assert check(problem, "bounds", faces=chain, y=[1, 1, 0], lower=0)
    rejection(problem, "bounds", faces=chain[::-1], y=[1, 1, 0], lower=0)
    rejection(problem, "infeasible", faces=chain, y=[0, 0, 1])


def test_directions_must_bring_the_matrix_back():
    moves = [unit(2, (0, 1)), unit(2, (1, 1))]
    curve = {"x": [0, 0], "directions": [[0, 1]], "ray": [1, 0]}
    assert check(inequality([[HAIR, 0], [0, 0]], moves, [-1, 0]), "unbounded", **curve)
    assert "back inside" in rejection(inequality(unit(2), moves, [-1, 0]), "unbounded", **curve)
    # A third row and column of zeros, which nothing moves, changes nothing.
    padded = [unit(3, (0, 1)), unit(3, (1, 1))]
    assert check(inequality(unit(3, (0, 0)), padded, [-1, 0]), "unbounded", **curve)
    leaking = [unit(3, (0, 1)) + HAIR * unit(3, (1, 2)), padded[1]]
    assert "back inside" in rejection(inequality(unit(3, (0, 0)), leaking, [-1, 0]), "unbounded", **curve)


def test_an_enclosure_needs_room_for_the_reach_of_a_whole_row():
    problem = standard(unit(2), [unit(2, (0, 0), (1, 1))], [2])
    near = enclosure([1, 0, 1], moving=[0, 1, 2], equations=[0])
    assert check(problem, "interior", x_enclosure=near | {"radius": "0.49"})
    assert "worst case" in rejection(problem, "feasible", x_enclosure=near | {"radius": "0.51"})


def test_an_entry_of_a_matrix_is_no_equation():
    # No x makes [[x - 1, x], [x, 3]] semidefinite, but with its first entry set to zero the worst case would be.
    problem = inequality([[-1, 0], [0, 3]], [unit(2, (0, 0), (0, 1))])
    forged = enclosure([0], moving=[0], equations=[0], sigma="0.4", radius="1.25")
    assert "cannot be one of the equations" in rejection(problem, "feasible", x_enclosure=forged)


def test_an_enclosure_on_a_face_is_in_the_coordinates_of_the_smaller_matrix():
    # The range is spanned by (0, 1, 0) and (0, 0, 1), whose matrix comes first.
    problem = standard(unit(3), [unit(3, (1, 1), (2, 2))], [2])
    face = {"cut": list(range(6)), "ray": [0, 0, 1, 0, 0, 1], "moving": [0, 2], "scales": [0, 0], "equations": [0]}
    assert check(problem, "feasible", x_enclosure=enclosure([1, 0, 1, 0, 0, 0], radius="0.1") | face)
    rejection(problem, "feasible", x_enclosure=enclosure([0, 0, 1, 0, 0, 1], radius="0.1") | face)
    assert "ray" in rejection(
        problem, "feasible", x_enclosure=enclosure([1] + [0] * 5) | face | {"ray": [-1] + [0] * 5}
    )


@pytest.mark.parametrize("name", ["PSD", "PSD*"])
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_a_restriction_holds_exactly_the_matrices_of_the_face(name, rank):
    rng, doubling = np.random.default_rng(rank), 1 + (name == "PSD*")
    basis, factor = (rng.integers(-3, 4, shape).astype(object) for shape in ((4, rank), (rank, rank)))
    basis[0] *= rank == 4
    member, cones = triangle(basis @ factor @ factor.T @ basis.T, doubling), Cones.of([(name, 10)] * 2)
    conic = Conic(Matrix.identity(10), Vector.zeros(10), Vector.of(range(10)), cones[:10], cones[10:])
    restriction = Face(np.ones(20, dtype=bool), objects(triangle(basis @ basis.T, doubling) * 2)).restrict(conic)
    size, small = rank * (rank + 1) // 2, restriction.conic
    assert small.variables.runs() == [(name, size)] + [("L=", 10 - size)] * (rank < 4)
    z = Vector.of([member[place] for place in restriction.variables[:size]] + [0] * (10 - size))
    assert is_semidefinite(square(name, z.fractions()[:size]))
    assert restriction.x(z).fractions() == member
    assert (small.a @ z).fractions() == z.fractions() and small.c.dot(z) == conic.c.dot(Vector.of(member))


def test_a_ledger_proves_nothing_about_a_matrix():
    # As a second-order cone this block would have no interior point, since its first two entries are equal.
    problem = program([[1, -1, 0]], variables="PSD 3")
    assert check(problem, "interior", x=[1, 1, 2])
    ledger = {"method": "general", "cuts": []}
    assert "semidefinite" in rejection(problem, "no-eps-interior", eps=2, ledger=ledger)
