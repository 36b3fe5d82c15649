import io
import random

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from certsoc.errors import InputError, InputWarning
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem

A = np.array([[0.1, 0, 2, 0, 0, 0, 1], [0, -3, 0, 1e-300, 5, 0, 0]])
CONE = {"r": 3, "q": [2, 0], "f": 1, "l": 1, "s": []}
DATA = {"A": A, "b": np.array([200, 1], np.uint8), "c": np.arange(7), "K": CONE}
CONES = [("F", 1), ("L+", 1), ("Q", 2), ("QR", 3)]


def saved(compress=False, **changes):
    variables = {name: value for name, value in (DATA | changes).items() if value is not None}
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=compress)
    return file.getvalue()


def parse(**changes):
    return parse_problem(saved(**changes), "f.mat")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"compress": True},
        {"A": A.T},
        {"A": None, "At": scipy.sparse.csc_array(A.T)},
        {"A": None, "At": A},
        {"At": A.T},
        {"c": scipy.sparse.csc_array([np.arange(7.0)]), "b": [[200.0], [1.0]]},
        {"note": "text", "unused": [], "options": {"deep": {"er": 1j}}},
    ],
)
def test_a_file_gives_its_exact_data(changes):
    assert parse(**changes).digest == Problem(A, [-200, -1], range(7), variable_cones=CONES).digest


def test_what_is_left_out_has_its_default():
    assert parse(b=None, c=0).digest == Problem(A, variable_cones=CONES).digest
    with pytest.warns(InputWarning, match="read as SeDuMi's Ax = b"):
        assert parse(K=None).variable_cones == [("L+", 7)]
    assert parse(A=[], b=[]).shape == (0, 7)


def test_the_name_orients_a_square_matrix():
    square = np.array([[1, 2], [3, 4]])
    with pytest.warns(InputWarning, match="At fits either way round"):
        assert parse(A=None, At=square, b=0, c=0, K={"f": 2}).digest == Problem(square.T).digest


def test_an_unknown_cone_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="'extra'"):
        parse(K=CONE | {"extra": 1})


def test_an_unknown_variable_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="not read: 'cells', 'scale'"):
        parse(cells=np.array([1, "a"], dtype=object), scale=2)


def only(**variables):
    return parse(**dict.fromkeys(DATA) | variables)


def lp(text):
    return parse_problem(text.encode(), "f.lp").digest


ROW = {"A": [[1, 2, 3]], "b": 4}
LOW, HIGH = [-np.inf, 0.5, 0], [1e308, 2, np.inf]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "variables",
    [
        ROW | {"c": [5, 6, 7], "lo": LOW, "hi": HIGH, "z0": 0},
        ROW | {"c": [5, 6, 7], "lb": LOW, "ub": HIGH, "K": {"f": 1, "l": 2}},
        ROW | {"c": [5, 6, 7], "lbounds": LOW, "ubounds": HIGH, "BIG": 1e32, "NAME": "p"},
        {"Problem": ROW | {"name": "p", "id": 1, "aux": {"c": [5, 6, 7], "lo": LOW, "hi": HIGH, "z0": 0}}},
        {"f": [5, 6, 7], "Aeq": ROW["A"], "beq": 4, "A": [], "b": [], "lb": LOW, "ub": HIGH},
        {"prob": {"c": [5, 6, 7], "a": ROW["A"], "blc": 4, "buc": 4, "blx": LOW, "bux": HIGH}},
    ],
)
def test_bounds_are_read_in_each_usual_form(variables):
    assert only(**variables).digest == lp("min 5x + 6y + 7z\nst\nx + 2y + 3z = 4\nbounds\nx free\n.5 <= y <= 2\nend")


def test_each_form_has_its_own_defaults():
    row, free = "min 5x + 6y + 7z {}\nst\n{}\nbounds\n{}\nend", "x free\ny free\nz free"
    assert only(**ROW, c=[5, 6, 7], z0=8, hi=HIGH).digest == lp(row.format("+ 8", "x + 2y + 3z = 4", "y <= 2"))
    assert only(**ROW, f=[5, 6, 7]).digest == lp(row.format("", "x + 2y + 3z <= 4", free))
    ranged = only(a=ROW["A"], c=[5, 6, 7], blc=1, buc=4, cfix=8)
    assert ranged.digest == lp(row.format("+ 8", "1 <= x + 2y + 3z <= 4", free))


def test_bounds_hold_beside_cones():
    expected = Problem([[1, 2], [1, 0], [1, 0], [0, 1]], [-3, -4, 0, 0], row_cones=[("L=", 1), ("L-", 1), ("Q", 2)])
    assert only(A=[[1, 2]], b=3, K={"q": 2}, ub=[4, np.inf]).digest == expected.digest


