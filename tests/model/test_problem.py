import hashlib
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import certsoc
from certsoc.errors import InputError
from certsoc.exact import Vector
from certsoc.model.problem import Problem, conic_of


def test_every_kind_of_data_gives_the_same_problem():
    dense = [[0.5, 0], [-3, 200]]
    matrices = [[["0.5", "0"], [-3, Fraction(200)]], np.array(dense, np.float32), scipy.sparse.csc_matrix(dense)]
    for matrix in matrices:
        assert Problem(matrix, np.array([[1], [2]], np.uint8)).digest == Problem(dense, ["1", 2.0]).digest


def test_numbers_are_not_rounded():
    conic = conic_of(Problem([[2**70 + 1, 0.1, "0.1"]]))
    assert conic.a.entries.fractions() == [2**70 + 1, Fraction(0.1), Fraction(1, 10)]


def test_the_digest_is_the_hash_of_the_exact_data():
    problem = Problem([[0, "0.5"]], [-1], [2, 0], variable_cones=[("L+", 1), ("L+", 1)], sense="max", constant="1.5")
    text = "max 3/2\nL+ 2\nL= 1\n2 0\n-1\n1\n1\n1/2\n"
    assert problem.digest == "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def test_a_problem_needs_no_rows():
    problem = Problem(None, variable_cones=[("Q", 1), ("QR", 2)])
    assert (problem.shape, problem.variable_cones, problem.row_cones) == ((0, 3), [("Q", 1), ("QR", 2)], [])


def test_a_problem_cannot_be_changed():
    names = {"x": 1}
    problem = Problem([[1]], c=[1], variable_names=names.keys())
    names["y"] = 2
    for each in (problem, pickle.loads(pickle.dumps(problem))):
        with pytest.raises(AttributeError, match="cannot be changed"):
            each.sense = "max"
        assert (each.sense, each.variable_names, each.digest) == ("min", ["x"], problem.digest)


def test_arguments_of_the_wrong_kind_are_named(tmp_path):
    problem, path = Problem([[1]]), tmp_path / "file"
    for function, arguments, cause in [
        (certsoc.write, (path, problem), "expected a Problem"),
        (certsoc.read_solution, (problem, path), "expected a Problem"),
        (certsoc.save_certificate, (None, path), "nothing was proved"),
        (certsoc.check, (problem, certsoc.Result("undecided")), r"pass its \.certificate"),
    ]:
        with pytest.raises(InputError, match=cause):
            function(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A": [[1, 2], [3]]}, "same number of entries"),
        ({"A": [[1, float("nan")]]}, "A: 'nan' is not a finite"),
        ({"A": np.array([[1j, 1]])}, "not a finite real"),
        ({"b": [1, 2]}, "b has size 2, but A has 1 rows"),
        ({"c": [[1, 2], [3, 4]]}, "c must be a vector"),
        ({"variable_cones": [("EXP", 2)]}, "not supported"),
        ({"variable_cones": [("QR", 1), ("F", 1)]}, "cannot have dimension 1"),
        ({"variable_cones": ["Q", 2]}, "pairs"),
        ({"variable_cones": [("F", 10**12)]}, "CERTSOC_MAX_DIMENSION"),
        ({"sense": "least"}, "sense"),
        ({"integers": [2]}, "indices"),
        ({"integers": [0.5]}, "indices"),
        ({"integers": [False, True]}, "indices"),
        ({"A": [[1, np.array([1, 2])]]}, "must be a matrix"),
        ({"variable_names": "xy"}, "list of names"),
        ({"row_names": ["a", "b"]}, "row_names has size 2"),
    ],
)
def test_bad_data_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Problem(**{"A": [[1, 2]]} | arguments)


def test_each_quadratic_row_gets_its_own_tangent():
    quadratics = {2: [[0, -1], [-1, "-0.5"]], 0: [[2, 0], [0, 0]]}
    cones = [("L-", 1), ("L=", 1), ("L+", 1)]
    conic = conic_of(Problem([[1, 0], [1, 1], [0, 0]], [1, 2, 3], row_cones=cones, quadratic_rows=quadratics))
    point = Vector.of([3, 4])
    tangent, constant = conic.tangent(point)
    assert tangent.a.floats.toarray().tolist() == [[7, 0], [1, 1], [-4, -5]]
    assert (tangent.b.fractions(), constant) == ([-8, 2, 19], 0)
    assert tangent.forms(point).fractions() == conic.forms(point).fractions()
