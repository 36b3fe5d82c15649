import io
import random

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from certsoc.errors import InputError, InputWarning
from certsoc.formats import parse_problem
from certsoc.problem import Problem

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
        {"note": "text", "cells": np.array([1, "a"], dtype=object), "options": {"deep": {"er": 1j}}},
    ],
)
def test_a_file_gives_its_exact_data(changes):
    assert parse(**changes).digest == Problem(A, [-200, -1], range(7), variable_cones=CONES).digest


def test_what_is_left_out_has_its_default():
    assert parse(b=None, c=0).digest == Problem(A, variable_cones=CONES).digest
    assert parse(K=None).variable_cones == [("L+", 7)]
    assert parse(A=[], b=[]).shape == (0, 7)


def test_the_name_orients_a_square_matrix():
    square = np.array([[1, 2], [3, 4]])
    assert parse(A=None, At=square, b=0, c=0, K={"f": 2}).digest == Problem(square.T).digest


def test_an_unknown_cone_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="'extra'"):
        parse(K=CONE | {"extra": 1})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"K": CONE | {"s": 2}}, "there are 11 variables"),
        ({"K": CONE | {"xcomplex": 1}}, "complex variables"),
        ({"K": CONE | {"l": 1.5}}, "whole numbers"),
        ({"K": CONE | {"l": 2}}, "there are 8 variables"),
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