def test_a_semidefinite_block_keeps_its_trace_products():
    expected = Problem([[1, 2, 7, 5]], [-1], [0, 0, 6, 9], variable_cones=[("F", 1), ("PSD", 3)])
    assert only(A=[[1, 2, 3, 4, 5]], b=1, c=[0, 0, 6, 0, 9], K={"f": 1, "s": 2}).digest == expected.digest
    bara = {"subi": [1, 1, 1], "subj": [1, 1, 1], "subk": [1, 2, 2], "subl": [1, 1, 2], "val": [2, 3.5, 5]}
    barc = {"subj": [1, 1], "subk": [2, 2], "subl": [1, 2], "val": [3, 9]}
    assert only(a=1, blc=1, buc=1, bardim=2, bara=bara, barc=barc).digest == expected.digest
    as_matrix = only(A=[[2, 3, 4, 5]], b=1, c=[[0, 3], [3, 9]], K={"s": 2})
    assert as_matrix.digest == Problem([[2, 7, 5]], [-1], [0, 6, 9], variable_cones=[("PSD", 3)]).digest


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"K": CONE | {"s": 2}}, "there are 11 variables"),
        ({"K": CONE | {"xcomplex": 1}}, "complex variables"),
        ({"K": CONE | {"l": 1.5}}, "whole numbers"),
        ({"K": CONE | {"l": 2}}, "there are 8 variables"),
        ({"K": CONE | {"s": 99999}}, "CERTSOC_MAX_ORDER"),
        ({"H": np.eye(7)}, "H may hold a quadratic objective"),
        ({"lo": np.zeros(3)}, "lo has 3 entries"),
        ({"lo": np.full(7, np.nan)}, "lo holds NaN"),
        ({"lo": -np.ones(7)}, "K.l makes variable 2 nonnegative"),
        ({"hi": np.ones(7), "ub": np.ones(7)}, "ub may hold bounds"),
        ({"K": 7}, "must be a struct"),
        ({"A": A * 1j}, "A is complex"),
        ({"A": None}, "no matrix A or At"),
        ({"At": -A.T}, "not the transpose"),
        ({"b": [1, np.nan]}, "b holds NaN"),
        ({"c": A}, "c must be a vector"),
        ({"c": "text"}, "not a matrix of numbers"),
    ],
)
def test_a_fault_gets_its_cause(changes, cause):
    with pytest.raises(InputError, match=f"f.mat: .*{cause}"):
        parse(**changes)


def test_hdf5_is_named():
    with pytest.raises(InputError, match="-v7"):
        parse_problem(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM", "f.mat")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("compress", [False, True])
def test_damage_is_refused_cleanly(compress, monkeypatch):
    monkeypatch.setenv("CERTSOC_MAX_DIMENSION", "1000")
    rng, data, refused = random.Random(0), saved(compress, A=scipy.sparse.csc_array(A)), 0
    for _ in range(300):
        damaged = bytearray(data)
        damaged[rng.randrange(128, len(data))] ^= rng.randrange(1, 256)
        try:
            parse_problem(bytes(damaged), "f.mat")
        except InputError:
            refused += 1
    assert refused > 100


LINPROG = {"f": [-1, -1], "A": [[1, 2]], "b": 4}


def parse_linprog(**changes):
    scipy.io.savemat(file := io.BytesIO(), LINPROG | changes)
    return parse_problem(file.getvalue(), "f.mat")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"b": []}, "no right sides"),
        ({"Aeq": [[1, 1]], "beq": []}, "no right sides"),
        ({"LB": [0, 0]}, "LB may hold bounds"),
        ({"socConstraints": {"gamma": 1}}, "socConstraints may hold cones"),
    ],
)
def test_a_linprog_file_with_a_part_missing_or_left_over_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        parse_linprog(**changes)


@pytest.mark.filterwarnings("error")
def test_a_starting_point_and_a_large_bound_change_nothing():
    assert parse_linprog(x0=[1, 1], ub=[1e20, np.inf]).digest == parse_linprog().digest


def test_a_sparse_logical_matrix_as_matlab_writes_it():
    pattern = np.array([[1, 0, 1, 1, 0, 0, 0], [0, 1, 0, 0, 1, 1, 0]])
    data = saved(A=scipy.sparse.csc_array(pattern.astype(bool)))
    as_bytes, as_doubles = (np.array([kind, 6], np.uint32).tobytes() + b"\1" * 6 for kind in (2, 9))
    assert as_bytes in data
    assert parse_problem(data.replace(as_bytes, as_doubles), "f.mat").digest == parse(A=pattern).digest
