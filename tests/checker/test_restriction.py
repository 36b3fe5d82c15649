"""Faces in general position, several matrices at once, and the maps back from a restriction."""

import numpy as np
import pytest
from check_support import HAIR, check, enclosure, program, rejection
from gmpy2 import mpq
from matrix_support import triangle

from certsoc import InputError
from certsoc.exact import Vector, objects
from certsoc.model.cones.triangle import entry_at, order_of, packed, unpacked
from certsoc.model.faces import Face
from certsoc.model.problem import conic_of


def test_multipliers_go_back_to_their_own_rows():
    conic = conic_of(program([[1], [2], [3]], [4, 5, 6], rows="PSD 3"))
    restriction = Face(np.array([False, True, True, True]), objects([0, 0, 0, 1])).restrict(conic)
    y = Vector.of([7, 8, 9])
    assert restriction.y(y).fractions() == [8, 9, 7] and restriction.conic.b.dot(y) == conic.b.dot(restriction.y(y))


def test_only_matrices_are_reordered_and_only_cut_blocks_fall_apart():
    problem = program(None, variables="QR 3, Q 2, PSD 3")
    face = {"cut": [0, 1, 2, 5, 6, 7], "ray": [0, 1, 0, 0, 0, 1]}
    assert check(problem, "feasible", x_enclosure=enclosure([0, 1, 0, 2, -1, 1, 0, 0], **face))
    for forged in ([1, 0, 0, 2, -1, 1, 0, 0], [0, 1, 0, 1, 2, 1, 0, 0], [0, 1, 0, 2, -1, 0, 0, 1]):
        rejection(problem, "feasible", x_enclosure=enclosure(forged, **face))


@pytest.mark.parametrize(("name", "doubling"), [("PSD", 2), ("PSD*", 1)])
def test_a_slanted_face_admits_what_vanishes_on_it_and_nothing_below(name, doubling):
    u, v, z = objects([1, -1, 2]), objects([0, 3, 1]), objects([5, 7, -4])

    def multiplier(matrix):
        return [0, 0, 0, *triangle(matrix, doubling)]

    steps = [multiplier(np.outer(u, u)), multiplier(np.outer(v, v) - np.outer(u, z) - np.outer(z, u))]
    for count, w in ((1, u), (2, u - v)):
        for miss in (0, HAIR):
            costs = multiplier(np.outer(w, z) + np.outer(z, w) - miss * np.outer(z, z))
            problem = program(steps, c=costs, variables=f"{name} 3, {name} 6")
            assert bool(check(problem, "bounds", faces=[[-1, 0], [0, -1]][:count], y=[0, 0], lower=0)) == (not miss)


@pytest.mark.parametrize(("name", "doubling"), [("PSD", 1), ("PSD*", 2)])
def test_a_face_whose_pivots_are_not_the_first_rows(name, doubling):
    basis = np.array([[1, 0], [2, 0], [0, 1], [5, 3]], dtype=object)
    member = triangle(basis @ np.array([[2, -1], [-1, 3]], dtype=object) @ basis.T, doubling)
    face = Face(np.ones(10, dtype=bool), objects(triangle(basis @ basis.T, doubling)))
    restriction = face.restrict(conic_of(program(None, variables=f"{name} 10")))
    assert restriction.x(Vector.of([2, -doubling, 3] + [0] * 7)).fractions() == member


def test_each_matrix_pays_on_its_own_diagonal():
    problem, near = program(None, variables="PSD 1, PSD 3"), enclosure([0, 1, 0, 1], moving=[2])
    assert check(problem, "feasible", x_enclosure=near | {"radius": "0.999"})
    rejection(problem, "feasible", x_enclosure=near | {"radius": "1.001"})


def test_a_matrix_may_mix_integers_and_fractions():
    cones = conic_of(program(None, variables="PSD 3")).cones
    assert [cones.position(objects([1, mpq(top, 2), 1]))[0] for top in (1, 2, 3)] == [1, 0, -1]


@pytest.mark.parametrize("dimension", [0, 2, 4])
def test_the_dimension_of_a_matrix_is_that_of_a_triangle(dimension):
    with pytest.raises(InputError, match="cannot have dimension"):
        program(None, variables=f"PSD {dimension}")


def test_a_half_line_is_not_cut_to_a_ray():
    forged = enclosure([1], cut=[0], ray=[-1])
    assert "cut to a ray" in rejection(program(None, variables="L- 1"), "feasible", x_enclosure=forged)


def test_the_layout_of_a_triangle():
    entries = [(i, j) for i in range(40) for j in range(i + 1)]
    assert list(zip(*entry_at(np.arange(len(entries))), strict=True)) == entries
    assert [order_of(place) for place in range(len(entries))] == [i for i, _ in entries]
    stack = np.arange(4 * 5 * 6).reshape(4, 5, 6)
    assert unpacked(stack).shape == (4, 5, 3, 3) and (packed(unpacked(stack)) == stack).all()
