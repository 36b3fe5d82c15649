"""Each kind's tests land on its own blocks, wherever those stand in a product."""

import numpy as np

from certsoc.exact import Matrix, objects
from certsoc.model.cones import Cones
from certsoc.model.homogeneous import lorentz_map

RUNS = [("F", 1), ("Q", 2), ("L-", 1), ("QR", 3), ("L=", 1), ("Q", 2), ("L+", 1), ("QR", 3)]


def test_signs_and_traits_go_by_coordinate():
    cones = Cones.of(iter(RUNS))
    assert cones.signs.tolist() == [0, 1, 0, -1, 1, 1, 0, 0, 1, 0, 1, 1, 1, 0]
    assert cones.having("is_linear").tolist() == (~cones.curved).tolist()
    assert {kind.name for kind, *_ in cones.parts} == {name for name, _ in RUNS}
    assert not any(kind.allows(-1) for kind, *_ in cones.parts)


def test_every_rotated_block_has_its_own_head_and_reflection():
    cones, values = Cones.of([("QR", 3)] * 2), objects(range(1, 7))
    assert cones.heads(values).tolist() == [3, 9]
    assert cones.reflect(values).tolist() == [2, 1, -3, 5, 4, -6]
    assert cones.spread(np.array([[1, 2]])).tolist() == [[1, 1, 1, 2, 2, 2]]


def test_the_lorentz_map_leaves_matrices_alone():
    assert not len((lorentz_map(Cones.of([("PSD", 3)])) - Matrix.identity(3)).row)
